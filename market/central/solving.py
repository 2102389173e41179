"""One solve of the whole community, by someone who sees every device. A baseline for the pool."""

from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from ...agents.batch.tables import DeviceBatch
from ...agents.control.following import SetPoints
from ...agents.participants import BatchParticipants
from ...agents.rounding.binaries import as_chosen
from ...agents.solvers.reference.device_model import at_flat_price
from ...agents.subproblems import BatchIterate
from ...boundary.participants import Iterate, Participants
from ...common.errors import InputError
from ...grid.network import Network
from ...grid.tariff import Prices
from ..contracts.answers import members_part
from ..contracts.contracted import Contracted
from ..contracts.model import DRAWS, FEEDS, OPEN
from ..middle_prices import Optimum, take_middle_prices
from ..options import SolverOptions
from ..plan import Plan, plan_from
from .problem import CentralProblem

SOLVER_ACCURACY = 1e-6
MOST_LINEARISATIONS = 4


def clear(participants: Participants, network: Network, options: SolverOptions) -> Plan:
    """Solve the convex problem with Clarabel. Only if that cannot be delivered, solve the MILP with HiGHS."""
    return _Solving(participants, network, options).run()


class _Solving:
    def __init__(self, participants: Participants, network: Network, options: SolverOptions) -> None:
        self._contracted = participants if isinstance(participants, Contracted) else None
        members = self._contracted.members if self._contracted else participants
        if not isinstance(members, BatchParticipants):
            raise InputError(
                "central must see every device; expected all members in this process, or another mechanism"
            )
        self._batch, self._network, self._options = members.batch, network, options
        self._contracts = self._contracted.model() if self._contracted else None
        self._out_of_time = False

    def run(self) -> Plan:
        """The first solve gives the bound. A sharing rule is then linearised, for as long as that helps."""
        best, bound, problem = self._solve()
        for _ in range(MOST_LINEARISATIONS):
            if self._contracts is None or problem.contracts is None or self._is_proven(best, bound):
                break
            every, meter_kw = (
                np.ones(self._batch.shape[0], dtype=np.bool_),
                BatchIterate(problem.batch, problem.iterate()).meter_kw,
            )
            self._contracts.take_sides(every, np.full(meter_kw.shape, OPEN))
            if self._contracts.linearise(every, meter_kw, problem.contracts.multipliers()) < SOLVER_ACCURACY:
                break
            plan, _, problem = self._solve()
            best = min(best, plan, key=_cost)
        # The solver bounds only the sum over the communities, so any one of them might hold all of the slack.
        slack = max(_cost(best) - bound, 0.0)
        return replace(best, lower_bound=best.score.cost - slack, bill_error=slack, out_of_time=self._out_of_time)

    def _is_proven(self, plan: Plan, bound: float) -> bool:
        return bool((_cost(plan) - bound) / plan.score.turnover.sum() <= max(self._options.gap, SOLVER_ACCURACY))

    def _solve(self) -> tuple[Plan, float, CentralProblem]:
        """A plan, a bound on the model as it stands, and the convex problem that goes with the plan."""
        batch, network, options, contracts = self._batch, self._network, self._options, self._contracts
        convex = self._solve_convex(batch, network.prices)
        plan = self._plan(convex, batch)
        if self._is_proven(plan, convex.lower_bound()):
            return plan, convex.lower_bound(), convex

        # Wasting energy pays only where its price is below zero.
        lowest = np.minimum(network.prices.sell, network.prices.buy)[network.root_of_meter]
        if contracts:
            lowest = lowest + np.minimum(contracts.contracts.supply.sell, contracts.contracts.supply.buy)
        set_points = cast(SetPoints, members_part(plan.schedule) if contracts else plan.schedule)
        tempting = (np.minimum(lowest, set_points.meter_price) < 1e-6 * network.price_level.max())[
            batch.store_owners.meter
        ]
        whole = CentralProblem(batch, network, network.prices, shortfalls=True, one_way=tempting, contracts=contracts)
        tolerance = options.gap * plan.score.turnover.sum() / 2
        solved = whole.solve("HIGHS", mip_rel_gap=0.0, mip_abs_gap=tolerance, time_limit=options.milp_seconds)
        self._out_of_time |= whole.is_out_of_time()
        if not (solved and whole.has_solution()):
            return plan, convex.lower_bound(), convex
        # With the MILP's choices fixed, the convex problem gives the prices.
        chosen = as_chosen(batch, whole.iterate())
        if contracts:
            meter_kw = BatchIterate(batch, whole.iterate()).meter_kw
            contracts.take_sides(np.ones(len(meter_kw), dtype=np.bool_), np.where(meter_kw < 0, FEEDS, DRAWS))
        fixed = self._solve_convex(chosen, network.prices.sided(whole.exporting()))
        best = min(self._plan(fixed, replace(batch, runs=chosen.runs)), plan, key=_cost)
        return best, max(whole.lower_bound(), convex.lower_bound()), fixed

    def _solve_convex(self, batch: DeviceBatch, prices: Prices) -> CentralProblem:
        """Leave out the shortfalls unless they are needed or would be cheaper, since they double the model."""
        state = partial(
            CentralProblem,
            batch,
            self._network,
            prices,
            inner_prices=self._options.exact_bills,
            contracts=self._contracts,
        )
        problem = state()
        cheapest_shortfall = min(
            batch.stores.end_per_kwh.min(initial=np.inf),
            np.abs(batch.flows.cost_per_kwh[batch.flows.essential]).min(initial=np.inf),
        )
        if problem.solve("CLARABEL") and np.abs(problem.bus_price()).max() < cheapest_shortfall / 2:
            return problem
        problem = state(shortfalls=True)
        if not (problem.solve("CLARABEL") or problem.solve("HIGHS")):
            if len(batch.customs.flow):
                at_flat_price(batch, 0.0)  # names the device, if the fault lies in its own model
                labels = ", ".join(part.label for part in batch.customs.part)
                raise InputError(
                    f"the limits leave no room for what the own model of {labels} demands; let it go short at a cost"
                )
            raise RuntimeError(f"the central solve failed: {problem.problem.status}")
        return problem

    def _plan(self, problem: CentralProblem, batch: DeviceBatch) -> Plan:
        devices, prices, network = problem.iterate(), (problem.bus_price(), problem.voltage_price()), self._network

        def iterate_of(own: DeviceBatch) -> Iterate:
            iterate = BatchIterate(own, devices)
            return problem.contracts.iterate(iterate) if problem.contracts else iterate

        members = BatchParticipants(batch)
        participants: Participants = replace(self._contracted, members=members) if self._contracted else members
        plan = plan_from(participants, network, iterate_of(batch), *prices)
        if self._options.exact_bills:
            every = np.ones(network.communities, dtype=np.bool_)
            take_middle_prices(plan, every, Optimum(iterate_of(problem.batch), *prices), participants, network)
        return plan


def _cost(plan: Plan) -> float:
    return float(plan.score.cost.sum())
