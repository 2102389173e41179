"""Choose what each member should build, and write the sized scenario and a report."""

import argparse
import json
import shlex
from contextlib import suppress
from typing import Any

from .options import add_scenario_arguments, fresh_folder, path_argument, read_scenario
from .terminal import plain, say, show

MOST_ROWS = 15


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_arguments(parser)
    parser.add_argument(
        "--out", type=path_argument, metavar="DIR", help="where the results go (default: a new folder under results/)"
    )
    parser.add_argument("--json", action="store_true", help="print summary.json, and nothing else, on standard output")


def execute(arguments: argparse.Namespace) -> None:
    from ..simulation.saving.storage import REPORT_FILE
    from ..studies.sizing.design import SCENARIO_FILE
    from ..studies.sizing.study import size

    scenario = read_scenario(arguments)
    folder = arguments.out or fresh_folder(scenario.keys.name)
    try:
        summary = size(scenario, out=folder, progress=say).summary
    finally:
        if not arguments.out:
            with suppress(OSError):
                folder.rmdir()  # only if nothing was written
    where = f"Open {folder / REPORT_FILE}, or: wattpool run {shlex.quote(str(folder / SCENARIO_FILE))}"
    for kind in ("note", "warning"):
        for line in summary[f"{kind}s"]:
            say(f"{kind}: {line}")
    show(f"{json.dumps(summary, indent=2)}\n" if arguments.json else f"{_text(summary)}\n{plain(where)}\n")
    if arguments.json:
        say(where)


def _text(summary: dict[str, Any]) -> str:
    from ..studies.published.table import Table

    check = summary["check"] or {}
    figures = [
        ("Total cost", summary["total_cost"]),
        ("Without trading", summary["alone_cost"]),
        ("Status quo", summary["status_quo_cost"]),
        ("Operating cost, estimated", summary["operating_cost"]),
        ("Operating cost, when run", check.get("operating_cost")),
    ]
    sizes = [
        (plain(row["member"]), plain(row["device"]), row["size"], row["unit"], row["capital"])
        for row in summary["sizes"]
        if row["size"]
    ]
    costs = [
        (plain(name), *(own[key] for key in ("cost", "alone", "status_quo", "payback_years")))
        for name, own in summary["members"].items()
    ]
    title = f"{plain(summary['name'])}: proven gap {summary['gap']:.2g}"
    parts: list[tuple[str, list[str], list[Any]]] = [
        (title, ["Figure", "A year"], [row for row in figures if row[1] is not None]),
        ("To build" if sizes else "Nothing is built.", ["Member", "Device", "Size", "Unit", "Capital"], sizes),
        ("By member", ["Member", "Cost", "Without trading", "Status quo", "Payback (years)"], costs),
    ]
    texts = []
    for heading, columns, rows in parts:
        more = f"The report has {len(rows) - MOST_ROWS:,} more." if len(rows) > MOST_ROWS else ""
        table = Table(heading, columns, rows[:MOST_ROWS], dict.fromkeys(columns, "z,.2f"), more)
        texts.append(table.as_text() if rows else f"{heading}\n")
    return "\n".join(texts)
