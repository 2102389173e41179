"""The real-time step: bring every flow and voltage within its limit by taking the meters' offers, cheapest first."""

from typing import NamedTuple

import numpy as np

from ..common.arrays import Flags, Floats, Ints
from ..common.jit import lean_kernel, step
from .network import Tree, Voltage

TOLERANCE_KW = 1e-9
TOLERANCE_DROP = 1e-10
NO_VOLTAGE = Voltage(np.empty(0), np.empty(0), np.empty(0))


class Limits(NamedTuple):
    bus_low_kw: Floats
    bus_high_kw: Floats
    meter_low_kw: Floats
    meter_high_kw: Floats
    voltage: Voltage


class _Book(NamedTuple):
    """The offers of one step, and the powers as the offers are taken."""

    starts: Ints
    """The offers of meter `m` are those from `starts[m]` up to `starts[m + 1]`."""
    left_kw: Floats
    """What is left of each, which is negative for drawing less."""
    cost: Floats
    taken_kw: Floats
    meter_kw: Floats
    flow_kw: Floats
    effect: Floats
    """What a kW at each bus does to the limit that is being relieved."""
    only_less: Flags


def first_overload(tree: Tree, limits: Limits, meter_kw: Floats, start: int, stop: int) -> int:
    """The first step with a limit broken, or `stop`."""
    return _find_overload(tree, limits, meter_kw, start, stop, np.empty(len(tree.parent)), np.empty(len(tree.parent)))


@lean_kernel
def _find_overload(
    tree: Tree, limits: Limits, meter_kw: Floats, start: int, stop: int, flow_kw: Floats, drop: Floats
) -> int:
    for t in range(start, stop):
        _add_up(tree, meter_kw[:, t], flow_kw)
        for meter in range(len(meter_kw)):
            if _excess(meter_kw[meter, t], limits.meter_low_kw[meter, t], limits.meter_high_kw[meter, t]) != 0:
                return t
        for bus in range(len(flow_kw)):
            if _excess(flow_kw[bus], limits.bus_low_kw[bus, t], limits.bus_high_kw[bus, t]) != 0:
                return t
        if _worst_voltage(tree, limits.voltage, flow_kw, drop)[1] != 0:
            return t
    return stop


def relieve(
    tree: Tree, limits: Limits, t: int, meter_kw: Floats, meter_of_offer: Ints, size_kw: Floats, cost: Floats,
    only_less: bool,
) -> Floats:  # fmt: skip
    """The signed kW taken of each offer. Meters come first, then the buses from the far ends in, then voltages.

    Mending a line can break a voltage, and the reverse. With `only_less`, meters on a feeder only move toward zero,
    where every limit holds, so that repeated calls lead somewhere.
    """
    buses, starts = len(tree.parent), np.zeros(len(meter_kw) + 1, dtype=np.int64)
    np.cumsum(np.bincount(meter_of_offer, minlength=len(meter_kw)), out=starts[1:])
    taken_kw, flow_kw, effect = np.zeros(len(size_kw)), np.empty(buses), np.ones(buses)
    book = _Book(starts, size_kw.copy(), cost, taken_kw, meter_kw, flow_kw, effect, np.zeros(1, dtype=np.bool_))
    _take_in_turn(tree, limits, t, book, only_less, np.empty(buses))
    return taken_kw


@lean_kernel
def _take_in_turn(tree: Tree, limits: Limits, t: int, book: _Book, only_less: bool, drop: Floats) -> None:
    buses, meters, meter_kw = len(tree.parent), tree.meters, book.meter_kw
    _add_up(tree, meter_kw, book.flow_kw)
    for place in range(len(meters.items)):
        meter = meters.items[place]
        excess_kw = _excess(meter_kw[meter], limits.meter_low_kw[meter, t], limits.meter_high_kw[meter, t])
        if excess_kw != 0:
            _take(tree, limits, t, book, meters.items[place : place + 1], buses, excess_kw, TOLERANCE_KW)
    for bus in range(buses - 1, -1, -1):
        excess_kw = _excess(book.flow_kw[bus], limits.bus_low_kw[bus, t], limits.bus_high_kw[bus, t])
        if excess_kw != 0:
            root = tree.roots[tree.root_of_bus[bus]]
            book.only_less[0] = only_less and tree.subtree_end[root] > root + 1
            below = meters.items[meters.starts[bus] : meters.starts[tree.subtree_end[bus]]]
            _take(tree, limits, t, book, below, bus, excess_kw, TOLERANCE_KW)
    last_excess, reversals = 0.0, 0
    for _ in range(20 * len(limits.voltage.high)):
        bus, excess = _worst_voltage(tree, limits.voltage, book.flow_kw, drop)
        if excess == 0:
            break
        _effect_on_voltage(tree, limits.voltage, bus, book.effect)
        # Mending one branch can also break another.
        reversals, last_excess = reversals + (excess * last_excess < 0), excess
        book.only_less[0] = only_less or reversals > 2
        if not _take(tree, limits, t, book, meters.items, buses if only_less else -1, excess, TOLERANCE_DROP):
            break


@lean_kernel
def _take(
    tree: Tree, limits: Limits, t: int, book: _Book, meters: Ints, relieved: int, excess: float, tolerance: float
) -> bool:
    """Remove an excess with the offers of these meters. Offers of equal rank give the same share of their room."""
    sign = -1.0 if excess > 0 else 1.0
    starts, left_kw, cost, needed = book.starts, book.left_kw, book.cost, abs(excess)
    while needed > tolerance / 10:
        best, available = np.inf, 0.0
        for meter in meters:
            effect = book.effect[tree.meters.of[meter]]
            for offer in range(starts[meter], starts[meter + 1]):
                rank = _rank(cost[offer], sign * left_kw[offer], effect)
                if rank < best:
                    best, available = rank, 0.0
                if rank == best:
                    available += effect * sign * left_kw[offer]
        if best == np.inf:
            return False
        share = min(needed / available, 1.0)
        for meter in meters:
            effect = book.effect[tree.meters.of[meter]]
            for offer in range(starts[meter], starts[meter + 1]):
                if _rank(cost[offer], sign * left_kw[offer], effect) == best:
                    wanted_kw = share * sign * left_kw[offer]
                    given_kw = _move(tree, limits, t, book, meter, relieved, sign, wanted_kw)
                    left_kw[offer] = left_kw[offer] - sign * given_kw if given_kw == wanted_kw else 0.0
                    book.taken_kw[offer] += sign * given_kw
                    needed -= effect * given_kw
    return True


@step
def _rank(cost: float, room_kw: float, effect: float) -> float:
    """The cost of an offer for what it achieves. Among free offers, the most effective comes first."""
    if room_kw <= 0 or effect <= 0:
        return np.inf
    return cost if cost < 0 else (cost + 1e-30) / effect


@step
def _move(
    tree: Tree, limits: Limits, t: int, book: _Book, meter: int, relieved: int, sign: float, wanted_kw: float
) -> float:
    """Move a meter by as much of `wanted_kw` as its own limit and those on its way to the relieved bus allow."""
    limit_kw = limits.meter_high_kw[meter, t] if sign > 0 else limits.meter_low_kw[meter, t]
    given_kw = min(wanted_kw, sign * (limit_kw - book.meter_kw[meter]))
    if book.only_less[0]:
        given_kw = min(given_kw, -sign * book.meter_kw[meter])
    bus = tree.meters.of[meter]
    while bus > relieved:
        limit_kw = limits.bus_high_kw[bus, t] if sign > 0 else limits.bus_low_kw[bus, t]
        given_kw = min(given_kw, sign * (limit_kw - book.flow_kw[bus]))
        bus = tree.parent[bus]
    given_kw = max(given_kw, 0.0)
    book.meter_kw[meter] += sign * given_kw
    bus = tree.meters.of[meter]
    while bus >= 0:
        book.flow_kw[bus] += sign * given_kw
        bus = tree.parent[bus]
    return given_kw


@step
def _add_up(tree: Tree, meter_kw: Floats, flow_kw: Floats) -> None:
    for bus in range(len(flow_kw)):
        flow_kw[bus] = 0.0
    for meter in range(len(meter_kw)):
        flow_kw[tree.meters.of[meter]] += meter_kw[meter]
    for bus in range(len(flow_kw) - 1, -1, -1):
        if tree.parent[bus] >= 0:
            flow_kw[tree.parent[bus]] += flow_kw[bus]


@step
def _excess(power_kw: float, low_kw: float, high_kw: float) -> float:
    excess_kw = power_kw - min(max(power_kw, low_kw), high_kw)
    return excess_kw if abs(excess_kw) > TOLERANCE_KW else 0.0


@step
def _worst_voltage(tree: Tree, voltage: Voltage, flow_kw: Floats, drop: Floats) -> tuple[int, float]:
    worst, worst_excess = 0, 0.0
    for bus in range(len(voltage.high)):
        drop[bus] = drop[tree.parent[bus]] + voltage.drop_per_kw[bus] * flow_kw[bus] if tree.parent[bus] >= 0 else 0.0
        excess = drop[bus] - min(max(drop[bus], voltage.low[bus]), voltage.high[bus])
        if abs(excess) > max(abs(worst_excess), TOLERANCE_DROP):
            worst, worst_excess = bus, excess
    return worst, worst_excess


@step
def _effect_on_voltage(tree: Tree, voltage: Voltage, target: int, effect: Floats) -> None:
    """A kW at a bus moves the target's voltage through the lines that the two have in common."""
    for bus in range(len(effect)):
        shared = voltage.drop_per_kw[bus] if bus <= target < tree.subtree_end[bus] else 0.0
        effect[bus] = effect[tree.parent[bus]] + shared if tree.parent[bus] >= 0 else 0.0
