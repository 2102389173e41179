"""A run's summary as short tables."""

import sys
from itertools import islice
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from .terminal import plain

MOST_MEMBERS = 10
LONGEST_NAME = 32
_COSTS = {"total_cost": "Total cost", "alone_cost": "Cost alone", "rule_based_cost": "Under simple rules"}


def summary_text(summary: dict[str, Any]) -> str:
    start, end = (summary[key][:16].replace("T", " ") for key in ("start", "end"))
    heading = f"{_name(summary['name'])}: {start} to {end}, {_name(summary['mechanism'])}"
    console = Console(file=sys.stdout, highlight=False, markup=False, emoji=False)
    console.width = max(console.width, 80)  # a narrow terminal wraps the lines, and cuts no figure
    parts = (Text(heading, style="bold"), "", _figures(summary), "", _bills(summary["members"]))
    with console.capture() as captured:
        for part in parts:
            console.print(part)
    return "".join(f"{line.rstrip()}\n" for line in captured.get().splitlines())


def _figures(summary: dict[str, Any]) -> Table:
    gap, run_gap = (summary.get(key) and round(summary[key], 10) for key in ("gap", "run_gap"))
    # Suppliers bill more than that where a rule leaves some of the neighbours' feed-in unshared.
    plans, flow = summary["clearings"], "kWh (net, of all meters)" if summary.get("own_suppliers") else "kWh"
    rows = [
        (label, _amount(summary[key], 2), plain(summary.get("currency") or ""))
        for key, label in _COSTS.items()
        if summary[key] is not None
    ]
    if (penalty := summary.get("rule_based_shortfall_cost") or 0) >= summary.get("shortfall_cost", 0) + 0.005:
        paid = _amount(summary["rule_based_paid"], 2)
        rows[-1] = (*rows[-1][:2], f"({paid} paid, and {_amount(penalty, 2)} as a penalty for going short)")
    if (saving := summary.get("adjusted_saving")) is not None:
        is_adjusted = _amount(saving, 2) != _amount(summary["alone_cost"] - summary["total_cost"], 2)
        rows += [("Adjusted saving", _amount(saving, 2), "(for stores and unserved demand)")] * is_adjusted
    rows += [
        ("Import", _amount(summary["import_kwh"]), flow),
        ("Export", _amount(summary["export_kwh"]), flow),
        ("Shared" if summary.get("sharing_rule") else "Traded locally", _amount(summary["traded_kwh"]), "kWh"),
        ("Peak import", _amount(summary["peak_import_kw"]), "kW"),
    ]
    for label, key in (("Self-consumption", "self_consumption"), ("Self-sufficiency", "self_sufficiency")):
        if summary[key] is not None:
            rows.append((label, _amount(100 * summary[key]), "%"))
    if summary["unserved_kwh"] > 0:
        rows.append(("Unserved", _amount(summary["unserved_kwh"], 3), "kWh"))
    if gap is not None:
        rows.append(("Proven gap", f"{gap:.2g}", f"(the worst of {plans:,} plans)" if plans > 1 else ""))
    if run_gap is not None and (gap is None or f"{run_gap:.2g}" != f"{gap:.2g}"):
        rows.append(("Gap of the whole run", f"{run_gap:.2g}", "(against the optimum with hindsight)"))
    table = Table(Column(), Column(justify="right"), Column(), box=None, show_header=False, pad_edge=False)
    for row in rows:
        table.add_row(*row)
    return table


def _bills(members: dict[str, Any]) -> Table:
    """A long list ends in one row for the rest, so that the columns still add up."""
    has_alone = all(member["alone"] is not None for member in members.values())
    headings: tuple[str, ...] = ("Bill", "Alone", "Saving") if has_alone else ("Bill",)
    keys = ("bill", "alone", "saving_adjustment")
    rows = [(name, [member.get(key) or 0.0 for key in keys]) for name, member in members.items()]
    if any(round(money[2], 2) for _, money in rows):
        headings += ("Adjusted",)
    if len(rows) > MOST_MEMBERS:
        rows, rest = rows[: MOST_MEMBERS - 1], [money for _, money in rows[MOST_MEMBERS - 1 :]]
        rows.append((f"({len(rest):,} more)", [sum(column) for column in zip(*rest, strict=True)]))
    amounts = (Column(heading, justify="right", no_wrap=True) for heading in headings)
    # Who shares a meter saves only together with the others behind it.
    shown = islice(members.values(), len(rows) - (len(rows) < len(members)))
    homes = [_name(member.get("home") or "") for member in shown]
    behind = [Column("On the meter of", overflow="fold")] * any(homes)
    table = Table(
        Column("Member", overflow="fold"), *amounts, *behind, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False
    )
    for (name, (bill, alone, adjustment)), home in zip(rows, [*homes, ""], strict=False):
        figures = (bill, alone, alone - bill, alone - bill + adjustment)
        table.add_row(
            Text(_name(name)), *(_amount(money, 2) for money in figures[: len(headings)]), *[Text(home)] * len(behind)
        )
    return table


def _name(name: str) -> str:
    """Escaped here if the terminal cannot show it, so that the columns stay in line."""
    encoding = getattr(sys.stdout, "encoding", None) or "ascii"
    text = plain(name).encode(encoding, "backslashreplace").decode(encoding)
    return text if len(text) <= LONGEST_NAME else f"{text[: LONGEST_NAME - 11]}...{text[-8:]}"


def _amount(value: float, decimals: int = 1) -> str:
    return f"{value:z,.{decimals}f}"
