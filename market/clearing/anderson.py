"""Anderson acceleration, for a clearing that is slow to end.

Such a clearing circles round the optimum, or creeps toward it. Every few rounds, its state is replaced by the mix of
the latest states whose moves cancel best. The pool adds up the inner products of everyone's moves, and sends back the
weights. A mix that moves further than the state before it did is taken back.
"""

import numpy as np

from ...boundary.admm_state import AdmmState
from ...common.arrays import Floats
from ...common.team import SOLO, Team

ROUNDS_A_MOVE = 5
# Moves compare only under one penalty. So it is held, and then left to adapt, for these shares of the rounds so far.
HELD_SHARE, FREE_SHARE = 0.25, 0.06
RIDGE = 1e-9


class AndersonAcceleration:
    def __init__(self, states: list[AdmmState], rounds: int, team: Team = SOLO) -> None:
        """`rounds` is how many have gone before."""
        self._states, self._rounds, self._team = states, rounds, team
        for state in states:
            state.recentre()
        self._hold()

    def after_round(self) -> None:
        self._rounds += 1
        rounds_left = self._held_until - self._rounds
        if rounds_left >= 0 and rounds_left % ROUNDS_A_MOVE == 0:
            self._mix()
        if rounds_left == 0:
            for state in self._states:
                state.release()
        elif -rounds_left >= FREE_SHARE * self._held_until:
            self._hold()

    def _hold(self) -> None:
        for state in self._states:
            state.hold()
        self._held_until = self._rounds + ROUNDS_A_MOVE * round(HELD_SHARE * self._rounds / ROUNDS_A_MOVE)
        self._products = np.zeros((0, 0))

    def _mix(self) -> None:
        newest, earlier = self._team.sum(np.sum([state.end_move() for state in self._states], axis=0)), self._products
        if len(earlier) > 1 and newest[-1] > earlier[-1, -1]:
            self._products = np.zeros((0, 0))
            for state in self._states:
                state.take_back()
            return
        self._products = np.pad(earlier, (0, 1))[-len(newest) :, -len(newest) :]
        self._products[-1] = self._products[:, -1] = newest
        weights = self._team.agreed(_cancelling_weights(self._products))
        for state in self._states:
            state.mix(weights)


def _cancelling_weights(products: Floats) -> Floats:
    """The weights with a sum of 1 that make the shortest sum of the moves with these inner products."""
    length = np.sqrt(np.diag(products))
    if length.min() < 1e-100:  # at rest, where dividing by its square would overflow
        return np.eye(len(products))[-1]
    cosines = products / np.outer(length, length)
    weights = np.linalg.solve(cosines + RIDGE * np.eye(len(products)), 1 / length) / length
    return weights / weights.sum()
