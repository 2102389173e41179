"""Taking a day-ahead position at the coupling point, and planning around it."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from ..agents.batch.subsets import pick_rows, rows_behind
from ..agents.batch.tables import DeviceBatch
from ..agents.control.delivery import BatchDelivery
from ..agents.control.following import SetPoints
from ..agents.participants import BatchParticipants
from ..boundary.participants import Delivery
from ..common.arrays import Flags, Floats
from ..grid.dispatch import recover_feasibility
from ..grid.network import Network
from ..market.commitment.commitment_keys import Commitment
from ..market.commitment.day_ahead import Bid, DayAhead
from ..market.commitment.risk import clear_with_risk
from ..market.commitment.two_stage import Staged, StochasticScenario, clear_commitment
from ..market.outside_meters import Outsiders
from ..market.plan import Plan
from ..series.axis import TimeAxis
from ..series.window import Window
from .clearing import Clearing
from .passive_members import penalty_left_out


class Situation(NamedTuple):
    """A view of the horizon with its meters connected, and its devices in their present state."""

    kind: str
    window: Window
    connected: DeviceBatch
    planned: DeviceBatch
    physical: Network
    billed: Network


Possibilities = Callable[[], list[tuple[float, Situation]]]


class _Pool(NamedTuple):
    """Those inside the pool in one situation, in the room that any outsiders leave them there."""

    scenario: StochasticScenario
    outsiders: Outsiders | None

    def plan(self, staged: Staged) -> Plan:
        """From a clearing of this scenario only: the plan of all members, without the one who buys ahead."""
        batch = cast(BatchDelivery, staged.delivery).batch
        rows = rows_behind(batch, np.arange(batch.shape[0]) < len(self.scenario.participants.meters.kind))
        plan = replace(staged.plan, schedule=pick_rows(cast(SetPoints, staged.plan.schedule), rows))
        return plan if self.outsiders is None else self.outsiders.beside(plan)


class Committer:
    """A pool that optimises chooses its position. Anyone else commits to what its plan expects."""

    def __init__(self, keys: Commitment, axis: TimeAxis, *, chooses: bool) -> None:
        self._keys, self._chooses, self._every = keys, chooses, keys.every // axis.step
        self._committed_kw = self._expected_kw = np.empty((0, 0))
        self.knows_what_comes = keys.recourse == "known"

    def plan(
        self, clearing: Clearing, inside: Flags, seen: Situation, acting: Situation, possible: Possibilities
    ) -> tuple[Plan, Bid | None]:
        """A commitment for those `inside` goes by what is `seen`, and the plan that is carried out by `acting`."""
        done, chooses = seen.window.start % self._every, self._chooses and inside.any()
        plan = bid = None
        if done == 0 and chooses:
            situations = [(probability, own) for probability, own in possible() if probability > 0]
            pools = [self._pool(clearing, probability, own) for probability, own in situations]
            staged, bid = self._choose(clearing, [pool.scenario for pool in pools], seen)
            self._committed_kw = np.zeros((len(seen.billed.tree.roots), seen.window.steps))
            by_scenario = _member_kw(staged.delivery)[:-1].reshape(len(staged.weights), len(inside), -1)
            self._committed_kw[0] = staged.commitment_kw
            self._expected_kw = np.tensordot(staged.weights / len(staged.weights), by_scenario, 1)
            if [situation.kind for _, situation in situations] == [acting.kind]:
                plan = pools[0].plan(staged)
        elif done == 0:
            participants = BatchParticipants(seen.planned)
            plan = clearing.plan(participants, seen.billed)
            delivery = recover_feasibility(participants, seen.physical, plan.schedule)
            self._committed_kw = seen.billed.root_kw(delivery.meter_kw * inside[seen.planned.meters.member, None])
            self._expected_kw = _member_kw(delivery)
            plan = plan if acting.kind == seen.kind else None
        if plan is None and chooses:
            committed_kw = np.full(seen.window.steps, np.nan)
            binding_kw = self._committed_kw[0, done : self._every]
            committed_kw[: len(binding_kw)] = binding_kw
            pool, clear = self._pool(clearing, 1.0, acting), clearing.fitted(clearing.mechanism)
            plan = pool.plan(clear_commitment(clear, [pool.scenario], clearing.options, committed_kw))
        elif plan is None:
            plan = clearing.plan(BatchParticipants(acting.planned), acting.billed)
        return plan, bid

    def position(self, real: Window, steps: int, bid: Bid | None, inside: Flags) -> DayAhead:
        """The commitment in force, over the first steps of this window."""
        due = slice(done := real.start % self._every, done + steps)
        short, long = (price[:steps] for price in self._imbalance_prices(real))
        return DayAhead(self._committed_kw[:, due], self._expected_kw[:, due], short, long, bid, inside)

    def _imbalance_prices(self, window: Window) -> tuple[Floats, Floats]:
        return window.by_step(self._keys.short_per_kwh), window.by_step(self._keys.long_per_kwh)

    def _pool(self, clearing: Clearing, probability: float, situation: Situation) -> _Pool:
        participants, network = BatchParticipants(situation.planned), situation.billed
        if (outsiders := clearing.outsiders(participants, network)) is not None:
            participants, network = participants.select(~outsiders.theirs), outsiders.room_left
        short, long = self._imbalance_prices(situation.window)
        penalty = penalty_left_out(clearing.passive, participants, network)
        return _Pool(StochasticScenario(probability, participants, network, short, long, penalty), outsiders)

    def _choose(self, clearing: Clearing, scenarios: list[StochasticScenario], seen: Situation) -> tuple[Staged, Bid]:
        clear, options = clearing.fitted(clearing.mechanism), clearing.options
        risk, probability = self._keys.risk, np.array([scenario.probability for scenario in scenarios])
        still_open = np.full(seen.window.steps, np.nan)

        def cleared(among: list[StochasticScenario], committed_kw: Floats = still_open) -> Staged:
            return clear_commitment(clear, among, options, committed_kw)

        staged = clear_with_risk(clear, scenarios, options, still_open, risk)
        plan, median_cost, informed_cost = staged.plan, np.nan, np.nan
        if self._keys.vss_and_evpi and len(scenarios) > 1:
            median_kw = cleared([self._pool(clearing, 1.0, seen).scenario]).commitment_kw
            median_cost = risk.of(cleared(scenarios, median_kw).costs, probability)
            costs = np.concatenate([cleared([scenario._replace(probability=1.0)]).costs for scenario in scenarios])
            informed_cost = risk.of(costs, probability)
        figures = (float(figure[0]) for figure in (plan.score.cost, plan.lower_bound, plan.score.gap(plan.lower_bound)))
        cost, bound, gap = figures
        return staged, Bid(
            len(scenarios), cost, bound, gap, plan.rounds, plan.out_of_rounds, median_cost, informed_cost
        )


def _member_kw(delivery: Delivery) -> Floats:
    own = cast(BatchDelivery, delivery)
    return own.batch.member_kw(own.measured.store_kw, own.measured.flow_kw)
