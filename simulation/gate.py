"""Gate closure: when plans are made, and the problems that the members then state."""

from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from time import perf_counter
from typing import Any, Literal, NamedTuple

import numpy as np

from ..agents.batch.assembly import LocalProblem, assemble
from ..agents.batch.tables import DeviceBatch
from ..boundary.meters import Meters
from ..scenarios.schema import Scenario
from ..series.window import Window
from .disturbances import Disturbances
from .forecaster import Forecaster

Problems = Callable[[Window], list[LocalProblem]]


def billing_dates(scenario: Scenario) -> range:
    """The steps at which members may leave or join."""
    market, axis = scenario.keys.market, scenario.axis
    if market.membership is None or not market.entry.pooled:
        return range(0)
    every = market.membership.billing_period // axis.step
    return range(every, axis.steps, every)


def horizons(scenario: Scenario) -> Iterator[tuple[Window, int]]:
    """Each plan's MPC horizon, and its control interval: the steps that are delivered before the next plan.

    A terminal value is one more day in the plan, on assumed data.
    """
    axis, commitment = scenario.axis, scenario.keys.commitment
    horizon_steps, replan_steps = scenario.keys.control_steps(axis)
    commitments = range(0, axis.steps, commitment.every // axis.step) if commitment else ()
    gates = {*range(0, axis.steps, replan_steps), *commitments, *billing_dates(scenario), axis.steps}
    for first, following in pairwise(sorted(gates | Disturbances(scenario).interruptions())):
        stop = min(first + horizon_steps, axis.steps)
        if scenario.keys.control.terminal == "value" and stop < axis.steps:
            yield Window(axis, first, min(stop + axis.steps_a_day, axis.steps), known_until=stop), following - first
        else:
            yield Window(axis, first, stop), following - first


class View(NamedTuple):
    """The members' problems as they look through one window, each member still on meters of its own."""

    kind: Literal["true", "expected", "declared", "declared_true", "possible"]
    window: Window
    batch: DeviceBatch


class Gate:
    """The views of one horizon. They stay on the members' side, and all cases with the same members share them."""

    def __init__(
        self, scenario: Scenario, forecaster: Forecaster, horizon: Window, steps: int, true: Problems,
        declared: Callable[[list[LocalProblem], Window], list[LocalProblem]] | None = None,
    ) -> None:  # fmt: skip
        self._lost_load_per_kwh, self._forecaster, self._true = scenario.lost_load_per_kwh, forecaster, true
        self.horizon, self.steps, self.closed_at = horizon, steps, perf_counter()
        self._declared, window = declared, forecaster.expected(horizon)
        problems = true(window)
        self.expected = View("true" if forecaster.is_perfect else "expected", window, self._batch(problems, window))
        self.declared = self.expected
        """What the members plan with, if they need not be truthful."""
        if declared is not None:
            self.declared = View("declared", window, self._batch(declared(problems, window), window))

    @cached_property
    def true(self) -> View:
        """What will really happen. Delivery and bills go by this."""
        return self.expected if self._forecaster.is_perfect else self._view("true", self.horizon)

    def with_hindsight(self) -> "Gate":
        """The same horizon for one who knows what will happen, and delivers all of it."""
        gate = copy(self)
        gate.steps = self.horizon.steps
        gate.true = gate.expected = gate.declared = self.true
        return gate

    def overtaken(self) -> "Gate":
        """The same gate once series have changed: what was true at its closure was only expected."""
        gate = copy(self)
        gate.true, gate.expected = self._view("true", self.horizon), self.expected._replace(kind="expected")
        gate.declared = gate.expected if self.declared is self.expected else self.declared
        return gate

    def known(self, *, truthful: bool) -> View:
        """What members plan with once they know what will happen."""
        if truthful or self._declared is None:
            return self.true
        return self.declared if self._forecaster.is_perfect else self._view("declared_true", self.horizon, False)

    def stochastic_scenarios(self, *, truthful: bool = True) -> list[tuple[float, View]]:
        """The ways that it may turn out, with their probabilities."""
        median = self.expected if truthful else self.declared
        return [
            (probability, median if window is None else self._view("possible", window, truthful))
            for probability, window in self._forecaster.stochastic_scenarios(self.horizon)
        ]

    def _view(self, kind: Literal["true", "declared_true", "possible"], window: Window, truthful: bool = True) -> View:
        problems = self._true(window)
        if not truthful and self._declared is not None:
            problems = self._declared(problems, window)
        return View(kind, window, self._batch(problems, window))

    def _batch(self, problems: list[LocalProblem], window: Window) -> DeviceBatch:
        batch = assemble(problems, window, self._lost_load_per_kwh)
        # Until a topology takes its rows and puts the tariff in, a meter is the same in every step.
        terms: list[Any] = [
            np.broadcast_to(table[:, :1].copy(), table.shape) if table.ndim > 1 else table for table in batch.meters
        ]
        return replace(batch, meters=Meters(*terms))


def layout_batch(scenario: Scenario, true: Problems) -> DeviceBatch:
    """A batch of one step. Its rows are those of every other."""
    window = Window(scenario.axis, 0, 1)
    return assemble(true(window), window, scenario.lost_load_per_kwh)
