"""The `wattpool` command.

A subcommand is one file with `add_arguments(parser)` and `execute(arguments)`, listed in `COMMANDS`. Its docstring is
its help. It imports numerical libraries inside `execute`, so that `--help` answers at once.
"""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import version

from ..common.collector import collect_rarely
from .endings import exit_code_of
from .terminal import tolerate_any_encoding

COMMANDS = {
    "run": ".run",
    "size": ".size",
    "compare": ".compare",
    "statements": ".statements",
    "keys": ".best_keys",
    "manipulate": ".manipulate",
    "sweep": ".sweep",
    "explore": ".explore",
    "check": ".check",
    "check-external": ".check_external",
    "inspect": ".inspect",
    "schema": ".schema",
    "new": ".new",
    "list": ".listing",
    "reproduce": ".reproduce",
}


def main(argv: Sequence[str] | None = None) -> int:
    if argv is None:
        collect_rarely()
    tolerate_any_encoding()
    return exit_code_of(lambda: _execute(sys.argv[1:] if argv is None else argv))


def _execute(argv: Sequence[str]) -> None:
    arguments = build_parser().parse_args(argv or ["--help"])
    arguments.execute(arguments)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="wattpool",
        description="Simulate neighbourhood energy communities.",
        epilog="A first run: wattpool run district",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"wattpool {version('wattpool')}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, module in COMMANDS.items():
        command = import_module(module, __name__)
        own = commands.add_parser(name, help=command.__doc__, description=command.__doc__, allow_abbrev=False)
        own.set_defaults(execute=command.execute)
        command.add_arguments(own)
    return parser
