"""The step inside a meter: the fee, the meter's limits and the flows, in closed form.

The meter keeps a copy of each port's power, and an inner price at which the copies, the flows and the meter
balance. Ports are drawn toward their copies just as the meter is drawn toward the pool's target, so members and
pool together make one two-block ADMM: ports and pool in one block, and this step in the other.
"""

from typing import NamedTuple

import numpy as np

from ....boundary.figures import Signal
from ....boundary.meters import Meters
from ....common.arrays import Flags, Floats, Groups
from ....common.jit import kernel, step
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


@kernel
def demand_ahead(flows: Flows, by_meter: Groups, meters: int) -> Floats:
    """For each flow, the power of all flows of its meter at the price where it starts to take more than its least."""
    ahead_kw = np.zeros_like(flows.low_kw)
    for flow in by_meter.items[: by_meter.starts[meters]]:
        meter = by_meter.of[flow]
        for other in by_meter.items[by_meter.starts[meter] : by_meter.starts[meter + 1]]:
            for t in range(ahead_kw.shape[1]):
                lead = flows.cost_per_kwh[other, t] - flows.cost_per_kwh[flow, t]
                first = lead > 0 or (lead == 0 and other < flow)
                ahead_kw[flow, t] += flows.high_kw[other, t] if first else flows.low_kw[other, t]
    return ahead_kw


@step
def _after_fees(wanted_kw: float, inv_rho: float, meters: Meters, meter: int, t: int) -> float:
    """The power that minimises the fees + rho/2 * (power - wanted)^2 within the meter's limits."""
    drawn_kw, threshold_kw = wanted_kw - inv_rho * meters.fee_per_kwh[meter, t], meters.threshold_kw[meter, t]
    above_kw = max(drawn_kw - inv_rho * meters.peak_per_kwh[meter, t] - threshold_kw, 0.0)
    power_kw = min(wanted_kw, 0.0) + min(max(drawn_kw, 0.0), threshold_kw) + above_kw
    return min(max(power_kw, meters.low_kw[meter, t]), meters.high_kw[meter, t])


@kernel
def balance(
    inside: Inside, meters: Meters, copies: Groups, flows: Flows, flows_at: Groups, ahead_kw: Floats,
    signal: Signal, relaxation: float, profile_kw: Floats, first: int, last: int,
) -> None:  # fmt: skip
    """Find each meter's inner price, and with it the profile, the flows and the copies."""
    steps = profile_kw.shape[1]
    # At inner price p the copies take `demand_kw - give * p`, and before its fee the meter gives `free_kw + soft * p`.
    demand_kw, give, free_kw, flows_kw = np.empty(steps), np.empty(steps), np.empty(steps), np.empty(steps)
    for meter in range(first, last):
        if not signal.active[meter]:
            continue
        meter_inv_rho, price = signal.inv_rho[meter], inside.price[meter]
        for t in range(steps):
            give[t] = inside.phantom_inv_rho[meter]
            demand_kw[t] = give[t] * price[t]
            free_kw[t] = signal.target_kw[meter, t] - meter_inv_rho[t] * signal.price[meter, t]
            flows_kw[t] = 0.0
        for k in copies.items[copies.starts[meter] : copies.starts[meter + 1]]:
            copy_kw, inv_rho = inside.copy_kw[k], inside.inv_rho[k]
            for t in range(steps):
                copy_kw[t] += relaxation * (inside.port_kw[k, t] - copy_kw[t]) + inv_rho[t] * price[t]
                demand_kw[t] += copy_kw[t]
                give[t] += inv_rho[t]
        for j in flows_at.items[flows_at.starts[meter] : flows_at.starts[meter + 1]]:
            for t in range(steps):
                cost = flows.cost_per_kwh[j, t]
                supply_kw = _after_fees(free_kw[t] + meter_inv_rho[t] * cost, meter_inv_rho[t], meters, meter, t)
                left_kw = supply_kw - (demand_kw[t] - give[t] * cost) - ahead_kw[j, t]
                inside.flow_kw[j, t] = min(flows.low_kw[j, t] + max(left_kw, 0.0), flows.high_kw[j, t])
                flows_kw[t] += inside.flow_kw[j, t]
        for t in range(steps):
            wanted_kw, share = demand_kw[t] + flows_kw[t], give[t] / (give[t] + meter_inv_rho[t])
            power_kw = _after_fees(
                wanted_kw + share * (free_kw[t] - wanted_kw), share * meter_inv_rho[t], meters, meter, t
            )
            profile_kw[meter, t] = power_kw
            price[t] = (wanted_kw - power_kw) / give[t]
            inside.markup[meter, t] = price[t] - (power_kw - free_kw[t]) / meter_inv_rho[t]
        for k in copies.items[copies.starts[meter] : copies.starts[meter + 1]]:
            for t in range(steps):
                inside.copy_kw[k, t] -= inside.inv_rho[k, t] * price[t]


@kernel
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
