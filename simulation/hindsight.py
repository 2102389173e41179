"""One plan over the whole run, with everything known. It bounds the run's cost, and prices what is left in store."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..agents.batch.assembly import LocalProblem
from ..agents.solvers.end_values import end_values
from ..scenarios.schema import Scenario
from ..scenarios.timing import MOST_MEMBER_STEPS
from ..series.window import Window
from .books.inventory import Inventory
from .case import with_hindsight
from .conduct import Conduct
from .disturbances import Disturbances
from .forecaster import Forecaster
from .gate import Gate
from .period import Billed
from .simulation import Simulation
from .true_problems import TrueProblems
from .valuation import Outcome, StoreValues

MOST_RUN_STEPS = 20_000_000
"""Under `market.run_bound: auto`. Each run of an appliance takes a row as long as the plan."""


class Optimum(NamedTuple):
    """What is kept of the plan."""

    outcome: Outcome
    lower_bound: float
    slack: float
    """Its duality gap, in money."""
    values: StoreValues


class KnownValues(NamedTuple):
    """Takes the place of `Hindsight` where another run has priced the stored energy already."""

    values: StoreValues

    def watch(self, gate: Gate, run: Billed, assessed: bool) -> None:
        pass

    def beside(self, run: Outcome, summary: dict[str, Any]) -> dict[str, Any]:
        return {"run_lower_bound": None, "run_gap": None}


class Hindsight:
    """Where the whole run cannot be solved, the first horizon that reaches its end prices the stored energy."""

    def __init__(
        self, scenario: Scenario, conduct: Conduct, devices: Inventory, simulate: Callable[..., Simulation]
    ) -> None:
        self._scenario, self._conduct, self._devices, self._simulate = scenario, conduct, devices, simulate
        self._optimum: Optimum | None = None
        self._appliance_runs, self._has_bonus = 0, False
        self._one_plan = self._own_models = self._billed_apart = self._wear_is_assessed = self._wear_differs = False

    def watch(self, gate: Gate, run: Billed, assessed: bool) -> None:
        """Call this when a period of the run has been billed. `assessed` says whether wear has a model of its own."""
        axis, team, period = self._scenario.axis, self._scenario.team, run.period
        self._one_plan, self._own_models = gate.steps == axis.steps, team.any(len(period.batch.customs.flow))
        self._billed_apart |= period.billed is not period.physical or period.plan.trades is not None
        self._wear_is_assessed = team.any(assessed or self._conduct.externals)
        if (trades := period.plan.trades) is not None:
            self._has_bonus |= bool((trades.preference_per_h < 0).any())
        if period.window.start == 0:
            self._appliance_runs = round(team.sum(len(period.batch.runs.flow)) * axis.steps / gate.horizon.steps)
        if self._optimum is not None or (gate.horizon.known_until or gate.horizon.stop) < axis.steps:
            return
        if self._one_plan and self._run_is_optimum() and period.foreseen and not period.plan.out_of_rounds:
            self._optimum = self._kept(run)
            if self._scenario.keys.market.mechanism == "central":  # its MILP has the better bound, and no inner prices
                self._optimum = self._optimum._replace(values=self._solve(gate.with_hindsight()).values)
        elif self._one_plan or self._not_solved():
            self._optimum = self._solve(gate.with_hindsight())
        else:
            self._optimum = self._solve(self._whole_run())

    @property
    def values(self) -> StoreValues:
        assert self._optimum is not None
        return self._optimum.values

    def beside(self, run: Outcome, summary: dict[str, Any]) -> dict[str, Any]:
        """What to add to the run's summary."""
        assert self._optimum is not None
        (optimum, lower_bound, slack, (multiplier, _)), team = self._optimum, self._scenario.team
        if reason := self._not_solved() or self._not_a_bound():
            notes = [f"The run as a whole has no bound, since {reason}."]
            if self._not_solved() and not self._one_plan and team.any(len(multiplier)):
                notes.append("Savings value stored energy by the last horizon alone, which is rough in a short run.")
            return {"run_lower_bound": None, "run_gap": None, "notes": [*summary["notes"], *notes]}
        excess = float(team.sum(run.adjusted(multiplier).sum() - optimum.adjusted(multiplier).sum())) + slack
        gap = max(excess, 0.0) / run.turnover
        return {"run_lower_bound": lower_bound, "run_gap": gap}

    def _run_is_optimum(self) -> bool:
        keys = self._scenario.keys
        optimises = keys.market.mechanism in ("admm", "central") and keys.market.objective == "cost"
        foresees = keys.forecasts is None and keys.commitment is None and not keys.events
        return optimises and foresees and keys.market.textbook is None and self._conduct.all_follow_the_pool()

    def _whole_run(self) -> Gate:
        scenario, axis, problems = self._scenario, self._scenario.axis, TrueProblems(self._scenario)

        def true(window: Window) -> list[LocalProblem]:
            return [problems.of(member, window) for member in range(len(scenario.keys.members))]

        return Gate(scenario, Forecaster(scenario, perfect=True), Window(axis, 0, axis.steps), axis.steps, true)

    def _solve(self, gate: Gate) -> Optimum:
        events = Disturbances(self._scenario)
        for event in events.all:
            event.known = True
        return self._kept(self._simulate(with_hindsight(self._scenario), disturbances=events).live(gate))

    def _kept(self, billed: Billed) -> Optimum:
        period, outcome = billed.period, Outcome(self._devices)
        outcome.add(billed)
        cost, turnover, penalty = (float(figure.sum()) for figure in period.plan.score)
        bound = float(period.plan.lower_bound.sum())
        # Wear that is assessed after the fact may be billed at less than a plan's convex model makes of it.
        self._wear_differs = self._wear_is_assessed and not np.isclose(
            self._scenario.team.sum(outcome.paid.sum()), cost - penalty, atol=1e-6 * outcome.turnover, rtol=0
        )
        price, highest = period.set_points.meter_price, self._scenario.keys.highest_price()
        multiplier = value = end_values(period.planned, price)[self._devices.stores]
        if (price > highest).any():
            capped = end_values(period.planned, np.minimum(price, highest))[self._devices.stores]
            value = np.where(np.isclose(capped, multiplier, rtol=1e-6, atol=0), multiplier, capped)
        # The bound holds for schedules without penalties. Where this one has some, it is lowered to what it pays.
        slack, allowed = max(cost - bound, 0.0), self._scenario.keys.market.gap * turnover
        return Optimum(outcome, min(bound, cost - penalty - min(slack, allowed)), slack, StoreValues(multiplier, value))

    def _not_solved(self) -> str:
        """Why there is no plan over the whole run, or nothing."""
        keys, team = self._scenario.keys, self._scenario.team
        choice, size = keys.market.run_bound, keys.headcount.members * self._scenario.axis.steps
        if choice == "never":
            return "market.run_bound is never"
        if self._one_plan:
            return ""
        if own := team.agreed(team.joined(self._conduct.problems.own[:1])):
            return f"the class of {own[0]} states a problem of its own, one horizon at a time"
        if self._conduct.externals:
            return "the program of an external member states its problem one horizon at a time"
        if self._own_models:
            return "a device with a cvxpy model of its own states that one horizon at a time"
        remedy = "market.run_bound=always solves it all the same"
        if choice == "auto" and size > MOST_MEMBER_STEPS:
            return f"it has {size:,} member-steps. {remedy}"
        if choice == "auto" and self._appliance_runs * self._scenario.axis.steps > MOST_RUN_STEPS:
            return f"its appliances run some {self._appliance_runs:,} times. {remedy}"
        return ""

    def _not_a_bound(self) -> str:
        """Why the run might cost less than one coupling point at the tariff allows, or nothing."""
        keys = self._scenario.keys
        buy, sell = keys.tariff.import_per_kwh.values, keys.tariff.export_per_kwh.values
        peak = keys.tariff.peak_of("community").extra_per_kwh.values
        if reason := self._conduct.externals.no_bound():
            return reason
        if self._wear_differs and self._conduct.externals:
            return "the costs of what was delivered are not those that the plan was given"
        if self._wear_differs:
            return "bills count the ageing of batteries more exactly than a plan can"
        if self._billed_apart and np.any(sell > buy):
            return "meters that are billed apart can gain where export earns more than import costs"
        if self._billed_apart and np.any(peak > 0) and not (keys.market.entry.bids or keys.market.entry.pairs):
            return "meters that are billed apart each have the whole peak threshold"
        if self._has_bonus:
            return "members gain by their preferences, which a pool knows nothing of"
        if keys.commitment is not None:
            short, long = keys.commitment.short_per_kwh.values, keys.commitment.long_per_kwh.values
            if np.any(short < buy) or np.any(long > sell) or np.any(sell > buy):
                return "at these imbalance prices, straying from the commitment can beat the tariff"
        return ""
