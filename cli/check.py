"""Validate a scenario without running it, and warn of likely unit slips and dead meters."""

import argparse

from ..common.errors import InputError
from .check_external import check_programs
from .options import add_external_argument, add_scenario_arguments, read_external, read_scenario
from .terminal import plain, say, show

_MOST_LINES = 40


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_arguments(parser)
    add_external_argument(parser)
    parser.add_argument("--strict", action="store_true", help="exit with 2 if there is a warning")


def execute(arguments: argparse.Namespace) -> None:
    from ..scenarios.doubts import doubts_about
    from ..series.durations import format_duration

    scenario = read_scenario(arguments)
    axis, doubts = scenario.axis, doubts_about(scenario)
    for kind, lines in (("note", scenario.notes), ("warning", doubts)):
        for line in lines[:_MOST_LINES]:
            say(f"{kind}: {line}")
        if len(lines) > _MOST_LINES:
            say(f"{kind}: and {len(lines) - _MOST_LINES} more")
    if doubts and arguments.strict:
        raise InputError("--strict allows no warning")
    if arguments.external:
        check_programs(scenario, read_external(arguments, scenario))
    members, warnings = _counted(len(scenario.keys.members), "member"), _counted(len(doubts), "warning")
    steps = f"{_counted(axis.steps, 'step')} of {format_duration(axis.step)} from {axis.start:%Y-%m-%d %H:%M}"
    show(f"{plain(scenario.keys.name)} is valid: {members}, {steps} ({axis.timezone}), {warnings}\n")


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
