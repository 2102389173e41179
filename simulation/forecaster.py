"""What plans get to see of the future."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..agents.forecasts.base import MEDIAN, History, Predictor, QuantileOrPath
from ..agents.forecasts.forecast_keys import KINDS, Forecasts
from ..agents.forecasts.persistence import repeat_latest
from ..common.arrays import Floats, Values
from ..scenarios.forecasting import PRICES_EARNED, PRICES_PAID, TEMPERATURE, Subject, history_of, subjects
from ..scenarios.schema import Scenario
from ..series.field import Series
from ..series.window import Window

MEDIANS = (MEDIAN,) * len(KINDS)


@dataclass(frozen=True)
class Foreseen(Window):
    """A window in which series are forecast from step `now` on. Before that they are what happened."""

    now: int
    forecast: Callable[[Series, int], Floats | None]

    def _seen(self, series: Series) -> Values:
        ahead = self.forecast(series, self.stop) if self.stop > self.now else None
        if ahead is None:
            return super()._seen(series)
        past = np.broadcast_to(series.values, self.axis.steps)[self.start : self.now]
        return np.concatenate([past, ahead[max(self.start - self.now, 0) :]])


@dataclass(frozen=True)
class _SeriesForecast:
    kind: str
    predict: Predictor
    ready_at: int
    """The first step with enough history."""
    until_ready: Callable[[int, int], Floats] | None
    """None lets plans see the truth."""
    quantiles: list[float]

    def values(self, now: int, stop: int, case: QuantileOrPath) -> Floats | None:
        """Quantiles that are fitted one by one can cross. Those nearer to the median prevail."""
        if now < self.ready_at:
            return None if self.until_ready is None else self.until_ready(now, stop)
        if isinstance(case, str):
            return self.predict(now, stop, case)
        inner = [quantile for quantile in self.quantiles if min(case, MEDIAN) <= quantile <= max(case, MEDIAN)]
        return (np.max if case > MEDIAN else np.min)([self.predict(now, stop, level) for level in inner], axis=0)


class Forecaster:
    def __init__(self, scenario: Scenario, *, perfect: bool = False) -> None:
        self._scenario, forecasts = scenario, None if perfect else scenario.keys.forecasts
        self._futures = forecasts.distinct_futures() if forecasts else {}
        self._forecasters: dict[Series, _SeriesForecast] = {}
        self._paid: list[Series] = []
        self._earned: list[Series] = []
        if forecasts is not None:
            self._set_up(forecasts)
        self.is_perfect = forecasts is None or scenario.team.all(not self._forecasters)

    def expected(self, window: Window) -> Window:
        """The window as it is forecast at its start."""
        return window if self.is_perfect else self._foreseen(window, MEDIANS)

    def stochastic_scenarios(self, window: Window) -> list[tuple[float, Window | None]]:
        """The ways that it may turn out, with their probabilities. None stands for the expected one."""
        if self.is_perfect:
            return [(1.0, None)]
        return [
            (probability, None if cases == MEDIANS else self._foreseen(window, cases))
            for cases, probability in self._futures.items()
        ]

    def _set_up(self, forecasts: Forecasts) -> None:
        keys, companions = self._scenario.keys, dict[str, History]()
        for subject in subjects(keys, forecasts):
            method, history = forecasts.methods[subject.kind], self._history(forecasts, subject)
            if subject.key == TEMPERATURE or (subject.key == "plugged" and not method.history(history.axis)[0]):
                companions[subject.kind] = history
            if keys.commitment is not None and subject.name in (*PRICES_PAID, *PRICES_EARNED):
                (self._paid if subject.name in PRICES_PAID else self._earned).append(subject.series)
            if subject.key == TEMPERATURE or subject.is_unset:
                continue
            if (companion := companions.get(subject.kind)) and companion.warm_up < history.warm_up:
                history = replace(history, values=history.values[history.warm_up - companion.warm_up :])
                history = replace(history, warm_up=companion.warm_up)
            if predict := method.predictor(replace(history, companion=companion)):
                cases = {MEDIAN, *(cases[KINDS.index(subject.kind)] for cases in self._futures)}
                quantiles = [case for case in cases if not isinstance(case, str)]
                ready_at = method.history(history.axis)[0] - history.warm_up
                until_ready = None if forecasts.cold_start == "perfect" else partial(repeat_latest, history)
                self._forecasters[subject.series] = _SeriesForecast(
                    subject.kind, predict, ready_at, until_ready, quantiles
                )

    def _history(self, forecasts: Forecasts, subject: Subject) -> History:
        axis = self._scenario.axis
        warm_up, run = history_of(forecasts, subject, axis), np.broadcast_to(subject.series.values, axis.steps)
        values = np.concatenate([warm_up, run]) if len(warm_up) else run
        return History(subject.name, subject.kind, axis, self._scenario.keys.seed, values, len(warm_up))

    def _foreseen(self, window: Window, cases: tuple[QuantileOrPath, ...]) -> Window:
        now, case_of = window.start, dict(zip(KINDS, cases, strict=True))

        def forecast(series: Series, stop: int) -> Floats | None:
            own_forecast = self._forecasters.get(series)
            values = None if own_forecast is None else own_forecast.values(now, stop, case_of[own_forecast.kind])
            if series in self._paid:
                # Prices that are forecast one by one must not open an arbitrage that the real ones do not have.
                ahead = replace(foreseen, stop=stop)
                own = np.broadcast_to(series.values, window.axis.steps)[now:stop] if values is None else values
                values = np.max([own, *(ahead.by_step(earned) for earned in self._earned)], axis=0)
            return values

        foreseen = Foreseen(window.axis, window.start, window.stop, now, forecast, known_until=window.known_until)
        return foreseen
