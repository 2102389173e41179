"""From each appliance's mix of starts to one start: by rounding, and then by a search.

A mix can hide under a home's PV where no whole run fits. So behind a meter with a fee, the rounded starts are then
moved, one or two at a time, for as long as that lowers what the meter pays. Both are in one file since their kernels
share steps.
"""

from typing import NamedTuple

import numpy as np

from ...boundary.figures import Headroom, Terms
from ...common.arrays import Flags, Floats, Groups, Ints, group_by
from ...common.jit import kernel, step
from ..batch.runs import Runs
from ..batch.tables import DeviceBatch, PrimalIterate

# A start with less than this share of the likeliest one's weight is taken for noise.
LEAST_WEIGHT = 0.02
# A later start must fit better by more than the noise in the iterate.
NOISE_SHARE = 1e-3
SWEEPS = 4
# Starts that cost the same must not be told apart by rounding errors, which depend on the unit of money. So each step
# of delay counts as this share of the cost's scale, and a run stays where it is unless it gains a little more.
TIE, STAYING = 1e-8, 1e-6
NEGLIGIBLE_KW = 0.01
# If every meter drew a kW more than proposed, the pool's price is taken to rise by this share of its level.
PRICE_RISE_SHARE = 0.5


class _Straying(NamedTuple):
    """How far the starts so far take each meter and each root from the iterate, and what that meets with."""

    meter_kw: Floats
    root_kw: Floats
    meter_of_run: Ints
    room: Headroom


class _Bill(NamedTuple):
    terms: Terms
    proposed_kw: Floats
    rise_per_kw: Floats
    """By meter, how its price rises for each kW that its root strays. It keeps runs from all moving to one step."""
    overload_per_kwh: float


def starts_to_try(
    batch: DeviceBatch, iterate: PrimalIterate, room: Headroom, terms: Terms
) -> list[tuple[Ints, Floats]]:
    """The rounded starts, and the searched ones if they differ. Those go by marginal prices, so they can be worse.

    With each comes how far it takes the meters from the iterate.
    """
    meter, root = batch.flow_owners.meter[batch.runs.flow], room.root_of_meter
    straying = _Straying(np.zeros(batch.shape), np.zeros((root.max() + 1, batch.shape[1])), meter, room)
    straying.root_kw[root] = room.strayed_kw
    has_fee = (terms.meters.fee_per_kwh + terms.meters.peak_per_kwh).max(axis=1) > 0
    rounded = _round_starts(batch.runs, iterate.run_weights, iterate.meter_price, straying, has_fee)
    start, tries = rounded.copy(), [(rounded, straying.meter_kw.copy())]
    if has_fee[meter].any():
        rise = PRICE_RISE_SHARE * np.abs(iterate.meter_price).mean(axis=1) * (room.neighbours > 1) / room.neighbours
        bill = _Bill(terms, batch.meter_kw(iterate.store_kw, iterate.flow_kw), rise, batch.lost_load_per_kwh)
        movable = has_fee[meter] & (batch.runs.first < batch.runs.last)
        _improve_starts(batch.runs, group_by(np.where(movable, meter, len(root)), len(root)), straying, bill, start)
    return tries if (start == rounded).all() else [*tries, (start, straying.meter_kw)]


@kernel
def _round_starts(runs: Runs, weights: Floats, price: Floats, straying: _Straying, has_fee: Flags) -> Ints:
    """In turn, the largest first, each run takes the proposed start that best makes up for the others' rounding.

    If all of those overload a limit, it takes the cheapest start that does not.
    """
    start, order = (
        runs.first.copy(),
        np.argsort((runs.profile_kw**2).sum(axis=1) * (1e-9 * runs.lot - 1), kind="mergesort"),
    )
    for sweep in range(SWEEPS):
        for run in order:
            if runs.first[run] == runs.last[run]:
                continue
            meter, profile = straying.meter_of_run[run], runs.profile_kw[run, : runs.length[run]]
            root_kw = straying.root_kw[straying.room.root_of_meter[meter]]
            for option in range(runs.first[run], runs.last[run] + 1):
                _add_run(
                    runs, straying, run, option, -weights[run, option] if sweep == 0 else -1.0 * (option == start[run])
                )
            best, least_weight = (np.inf, True, np.inf), LEAST_WEIGHT * weights[run].max()
            for option in range(runs.first[run], runs.last[run] + 1):
                clash, cost = 0.0, 0.0
                for t in range(option, option + len(profile)):
                    clash += profile[t - option] * (root_kw[t] + has_fee[meter] * straying.meter_kw[meter, t])
                    cost += profile[t - option] * price[meter, t]
                unproposed = weights[run, option] < least_weight
                overload_kw, value = _overload_kw(runs, straying, run, option), cost if unproposed else clash
                if (overload_kw, unproposed, value) < best:
                    margin = NOISE_SHARE * (abs(cost) if unproposed else (profile**2).sum())
                    best, start[run] = (overload_kw, unproposed, value - margin), option
            _add_run(runs, straying, run, start[run], 1.0)
    return start


@kernel
def _improve_starts(runs: Runs, by_meter: Groups, straying: _Straying, bill: _Bill, start: Ints) -> None:
    for _ in range(SWEEPS):
        for meter in range(len(by_meter.starts) - 1):
            own = by_meter.items[by_meter.starts[meter] : by_meter.starts[meter + 1]]
            for place, run in enumerate(own):
                _add_run(runs, straying, run, start[run], -1.0)
                start[run] = _best_start(runs, straying, bill, run, start[run])[1]
                _add_run(runs, straying, run, start[run], 1.0)
                for other in own[:place]:
                    if runs.first[run] < runs.last[other] + runs.length[other] and (
                        runs.first[other] < runs.last[run] + runs.length[run]
                    ):
                        _move_pair(runs, straying, bill, run, other, start)


@step
def _move_pair(runs: Runs, straying: _Straying, bill: _Bill, run: int, other: int, start: Ints) -> None:
    _add_run(runs, straying, run, start[run], -1.0)
    _add_run(runs, straying, other, start[other], -1.0)
    least, present = np.inf, start[run]
    for option in range(runs.first[run], runs.last[run] + 1):
        cost = _added_cost(runs, straying, bill, run, option) - STAYING * bill.overload_per_kwh * (option == present)
        _add_run(runs, straying, run, option, 1.0)
        other_cost, other_start = _best_start(runs, straying, bill, other, start[other])
        _add_run(runs, straying, run, option, -1.0)
        if cost + other_cost < least:
            least, start[run], start[other] = cost + other_cost, option, other_start
    _add_run(runs, straying, run, start[run], 1.0)
    _add_run(runs, straying, other, start[other], 1.0)


@step
def _best_start(runs: Runs, straying: _Straying, bill: _Bill, run: int, present: int) -> tuple[float, int]:
    least, best = np.inf, present
    for option in range(runs.first[run], runs.last[run] + 1):
        cost = _added_cost(runs, straying, bill, run, option) - STAYING * bill.overload_per_kwh * (option == present)
        if cost < least:
            least, best = cost, option
    return least, best


@step
def _added_cost(runs: Runs, straying: _Straying, bill: _Bill, run: int, start: int) -> float:
    """What a run adds to its meter's bill, over the length of a step, if all else stays as it is."""
    meter, meters = straying.meter_of_run[run], bill.terms.meters
    cost = bill.overload_per_kwh * (_overload_kw(runs, straying, run, start) + TIE * start)
    for t in range(start, start + runs.length[run]):
        power_kw, before_kw = runs.profile_kw[run, t - start], bill.proposed_kw[meter, t] + straying.meter_kw[meter, t]
        crowding_kw = straying.root_kw[straying.room.root_of_meter[meter], t] + power_kw / 2
        cost += power_kw * (bill.terms.price[meter, t] + bill.rise_per_kw[meter] * crowding_kw)
        cost += meters.fee_per_kwh[meter, t] * min(max(before_kw + power_kw, 0.0), power_kw)
        above_kw = before_kw + power_kw - meters.threshold_kw[meter, t]
        cost += meters.peak_per_kwh[meter, t] * min(max(above_kw, 0.0), power_kw)
    return cost


@step
def _overload_kw(runs: Runs, straying: _Straying, run: int, start: int) -> float:
    meter, room, overload_kw = straying.meter_of_run[run], straying.room, 0.0
    for t in range(start, start + runs.length[run]):
        shared_kw = room.shared_kw[meter, t] - straying.root_kw[room.root_of_meter[meter], t]
        free_kw = min(shared_kw, room.own_kw[meter, t] - straying.meter_kw[meter, t])
        overload_kw += max(runs.profile_kw[run, t - start] - max(free_kw, 0.0) - NEGLIGIBLE_KW, 0.0)
    return overload_kw


@step
def _add_run(runs: Runs, straying: _Straying, run: int, start: int, weight: float) -> None:
    meter = straying.meter_of_run[run]
    for offset in range(runs.length[run]):
        straying.meter_kw[meter, start + offset] += weight * runs.profile_kw[run, offset]
        straying.root_kw[straying.room.root_of_meter[meter], start + offset] += weight * runs.profile_kw[run, offset]
