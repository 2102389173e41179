"""Retrying the binary variables, where fixing them has left a plan that is not proven to be good enough."""

import numpy as np

from ...boundary.figures import Surroundings
from ...boundary.participants import Participants, Subproblems
from ...common.arrays import Flags
from ...grid.dispatch import recover_feasibility
from ...grid.network import Network
from .bounds import Bounds
from .pool import Pool

# How many tries in a row may bring nothing. That grows with the devices that could make way for each other, and falls
# again where the work grows and one device's rounding matters less.
TRIES_A_DEVICE_AND_METER, MOST_TRIES, MOST_DEVICE_STEPS = 8, 150, 50_000
# A plan that is proven to be this near gets only the fewest, and none if it is large.
NEAR_GAP, FEWEST_TRIES = 0.005, 2
# A try gets so many rounds. The rest are kept for the best one.
ROUNDS_A_TRY, KEPT_ROUNDS = 150, 500
# Up to this many meters times steps, rounds are cheap and one device's choice weighs much.
MOST_SMALL_STEPS = 500


class Retries:
    """By community. `network` is the true one, and `cleared` the one that the pool clears."""

    def __init__(
        self,
        participants: Participants,
        network: Network,
        cleared: Network,
        members: Subproblems,
        pool: Pool,
        gap: float,
    ) -> None:
        self._participants, self._network, self._cleared = participants, network, cleared
        self._members, self._pool, self._gap = members, pool, gap
        self._cost_before, self._in_vain = np.full(network.communities, np.inf), np.zeros(network.communities)
        self.attempts = 0

    def are_due(self, bounds: Bounds, finished: Flags) -> Flags:
        """Call this once for each try that has `finished`."""
        best = bounds.best.score
        gained = best.cost < self._cost_before - self._gap * best.turnover / 2
        self._in_vain[finished] = np.where(gained, 0, self._in_vain + 1)[finished]
        self._cost_before[finished & gained] = best.cost[finished & gained]
        workload, gap = self._participants.workload(), best.gap(bounds.lower)
        affordable = MOST_DEVICE_STEPS / max(workload.sum() * self._network.low_kw.shape[1], 1)
        # Where the limits leave no way but to go short, fitting the meters' choices together has little to gain.
        meters = np.where(bounds.best_is_sound & (best.penalty > 0), 1, np.bincount(self._network.community_of_meter))
        pairs = self._network.by_community(workload) * meters
        patience = np.minimum(TRIES_A_DEVICE_AND_METER * pairs, min(MOST_TRIES, affordable))
        is_far = (gap > NEAR_GAP) | ~bounds.best_is_sound
        patience = np.where(is_far, np.maximum(patience, FEWEST_TRIES), FEWEST_TRIES * (affordable >= FEWEST_TRIES))
        return finished & ~bounds.are_proven() & (self._in_vain < patience)

    def retry(self, bounds: Bounds, communities: Flags) -> None:
        self._fix(bounds, communities, self.attempts)
        self.attempts += 1

    def return_to_best(self, bounds: Bounds, communities: Flags) -> None:
        """Fix the binary variables as the best plan has them, so that the prices go with it."""
        self._fix(bounds, communities, None)

    def _fix(self, bounds: Bounds, communities: Flags, attempt: int | None) -> None:
        """The members choose, starting from the best plan, and the pool takes the sides that their flows do."""
        network, tree, schedule = self._cleared, self._cleared.tree, bounds.best.schedule
        planned = recover_feasibility(self._participants, self._network, schedule)
        sell, buy, buy_peak, threshold_kw = (table[network.root_of_meter] for table in network.prices)
        around = Surroundings(
            tree.meters.of, sell, buy, buy_peak, threshold_kw, tree.parent, network.flows_kw(planned.meter_kw),
            network.low_kw, network.high_kw, attempt,
        )  # fmt: skip
        flow_kw = self._members.retry_binaries(communities[network.community_of_meter], schedule, planned, around)
        self._pool.take_sides(communities, flow_kw[tree.roots])
