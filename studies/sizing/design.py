"""What sizing hands back, and its files."""

import json
from dataclasses import dataclass
from pathlib import Path

import pyarrow.parquet as pq

from ...common import notebook
from ...common.errors import InputError
from ...scenarios.resolved import INPUTS_FILE, resolve
from ...simulation.saving.storage import REPORT_FILE, SUMMARY_FILE
from .findings import DesignTables

FORMAT = 1
SCENARIO_FILE = "sized-scenario.yaml"
MANIFEST_FILE = ".wattpool-size.json"
TABLES = ("sizes", "members", "periods", "transfers", "operation")
FILES = (SUMMARY_FILE, REPORT_FILE, SCENARIO_FILE, INPUTS_FILE, *(f"{table}.parquet" for table in TABLES))


@dataclass(frozen=True, repr=False)
class Design(DesignTables):
    """What to build, and what it costs a year. docs/sizing.md lists the columns."""

    def __repr__(self) -> str:
        return f"<Design {self.summary['name']!r}: {self.summary['total_cost']:,.2f} a year>"

    def _repr_html_(self) -> str:
        titles = {"total_cost": "Total cost a year", "capital": "Investment", "payback_years": "Payback (years)"}
        totals = notebook.facts({title: self.summary.get(key) for key, title in titles.items()})
        sizes = notebook.frame(self.sizes.set_index("member"), {"device": "Device", "size": "Size", "unit": "Unit"})
        return notebook.card(self.summary["name"], "Design", totals, sizes, notebook.notes(self.summary["warnings"]))

    def save(self, folder: str | Path) -> None:
        """Files of an earlier design are replaced, and nobody else's are touched."""
        from .report import sizing_report

        folder, (text, inputs), report = Path(folder), resolve(self.scenario), sizing_report(self)
        check_folder(folder)
        built = self.sizes[self.sizes["size"] > 0]
        header = [f"# {row.member!a}, {row.device!a}: {row.size:.6g} {row.unit}\n" for row in built.itertuples()]
        (folder / MANIFEST_FILE).write_text(json.dumps({"files": FILES}), encoding="utf-8")
        (folder / SUMMARY_FILE).unlink(missing_ok=True)  # it comes last, so a folder that has it is complete
        for name in TABLES:
            getattr(self, name).to_parquet(folder / f"{name}.parquet")
        pq.write_table(inputs, folder / INPUTS_FILE)
        (folder / SCENARIO_FILE).write_text("".join(["# Sized by wattpool.\n", *header, text]), encoding="utf-8")
        (folder / REPORT_FILE).write_text(report, encoding="utf-8")
        (folder / SUMMARY_FILE).write_text(json.dumps(self.summary, indent=2, allow_nan=False), encoding="utf-8")


def check_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        in_the_way = [name for name in FILES if (folder / name).exists()]
    except OSError as error:
        raise InputError(f"cannot write results to {folder}: {error.strerror}") from None
    if in_the_way and not (folder / MANIFEST_FILE).is_file():
        raise InputError(
            f"{folder} already holds {', '.join(in_the_way)}, which `wattpool size` did not put there; "
            "expected another folder"
        )
