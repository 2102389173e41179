"""The stores of many members side by side, in discrete time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...common.arrays import Flags, Floats, Ints, indices, stack
from ...common.cores import over_rows
from ...common.jit import kernel
from ..parts import Store

# When the grid cannot serve everything, loads come first, then trips and hot water, then the levels at the end.
SHORTFALL_SHARE_OF_LOST_LOAD = 0.5
END_SHARE_OF_LOST_LOAD = 0.25
NEGLIGIBLE_KWH = 1e-8
# What a store's simple controller does: hold a level, or keep its meter or its community at zero.
HOLD, METER, COMMUNITY = 0, 1, 2
_GOLDEN_RATIO = 0.618034  # its multiples spread evenly between whole numbers


class Stores(NamedTuple):
    """One row a store, and one column a step where the value may change.

    level[t] = keep * level[t-1] + hours * (gain[t] * charge[t] - drain * discharge[t]) + drift[t]
    """

    start_kwh: Floats
    keep: Floats
    gain: Floats
    drain: Floats
    drift_kwh: Floats
    demand_kwh: Floats
    """The part of the drift that is a service, and so can go unserved."""
    low_kwh: Floats
    high_kwh: Floats
    charge_kw: Floats
    discharge_kw: Floats
    min_charge_kw: Floats
    floor_kw: Floats
    """The least that it must charge at, once it has been decided in which steps it charges."""
    hinge_kwh: Floats
    hinge_per_kwh: Floats
    """By store, hinge and step. A level costs `max(hinge_per_kwh * (level - hinge_kwh), 0)` for each hinge."""
    charge_per_kwh: Floats
    discharge_per_kwh: Floats
    end_kwh: Floats
    end_per_kwh: Floats
    """The penalty for ending a plan below `end_kwh`."""
    later_kwh: Floats
    """The demand that it is known to have after the plan."""
    most_short_kwh: Floats
    most_spill_kwh: Floats
    shortfall_per_kwh: Floats
    """A plan may make up or drop energy at this penalty, just enough that doing nothing is always allowed."""
    spills_freely: Flags
    """Whether dropping energy is free, because its inflow is only an offer."""
    may_export: Flags
    may_charge_from_grid: Flags
    rule_kwh: Floats
    rule: Ints
    state_per_kwh: Floats
    lot: Floats
    """From 0 to 1. It decides between chargers with a least power that are otherwise alike."""


def stack_stores(
    parts: Sequence[Store], steps: int, hours: float, lost_load_per_kwh: float, priority: Floats
) -> Stores:
    """Integrate each store's equation over a step exactly, so that losses do not depend on the step's length."""

    def each(field: str) -> Floats:
        return np.array([getattr(part, field) for part in parts], dtype=np.float64)

    def by_step(field: str) -> Floats:
        return stack([getattr(part, field) for part in parts], steps)

    decay = each("loss_per_h") * hours
    surviving = np.divide(-np.expm1(-decay), decay, out=np.ones_like(decay), where=decay > 0)
    demand_kwh = by_step("demand_kw") * (hours * surviving[:, None])
    hinges = np.zeros((2, len(parts), max((len(part.level_costs) for part in parts), default=0), steps))
    for k, part in enumerate(parts):
        for hinge, (level_kwh, per_kwh_h) in enumerate(part.level_costs):
            hinges[0, k, hinge], hinges[1, k, hinge] = level_kwh, hours * per_kwh_h
    rules = {"meter": METER, "community": COMMUNITY}
    inflow_kwh, spills_freely = by_step("inflow_kw") * (hours * surviving[:, None]), each("spills_freely") > 0
    return Stores(
        start_kwh=each("initial_kwh"),
        keep=np.exp(-np.minimum(decay, 20.0)),  # never quite 0: the solver divides by it
        gain=by_step("charge_efficiency") * surviving[:, None],
        drain=surviving / each("discharge_efficiency"),
        drift_kwh=inflow_kwh - demand_kwh,
        demand_kwh=demand_kwh,
        low_kwh=by_step("low_kwh"),
        high_kwh=by_step("high_kwh"),
        charge_kw=by_step("charge_kw"),
        discharge_kw=by_step("discharge_kw"),
        min_charge_kw=each("min_charge_kw"),
        floor_kw=np.zeros((len(parts), steps)),
        hinge_kwh=hinges[0],
        hinge_per_kwh=hinges[1],
        charge_per_kwh=each("charge_cost_per_kwh"),
        discharge_per_kwh=each("discharge_cost_per_kwh"),
        end_kwh=np.array([part.initial_kwh if part.end_kwh is None else part.end_kwh for part in parts], dtype=float),
        end_per_kwh=np.full(len(parts), END_SHARE_OF_LOST_LOAD * lost_load_per_kwh),
        later_kwh=each("later_kwh"),
        most_short_kwh=np.zeros((len(parts), steps)),
        most_spill_kwh=np.maximum(inflow_kwh, 0) * spills_freely[:, None],
        shortfall_per_kwh=SHORTFALL_SHARE_OF_LOST_LOAD * lost_load_per_kwh * priority,
        spills_freely=spills_freely,
        may_export=each("may_export") > 0,
        may_charge_from_grid=each("may_charge_from_grid") > 0,
        rule_kwh=stack([0.0 if part.rule_kwh is None else part.rule_kwh for part in parts], steps),
        rule=indices(rules[part.rule_balances] if part.rule_kwh is None else HOLD for part in parts),
        state_per_kwh=each("state_per_kwh"),
        lot=np.arange(len(parts), dtype=np.float64) * _GOLDEN_RATIO % 1,
    )


def with_lots_drawn(stores: Stores, seed: Sequence[int]) -> Stores:
    """Deal the lots anew, so that no member gains by its place in the scenario."""
    if len(rows := np.flatnonzero(stores.min_charge_kw > 0)) < 2:
        return stores
    lot = stores.lot.copy()
    lot[rows] = np.random.default_rng(seed).permutation(lot[rows])
    return stores._replace(lot=lot)


def with_end_value(stores: Stores, level_kwh: Floats, per_kwh: Floats) -> Stores:
    """One more hinge, which prices what each store lacks of this level after the last step."""
    hinge_kwh, slope = stores.high_kwh.copy(), np.zeros_like(stores.high_kwh)
    hinge_kwh[:, -1], slope[:, -1] = level_kwh, -per_kwh
    return stores._replace(
        hinge_kwh=np.concatenate([stores.hinge_kwh, hinge_kwh[:, None]], axis=1),
        hinge_per_kwh=np.concatenate([stores.hinge_per_kwh, slope[:, None]], axis=1),
    )


def attainable(stores: Stores, hours: float) -> Stores:
    """The stores as a plan sees them: without soft constraints that no schedule could meet."""
    changed = ("drift_kwh", "demand_kwh", "low_kwh", "high_kwh", "end_kwh", "most_short_kwh", "most_spill_kwh")
    copies = {field: getattr(stores, field).copy() for field in changed}
    _drop_the_impossible(stores._replace(**copies), hours)
    # Most plans can meet everything, and then need no second table of their bounds and demands.
    return stores._replace(**{field: new for field, new in copies.items() if (new != getattr(stores, field)).any()})


@kernel
def _drop_the_impossible(stores: Stores, hours: float) -> None:
    """Follow the highest and the lowest level that each store can reach, and move what lies beyond them."""
    for k in range(len(stores.keep)):
        keep = stores.keep[k]
        lowest = highest = low = high = stores.start_kwh[k]
        for t in range(stores.low_kwh.shape[1]):
            highest = keep * highest + stores.drift_kwh[k, t] + hours * stores.gain[k, t] * stores.charge_kw[k, t]
            unserved = min(max(stores.low_kwh[k, t] - highest, 0.0), stores.demand_kwh[k, t])
            stores.demand_kwh[k, t] -= unserved
            stores.drift_kwh[k, t] += unserved
            highest += unserved
            drift, optional = stores.drift_kwh[k, t], stores.most_spill_kwh[k, t] * stores.spills_freely[k]
            lowest = keep * lowest + drift - optional - hours * stores.drain[k] * stores.discharge_kw[k, t]

            idle_low, idle_high = keep * low + drift, keep * high + drift
            low, high = min(stores.low_kwh[k, t], highest), max(stores.high_kwh[k, t], lowest)
            stores.low_kwh[k, t], stores.high_kwh[k, t] = low, high
            stores.most_short_kwh[k, t] = max(low - idle_low, 0.0)
            stores.most_spill_kwh[k, t] = max(idle_high - high, optional)
            lowest, highest = max(lowest, low), min(highest, high)
        stores.end_kwh[k] = max(min(stores.end_kwh[k], highest), low)


class Trajectory(NamedTuple):
    """Where a power schedule takes each store."""

    level_kwh: Floats
    short_kwh: Floats
    wasted_kwh: Floats
    """Energy that has to vanish for the level to stay within bounds, as by charging and discharging at once."""
    left_kwh: Floats
    """What it leaves of an inflow before it is full, to keep room for later."""


def trace(stores: Stores, hours: float, power_kw: Floats) -> Trajectory:
    """Follow a schedule. Where it needs energy made up, that is done as late as possible."""
    trajectory = Trajectory(np.empty_like(power_kw), *np.zeros((3, *power_kw.shape)))
    over_rows(_trace, *power_kw.shape, stores, hours, power_kw, trajectory)
    return trajectory


@kernel
def _trace(stores: Stores, hours: float, power_kw: Floats, trajectory: Trajectory, first: int, last: int) -> None:
    steps = power_kw.shape[1]
    change_kwh, needed_kwh, allowed_kwh = np.empty(steps), np.empty(steps), np.empty(steps)
    for k in range(first, last):
        keep, needed = stores.keep[k], -np.inf
        for t in range(steps - 1, -1, -1):
            rate = stores.gain[k, t] if power_kw[k, t] > 0 else stores.drain[k]
            change_kwh[t] = hours * rate * power_kw[k, t] + stores.drift_kwh[k, t]
            needed_kwh[t] = min(max(needed, stores.low_kwh[k, t]), stores.high_kwh[k, t])
            needed = (needed_kwh[t] - change_kwh[t] - stores.most_short_kwh[k, t]) / keep
        level, allowed = stores.start_kwh[k], np.inf
        for t in range(steps * stores.spills_freely[k] - 1, -1, -1):
            allowed_kwh[t] = max(min(allowed, stores.high_kwh[k, t]), needed_kwh[t])
            allowed = (allowed_kwh[t] - change_kwh[t] + stores.most_spill_kwh[k, t]) / keep
        for t in range(steps):
            level = keep * level + change_kwh[t]
            if stores.spills_freely[k]:
                left = min(max(level - allowed_kwh[t], 0.0), stores.most_spill_kwh[k, t])
                level -= left
                trajectory.left_kwh[k, t] = left * (level < stores.high_kwh[k, t] - NEGLIGIBLE_KWH)
            short = min(needed_kwh[t] - level, stores.most_short_kwh[k, t])
            if short > NEGLIGIBLE_KWH:
                trajectory.short_kwh[k, t] = short
                level += short
            if level > stores.high_kwh[k, t] + NEGLIGIBLE_KWH:
                trajectory.wasted_kwh[k, t] = level - stores.high_kwh[k, t]
            level = min(max(level, stores.low_kwh[k, t]), stores.high_kwh[k, t])
            trajectory.level_kwh[k, t] = level
