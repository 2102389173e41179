"""A shortcut to the answer of `store_values.prox`, from the values of the round before.

A store's level rests on a bound at only a few steps, and they rarely change from round to round. Between two such
contacts the value of stored energy is constant apart from losses, and Newton's method finds it in a pass or two. A
contact is added where the level crosses a bound, and dropped where the value jumps the wrong way. What passes both
tests is the optimum. Anything else, such as a shortfall or wasted energy, is left to the dynamic programme.

Losses are taken out by scaling: `growth[t]` is keep^-(t+1), and level * growth and value / growth do not decay.
"""

from typing import NamedTuple

import numpy as np

from ....common.arrays import Flags, Floats, Ints
from ....common.jit import lean_kernel, step, sum_step
from ...batch.stores import Stores

TOLERANCE_KWH = 1e-10
MOST_NEWTON_STEPS = 24
MOST_PASSES = 12
MOST_GROWTH = 1e4
LOW, HIGH = 1, -1


class Prepared(NamedTuple):
    """What holds for all rounds. These wait on memory, so they are spared reading values that only repeat."""

    growth: Floats
    growth_row: Ints
    """Stores with the same losses share a row of `growth`."""
    is_steady: Flags
    """Whether a store's gain, least power and bounds are the same in all steps."""


def prepare(stores: Stores) -> Prepared:
    keep, growth_row = np.unique(stores.keep, return_inverse=True)
    exponent = -np.log(keep)[:, None] * np.arange(1, stores.low_kwh.shape[1] + 1)
    is_steady = np.ones(len(growth_row), dtype=np.bool_)
    for table in (stores.gain, stores.floor_kw, stores.low_kwh, stores.high_kwh):
        is_steady &= (table == table[:, :1]).all(axis=1)
    return Prepared(np.exp(np.minimum(exponent, 2 * np.log(MOST_GROWTH))), growth_row, is_steady)


class _Rows(NamedTuple):
    """One store's, by step."""

    growth: Floats
    gain: Floats
    floor_kw: Floats
    target_kw: Floats
    inv_rho: Floats
    power_kw: Floats
    change_kwh: Floats


_Bounds = tuple[Floats, Floats]


def prox(
    stores: Stores, hours: float, prepared: Prepared, target_kw: Floats, inv_rho: Floats, value: Floats,
    unsolved: Flags, power_kw: Floats, first: int, last: int,
) -> None:  # fmt: skip
    """Try the stores that are marked `unsolved`, and take the mark off those that succeed."""
    contact, spare = np.empty(value.shape[1], dtype=np.int64), np.empty((5, value.shape[1]))
    _try_each(stores, hours, prepared, target_kw, inv_rho, value, unsolved, power_kw, contact, spare, first, last)


@lean_kernel
def _try_each(
    stores: Stores, hours: float, prepared: Prepared, target_kw: Floats, inv_rho: Floats, value: Floats,
    unsolved: Flags, power_kw: Floats, contact: Ints, spare: Floats, first: int, last: int,
) -> None:  # fmt: skip
    gain, floor_kw, low_kwh, high_kwh, change_kwh = spare[0], spare[1], spare[2], spare[3], spare[4]
    for k in range(first, last):
        growth, steady = prepared.growth[prepared.growth_row[k]], prepared.is_steady[k]
        if unsolved[k] and growth[-1] <= MOST_GROWTH and not _has_hinges(stores, k):
            _find_contacts(value[k], stores.keep[k], contact)
            _read(stores.gain, k, steady, gain)
            _read(stores.floor_kw, k, steady, floor_kw)
            _read(stores.low_kwh, k, steady, low_kwh)
            _read(stores.high_kwh, k, steady, high_kwh)
            rows = _Rows(growth, gain, floor_kw, target_kw[k], inv_rho[k], power_kw[k], change_kwh)
            unsolved[k] = not _solve(stores, k, hours, rows, (low_kwh, high_kwh), contact, value[k])


@step
def _read(table: Floats, k: int, is_steady: bool, row: Floats) -> None:
    first = table[k, 0]
    for t in range(len(row)):
        row[t] = first
    for t in range(0 if is_steady else len(row)):
        row[t] = table[k, t]


@step
def _find_contacts(value: Floats, keep: float, contact: Ints) -> None:
    for t in range(len(value) - 1):
        jump, noise = value[t] - keep * value[t + 1], 1e-12 * abs(value[t])
        contact[t] = LOW * (jump > noise) + HIGH * (jump < -noise)
    contact[-1] = LOW * (value[-1] > 0) + HIGH * (value[-1] < 0)


@step
def _worst_crossing(
    end_kwh: float, bounds: _Bounds, growth: Floats, change_kwh: Floats, start: int, stop: int, level: float
) -> tuple[int, int]:
    """The step at which the scaled level is furthest beyond a bound, or -1, and which bound that is."""
    (low_kwh, high_kwh), worst, side, worst_kwh = bounds, -1, 0, 10 * TOLERANCE_KWH
    for t in range(np.uint64(start), np.uint64(stop)):
        level += change_kwh[t]
        below_kwh, above_kwh = low_kwh[t] * growth[t] - level, level - high_kwh[t] * growth[t]
        if below_kwh > worst_kwh or above_kwh > worst_kwh:
            worst, side, worst_kwh = int(np.int64(t)), LOW if below_kwh > 0 else HIGH, max(below_kwh, above_kwh)
    if stop == len(growth) and end_kwh * growth[-1] - level > worst_kwh:
        return stop - 1, LOW
    return worst, side


@step
def _has_hinges(stores: Stores, k: int) -> bool:
    total = 0.0
    for hinge in range(stores.hinge_per_kwh.shape[1]):
        for t in range(stores.hinge_per_kwh.shape[2]):
            total += abs(stores.hinge_per_kwh[k, hinge, t])
    return total > 0


@step
def _solve(stores: Stores, k: int, hours: float, rows: _Rows, bounds: _Bounds, contact: Ints, value: Floats) -> bool:
    """Go through the stretches between contacts from the first on, and back by one when a contact is dropped."""
    growth, end_kwh, steps = rows.growth, stores.end_kwh[k], len(value)
    start, work = 0, 0
    while start < steps:
        end = start
        while end < steps - 1 and contact[end] == 0:
            end += 1
        work += end + 1 - start
        if work > MOST_PASSES * steps:
            return False
        level = stores.start_kwh[k]
        if start > 0:
            level = _bound(end_kwh, bounds, start - 1, contact[start - 1]) * growth[start - 1]
        scaled = 0.0  # with no contact at the very end, energy has no value there
        if contact[end] == 0:
            _answer(stores, k, hours, rows, start, end + 1, scaled)
        else:
            wanted_kwh = _bound(end_kwh, bounds, end, contact[end]) * growth[end] - level
            scaled = _find_value(stores, k, hours, rows, start, end + 1, value[end] / growth[end], wanted_kwh)
            if np.isnan(scaled):
                return False
        for t in range(np.uint64(start), np.uint64(end + 1)):
            value[t] = scaled * growth[t]

        worst, side = _worst_crossing(end_kwh, bounds, growth, rows.change_kwh, start, end + 1, level)
        if worst >= 0:
            contact[worst] = side
        elif end == steps - 1 and contact[end] * scaled < 0:
            contact[end] = 0
        elif start > 0 and contact[start - 1] * (value[start - 1] / growth[start - 1] - scaled) < -1e-12 * abs(scaled):
            contact[start - 1] = 0
            while start > 0 and contact[start - 1] == 0:
                start -= 1
        else:
            start = end + 1
    return _is_ordinary(stores, k, value)


@step
def _bound(end_kwh: float, bounds: _Bounds, t: int, side: int) -> float:
    low_kwh, high_kwh = bounds
    if side == HIGH:
        return high_kwh[t]
    return end_kwh if t == len(low_kwh) - 1 else low_kwh[t]


@step
def _is_ordinary(stores: Stores, k: int, value: Floats) -> bool:
    """Whether the values are too moderate for a shortfall or for wasting energy to pay."""
    extreme, negative, penalty = 0, 0, stores.shortfall_per_kwh[k]
    for t in range(len(value)):
        extreme += abs(value[t]) > penalty
        negative += value[t] < 0
    wear = stores.charge_per_kwh[k] + stores.discharge_per_kwh[k]
    for t in range(len(value) if negative else 0):
        wasteful = value[t] * (stores.drain[k] - stores.gain[k, t]) + wear < 0
        extreme += wasteful and stores.charge_kw[k, t] * stores.discharge_kw[k, t] > 0
        extreme += stores.spills_freely[k] and value[t] < 0 < stores.most_spill_kwh[k, t]
    return extreme == 0 and value[-1] <= stores.end_per_kwh[k]


@step
def _find_value(
    stores: Stores, k: int, hours: float, rows: _Rows, start: int, stop: int, scaled: float, wanted_kwh: float
) -> float:
    """The scaled value at which a stretch changes the level by `wanted_kwh`, or NaN. Newton's method in a bracket."""
    below, above, stride = -np.inf, np.inf, 1e-4 * stores.end_per_kwh[k]
    for _ in range(MOST_NEWTON_STEPS):
        total_kwh, slope = _answer(stores, k, hours, rows, start, stop, scaled)
        missing_kwh = wanted_kwh - total_kwh
        if abs(missing_kwh) <= TOLERANCE_KWH:
            return scaled
        below, above = (scaled, above) if missing_kwh > 0 else (below, scaled)
        move = missing_kwh / slope if slope > 0 else np.inf * missing_kwh
        stride *= 4
        scaled += min(max(move, -stride), stride)
        if not below < scaled < above:
            scaled = (below + above) / 2
    return np.nan


@sum_step
def _answer(
    stores: Stores, k: int, hours: float, rows: _Rows, start: int, stop: int, scaled: float
) -> tuple[float, float]:
    """Fill in a stretch's powers and scaled changes of level. Returns the total change, and its slope in the value."""
    growth, gains, floor_kw, target_kw, inv_rho, power_kw, change_kwh = rows
    drain, charge_cost, discharge_cost = stores.drain[k], stores.charge_per_kwh[k], stores.discharge_per_kwh[k]
    total_kwh, slope = 0.0, 0.0
    for t in range(np.uint64(start), np.uint64(stop)):  # unsigned, so that the loop needs no checks and is vectorised
        value, gain = scaled * growth[t], gains[t]
        charging = target_kw[t] + inv_rho[t] * (value * gain - charge_cost)
        discharging = target_kw[t] + inv_rho[t] * (value * drain + discharge_cost)
        charge = min(max(charging, floor_kw[t]), stores.charge_kw[k, t])
        discharge = max(min(discharging, 0.0), -stores.discharge_kw[k, t])
        power_kw[t] = charge + discharge
        change = growth[t] * (hours * (gain * charge + drain * discharge) + stores.drift_kwh[k, t])
        change_kwh[t] = change
        total_kwh += change
        free = (gain * gain if charge == charging else 0.0) + (drain * drain if discharge == discharging else 0.0)
        slope += hours * growth[t] * growth[t] * inv_rho[t] * free
    return total_kwh, slope
