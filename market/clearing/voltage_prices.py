"""The part of the bus prices that keeps the voltages within their band.

Each bus whose voltage is at a limit has a multiplier. It adds to the price of every bus in proportion to how much a
kW there moves that voltage. Few limits bind, so the multipliers are found by an active-set method that starts from
the last round's and adds the worst violation until none is left.
"""

from typing import NamedTuple

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.jit import lean_kernel, step
from ...grid.network import Voltage

TOLERANCE = 1e-11
MOST_BINDING = 400


class _ActiveSet(NamedTuple):
    """The step at hand: every bus's drop and multiplier, and for each binding bus, its side and what it relieves."""

    drop: Floats
    own: Floats
    binding: Ints
    side: Floats
    relief: Floats
    matrix: Floats
    change: Floats


def find_voltage_prices(
    parent: Ints, voltage: Voltage, demand_kw: Floats, give: Floats, line_price: Floats, multiplier: Floats,
    voltage_price: Floats,
) -> float:  # fmt: skip
    """Update `multiplier` and `voltage_price`, the other prices being fixed. Returns the largest change of a price."""
    buses, steps = demand_kw.shape
    drops, unrest, most = np.empty((buses, steps)), np.zeros(steps), min(MOST_BINDING, buses)
    _screen(parent, voltage, demand_kw, give, line_price, multiplier, voltage_price, drops, unrest)
    if not unrest.any():
        return 0.0
    active = _ActiveSet(
        np.empty(buses), np.empty(buses), np.empty(most, dtype=np.int64), np.empty(most), np.empty((most, buses)),
        np.empty((most, most)), np.empty(most),
    )  # fmt: skip
    return _price_steps(parent, voltage, np.flatnonzero(unrest), drops, give, active, multiplier, voltage_price)


@lean_kernel
def _price_steps(
    parent: Ints, voltage: Voltage, steps: Ints, drops: Floats, give: Floats, active: _ActiveSet, multiplier: Floats,
    voltage_price: Floats,
) -> float:  # fmt: skip
    buses, drop, own, binding, side = len(parent), active.drop, active.own, active.binding, active.side
    largest_change = 0.0
    for t in steps:
        count = 0
        for bus in range(buses):
            drop[bus], own[bus] = drops[bus, t], multiplier[bus, t]
            if own[bus] != 0:
                binding[count], side[count] = bus, np.sign(own[bus])
                _relief_by(parent, voltage.drop_per_kw, give[:, t], bus, active.relief[count])
                count += 1
        for _ in range(4 * buses):
            count = _settle(voltage, active, count)
            bus, excess = _worst(voltage, drop, own)
            if abs(excess) <= TOLERANCE or count == len(binding):
                break
            binding[count], side[count] = bus, np.sign(excess)
            _relief_by(parent, voltage.drop_per_kw, give[:, t], bus, active.relief[count])
            count += 1
        for bus in range(buses):
            multiplier[bus, t] = own[bus]
        _spread(parent, voltage.drop_per_kw, own)
        for bus in range(buses):
            largest_change = max(largest_change, abs(own[bus] - voltage_price[bus, t]))
            voltage_price[bus, t] = own[bus]
    return largest_change


@lean_kernel
def _screen(
    parent: Ints, voltage: Voltage, demand_kw: Floats, give: Floats, line_price: Floats, multiplier: Floats,
    voltage_price: Floats, drops: Floats, unrest: Floats,
) -> None:  # fmt: skip
    """The drops of all steps at once, as whole rows are quick to read. `unrest` stays 0 where no limit is felt."""
    buses, steps = drops.shape
    for bus in range(buses):
        for t in range(steps):
            drops[bus, t] = demand_kw[bus, t] - give[bus, t] * (line_price[bus, t] + voltage_price[bus, t])
            unrest[t] += abs(multiplier[bus, t]) + abs(voltage_price[bus, t])
    for bus in range(buses - 1, -1, -1):
        own, above = drops[bus], drops[max(parent[bus], 0)]
        for t in range(steps if parent[bus] >= 0 else 0):
            above[t] += own[t]
    for bus in range(buses):
        own, above = drops[bus], drops[max(parent[bus], 0)]
        is_root, per_kw, low, high = parent[bus] < 0, voltage.drop_per_kw[bus], voltage.low[bus], voltage.high[bus]
        for t in range(steps):
            own[t] = drop = 0.0 if is_root else above[t] + per_kw * own[t]
            unrest[t] += abs(drop - min(max(drop, low), high))


@step
def _settle(voltage: Voltage, active: _ActiveSet, count: int) -> int:
    """Bring the binding buses onto their limits, letting go of any whose multiplier would change its sign."""
    drop, own, binding, side, relief = active.drop, active.own, active.binding, active.side, active.relief
    while count > 0:
        matrix, change = active.matrix, active.change[:count]
        for i in range(count):
            change[i] = drop[binding[i]] - (voltage.high[binding[i]] if side[i] > 0 else voltage.low[binding[i]])
            for j in range(count):
                matrix[i, j] = relief[j, binding[i]]
            matrix[i, i] = matrix[i, i] * (1 + 1e-11) + 1e-300  # neighbouring buses are all but dependent
        _solve(matrix, change)
        reach, released = 1.0, -1
        for i in range(count):
            if side[i] * (own[binding[i]] + reach * change[i]) < 0:
                reach, released = -own[binding[i]] / change[i], i
        for i in range(count):
            own[binding[i]] += reach * change[i]
            for bus in range(len(drop)):
                drop[bus] -= reach * change[i] * relief[i, bus]
        if released < 0:
            break
        own[binding[released]] = 0.0
        count -= 1
        binding[released], side[released] = binding[count], side[count]
        for bus in range(len(drop)):
            relief[released, bus] = relief[count, bus]
    return count


@step
def _solve(matrix: Floats, values: Floats) -> None:
    """Solve a positive definite system in place by elimination. Numba takes seconds to compile numpy's own solver."""
    for i in range(len(values)):
        for j in range(i + 1, len(values)):
            factor = matrix[j, i] / matrix[i, i]
            values[j] -= factor * values[i]
            for column in range(i + 1, len(values)):
                matrix[j, column] -= factor * matrix[i, column]
    for i in range(len(values) - 1, -1, -1):
        for j in range(i + 1, len(values)):
            values[i] -= matrix[i, j] * values[j]
        values[i] /= matrix[i, i]


@step
def _worst(voltage: Voltage, drop: Floats, own: Floats) -> tuple[int, float]:
    worst, worst_excess = 0, 0.0
    for bus in range(len(drop)):
        excess = drop[bus] - min(max(drop[bus], voltage.low[bus]), voltage.high[bus])
        if own[bus] == 0 and abs(excess) > abs(worst_excess):
            worst, worst_excess = bus, excess
    return worst, worst_excess


@step
def _relief_by(parent: Ints, drop_per_kw: Floats, give: Floats, bus: int, relief: Floats) -> None:
    """How far a multiplier of 1 at `bus` lowers every drop: it raises prices, and those lower the demands."""
    for other in range(len(relief)):
        relief[other] = 1.0 if other == bus else 0.0
    _spread(parent, drop_per_kw, relief)
    for other in range(len(relief)):
        relief[other] *= give[other]
    _spread(parent, drop_per_kw, relief)


@step
def _spread(parent: Ints, drop_per_kw: Floats, values: Floats) -> None:
    """Turn demands into drops, in place. The map is symmetric, so it also turns multipliers into prices."""
    for bus in range(len(parent) - 1, -1, -1):
        if parent[bus] >= 0:
            values[parent[bus]] += values[bus]
    for bus in range(len(parent)):
        values[bus] = values[parent[bus]] + drop_per_kw[bus] * values[bus] if parent[bus] >= 0 else 0.0
