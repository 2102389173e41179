"""Billing periods and days, by the local calendar."""

from functools import lru_cache
from typing import Annotated, Any, NamedTuple

import numpy as np
import pandas as pd
from pydantic import PlainSerializer, PlainValidator, ValidationInfo, WithJsonSchema

from ..common.arrays import Flags, Floats, Ints
from .axis import TimeAxis
from .durations import format_duration, parse_duration
from .files.clock import from_wall

MONTH = "month"


def _as_period(given: Any, info: ValidationInfo) -> str | pd.Timedelta:
    if isinstance(given, str) and given == MONTH:
        return MONTH
    try:
        length = parse_duration(given)
    except ValueError:
        raise ValueError(f"expected month, or a length of time such as 24h or 365d, got {given!r}") from None
    if info.context and length % (step := info.context.axis.step):
        raise ValueError(f"expected a whole number of steps of {format_duration(step)}, got {format_duration(length)}")
    return length


BillingPeriod = Annotated[
    str | pd.Timedelta,
    PlainValidator(_as_period),
    PlainSerializer(lambda period: period if isinstance(period, str) else format_duration(period)),
    WithJsonSchema({"type": "string", "title": "month or duration", "examples": [MONTH, "24h"]}),
]


class Periods(NamedTuple):
    of_step: Ints
    edges: Ints
    """The first step of each period, and then the end of the run."""
    is_whole: Flags
    """Whether the run covers all of it."""


def billing_periods(axis: TimeAxis, period: str | pd.Timedelta) -> Periods:
    """A step belongs to the month in which it starts. A length of time counts from the start of the run."""
    return _periods(axis, axis.timezone, period)


@lru_cache(maxsize=32)
def _periods(axis: TimeAxis, timezone: str, period: str | pd.Timedelta) -> Periods:
    """The zone is an argument because axes in different zones compare equal."""
    if isinstance(period, str):
        number = np.asarray(12 * axis.index.year + axis.index.month)
        just_before = (moment - pd.Timedelta(seconds=1) for moment in (axis.start, axis.end))
        begins, ends = (
            before.month != edge.month for before, edge in zip(just_before, (axis.start, axis.end), strict=True)
        )
    else:
        number, begins, ends = (
            np.arange(axis.steps) // (period // axis.step),
            True,
            axis.steps % (period // axis.step) == 0,
        )
    _, first, of_step = np.unique(number, return_index=True, return_inverse=True)
    is_whole = np.ones(len(first), dtype=np.bool_)
    is_whole[0] = begins
    is_whole[-1] &= ends
    return Periods(of_step, np.append(first, axis.steps), is_whole)


def days_of_steps(axis: TimeAxis) -> Floats:
    """The local days that each step lasts. A day on which the clocks change is one day too."""
    dates = pd.date_range(axis.start.date() - pd.Timedelta(days=1), axis.end.date() + pd.Timedelta(days=1))
    midnights_ms = from_wall(dates.as_unit("ms").asi8, axis.start.tz)[0]
    edges_ms = 1000 * (axis.start.timestamp() + np.arange(axis.steps + 1) * axis.step.total_seconds())
    return np.diff(np.interp(edges_ms, midnights_ms, np.arange(len(dates))))
