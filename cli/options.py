"""The arguments that several subcommands share."""

import argparse
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..common.errors import InputError

if TYPE_CHECKING:
    from ..scenarios.schema import Scenario

RESULTS = Path("results")


def path_argument(text: str) -> Path:
    """An empty one, as from an unset shell variable, would mean the current folder."""
    if not text:
        raise argparse.ArgumentTypeError("expected a path, got nothing")
    try:
        return Path(text).expanduser()
    except RuntimeError:  # a name that only looks like somebody's home
        return Path(text)


def names_argument(text: str) -> list[str]:
    if not (names := [name.strip() for name in text.split(",") if name.strip()]):
        raise argparse.ArgumentTypeError("expected names joined by commas, got nothing")
    return names


def add_scenario_arguments(parser: argparse.ArgumentParser, default: str | None = None) -> None:
    text = "a YAML file, or a name from `wattpool list`"
    if default:
        parser.add_argument(
            "scenario", metavar="SCENARIO", nargs="?", default=default, help=f"{text} (default: {default})"
        )
    else:
        parser.add_argument("scenario", metavar="SCENARIO", help=text)
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change a dotted key, as in market.mechanism=central; may be repeated",
    )
    parser.add_argument(
        "--plugin",
        action="append",
        default=[],
        metavar="FILE_OR_MODULE",
        help="run this Python code first, to add your own devices, agents, bidders, markets or rules; may be repeated",
    )


def add_external_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--external",
        action="append",
        default=[],
        metavar="NAME=COMMAND",
        help="the program of a member with external: true, as in 'shed=python shed.py'; may be repeated",
    )


def read_external(arguments: argparse.Namespace, scenario: "Scenario") -> dict[str, list[str]]:
    """The words of each external member's command, by its name."""
    from ..simulation.externals import commands_of

    given: dict[str, str] = {}
    for entry in arguments.external:
        name, _, command = (part.strip() for part in entry.partition("="))
        if not name or not command:
            raise InputError(f"--external {entry}: expected NAME=COMMAND, such as 'shed=python shed.py'")
        if name in given:
            raise InputError(f"--external {entry}: expected one command for {name!r}, got two")
        given[name] = command
    commands = commands_of(scenario, given, "--external")
    return {scenario.keys.members[member].name: words for member, words in commands.items()}


def parse_settings(settings: Iterable[str]) -> tuple[dict[str, Any], list[str]]:
    """The changes that the values of `--set` ask for, and the faults of those that cannot be read."""
    from ..scenarios.yaml_text import parse_value

    changes: dict[str, Any] = {}
    problems = []
    for setting in settings:
        key, _, text = (part.strip() for part in setting.partition("="))
        if not key or not text:
            problems.append(f"--set {setting}: expected KEY=VALUE, such as seed=3; the value null removes a key")
            continue
        try:
            changes.pop(key, None)  # changes apply in the order given
            changes[key] = parse_value(text)
        except InputError as error:
            problems += [f"--set {key}: {problem}" for problem in error.problems]
    return changes, problems


def read_scenario(
    arguments: argparse.Namespace, more_changes: Mapping[str, str] | None = None,
    load: Callable[[str, Mapping[str, Any]], "Scenario"] | None = None,
) -> "Scenario":  # fmt: skip
    """The faults of the options and those of the scenario are raised together."""
    from ..scenarios.loading import load_scenario
    from ..scenarios.plugins import load_plugins

    load_plugins(*arguments.plugin)
    more = [f"{key}={value}" for key, value in (more_changes or {}).items()]
    changes, problems = parse_settings([*arguments.set, *more])
    try:
        scenario = (load or load_scenario)(arguments.scenario, changes)
    except InputError as error:
        problems += error.problems
    if problems:
        raise InputError(*problems)
    return scenario


def fresh_folder(name: str) -> Path:
    """Make a folder under `results` that no other run has. Only the name's letters and digits reach the path."""
    without_accents = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    words = "-".join(re.findall(r"[A-Za-z0-9]+", without_accents))[:40].strip("-")
    stem = f"{words or 'run'}-{datetime.now():%Y%m%d-%H%M%S}"
    try:
        RESULTS.mkdir(exist_ok=True)
        folders = (RESULTS / (stem if number == 1 else f"{stem}-{number}") for number in count(1))
        return next(filter(_made, folders))
    except OSError as error:
        raise InputError(f"cannot write results to {RESULTS}: {error.strerror}; choose a folder with --out") from None


def _made(folder: Path) -> bool:
    try:
        folder.mkdir()
    except FileExistsError:
        return False
    return True
