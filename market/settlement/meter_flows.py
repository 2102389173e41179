"""A finished run's flows, parted into what stays behind a meter and what reaches the pool."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...common.arrays import Flags, Floats, spread, sum_rows
from ..mechanisms import MECHANISMS
from .finished_run import FinishedRun
from .line_ups import in_pool_by_step
from .players import hosts


class MeterFlows(NamedTuple):
    """By member and step. Positive draws."""

    inner_kw: Floats
    """From or to others behind the same meter."""
    outer_kw: Floats
    """Its part of its meter's flow, which falls on those who flow the same way, in proportion to their power."""
    in_pool: Flags
    columns: dict[str, Floats]


def meter_flows(run: FinishedRun, *columns: str) -> Iterator[MeterFlows]:
    """A stretch of the run at a time, with further columns as `Run.steps` names them."""
    host, first = hosts(run.members), 0
    sharing = np.flatnonzero(np.bincount(host)[host] > 1)
    meters, meter = np.unique(host[sharing], return_inverse=True)
    in_pool = in_pool_by_step(run.tables, run.members) & MECHANISMS[run.tables.summary["mechanism"]].pooled
    for stretch in run.steps("power_kw", *columns):
        power_kw = stretch["power_kw"]
        outer_kw, steps = power_kw.copy(), power_kw.shape[1]
        meter_kw = sum_rows(power_kw[sharing], meter, len(meters))
        outer_kw[sharing] = spread(meter_kw, np.maximum(np.sign(meter_kw)[meter] * power_kw[sharing], 0), meter)
        yield MeterFlows(power_kw - outer_kw, outer_kw, in_pool[:, first : first + steps], stretch)
        first += steps
