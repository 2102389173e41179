"""A store's local problem, solved exactly by dynamic programming on the value of stored energy.

    level[t] = keep * level[t-1] + hours * (gain[t] * charge[t] - drain * discharge[t]) + drift[t]

Given a value for a stored kWh, the best power of a step has a closed form. Going forward, the level is kept as a
rising piecewise-linear curve of that value: each step adds its own response, and the curve is clipped at the
bounds. Going back, the value stays as it is, apart from losses, unless that clipping applies.

Charging and discharging may share a step's time (charge / charge_kw + discharge / discharge_kw <= 1), which is the
tightest convex form of doing one or the other. It pays only where the value is so negative that wasting energy does.

The curve is a sorted array of knots between `head` and `tail`: at each, its slope changes and it may jump.
"""

import numpy as np

from ....common.arrays import Flags, Floats
from ....common.jit import lean_kernel, step
from ...batch.stores import Stores

VALUE, BEND, JUMP = 0, 1, 2
KNOTS_PER_STEP = 12
TOLERANCE_KWH = 1e-10
FAR = 1e100


def prox(
    stores: Stores, hours: float, target_kw: Floats, inv_rho: Floats, value: Floats, active: Flags, power_kw: Floats,
    first: int, last: int,
) -> None:  # fmt: skip
    """For each active store, the power that minimises its cost + rho/2 * (power - target)^2."""
    if active[first:last].any():
        _answer_targets(stores, hours, target_kw, inv_rho, value, active, power_kw, *_workspace(stores), first, last)


def dual_value(stores: Stores, hours: float, price: Floats, active: Flags, cost: Floats, first: int, last: int) -> None:
    """For each active store, the least of its own cost + price * power.

    This is the dual function at the values found, so it is a true lower bound even where rounding blurs them.
    """
    _answer_prices(stores, hours, price, active, np.empty((1, price.shape[1])), cost, *_workspace(stores), first, last)


def values_at(stores: Stores, hours: float, price: Floats, value: Floats, first: int, last: int) -> None:
    """For each store, what a kWh in it is worth after each step at these prices."""
    every, cost = np.ones(len(price), dtype=np.bool_), np.empty(len(price))
    _answer_prices(stores, hours, price, every, value, cost, *_workspace(stores), first, last)


def _workspace(stores: Stores) -> tuple[Floats, Floats]:
    _, hinges, steps = stores.hinge_kwh.shape
    return np.empty((2 * (KNOTS_PER_STEP + 2 * hinges) * (steps + 1), 3)), np.empty((steps, 2 + hinges))


@lean_kernel
def _answer_targets(
    stores: Stores, hours: float, target_kw: Floats, inv_rho: Floats, value: Floats, active: Flags, power_kw: Floats,
    knots: Floats, clipped_at: Floats, first: int, last: int,
) -> None:  # fmt: skip
    for k in range(first, last):
        if active[k]:
            _find_values(stores, k, hours, target_kw[k], inv_rho[k], False, knots, clipped_at, value[k])
            for t in range(value.shape[1]):
                power_kw[k, t] = _best_power(stores, k, t, value[k, t], target_kw[k, t], inv_rho[k, t])


@lean_kernel
def _answer_prices(
    stores: Stores, hours: float, price: Floats, active: Flags, values: Floats, cost: Floats, knots: Floats,
    clipped_at: Floats, first: int, last: int,
) -> None:  # fmt: skip
    """`values` has a row for each store, or one that serves them in turn."""
    for k in range(first, last):
        if active[k]:
            value = values[min(k, len(values) - 1)]
            _find_values(stores, k, hours, price[k], price[k], True, knots, clipped_at, value)
            cost[k] = _dual_cost(stores, k, hours, price[k], value)


@step
def _find_values(
    stores: Stores, k: int, hours: float, signal: Floats, inv_rho: Floats, signal_is_price: bool,
    knots: Floats, clipped_at: Floats, value: Floats,
) -> None:  # fmt: skip
    """Fill `value` for store `k`, whose signal is either a price or a target power."""
    keep, penalty = stores.keep[k], stores.shortfall_per_kwh[k]
    head = tail = len(knots) // 2
    bottom = top = stores.start_kwh[k]
    for t in range(len(value)):
        if keep != 1.0:
            head, tail = _decay(knots, head, tail, keep)
        if signal_is_price:
            head, tail = _add_answer_to_price(knots, head, tail, stores, k, t, hours, signal[t])
        else:
            head, tail = _add_answer_to_target(knots, head, tail, stores, k, t, hours, signal[t], inv_rho[t])
        short, spill = stores.most_short_kwh[k, t], stores.most_spill_kwh[k, t]
        if short > 0:
            head, tail = _insert(knots, head, tail, penalty, 0.0, short)
        if spill > 0:
            head, tail = _insert(knots, head, tail, 0.0 if stores.spills_freely[k] else -penalty, 0.0, spill)
        least_kw = stores.gain[k, t] * stores.floor_kw[k, t] - stores.drain[k] * stores.discharge_kw[k, t]
        bottom = keep * bottom + stores.drift_kwh[k, t] + hours * least_kw - spill
        top = keep * top + stores.drift_kwh[k, t] + hours * stores.gain[k, t] * stores.charge_kw[k, t] + short

        head, clipped_at[t, 0] = _clip(knots, head, tail, 1, stores.low_kwh[k, t] - bottom)
        end, clipped_at[t, 1] = _clip(knots, tail - 1, head - 1, -1, top - stores.high_kwh[k, t])
        tail = end + 1
        bottom, top = max(bottom, stores.low_kwh[k, t]), min(top, stores.high_kwh[k, t])
        for hinge in range(stores.hinge_kwh.shape[1]):
            height_kwh, per_kwh = stores.hinge_kwh[k, hinge, t] - bottom, stores.hinge_per_kwh[k, hinge, t]
            head, tail, clipped_at[t, 2 + hinge] = _add_hinge(knots, head, tail, height_kwh, top - bottom, per_kwh)

    _, value_to_end_well = _clip(knots, head, tail, 1, stores.end_kwh[k] - bottom)
    carried = min(max(value_to_end_well, 0.0), stores.end_per_kwh[k])
    for t in range(len(value) - 1, -1, -1):
        for hinge in range(stores.hinge_kwh.shape[1] - 1, -1, -1):
            per_kwh, split_at = stores.hinge_per_kwh[k, hinge, t], clipped_at[t, 2 + hinge]
            carried -= min(per_kwh, 0.0)
            carried = min(carried, max(split_at, carried - abs(per_kwh)))
        value[t] = min(max(carried, clipped_at[t, 0]), clipped_at[t, 1])
        carried = keep * value[t]


@step
def _shared_step(stores: Stores, k: int, t: int) -> tuple[float, float]:
    """The gain and the cost of one more kW, in a step that is wholly shared between charging and discharging."""
    charge, discharge = stores.charge_kw[k, t], stores.discharge_kw[k, t]
    gain = stores.gain[k, t] * charge + stores.drain[k] * discharge
    cost = stores.charge_per_kwh[k] * charge - stores.discharge_per_kwh[k] * discharge
    return gain / (charge + discharge), cost / (charge + discharge)


@step
def _wasteful_below(stores: Stores, k: int, t: int) -> float:
    """The value below which it pays to charge and discharge in the same step."""
    loss = stores.drain[k] - stores.gain[k, t]
    if loss <= 1e-9 or stores.charge_kw[k, t] == 0 or stores.discharge_kw[k, t] == 0:
        return -np.inf
    return -(stores.charge_per_kwh[k] + stores.discharge_per_kwh[k]) / loss


@step
def _best_power(stores: Stores, k: int, t: int, value: float, target: float, inv_rho: float) -> float:
    charge, discharge = stores.charge_kw[k, t], stores.discharge_kw[k, t]
    if value < 0 and value < _wasteful_below(stores, k, t):
        gain, cost = _shared_step(stores, k, t)
        return min(max(target + inv_rho * (value * gain - cost), -discharge), charge)
    charging = target + inv_rho * (value * stores.gain[k, t] - stores.charge_per_kwh[k])
    discharging = target + inv_rho * (value * stores.drain[k] + stores.discharge_per_kwh[k])
    return min(max(charging, stores.floor_kw[k, t]), charge) + max(min(discharging, 0.0), -discharge)


@step
def _add_answer_to_target(
    knots: Floats, head: int, tail: int, stores: Stores, k: int, t: int, hours: float, target: float, inv_rho: float
) -> tuple[int, int]:
    """Add the change of level under `_best_power`: one ramp for each of its three cases."""
    charge, discharge = stores.charge_kw[k, t], stores.discharge_kw[k, t]
    if charge == 0 and discharge == 0:
        return head, tail
    rho, wasteful = 1 / inv_rho, _wasteful_below(stores, k, t)
    skipped_kwh = 0.0
    for case in range(3):
        if case == 0:
            gain, cost, least, most = stores.drain[k], -stores.discharge_per_kwh[k], -discharge, 0.0
        elif case == 1:
            gain, cost, least, most = stores.gain[k, t], stores.charge_per_kwh[k], stores.floor_kw[k, t], charge
        elif skipped_kwh > 0:
            gain, cost = _shared_step(stores, k, t)
            least, most = -discharge, charge
        else:
            break
        if least == most:
            continue
        start, stop = (cost + (least - target) * rho) / gain, (cost + (most - target) * rho) / gain
        slope = hours * inv_rho * gain * gain
        below_kwh = slope * max(min(stop, wasteful) - start, 0.0)
        if case == 2:
            stop, skipped_kwh = min(stop, wasteful), skipped_kwh - below_kwh
        else:
            start, skipped_kwh = max(start, wasteful), skipped_kwh + below_kwh
        if start < stop:
            head, tail = _insert(knots, head, tail, start, slope, 0.0)
            head, tail = _insert(knots, head, tail, stop, -slope, 0.0)
    if skipped_kwh > TOLERANCE_KWH:
        head, tail = _insert(knots, head, tail, wasteful, 0.0, skipped_kwh)
    return head, tail


@step
def _add_answer_to_price(
    knots: Floats, head: int, tail: int, stores: Stores, k: int, t: int, hours: float, price: float
) -> tuple[int, int]:
    """At a fixed price the power is all or nothing, so the level jumps where discharging ends and charging starts."""
    gained = hours * stores.gain[k, t] * (stores.charge_kw[k, t] - stores.floor_kw[k, t])
    drained = hours * stores.drain[k] * stores.discharge_kw[k, t]
    sell_below = (price - stores.discharge_per_kwh[k]) / stores.drain[k]
    buy_above = (price + stores.charge_per_kwh[k]) / stores.gain[k, t]
    if gained > 0 and drained > 0 and sell_below > buy_above:
        gain, cost = _shared_step(stores, k, t)
        return _insert(knots, head, tail, (price + cost) / gain, 0.0, gained + drained)
    if drained > 0:
        head, tail = _insert(knots, head, tail, sell_below, 0.0, drained)
    if gained > 0:
        head, tail = _insert(knots, head, tail, buy_above, 0.0, gained)
    return head, tail


@step
def _dual_cost(stores: Stores, k: int, hours: float, price: Floats, value: Floats) -> float:
    keep, penalty, last = stores.keep[k], stores.shortfall_per_kwh[k], len(value) - 1
    cost = -keep * value[0] * stores.start_kwh[k]
    for t in range(last + 1):
        per_kw = price[t] + stores.charge_per_kwh[k] - value[t] * stores.gain[k, t]
        least, charging = stores.floor_kw[k, t] * per_kw, stores.charge_kw[k, t] * per_kw
        discharging = stores.discharge_kw[k, t] * (value[t] * stores.drain[k] + stores.discharge_per_kwh[k] - price[t])
        cost += hours * min(least, charging, least + discharging) - value[t] * stores.drift_kwh[k, t]
        cost += stores.most_short_kwh[k, t] * min(0.0, penalty - value[t])
        cost += stores.most_spill_kwh[k, t] * min(0.0, value[t] if stores.spills_freely[k] else penalty + value[t])
        # The cost of a level is convex and piecewise linear, so its least is at a bound or at a kink.
        holding, end_per_kwh = (value[t] - keep * value[t + 1], 0.0) if t < last else (value[t], stores.end_per_kwh[k])
        least = _level_cost(stores, k, t, stores.end_kwh[k], holding, end_per_kwh)
        least = min(least, _level_cost(stores, k, t, -np.inf, holding, end_per_kwh))
        least = min(least, _level_cost(stores, k, t, np.inf, holding, end_per_kwh))
        for hinge in range(stores.hinge_kwh.shape[1]):
            least = min(least, _level_cost(stores, k, t, stores.hinge_kwh[k, hinge, t], holding, end_per_kwh))
        cost += least
    return cost


@step
def _level_cost(stores: Stores, k: int, t: int, level: float, holding: float, end_per_kwh: float) -> float:
    level = min(max(level, stores.low_kwh[k, t]), stores.high_kwh[k, t])
    cost = holding * level + end_per_kwh * max(stores.end_kwh[k] - level, 0.0)
    for hinge in range(stores.hinge_kwh.shape[1]):
        cost += max(stores.hinge_per_kwh[k, hinge, t] * (level - stores.hinge_kwh[k, hinge, t]), 0.0)
    return cost


@step
def _add_hinge(
    knots: Floats, head: int, tail: int, height_kwh: float, span_kwh: float, per_kwh: float
) -> tuple[int, int, float]:
    """Make the levels from `height_kwh` above the bottom dearer, or those below it if `per_kwh` is negative.

    The curve is split at that height, and one piece moves along. Also returns the value at the split.
    """
    if per_kwh == 0:
        return head, tail, np.inf
    if height_kwh <= TOLERANCE_KWH or head == tail:
        upper, split_at = head, -np.inf if height_kwh <= TOLERANCE_KWH else np.inf
    elif height_kwh >= span_kwh - TOLERANCE_KWH:
        upper, split_at = tail, np.inf
    else:
        place, slope = head, 0.0
        while height_kwh > knots[place, JUMP] and place < tail - 1:
            height_kwh -= knots[place, JUMP]
            slope += knots[place, BEND]
            rise_kwh = slope * (knots[place + 1, VALUE] - knots[place, VALUE])
            place += 1
            if rise_kwh >= height_kwh:
                tail = _open_gap(knots, place, tail)
                knots[place, VALUE] = knots[place - 1, VALUE] + height_kwh / slope
                knots[place, BEND] = knots[place, JUMP] = height_kwh = 0.0
            else:
                height_kwh -= rise_kwh
        tail = _open_gap(knots, place, tail)
        upper, split_at, below_kwh = place + 1, knots[place, VALUE], min(height_kwh, knots[place, JUMP])
        knots[place, BEND], knots[place, JUMP] = -slope, below_kwh
        knots[upper, BEND] += slope
        knots[upper, JUMP] -= below_kwh
    for place in range(head, tail):
        knots[place, VALUE] += max(per_kwh, 0.0) if place >= upper else min(per_kwh, 0.0)
    return head, tail, split_at


@step
def _open_gap(knots: Floats, place: int, tail: int) -> int:
    """Double the knot at `place`."""
    for source in range(tail - 1, place - 1, -1):
        _move(knots, source, source + 1)
    return tail + 1


@step
def _insert(knots: Floats, head: int, tail: int, value: float, bend: float, jump: float) -> tuple[int, int]:
    """Put a knot in its place, making room from the nearer end."""
    if head < tail and value < knots[(head + tail) >> 1, VALUE]:
        head -= 1
        place = head
        while knots[place + 1, VALUE] < value:
            _move(knots, place + 1, place)
            place += 1
    else:
        place = tail
        while place > head and knots[place - 1, VALUE] > value:
            _move(knots, place - 1, place)
            place -= 1
        tail += 1
    knots[place, VALUE], knots[place, BEND], knots[place, JUMP] = value, bend, jump
    return head, tail


@step
def _move(knots: Floats, source: int, place: int) -> None:
    for column in range(3):
        knots[np.uint64(place), column] = knots[np.uint64(source), column]


@step
def _clip(knots: Floats, end: int, beyond: int, inward: int, excess_kwh: float) -> tuple[int, float]:
    """Cut `excess_kwh` off one end of the curve. Returns the new end, and the value at which the cut falls."""
    if excess_kwh <= TOLERANCE_KWH or end == beyond:
        return end, -inward * np.inf
    slope = 0.0
    while True:
        value = knots[end, VALUE]
        slope += inward * knots[end, BEND]
        excess_kwh -= knots[end, JUMP]
        if excess_kwh <= TOLERANCE_KWH or end + inward == beyond:
            break
        rise_kwh = slope * inward * (knots[end + inward, VALUE] - value)
        if rise_kwh >= excess_kwh:
            value += inward * excess_kwh / slope
            excess_kwh = 0.0
            break
        excess_kwh -= rise_kwh
        end += inward
    knots[end, VALUE], knots[end, BEND], knots[end, JUMP] = value, inward * slope, max(-excess_kwh, 0.0)
    return end, value


@step
def _decay(knots: Floats, head: int, tail: int, keep: float) -> tuple[int, int]:
    """Carry the curve over a step's losses: level(value) becomes keep * level(keep * value)."""
    growth = 1 / keep
    for place in range(head, tail):
        knots[place, VALUE] *= growth
        knots[place, BEND] *= keep * keep
        knots[place, JUMP] *= keep
    # Knots this far out stand for energy that has long since leaked away, and would overflow.
    while head < tail and knots[head, VALUE] < -FAR:
        head += 1
    while head < tail and knots[tail - 1, VALUE] > FAR:
        tail -= 1
    return head, tail
