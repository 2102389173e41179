"""A run whose series are overwritten while it goes on.

A plan goes by the series as they stood at its gate closure. Delivery and bills go by what was fed since, just as they
go by the truth in a run on forecasts.
"""

from collections.abc import Callable

import numpy as np

from ..common.arrays import Floats, Values
from ..common.errors import InputError
from ..scenarios.schema import Scenario
from ..series.field import Series
from ..series.window import Window
from ..simulation.forecaster import Forecaster, Foreseen
from ..simulation.gate import Gate
from ..simulation.results import Results
from ..simulation.saving.storage import ResultFiles
from .fed_series import fed_series, overwrite, ready_to_feed
from .stepped import SteppedModel


class _AsItStood(Forecaster):
    """Shows a plan the same series however late it is asked, so that a baseline cannot see what was fed since."""

    def __init__(self, scenario: Scenario, stood: dict[Series, Values]) -> None:
        super().__init__(scenario)
        self._stood = stood

    def expected(self, window: Window) -> Window:
        by_method, now = super().expected(window), window.start

        def forecast(series: Series, stop: int) -> Floats | None:
            values = by_method.forecast(series, stop) if isinstance(by_method, Foreseen) else None
            if values is None and (stood := self._stood.get(series, series.values)) is not series.values:
                return np.broadcast_to(stood, window.axis.steps)[now:stop]
            return values

        return Foreseen(window.axis, now, window.stop, now, forecast, known_until=window.known_until)


class FedModel(SteppedModel):
    def __init__(self, scenario: Scenario, storage: ResultFiles | None = None) -> None:
        """It changes the series of `scenario`, which must therefore be its own."""
        super().__init__(ready_to_feed(scenario), storage)
        self._fed = fed_series(self.setup)
        self._in_force: dict[Series, Values] = {}
        """The values that the period under way is being delivered by."""
        self._changed_since_gate, self._changed = True, False
        self._obstacle = "a commitment" if self.setup.keys.commitment else ""
        if own := self._conduct.problems.own:
            self._obstacle = f"a class that states its own problem, as that of member {own[0]!r} does"

    def feed(self, name: str, first: int, values: Floats) -> None:
        """Overwrite a series from a step on. Steps that are delivered already stay as they were."""
        if self._obstacle:
            raise InputError(f"{name}: a series cannot be fed in a run with {self._obstacle}")
        start = max(first, self.steps_done)
        if start < self.setup.axis.steps and overwrite(self.setup, self._fed[name], start, values[start - first :]):
            self._changed_since_gate = self._changed = True

    def results(self, progress: Callable[[int], None] | None = None) -> Results:
        if self._changed:
            self._ledger.write_scenario()  # so that the results hold the series that were delivered
            self._changed = False
        return super().results(progress)

    def close_gate(self, horizon: Window, steps: int) -> Gate:
        self._in_force = self._values()
        if self._changed_since_gate and not self._obstacle:
            # Made anew, so that the history of the forecasts holds what was fed.
            self.forecaster, self._changed_since_gate = _AsItStood(self.setup, self._in_force), False
        return super().close_gate(horizon, steps)

    def clear(self, gate: Gate) -> None:
        self._gate, self.link.period = gate, self._run.plan(gate, self.link.connected)

    def deliver(self) -> None:
        assert self._gate is not None
        if self._changed_since_gate and any(map(self._differs_now, self._in_force)):
            self._gate, self._in_force = self._gate.overtaken(), self._values()
            self._run.revise(self._gate)
        super().deliver()

    def meter(self) -> None:
        """The baselines live a period only now that it is known what happened in it."""
        assert self._gate is not None
        self._baselines.live(self._gate)
        super().meter()

    def _values(self) -> dict[Series, Values]:
        return {fed.series: fed.series.values for fed in self._fed.values() if fed.series is not None}

    def _differs_now(self, series: Series) -> bool:
        old, new, step = self._in_force[series], series.values, self.steps_done
        return old is not new and bool(np.take(old, step, mode="clip") != np.take(new, step, mode="clip"))
