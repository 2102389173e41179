"""Writing out all members of a scenario: those listed, those of patterns and logs, and those drawn."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pydantic import ValidationError

from ..common.arrays import Ints
from ..common.errors import InputError
from ..series.field import Reading
from .ev_sessions import EvSessions, car_members, sessions_by_car
from .limits import TooLargeError, check_size, count_devices
from .member_patterns import find_matches, members_for, with_series
from .population import Population, draw_members
from .problems import Location, Problem


@dataclass
class Roster:
    members: list[Any] = field(default_factory=list)
    origins: list[Location] = field(default_factory=list)
    """Where the scenario wrote each member. The drawn ones come last, and have none."""
    is_complete: bool = True
    undrawn: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    """The numbers of the homes that are left for workers to draw."""
    _devices: int = 0

    def add(self, members: list[Any], origin: Location) -> None:
        self.members += members
        self.origins += [origin] * len(members)

    def make_room(self, members: int, devices: int, steps: int, *, on_workers: bool = False) -> None:
        self._devices += devices
        check_size(len(self.members) + members, self._devices, steps, on_workers=on_workers)

    def as_written(self, location: Location) -> Location:
        """The place in the file of a place among the written-out members."""
        place = location[1] if len(location) > 1 and location[0] == "members" else None
        if isinstance(place, int) and place < len(self.origins):
            return (*self.origins[place], *location[2:])
        return location


def write_out(data: dict, reading: Reading | None, problems: list[Problem], sample: Ints | None = None) -> Roster:
    """Put all members into `data`. Raises `TooLargeError` before making more than the limits allow.

    With a `sample`, only the homes with those numbers are drawn.
    """
    roster, listed = Roster(), data.get("members") or []
    has_more = data.get("population") is not None or bool(data.get("ev_sessions"))
    if not isinstance(listed, list):
        return Roster(is_complete=not has_more)
    check_size(len(listed), count_devices(listed), reading.axis.steps if reading else 0)
    if reading is None:
        has_more |= any(isinstance(each, dict) and "*" in str(each.get("name")) for each in listed)
        return Roster(listed, [("members", place) for place in range(len(listed))], not has_more)
    for place, member in enumerate(listed):
        _add_listed(roster, member, place, reading, problems)
    if isinstance(logs := data.get("ev_sessions"), list):
        for place, log in enumerate(logs):
            _add_cars(roster, log, place, reading, problems)
    if data.get("population") is not None:
        _add_drawn(roster, data["population"], data.get("seed", 0), reading, problems, sample)
    if roster.members or has_more:
        data["members"] = roster.members
    return roster


def _add_listed(roster: Roster, member: Any, place: int, reading: Reading, problems: list[Problem]) -> None:
    faults: list[Problem] = []
    matches = find_matches(member, reading.reader, faults)
    count = max(map(len, matches.values()), default=1)
    roster.make_room(count, count * count_devices([member]), reading.axis.steps)
    if faults:
        problems += [(("members", len(roster.members), *inner), text) for inner, text in faults]
        roster.is_complete = False
        # Its other keys are still checked.
        roster.add([with_series(member, dict.fromkeys(matches, 0.0))], ("members", place))
    else:
        roster.add(list(members_for(member, matches)) if matches else [member], ("members", place))


def _add_cars(roster: Roster, given: Any, place: int, reading: Reading, problems: list[Problem]) -> None:
    try:
        log = EvSessions.model_validate(given)
        cars = sessions_by_car(log, reading)
        roster.make_room(len(cars), len(cars), reading.axis.steps)
        roster.add(car_members(log, cars, reading), ("ev_sessions", place))
    except TooLargeError:
        raise
    except ValidationError:  # the check of the whole reports it
        roster.is_complete = False
    except InputError as error:
        problems += [(("ev_sessions", place), problem) for problem in error.problems]
        roster.is_complete = False


def _add_drawn(
    roster: Roster, given: Any, seed: Any, reading: Reading, problems: list[Problem], sample: Ints | None
) -> None:
    if not isinstance(seed, int) or seed < 0:
        roster.is_complete = False
        return
    try:
        population = Population.model_validate(given, context=reading)
        count = population.households + population.schools
        check_size(count, 0, 0, on_workers=sample is not None)  # a count may be too large for a float
        count += round(population.households * population.ev_share)
        roster.make_room(count, count, reading.axis.steps, on_workers=sample is not None)
        if sample is not None:
            sample = sample[sample <= population.households]
            roster.undrawn = np.setdiff1d(np.arange(1, population.households + 1), sample)
        roster.members += [_with_tariff(own, given) for own in draw_members(population, reading.axis, seed, sample)]
    except TooLargeError:
        raise
    except ValidationError:
        roster.is_complete = False
    except InputError as error:
        problems += [(("population",), problem) for problem in error.problems]
        roster.is_complete = False


def _with_tariff(member: dict[str, Any], population: Any) -> dict[str, Any]:
    """As it was written, so that a forecast can read its prices for the time before the run."""
    contracts = {str(name): dict(own)["tariff"] for name, own in dict(population).get("contracts", {}).items()}
    tariff = (
        dict(population).get("school_tariff")
        if member["kind"] == "school"
        else contracts.get(member["tags"].get("contract"))
    )
    return member if tariff is None else member | {"tariff": tariff}
