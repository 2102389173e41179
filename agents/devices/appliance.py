from functools import lru_cache
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from pydantic import Field, ValidationInfo, field_validator, model_validator

from ...common.arrays import Floats, Ints
from ...common.keys import NonNegative, Priority
from ...series.axis import TimeAxis
from ...series.durations import Duration
from ...series.files.clock import DAY_MS, MINUTE_MS, from_wall, ms_of, show_duration, show_time
from ...series.weekly import DAYS, MINUTES_A_DAY, ClockTime, Days, minute_of_day
from ...series.window import Window
from ..parts import Part, Task
from .base import Device


class Appliance(Device):
    """A programme that runs once in each daily window, without a break. By rule it starts when the window opens."""

    power_kw: Annotated[list[NonNegative], Field(min_length=1)]
    """Its power while it runs: one number, or a profile whose values each last an equal part of `duration`."""
    duration: Duration
    """How long it runs."""
    earliest_start: ClockTime = "00:00"
    """When the window opens, by the local clock."""
    latest_finish: ClockTime = "24:00"
    """When it must be done: on the next day, if that is no later than `earliest_start`."""
    days: list[Days] = Field(default_factory=lambda: ["weekdays", "weekend"])
    """The days on which the window opens: `weekdays`, `weekend`, or `mon` to `sun`. The default is every day."""
    flexible: bool = True
    """With `false`, plans too start it when the window opens."""
    priority: Priority = 1.0
    """When the grid cannot serve everything, demand of a higher priority is cut later."""

    @field_validator("power_kw", mode="before")
    @classmethod
    def _number_is_a_profile(cls, given: Any) -> Any:
        if isinstance(given, dict | str):
            raise ValueError(f"expected a number or a list of numbers, got {given!r}")
        return [given] if isinstance(given, int | float) else given

    @model_validator(mode="after")
    def _fits(self, info: ValidationInfo) -> Self:
        if ms_of(self.duration) > (open_ms := self._open_ms):
            raise ValueError(
                f"a run of {show_duration(ms_of(self.duration))} does not fit into the {show_duration(open_ms)} "
                f"from {self.earliest_start} to {self.latest_finish}"
            )
        if info.context and len(self._starts(info.context.axis)) == 0:
            note = f"an appliance never runs, because its window from {self.earliest_start} opens on no day of the run"
            if note not in (notes := info.context.reader.notes):
                notes.append(note)
        return self

    def parts(self, window: Window) -> list[Part]:
        profile_kw = _resampled(self.power_kw, self.duration / window.axis.step)
        first, last = self._starts(window.axis).T
        # Every mechanism gets the same energy: no run is put off past the end of the simulation.
        last = np.maximum(np.minimum(last, window.axis.steps - len(profile_kw)), first) if self.flexible else first
        near = (first < window.stop) & (last + len(profile_kw) > window.start)
        return [Task(profile_kw, list(zip(first[near].tolist(), last[near].tolist(), strict=True)), self.priority)]

    @property
    def _open_ms(self) -> int:
        minutes = minute_of_day(self.latest_finish) - minute_of_day(self.earliest_start)
        return ((minutes - 1) % MINUTES_A_DAY + 1) * MINUTE_MS

    def _starts(self, axis: TimeAxis) -> Ints:
        weekdays = frozenset(weekday for days in self.days for weekday in DAYS[days])
        opens_ms = minute_of_day(self.earliest_start) * MINUTE_MS
        return _daily_starts(axis, axis.timezone, weekdays, opens_ms, self._open_ms, ms_of(self.duration))


def _resampled(profile_kw: list[float], steps: float) -> Floats:
    """The mean power in each step, of a profile that lasts this many of them."""
    edges = np.linspace(0, steps, len(profile_kw) + 1)
    energy = np.cumsum([0, *profile_kw]) * edges[1]
    return np.diff(np.interp(np.arange(np.ceil(steps) + 1), edges, energy))


@lru_cache(maxsize=16384)
def _daily_starts(
    axis: TimeAxis, timezone: str, weekdays: frozenset[int], opens_ms: int, open_ms: int, duration_ms: int
) -> Ints:
    """The first and the last step to start at, for each window that opens during the run.

    The zone is an argument because axes in different zones compare equal.
    """
    zone, start_ms, step_ms = axis.start.tz, ms_of(axis.start), ms_of(axis.step)
    dates = pd.date_range(axis.start.date() - pd.Timedelta(days=1), axis.end.date())
    wall_ms = dates[dates.day_of_week.isin(weekdays)].as_unit("ms").asi8 + opens_ms
    opens, closes, reopens = (from_wall(wall_ms + later_ms, zone)[0] for later_ms in (0, open_ms, DAY_MS))
    closes = np.minimum(closes, reopens)  # a time that the clock skips counts as an hour later
    first, last = -((start_ms - opens) // step_ms), (closes - duration_ms - start_ms) // step_ms
    due = (opens >= start_ms) & (first < axis.steps)
    if len(misfits := np.flatnonzero(due & (last < first))):
        since, until = opens[misfits[0]], closes[misfits[0]]
        cause = (
            "the clocks go forward"
            if until - since < duration_ms
            else f"it starts with a step of {show_duration(step_ms)}"
        )
        raise ValueError(
            f"a run of {show_duration(duration_ms)} does not fit between {show_time(since, zone)} and "
            f"{show_time(until, zone)}, because {cause}; expected a wider window"
        )
    return np.column_stack([first, last])[due]
