"""The fairness section of a run's report, and the tables that a comparison shares with it."""

from collections.abc import Mapping

import pandas as pd

from ..common.errors import InputError
from ..market.fairness.measures import indices
from ..simulation.afterwards import as_billed, has_alone
from ..simulation.results import Results
from . import reading
from .answer import money
from .figures.fairness import MOST_DOTS_A_RULE, quick_rules, savings_by_rule, thinned
from .page import Block, Chart, Section, Table, Text
from .wording import count, fixed, listing

MOST_BILL_ROWS = 500
MOST_GROUPS = 12
_INDICES = {
    "gini_saving": "Gini of savings",
    "jain_saving": "Jain of savings",
    "gini_saving_per_kwh": "Gini per kWh",
    "jain_saving_per_kwh": "Jain per kWh",
    "gini_bill": "Gini of bills",
}
_GROUPINGS = {"pv": "PV", "battery": "Battery", "ev": "Car", "kind": "Kind", "feeder": "On the feeder"}
Players = Mapping[str, pd.DataFrame]


def fairness_section(results: Results) -> Section | None:
    if len(results.summary["members"]) < 2 or not has_alone(results):
        return None
    try:
        rule = next(iter(players := quick_rules(results)))
    except InputError as error:  # loaded results whose scenario needs a plugin
        return Section("fairness", "Fairness", [Text(f"This section needs the run's scenario. {error.problems[0]}")])
    text = (
        f"This run is billed by {rule}. The other rules split the same total cost. The command wattpool compare adds "
        "the rules that solve coalitions, and finds who would gain by leaving."
    )
    if results.summary["mechanism"] == "best_response":
        text += " Members planned for this rule. Under another they would plan differently, and the total would change."
    elif reading.trades_by_deals(results):
        text += " Here pool_price stands for the prices of the market's own trades."
    groups = as_billed(results, results.summary).groups
    blocks = [*rule_blocks(results, players), *group_table(results, {rule: groups}), bill_table(results, players)]
    return Section("fairness", "Fairness", [Text(text, "aside"), *blocks])


def rule_blocks(results: Results, players: Players) -> list[Block]:
    everyone = len(next(iter(players.values())))
    caption = (
        "Each dot is a player: a member, or several that bargain as one. Its saving is its cost alone less its bill."
    )
    if everyone > MOST_DOTS_A_RULE:
        caption += f" Shown are {MOST_DOTS_A_RULE} of the {everyone:,}, at evenly spaced ranks."
    figures = {rule: indices(table) for rule, table in players.items()}
    rows = [
        [rule, f"{own['worse_off']:,}", money(results, own["least_saving"]), *(number(own[key]) for key in _INDICES)]
        for rule, own in figures.items()
    ]
    terms = (
        "A Gini index of 0 and a Jain index of 1 mean equal shares. Both stay between 0 and 1 when some values are "
        "negative. Per kWh, a saving is divided by all that the player drew and fed in. A loss within the run's gap "
        "does not count as worse off."
    )
    return [
        Chart("rules", "Savings under each rule", savings_by_rule(players), caption),
        Table("How evenly the saving falls", ["Rule", "Worse off", "Least saving", *_INDICES.values()], rows),
        Text(terms, "aside"),
    ]


def number(value: float | None, decimals: int = 2) -> str:
    return "n/a" if value is None or pd.isna(value) else fixed(value, decimals)


def group_table(results: Results, groups: Mapping[str, pd.DataFrame]) -> list[Table]:
    """One rule gets its totals, and several their mean savings. A tag that repeats another grouping is left out."""
    first, rows, seen = next(iter(groups.values())), [], set()
    for grouping, own in first.groupby(level="grouping", sort=False):
        parts = frozenset(zip(own["players"], own["alone"], strict=True))
        if not 1 < len(own) <= MOST_GROUPS or (parts in seen and grouping not in _GROUPINGS):
            continue
        seen.add(parts)
        for key, row in own.to_dict("index").items():
            if len(groups) > 1:
                figures = [money(results, table["mean_saving"][key]) for table in groups.values()]
            else:
                figures = [money(results, row[name]) for name in ("bill", "alone", "saving", "mean_saving")]
                figures.append(f"{row['worse_off']:,}")
            rows.append([_GROUPINGS.get(grouping, grouping), key[1], f"{row['players']:,}", *figures])
    title, header = f"A player's mean saving by group, under {listing(list(groups), 5)}", list(groups)
    if len(groups) == 1:
        title, header = f"By group, under {header[0]}", ["Bills", "Cost alone", "Saving", "Mean saving", "Worse off"]
    return (
        [Table(title, ["Grouping", "Group", "Players", *header], rows, text_columns=2, folded=len(rows) > 12)]
        if rows
        else []
    )


def bill_table(results: Results, players: Players) -> Table:
    first = next(iter(players.values()))
    shown = thinned(first, MOST_BILL_ROWS)
    columns = [shown["alone"], *(table["bill"][shown.index] for table in players.values())]
    rows = [
        [name, *(money(results, bill) for bill in bills)] for name, *bills in zip(shown.index, *columns, strict=True)
    ]
    some = f"{len(shown):,} of " if len(shown) < len(first) else ""
    title = f"The bills of {some}{count(len(first), 'player')} under each rule"
    return Table(title, ["Player", "Cost alone", *players], rows, folded=len(rows) > 12)
