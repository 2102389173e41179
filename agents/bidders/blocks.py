"""What the meters bring to an auction: quantities and reservation prices, from the plans that they made alone."""

from typing import NamedTuple

import numpy as np

from ...boundary.meters import POWER
from ...common.arrays import Floats, Ints, join_rows, sum_rows
from ..batch.tables import DeviceBatch
from ..control.following import Measurements
from .strategy import BUY, SELL


class Blocks(NamedTuple):
    """One row a block, and one column a step. Any part of a block can be traded."""

    meter: Ints
    flow: Ints
    """The flow that moves if the block is traded, or -1 if the grid takes what is left of it."""
    side: Floats
    size_kw: Floats
    reservation: Floats
    """The price at which a trade gains nothing."""


def blocks_of(batch: DeviceBatch, measured: Measurements, sell: Floats, buy: Floats) -> Blocks:
    """`sell` and `buy` are the tariff, by meter."""
    return join_rows([make(batch, measured, sell, buy, side) for make in (_positions, _moves) for side in (BUY, SELL)])


def _positions(batch: DeviceBatch, measured: Measurements, sell: Floats, buy: Floats, side: float) -> Blocks:
    """What a meter would draw or feed in anyway is worth the tariff."""
    meter = np.flatnonzero(batch.meters.kind == POWER)
    size_kw = np.maximum(side * measured.meter_kw[meter], 0)
    tariff = buy if side == BUY else sell
    return Blocks(meter, np.full(len(meter), -1), np.full(len(meter), side), size_kw, tariff[meter])


def _moves(batch: DeviceBatch, measured: Measurements, sell: Floats, buy: Floats, side: float) -> Blocks:
    """Demand and generation that do not pay at the tariff, but would at a better price, are worth their own cost."""
    flows, meters, owner = batch.flows, batch.meters, batch.flow_owners.meter
    flow = np.flatnonzero(~flows.essential & ~batch.coupled & (meters.kind[owner] == POWER))
    meter = owner[flow]
    size_kw = side * ((flows.high_kw if side == BUY else flows.low_kw)[flow] - measured.flow_kw[flow])
    reservation = flows.cost_per_kwh[flow] - (side == BUY) * meters.fee_per_kwh[meter]
    size_kw *= (sell[meter] < reservation) & (reservation < buy[meter]) & (side * measured.meter_kw[meter] > -1e-4)

    most_kw = np.minimum(meters.high_kw, np.where(meters.peak_per_kwh > 0, meters.threshold_kw, np.inf))
    room_kw = np.maximum(side * ((most_kw if side == BUY else meters.low_kw) - measured.meter_kw), 0)
    asked_kw = sum_rows(size_kw, meter, len(room_kw))
    size_kw *= np.divide(room_kw, asked_kw, out=np.ones_like(room_kw), where=asked_kw > room_kw)[meter]
    return Blocks(meter, flow, np.full(len(flow), side), size_kw, reservation)
