"""Each device's own integer problem, solved in turn against what its moves would cost the others.

A device pays a blend of two costs for leaving its present course. At one end stands the price behind its meter, as if
other devices could make up for any move. At the other stand the fees, the tariff and a toll on overloads, as if none
could. A limit that stays overloaded gets dearer from sweep to sweep, so that devices take turns under it.
"""

from typing import NamedTuple

import numpy as np

from ...boundary.figures import Surroundings
from ...boundary.meters import Meters
from ...common.arrays import Flags, Floats, Ints
from ...common.jit import kernel, step
from ..batch.runs import Runs
from ..batch.stores import Stores

CELLS = 96
# Besides off and each kink of the cost, a store tries this many powers in each direction.
EVEN_POWERS = 4
_MOST_MOVES = 2 * EVEN_POWERS + 14
# The rows of a table of terms, which has one column a step. Powers are those of the device at which a cost bends.
PRICE, METER_ZERO, METER_PEAK, ROOT_ZERO, ROOT_PEAK, LOWEST, HIGHEST, TOLL = range(8)


class Course(NamedTuple):
    """What the devices do at present. A sweep changes it in place, and with it the flows of the surroundings."""

    store_kw: Floats
    run_start: Ints
    meter_kw: Floats
    toll: Floats
    """By meter and step, the price of overloading a limit."""


class Site(NamedTuple):
    hours: float
    stores: Stores
    runs: Runs
    meter_of_part: Ints
    """Parts are the stores, and after them the runs of appliances."""
    meters: Meters
    inner_price: Floats
    store_value: Floats
    needed_kwh: Floats
    """The levels below which even full power from then on would not do."""


@kernel
def take_out(site: Site, course: Course, around: Surroundings, parts: Ints) -> None:
    """Let these parts rest, so that the others can choose afresh. A run that rests starts beyond the horizon."""
    steps = course.meter_kw.shape[1]
    for part in parts:
        _move(site, course, around, part, np.zeros(steps))
        if part >= len(course.store_kw):
            course.run_start[part - len(course.store_kw)] = steps


@kernel
def sweep(
    site: Site, course: Course, around: Surroundings, parts: Ints, hardness: Floats, crowd: Floats, noise: Floats
) -> None:
    """Each part has a `hardness` from 0 to 1, counts itself `crowd` times at the root, and sees noisy prices."""
    stores, steps = len(course.store_kw), course.meter_kw.shape[1]
    terms, power_kw = np.empty((8, steps)), np.empty(steps)
    before, chosen_kw = np.empty((steps, CELLS), dtype=np.int64), np.empty((steps, CELLS))
    for place, part in enumerate(parts):
        meter = site.meter_of_part[part]
        power_kw[:] = 0.0
        _move(site, course, around, part, power_kw)
        _fill_terms(site, course, around, meter, hardness[place], noise[place], terms)
        terms[ROOT_ZERO] /= crowd[place]
        if part < stores:
            _best_schedule(site, around, part, hardness[place], terms, before, chosen_kw, power_kw)
        else:
            course.run_start[part - stores] = steps
            start = _best_start(site, around, part, hardness[place], terms)
            _run_power(site.runs, part - stores, start, power_kw)
        _move(site, course, around, part, power_kw)
        if part >= stores:
            course.run_start[part - stores] = start


@kernel
def overloaded(site: Site, course: Course, around: Surroundings) -> Flags:
    """By meter and step, whether its own limit or one on its way to the root is broken."""
    found, terms = course.meter_kw > np.inf, np.empty((8, course.meter_kw.shape[1]))
    for meter in range(len(found)):
        _fill_terms(site, course, around, meter, 1.0, course.toll[meter], terms)
        for t in range(terms.shape[1]):
            found[meter, t] = terms[HIGHEST, t] < -1e-3 or terms[LOWEST, t] > 1e-3
    return found


@kernel
def _move(site: Site, course: Course, around: Surroundings, part: int, power_kw: Floats) -> None:
    stores, meter, present_kw = len(course.store_kw), site.meter_of_part[part], np.zeros(len(power_kw))
    if part >= stores:
        _run_power(site.runs, part - stores, course.run_start[part - stores], present_kw)
    for t in range(len(power_kw)):
        if part < stores:
            present_kw[t], course.store_kw[part, t] = course.store_kw[part, t], power_kw[t]
        course.meter_kw[meter, t] += power_kw[t] - present_kw[t]
        bus = around.bus_of_meter[meter]
        while bus >= 0:
            around.flow_kw[bus, t] += power_kw[t] - present_kw[t]
            bus = around.parent[bus]


@step
def _run_power(runs: Runs, run: int, start: int, power_kw: Floats) -> None:
    for t in range(start, min(start + runs.length[run], len(power_kw))):
        power_kw[t] = runs.profile_kw[run, t - start]


@step
def _fill_terms(
    site: Site, course: Course, around: Surroundings, meter: int, hardness: float, noise: Floats, terms: Floats
) -> None:
    """For a part that rests."""
    for t in range(terms.shape[1]):
        meter_kw, bus, root_kw = course.meter_kw[meter, t], around.bus_of_meter[meter], 0.0
        lowest, highest = site.meters.low_kw[meter, t] - meter_kw, site.meters.high_kw[meter, t] - meter_kw
        while bus >= 0:
            root_kw = around.flow_kw[bus, t]
            lowest, highest = (
                max(lowest, around.low_kw[bus, t] - root_kw),
                min(highest, around.high_kw[bus, t] - root_kw),
            )
            bus = around.parent[bus]
        terms[PRICE, t] = (1 - hardness) * site.inner_price[meter, t] + hardness * around.sell[meter, t] + noise[t]
        terms[METER_ZERO, t], terms[METER_PEAK, t] = -meter_kw, site.meters.threshold_kw[meter, t] - meter_kw
        terms[ROOT_ZERO, t], terms[ROOT_PEAK, t] = -root_kw, around.threshold_kw[meter, t] - root_kw
        terms[LOWEST, t], terms[HIGHEST, t], terms[TOLL, t] = lowest, highest, course.toll[meter, t]


@step
def _cost_per_h(
    site: Site, around: Surroundings, meter: int, hardness: float, terms: Floats, t: int, kw: float
) -> float:
    bends = site.meters.fee_per_kwh[meter, t] * max(kw - terms[METER_ZERO, t], 0.0)
    bends += site.meters.peak_per_kwh[meter, t] * max(kw - terms[METER_PEAK, t], 0.0)
    bends += (around.buy[meter, t] - around.sell[meter, t]) * max(kw - terms[ROOT_ZERO, t], 0.0)
    bends += (around.buy_peak[meter, t] - around.buy[meter, t]) * max(kw - terms[ROOT_PEAK, t], 0.0)
    beyond_kw = max(kw - terms[HIGHEST, t], 0.0) + max(terms[LOWEST, t] - kw, 0.0)
    return terms[PRICE, t] * kw + hardness * bends + terms[TOLL, t] * beyond_kw


@step
def _best_start(site: Site, around: Surroundings, part: int, hardness: float, terms: Floats) -> int:
    runs, run, meter = site.runs, part - len(site.stores.keep), site.meter_of_part[part]
    least, best = np.inf, runs.first[run]
    for start in range(runs.first[run], runs.last[run] + 1):
        cost = 0.0
        for t in range(start, min(start + runs.length[run], terms.shape[1])):
            cost += _cost_per_h(site, around, meter, hardness, terms, t, runs.profile_kw[run, t - start])
            cost -= _cost_per_h(site, around, meter, hardness, terms, t, 0.0)
        if cost < least:
            least, best = cost, start
    return best


@kernel
def _best_schedule(
    site: Site, around: Surroundings, k: int, hardness: float, terms: Floats, before: Ints, chosen_kw: Floats,
    power_kw: Floats,
) -> None:  # fmt: skip
    """Dynamic programming forward in time. Each cell of levels keeps the best schedule that ends in it.

    Levels stay exact, so a target can be met to the kWh. Within a cell, energy counts at the store's present value.
    """
    stores, hours, meter, penalty = site.stores, site.hours, site.meter_of_part[k], site.stores.shortfall_per_kwh[k]
    level, cost, rank = np.zeros((2, CELLS)), np.full((2, CELLS), np.inf), np.empty(CELLS)
    moves_kw, move_cost = np.empty(_MOST_MOVES), np.empty(_MOST_MOVES)
    level[0, 0], cost[0, 0] = stores.start_kwh[k], 0.0
    bottom = top = stores.start_kwh[k]
    target_kwh = site.needed_kwh[k].copy()
    for t in range(len(power_kw) - 2, -1, -1):
        target_kwh[t] = target_kwh[t + 1] if target_kwh[t] <= site.needed_kwh[k, t + 1] else target_kwh[t]
    for t in range(len(power_kw)):
        old, new, low, high = t % 2, 1 - t % 2, stores.low_kwh[k, t], stores.high_kwh[k, t]
        gain, drain, needed = hours * stores.gain[k, t], hours * stores.drain[k], site.needed_kwh[k, t]
        bottom = min(
            max(stores.keep[k] * bottom + stores.drift_kwh[k, t] - drain * stores.discharge_kw[k, t], low), high
        )
        top = min(max(stores.keep[k] * top + stores.drift_kwh[k, t] + gain * stores.charge_kw[k, t], low), high)
        cells_per_kwh, fixed = (CELLS - 1) / max(top - bottom, 1e-9), _list_moves(stores, k, t, terms, moves_kw)
        for move in range(fixed):
            move_cost[move] = _cost_per_h(site, around, meter, hardness, terms, t, moves_kw[move])
        cost[new, :] = rank[:] = np.inf
        least_kwh = gain * min(stores.min_charge_kw[k], stores.charge_kw[k, t])
        for cell in range(CELLS):
            if cost[old, cell] == np.inf:
                continue
            idle, count = stores.keep[k] * level[old, cell] + stores.drift_kwh[k, t], fixed
            # The last two aims leave just whole steps at the least power to the next target.
            beyond = (target_kwh[t] - idle) % least_kwh if least_kwh > 0 else -np.inf
            for aim in (needed, high, idle + beyond + least_kwh, idle + beyond + 2 * least_kwh):
                kw = (aim - idle) / (gain if aim > idle else drain)
                if kw != 0 and _is_allowed(stores, k, t, kw):
                    moves_kw[count], move_cost[count] = kw, _cost_per_h(site, around, meter, hardness, terms, t, kw)
                    count += 1
            for move in range(count):
                kw = moves_kw[move]
                reached = idle + kw * (gain if kw > 0 else drain)
                if (kw > 0 and reached > high + 1e-9) or (kw < 0 and reached < low - 1e-9):
                    continue
                if stores.spills_freely[k]:
                    reached = min(reached, high)
                within = min(max(reached, low), high)
                wear = kw * (stores.charge_per_kwh[k] if kw > 0 else -stores.discharge_per_kwh[k])
                total = cost[old, cell] + hours * (move_cost[move] + wear) + penalty * abs(reached - within)
                for hinge in range(stores.hinge_kwh.shape[1]):
                    total += max(stores.hinge_per_kwh[k, hinge, t] * (within - stores.hinge_kwh[k, hinge, t]), 0.0)
                own_rank = total - site.store_value[k, t] * within + penalty * max(needed - within, 0.0)
                to = min(max(int((within - bottom) * cells_per_kwh + 0.5), 0), CELLS - 1)
                if own_rank < rank[to]:
                    rank[to], cost[new, to], level[new, to], before[t, to], chosen_kw[t, to] = (
                        own_rank,
                        total,
                        within,
                        cell,
                        kw,
                    )
    last, least, cell = len(power_kw) % 2, np.inf, 0
    for end in range(CELLS):
        total = cost[last, end] + stores.end_per_kwh[k] * max(stores.end_kwh[k] - level[last, end], 0.0)
        if total < least:
            least, cell = total, end
    for t in range(len(power_kw) - 1, -1, -1):
        power_kw[t], cell = chosen_kw[t, cell], before[t, cell]


@step
def _list_moves(stores: Stores, k: int, t: int, terms: Floats, moves_kw: Floats) -> int:
    """The powers that are worth trying from any level. Returns how many."""
    moves_kw[0], count, least_kw = 0.0, 1, min(stores.min_charge_kw[k], stores.charge_kw[k, t])
    for option in range(2 * EVEN_POWERS + 7):
        if option <= EVEN_POWERS:
            kw = least_kw + (stores.charge_kw[k, t] - least_kw) * option / EVEN_POWERS
        elif option <= 2 * EVEN_POWERS:
            kw = -stores.discharge_kw[k, t] * (option - EVEN_POWERS) / EVEN_POWERS
        else:
            kw = terms[METER_ZERO + option - 2 * EVEN_POWERS - 1, t]
        if kw != 0 and kw != moves_kw[count - 1] and _is_allowed(stores, k, t, kw):
            moves_kw[count], count = kw, count + 1
    return count


@step
def _is_allowed(stores: Stores, k: int, t: int, kw: float) -> bool:
    if kw < 0:
        return -kw <= stores.discharge_kw[k, t]
    return min(stores.min_charge_kw[k], stores.charge_kw[k, t]) <= kw <= stores.charge_kw[k, t] + 1e-12
