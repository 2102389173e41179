"""Applying a settlement rule to a finished run."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from ...common import notebook
from .finished_run import FinishedRun, Split
from .insiders import split_among_insiders
from .own import split_by
from .players import passed_to_owners
from .rules import RULES


@dataclass(frozen=True, repr=False)
class Settled:
    """The bills of one rule."""

    rule: str
    method: str
    """How they were found, such as `exact` or `sampled`."""
    bills: pd.DataFrame
    """One row a member: `player`, `bill`, `alone`, `saving`, `from_plant`, and what else the rule explains them by.
    Without the baseline `alone`, that column and `saving` are NaN."""
    notes: list[str]
    figures: dict[str, Any]

    def __repr__(self) -> str:
        shown = self.bills.drop(columns=["alone", "saving"]) if self.bills["alone"].isna().all() else self.bills
        return "\n".join([f"{self.rule} ({self.method})", shown.to_string(max_rows=60), *self.notes])

    def _repr_html_(self) -> str:
        bills = notebook.frame(self.bills, {"bill": "Bill", "alone": "Alone", "saving": "Saving"})
        return notebook.card(f"Bills under {self.rule}", self.method, bills, notebook.notes(self.notes))


def split_of(run: FinishedRun) -> Split:
    source, _, spares_outsiders = RULES[run.keys.rule]
    if run.parts is not None and not spares_outsiders:
        return split_among_insiders(run, run.parts, split_of)
    return import_module(source, __package__).split(run) if isinstance(source, str) else split_by(source, run)


def settle_run(run: FinishedRun) -> Settled:
    keys, names, split = run.keys, run.names, split_of(run)
    if not run.is_covered_by(split.bills):
        raise RuntimeError(f"the bills of {keys.rule} add up to {split.bills.sum()}, not to {run.total_cost}")
    bill, alone = (passed_to_owners(figure, names, keys) for figure in (split.bills, run.alone))
    alone[np.isnan(run.alone)] = np.nan  # shared plant would show a cost alone of 0 in a run that has none
    table = {
        "player": np.array(run.players.names, dtype=object)[run.players.of_member].tolist(),
        "bill": bill,
        "alone": alone,
        "saving": alone - bill,
        "from_plant": bill - split.bills,
    }
    bills = pd.DataFrame(table | split.columns, index=pd.Index(names, name="member"))
    return Settled(keys.rule, split.method, bills, list(split.notes), split.figures)


def with_bills(summary: dict[str, Any], settled: Settled) -> dict[str, Any]:
    """A run's summary, with these bills in place of those at the pool price."""
    members = {
        name: summary["members"][name] | {"pool_bill": summary["members"][name]["bill"]} | row
        for name, row in settled.bills.drop(columns="saving").replace({np.nan: None}).to_dict("index").items()
    }
    about = {"method": settled.method, "notes": settled.notes, **settled.figures}
    return summary | {"settlement": about, "notes": [*summary["notes"], *settled.notes], "members": members}
