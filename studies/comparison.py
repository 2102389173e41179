"""Rules and markets side by side, and the files that hold them."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..common import notebook
from ..simulation.afterwards import trades
from ..simulation.results import Results
from .folders import claim

COMPARISON_FORMAT = 1
SUMMARY_FILE, REPORT_FILE, MANIFEST_FILE = "comparison.json", "comparison.html", ".wattpool-comparison.json"
TABLES = ("rules", "markets", "bills", "groups", "trades")
FILES = (SUMMARY_FILE, REPORT_FILE, *(f"{table}.parquet" for table in TABLES))
_IN_NOTEBOOK = {
    "total_cost": "Total cost",
    "above_optimum": "Cost above the optimum",
    "worse_off": "Players worse off",
    "least_saving": "Least saving",
    "gini_saving": "Gini index of the savings",
    "leaving_gain": "Gain from leaving",
}


@dataclass(frozen=True, repr=False)
class Comparison:
    results: Results
    """The run to which the rules were applied."""
    rules: pd.DataFrame
    """One row a rule."""
    markets: pd.DataFrame
    """One row a market. The first is the optimum."""
    bills: pd.DataFrame
    """One row for each rule and player."""
    groups: pd.DataFrame
    """One row for each rule, grouping and group."""
    stored_value_per_kwh: float
    """What `adjusted_cost` takes a kWh left in a store to be worth, as a mean over the stores."""
    notes: list[str]

    @cached_property
    def trades(self) -> pd.DataFrame:
        """The kWh by seller and buyer."""
        return trades(self.results)

    @property
    def summary(self) -> dict[str, Any]:
        """The contents of comparison.json."""
        run = {key: self.results.summary[key] for key in ("name", "seed", "mechanism", "total_cost", "alone_cost")}
        return {
            "format": COMPARISON_FORMAT,
            **run,
            "rules": _as_json(self.rules),
            "markets": _as_json(self.markets),
            "stored_value_per_kwh": self.stored_value_per_kwh,
            "notes": self.notes,
        }

    def __repr__(self) -> str:
        return f"<Comparison of {self.results.summary['name']!r}: {len(self.rules)} rules, {len(self.markets)} markets>"

    def _repr_html_(self) -> str:
        tables = (notebook.frame(table, _IN_NOTEBOOK) for table in (self.rules, self.markets))
        name = self.results.summary["name"]
        return notebook.card(name, "Rules and markets compared", *tables, notebook.notes(self.notes))


def _as_json(table: pd.DataFrame) -> dict[str, Any]:
    return table.replace({np.nan: None}).to_dict("index")


def claim_folder(folder: Path) -> None:
    claim(folder, FILES, MANIFEST_FILE, "comparison")


def write(comparison: Comparison, folder: Path, report: Callable[[Comparison], str]) -> None:
    """The summary is written last, so a folder that has one holds a whole comparison."""
    page, pairs = report(comparison), comparison.trades.stack().rename("energy_kwh")
    tables = {name: getattr(comparison, name) for name in TABLES} | {"trades": pairs[pairs > 0]}
    (folder / SUMMARY_FILE).unlink(missing_ok=True)
    for name, table in tables.items():
        table.reset_index().to_parquet(folder / f"{name}.parquet")
    (folder / REPORT_FILE).write_text(page, encoding="utf-8")
    summary = json.dumps(comparison.summary, indent=2, ensure_ascii=False, allow_nan=False)
    (folder / SUMMARY_FILE).write_text(summary + "\n", encoding="utf-8")
