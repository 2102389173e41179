"""Reading the meters at the end of a period: energy, own costs and shortfalls. All tables have one column a step."""

from typing import NamedTuple

import numpy as np

from ...agents.control.costs import store_costs
from ...boundary.meters import HEAT, POWER, WEAR
from ...common.arrays import Flags, Floats, Ints, sum_rows
from ...common.team import SOLO, Team
from ...market.settlement.billing import Metered
from ...series.axis import TimeAxis
from ..period import Period
from .inventory import Inventory

# Smaller shortfalls are rounding.
LEAST_SHORTFALL_KWH = 1e-6


class Community(NamedTuple):
    """For the community as a whole."""

    net_kw: Floats
    generation_kw: Floats
    curtailed_kw: Floats
    traded_kw: Floats
    pool_price_per_kwh: Floats
    import_per_kwh: Floats
    export_per_kwh: Floats
    import_limit_kw: Floats
    export_limit_kw: Floats
    grid_cost: Floats
    committed_kw: Floats
    imbalance_kw: Floats


class Clearing(NamedTuple):
    """A plan's duality gap, over its whole horizon."""

    cost: float
    lower_bound: float
    gap: float
    rounds: int
    seconds: float
    turnover: float
    shortfall_penalty: float
    out_of_rounds: bool
    loss: float


class Shortfalls(NamedTuple):
    """One entry for each device, step and kind."""

    step: Ints
    device: Ints
    kind: Ints
    energy_kwh: Floats


SHORTFALL_KINDS = ("unserved", "below_minimum", "above_maximum")


class Metering:
    """What the members of one simulation report for billing."""

    def __init__(self, devices: Inventory, axis: TimeAxis) -> None:
        self._devices = devices
        assessors = (
            (row, devices.devices[device].assessor(axis))
            for row, device in zip(devices.stores, devices.device_of_store, strict=True)
        )
        self.assessors = {int(row): assessor for row, assessor in assessors if assessor is not None}
        """By the row of the store that each watches."""

    def read(self, period: Period) -> Metered:
        """Call this once for each period, in order."""
        batch, devices = period.batch, self._devices
        by_device = device_kw(period, len(devices.names)), self._device_costs(period)
        power_kw, own_cost = (sum_rows(table, devices.member, len(devices.member_names)) for table in by_device)
        inner_price = period.set_points.meter_price[:, : period.window.steps]
        return Metered(
            batch.hours, batch.meters, period.measured.meter_kw, inner_price, batch.meter_of_member, power_kw, own_cost,
            period.contracts, period.charges,
        )  # fmt: skip

    def _device_costs(self, period: Period) -> Floats:
        """What the plan's own model makes of the delivered steps, unless the device has a more exact one."""
        batch, measured, steps, count = (
            period.batch,
            period.measured,
            period.window.steps,
            len(self._devices.names),
        )
        flows, store_device = batch.flows, batch.store_owners.device
        of_flows = (
            batch.hours * flows.cost_per_kwh[:, :steps] * flows.paid_kw(measured.flow_kw) * ~flows.essential[:, None]
        )
        of_flows[batch.customs.flow] = period.set_points.custom_cost[:, :steps]
        cost = sum_rows(of_flows, batch.flow_owners.device, count)
        cost += sum_rows(store_costs(batch.stores, batch.hours, measured), store_device, count)
        links = batch.store_links
        if len(links.row):
            wear = batch.meters.kind[links.meter] == WEAR
            cost[store_device[links.row[wear]]] += (
                batch.hours * batch.meters.fees_per_h(measured.meter_kw)[links.meter[wear]]
            )
        for row, assessor in self.assessors.items():
            cost[store_device[row]] = assessor.cost(period.window, measured.level_kwh[row], measured.store_kw[row])
        return cost


def device_kw(period: Period, devices: int, kind: int = POWER, steps: slice = slice(None)) -> Floats:
    """What each device put on the meters of one kind."""
    batch, measured = period.batch, period.measured
    counts, links = batch.meters.kind == kind, batch.flow_links
    total_kw = np.zeros((devices, measured.flow_kw[:, steps].shape[1]))
    for owners, power_kw in ((batch.store_owners, measured.store_kw), (batch.flow_owners, measured.flow_kw)):
        if (counted := counts[owners.meter, None]).any():
            counted_kw = np.ascontiguousarray(power_kw[:, steps]) if counted.all() else power_kw[:, steps] * counted
            total_kw += sum_rows(counted_kw, owners.device, devices)
    if kind == HEAT and len(links.row):
        heat_kw = (links.ratio[:, : period.window.steps] * measured.flow_kw[links.row])[:, steps]
        total_kw += sum_rows(heat_kw, batch.flow_owners.device[links.row], devices)
    return total_kw


def missed_kwh(period: Period) -> tuple[Floats, Floats, Floats]:
    """What was cut of each essential flow, and how far each store was below and above its bounds (negative within)."""
    batch, measured, steps = period.batch, period.measured, period.window.steps
    stores, flows, level_kwh = batch.stores, batch.flows, measured.level_kwh[:, 1:]
    cut_kwh = batch.hours * np.abs(flows.paid_kw(measured.flow_kw)) * flows.essential[:, None]
    return cut_kwh, stores.low_kwh[:, :steps] - level_kwh, level_kwh - stores.high_kwh[:, :steps]


def shortfalls(period: Period) -> Shortfalls:
    batch, measured = period.batch, period.measured
    cut_kwh, below_kwh, above_kwh = missed_kwh(period)
    found = []
    for kind, device, energy_kwh in (
        (0, batch.flow_owners.device, cut_kwh),
        (0, batch.store_owners.device, measured.short_kwh),
        (1, batch.store_owners.device, below_kwh),
        (2, batch.store_owners.device, above_kwh),
    ):
        rows, columns = np.nonzero(energy_kwh > LEAST_SHORTFALL_KWH)
        found.append((period.window.start + columns, device[rows], np.full(len(rows), kind), energy_kwh[rows, columns]))
    return Shortfalls(*(np.concatenate(column) for column in zip(*found, strict=True)))


def community(period: Period, power_kw: Floats, generates: Flags, shared_kw: Floats) -> Community:
    batch, measured, steps = period.batch, period.measured, period.window.steps
    physical, billed, meter_kw = period.physical, period.billed, measured.meter_kw[batch.meters.kind == POWER]
    pooled = billed is physical
    curtailable = generates[batch.flow_owners.device] & ~batch.coupled & (batch.flows.high_kw == 0).all(axis=1)
    add_up = physical.team.sum
    return Community(
        net_kw=add_up(meter_kw.sum(axis=0)),
        generation_kw=add_up(np.maximum(-power_kw[generates], 0).sum(axis=0)),
        curtailed_kw=add_up((measured.flow_kw - batch.flows.low_kw[:, :steps])[curtailable].sum(axis=0)),
        traded_kw=add_up(shared_kw.sum(axis=0)),
        pool_price_per_kwh=period.plan.bus_price[0, :steps] if pooled else np.full(steps, np.nan),
        import_per_kwh=physical.prices.buy[0, :steps],
        export_per_kwh=physical.prices.sell[0, :steps],
        import_limit_kw=physical.high_kw[0, :steps],
        export_limit_kw=-physical.low_kw[0, :steps],
        grid_cost=period.grid_cost.sum(axis=0),
        committed_kw=np.full(steps, np.nan) if period.position is None else period.position.committed_kw.sum(axis=0),
        imbalance_kw=np.full(steps, np.nan) if period.position is None else period.imbalance_kw.sum(axis=0),
    )


def clearing(period: Period, apart: Team = SOLO) -> Clearing:
    """`apart` is the team, where each of its processes has made a plan of its own."""
    plan = period.plan
    cost, turnover, penalty, bound = apart.sum(np.sum([*plan.score, plan.lower_bound], axis=1)).tolist()
    gap = float(np.maximum(cost - bound, 0)) / turnover
    loss = np.nan if plan.loss is None else float(plan.loss.sum())
    return Clearing(cost, bound, gap, plan.rounds, period.seconds, turnover, penalty, plan.out_of_rounds, loss)
