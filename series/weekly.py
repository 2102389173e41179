"""Series that repeat by the clock, the weekday and the month, such as a time-of-use tariff."""

import re
from functools import lru_cache
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from ..common.arrays import Floats, Ints
from ..common.errors import suggest
from ..common.keys import Keys, Number, one_of
from .axis import TimeAxis

_DAY_NAMES = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
DAYS = {name: (day,) for day, name in enumerate(_DAY_NAMES)} | {"weekdays": (0, 1, 2, 3, 4), "weekend": (5, 6)}
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
MINUTES_A_DAY = 1440


def minute_of_day(text: Any) -> int:
    match = re.fullmatch(r"(\d{1,2}):([0-5]\d)(?::00)?", str(text).strip())
    if not match or (minute := int(match[1]) * 60 + int(match[2])) > MINUTES_A_DAY:
        raise ValueError(f"expected a time of day such as 07:30, got {text!r}")
    return minute


def _check_clock_time(text: str) -> str:
    minute_of_day(text)
    return text


def _months_and_days(text: str) -> tuple[list[int], list[int]]:
    """From words such as `jun`, `weekend` or `nov-mar weekdays`."""
    words = text.split()
    days = DAYS[words.pop()] if words and words[-1] in DAYS else range(7)
    if not words and text.strip():
        return list(range(12)), list(days)
    ends = words[0].split("-") if len(words) == 1 else []
    if not 1 <= len(ends) <= 2 or any(end not in MONTHS for end in ends):
        hint = suggest(text, [*DAYS, *MONTHS]) if len(ends) == 1 else "expected words such as `nov-mar weekdays`"
        raise ValueError(f"unknown value {text!r}; {hint}")
    first, last = MONTHS.index(ends[0]), MONTHS.index(ends[-1])
    return [(first + later) % 12 for later in range((last - first) % 12 + 1)], list(days)


def _check_season(text: str) -> str:
    _months_and_days(text)
    return text


def _all_day(given: Any) -> Any:
    return {"00:00": given} if isinstance(given, int | float) and not isinstance(given, bool) else given


ClockTime = Annotated[str, AfterValidator(_check_clock_time)]
Days = Annotated[str, one_of(DAYS)]
DailyPattern = Annotated[
    dict[ClockTime, Number],
    Field(min_length=1),
    BeforeValidator(_all_day, json_schema_input_type=dict[str, float] | float),
]
Season = Annotated[str, AfterValidator(_check_season)]


class ClockSource(Keys):
    """Values that repeat every day, week or year, by the local clock."""

    by_clock: DailyPattern
    """The value from each time of day on. The last one lasts past midnight until the first. A number lasts all day."""
    on: dict[Season, DailyPattern] = Field(default_factory=dict)
    """Other patterns for `weekdays`, the `weekend` or `mon` to `sun`; for months, such as `jun` or `nov-mar`; or for
    both, as in `nov-mar weekdays`. Fewer months outrank more, and among equal ones fewer days do."""

    def values(self, axis: TimeAxis) -> Floats:
        seasons = [(*_months_and_days(text), pattern) for text, pattern in self.on.items()]
        weeks = np.tile(_by_minute(self.by_clock), (12 if any(len(own[0]) < 12 for own in seasons) else 1, 7, 1))
        for months, days, pattern in sorted(seasons, key=lambda own: (-len(own[0]), -len(own[1]))):
            weeks[np.ix_(months[: len(weeks)], days)] = _by_minute(pattern)
        return mean_by_step(weeks.ravel(), axis)


def mean_by_step(week: Floats, axis: TimeAxis) -> Floats:
    """Lay values for each minute of the week, from Monday 00:00 by the local clock, onto the steps of a run.

    `week` may also be twelve weeks in a row, one for each month.
    """
    minute, month = _minutes_and_months(axis, axis.timezone)
    samples = week[minute] if len(week) == 7 * MINUTES_A_DAY else week.reshape(12, -1)[month, minute]
    steady = (samples == samples[:, :1]).all(axis=1)  # spared the rounding of a mean
    return np.where(steady, samples[:, 0], samples.mean(axis=1))


@lru_cache(maxsize=1)
def _minutes_and_months(axis: TimeAxis, timezone: str) -> tuple[Ints, Ints]:
    """The zone is an argument because axes in different zones compare equal."""
    per_step = max(1, round(axis.step_h * 60))
    times = TimeAxis(axis.start, axis.step / per_step, axis.steps * per_step).index
    wall = times.tz_localize(None).to_numpy().reshape(axis.steps, per_step)
    since_monday = wall.astype("datetime64[m]").astype(np.int64) + 3 * MINUTES_A_DAY  # the epoch is a Thursday
    return since_monday % (7 * MINUTES_A_DAY), (wall.astype("datetime64[M]").astype(np.int64) % 12).astype(np.int8)


def _by_minute(pattern: dict[str, float]) -> Floats:
    starts, values = np.array(sorted((minute_of_day(time), value) for time, value in pattern.items())).T
    return values[np.searchsorted(starts, np.arange(MINUTES_A_DAY), side="right") - 1]
