"""The processes that simulate one community between them.

Each runs the same code on its own share of the members, and they meet wherever a figure of all is needed. So every
process must come to the same meetings in the same order: no test of its own members may decide whether it does.
Nor may a meeting be inside a `cached_property`, whose lock in Python 3.11 would stop two shares on one worker.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from typing import Any, TypeVar

import numpy as np

Own = TypeVar("Own")
Result = TypeVar("Result")


class Team:
    """This class is a process by itself. Rank 0 leads: it holds the feeder and writes the results."""

    rank, size = 0, 1

    def meet(self, own: Any, decide: Callable[[list[Any]], Sequence[Any]]) -> Any:
        """Each brings something. The leader decides from that list, by rank, what each takes away."""
        return decide([own])[0]

    @property
    def leads(self) -> bool:
        return self.rank == 0

    @property
    def is_spread(self) -> bool:
        return self.size > 1

    def gather(self, own: Own) -> list[Own]:
        """The leader gets everyone's, and the others an empty list."""
        return self.meet(own, lambda every: [every, *[[]] * (self.size - 1)])

    def joined(self, own: Iterable[Own]) -> list[Own]:
        """The same for lists, which are put end to end."""
        return [entry for part in self.gather(list(own)) for entry in part]

    def deal(self, by_rank: Sequence[Own]) -> Own:
        """Each gets its entry of the leader's list."""
        return self.meet(None, lambda _: by_rank)

    def agreed(self, own: Own) -> Own:
        """Each gets the leader's."""
        return self.deal([own] * self.size)

    def sum(self, own: Own) -> Own:
        return self._reduced(np.add, own)

    def max(self, own: Own) -> Own:
        return self._reduced(np.maximum, own)

    def any(self, own: object) -> bool:
        return bool(self.max(bool(own)))

    def all(self, own: object) -> bool:
        return not self.any(not own)

    def in_turn(self, act: Callable[[Own], tuple[Result, Own]], carried: Own) -> Result:
        """Each acts on what the one before it handed on."""
        for rank in range(self.size):
            if rank == self.rank:
                result, carried = act(carried)
            carried = self.meet(carried, lambda every, rank=rank: [every[rank]] * self.size)  # type: ignore[misc]
        return result

    def _reduced(self, combine: np.ufunc, own: Own) -> Own:
        """Always in the order of the ranks, so that a run repeats to the last digit."""
        return self.meet(own, lambda every: [reduce(combine, every)] * self.size)


SOLO = Team()
