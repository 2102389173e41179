"""Leaving most of a population for workers to draw. A sample of it is drawn at once, and stands in for the checks."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from ..agents.member_keys import MemberKeys
from ..common.arrays import Ints, indices
from ..grid.grid_keys import Grid
from ..series.axis import TimeAxis
from ..series.field import Reading
from ..series.files.reader import SeriesReader
from .population.members import count_cars, draw_members
from .roster import Roster
from .schema import Headcount, Scenario, ScenarioKeys, Undrawn

SAMPLE_HOMES = 100
_DRAWN_NAME = re.compile(r"(?:home|car)-([1-9]\d{0,8})")
_KINDS_IN_ORDER = ("home", "school", "car")


def sample_of(named: Iterable[str], data: dict) -> Ints | None:
    """The first homes, and any that the scenario or the caller names. Forecasts need the history of all."""
    if data.get("population") is None or data.get("forecasts") is not None:
        return None
    found = (_DRAWN_NAME.fullmatch(text) for text in [*_texts([*named]), *_texts(data)])
    return np.union1d(np.arange(1, SAMPLE_HOMES + 1), indices(int(name[1]) for name in found if name))


def _texts(node: Any) -> Iterator[str]:
    if isinstance(node, str):
        yield node
    elif isinstance(node, dict | list | tuple):
        for child in node.items() if isinstance(node, dict) else node:
            yield from _texts(child)


def left_to_draw(keys: ScenarioKeys, roster: Roster, grid: Grid, buses: list[str]) -> tuple[ScenarioKeys, Undrawn]:
    """`grid` is the block as it was written."""
    assert keys.population is not None
    homes, (members, meters) = roster.undrawn, keys.headcount
    whole = Headcount(members + len(homes) + count_cars(keys.population, keys.seed, homes), meters + len(homes))
    written = keys.with_part(keys.members[: len(roster.origins)], whole)
    if grid.feeder is not None and grid.feeder.generate is not None:
        # Those who were dealt a bus must be dealt one again, or the homes would move up.
        given = zip(written.members, roster.members, strict=False)
        listed = [own if raw.get("bus") is not None else own.model_copy(update={"bus": None}) for own, raw in given]
        written = written.model_copy(update={"grid": grid, "members": listed})
    return keys.with_part(keys.members, whole), Undrawn(homes, buses, written)


def drawn(keys: ScenarioKeys, axis: TimeAxis, homes: Ints, buses: list[str]) -> list[MemberKeys]:
    """These homes and their cars."""
    assert keys.population is not None
    members = draw_members(keys.population.model_copy(update={"schools": 0}), axis, keys.seed, homes)
    for member, bus in zip(members, buses, strict=False):
        member["bus"] = bus
    return TypeAdapter(list[MemberKeys]).validate_python(members, context=Reading(axis, SeriesReader(Path(), axis)))


def completed(scenario: Scenario) -> Scenario:
    """With all its members."""
    if (undrawn := scenario.undrawn) is None:
        return scenario
    keys, more = scenario.keys, drawn(scenario.keys, scenario.axis, undrawn.homes, undrawn.buses)
    members, order = keys.members + more, np.concatenate([order_of(scenario), order_of_drawn(more)])
    return replace(scenario, keys=keys.with_part([members[row] for row in np.argsort(order)], None), undrawn=None)


def order_of(scenario: Scenario) -> Ints:
    members = scenario.keys.members
    listed = len(scenario.undrawn.written.members if scenario.undrawn else members)
    return np.concatenate([np.arange(listed), order_of_drawn(members[listed:])])


def order_of_drawn(members: Iterable[MemberKeys]) -> Ints:
    """Numbers that sort them as a scenario does, after all listed members."""
    names = (member.name.split("-") for member in members)
    return indices(((_KINDS_IN_ORDER.index(kind) + 1) << 32) + int(number) for kind, number in names)
