"""Writing a run's statements as a spreadsheet and as a page to print."""

from collections.abc import Sequence
from pathlib import Path

from ..common.errors import InputError, suggest
from ..common.spreadsheets import write_csv
from ..report.statements import statements_page
from ..simulation.afterwards import as_results
from ..simulation.results import Results
from ..simulation.saving.storage import replacing
from .folders import claim

PAGE_FILE, SHEET_FILE, MANIFEST_FILE = "statements.html", "statements.csv", ".wattpool-statements.json"


def write_statements(results: Results, out: str | Path, members: Sequence[str] | None = None) -> Path:
    """Write `statements.csv` and `statements.html` to a folder, for all members or those named. Returns the page."""
    table, folder = as_results(results).statements, Path(out)
    if members is not None:
        names, known = [members] if isinstance(members, str) else list(members), results.summary["members"]
        if unknown := [name for name in names if name not in known]:
            raise InputError(*(f"unknown member {name!r}; {suggest(name, known)}" for name in unknown))
        table = table[table["member"].isin(names)]
    claim(folder, (PAGE_FILE, SHEET_FILE), MANIFEST_FILE, "set of statements")
    local = {edge: table[edge].dt.strftime("%Y-%m-%d %H:%M") for edge in ("start", "end")}
    figures = {name: (column.round(6) + 0.0) for name, column in table.select_dtypes(float).items()}  # and no -0
    with replacing(folder / SHEET_FILE) as path:
        write_csv(table.assign(**local, **figures), path)
    with replacing(folder / PAGE_FILE) as path:
        path.write_text(statements_page(results.summary, table), encoding="utf-8")
    return folder / PAGE_FILE
