"""Try the program of an external member against the protocol, without a scenario."""

import argparse
import math
from typing import TYPE_CHECKING

from ..common.errors import InputError
from .terminal import plain, show

if TYPE_CHECKING:
    from ..scenarios.schema import Scenario

_NAME = "program"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("command", metavar="COMMAND", help="in quotes, as in 'python shed.py'")
    parser.add_argument("--start", default="2024-06-03", metavar="DATE", help="of the first plan (default: 2024-06-03)")
    parser.add_argument("--step", default="1h", metavar="DURATION", help="the time step (default: 1h)")
    parser.add_argument("--seconds", type=_seconds, default=30.0, metavar="S", help="for each answer (default: 30)")
    parser.epilog = "It opens two plans of a day. `wattpool check SCENARIO --external` takes a scenario's own."


def _seconds(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise argparse.ArgumentTypeError(f"expected a number above 0, got {text}")
    return float(text)


def execute(arguments: argparse.Namespace) -> None:
    from ..agents.external.commands import words_of
    from ..scenarios.loading import load_scenario

    words = words_of(arguments.command, "COMMAND")
    scenario = {
        "format": 2,
        "time": {"start": arguments.start, "duration": "2d", "step": arguments.step},
        "control": {"horizon": "24h", "replan": "24h", "terminal": "constraint"},
        "tariff": {"import_per_kwh": 0.3},
        "market": {"external_seconds": arguments.seconds},
        "members": [{"name": _NAME, "external": True}],
    }
    check_programs(load_scenario(scenario), {_NAME: words})


def check_programs(scenario: "Scenario", commands: dict[str, list[str]]) -> None:
    """Show how each does in the scenario's first horizon. Raises the faults of all."""
    from ..agents.external.checking import CHECKS, check_program
    from ..simulation.gate import horizons

    (horizon, _), keys, faults = next(horizons(scenario)), scenario.keys, []
    for name, words in commands.items():
        found = check_program(words, name, horizon, keys.highest_price() or 1.0, keys.market.external_seconds)
        by_check = {finding.check: finding for finding in found}
        for check, passed in CHECKS.items():
            if finding := by_check.get(check):
                show(f"{plain(name)}: {'FAILED' if finding.is_fault else 'note':6}  {check}: {plain(finding.text)}\n")
            elif "answers" not in by_check:
                show(f"{plain(name)}: ok      {passed}\n")
        if failed := [finding.check for finding in found if finding.is_fault]:
            faults.append(f"{name} does not keep to the protocol: see {' and '.join(failed)} above")
    if faults:
        raise InputError(*faults)
