"""What meters bring to an auction if their bidders plan: a demand curve in which stores stand at their water values.

The curve of a step depends on what the stores traded in the steps before, so it is made only when its turn comes.
"""

from typing import NamedTuple

import numpy as np

from ...common.arrays import Flags, Floats, Ints, join_rows, sum_rows, take_rows
from ..batch.tables import DeviceBatch
from ..control.delivery import BatchDelivery
from ..control.following import SetPoints, safe_levels
from .beliefs import Beliefs
from .blocks import Blocks
from .strategy import BUY, SELL
from .water_values import Setting, WaterValues

# A store's range of charging is bid in this many pieces, and so is that of discharging.
PIECES = 4
# A meter bids this share of a price less than it asks, so that it never trades with itself.
OWN_SPREAD = 1e-9


class Pieces(NamedTuple):
    """Stretches of the devices' ranges of power in one step, with what a kWh more is worth behind the meter."""

    meter: Ints
    size_kw: Floats
    value: Floats


class DemandCurves:
    def __init__(
        self, batch: DeviceBatch, planned: BatchDelivery, plans: Flags, sell: Floats, buy: Floats, beliefs: Beliefs
    ) -> None:
        """`plans` marks the meters. `beliefs` has a row for each of those, and the tariff one for every meter."""
        self._batch, self._meters, self._sell, self._buy = batch, np.flatnonzero(plans), np.minimum(sell, buy), buy
        self._export = sell  # it never asks less than the grid pays, even where that is above the import price
        measured, set_points, flows = planned.measured, planned.schedule(), batch.flows
        self._flows = np.flatnonzero(plans[batch.flow_owners.meter] & ~flows.essential & ~batch.coupled)
        self._rows = rows = np.flatnonzero(plans[batch.store_owners.meter] & _can_bid(batch, planned))
        self._meter = meter = batch.store_owners.meter[rows]
        self._rest_kw = measured.meter_kw - sum_rows(measured.store_kw[rows], meter, len(plans))
        self._planned_flow_kw, self._flow_kw = measured.flow_kw[self._flows], measured.flow_kw[self._flows].copy()

        stores, own_kw = batch.stores, measured.store_kw
        others_kw, owner = measured.meter_kw[batch.store_owners.meter] - own_kw, batch.store_owners.meter
        stores = stores._replace(
            charge_kw=np.clip(batch.meters.high_kw[owner] - others_kw, np.maximum(own_kw, 0), stores.charge_kw),
            discharge_kw=np.clip(others_kw - batch.meters.low_kw[owner], np.maximum(-own_kw, 0), stores.discharge_kw),
        )
        floor_kwh, ceiling_kwh = safe_levels(stores, batch.hours, set_points)
        self._stores = take_rows(stores, rows)
        self._setting = Setting(
            sell[meter],
            buy[meter],
            batch.meters.fee_per_kwh[meter],
            others_kw[rows],
            floor_kwh[rows],
            ceiling_kwh[rows],
        )
        self._rung, self._level_kwh = self._setting.rung, measured.level_kwh[rows].copy()
        own_beliefs = take_rows(beliefs, np.searchsorted(self._meters, meter))
        self._values = WaterValues(self._stores, batch.hours, self._setting, own_beliefs)

    def blocks(self, t: int) -> Blocks:
        """With one column. In place of a flow, each names its piece."""
        self._least_kw, of_stores = self._of_stores(t)
        self._is_free, of_flows = self._of_flows(t)
        pieces, meters, count = join_rows([of_stores, of_flows]), self._batch.meters, len(self._rest_kw)
        lowest_kw = self._rest_kw[:, t] + sum_rows(self._least_kw, self._meter, count)
        lowest_kw -= sum_rows(
            self._is_free * (self._planned_flow_kw[:, t] - self._batch.flows.low_kw[self._flows, t]),
            of_flows.meter,
            count,
        )

        # Each meter takes its pieces dearest first, and they fall into the stretches between these powers.
        meter, start_kw = pieces.meter, lowest_kw[pieces.meter] + _ahead_kw(pieces)
        low_kw, high_kw = meters.low_kw[meter, t], meters.high_kw[meter, t]
        edges_kw = np.clip([low_kw, np.zeros_like(low_kw), meters.threshold_kw[meter, t], high_kw], low_kw, high_kw)
        forced_kw, *size_kw = np.diff(np.clip(edges_kw - start_kw, 0, pieces.size_kw), axis=0, prepend=0)
        fee, sell, buy = (
            meters.fee_per_kwh[meter, t] + OWN_SPREAD * np.abs(pieces.value),
            self._sell[meter, t],
            self._buy[meter, t],
        )
        reservation = pieces.value - np.array([0 * fee, fee, fee + meters.peak_per_kwh[meter, t]])
        side = np.broadcast_to([[SELL], [BUY], [BUY]], reservation.shape)
        at_tariff = np.where(side == SELL, reservation > sell, reservation >= buy)
        self._taken_kw = forced_kw + (size_kw * at_tariff).sum(axis=0)

        is_bid, piece = (sell < reservation) & (reservation < buy), np.indices(reservation.shape)[1]
        moves = Blocks(meter[piece], piece, side, np.array(size_kw), reservation)
        own = self._meters
        net_kw = (lowest_kw + sum_rows(self._taken_kw, meter, count))[own]
        tariff = np.where(net_kw > 0, self._buy[own, t], self._export[own, t])
        positions = Blocks(own, np.full(len(own), -1), np.where(net_kw > 0, BUY, SELL), np.abs(net_kw), tariff)
        return join_rows([positions, Blocks(*(column[is_bid] for column in moves))])

    def fill(self, t: int, piece: Ints, more_kw: Floats) -> None:
        """These pieces of the last blocks draw so much more than they would at the tariff."""
        taken_kw = self._taken_kw + sum_rows(more_kw, piece, len(self._taken_kw))
        of_stores, of_flows = np.split(taken_kw, [2 * PIECES * len(self._rows)])
        power_kw = self._least_kw + of_stores.reshape(-1, 2 * PIECES).sum(axis=1)
        self._level_kwh[:, t + 1] = self._level_after(t, power_kw[:, None])[:, 0]
        self._flow_kw[self._is_free, t] = (self._batch.flows.low_kw[self._flows, t] + of_flows)[self._is_free]

    def write(self, set_points: SetPoints) -> Floats:
        """Put in the stores' levels. Returns how far each flow has moved from its plan."""
        set_points.store_level_kwh[self._rows] = self._level_kwh[:, 1:]
        return sum_rows(self._flow_kw - self._planned_flow_kw, self._flows, len(self._batch.flows.essential))

    def _of_stores(self, t: int) -> tuple[Floats, Pieces]:
        """Also returns the least power of each."""
        stores, hours = self._stores, self._batch.hours
        gain, drain = np.maximum(stores.gain[:, [t]], 1e-12), stores.drain[:, None]
        charge_kw, discharge_kw = stores.charge_kw[:, [t]], stores.discharge_kw[:, [t]]
        change_kwh = np.column_stack([self._setting.floor_kwh[:, t], self._setting.ceiling_kwh[:, t]])
        change_kwh -= self._level_after(t, np.zeros_like(gain))
        least_kw, most_kw = np.clip(
            change_kwh / hours / np.where(change_kwh > 0, gain, drain), -discharge_kw, charge_kw
        ).T
        idle_kw = np.clip(0, least_kw, most_kw)
        edges_kw = np.hstack(
            [np.linspace(least_kw, idle_kw, PIECES + 1).T, np.linspace(idle_kw, most_kw, PIECES + 1)[1:].T]
        )
        power_kw = (edges_kw[:, 1:] + edges_kw[:, :-1]) / 2
        stored, charges = self._values.at(t, self._level_after(t, power_kw)), power_kw > 0
        value = np.where(
            charges, stored * gain - stores.charge_per_kwh[:, None], stored * drain + stores.discharge_per_kwh[:, None]
        )
        value -= self._rung[:, [t]] * power_kw / np.maximum(np.where(charges, charge_kw, discharge_kw), 1e-12)
        return least_kw, Pieces(np.repeat(self._meter, 2 * PIECES), np.diff(edges_kw).ravel(), value.ravel())

    def _of_flows(self, t: int) -> tuple[Flags, Pieces]:
        """Also returns those that may move. What is worth more or less than any price keeps to its plan."""
        flows, rows, meter = self._batch.flows, self._flows, self._batch.flow_owners.meter[self._flows]
        value, dearest = flows.cost_per_kwh[rows, t], self._buy[meter, t] + self._batch.meters.fee_per_kwh[meter, t]
        is_free = (self._sell[meter, t] < value) & (value < dearest)
        return is_free, Pieces(meter, is_free * (flows.high_kw[rows, t] - flows.low_kw[rows, t]), value)

    def _level_after(self, t: int, power_kw: Floats) -> Floats:
        stores = self._stores
        idle_kwh = stores.keep * self._level_kwh[:, t] + stores.drift_kwh[:, t]
        rate = np.where(power_kw > 0, stores.gain[:, [t]], stores.drain[:, None])
        return idle_kwh[:, None] + self._batch.hours * rate * power_kw


def _can_bid(batch: DeviceBatch, planned: BatchDelivery) -> Flags:
    """The stores that answer to nothing but their meter's price, at any power. The others keep to their plans."""
    stores, measured = batch.stores, planned.measured
    is_plain = (stores.min_charge_kw == 0) & ~stores.spills_freely
    is_plain &= ~(measured.short_kwh + measured.spill_kwh > 1e-6).any(axis=1)
    is_plain[batch.store_links.row] = False
    return is_plain & ~np.isin(batch.store_owners.meter, batch.meter_of_member[list(batch.responders)])


def _ahead_kw(pieces: Pieces) -> Floats:
    """For each piece, the size of those behind its meter that are worth more."""
    order, ahead_kw = np.lexsort((-pieces.value, pieces.meter)), np.empty_like(pieces.size_kw)
    before_kw, meter = np.cumsum(pieces.size_kw[order]) - pieces.size_kw[order], pieces.meter[order]
    ahead_kw[order] = before_kw - before_kw[np.searchsorted(meter, meter)]
    return ahead_kw
