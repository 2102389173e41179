"""One clearing by the pool: ADMM's rounds, and between them the checks that turn its iterate into a proven plan."""

from collections.abc import Callable

import numpy as np

from ...boundary.participants import Iterate, Participants
from ...common.arrays import Flags, Floats
from ...grid.dispatch import recover_feasibility
from ...grid.network import Network
from ..lone_meters import LoneMeters
from ..middle_prices import Optimum, take_middle_prices
from ..options import SolverOptions
from ..plan import Check, Plan, Score, plan_from, score
from .admm import Admm, Look, Residuals
from .bill_error import BillError
from .bounds import SLOW_FROM_ROUND, Bounds
from .channel import channel_for
from .in_pieces import clear_in_pieces
from .integer_dual import IntegerDual
from .pool import Pool
from .relax_and_fix import RelaxAndFix
from .retries import KEPT_ROUNDS, MOST_SMALL_STEPS, ROUNDS_A_TRY, Retries
from .stopping import SHORTEST_RUN, GapRule, ResidualRule
from .tightening import ConstraintTightening


def clear_by_admm(participants: Participants, network: Network, options: SolverOptions) -> Plan:
    return clear_in_pieces(lambda own, own_network: _Clearing(own, own_network, options).run(), participants, network)


class _Clearing:
    """Each community of the network stops by itself."""

    def __init__(self, participants: Participants, network: Network, options: SolverOptions) -> None:
        self._participants, self._network, self._options = participants, network, options
        meters, textbook = participants.meters, options.textbook
        price_level = network.root_price_level[network.root_of_meter] + meters.fee_per_kwh.mean(axis=1)
        self._lone = LoneMeters(meters, network, apply=textbook is None)
        self._members = members = participants.subproblems(price_level, self._lone.meters, textbook is not None)
        self._pool = pool = Pool(self._lone.network, participants.power_range(), price_level, participants.step_h)
        rho = None if textbook is None else textbook.rho or pool.typical_rho
        self._admm = Admm(pool, network, members, channel_for(options.messages, meters.fee_per_kwh.shape), rho)
        self._rule = (
            ResidualRule(textbook, network.price_level) if textbook else GapRule(options.gap, network.price_level)
        )
        self._bounds = Bounds(participants, network, options.gap)
        self._relax_and_fix = RelaxAndFix(participants, network, members, pool, options.gap)
        self._retries = Retries(participants, network, self._lone.network, members, pool, options.gap)
        self._integer_dual = IntegerDual(participants, network, members)
        self._tightening = ConstraintTightening(network.communities)
        self._bills = BillError(network, participants.step_h, options, self._admm, self._bounds)
        self._closed = np.zeros(network.communities, dtype=np.bool_)
        self._history: list[Check] = []

    def run(self) -> Plan:
        """Close the gap, retry the binary variables where that leaves it unproven, and let the bills settle."""
        options, bounds, every = self._options, self._bounds, np.ones_like(self._closed)
        unfinished = self._run_until(self._is_closed, every, options.max_rounds, self._rule.first_check)
        further_rounds = options.further_rounds * (self._participants.meters.fee_per_kwh.size <= MOST_SMALL_STEPS)
        # Retries and middle prices go through the meters one after the other, and need them in one process.
        is_spread = self._network.team.is_spread
        if self._is_plain() and not is_spread:
            self._retry_binaries(options.max_rounds + further_rounds)
        if self._is_plain() and options.exact_bills:
            last_round = options.max_rounds + further_rounds * (self._retries.attempts > 0)
            self._run_until(self._has_exact_bills, self._closed & ~self._bills.are_done, last_round)
            if (priced := self._closed & ~bounds.are_passed()).any() and not is_spread:
                optimum = self._optimum(self._members.iterate())
                take_middle_prices(bounds.best, priced, optimum, self._participants, self._network)
        plan = bounds.best
        plan.lower_bound, plan.rounds, plan.history = bounds.lower, self._admm.rounds, self._history
        plan.bill_error = float(self._bills.error.max()) if self._are_minimisers() else np.nan
        proven = self._rule.stops_on_gap & (plan.score.gap(bounds.lower) <= options.gap)
        plan.out_of_rounds = bool((unfinished & ~proven).any())
        return plan

    def _are_minimisers(self) -> bool:
        return self._network.team.all(self._members.are_minimisers())

    def _is_plain(self) -> bool:
        """Whether further rounds can be relied on to come nearer the optimum."""
        return self._options.messages is None and self._options.textbook is None and self._are_minimisers()

    def _run_until(
        self, is_done: Callable[[Look, Flags], Flags], active: Flags, last_round: int,
        rounds: int = SHORTEST_RUN, most: float = np.inf,
    ) -> Flags:  # fmt: skip
        """Check after `rounds`, and then at `most` so many apart. Returns those not done by the last round."""
        admm, bounds, options = self._admm, self._bounds, self._options
        while active.any() and admm.rounds < last_round:
            # Where messages go astray, one round's move says too little about the next.
            if bounds.rounds_as_fixed >= SLOW_FROM_ROUND and options.messages is None and options.textbook is None:
                admm.accelerate(bounds.rounds_as_fixed)
            rounds = int(min(rounds, most, last_round - admm.rounds))
            bounds.rounds_as_fixed += rounds
            residuals = admm.run(rounds, active)
            look = self._look(residuals, active, admm.rounds == last_round)
            active = active & ~is_done(look, active)
            rounds = self._rule.next_check(bounds.rounds_as_fixed, look.proposed.gap(bounds.lower_as_fixed), active)
        return active

    def _look(self, residuals: Residuals, active: Flags, is_last: bool) -> Look:
        """Raise the lower bound, and score the primal iterate."""
        network, pool, bounds = self._network, self._pool, self._bounds
        dual_value = pool.ask_dual_values(self._members, active)
        lower_bound = pool.lower_bound(dual_value, active)
        self._integer_dual.watch(pool.bus_price, dual_value, lower_bound, bounds.raise_lower(lower_bound))
        iterate = self._members.iterate()
        grid_cost = self._participants.step_h * pool.prices.cost_per_h(network.root_kw(iterate.meter_kw))
        proposed = score(network, costs := iterate.costs(), grid_cost)
        proposed = proposed._replace(cost=proposed.cost + pool.hull_offset())
        worst = float(residuals.primal_kw.max()), float(residuals.dual.max())
        self._history.append(Check(self._admm.rounds, float(proposed.cost.sum()), float(bounds.lower.sum()), *worst))
        return Look(iterate, costs, dual_value, proposed, residuals, is_last)

    def _is_closed(self, look: Look, active: Flags) -> Flags:
        """On the way, relax-and-fix narrows the problems whose iterates cannot be delivered."""
        bounds, gap, done = self._bounds, self._options.gap, np.zeros_like(active)
        converged = active & self._rule.converged(look.residuals, self._are_minimisers())
        promising = active & self._rule.stops_on_gap & (look.proposed.gap(bounds.lower_as_fixed) <= gap)
        if (promising | converged).any() or look.is_last:
            self._recover(look, active)
            done = active & self._rule.stops_on_gap & bounds.are_closed()
            self._closed |= done
            if done.any() or look.is_last:
                self._bills.watch(look, active)
            if (active & ~done).any():
                fixed = self._relax_and_fix.fix(look.iterate, look.proposed, bounds, active & ~done, converged)
                done |= converged & ~fixed
                self._start_anew(fixed)
        self._tighten(gap * look.proposed.turnover)
        return done

    def _retry_binaries(self, last_round: int) -> None:
        bounds, retried = self._bounds, np.zeros_like(self._closed)
        due = self._retries.are_due(bounds, self._closed)
        while due.any() and self._admm.rounds + ROUNDS_A_TRY + KEPT_ROUNDS <= last_round:
            self._retries.retry(bounds, due)
            self._start_anew(due)
            self._run_until(self._try_is_over, due, self._admm.rounds + ROUNDS_A_TRY, most=SHORTEST_RUN)
            if self._retries.attempts == 1:
                bounds.tighten(self._integer_dual.bound(due & ~bounds.are_proven()))
            retried, due = retried | due, self._retries.are_due(bounds, due)
        if retried.any():
            self._retries.return_to_best(bounds, retried)
            self._start_anew(retried)
            self._run_until(self._is_closed, retried, self._admm.rounds + KEPT_ROUNDS)

    def _try_is_over(self, look: Look, active: Flags) -> Flags:
        hopeless = self._bounds.are_passed(self._options.gap / 4) & self._bounds.best_is_sound
        return hopeless | self._is_closed(look, active & ~hopeless)

    def _has_exact_bills(self, look: Look, active: Flags) -> Flags:
        settled, slack = self._bills.have_settled(look, active)
        if (active & settled).any() or look.is_last:
            self._recover(look, active)
            settled &= self._bills.plan_is_as_near(look, slack)
        self._tighten(slack)
        return settled | self._bounds.are_passed()

    def _start_anew(self, communities: Flags) -> None:
        """Their binary variables have been fixed."""
        if communities.any():
            self._admm.wake()
            self._bounds.start_as_fixed(communities)

    def _tighten(self, allowed: Floats) -> None:
        if self._tightening.ever_kept:
            self._pool.tighten(self._tightening.worth(self._admm.rounds, allowed))

    def _optimum(self, iterate: Iterate) -> Optimum:
        bus_price = self._lone.true_prices(self._pool.bus_price, iterate.inner_price, iterate.meter_kw)
        return Optimum(iterate, bus_price, self._pool.voltage_price)

    def _recover(self, look: Look, active: Flags) -> None:
        """Make a feasible plan of the iterate, for the upper bound."""
        plan = plan_from(self._participants, self._network, *self._optimum(look.iterate))
        sound = self._is_sound(plan, look.iterate, look.proposed)
        if self._rule.stops_on_gap:
            self._tightening.begin(active & ~sound, self._admm.rounds)
        self._bounds.offer(plan, sound, active, insist=not self._are_minimisers())

    def _is_sound(self, plan: Plan, iterate: Iterate, proposed: Score) -> Flags:
        """A shortfall is the trace of an unfinished clearing, unless the members propose most of it under no margin."""
        excused = (proposed.penalty > plan.score.penalty / 2) & ~self._tightening.are_felt(self._admm.rounds)
        if (excused & (plan.score.penalty > 0)).any():
            delivery = recover_feasibility(self._participants, self._network, plan.schedule)
            cut, meant = (
                self._network.by_community(own.has_unserved().astype(float)) > 0 for own in (delivery, iterate)
            )
            excused &= meant | ~cut
        return (plan.score.penalty == 0) | excused
