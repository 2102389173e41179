"""Statements as one page, on which each prints on a sheet of its own."""

from typing import Any, NamedTuple

import pandas as pd

from ..market.mechanisms import MECHANISMS
from .page import render_template
from .wording import fixed

# By column: the line's text, and the column of the energy that it is for.
_LINES = {
    "supplier_energy": ("Energy from the supplier", "supplier_kwh"),
    "tiers": ("Higher tiers", ""),
    "shared_energy": ("Shared energy received", "shared_kwh"),
    "export_credit": ("Feed-in sold to the supplier", "exported_kwh"),
    "shared_income": ("Shared energy given", "given_kwh"),
    "premium": ("Premium on shared energy", ""),
    "network_fee": ("Network fee", ""),
    "sharing_fee": ("Network fee on shared energy", ""),
    "capacity": ("Capacity charge", ""),
    "standing": ("Standing charge", ""),
    "vat": ("VAT", ""),
    "rent": ("Congestion rent returned", ""),
    "within_meter": ("Settled with others behind the same meter", ""),
    "heat": ("Heat", ""),
    "imbalance": ("Share of the imbalance", ""),
    "own_cost": ("Own costs: wear, fuel and comfort", ""),
    "settlement": ("Change by the settlement rule", ""),
    "from_plant": ("Part in shared plant", ""),
}


class _Statement(NamedTuple):
    member: str
    period: str
    readings: str
    lines: list[tuple[str, str, str]]
    total: str
    comparison: list[tuple[str, str]]
    notes: list[str]


def statements_page(summary: dict[str, Any], table: pd.DataFrame) -> str:
    statements = [_statement(summary, row) for row in table.to_dict("records")]
    return render_template(
        "statements.html", title=summary["name"], currency=summary.get("currency"), statements=statements
    )


def _statement(summary: dict[str, Any], row: dict[Any, Any]) -> _Statement:
    shown = {
        name: round(row[name], 2)
        for name, (_, kwh) in _LINES.items()
        if round(row[name], 2) or (kwh and round(row[kwh], 2))
    }
    lines = [(_LINES[name][0], _quantity(row, name), fixed(amount, 2)) for name, amount in shown.items()]
    bill = round(row["bill"], 2)
    if rounding := round(bill - sum(shown.values()), 2):
        lines.append(("Rounding", "", fixed(rounding, 2)))
    comparison = []
    if pd.notna(row["alone"]):
        alone = round(row["alone"], 2)
        comparison = [("Cost without the community", fixed(alone, 2)), ("Saving", fixed(alone - bill, 2))]
    readings = f"Its meter drew {fixed(row['drawn_kwh'], 2)} kWh and fed in {fixed(row['fed_in_kwh'], 2)} kWh."
    if home := summary["members"][row["member"]]["home"]:
        readings = f"It is behind the meter of {home}. What the community saves shows in their statements together."
    return _Statement(
        row["member"],
        _period(row["start"], row["end"]),
        readings,
        lines,
        fixed(bill, 2),
        comparison,
        _notes(summary, row),
    )


def _quantity(row: dict[Any, Any], line: str) -> str:
    if line == "capacity":
        return f"highest draw {fixed(row['peak_kw'], 2)} kW"
    return f"{fixed(row[column], 2)} kWh" if (column := _LINES[line][1]) else ""


def _period(start: pd.Timestamp, end: pd.Timestamp) -> str:
    if start == start.normalize() and end == end.normalize():
        last = end - pd.Timedelta(hours=12)
        return f"{start.day} {start:%B %Y}" + f" to {last.day} {last:%B %Y}" * (last.date() > start.date())
    return f"{start.day} {start:%B %Y, %H:%M} to {end.day} {end:%B %Y, %H:%M}"


def _notes(summary: dict[str, Any], row: dict[Any, Any]) -> list[str]:
    notes = ["A negative amount is income. These are simulated figures, and no invoice."]
    if not row["is_whole"]:
        notes.append(
            "This is only part of a billing period. Any capacity charge, tiers and netting are applied as if it were "
            "all of it, and a standing charge goes by the days."
        )
    if summary.get("sharing_rule"):
        notes.append(f"Shared energy is allocated by the rule {summary['sharing_rule']}.")
    elif not summary.get("own_suppliers") and (row["shared_kwh"] or row["given_kwh"]):
        entry = MECHANISMS.get(summary["mechanism"])
        if entry is not None and (entry.bids or entry.pairs):
            notes.append("Shared energy is what its meter bought from other meters or sold to them, net in each step.")
        else:
            notes.append("The community has one supplier. Each step's trade in the pool counts as shared, pro rata.")
    if round(row["settlement"], 2):
        notes.append(f"The rule {summary['settlement_rule']} settles the whole run, and its change is spread by time.")
    return notes
