"""Search for the most that a household or a group gains by withholding power and misstating costs."""

import argparse
import json
from typing import TYPE_CHECKING, Any

from .options import add_scenario_arguments, names_argument, parse_settings, read_scenario
from .terminal import plain, say, show

if TYPE_CHECKING:
    import pandas as pd

    from ..studies.gaming.survey import Manipulability

# By column of the frames, its heading and format.
_PLACE = {"market": ("Market", ""), "households": ("Households", ",d")}
_GAIN = {
    "gain": ("Gain", "z,.3f"),
    "gain_share": ("Of saving", "z.1%"),
    "others_loss": ("Others' loss", "z,.3f"),
    "noise": ("Noise", ".2g"),
}
_OF_ONE_SEED = {"members": ("Who", ""), "withheld_share": ("Withheld", ".4g"), "cost_factor": ("Cost factor", ".4g")}
_OF_SEEDS = {"most_gain": ("Most gain", "z,.3f"), "gamed": ("Seeds gamed", ",d")}


def _sizes(text: str) -> list[int]:
    try:
        return [int(size) for size in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected whole numbers joined by commas, got {text!r}") from None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_arguments(parser)
    parser.epilog = "Without --members, the scenario's strategic members are the group, or else each household is one."
    for option, text in (
        ("--members", "those who act as one group"),
        ("--markets", "the values of market.mechanism, as in admm,pay_as_bid"),
    ):
        parser.add_argument(option, type=names_argument, action="extend", metavar="A,B", help=text)
    parser.add_argument(
        "--households", type=_sizes, action="extend", metavar="5,10", help="the values of population.households"
    )
    for option, text in (
        ("--seeds", "how many seeds to search, from the scenario's on (default: 1)"),
        ("--runs", "the most trials of each search (default: 24)"),
        ("--checks", "the most pairs of runs that test its best trial (default: 6)"),
    ):
        parser.add_argument(option, type=int, metavar="N", help=text)
    parser.add_argument("--json", action="store_true", help="print the table, every search and the notes as JSON")


def execute(arguments: argparse.Namespace) -> None:
    from ..studies.gaming.survey import manipulability

    name = read_scenario(arguments).keys.name
    options = ("members", "markets", "households", "seeds", "runs", "checks")
    given = {option: value for option in options if (value := getattr(arguments, option)) is not None}
    found = manipulability(arguments.scenario, parse_settings(arguments.set)[0], progress=say, **given)
    if arguments.json:
        summary = {"table": _records(found.table), "searches": _records(found.searches), "notes": found.notes}
        show(f"{json.dumps(summary, indent=2)}\n")
    else:
        show(_as_text(name, found))
    for note in found.notes:
        say(f"note: {note}")


def _records(frame: "pd.DataFrame") -> list[dict[str, Any]]:
    flat = frame.reset_index()
    return flat.astype(object).where(flat.notna(), None).to_dict("records")


def _as_text(name: str, found: "Manipulability") -> str:
    from ..studies.gaming.groups import listed
    from ..studies.published.table import Table

    note = "A gain is the best that was found, so more may be possible. It counts as 0 unless it exceeds the noise.\n"
    note += "The saving is that of the truthful community in the same market, against its households alone."
    if (seeds := found.table["seeds"].max()) > 1:
        rows, columns = _records(found.table), _PLACE | _GAIN | _OF_SEEDS
        note += f"\nThe figures up to the noise are means over {seeds} seeds."
    else:
        rows = [row | {"members": listed(row["members"]) or None} for row in _records(found.searches)]
        columns = _PLACE | _OF_ONE_SEED | _GAIN
    cells = [[plain(row[key]) if isinstance(row[key], str) else row[key] for key in columns] for row in rows]
    headings = dict(columns.values())
    return Table(f"Manipulation in {plain(name)}", list(headings), cells, headings, note).as_text()
