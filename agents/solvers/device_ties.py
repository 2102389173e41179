"""How far the prices behind the meters can shift before any device would do otherwise."""

import numpy as np

from ...boundary.meters import POWER
from ...boundary.price_ties import AT_BOUND, CONSTANT, Shifts, Ties, narrowed, tie
from ...common.arrays import Flags, Floats, Ints, join_rows
from ...common.cores import over_rows
from ..batch.stores import Trajectory
from ..batch.tables import DeviceBatch, PrimalIterate
from .compiled import store_values


class DeviceTies:
    """The prices are numbered by meter and step, and after them come the values of stored energy by store and step."""

    def __init__(self, batch: DeviceBatch, iterate: PrimalIterate, trajectory: Trajectory) -> None:
        self._batch, self._iterate, self._trajectory = batch, iterate, trajectory
        meters, steps = batch.shape
        numbers = np.arange((meters + len(batch.stores.keep)) * steps).reshape(-1, steps)
        self._held = self._held_prices()
        self._ties = join_rows([self._of_flows(numbers[:meters]), *self._of_stores(numbers[:meters], numbers[meters:])])

    def narrow(self, shifts: Shifts, tolerance: float) -> Shifts:
        free, size = np.full(self._batch.stores.low_kwh.size, np.inf), self._held.size
        low, high = (np.where(self._held, 0.0, side).ravel() for side in shifts)
        found = narrowed(self._ties, Shifts(np.append(low, -free), np.append(high, free)), tolerance)
        return Shifts(*(side[:size].reshape(self._held.shape) for side in found))

    def _held_prices(self) -> Flags:
        """Parts that tie more than two prices together, and stores that waste or spill, keep the prices as they are."""
        batch, flows = self._batch, self._batch.flows
        held = np.repeat((batch.meters.kind != POWER)[:, None], batch.shape[1], axis=1)
        np.logical_or.at(held, batch.flow_owners.meter[batch.coupled], (flows.low_kw < flows.high_kw)[batch.coupled])
        held[batch.store_owners.meter[batch.store_links.row]] = True
        held[batch.store_owners.meter[self._trajectory.wasted_kwh.sum(axis=1) > AT_BOUND]] = True
        held[batch.store_owners.meter[batch.stores.spills_freely]] = True
        return held

    def _of_flows(self, of_meter: Ints) -> Ties:
        flows, meter, power_kw = self._batch.flows, self._batch.flow_owners.meter, self._iterate.flow_kw
        marginal, simple = self._iterate.meter_price[meter] - flows.cost_per_kwh, ~self._batch.coupled[:, None]
        can_rise, can_fall = power_kw < flows.high_kw - AT_BOUND, power_kw > flows.low_kw + AT_BOUND
        return tie(of_meter[meter], CONSTANT, 1.0, (simple & can_rise, marginal), (simple & can_fall, marginal))

    def _of_stores(self, of_meter: Ints, of_store: Ints) -> list[Ties]:
        stores, meter, power_kw = self._batch.stores, self._batch.store_owners.meter, self._iterate.store_kw
        price, value = self._iterate.meter_price[meter], np.zeros_like(power_kw)
        over_rows(store_values.values_at, *price.shape, stores, self._batch.hours, price, value)
        charge_kw, discharge_kw, drain = np.maximum(power_kw, 0), np.maximum(-power_kw, 0), stores.drain[:, None]
        charging = price + stores.charge_per_kwh[:, None] - stores.gain * value
        sparing = price - stores.discharge_per_kwh[:, None] - drain * value
        level_kwh, short_kwh, *_ = self._trajectory
        holding = value - stores.keep[:, None] * np.pad(value[:, 1:], ((0, 0), (0, 1)))
        serving = value - stores.shortfall_per_kwh[:, None]
        return [
            tie(
                of_meter[meter], of_store, stores.gain, (charge_kw < stores.charge_kw - AT_BOUND, charging),
                (charge_kw > stores.floor_kw + AT_BOUND, charging),
            ),
            tie(
                of_meter[meter], of_store, drain, (discharge_kw > AT_BOUND, sparing),
                (discharge_kw < stores.discharge_kw - AT_BOUND, sparing),
            ),
            tie(
                of_store, np.pad(of_store[:, 1:], ((0, 0), (0, 1)), constant_values=CONSTANT), stores.keep[:, None],
                (level_kwh < stores.high_kwh - AT_BOUND, holding + self._level_slope(level_kwh + AT_BOUND)),
                (level_kwh > stores.low_kwh + AT_BOUND, holding + self._level_slope(level_kwh - AT_BOUND)),
            ),
            tie(
                of_store, CONSTANT, 1.0, (short_kwh > AT_BOUND, serving),
                (short_kwh < stores.most_short_kwh - AT_BOUND, serving),
            ),
        ]  # fmt: skip

    def _level_slope(self, level_kwh: Floats) -> Floats:
        """The marginal cost of being at these levels."""
        stores = self._batch.stores
        beyond = stores.hinge_per_kwh * (level_kwh[:, None] - stores.hinge_kwh) > 0
        slope = (stores.hinge_per_kwh * beyond).sum(axis=1)
        slope[:, -1] -= stores.end_per_kwh * (level_kwh[:, -1] < stores.end_kwh)
        return slope
