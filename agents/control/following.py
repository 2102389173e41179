"""Following a plan within the physics: what each part does in a step, and what it could do instead."""

from typing import NamedTuple

import numpy as np

from ...common.arrays import Flags, Floats, Groups, Ints
from ...common.jit import kernel, lean_kernel, step
from ..batch.flows import Flows
from ..batch.stores import COMMUNITY, HOLD, NEGLIGIBLE_KWH, Stores
from ..batch.tables import Links
from .meter_following import MeterFollowing

# What leaving its course is taken to cost a store that can catch up later, over the penalty for one that cannot.
# It is about the highest tariff, so that curtailing PV comes first and cutting a service last.
DETOUR_SHARE = 1 / 15
# Offers that are taken before any with a real cost: what the plan foresaw, then a store that exists to balance.
PLANNED, BALANCING = -1.0, -0.5
NEGLIGIBLE_KW = 1e-9
# A clearing leaves a battery that rests with a trace of power.
IDLE_KW = 0.01


class SetPoints(NamedTuple):
    """What a plan tells each part. The first word of a field's name says what its rows are."""

    store_level_kwh: Floats
    store_short_kwh: Floats
    store_left_kwh: Floats
    """What it leaves of an inflow, though it has room."""
    store_by_rule: Flags
    """Stores left to their simple controller: it holds the level, or else balances."""
    flow_share: Floats
    """From 0 at the flow's lowest power to 1 at its highest."""
    flow_first_share: Floats
    """What a flow tries first. Cuts that only a limit calls for wait until that limit is really reached."""
    meter_price: Floats
    """What a kWh is worth behind the meter."""
    meter_offer_price: Floats
    """The same, without differences that are only rounding. Offers go by this."""
    run_start: Ints
    custom_kw: Floats
    custom_cost: Floats
    custom_state: Floats


class Measurements(NamedTuple):
    """What happened. Column t of `level_kwh` is the level at the start of step t, so it has one column more."""

    store_kw: Floats
    level_kwh: Floats
    short_kwh: Floats
    spill_kwh: Floats
    flow_kw: Floats
    meter_kw: Floats


class Site(NamedTuple):
    """The parts, and where they are connected."""

    hours: float
    stores: Stores
    flows: Flows
    store_meter: Ints
    flow_meter: Ints
    store_links: Links
    flow_links: Links
    store_link: Ints
    flow_link: Ints
    """Each part's row among the links, or -1."""
    root_of_meter: Ints
    connected: Flags
    store_order_kw: Floats
    flow_order_kw: Floats
    """What each part's owner has ordered for the step under way, or NaN."""
    following: MeterFollowing


@lean_kernel
def follow(
    site: Site, set_points: SetPoints, measured: Measurements, stores: Ints, start: int, stop: int, afresh: bool
) -> None:
    """One call for flows and stores, since handing these tables to a kernel takes longer than a step does."""
    if afresh:
        _follow_flows(site, set_points, measured, start, stop)
    _follow_stores(site, set_points, measured, stores, start, stop)


@step
def _follow_flows(site: Site, set_points: SetPoints, measured: Measurements, start: int, stop: int) -> None:
    """Begin the steps from `start` to `stop` afresh, with the flows alone."""
    for meter in range(len(measured.meter_kw)):
        for t in range(start, stop):
            measured.meter_kw[meter, t] = 0.0
    flows = site.flows
    for j in range(len(flows.essential)):
        for t in range(start, stop):
            power_kw = _flow_at(flows, j, t, set_points.flow_first_share[j, t])
            if not np.isnan(site.flow_order_kw[j]):
                power_kw = min(max(site.flow_order_kw[j], flows.low_kw[j, t]), flows.high_kw[j, t])
            if flows.ramp_kw[j] < np.inf:
                low_kw, high_kw = _ramp_range(flows, measured, j, t)
                power_kw = min(max(power_kw, low_kw), high_kw)
            measured.flow_kw[j, t] = power_kw
            measured.meter_kw[site.flow_meter[j], t] += power_kw
    links = site.flow_links
    for link in range(len(links.row)):
        for t in range(start, stop):
            measured.meter_kw[links.meter[link], t] += links.ratio[link, t] * measured.flow_kw[links.row[link], t]


@step
def _follow_stores(
    site: Site, set_points: SetPoints, measured: Measurements, rows: Ints, start: int, stop: int
) -> None:
    """Add these stores, in order. A store steers for its planned level, and so makes up for detours."""
    stores = site.stores
    for k in rows:
        rule, order_kw = stores.rule[k] if set_points.store_by_rule[k] else HOLD, site.store_order_kw[k]
        for t in range(start, stop):
            idle, aim = _idle_kwh(stores, set_points, measured, k, t), set_points.store_level_kwh[k, t]
            if rule != HOLD:
                aim = idle + _change_kwh(site, k, t, -_watched_kw(site, measured, k, t))
            elif site.following.follows[k]:
                aim = _aim_by_meter(site, measured, k, t, idle, aim)
            low_kwh, high_kwh = stores.low_kwh[k, t], stores.high_kwh[k, t]
            if not np.isnan(order_kw):
                # A bound of the level cuts an order short, and never makes the store do more than was ordered.
                aim = idle + _change_kwh(site, k, t, order_kw)
                low_kwh, high_kwh = min(low_kwh, idle), max(high_kwh, idle)
            aim = min(max(aim, low_kwh), high_kwh)
            power_kw = _power_for(site, k, t, aim - idle if abs(aim - idle) > 1e-12 else 0.0)
            if power_kw > 0 and stores.min_charge_kw[k] > 0:
                power_kw = _on_or_off(site, k, t, idle, power_kw)
            measured.store_kw[k, t] = power_kw
            _show(site.store_meter, site.store_link, site.store_links, measured, k, t, power_kw)
            _advance(site, set_points, measured, k, t)


@step
def _aim_by_meter(site: Site, measured: Measurements, k: int, t: int, idle_kwh: float, planned_kwh: float) -> float:
    """Keep the meter between zero and its planned power, and within that steer for the planned level."""
    plan = site.following
    net_kw, meter_kw = _watched_kw(site, measured, k, t) + plan.later_kw[k, t], plan.meter_kw[k, t]
    own_kw, aim = plan.own_kw[k, t], planned_kwh
    if meter_kw < 0:  # being ahead of the plan is no reason to feed in more
        aim = max(aim, idle_kwh + _change_kwh(site, k, t, own_kw))
    aim = max(aim, idle_kwh + _change_kwh(site, k, t, min(meter_kw, 0.0) - net_kw))
    aim = min(aim, idle_kwh + _change_kwh(site, k, t, max(meter_kw, 0.0) - net_kw))
    # Only where the plan itself buys to charge, or discharges to sell, does the battery do so to catch up.
    buys, sells = min(meter_kw, own_kw) > IDLE_KW, max(meter_kw, own_kw) < -IDLE_KW
    aim = max(aim, plan.reserve_kwh[k, t] if buys else min(plan.reserve_kwh[k, t], idle_kwh))
    aim = min(aim, plan.ceiling_kwh[k, t] if sells else max(plan.ceiling_kwh[k, t], idle_kwh))
    return max(aim, plan.floor_kwh[k, t])


@step
def _change_kwh(site: Site, k: int, t: int, power_kw: float) -> float:
    return site.hours * power_kw * (site.stores.gain[k, t] if power_kw > 0 else site.stores.drain[k])


@step
def _show(meter: Ints, link: Ints, links: Links, measured: Measurements, row: int, t: int, power_kw: float) -> None:
    measured.meter_kw[meter[row], t] += power_kw
    if link[row] >= 0:
        measured.meter_kw[links.meter[link[row]], t] += links.ratio[link[row], t] * power_kw


@step
def _watched_kw(site: Site, measured: Measurements, k: int, t: int) -> float:
    """What a battery's meter shows so far. That of a shared one is the coupling point."""
    meter, net_kw = site.store_meter[k], 0.0
    if site.stores.rule[k] != COMMUNITY:
        return measured.meter_kw[meter, t]
    for other in range(len(site.root_of_meter)):
        if site.root_of_meter[other] == site.root_of_meter[meter]:
            net_kw += measured.meter_kw[other, t]
    return net_kw


@step
def _flow_at(flows: Flows, j: int, t: int, share: float) -> float:
    return (1 - share) * flows.low_kw[j, t] + share * flows.high_kw[j, t]


@step
def _ramp_range(flows: Flows, measured: Measurements, j: int, t: int) -> tuple[float, float]:
    before_kw = measured.flow_kw[j, t - 1] if t > 0 else flows.previous_kw[j]
    if np.isnan(before_kw):
        return -np.inf, np.inf
    return before_kw - flows.ramp_kw[j], before_kw + flows.ramp_kw[j]


@step
def _idle_kwh(stores: Stores, set_points: SetPoints, measured: Measurements, k: int, t: int) -> float:
    planned_short = min(set_points.store_short_kwh[k, t], stores.most_short_kwh[k, t])
    left = min(set_points.store_left_kwh[k, t], stores.most_spill_kwh[k, t])
    return stores.keep[k] * measured.level_kwh[k, t] + stores.drift_kwh[k, t] + planned_short - left


@step
def _power_for(site: Site, k: int, t: int, change_kwh: float) -> float:
    """The power within the ratings that comes nearest to a change of level."""
    if not site.connected[k]:
        return 0.0
    if change_kwh > 0:
        return min(change_kwh / (site.hours * site.stores.gain[k, t]), site.stores.charge_kw[k, t])
    return max(change_kwh / (site.hours * site.stores.drain[k]), -site.stores.discharge_kw[k, t])


@step
def _least_on_kw(stores: Stores, k: int, t: int) -> float:
    return min(stores.min_charge_kw[k], stores.charge_kw[k, t])


@step
def _on_or_off(site: Site, k: int, t: int, idle_kwh: float, power_kw: float) -> float:
    """Round a power below the least that the store charges at."""
    stores, least_kw = site.stores, _least_on_kw(site.stores, k, t)
    if power_kw >= least_kw - NEGLIGIBLE_KW:
        return power_kw
    fits = idle_kwh + site.hours * stores.gain[k, t] * least_kw <= stores.high_kwh[k, t] + NEGLIGIBLE_KWH
    needed = idle_kwh < stores.low_kwh[k, t] - NEGLIGIBLE_KWH
    return least_kw if fits and (needed or power_kw >= least_kw / 2) else 0.0


@step
def _advance(site: Site, set_points: SetPoints, measured: Measurements, k: int, t: int) -> None:
    stores, power_kw = site.stores, measured.store_kw[k, t]
    rate = stores.gain[k, t] if power_kw > 0 else stores.drain[k]
    level = stores.keep[k] * measured.level_kwh[k, t] + stores.drift_kwh[k, t] + site.hours * rate * power_kw
    missing, excess = stores.low_kwh[k, t] - level, level - stores.high_kwh[k, t]
    excess = max(excess, set_points.store_left_kwh[k, t])
    short = max(set_points.store_short_kwh[k, t], missing if missing > NEGLIGIBLE_KWH else 0.0)
    short = min(short, stores.most_short_kwh[k, t])
    spill = min(excess, stores.most_spill_kwh[k, t]) if excess > NEGLIGIBLE_KWH else 0.0
    measured.short_kwh[k, t], measured.spill_kwh[k, t], measured.level_kwh[k, t + 1] = (
        short,
        0.0 if stores.spills_freely[k] else spill,
        level + short - spill,
    )


@kernel
def safe_levels(stores: Stores, hours: float, set_points: SetPoints) -> tuple[Floats, Floats]:
    """The lowest and highest levels from which each store can still do all that its plan promised."""
    planned_kwh = set_points.store_level_kwh
    floor, ceiling = np.empty_like(planned_kwh), np.empty_like(planned_kwh)
    for k in range(len(floor)):
        low, high = stores.end_kwh[k], np.inf
        for t in range(floor.shape[1] - 1, -1, -1):
            floor[k, t] = low = min(max(low, stores.low_kwh[k, t]), planned_kwh[k, t])
            ceiling[k, t] = high = max(min(high, stores.high_kwh[k, t]), planned_kwh[k, t])
            drift = stores.drift_kwh[k, t] + set_points.store_short_kwh[k, t]
            low = (low - drift - hours * stores.gain[k, t] * stores.charge_kw[k, t]) / stores.keep[k]
            drift -= stores.most_spill_kwh[k, t] * stores.spills_freely[k]
            high = (high - drift + hours * stores.drain[k] * stores.discharge_kw[k, t]) / stores.keep[k]
    return floor, ceiling


@lean_kernel
def offer_stores(
    site: Site, set_points: SetPoints, measured: Measurements, floor_kwh: Floats, ceiling_kwh: Floats, t: int,
    room_kw: Floats, cost: Floats,
) -> None:  # fmt: skip
    """How many kW each store could go down or up in step t, and at what cost: a cheap offer and a dear one.

    The tables are indexed [down or up, 2 * part + cheap or dear], with the stores before the flows.
    """
    stores = site.stores
    for k in range(len(stores.keep)):
        idle, now_kw, least_kw = (
            _idle_kwh(stores, set_points, measured, k, t),
            measured.store_kw[k, t],
            _least_on_kw(stores, k, t),
        )
        balancing = set_points.store_by_rule[k] and stores.rule[k] != HOLD
        for side in range(2):
            sign = 2 * side - 1
            safe = ceiling_kwh[k, t] if side else floor_kwh[k, t]
            bound = stores.high_kwh[k, t] if side else stores.low_kwh[k, t]
            most_kw = max(sign * _power_for(site, k, t, bound - idle), 0.0) - sign * now_kw
            safe_kw = sign * (_power_for(site, k, t, (bound if balancing else safe) - idle) - now_kw)
            if set_points.store_by_rule[k] and not balancing:
                most_kw = 0.0 if side else now_kw  # such a controller can only be switched off
            if least_kw > 0 and side and now_kw <= 0:
                most_kw = min(most_kw, -now_kw)
            elif least_kw > 0 and not side and now_kw > 0:
                safe_kw = min(safe_kw, now_kw - least_kw)
            _split(room_kw[side], 2 * k, safe_kw, most_kw)
            cost[side, 2 * k] = BALANCING if balancing else DETOUR_SHARE * stores.shortfall_per_kwh[k]
            # Chargers with a least power differ by a trace, so that they are switched off one at a time.
            cost[side, 2 * k + 1] = stores.shortfall_per_kwh[k] * (1 + 1e-9 * stores.lot[k] * (least_kw > 0))


@lean_kernel
def offer_flows(
    site: Site,
    set_points: SetPoints,
    measured: Measurements,
    t: int,
    scale: Floats,
    only_less: bool,
    room_kw: Floats,
    cost: Floats,
) -> None:
    """The same for the flows, as they show on the meter where they offer: `scale` kW there for each of their own.

    With `only_less`, plant offers only to wind down, and to do so faster than its ramp allows.
    """
    flows, first = site.flows, 2 * len(site.stores.keep)
    for j in range(len(flows.essential)):
        now_kw, place, link = measured.flow_kw[j, t], first + 2 * j, site.flow_link[j]
        price = set_points.meter_offer_price[site.flow_meter[j], t]
        if link >= 0:
            price += site.flow_links.ratio[link, t] * set_points.meter_offer_price[site.flow_links.meter[link], t]
        low_kw, high_kw = flows.low_kw[j, t], flows.high_kw[j, t]
        if only_less and (link >= 0 or flows.ramp_kw[j] < np.inf):
            low_kw, high_kw = max(low_kw, min(now_kw, 0.0)), min(high_kw, max(now_kw, 0.0))
        elif flows.ramp_kw[j] < np.inf:
            slowest_kw, fastest_kw = _ramp_range(flows, measured, j, t)
            low_kw, high_kw = max(low_kw, slowest_kw), min(high_kw, fastest_kw)
        if link >= 0 and not only_less and not np.isnan(site.flow_order_kw[j]):
            low_kw = high_kw = now_kw  # the rest of the heat balance makes way for an order
        for side in range(2):
            sign = (2 * side - 1) * np.sign(scale[j])
            planned_kw = sign * (_flow_at(flows, j, t, set_points.flow_share[j, t]) - now_kw)
            most_kw = sign * ((high_kw if sign > 0 else low_kw) - now_kw)
            _split(room_kw[side], place, abs(scale[j]) * planned_kw, abs(scale[j]) * most_kw)
            regret = sign * ((0.0 if flows.essential[j] else price) - flows.cost_per_kwh[j, t])
            cost[side, place], cost[side, place + 1] = PLANNED, max(regret, 0.0) / max(abs(scale[j]), 1e-12)


@step
def _split(room_kw: Floats, place: int, cheap_kw: float, most_kw: float) -> None:
    room_kw[place] = max(min(cheap_kw, most_kw), 0.0)
    room_kw[place + 1] = max(most_kw - room_kw[place], 0.0)


@kernel
def merge_offers(by_meter: Groups, room_kw: Floats, cost: Floats, row: Ints) -> tuple[Ints, Floats, Floats]:
    """The columns of `Offers`, with one row for each meter, side and cost. `row` is told where each offer went."""
    meters, size_kw, per_kwh, count = np.empty(row.size, dtype=np.int64), np.empty(row.size), np.empty(row.size), 0
    for meter in range(len(by_meter.starts) - 1):
        for side in range(2):
            first = count
            for place in range(by_meter.starts[meter], by_meter.starts[meter + 1]):
                offer = by_meter.items[place]
                row[side, offer] = -1
                if room_kw[side, offer] > 0:
                    own = first
                    while own < count and per_kwh[own] != cost[side, offer]:
                        own += 1
                    if own == count:
                        meters[own], size_kw[own], per_kwh[own], count = meter, 0.0, cost[side, offer], count + 1
                    size_kw[own] += (2 * side - 1) * room_kw[side, offer]
                    row[side, offer] = own
    return meters[:count], size_kw[:count], per_kwh[:count]


@kernel
def split_among_parts(row: Ints, room_kw: Floats, size_kw: Floats, taken_kw: Floats) -> Floats:
    """By part, its change of power. The parts in one row of the offers each give the same share of their room."""
    change_kw = np.zeros(row.shape[1] // 2)
    for side in range(2):
        for offer in range(row.shape[1]):
            if row[side, offer] >= 0:
                share = room_kw[side, offer] / abs(size_kw[row[side, offer]])
                change_kw[offer // 2] += share * taken_kw[row[side, offer]]
    return change_kw


@lean_kernel
def amend(site: Site, set_points: SetPoints, measured: Measurements, taken_kw: Floats, scale: Floats, t: int) -> None:
    """Redo step t with these changes of the parts' power."""
    count = len(site.stores.keep)
    for part in range(len(taken_kw)):
        change_kw = taken_kw[part]
        if change_kw != 0 and part < count:
            if 0 < measured.store_kw[part, t] + change_kw < _least_on_kw(site.stores, part, t) - NEGLIGIBLE_KW:
                change_kw = -measured.store_kw[part, t]
            measured.store_kw[part, t] += change_kw
            _show(site.store_meter, site.store_link, site.store_links, measured, part, t, change_kw)
            _advance(site, set_points, measured, part, t)
        elif change_kw != 0:
            j = part - count
            measured.flow_kw[j, t] += change_kw / scale[j]
            _show(site.flow_meter, site.flow_link, site.flow_links, measured, j, t, change_kw / scale[j])
