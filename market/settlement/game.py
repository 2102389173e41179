"""A cost game: players, and what each coalition of them would pay by itself."""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import compress, pairwise

import numpy as np

from ...common.arrays import Flags, Floats, Ints

AUTO_EXACT_PLAYERS = 10

CostsOf = Callable[[Flags], Floats]
"""From one row of flags a coalition to their costs."""


def is_exact(method: str, players: int) -> bool:
    return method == "exact" or (method == "auto" and players <= AUTO_EXACT_PLAYERS)


class Game:
    """Asks `costs_of` for each coalition once, when it is first needed. Ask for many at a time, which is faster."""

    def __init__(self, names: Sequence[str], costs_of: CostsOf) -> None:
        self.names, self.size, self._costs_of = list(names), len(names), costs_of
        self._known = {b"": 0.0}
        self.worst_gap = 0.0
        """Where costs come from a solver: the widest proven gap among them so far."""

    def costs(self, coalitions: Flags) -> Floats:
        coalitions = np.asarray(coalitions, dtype=np.bool_)
        keys = _keys(coalitions)
        if new := {key: row for row, key in enumerate(keys) if key not in self._known}:
            self.tell(coalitions[list(new.values())], self._costs_of(coalitions[list(new.values())]))
        return np.array([self._known[key] for key in keys])

    def tell(self, coalitions: Flags, costs: Floats) -> None:
        """Take in costs that are known already."""
        self._known.update(zip(_keys(coalitions), map(float, costs), strict=True))

    def tell_groups(self, group: Ints, costs: Floats) -> None:
        """The same for disjoint groups, without the square table of flags. `group` is by player, and NaN is unknown."""
        told = zip(_group_keys(group), costs.tolist(), strict=True)
        self._known.update(compress(told, (~np.isnan(costs)).tolist()))

    def known_groups(self, group: Ints) -> Floats:
        """The costs of such groups, or NaN where they have not been solved."""
        return np.array([self._known.get(key, np.nan) for key in _group_keys(group)])

    def each_by_itself(self, wanted: Flags) -> Floats:
        """The costs of these players, each as a coalition of one."""
        costs = self.known_groups(np.arange(self.size))
        if len(new := np.flatnonzero(wanted & np.isnan(costs))):
            costs[new] = self.costs(new[:, None] == np.arange(self.size))
        return costs[wanted]

    def is_solved_exactly(self, method: str) -> bool:
        return is_exact(method, self.size)

    @property
    def solved(self) -> int:
        """The number of coalitions whose cost is known."""
        return len(self._known) - 1

    @cached_property
    def alone(self) -> Floats:
        return self.each_by_itself(np.ones(self.size, dtype=np.bool_))

    @cached_property
    def together(self) -> float:
        return float(self.costs(np.ones((1, self.size), dtype=np.bool_))[0])

    @property
    def saving(self) -> float:
        return float(self.alone.sum()) - self.together


def _keys(coalitions: Flags) -> list[bytes]:
    return [np.flatnonzero(row).tobytes() for row in coalitions]


def _group_keys(group: Ints) -> list[bytes]:
    order = np.argsort(group, kind="stable")
    players, ends = order.tobytes(), order.itemsize * np.cumsum(np.bincount(group))
    return [players[start:end] for start, end in pairwise([0, *ends.tolist()])]


def every_coalition(players: int) -> Flags:
    """Row `k` holds the players whose bits are set in `k`, so the first is empty and the last is everyone."""
    return (np.arange(2**players)[:, None] >> np.arange(players) & 1).astype(np.bool_)
