"""Batteries that may not export, or may not charge from the grid. Both depend on what else is behind the meter."""

from dataclasses import replace

import numpy as np

from ...common.arrays import Flags, Floats, sum_rows
from .tables import DeviceBatch


def with_grid_rules(batch: DeviceBatch) -> DeviceBatch:
    """Each rule limits the battery by the fixed load and the generation, and the meter by what all else could do."""
    stores, flows, meters, meter = batch.stores, batch.flows, batch.meters, batch.store_owners.meter
    if stores.may_export.all() and stores.may_charge_from_grid.all():
        return batch
    # An appliance has no power until a plan has chosen its start.
    has_runs = np.isin(np.arange(batch.shape[0]), batch.flow_owners.meter[batch.runs.flow])[:, None]
    served_kw = np.where(flows.essential[:, None], flows.free_kw, flows.low_kw)
    surplus_kw = np.maximum(-batch.meter_kw(0 * stores.charge_kw, served_kw), 0)
    keeps, is_solar = ~stores.may_export, ~stores.may_charge_from_grid

    others_low_kw = batch.meter_kw(-stores.discharge_kw * ~keeps[:, None], served_kw)
    low_kw = np.where(_has(batch, keeps), np.maximum(meters.low_kw, np.minimum(others_low_kw, 0)), meters.low_kw)
    generating = (flows.high_kw == 0) & (flows.cost_per_kwh == 0)
    demand_kw = batch.meter_kw(stores.charge_kw * ~keeps[:, None], np.where(generating, flows.low_kw, flows.high_kw))
    discharge_kw = _cut(batch, stores.discharge_kw, keeps & ~has_runs[meter, 0], np.maximum(demand_kw, 0))

    others_high_kw = np.maximum(batch.meter_kw(stores.charge_kw * ~is_solar[:, None], flows.high_kw), 0)
    high_kw = np.where(_has(batch, is_solar) & ~has_runs, np.minimum(meters.high_kw, others_high_kw), meters.high_kw)
    charge_kw = _cut(batch, stores.charge_kw, is_solar, surplus_kw)
    return replace(
        batch,
        stores=stores._replace(charge_kw=charge_kw, discharge_kw=discharge_kw),
        meters=meters._replace(low_kw=low_kw, high_kw=high_kw),
    )


def _has(batch: DeviceBatch, stores: Flags) -> Flags:
    return np.isin(np.arange(batch.shape[0]), batch.store_owners.meter[stores])[:, None]


def _cut(batch: DeviceBatch, power_kw: Floats, stores: Flags, most_kw: Floats) -> Floats:
    """The powers, with those of these stores cut alike so that behind each meter they add up to at most `most_kw`."""
    meter = batch.store_owners.meter
    total_kw = sum_rows(power_kw * stores[:, None], meter, batch.shape[0])
    share = np.divide(most_kw, total_kw, out=np.ones_like(total_kw), where=total_kw > most_kw)
    return np.where(stores[:, None], share[meter] * power_kw, power_kw)
