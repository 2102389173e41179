"""Find the best sharing keys for a goal, for a scenario or a finished run."""

import argparse
import json
from typing import TYPE_CHECKING

from .options import add_scenario_arguments, read_scenario
from .terminal import plain, say, show

if TYPE_CHECKING:
    from ..studies.keys.study import BestKeys

_COLUMNS = {
    "shared_kwh": ("Shared kWh", "z,.1f"),
    "shared_lost": ("Lost", "z.1%"),
    "saving": ("Saving", "z,.2f"),
    "saving_lost": ("Lost ", "z.1%"),
    "least_saving": ("Least saving", "z,.2f"),
    "worse_off": ("Worse off", ",.0f"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_arguments(parser)
    parser.epilog = "SCENARIO may also be the folder of a finished run. It needs a sharing block."
    parser.add_argument(
        "--goal", default="least_cost", help="most_shared, least_cost (the default), equal_saving or nobody_worse_off"
    )
    parser.add_argument("--hourly", action="store_true", help="find other keys for each hour of the day")
    parser.add_argument("--json", action="store_true", help="print only the keys, as --set sharing.keys=... takes them")


def execute(arguments: argparse.Namespace) -> None:
    from ..scenarios.plugins import load_plugins
    from ..studies.compare import is_results_folder
    from ..studies.keys.study import best_keys

    if is_results_folder(arguments.scenario):
        load_plugins(*arguments.plugin)
        source, changes = arguments.scenario, dict.fromkeys(arguments.set)
    else:
        source, changes = read_scenario(arguments), None
    found = best_keys(source, changes, goal=arguments.goal, hourly=arguments.hourly)
    show(f"{json.dumps(found.for_scenario)}\n" if arguments.json else _as_text(found))
    for note in found.notes:
        say(f"note: {note}")


def _as_text(found: "BestKeys") -> str:
    from ..studies.published.table import Table

    outcomes = found.outcomes[list(_COLUMNS)].astype(object).where(found.outcomes.notna(), None)
    rows = [[", ".join(names), *row] for names, row in zip(outcomes.index, outcomes.to_numpy().tolist(), strict=True)]
    note = "Savings are against the same readings without sharing. Lost is against the optimum, which needs no keys."
    note += "\nThe least saving is among the meters that draw. Those that only feed in can be worse off too."
    table = Table(
        f"Keys for {found.goal}",
        ["Sample and keys", *(own[0] for own in _COLUMNS.values())],
        rows,
        dict(_COLUMNS.values()),
        note,
    )
    keys = "".join(
        f"    {plain(json.dumps(name, ensure_ascii=False))}: {json.dumps(key)}\n"
        for name, key in found.for_scenario.items()
    )
    return table.as_text() + f"\nFor the scenario's sharing block:\n\n  keys:\n{keys}" * bool(found.keys.any(axis=None))
