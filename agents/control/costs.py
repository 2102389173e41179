"""What a schedule costs the members themselves."""

import numpy as np

from ...boundary.figures import Costs
from ...boundary.meters import Meters
from ...common.arrays import Flags, Floats, sum_rows
from ...common.jit import lean_kernel
from ..batch.flows import Flows
from ..batch.stores import NEGLIGIBLE_KWH, Stores, Trajectory
from ..batch.tables import DeviceBatch, PrimalIterate
from .following import Measurements


def appraise(batch: DeviceBatch, measured: Measurements, custom_cost: Floats) -> Costs:
    meters = batch.shape[0]
    fees = np.empty(meters)
    _sum_fees(batch.meters, batch.hours, measured.meter_kw, fees)
    penalty, of_flows = np.zeros(len(batch.stores.keep)), np.zeros((len(measured.flow_kw), 3))
    _add_penalties(batch.stores, measured, penalty)
    _appraise_flows(batch.flows, batch.hours, measured.flow_kw, of_flows)
    of_stores = np.column_stack([store_costs(batch.stores, batch.hours, measured).sum(axis=1)] * 2 + [penalty])
    of_flows[batch.customs.flow, :2] += np.column_stack([custom_cost.sum(axis=1), np.abs(custom_cost).sum(axis=1)])
    total = sum_rows(of_stores, batch.store_owners.meter, meters) + sum_rows(of_flows, batch.flow_owners.meter, meters)
    return Costs(fees + total[:, 0], fees + total[:, 1], total[:, 2].copy())


def as_if_delivered(batch: DeviceBatch, iterate: PrimalIterate, trajectory: Trajectory) -> tuple[Measurements, Floats]:
    """A primal iterate as if it could be delivered just so, and by meter the wear of the energy that it wastes."""
    stores = batch.stores
    level_kwh = np.column_stack([stores.start_kwh, trajectory.level_kwh])
    meter_kw = batch.meter_kw(iterate.store_kw, iterate.flow_kw)
    spill_kwh, waste_cost = trajectory.wasted_kwh, np.zeros(len(meter_kw))
    if trajectory.wasted_kwh.any():
        loss = stores.drain[:, None] - stores.gain
        wear = (stores.charge_per_kwh + stores.discharge_per_kwh)[:, None] / np.maximum(loss, 1e-9)
        room_kwh = batch.hours * loss * _spare_cycling_kw(stores, iterate.store_kw)
        room_kwh *= wear <= stores.shortfall_per_kwh[:, None]
        # Energy can be wasted ahead of time. What is beyond all the room so far has to be spilled.
        beyond_kwh = np.maximum.accumulate(np.cumsum(trajectory.wasted_kwh - room_kwh, axis=1).clip(min=0), axis=1)
        spill_kwh = np.diff(beyond_kwh, axis=1, prepend=0.0)
        spill_kwh[spill_kwh < NEGLIGIBLE_KWH] = 0.0
        waste_cost = sum_rows(
            (wear * (trajectory.wasted_kwh - spill_kwh)).sum(axis=1), batch.store_owners.meter, len(meter_kw)
        )
    return Measurements(
        iterate.store_kw, level_kwh, trajectory.short_kwh, spill_kwh, iterate.flow_kw, meter_kw
    ), waste_cost


def has_unserved(batch: DeviceBatch, measured: Measurements) -> Flags:
    """By meter: whether any demand is cut. A store that ends a plan low, or spills, is no such thing."""
    flows, short = batch.flows, np.zeros(batch.shape[0], dtype=np.bool_)
    cut_kwh = batch.hours * np.abs(flows.paid_kw(measured.flow_kw).sum(axis=1))
    short[batch.flow_owners.meter[flows.essential & (cut_kwh > NEGLIGIBLE_KWH)]] = True
    short[batch.store_owners.meter[measured.short_kwh.any(axis=1)]] = True
    return short


def _spare_cycling_kw(stores: Stores, power_kw: Floats) -> Floats:
    """How much more each store could both charge and discharge, if the two shared a step's time."""
    charge_kw, discharge_kw = stores.charge_kw, stores.discharge_kw
    spare = charge_kw * discharge_kw - np.where(power_kw > 0, discharge_kw, -charge_kw) * power_kw
    return np.maximum(spare, 0) / np.maximum(charge_kw + discharge_kw, 1e-300)


@lean_kernel
def _sum_fees(meters: Meters, hours: float, meter_kw: Floats, fees: Floats) -> None:
    """`Meters.fees_per_h` over all steps, without its tables in between."""
    for meter in range(len(fees)):
        per_h = 0.0
        for t in range(meter_kw.shape[1]):
            drawn_kw = max(meter_kw[meter, t], 0.0)
            above_kw = max(meter_kw[meter, t] - meters.threshold_kw[meter, t], 0.0)
            per_h += meters.fee_per_kwh[meter, t] * drawn_kw + meters.peak_per_kwh[meter, t] * above_kw
        fees[meter] = hours * per_h


def store_costs(stores: Stores, hours: float, measured: Measurements) -> Floats:
    """By store and step: the costs of charging, of discharging and of the level."""
    cost = np.empty(measured.store_kw.shape)
    _cost_stores(stores, hours, measured, cost)
    return cost


@lean_kernel
def _cost_stores(stores: Stores, hours: float, measured: Measurements, cost: Floats) -> None:
    for k in range(len(cost)):
        for t in range(cost.shape[1]):
            power_kw = measured.store_kw[k, t]
            cost[k, t] = hours * power_kw * (stores.charge_per_kwh[k] if power_kw > 0 else -stores.discharge_per_kwh[k])
        for hinge in range(stores.hinge_kwh.shape[1]):
            for t in range(cost.shape[1]):
                above_kwh = measured.level_kwh[k, t + 1] - stores.hinge_kwh[k, hinge, t]
                cost[k, t] += max(stores.hinge_per_kwh[k, hinge, t] * above_kwh, 0.0)


@lean_kernel
def _add_penalties(stores: Stores, measured: Measurements, penalty: Floats) -> None:
    for k in range(len(penalty)):
        for t in range(measured.short_kwh.shape[1]):
            penalty[k] += stores.shortfall_per_kwh[k] * (measured.short_kwh[k, t] + measured.spill_kwh[k, t])
        missing_kwh = stores.end_kwh[k] - measured.level_kwh[k, -1]
        if missing_kwh > NEGLIGIBLE_KWH:
            penalty[k] += stores.end_per_kwh[k] * missing_kwh


@lean_kernel
def _appraise_flows(flows: Flows, hours: float, power_kw: Floats, figures: Floats) -> None:
    """The columns of `Costs`, by flow."""
    for j in range(len(power_kw)):
        cost, size, before_kw = 0.0, 0.0, flows.previous_kw[j]
        for t in range(power_kw.shape[1]):
            amount = hours * flows.cost_per_kwh[j, t] * (flows.free_kw[j, t] - power_kw[j, t])
            cost, size = cost + amount, size + abs(amount)
            hasty_kw = abs(power_kw[j, t] - before_kw) - flows.ramp_kw[j]
            if hasty_kw > NEGLIGIBLE_KWH:
                figures[j, 2] += flows.stop_per_kw[j] * hasty_kw
            before_kw = power_kw[j, t]
        if not flows.essential[j]:
            figures[j, 0], figures[j, 1] = cost, size
        elif cost > NEGLIGIBLE_KWH * abs(flows.cost_per_kwh[j, 0]):
            figures[j, 2] += cost
