"""The pool's own step: the bus prices at which the meters' demand meets the tariff and the limits.

At price p the meters of a bus are taken to demand `demand_kw - give * p`. Toward the root these falling curves are
added, and clipped at each line's limits. On the way back, a bus has its parent's price unless its line is at a limit.
Few lines bind, so one price for all is tried first, and a line is clipped only once it has been seen overloaded.
"""

import numpy as np

from ...common.arrays import Flags, Floats
from ...common.jit import lean_kernel, step
from ...grid.network import Tree
from ...grid.tariff import Prices

PRICE, BEND = 0, 1
DEMAND, GIVE, FIRST_KNOT, CHEAPEST, DEAREST, FLOW, LEAST_GIVE = 0, 1, 2, 3, 4, 5, 6
ONE_PRICE, EXCESS = 2, 3
# A clipped curve keeps this share of the whole tree's slope, so that every flow has exactly one price. A share of
# its own slope would shrink with each nested line, until the sums lost all their digits.
LEFTOVER_SLOPE = 1e-8


def find_prices(
    tree: Tree, low_kw: Floats, high_kw: Floats, prices: Prices, demand_kw: Floats, give: Floats,
    watched: Flags, active: Flags, price: Floats,
) -> None:  # fmt: skip
    """Fill `price` for the buses under each active root. `watched` remembers the overloaded lines."""
    knots, buses = np.empty((2 * len(tree.parent), 2)), np.empty((len(tree.parent), 7))
    by_step = np.empty((4, price.shape[1]))
    _price_roots(tree, low_kw, high_kw, prices, demand_kw, give, watched, active, price, knots, buses, by_step)


@lean_kernel
def _price_roots(
    tree: Tree, low_kw: Floats, high_kw: Floats, prices: Prices, demand_kw: Floats, give: Floats,
    watched: Flags, active: Flags, price: Floats, knots: Floats, buses: Floats, by_step: Floats,
) -> None:  # fmt: skip
    for row in range(len(active)):
        if not active[row]:
            continue
        root = tree.roots[row]
        _try_one_price(tree, row, low_kw, high_kw, prices, demand_kw, give, knots, by_step, price)
        for t in range(price.shape[1]):
            overloaded = by_step[EXCESS, t] > 0
            while overloaded:
                count = _add_curves(tree, root, t, low_kw, high_kw, demand_kw, give, watched, knots, buses)
                price[root, t] = _meet_tariff(
                    prices,
                    row,
                    t,
                    low_kw[root, t],
                    high_kw[root, t],
                    knots,
                    count,
                    buses[root, DEMAND],
                    buses[root, GIVE],
                )
                overloaded = _hand_down(tree, root, t, low_kw, high_kw, demand_kw, give, watched, buses, price)


@step
def _try_one_price(
    tree: Tree, row: int, low_kw: Floats, high_kw: Floats, prices: Prices, demand_kw: Floats, give: Floats,
    knots: Floats, by_step: Floats, price: Floats,
) -> None:  # fmt: skip
    """Price the buses as if no line had a limit, and find each step's worst excess. Whole rows are quick to read."""
    root, steps = tree.roots[row], price.shape[1]
    end, flow_kw = tree.subtree_end[root], price  # which holds the flows until the prices are filled in
    for t in range(steps):
        by_step[DEMAND, t] = by_step[GIVE, t] = by_step[EXCESS, t] = 0.0
    for bus in range(root, end):
        for t in range(steps):
            by_step[DEMAND, t] += demand_kw[bus, t]
            by_step[GIVE, t] += give[bus, t]
    for t in range(steps):
        by_step[ONE_PRICE, t] = _meet_tariff(
            prices, row, t, low_kw[root, t], high_kw[root, t], knots, 0, by_step[DEMAND, t], by_step[GIVE, t]
        )
    for bus in range(root + 1, end):
        for t in range(steps):
            flow_kw[bus, t] = demand_kw[bus, t] - give[bus, t] * by_step[ONE_PRICE, t]
    for bus in range(end - 1, root, -1):
        own_kw, parent_kw = flow_kw[bus], flow_kw[tree.parent[bus]]
        for t in range(steps):
            by_step[EXCESS, t] = max(by_step[EXCESS, t], max(own_kw[t] - high_kw[bus, t], low_kw[bus, t] - own_kw[t]))
            parent_kw[t] += own_kw[t]
    for bus in range(root, end):
        for t in range(steps):
            price[bus, t] = by_step[ONE_PRICE, t]


@step
def _add_curves(
    tree: Tree, root: int, t: int, low_kw: Floats, high_kw: Floats, demand_kw: Floats, give: Floats,
    watched: Flags, knots: Floats, buses: Floats,
) -> int:  # fmt: skip
    """A bus's curve is its line at very low prices, plus the knots from FIRST_KNOT to the top of the stack."""
    total_give = 0.0
    for bus in range(root, tree.subtree_end[root]):
        total_give += give[bus, t]
    for bus in range(root, tree.subtree_end[root]):
        buses[bus, LEAST_GIVE] = LEFTOVER_SLOPE * total_give
        buses[bus, DEMAND], buses[bus, GIVE], buses[bus, FIRST_KNOT] = demand_kw[bus, t], give[bus, t], np.inf
    count = 0
    for bus in range(tree.subtree_end[root] - 1, root, -1):
        curve, parent = buses[bus], buses[tree.parent[bus]]
        first = int(min(curve[FIRST_KNOT], count))
        curve[CHEAPEST], curve[DEAREST] = -np.inf, np.inf
        if watched[bus, t]:
            count = _clip(knots, first, count, curve, low_kw[bus, t], high_kw[bus, t])
        parent[DEMAND] += curve[DEMAND]
        parent[GIVE] += curve[GIVE]
        parent[FIRST_KNOT] = min(parent[FIRST_KNOT], first)
    _sort(knots, 0, count)
    return count


@step
def _clip(knots: Floats, first: int, count: int, curve: Floats, low_kw: float, high_kw: float) -> int:
    _sort(knots, first, count)
    cheapest, give_there, start = _price_for(knots, first, count, curve[DEMAND], curve[GIVE], high_kw)
    dearest, give_here, stop = _price_for(knots, first, count, curve[DEMAND], curve[GIVE], low_kw)
    leftover = curve[LEAST_GIVE]
    for place in range(stop - start):
        knots[first + place, PRICE], knots[first + place, BEND] = (
            knots[start + place, PRICE],
            knots[start + place, BEND],
        )
    count = first + stop - start
    knots[count, PRICE], knots[count, BEND] = cheapest, give_there - leftover
    knots[count + 1, PRICE], knots[count + 1, BEND] = dearest, leftover - give_here
    curve[DEMAND], curve[GIVE] = high_kw + leftover * cheapest, leftover
    curve[CHEAPEST], curve[DEAREST] = cheapest, dearest
    return count + 2


@step
def _price_for(
    knots: Floats, first: int, count: int, demand_kw: float, give: float, flow_kw: float
) -> tuple[float, float, int]:
    """The price at which a curve demands `flow_kw`, its give there, and the next knot."""
    place = first
    # Knots at one price come in any order, so between them the give may be below zero.
    while place < count and (give <= 0 or demand_kw - give * knots[place, PRICE] > flow_kw):
        demand_kw += knots[place, BEND] * knots[place, PRICE]
        give += knots[place, BEND]
        place += 1
    return (demand_kw - flow_kw) / give, give, place


@step
def _meet_tariff(
    prices: Prices, row: int, t: int, low_kw: float, high_kw: float, knots: Floats, count: int, demand_kw: float,
    give: float,
) -> float:  # fmt: skip
    threshold_kw = min(prices.threshold_kw[row, t], high_kw)
    price = max(prices.buy_peak[row, t], _price_for(knots, 0, count, demand_kw, give, high_kw)[0])
    price = max(prices.buy[row, t], min(price, _price_for(knots, 0, count, demand_kw, give, threshold_kw)[0]))
    price = max(prices.sell[row, t], min(price, _price_for(knots, 0, count, demand_kw, give, 0.0)[0]))
    return min(price, _price_for(knots, 0, count, demand_kw, give, low_kw)[0])


@step
def _hand_down(
    tree: Tree, root: int, t: int, low_kw: Floats, high_kw: Floats, demand_kw: Floats, give: Floats,
    watched: Flags, buses: Floats, price: Floats,
) -> bool:  # fmt: skip
    """Set the prices below the root. Returns whether they overload a line that was not watched."""
    for bus in range(root + 1, tree.subtree_end[root]):
        price[bus, t] = min(max(price[tree.parent[bus], t], buses[bus, CHEAPEST]), buses[bus, DEAREST])
        buses[bus, FLOW] = demand_kw[bus, t] - give[bus, t] * price[bus, t]
    overloaded = False
    for bus in range(tree.subtree_end[root] - 1, root, -1):
        flow_kw = min(max(buses[bus, FLOW], low_kw[bus, t]), high_kw[bus, t])
        if flow_kw != buses[bus, FLOW] and not watched[bus, t]:
            watched[bus, t] = overloaded = True
        buses[tree.parent[bus], FLOW] += flow_kw
    return overloaded


@step
def _sort(knots: Floats, first: int, count: int) -> None:
    """Shell sort, since the knots come in sorted runs and are usually few."""
    gap = 1
    while gap < (count - first) // 3:
        gap = 3 * gap + 1
    while gap > 0:
        for last in range(first + gap, count):
            price, bend, place = knots[last, PRICE], knots[last, BEND], last
            while place - gap >= first and knots[place - gap, PRICE] > price:
                knots[place, PRICE], knots[place, BEND] = knots[place - gap, PRICE], knots[place - gap, BEND]
                place -= gap
            knots[place, PRICE], knots[place, BEND] = price, bend
        gap //= 3
