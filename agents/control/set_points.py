"""Set-points from the members' primal iterate, or from their simple rules."""

from dataclasses import replace

import numpy as np

from ...boundary.meters import WEAR
from ...common.arrays import Flags, Floats, Ints, take_rows
from ..batch.stores import Trajectory
from ..batch.tables import DeviceBatch, PrimalIterate
from ..external.device import program_rows
from .following import SetPoints

# Simple rules know no price. One just above zero makes them turn plant down before they throw energy away.
RULE_PRICE = 1e-9
# A smaller cut in a member's own answer is the solver's rounding.
LEAST_CUT_KW = 1e-3
# A clearing leaves prices this far apart that are really the export price. Delivery must not rank roofs by that.
SAME_PRICE_SHARE = 0.02


def planned_set_points(
    batch: DeviceBatch, iterate: PrimalIterate, trajectory: Trajectory, run_start: Ints, lowest_price: Floats
) -> SetPoints:
    """`lowest_price` is the least that a kWh earns at each meter while no limit binds."""
    flows, meter = batch.flows, batch.flow_owners.meter
    span_kw = flows.high_kw - flows.low_kw
    worth_taking = (flows.cost_per_kwh > iterate.meter_price[meter]).astype(np.float64)
    share = np.divide(iterate.flow_kw - flows.low_kw, span_kw, out=worth_taking, where=span_kw > 0).clip(0, 1)
    first_share = share * ((flows.cost_per_kwh > lowest_price[meter]) | batch.coupled[:, None])
    first_share[flows.essential] = flows.cost_per_kwh[flows.essential] > 0
    share[batch.task_rows] = 1.0
    custom_kw = iterate.flow_kw[batch.customs.flow]
    share[batch.customs.flow] = first_share[batch.customs.flow] = custom_kw >= 0
    slices = batch.meters.kind[batch.store_owners.meter] == WEAR
    is_lowest = (
        np.abs(iterate.meter_price - lowest_price)
        <= SAME_PRICE_SHARE * np.abs(lowest_price) + 1e-5 * batch.lost_load_per_kwh
    )
    price = np.where(is_lowest, lowest_price, iterate.meter_price)
    return SetPoints(
        trajectory.level_kwh, trajectory.short_kwh, trajectory.left_kwh, slices, share, first_share,
        iterate.meter_price.copy(), price, run_start, custom_kw, iterate.custom_cost.copy(),
        iterate.custom_state.copy(),
    )  # fmt: skip


def as_answered(batch: DeviceBatch, set_points: SetPoints, meters: Flags) -> None:
    """Behind these meters, flows keep to the plan even where no limit calls for a cut. Their members asked for it."""
    rows = meters[batch.flow_owners.meter] & ~batch.coupled
    span_kw = batch.flows.high_kw[rows] - batch.flows.low_kw[rows]
    share, first_share = set_points.flow_share[rows], set_points.flow_first_share[rows]
    set_points.flow_first_share[rows] = np.where(
        np.abs(share - first_share) * span_kw > LEAST_CUT_KW, share, first_share
    )


def rule_set_points(batch: DeviceBatch, price_level: float) -> SetPoints:
    """Every demand is served and all generation is taken, whatever the price."""
    stores, steps = batch.stores, batch.shape[1]
    share = np.repeat(batch.flows.rule_share[:, None], steps, axis=1)
    level_kwh = np.clip(stores.rule_kwh, stores.low_kwh, stores.high_kwh)
    customs = np.zeros((3, len(batch.customs.flow), steps))
    if len(batch.customs.flow):
        _answer_a_flat_price(batch, price_level, customs)
        share[batch.customs.flow] = customs[0] >= 0
    by_rule, price = np.ones(len(level_kwh), dtype=np.bool_), np.full(batch.shape, RULE_PRICE * price_level)
    return SetPoints(
        level_kwh, np.zeros_like(level_kwh), np.zeros_like(level_kwh), by_rule, share, share.copy(), price,
        price.copy(), batch.runs.earliest.copy(), *customs,
    )  # fmt: skip


def _answer_a_flat_price(batch: DeviceBatch, price: float, customs: Floats) -> None:
    """Fill in the power, cost and state of the parts with a model of their own."""
    programs = program_rows(batch)
    for row in programs:
        customs[:, row] = batch.customs.part[row].at_flat_price(price, batch.shape[1])
    if len(others := np.setdiff1d(np.arange(customs.shape[1]), programs)):
        from ..solvers.reference.device_model import at_flat_price  # cvxpy takes a second to import

        customs[:, others] = at_flat_price(replace(batch, customs=take_rows(batch.customs, others)), price)
