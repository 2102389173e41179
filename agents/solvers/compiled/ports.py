"""Ports: the parts that no meter can settle by itself within a step. Each of their meters keeps a copy.

Ports are numbered stores first, then plant, then appliances. Copy `p` is that of port `p` on its own meter, and the
copies on further meters follow.
"""

import numpy as np

from ....common.arrays import Flags, Floats, Ints, group_by, sum_rows
from ....common.jit import lean_kernel
from ...batch.tables import DeviceBatch


class Ports:
    def __init__(self, batch: DeviceBatch) -> None:
        stores = len(batch.stores.keep)
        self.plant_rows = np.setdiff1d(np.flatnonzero(batch.coupled), batch.task_rows)
        self.flow_rows = np.concatenate([self.plant_rows, batch.task_rows])
        self.count = stores + len(self.flow_rows)
        self.stores, self.plant = slice(0, stores), slice(stores, stores + len(self.plant_rows))
        self.tasks, self.flows = slice(self.plant.stop, self.count), slice(stores, self.count)
        self.task_of_run = np.searchsorted(batch.task_rows, batch.runs.flow)

        store_links, flow_links = batch.store_links, batch.flow_links
        self.linked = np.concatenate([store_links.row, stores + np.searchsorted(self.plant_rows, flow_links.row)])
        self.ratio = np.concatenate([store_links.ratio, flow_links.ratio])
        own_meter = (batch.store_owners.meter, batch.flow_owners.meter[self.flow_rows])
        self.copies = group_by(np.concatenate([*own_meter, store_links.meter, flow_links.meter]), batch.shape[0])

        flow_span_kw = batch.flows.high_kw[self.flow_rows] - batch.flows.low_kw[self.flow_rows]
        span_kw = np.concatenate([batch.stores.charge_kw + batch.stores.discharge_kw, flow_span_kw])
        self.span_kw = np.concatenate([span_kw, np.abs(self.ratio) * span_kw[self.linked]])
        """How far each copy can move in each step."""

    def show_on_links(self, power_kw: Floats) -> None:
        """Given the ports' power in the first rows, fill in what the further meters see."""
        if len(self.linked):
            np.multiply(self.ratio, power_kw[self.linked], out=power_kw[self.count :])

    def prices(self, meter_price: Floats) -> Floats:
        """What a kWh of each port costs over all its meters."""
        price = meter_price[self.copies.of]
        if len(self.linked):
            return price[: self.count] + sum_rows(self.ratio * price[self.count :], self.linked, self.count)
        return price


@lean_kernel
def aim(
    meter: Ints, prices: Floats, copy_kw: Floats, inv_rho: Floats, active: Flags, target_kw: Floats,
    first: int, last: int,
) -> None:  # fmt: skip
    """Where each copy's price and power draw its port."""
    for row in range(first, last):
        if active[row]:
            price = prices[meter[row]]
            for t in range(len(price)):
                target_kw[row, t] = copy_kw[row, t] - inv_rho[row, t] * price[t]


@lean_kernel
def merge_pulls(linked: Ints, ratio: Floats, inv_rho: Floats, active: Flags, target_kw: Floats, merged: Floats) -> None:
    """Fold the pulls of a port's further copies into its own target, and their 1/rho into `merged`."""
    ports = len(merged)
    for port in range(ports):  # Numba takes seconds to compile the assignment of a slice
        for t in range(merged.shape[1]):
            merged[port, t] = inv_rho[port, t]
    for link in range(len(linked)):
        port = linked[link]
        for t in range(ratio.shape[1] if active[port] else 0):
            own, other = merged[port, t], inv_rho[ports + link, t]
            if own > 0 and other > 0:
                merged[port, t] = own * other / (other + ratio[link, t] ** 2 * own)
                pull = target_kw[port, t] / own + ratio[link, t] * target_kw[ports + link, t] / other
                target_kw[port, t] = merged[port, t] * pull
