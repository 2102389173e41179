"""The legal rules by which a network operator allocates shared energy. docs/sharing.md has the formulas.

Tables have one row a meter and one column a netting interval, and hold energy in any one unit.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...common.arrays import Floats, Ints, spread, sum_rows

KEYS_TOLERANCE = 1e-6
# In quanta. Without it, 29% of 100 quanta would be rounded down to 28.
_ROUNDING = 1e-7
_TRACE = 1e-12


class Readings(NamedTuple):
    drawn: Floats
    fed: Floats
    keys: Floats
    group: Ints
    """Meters share only within their group."""

    def total(self, table: Floats) -> Floats:
        return sum_rows(table, self.group, int(self.group.max()) + 1)

    def of_others(self, table: Floats) -> Floats:
        """For each meter, the sum over the others of its group."""
        return np.maximum(self.total(table)[self.group] - table, 0)


def open_to_others(readings: Readings) -> tuple[Floats, Floats]:
    """Each meter's draw as far as the others feed in, and the reverse. A meter cannot supply itself."""
    drawn, fed = readings.drawn, readings.fed
    return np.minimum(drawn, readings.of_others(fed)), np.minimum(fed, readings.of_others(drawn))


class Allocation(NamedTuple):
    received: Floats
    given: Floats


class Offers(NamedTuple):
    to_receiver: Floats
    from_giver: Floats


def _ratio(part: Floats, whole: Floats) -> Floats:
    return np.divide(part, whole, out=np.zeros_like(whole), where=whole > _TRACE)


def offers(readings: Readings, *, relative: bool, quantum: float | None = None) -> Offers:
    """One round: each meter is offered its key of what the others have to give."""
    fed = _ratio(readings.fed, readings.of_others(readings.keys)) if relative else readings.fed
    available = readings.of_others(fed)
    offered = readings.keys * available
    if quantum:
        offered = np.floor(offered / quantum + _ROUNDING) * quantum
    return Offers(offered, fed * readings.of_others(_ratio(offered, available)))


def _round(left: Readings, fed: Floats, *, relative: bool, quantum: float | None = None) -> Allocation:
    """Offers that are not taken return in proportion to `fed`, but to no giver beyond what it offered."""
    offered, put_up = offers(left, relative=relative, quantum=quantum)
    received = np.minimum(left.drawn, offered)
    kept = put_up - spread(left.total(offered - received), fed, left.group)
    return Allocation(received, spread(left.total(received), np.maximum(kept, 0), left.group))


def _after(left: Readings, moved: Allocation) -> Readings:
    return left._replace(drawn=left.drawn - moved.received, fed=np.maximum(left.fed - moved.given, 0))


def pro_rata(readings: Readings, rounds: int, quantum: float | None) -> Allocation:
    shared = np.minimum(readings.total(readings.drawn), readings.total(readings.fed))
    received, given = (np.minimum(spread(shared, own, readings.group), own) for own in readings[:2])
    return Allocation(received, given)


def by_keys(readings: Readings, rounds: int, quantum: float | None) -> Allocation:
    left = readings
    for _ in range(rounds):
        moved = _round(left, readings.fed, relative=False, quantum=quantum)
        left = _after(left, moved)
        if not (moved.received > _TRACE).any():
            break
    return Allocation(readings.drawn - left.drawn, readings.fed - left.fed)


def by_relative_keys(readings: Readings, rounds: int, quantum: float | None) -> Allocation:
    return _round(readings, readings.fed, relative=True)


def by_optimal_keys(readings: Readings, rounds: int, quantum: float | None) -> Allocation:
    """Each round fills at least one more meter or gives away all that is left, so it ends."""
    needed, spare, keys = readings.drawn.copy(), readings.fed.copy(), readings.keys
    intervals = np.arange(needed.shape[1])
    while len(intervals):
        left = Readings(needed[:, intervals], spare[:, intervals], keys, readings.group)
        moved = _round(left, left.fed, relative=True)
        left = _after(left, moved)
        needed[:, intervals], spare[:, intervals] = left.drawn, left.fed
        goes_on = (moved.received > _TRACE).any(axis=0) | ((keys > 0) & (left.drawn <= _TRACE)).any(axis=0)
        goes_on &= (left.fed > _TRACE).any(axis=0)
        intervals, keys = intervals[goes_on], (keys * (left.drawn > _TRACE))[:, goes_on]
    return Allocation(readings.drawn - needed, readings.fed - spare)


SHARING_RULES: dict[str, Callable[[Readings, int, float | None], Allocation]] = {
    "pro_rata": pro_rata,
    "keys": by_keys,
    "relative_keys": by_relative_keys,
    "optimal_keys": by_optimal_keys,
}
