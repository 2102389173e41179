"""The coalition that would gain most by leaving, given any bills."""

from typing import NamedTuple

import numpy as np

from ...common.arrays import Flags, Floats, Ints
from .game import Game, every_coalition

RANDOM_STARTS_A_PLAYER = 4
# The search ends once no neighbour of this many best coalitions is unknown.
LEADERS = 6


class Leaving(NamedTuple):
    players: list[str]
    gain: float
    """Its bills less its cost by itself. Below zero, even this coalition would lose."""
    proven: bool
    """Whether every coalition was tried. If not, this is only the best that was found."""
    coalitions: int
    """How many were tried."""


class Search:
    """A growing list of coalitions with their costs. It grows around those that gain most."""

    def __init__(self, game: Game, seed: int, max_coalitions: int, *, exact: bool = False) -> None:
        self._game, self._most = game, max_coalitions
        self.coalitions, self.costs = np.empty((0, game.size), dtype=np.bool_), np.empty(0)
        self._listed = {bytes(game.size), bytes([1] * game.size)}
        self._explored: set[int] = set()
        self._each = np.eye(game.size, dtype=np.bool_)
        self._add(np.vstack([self._each, ~self._each]))
        if exact:
            self._add(every_coalition(game.size))
        else:
            rng, starts = np.random.default_rng(seed), min(RANDOM_STARTS_A_PLAYER * game.size, max_coalitions // 2)
            self._add(rng.random((starts, game.size)) < rng.random((starts, 1)))

    @property
    def complete(self) -> bool:
        return len(self.costs) == 2**self._game.size - 2

    @property
    def exhausted(self) -> bool:
        return len(self.costs) >= self._most and not self.complete

    def gains(self, bills: Floats) -> Floats:
        return self.coalitions @ bills - self.costs

    def leaders(self, bills: Floats, count: int) -> Ints:
        return np.argsort(-self.gains(bills), kind="stable")[:count]

    def explore(self, bills: Floats, leaders: int = LEADERS) -> bool:
        """Try each change of one player to a few leaders, and then the best changes together. Says if any was left."""
        rows = [row for row in self.leaders(bills, leaders).tolist() if row not in self._explored][:LEADERS]
        if not rows or self.complete or self.exhausted:
            return False
        self._explored.update(rows)
        neighbours = np.vstack([self.coalitions[row] ^ self._each for row in rows])
        self._add(neighbours)
        gains = (neighbours @ bills - self._game.costs(neighbours)).reshape(len(rows), -1)
        rank = np.argsort(np.argsort(-gains, axis=1, kind="stable"), axis=1)
        better = gains > self.gains(bills)[rows, None]
        counts = 2 ** np.arange(1, self._game.size.bit_length() + 1)
        self._add(np.vstack([self.coalitions[rows] ^ (better & (rank < count)) for count in counts]))
        return True

    def _add(self, coalitions: Flags) -> None:
        new = {key: row for row in coalitions if (key := row.tobytes()) not in self._listed}
        if new:
            self._listed.update(new)
            rows = np.array(list(new.values()))
            self.coalitions = np.vstack([self.coalitions, rows])
            self.costs = np.concatenate([self.costs, self._game.costs(rows)])


def most_tempted(
    game: Game, bills: Floats, seed: int = 0, max_coalitions: int = 20_000, exact: bool | None = None
) -> Leaving:
    """Among all coalitions but that of everyone. By default a small game is tried in full, and a large one searched."""
    if game.size <= 1:
        return Leaving([], 0.0, True, 0)
    search = Search(game, seed, max_coalitions, exact=game.is_solved_exactly("auto") if exact is None else exact)
    while search.explore(bills):
        pass
    best = search.leaders(bills, 1)[0]
    players = [game.names[player] for player in np.flatnonzero(search.coalitions[best])]
    return Leaving(players, float(search.gains(bills)[best]), search.complete, len(search.costs))
