"""The results of a run, as pandas frames."""

import json
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as parquet

from ..common import notebook
from ..common.errors import InputError, suggest
from ..market.mechanisms import MECHANISMS
from ..market.settlement.game import Game
from ..market.settlement.players import Party
from ..scenarios.loading import load_scenario
from ..scenarios.schema import Scenario
from .books.summary import RESULTS_FORMAT
from .saving.storage import MARKET_TABLES, SCENARIO_FILE, SUMMARY_FILE, TABLES, ResultFiles, holds_a_run
from .true_problems import TrueProblems


class Results:
    """A finished run. Each table is read when first used."""

    def __init__(self, storage: ResultFiles, problems: TrueProblems | None = None, summary: dict | None = None) -> None:
        self._storage, self._problems = storage, problems
        self.summary: dict[str, Any] = summary or json.loads(storage.read_text(SUMMARY_FILE))
        self.games: dict[float, Game] = {}
        """The costs of the coalitions that settlement has solved so far, by their gap."""

    @property
    def scenario(self) -> Scenario:
        """What was run."""
        return self.problems.scenario

    @property
    def outline(self) -> Scenario:
        """The scenario, but perhaps with only a sample of its members."""
        return self.scenario

    @property
    def parties(self) -> Sequence[Party]:
        return self.scenario.keys.members

    @property
    def problems(self) -> TrueProblems:
        if self._problems is None:
            scenario = load_scenario((self.folder or Path()) / SCENARIO_FILE)
            self._problems = TrueProblems(scenario, self.summary.get("own_problems", ()))
        return self._problems

    @property
    def folder(self) -> Path | None:
        """Where the files are, unless the run was kept in memory."""
        return self._storage.folder

    def table(self, name: str, columns: Sequence[str] | None = None, member: str | None = None) -> pd.DataFrame:
        """Read a table, or only some of its columns or one member's rows."""
        with self._open(name) as file:
            known = parquet.read_schema(file).names
            for column in [*(columns or ()), *["member"] * (member is not None)]:
                if column not in known:
                    raise InputError(f"table {name!r} has no column {column!r}; {suggest(column, known)}")
            if member is not None and member not in self.summary["members"]:
                raise InputError(f"unknown member {member!r}; {suggest(member, self.summary['members'])}")
            return pd.read_parquet(file, columns=columns, filters=None if member is None else [("member", "=", member)])

    def batches(self, name: str, columns: Sequence[str], rows: int = 250_000) -> Iterator[pa.RecordBatch]:
        """Read a table piece by piece, as pyarrow record batches, for runs that are too large for memory."""
        with self._open(name) as file:
            yield from parquet.ParquetFile(file, pre_buffer=False).iter_batches(
                rows, columns=columns, use_threads=False
            )

    def row_count(self, name: str) -> int:
        with self._open(name) as file:
            return parquet.ParquetFile(file).metadata.num_rows

    def _open(self, name: str) -> pa.NativeFile:
        if name not in TABLES:
            raise InputError(f"unknown table {name!r}; {suggest(name, TABLES)}")
        entry = MECHANISMS.get(self.summary["mechanism"])
        if name in MARKET_TABLES and not (entry and name in entry.tables and self._storage.has(f"{name}.parquet")):
            markets = ", ".join(market for market, own in MECHANISMS.items() if name in own.tables)
            hint = "; wattpool.trades attributes any run's energy to pairs" * (name == "trades")
            raise InputError(f"this run has no table {name!r}; expected a new run under one of {markets}{hint}")
        return self._storage.for_arrow(f"{name}.parquet")

    @cached_property
    def bills(self) -> pd.DataFrame:
        """One row a member: its bill, its cost alone and the saving. The last two are NaN without that baseline."""
        bills = pd.DataFrame.from_dict(self.summary["members"], orient="index").rename_axis("member")
        bills = bills.drop(columns=["tags", "state_units"]).astype({"alone": float})
        bills.insert(3, "saving", bills["alone"] - bills["bill"])
        return bills

    @cached_property
    def community(self) -> pd.DataFrame:
        """One row a step: the net flow, generation, trade, prices and limits."""
        return self.table("community")

    @cached_property
    def members(self) -> pd.DataFrame:
        """One row a step and member: its power and what it paid."""
        return self.table("members")

    @cached_property
    def devices(self) -> pd.DataFrame:
        """One row a step and device: its power, and its state at the end of the step."""
        return self.table("devices")

    @cached_property
    def clearings(self) -> pd.DataFrame:
        """One row a plan: its duality gap."""
        return self.table("clearings")

    @cached_property
    def shortfalls(self) -> pd.DataFrame:
        """Who went short, when and by how much."""
        return self.table("shortfalls")

    @cached_property
    def statements(self) -> pd.DataFrame:
        """One row a member and billing period: its energy, the lines of its bill, and its saving."""
        if not self._storage.has("statements.parquet"):
            raise InputError(f"{self.folder} holds no statements; run its {SCENARIO_FILE} again to get them")
        return self.table("statements")

    def __repr__(self) -> str:
        return f"<Results of {self.summary['name']!r}: total cost {self.summary['total_cost']:.2f}>"

    def _repr_html_(self) -> str:
        """From the summary alone, so that no table is read. Older summaries lack some keys."""
        summary, money = self.summary, f" ({currency})" if (currency := self.summary.get("currency")) else ""
        start, end = (summary[key][:16].replace("T", " ") for key in ("start", "end"))
        sufficiency, gap = summary.get("self_sufficiency"), summary.get("gap")
        totals = {
            f"Total cost{money}": summary["total_cost"],
            f"Cost of acting alone{money}": summary.get("alone_cost"),
            f"Saving, adjusted for stores and shortfalls{money}": summary.get("adjusted_saving"),
            "Import (kWh)": summary["import_kwh"],
            "Export (kWh)": summary["export_kwh"],
            "Peak import (kW)": summary["peak_import_kw"],
            "Self-sufficiency": None if sufficiency is None else f"{sufficiency:.1%}",
            "Largest gap of a plan": None if gap is None else f"{gap:z.3%}",
        }
        return notebook.card(
            summary["name"],
            f"Run · {start} to {end} · market {summary['mechanism']} · rule {summary['settlement_rule']}",
            notebook.facts(totals),
            notebook.frame(self.bills, {"bill": f"Bill{money}", "alone": f"Alone{money}", "saving": f"Saving{money}"}),
            notebook.notes(f"Warning: {warning}" for warning in summary["warnings"]),
        )


def load_results(folder: str | Path) -> Results:
    """Open the results that a run wrote to a folder."""
    folder = Path(folder)
    if not (folder / SUMMARY_FILE).is_file():
        cause = "its run did not finish" if holds_a_run(folder) else "expected a folder that a run wrote"
        raise InputError(f"{folder} has no {SUMMARY_FILE}; {cause}")
    try:
        results = Results(ResultFiles(folder))
        version = results.summary["format"]
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{folder / SUMMARY_FILE} is not the summary of a run") from None
    if "sizes" in results.summary:
        raise InputError(f"{folder} holds a design from `wattpool size`; expected a folder that a run wrote")
    if version != RESULTS_FORMAT:
        raise InputError(f"{folder} has results of format {version}; this wattpool reads format {RESULTS_FORMAT}")
    return results
