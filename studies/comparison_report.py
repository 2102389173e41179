"""The report of a comparison of rules and markets."""

from math import ceil
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..market.fairness.trading import ATTRIBUTION, PAIRS, has_pairs
from ..report.answer import money
from ..report.fairness import bill_table, group_table, number, rule_blocks
from ..report.figures.fairness import MOST_TRADERS, market_costs, trade_map
from ..report.page import Block, Chart, Findings, Section, Table, Text, render_page
from ..report.wording import count, fixed, listing, quantity

if TYPE_CHECKING:
    from .comparison import Comparison

MOST_RULES_A_TABLE = 5


def comparison_report(comparison: "Comparison") -> str:
    summary = comparison.results.summary
    start, end = (summary[key][:16].replace("T", " ") for key in ("start", "end"))
    subtitle = f"Rules and markets compared · {count(len(summary['members']), 'member')} · {start} to {end}"
    sections = [section for build in (_answer, _rules, _markets, _trades) if (section := build(comparison))]
    footer = [f"Seed {summary['seed']} · wattpool {summary['versions']['wattpool']}"]
    return render_page(summary["name"], subtitle, sections, footer)


def _answer(comparison: "Comparison") -> Section:
    results, rules, markets, findings = comparison.results, comparison.rules, comparison.markets, []
    total, alone = (money(results, results.summary[key]) for key in ("total_cost", "alone_cost"))
    lead = f"Under {results.summary['mechanism']} the total cost is {total}, against {alone} alone."
    if len(rules):
        safe = rules.index[rules["worse_off"] == 0].tolist()
        if safe:
            findings.append(("good", "Nobody is worse off", f"Under {listing(safe, len(safe))}."))
        if losers := [f"{rule} ({number:,})" for rule, number in rules["worse_off"].items() if number]:
            findings.append(("bad", "Some are worse off", f"Under {listing(losers, len(losers))}."))
    if "leaving_gain" in rules and len(rules) > 1:
        gains = rules["leaving_gain"]
        text = f"The gain from leaving is least under {gains.idxmin()} ({money(results, gains.min())}) and greatest "
        text += f"under {gains.idxmax()} ({money(results, gains.max())})."
        findings.append(("plain", "Leaving", text + " These are the best found." * (not rules["leaving_proven"].all())))
    if len(markets) > 1:
        above = [f"{name} {money(results, cost)}" for name, cost in markets["above_optimum"][1:].sort_values().items()]
        findings.append(("plain", "Cost above the optimum", f"Adjusted for stores: {listing(above, len(above))}."))
    findings += [("plain", "Note", note) for note in comparison.notes]
    return Section("answer", "The answer", [Text(lead, "lead"), Findings(findings)])


def _rules(comparison: "Comparison") -> Section | None:
    results, rules = comparison.results, comparison.rules
    if not len(rules):
        return None
    players, groups = (_by_rule(table) for table in (comparison.bills, comparison.groups))
    blocks = rule_blocks(results, players)
    if len({money(results, cost) for cost in (results.summary["total_cost"], *rules["total_cost"])}) > 1:
        rows = [[rule, money(results, cost)] for rule, cost in rules["total_cost"].items()]
        blocks.insert(0, Table("What the community pays under each rule", ["Rule", "Total cost"], rows))
    if "leaving_gain" in rules:
        rows = [
            [
                *(row.Index, row.method, listing(row.leaving_players) or "none"),
                "proven" if row.leaving_proven else f"best of {row.leaving_coalitions:,}",
                money(results, row.leaving_gain),
            ]
            for row in rules.itertuples()
        ]
        header = ["Rule", "Bills", "Coalition", "Search", "Its gain"]
        text = (
            "The gain is the coalition's bills less its cost by itself, free of the community's grid limits. Below "
            "zero, it would lose by leaving. Unless the search is proven, another coalition may gain more."
        )
        blocks += [Table("Who would gain most by leaving", header, rows, text_columns=4), Text(text, "aside")]
    parts = np.array_split(rules.index.to_numpy(), ceil(len(rules) / MOST_RULES_A_TABLE))
    blocks += [table for part in parts for table in group_table(results, {rule: groups[rule] for rule in part})]
    blocks += [bill_table(results, {rule: players[rule] for rule in part}) for part in parts]
    return Section("rules", "Rules", blocks)


def _by_rule(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {rule: own.droplevel("rule") for rule, own in table.groupby(level="rule", sort=False)}


def _markets(comparison: "Comparison") -> Section | None:
    results, markets = comparison.results, comparison.markets
    if not len(markets):
        return None
    rows = [
        [
            *(row.Index, money(results, row.total_cost), money(results, row.adjusted_cost)),
            "n/a" if pd.isna(row.efficiency) else f"{fixed(100 * row.efficiency, 1)}%",
            *(fixed(value, 1) for value in (row.stored_change_kwh, row.unserved_kwh, row.peak_import_kw)),
            *(f"{row.worse_off:,}", number(row.gini_saving)),
        ]
        for row in markets.itertuples()
    ]
    header = ["Market", "Total cost", "Adjusted", "Efficiency", "Stored (kWh)", "Unserved (kWh)", "Peak (kW)"]
    text = (
        f"The optimum is {markets.index[0]}, with the same members, behaviours and horizon. A market that ends with "
        f"more in its stores is credited what filling them would cost the optimum, on average "
        f"{comparison.stored_value_per_kwh:.3g} a kWh, and one that ends with less is charged that. Unserved energy "
        "counts at the plans' penalty. "
        "Efficiency is the share of the optimum's saving that is left. Each market bills in its own way, and Gini is "
        "of the savings."
    )
    blocks: list[Block] = [Text(text, "aside"), Table("Each market", [*header, "Worse off", "Gini"], rows)]
    if len(markets) > 1:
        blocks.append(Chart("markets", "The cost above the optimum", market_costs(markets)))
    return Section("markets", "Markets", blocks)


def _trades(comparison: "Comparison") -> Section | None:
    total_kwh = comparison.trades.to_numpy().sum()
    if total_kwh < 1e-6:
        return None
    how = PAIRS if has_pairs(comparison.results.summary) else ATTRIBUTION
    caption = f"{quantity(total_kwh, 'kWh')} went from one member to another. {how}"
    if len(comparison.trades) > MOST_TRADERS:
        caption += f" Shown are up to {MOST_TRADERS} of the largest sellers, and of their largest buyers."
    return Section("trades", "Trades", [Chart("trades", "Who supplied whom", trade_map(comparison.trades), caption)])
