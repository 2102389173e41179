"""Write the statements of a finished run, as a spreadsheet and as a page to print."""

import argparse

from .options import fresh_folder, path_argument
from .terminal import plain, show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("results", type=path_argument, metavar="RESULTS", help="the folder of a finished run")
    parser.add_argument("--member", action="append", metavar="NAME", help="only this member's; may be repeated")
    parser.add_argument(
        "--out", type=path_argument, metavar="DIR", help="where the files go (default: a new folder under results/)"
    )


def execute(arguments: argparse.Namespace) -> None:
    from ..simulation.results import load_results
    from ..studies.statements import SHEET_FILE, write_statements

    results = load_results(arguments.results)
    folder = arguments.out or fresh_folder(f"{results.summary['name']}-statements")
    page = write_statements(results, folder, arguments.member)
    show(plain(f"The statements are in {folder / SHEET_FILE}; to print them, open {page}") + "\n")
