"""Put settlement rules and markets side by side, for a scenario or a finished run."""

import argparse
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .options import add_scenario_arguments, fresh_folder, names_argument, path_argument, read_scenario
from .terminal import plain, say, show

if TYPE_CHECKING:
    from ..studies.published.table import Table

# By key of the summary, its heading and format.
_RULE_COLUMNS = {
    "method": ("Method", ""),
    "total_cost": ("Total cost", "z,.2f"),
    "worse_off": ("Worse off", ",d"),
    "least_saving": ("Least saving", "z,.2f"),
    "gini_saving": ("Gini", ".2f"),
    "jain_saving": ("Jain", ".2f"),
    "leaving_gain": ("Gain by leaving", "z,.2f"),
    "leaving": ("Coalition", ""),
}
_MARKET_COLUMNS = {
    "total_cost": ("Total cost", "z,.2f"),
    "stored_change_kwh": ("Stored kWh", "z,.1f"),
    "adjusted_cost": ("Adjusted", "z,.2f"),
    "efficiency": ("Efficiency", "z.1%"),
    "unserved_kwh": ("Unserved kWh", "z,.1f"),
    "worse_off": ("Worse off", ",d"),
    "gini_saving": ("Gini", ".2f"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_arguments(parser)
    parser.epilog = (
        "SCENARIO may also be the folder of a finished run. Without --rules and --markets, all rules are compared "
        "that are not slow for its size, and for a scenario all markets but continuous_auction, peer_to_peer and "
        "best_response."
    )
    for option, text in (
        ("--rules", "the settlement and sharing rules, as in pool_price,shapley,pro_rata"),
        ("--markets", "the values of market.mechanism, as in rule_based,pay_as_bid"),
    ):
        parser.add_argument(option, type=names_argument, action="extend", metavar="A,B", help=text)
    parser.add_argument("--no-leaving", action="store_true", help="skip the slow search for who would gain by leaving")
    parser.add_argument(
        "--out", type=path_argument, metavar="DIR", help="where the files go (default: a new folder under results/)"
    )
    parser.add_argument("--json", action="store_true", help="print only comparison.json on standard output")


def execute(arguments: argparse.Namespace) -> None:
    from ..scenarios.plugins import load_plugins
    from ..simulation.afterwards import require_alone
    from ..simulation.results import load_results
    from ..simulation.saving.storage import SCENARIO_FILE
    from ..studies.compare import check_changes_of_results, check_choice, compare, is_results_folder
    from ..studies.comparison import REPORT_FILE

    load_plugins(*arguments.plugin)
    check_choice(arguments.rules, arguments.markets)
    finished = load_results(arguments.scenario) if is_results_folder(arguments.scenario) else None
    if finished:
        require_alone(finished, "a comparison")
        check_changes_of_results(setting.partition("=")[0].strip() for setting in arguments.set)
        arguments.scenario = Path(arguments.scenario) / SCENARIO_FILE
    scenario = read_scenario(arguments)
    folder = arguments.out or fresh_folder(f"{scenario.keys.name}-compared")
    summary = compare(
        finished or scenario,
        {"settlement": scenario.keys.settlement.model_dump()} if finished else None,
        rules=arguments.rules,
        markets=arguments.markets,
        leaving=not arguments.no_leaving,
        out=folder,
        progress=say,
    ).summary

    where = f"The comparison is in {folder}; open {folder / REPORT_FILE}"
    show(f"{json.dumps(summary, indent=2)}\n" if arguments.json else f"{_as_text(summary)}{plain(where)}\n")
    for note in summary["notes"]:
        say(f"note: {note}")
    if arguments.json:
        say(where)


def _as_text(summary: dict[str, Any]) -> str:
    tables = []
    if rules := {name: row | _coalition(row) for name, row in summary["rules"].items()}:
        costs = f"a total cost of {summary['total_cost']:z,.2f} against {summary['alone_cost']:z,.2f} alone"
        title = f"Rules for {plain(summary['name'])} under {plain(summary['mechanism'])}, with {costs}"
        note = "Gini (0 is equal) and Jain (1 is equal) are of the players' savings."
        costs_differ = len({round(row["total_cost"], 2) for row in (summary, *rules.values())}) > 1
        columns = {key: column for key, column in _RULE_COLUMNS.items() if costs_differ or key != "total_cost"}
        tables.append(_table(title, "Rule", rules, columns, note))
    if markets := summary["markets"]:
        title = f"Markets for {plain(summary['name'])}, against the optimum ({next(iter(markets))})"
        note = (
            f"Adjusted counts what is left in store, at a mean of {summary['stored_value_per_kwh']:.3g} a kWh, and "
            "what went unserved.\n"
            "Efficiency is the share of the optimum's saving that is then left."
        )
        tables.append(_table(title, "Market", markets, _MARKET_COLUMNS, note))
    return "".join(f"{table.as_text()}\n" for table in tables)


def _coalition(row: dict[str, Any]) -> dict[str, str]:
    if "leaving_gain" not in row:
        return {}
    size, proof = len(row["leaving_players"]), "proven" if row["leaving_proven"] else "best found"
    return {"leaving": f"of {size:,}, {proof}"}


def _table(title: str, noun: str, rows: dict[str, Any], columns: dict[str, tuple[str, str]], note: str) -> "Table":
    from ..studies.published.table import Table

    formats = {key: column for key, column in columns.items() if key in next(iter(rows.values()))}
    cells = [[plain(name), *(row[key] for key in formats)] for name, row in rows.items()]
    return Table(title, [noun, *(heading for heading, _ in formats.values())], cells, dict(formats.values()), note)
