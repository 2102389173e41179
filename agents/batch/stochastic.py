"""The same members in several stochastic scenarios as one batch, tied together by a day-ahead position."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...boundary.figures import Position
from ...boundary.meters import CONTRACT, POWER, Meters
from ...common.arrays import Floats
from ..parts import Flow
from .flows import stack_flows
from .joining import joined
from .subsets import of_members
from .tables import DeviceBatch, Links, Owners
from .weighting import with_costs_scaled


def stacked(batches: Sequence[DeviceBatch], weights: Floats, position: Position) -> DeviceBatch:
    weighted = [with_costs_scaled(batch, weight) for batch, weight in zip(batches, weights, strict=True)]
    return joined([*weighted, _buyer(batches[0], len(batches), position)])


def _buyer(like: DeviceBatch, count: int, position: Position) -> DeviceBatch:
    """One member with a meter in each scenario, and two flows that show on all of them: buying and selling ahead."""
    (low_kw, high_kw, buy, sell), steps = position, like.shape[1]
    parts = [
        Flow(-np.maximum(high_kw, 0), -np.maximum(low_kw, 0), buy, free_kw=0.0),
        Flow(np.maximum(-high_kw, 0), np.maximum(-low_kw, 0), sell, free_kw=0.0),
    ]
    nobody = of_members(like, np.zeros(len(like.meter_of_member), dtype=np.bool_))[0]
    zeros, free, no_limit = np.zeros(count, dtype=np.int64), np.zeros((count, steps)), np.full((count, steps), np.inf)
    return replace(
        nobody,
        flows=stack_flows(parts, steps, like.hours, np.full(2, like.lost_load_per_kwh)),
        flow_owners=Owners(*np.zeros((3, 2), dtype=np.int64)),
        flow_links=Links(
            np.repeat([0, 1], count - 1), np.tile(np.arange(1, count), 2), np.ones((2 * count - 2, steps))
        ),
        meters=Meters(free, free, free, -no_limit, no_limit, np.where(np.arange(count) == 0, POWER, CONTRACT), zeros),
        meter_of_member=zeros[:1],
        by_reference=np.zeros(1, dtype=np.bool_),
    )
