"""The opening of a run's report: what came of it, in plain words."""

from math import floor, log10

import numpy as np

from ..market.fairness.measures import noise_of
from ..market.settlement.players import households
from ..simulation.afterwards import has_alone
from ..simulation.results import Results
from . import devices, reading
from .feeder import limit_sentences
from .figures.money import has_pool_price
from .page import Block, Findings, Section, Table, Text, Tiles
from .wording import count, fixed, listing, percent, quantity

MOST_SHORTFALL_ROWS = 200
_ROUNDING_KW = 1e-4
_NOTABLE_SHARE = 0.02
_SHORTFALLS = {"unserved": "Not served", "below_minimum": "Below its minimum", "above_maximum": "Above its maximum"}
_COSTS = {"total_cost": "Total cost", "alone_cost": "Cost alone", "rule_based_cost": "Cost under simple rules"}
_OTHER_ENDS = "With the difference in what is left in store or goes unserved,"
_WITHOUT_PAIRS = "in a pool, where all may trade and there are no trade fees or preferences"
Finding = tuple[str, str, str]


@reading.once_per_run
def money_decimals(results: Results) -> int:
    """Enough for a typical bill, whatever the currency."""
    typical = float(results.bills["alone" if has_alone(results) else "bill"].abs().mean())
    if typical >= 1000:
        return 0
    return 2 if typical >= 1 or typical < 1e-9 else 2 - floor(log10(typical))


def money(results: Results, amount: float) -> str:
    currency = results.summary.get("currency")
    return fixed(amount, money_decimals(results)) + (f"\N{NO-BREAK SPACE}{currency}" if currency else "")


def answer(results: Results) -> Section:
    summary = results.summary
    findings = [*_adjustment(results), *_against_rules(results), *_gains(results), _limits(results), _service(results)]
    findings += [_certificate(results), *_whole_run(results), *_footprint(results), *_left_in_store(results)]
    findings += [("bad", "Warning", text) for text in summary["warnings"] if not _names_a_shortfall(results, text)]
    findings += [("plain", "Note", text) for text in summary["notes"]]
    tiles = [(label, money(results, summary[key])) for key, label in _COSTS.items() if summary[key] is not None]
    tiles += [
        ("Generated", quantity(round(summary["generation_kwh"], 2), "kWh")),
        ("Curtailed", quantity(round(summary["curtailed_kwh"], 2), "kWh")),
        (
            "Shared" if summary.get("sharing_rule") else "Traded locally",
            quantity(round(summary["traded_kwh"], 2), "kWh"),
        ),
        ("Peak import", quantity(round(summary["peak_import_kw"], 2), "kW")),
        ("Peak export", quantity(round(summary["peak_export_kw"], 2), "kW")),
        ("Imported", quantity(round(summary["import_kwh"], 2), "kWh")),
        ("Exported", quantity(round(summary["export_kwh"], 2), "kWh")),
        ("Self-sufficiency", percent(summary["self_sufficiency"])),
        ("Self-consumption", percent(summary["self_consumption"])),
    ]
    blocks: list[Block] = [Text(_headline(results), "lead"), Findings(findings)]
    if summary["shortfalls"]:
        blocks.append(_shortfall_table(results))
    alone = (
        "The cost alone is each household's own best plan on its tariff, free of the community's grid limits."
        if has_alone(results)
        else "Who gained and who lost is not known, since the scenario's baselines leave out alone."
    )
    unit = summary.get("currency") or "the tariff's own unit"
    terms = (
        f"Money is in {unit}. {alone} "
        "Self-sufficiency is the share of the energy used that was not imported, "
        "and self-consumption the share of local generation that was not exported."
    )
    return Section("answer", "The answer", [*blocks, Tiles(tiles), Text(terms, "aside")])


def _headline(results: Results) -> str:
    summary = results.summary
    total = round(summary["total_cost"], money_decimals(results))
    paid = f"{'paid' if total >= 0 else 'earned'} {money(results, abs(total))}"
    opening = f"The community {paid}" if has_pool_price(results) else f"With no pool, the members {paid} in all"
    benchmark = "acting alone" if has_pool_price(results) else "acting alone on an unlimited grid"
    if not has_alone(results):
        sentence = f"{opening}."
    elif difference := _difference(results, _adjusted_alone(results)):
        sentence = f"{opening} and {difference} against {benchmark}."
    elif _adjustment(results):
        sentence = f"{opening} and saved nothing against {benchmark}."
    else:
        sentence = f"{opening}, the same as {benchmark}."
    if _is_compared_with_rules(results):
        subject = "it" if has_pool_price(results) else "they"
        difference = _difference(results, summary["rule_based_cost"]) or "saved nothing"
        sentence += f" Against simple rules {subject} {difference}."
    if summary["unserved_kwh"] > 0:
        sentence += f" But {quantity(summary['unserved_kwh'], 'kWh')} of demand went unserved, and so unbilled."
    own, *others = (summary.get(f"{whose}shortfall_cost") for whose in ("", "alone_", "rule_based_"))
    if any(other is not None and money(results, other) != money(results, own or 0.0) for other in others):
        sentence += " These comparisons count every shortfall at the plans' penalty, which is far above any price."
    return sentence


def _adjusted_alone(results: Results) -> float:
    """The cost alone, had the members ended with the run's stores and its shortfalls."""
    summary = results.summary
    return summary["total_cost"] + summary["adjusted_saving"] if "adjusted_saving" in summary else summary["alone_cost"]


def _adjustment(results: Results) -> list[Finding]:
    summary = results.summary
    if not has_alone(results) or money(results, _adjusted_alone(results)) == money(results, summary["alone_cost"]):
        return []
    text = (
        f"Alone, the members would pay {money(results, summary['alone_cost'])}. {_OTHER_ENDS} that comes to "
        f"{money(results, _adjusted_alone(results))}."
    )
    return [("plain", "The saving is adjusted", text)]


def _difference(results: Results, benchmark: float) -> str:
    """Such as "saved 3.10 (12%)", and empty if there is none."""
    total, other = (round(cost, money_decimals(results)) for cost in (results.summary["total_cost"], benchmark))
    if total == other:
        return ""
    share = f" ({percent(abs(other - total) / other)})" if other > 0 and total >= 0 else ""
    return f"{'saved' if total < other else 'lost'} {money(results, abs(other - total))}{share}"


def _is_compared_with_rules(results: Results) -> bool:
    return results.summary["mechanism"] != "rule_based" and results.summary["rule_based_cost"] is not None


def _against_rules(results: Results) -> list[Finding]:
    summary = results.summary
    if not _is_compared_with_rules(results):
        return []
    paid, cost = summary["rule_based_paid"], summary["rule_based_cost"]
    text = (
        "With thermostats, charging on arrival and batteries that serve their own meter, and surplus still reaching "
        f"the neighbours, the same days would cost {money(results, paid)}."
    )
    if money(results, paid) != money(results, cost):
        text += f" {_OTHER_ENDS} that comes to {money(results, cost)}."
    if summary["mechanism"] == "peer_to_peer":
        text += f" That is {_WITHOUT_PAIRS}."
    return [("plain", "Simple rules", text)]


def _footprint(results: Results) -> list[Finding]:
    summary, findings = results.summary, []
    for key, label, unit in (("co2_kg", "CO₂", "kg"), ("primary_kwh", "Primary energy", "kWh")):
        if summary[key] is not None:
            text = "From import and fuel."
            if (alone := summary[f"alone_{key}"]) is not None:
                text += f" Acting alone, the members would cause {quantity(alone, unit)}."
            findings.append(("plain", f"{label}: {quantity(summary[key], unit)}", text))
    return findings


def _gains(results: Results) -> list[Finding]:
    if not has_alone(results):
        return []
    homes, bills = households(results.summary), results.bills
    bills = bills[["alone"]].assign(saving=bills["saving"] + bills.get("saving_adjustment", 0.0))
    bills = bills.groupby(np.array(homes.names)[homes.of_member], sort=False).sum()
    bills = bills.sort_values("saving", ascending=False, kind="stable")
    saving, noise = bills["saving"], noise_of(bills["alone"].to_numpy(), results.summary["gap_target"])
    noun = "member" if len(bills) == len(homes.of_member) else "household"
    gained, lost = saving[saving > noise], saving[saving < -noise][::-1]
    sentences = []
    for verb, side in (("gained", gained), ("lost", lost)):
        if len(side):
            named = listing([f"{name} ({money(results, abs(amount))})" for name, amount in side.iloc[:3].items()])
            sentences.append(f"{count(len(side), noun)} {verb}{', most of all' if len(side) > 3 else ':'} {named}.")
    if even := len(saving) - len(gained) - len(lost):
        verb = "came out" if _adjustment(results) else "paid"
        sentences.append(f"{count(even, noun)} {verb} the same as alone, within the gap.")
    if len(lost):
        return [("bad", f"{count(len(lost), noun)} lost", " ".join(sentences))]
    return [("good", "Everyone gained" if not even else "Nobody lost", " ".join(sentences))]


def _limits(results: Results) -> Finding:
    net_kw, sentences, broken, limited = reading.community(results, "net_kw"), [], False, False
    for side, flow_kw in (("import", net_kw), ("export", -net_kw)):
        limit_kw = reading.community(results, f"{side}_limit_kw")
        peak = f"{side.capitalize()} peaked at {quantity(round(max(flow_kw.max(), 0), 2), 'kW')}"
        over_kw = flow_kw - limit_kw
        limited |= bool(np.isfinite(limit_kw).any())
        limit = f"its limit of {quantity(limit_kw[0], 'kW')}" if _is_one_number(limit_kw) else "its limit"
        if not np.isfinite(limit_kw).any():
            sentences.append(f"{peak}." if results.summary.get("feeder") else f"{peak}, with no limit set.")
        elif steps := int((over_kw > _ROUNDING_KW).sum()):
            broken = True
            most = quantity(over_kw.max(), "kW")
            sentences.append(f"{peak} and broke {limit} in {count(steps, 'step')}, by up to {most}.")
        elif steps := int((over_kw >= -1e-3 * limit_kw - _ROUNDING_KW)[np.isfinite(limit_kw)].sum()):
            sentences.append(f"{peak} and stood at {limit} in {steps:,} of {count(len(net_kw), 'step')}.")
        else:
            sentences.append(f"{peak}, below {limit}.")
    of_feeder = limit_sentences(results)
    sentences += of_feeder
    if broken or (of_feeder and results.summary["feeder"]["violations"]):
        return "bad", "A limit was broken", " ".join(sentences)
    if of_feeder:
        return "good", "The connection and the feeder held" if limited else "The feeder held", " ".join(sentences)
    return (
        ("good", "The connection held", " ".join(sentences))
        if limited
        else ("plain", "No connection limit", " ".join(sentences))
    )


def _is_one_number(values: np.ndarray) -> bool:
    return bool(np.isfinite(values[0]) and (values == values[0]).all())


def _service(results: Results) -> Finding:
    summary = results.summary
    if not summary["shortfalls"]:
        return "good", "Nobody went short", "All demand was served, and every store stayed within its bounds."
    sentences = []
    unserved = list(dict.fromkeys(entry["member"] for entry in summary["shortfalls"] if entry["kind"] == "unserved"))
    outside = list(dict.fromkeys(entry["member"] for entry in summary["shortfalls"] if entry["kind"] != "unserved"))
    if unserved:
        sentences.append(f"{listing(unserved)} went without {quantity(summary['unserved_kwh'], 'kWh')} in all.")
    if outside:
        sentences.append(f"A store was outside its bounds at {listing(outside)}.")
    return "bad", f"{count(len({*unserved, *outside}), 'member')} went short", " ".join(sentences)


def _names_a_shortfall(results: Results, warning: str) -> bool:
    """The table of shortfalls says the same as these warnings."""
    openings = tuple(f"{entry['member']} ({entry['device']}) " for entry in results.summary["shortfalls"])
    return warning.startswith(openings) or warning.endswith("more shortfalls are listed in the summary.")


def _shortfall_table(results: Results) -> Table:
    entries = results.summary["shortfalls"]
    rows = [
        [
            *(entry["member"], entry["device"], _SHORTFALLS.get(entry["kind"], entry["kind"])),
            *(entry["from"][:16], entry["until"][:16], f"{entry['steps']:,}", quantity(entry["energy_kwh"], "kWh")),
        ]
        for entry in entries[:MOST_SHORTFALL_ROWS]
    ]
    title = "Shortfalls" if len(rows) == len(entries) else f"The {len(rows)} largest of {len(entries):,} shortfalls"
    header = ["Member", "Device", "What", "From", "Until", "Steps", "By"]
    return Table(title, header, rows, text_columns=5, folded=len(rows) > 10)


def _left_in_store(results: Results) -> list[Finding]:
    """Filling the stores costs money that a short run never gets back, which can look like a loss."""
    levels = [level for (_, unit), level in devices.totals(results).states.items() if unit == "kWh"]
    added_kwh = sum(level[-1] - level[0] for level in levels)
    if added_kwh <= max(_NOTABLE_SHARE * (results.summary["import_kwh"] + results.summary["generation_kwh"]), 1):
        return []
    text = f"They gained {quantity(added_kwh, 'kWh')} from the first step to the last. Bills give no credit for that."
    return [("plain", "The stores ended fuller", text)]


def _whole_run(results: Results) -> list[Finding]:
    gap, of_plans = results.summary.get("run_gap"), results.summary["gap"]
    if gap is None or (of_plans is not None and percent(max(gap, 1e-6)) == percent(max(of_plans, 1e-6))):
        return []
    text = (
        "Even with hindsight, no schedule that serves all demand and leaves the stores as full as they began "
        f"costs less than {money(results, results.summary['run_lower_bound'])}. The gap is the run's distance from "
        "that, with what it left in store or unserved, as a share of all the money that it moved."
    )
    if results.summary["mechanism"] == "peer_to_peer":
        text += f" The bound is for trade {_WITHOUT_PAIRS}."
    return [("plain", f"Whole-run gap {percent(max(gap, 1e-6))}", text)]


def _certificate(results: Results) -> Finding:
    gap, target, plans = (results.summary[key] for key in ("gap", "gap_target", "clearings"))
    if gap is None:
        return "plain", "No certified gap", "This mechanism seeks no optimum, so it proves nothing about one."
    which = "The plan is" if plans == 1 else f"Each of the {plans:,} plans is"
    best = "the lowest possible cost, measured against all the money that it moves"
    if (goal := results.summary["objective"]) != "cost":
        best = f"the best possible for the goal {goal}, measured against its weighted turnover"
    text = f"{which} proven to be within {percent(max(gap, 1e-6))} of {best}. The run asked for {percent(target)}."
    if reading.has_lent_bound(results):
        text += " The proof comes from the pool, which cleared each plan too."
    if results.summary["mechanism"] == "peer_to_peer":
        text += " That holds for these partners, trade fees and preferences."
    if not has_pool_price(results):
        text += " Without a pool that holds for each member by itself, before the grid's limits cut in."
    return "good" if gap <= max(target, 1e-6) else "bad", f"Certified gap {percent(max(gap, 1e-6))}", text
