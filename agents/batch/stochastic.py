"""The same members in several stochastic scenarios as one batch, tied together by a day-ahead position."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...boundary.figures import Position
from ...boundary.meters import CONTRACT, POWER, Meters
from ...common.arrays import Floats, join_rows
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
    """One member with a meter in each scenario, and two flows that show on all of them: buying and selling ahead.

    It also carries each scenario's excess past the peak threshold, from one further meter to another.
    """
    (low_kw, high_kw, buy, sell, excess), steps = position, like.shape[1]
    parts = [
        Flow(-np.maximum(high_kw, 0), -np.maximum(low_kw, 0), buy, free_kw=0.0),
        Flow(np.maximum(-high_kw, 0), np.maximum(-low_kw, 0), sell, free_kw=0.0),
    ]
    links = Links(np.repeat([0, 1], count - 1), np.tile(np.arange(1, count), 2), np.ones((2 * count - 2, steps)))
    meters, meter = count, np.zeros(2, dtype=np.int64)
    if excess is not None:
        # Like a heat pump it supplies on its linked meter, which is where delivery first asks such a flow for relief.
        parts += [Flow(0.0, most_kw, -per_kwh, free_kw=0.0) for most_kw, per_kwh in zip(*excess, strict=True)]
        each = np.arange(count)
        links = join_rows([links, Links(2 + each, 2 * count + each, -np.ones((count, steps)))])
        meters, meter = 3 * count, np.concatenate([meter, count + each])
    nobody = of_members(like, np.zeros(len(like.meter_of_member), dtype=np.bool_))[0]
    zeros, free = np.zeros(meters, dtype=np.int64), np.zeros((meters, steps))
    kind = np.where(np.arange(meters) == 0, POWER, CONTRACT)
    return replace(
        nobody,
        flows=stack_flows(parts, steps, like.hours, np.full(len(parts), like.lost_load_per_kwh)),
        flow_owners=Owners(0 * meter, 0 * meter, meter),
        flow_links=links,
        meters=Meters(free, free, free, free - np.inf, free + np.inf, kind, zeros),
        meter_of_member=zeros[:1],
        by_reference=np.zeros(1, dtype=np.bool_),
    )
