"""The stretch of a run that one plan covers."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from ..common.arrays import Floats, Values
from .axis import TimeAxis
from .field import Series


@dataclass(frozen=True)
class Window:
    """The steps from `start` up to `stop`. Devices and tariffs read their series through it."""

    axis: TimeAxis
    start: int
    stop: int
    known_until: int | None = field(default=None, kw_only=True)
    """From this step on, series are not looked at, and are taken to repeat their last day."""

    @property
    def steps(self) -> int:
        return self.stop - self.start

    @property
    def step_h(self) -> float:
        return self.axis.step_h

    def read(self, series: Series | float) -> Values:
        if not isinstance(series, Series):
            return series
        if self.known_until is None or self.stop <= self.known_until:
            return self._seen(series)
        day = self.axis.steps_a_day
        first = max(min(self.start, self.known_until - day), 0)
        seen = replace(self, start=first, stop=self.known_until)._seen(series)
        if not isinstance(seen, np.ndarray):
            return seen
        return np.concatenate([seen[self.start - first :], np.resize(seen[-day:], self.stop - self.known_until)])

    def _seen(self, series: Series) -> Values:
        return self.cut(series.values)

    def all_known(self) -> Self:
        """For reading what a member has itself arranged, such as its trips."""
        return self if self.known_until is None else replace(self, known_until=None)

    def cut(self, values: Values) -> Values:
        """This window's share of values that cover the whole run."""
        return values[self.start : self.stop] if isinstance(values, np.ndarray) else values

    def by_step(self, series: Series) -> Floats:
        return np.full(self.steps, self.read(series), dtype=np.float64)
