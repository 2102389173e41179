"""From a file, a bundled name or a dict to a checked scenario."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ..common.arrays import Ints
from ..common.errors import InputError, suggest
from ..grid.grid_keys import Grid
from ..market.settlement.players import settlement_problems
from ..series.durations import parse_duration
from ..series.field import Reading
from ..series.files.reader import SeriesReader
from .behaviours import behaviour_problems
from .contracts import contract_notes, contract_problems
from .events import event_problems
from .feeders import lay_feeder
from .forecasting import warmed_up
from .heat import heat_problems
from .ignored import ignored_notes
from .limits import TooLargeError
from .links import link_problems, written_buses
from .lost_load import lost_load_problems
from .overrides import override
from .peers import PeerGraph
from .problems import Location, Problem, name_place, problems_of, value_at
from .roster import Roster, write_out
from .schema import Scenario, ScenarioKeys
from .sizing import refuse_open_options
from .sound_blocks import clashes_in_sound_blocks
from .timing import Time
from .undrawn import left_to_draw
from .yaml_text import Document, load_yaml

BUNDLED = Path(__file__).parent / "bundled"
TEMPLATE = Path(__file__).parent / "template.yaml"

Source = str | Path | Mapping[str, Any]


def bundled_names() -> list[str]:
    return sorted(path.stem for path in BUNDLED.glob("*.yaml"))


def find_scenario(name: str | Path) -> Path:
    """A file of that name comes first, then a bundled scenario, then a folder with a `scenario.yaml`."""
    path = Path(name)
    with suppress(OSError):
        if path.is_file():
            return path
        if str(name) in bundled_names():
            return BUNDLED / f"{name}.yaml"
        if (path / "scenario.yaml").is_file():
            return path / "scenario.yaml"
        if path.is_dir():
            raise InputError(f"{path}: expected a scenario file, got a folder without a scenario.yaml")
    raise InputError(f"{name}: no such file, and no such bundled scenario; {suggest(name, bundled_names())}")


def load_scenario(source: Source, set: Mapping[str, Any] | None = None) -> Scenario:
    """Read and check a scenario, given as a path, a bundled name or a dict.

    `set` maps dotted keys to new values. Raises `InputError` with every fault that was found.
    """
    return load_with_sample(source, set or {}, lambda data: None)


def load_with_sample(source: Source, changes: Mapping[str, Any], sample: Callable[[dict], Ints | None]) -> Scenario:
    """`sample` chooses from the raw data which homes of a population to draw. None stands for all."""
    path, document = None, None
    if isinstance(source, Mapping):
        data = dict(source)
    else:
        path = find_scenario(source)
        document = load_yaml(path)
        if not isinstance(document.data, dict):
            raise InputError(f"{path}: expected a block of keys such as format, time, tariff and members")
        data = {"name": path.stem} | document.data

    messages = []
    for key, value in changes.items():
        try:
            data = override(data, key, value)
        except InputError as error:
            messages += error.problems
    problems: list[Problem] = []
    written, reading = dict(data), _reading(data, path.parent if path else Path(), document)
    try:
        roster = write_out(data, reading, problems, sample(data))
    except TooLargeError as error:
        raise InputError(*messages, f"{path.name}: {error}" if path else str(error)) from None
    scenario = _check(data, path.parent if path else Path(), reading, roster, problems)
    # The members of one pattern share their faults, which are told once.
    distinct: dict[Problem, Location] = {}
    for location, text in problems:
        distinct.setdefault((tuple(roster.as_written(location)), text), location)
    located = [(_line(document, written, place), location, text) for (place, text), location in distinct.items()]
    for line, location, text in sorted(located, key=lambda problem: problem[0] or 0):
        origin = "" if path is None or line is None else f"{path.name}, line {line}" if line else path.name
        messages.append(": ".join(filter(None, (origin, name_place(data, location), text))))
    if messages or scenario is None:
        raise InputError(*dict.fromkeys(messages))
    return scenario


def as_scenario(source: Scenario | Source, changes: Mapping[str, Any] | None, *, to_run: bool = True) -> Scenario:
    """A scenario that is to be run must have all its sizes."""
    if not isinstance(source, Scenario):
        source = load_scenario(source, changes)
    elif changes:
        raise InputError("a loaded scenario cannot be changed; pass `set` to load_scenario instead")
    if to_run:
        refuse_open_options(source.keys.members, source.keys.sizing)
    return source


def _line(document: Document | None, data: dict, location: Location) -> int | None:
    """The line of a fault, 0 for the file as a whole, or None if the value at fault was set from outside."""
    if document is None or value_at(data, location) is not value_at(document.data, location):
        return None
    if not isinstance(value_at(document.data, location[:-1]), dict | list):
        return None
    return document.line_of(location) or 0


def _reading(data: dict, folder: Path, document: Document | None) -> Reading | None:
    written_step = None
    with suppress(ValueError):
        written_step = parse_duration(value_at(document and document.data, ("time", "step")))
    with suppress(ValidationError):  # the check of the whole reports it
        axis = Time.model_validate(data.get("time")).axis()
        return Reading(axis, SeriesReader(folder, axis, written_step))
    return None


def _check(
    data: dict, folder: Path, reading: Reading | None, roster: Roster, problems: list[Problem]
) -> Scenario | None:
    """Each stage goes on as far as the earlier ones allow, so that all faults are reported together."""
    feeder = keys = undrawn = None
    listed, drawn = len(roster.origins), roster.is_complete
    try:
        grid = Grid.model_validate(data.get("grid", {}), context=reading)
        feeder, their_buses = lay_feeder(
            data, grid, listed, roster.undrawn, folder, reading.reader.notes if reading else []
        )
    except ValidationError:
        pass  # the check of the whole reports it
    except InputError as error:
        problems += [(("grid", "feeder"), problem) for problem in error.problems]
    try:
        keys = ScenarioKeys.model_validate(data, context=reading)
    except ValidationError as error:
        problems += problems_of(error, ScenarioKeys, data)
        problems += clashes_in_sound_blocks(data, reading, {fault["loc"][0] for fault in error.errors()})
    if isinstance(members := data.get("members", []), list):
        buses = dict.fromkeys(feeder.buses) if feeder else written_buses(data.get("grid"))
        problems += link_problems(members, buses, complete=drawn)
        if drawn and not members:
            problems.append((("members",), "expected at least one member, or a population"))
    if keys and reading:
        keys = warmed_up(keys, data, reading, problems)
        problems += heat_problems(keys.members, reading.axis)
        problems += behaviour_problems(keys, reading.axis)
        problems += contract_problems(keys, reading.axis) if drawn else []
        problems += lost_load_problems(keys, reading.reader.notes)
        if feeder and not problems and keys.market.mechanism == "peer_to_peer":
            problems += (graph := PeerGraph(keys, feeder)).problems(reading.axis)
            reading.reader.notes.extend([] if problems else graph.notes())
        problems += settlement_problems(keys.members, keys.settlement) if drawn else []
    problems += event_problems(data.get("events"), members if drawn else None, feeder)
    if reading is None and (of_time := [n for n, (place, _) in enumerate(problems) if list(place[:1]) == ["time"]]):
        location, text = problems[of_time[-1]]
        problems[of_time[-1]] = location, f"{text} (series are checked once time is right)"
    if problems or keys is None or reading is None or feeder is None:
        return None
    if len(roster.undrawn):
        keys, undrawn = left_to_draw(keys, roster, grid, their_buses)
    notes = [*reading.reader.notes, *keys.control_notes(reading.axis), *contract_notes(keys, reading.axis)]
    return Scenario(keys, reading.axis, feeder, [*notes, *ignored_notes(keys)], undrawn)
