"""The step inside a meter: the fee, the meter's limits and the flows, in closed form.

The meter keeps a copy of each port's power, and an inner price at which the copies, the flows and the meter
balance. Ports are drawn toward their copies just as the meter is drawn toward the pool's target, so members and
pool together make one two-block ADMM: ports and pool in one block, and this step in the other.
"""

from typing import NamedTuple

import numpy as np

from ....boundary.figures import Signal
from ....boundary.meters import Meters
from ....common.arrays import Flags, Floats, Groups, Ints
from ....common.jit import lean_kernel, step
from ...batch.flows import Flows


class Inside(NamedTuple):
    """What the members behind the meters remember from round to round."""

    port_kw: Floats
    copy_kw: Floats
    inv_rho: Floats
    """It is 0 where the port cannot act."""
    phantom_inv_rho: Floats
    """Each meter has a port too small to matter, which keeps its inner price defined while no other can act."""
    flow_kw: Floats
    price: Floats
    markup: Floats
    """The inner price less the pool's."""


class Layout(NamedTuple):
    """What is behind each meter. The rounds wait on memory, so this also says what they need not read."""

    copies: Groups
    flows_at: Groups
    ahead_kw: Floats
    """For each flow, the power of all flows of its meter at the price where it starts to take more than its least."""
    usual_kw: Floats
    """The power of a meter's flows at the inner prices between `cheapest` and `dearest`, where none of them moves."""
    cheapest: Floats
    dearest: Floats
    is_usual: Flags
    """Whether the flows were so in the last round."""
    terms: Ints
    """The first of a run of meters with the same fees and limits."""


def lay_out(meters: Meters, copies: Groups, flows: Flows, flows_at: Groups, price_level: Floats) -> Layout:
    count = len(meters.kind)
    differs = np.zeros(count, dtype=np.bool_)
    for table in (meters.fee_per_kwh, meters.peak_per_kwh, meters.threshold_kw, meters.low_kw, meters.high_kw):
        differs[1:] |= (table[1:] != table[:-1]).any(axis=1)
    layout = Layout(
        copies,
        flows_at,
        ahead_kw=np.zeros(flows.low_kw.shape),
        usual_kw=np.zeros(meters.low_kw.shape),
        cheapest=np.full(count, -np.inf),
        dearest=np.full(count, np.inf),
        is_usual=np.zeros(count, dtype=np.bool_),
        terms=np.maximum.accumulate(np.arange(count) * differs),
    )
    _rank_flows(layout, flows, price_level)
    return layout


@lean_kernel
def _rank_flows(layout: Layout, flows: Flows, price_level: Floats) -> None:
    flows_at, steps = layout.flows_at, layout.ahead_kw.shape[1]
    for meter in range(len(price_level)):
        own = flows_at.items[flows_at.starts[meter] : flows_at.starts[meter + 1]]
        for j in own:
            for t in range(steps):
                cost, low_kw, high_kw = flows.cost_per_kwh[j, t], flows.low_kw[j, t], flows.high_kw[j, t]
                layout.usual_kw[meter, t] += high_kw if cost > price_level[meter] else low_kw
                if low_kw < high_kw and cost > price_level[meter]:
                    layout.dearest[meter] = min(layout.dearest[meter], cost)
                elif low_kw < high_kw:
                    layout.cheapest[meter] = max(layout.cheapest[meter], cost)
            for other in own:
                for t in range(steps):
                    lead = flows.cost_per_kwh[other, t] - flows.cost_per_kwh[j, t]
                    first = lead > 0 or (lead == 0 and other < j)
                    layout.ahead_kw[j, t] += flows.high_kw[other, t] if first else flows.low_kw[other, t]


@step
def _after_fees(wanted_kw: float, inv_rho: float, meters: Meters, meter: int, t: int) -> float:
    """The power that minimises the fees + rho/2 * (power - wanted)^2 within the meter's limits."""
    drawn_kw, threshold_kw = wanted_kw - inv_rho * meters.fee_per_kwh[meter, t], meters.threshold_kw[meter, t]
    above_kw = max(drawn_kw - inv_rho * meters.peak_per_kwh[meter, t] - threshold_kw, 0.0)
    power_kw = min(wanted_kw, 0.0) + min(max(drawn_kw, 0.0), threshold_kw) + above_kw
    return min(max(power_kw, meters.low_kw[meter, t]), meters.high_kw[meter, t])


# At inner price p the copies take `demand_kw - give * p`, and before its fee the meter gives `free_kw + inv_rho * p`.
_Curves = tuple[Floats, Floats, Floats, Floats]


def balance(
    inside: Inside, layout: Layout, meters: Meters, flows: Flows, signal: Signal, relaxation: float,
    profile_kw: Floats, first: int, last: int,
) -> None:  # fmt: skip
    """Find each meter's inner price, and with it the profile, the flows and the copies."""
    spare = np.empty((4, profile_kw.shape[1]))
    _balance_each(inside, layout, meters, flows, signal, relaxation, profile_kw, spare, first, last)


@lean_kernel
def _balance_each(
    inside: Inside, layout: Layout, meters: Meters, flows: Flows, signal: Signal, relaxation: float,
    profile_kw: Floats, spare: Floats, first: int, last: int,
) -> None:  # fmt: skip
    steps, copies = profile_kw.shape[1], layout.copies
    demand_kw, give, free_kw, flows_kw = spare[0], spare[1], spare[2], spare[3]
    for meter in range(first, last):
        if not signal.active[meter]:
            continue
        meter_inv_rho, price = signal.inv_rho[meter], inside.price[meter]
        for t in range(steps):
            give[t] = inside.phantom_inv_rho[meter]
            demand_kw[t] = give[t] * price[t]
            free_kw[t] = signal.target_kw[meter, t] - meter_inv_rho[t] * signal.price[meter, t]
        for k in copies.items[copies.starts[meter] : copies.starts[meter + 1]]:
            copy_kw, inv_rho = inside.copy_kw[k], inside.inv_rho[k]
            for t in range(steps):
                copy_kw[t] += relaxation * (inside.port_kw[k, t] - copy_kw[t]) + inv_rho[t] * price[t]
                demand_kw[t] += copy_kw[t]
                give[t] += inv_rho[t]
        curves, is_usual = (demand_kw, give, free_kw, meter_inv_rho), layout.is_usual[meter]
        if not (is_usual and _settle(inside, layout, meters, meter, curves, layout.usual_kw[meter], profile_kw[meter])):
            _move_flows(inside, layout, meters, flows, meter, curves, flows_kw)
            _settle(inside, layout, meters, meter, curves, flows_kw, profile_kw[meter])
        for k in copies.items[copies.starts[meter] : copies.starts[meter + 1]]:
            for t in range(steps):
                inside.copy_kw[k, t] -= inside.inv_rho[k, t] * price[t]


@step
def _move_flows(
    inside: Inside, layout: Layout, meters: Meters, flows: Flows, meter: int, curves: _Curves, flows_kw: Floats
) -> None:
    """Each flow takes what is left for it at the price of its own cost."""
    (demand_kw, give, free_kw, inv_rho), flows_at, terms = curves, layout.flows_at, layout.terms[meter]
    for t in range(len(flows_kw)):
        flows_kw[t] = 0.0
    for j in flows_at.items[flows_at.starts[meter] : flows_at.starts[meter + 1]]:
        for t in range(len(flows_kw)):
            cost = flows.cost_per_kwh[j, t]
            supply_kw = _after_fees(free_kw[t] + inv_rho[t] * cost, inv_rho[t], meters, terms, t)
            left_kw = supply_kw - (demand_kw[t] - give[t] * cost) - layout.ahead_kw[j, t]
            inside.flow_kw[j, t] = power_kw = min(flows.low_kw[j, t] + max(left_kw, 0.0), flows.high_kw[j, t])
            flows_kw[t] += power_kw
    moved = 0
    for t in range(len(flows_kw)):
        moved += flows_kw[t] != layout.usual_kw[meter, t]
    layout.is_usual[meter] = moved == 0


@step
def _settle(
    inside: Inside, layout: Layout, meters: Meters, meter: int, curves: _Curves, flows_kw: Floats, profile_kw: Floats
) -> bool:
    """Balance the meter with these flows. Returns whether all its inner prices are usual ones."""
    (demand_kw, give, free_kw, inv_rho), terms, unusual = curves, layout.terms[meter], 0
    cheapest, dearest = layout.cheapest[meter], layout.dearest[meter]
    for t in range(len(profile_kw)):
        wanted_kw, share = demand_kw[t] + flows_kw[t], give[t] / (give[t] + inv_rho[t])
        power_kw = _after_fees(wanted_kw + share * (free_kw[t] - wanted_kw), share * inv_rho[t], meters, terms, t)
        price = (wanted_kw - power_kw) / give[t]
        profile_kw[t], inside.price[meter, t] = power_kw, price
        inside.markup[meter, t] = price - (power_kw - free_kw[t]) / inv_rho[t]
        unusual += (price <= cheapest) | (price >= dearest)
    return unusual == 0


@lean_kernel
def dual_value(
    markup: Floats, meters: Meters, reach_low_kw: Floats, reach_high_kw: Floats, flows: Flows, flows_at: Groups,
    pool_price: Floats, active: Flags, inner_price: Floats, cost_per_h: Floats, first: int, last: int,
) -> None:  # fmt: skip
    """Choose inner prices to go with the pool's, and add up what the meter and the flows cost at best under them."""
    for meter in range(first, last):
        if not active[meter]:
            continue
        cost = 0.0
        for t in range(pool_price.shape[1]):
            low, high, fee = reach_low_kw[meter, t], reach_high_kw[meter, t], meters.fee_per_kwh[meter, t]
            peak, threshold_kw = meters.peak_per_kwh[meter, t], meters.threshold_kw[meter, t]
            # Short of the meter's limits, only a markup that the fees can cause is of any use.
            least = -np.inf if low == meters.low_kw[meter, t] else fee * (low >= 0) + peak * (low >= threshold_kw)
            most = np.inf if high == meters.high_kw[meter, t] else fee * (high > 0) + peak * (high > threshold_kw)
            extra = min(max(markup[meter, t], least), most)
            inner_price[meter, t] = pool_price[meter, t] + extra
            best_kw = high if extra > fee + peak else threshold_kw if extra > fee else 0.0 if extra >= 0 else low
            best_kw = min(max(best_kw, low), high)
            cost += fee * max(best_kw, 0.0) + peak * max(best_kw - threshold_kw, 0.0) - extra * best_kw
        for j in flows_at.items[flows_at.starts[meter] : flows_at.starts[meter + 1]]:
            for t in range(pool_price.shape[1]):
                own, price = flows.cost_per_kwh[j, t], inner_price[meter, t]
                best_kw = flows.high_kw[j, t] if own > price else flows.low_kw[j, t]
                cost += own * (flows.free_kw[j, t] - best_kw) + price * best_kw
        cost_per_h[meter] = cost
