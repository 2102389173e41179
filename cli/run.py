"""Simulate a scenario, and write its results and report."""

import argparse
import json
import os
import shlex

from ..common.collector import lasting_objects
from .options import (
    add_external_argument,
    add_scenario_arguments,
    fresh_folder,
    path_argument,
    read_external,
    read_scenario,
)
from .terminal import plain, say, show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_arguments(parser)
    add_external_argument(parser)
    parser.add_argument("--gap", metavar="G", help="how near the optimum each plan is proven to be (sets market.gap)")
    parser.add_argument(
        "--out", type=path_argument, metavar="DIR", help="where the results go (default: a new folder under results/)"
    )
    parser.add_argument("--workers", type=int, metavar="N", help="spread the members over this many Dask workers")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="use the workers of this Dask cluster, not local ones")
    parser.add_argument("--json", action="store_true", help="print summary.json, and nothing else, on standard output")


def _say_resumed(step: int) -> None:
    say(f"Resuming from the checkpoint at step {step:,}.")


def execute(arguments: argparse.Namespace) -> None:
    with lasting_objects():
        import mesa  # noqa: F401  As it loads it inspects all modules so far, so it is quickest first.

        from .compile_ahead import compile_ahead

        compile_ahead()  # before the other imports, for a head start
        from ..scenarios.doubts import doubts_about_sizes
        from ..scenarios.sizing import refuse_open_options
        from ..simulation.saving.storage import CHECKPOINT_FOLDER, MANIFEST_FILE, REPORT_FILE
        from ..studies.running import for_workers, run
        from .progress import progress
        from .summary import summary_text

        cluster = {"workers": arguments.workers, "scheduler": arguments.scheduler}
        load = for_workers if arguments.workers or arguments.scheduler else None
        scenario = read_scenario(arguments, None if arguments.gap is None else {"market.gap": arguments.gap}, load)
    refuse_open_options(scenario.keys.members, scenario.keys.sizing)
    external = read_external(arguments, scenario)
    for note in scenario.notes:
        say(f"note: {note}")
    if doubts := doubts_about_sizes(scenario):
        say(f"warning: {doubts[0]}" + f" (`wattpool check` lists {len(doubts) - 1:,} more)" * (len(doubts) > 1))
    folder = arguments.out or fresh_folder(scenario.keys.name)
    if os.access(folder / MANIFEST_FILE, os.F_OK) and not os.access(folder / CHECKPOINT_FOLDER, os.F_OK):
        say(f"Replacing the earlier run in {folder}")
    try:
        with progress(scenario.axis.steps, "steps") as advance:
            summary = run(
                scenario, out=folder, progress=advance, on_resume=_say_resumed, external=external, **cluster
            ).summary
    except OSError as error:
        cause = f"{error.strerror or error}; the results in {folder} are incomplete"
        raise OSError(error.errno, cause, error.filename) from None

    where = f"Results are in {folder}; open {folder / REPORT_FILE}"
    if scenario.keys.has_contracts:
        where += f". For the members' statements: wattpool statements {shlex.quote(str(folder))}"
    try:
        show(f"{json.dumps(summary, indent=2)}\n" if arguments.json else f"{summary_text(summary)}\n{plain(where)}\n")
    finally:
        for note in summary.get("settlement", {}).get("notes", []):
            say(f"note: {note}")
        for warning in summary["warnings"]:
            say(f"warning: {warning}")
    if arguments.json:
        say(where)
