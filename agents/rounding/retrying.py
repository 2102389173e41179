"""One more try at the binary variables: some devices choose afresh, and all then answer each other in turn."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...boundary.figures import Surroundings
from ...boundary.meters import POWER
from ...common.arrays import Flags, Floats
from ...common.cores import over_rows
from ..batch.tables import DeviceBatch
from ..control.following import Measurements, SetPoints
from ..solvers.compiled import store_values
from . import best_response
from .best_response import Course
from .on_steps import needed_levels

SWEEPS = 3
TOLL_GROWTH = 3.0
# Shares of the price level. A higher price would say only that the present plan goes short.
HIGHEST_PRICE, TIE_NOISE = 3.0, 1e-6


class _Way(NamedTuple):
    """How a try goes about it. The first has these values, and later ones draw theirs."""

    resting: float = 0.0
    """The share of the devices that start from rest."""
    softness: float = 0.0
    """How far those that are switched on and off count on others to make up for them."""
    by_relaxed_prices: bool = False
    """Whether that is at the prices of the relaxation, or at those of the plan."""
    switched_first: bool = False
    toll: float = 1.0
    noise: float = 0.0
    """These two are shares of the price level."""
    crowd: float = 0.0
    """The share of those after it that a device expects to do as it does, in the first sweep."""

    @classmethod
    def drawn(cls, rng: np.random.Generator) -> "_Way":
        return cls(
            resting=10 ** rng.uniform(-0.8, 0.2),
            softness=max(1 - 10 ** rng.uniform(-1.5, 0.4), 0),
            by_relaxed_prices=rng.random() < 0.5,
            switched_first=rng.random() < 0.5,
            toll=10 ** rng.uniform(-1.3, 0.7),
            noise=0.1 * rng.random() ** 3,
            crowd=max(rng.uniform(-1, 1), 0),
        )


def with_binaries_retried(
    batch: DeviceBatch,
    relaxed_price: Floats,
    plan: SetPoints,
    measured: Measurements,
    meters: Flags,
    around: Surroundings,
) -> DeviceBatch:
    """`batch` has its binary variables open. The search starts from a plan as delivered, and changes `around`."""
    meters, toll = meters & (batch.meters.kind == POWER), np.zeros(batch.shape)
    course = Course(measured.store_kw.copy(), plan.run_start.copy(), measured.meter_kw.copy(), toll)
    if around.attempt is not None:
        _search(
            replace(batch, meters=around.fees or batch.meters),
            (plan.meter_price, relaxed_price),
            course,
            meters,
            around,
        )
    is_free = np.minimum(np.minimum(around.sell, around.buy), plan.meter_price) < 0
    return _fixed_as(batch, course, meters, is_free)


def _search(
    batch: DeviceBatch, prices: tuple[Floats, Floats], course: Course, meters: Flags, around: Surroundings
) -> None:
    level = (np.maximum(np.abs(around.buy), np.abs(around.sell)) + np.abs(batch.meters.fee_per_kwh)).mean(
        axis=1, keepdims=True
    )
    rng = np.random.default_rng(around.attempt)
    way = _Way.drawn(rng) if around.attempt else _Way()
    around = around._replace(fees=None)  # so that the kernels are compiled for one type
    site = _site(batch, prices[way.by_relaxed_prices].clip(-HIGHEST_PRICE * level, HIGHEST_PRICE * level))
    can_move = np.concatenate([np.ones(len(batch.stores.keep), dtype=np.bool_), batch.runs.first < batch.runs.last])
    parts = np.flatnonzero(can_move & meters[site.meter_of_part])
    # The draws below go by place, so the lots must say who has which.
    parts = parts[np.argsort(np.concatenate([batch.stores.lot, batch.runs.lot])[parts], kind="stable")]
    may_cycle = (np.minimum(np.minimum(around.sell, around.buy), batch.meters.fee_per_kwh).min(axis=1) < 0)[
        batch.store_owners.meter
    ]
    is_switched = np.concatenate(
        [(batch.stores.min_charge_kw > 0) | may_cycle, np.ones(len(batch.runs.flow), dtype=np.bool_)]
    )
    course.toll[:] = way.toll * level
    resting = parts[rng.random(len(parts)) < way.resting]
    answering = parts[np.isin(parts, resting) | ~is_switched[parts]] if way.softness else parts
    best_response.take_out(site, course, around, resting)
    for number in range(SWEEPS):
        is_first = number == 0
        turns = rng.permutation(resting if is_first else answering)
        if is_first and way.switched_first:
            turns = turns[np.argsort(~is_switched[turns], kind="stable")]
        noise = rng.normal(size=(len(turns), batch.shape[1])) * level[site.meter_of_part[turns]]
        noise *= way.noise * is_first + TIE_NOISE
        crowd = np.linspace(way.crowd * is_first * len(turns) + 1, 1, len(turns))
        best_response.sweep(site, course, around, turns, 1 - way.softness * is_switched[turns], crowd, noise)
        course.toll[best_response.overloaded(site, course, around)] *= TOLL_GROWTH


def _site(batch: DeviceBatch, price: Floats) -> best_response.Site:
    stores, value = batch.stores, np.zeros_like(batch.stores.low_kwh)
    meter = np.concatenate([batch.store_owners.meter, batch.flow_owners.meter[batch.runs.flow]])
    over_rows(store_values.values_at, *value.shape, stores, batch.hours, price[batch.store_owners.meter], value)
    needed_kwh = needed_levels(stores, batch.hours, np.arange(len(value)))
    return best_response.Site(batch.hours, stores, batch.runs, meter, batch.meters, price, value, needed_kwh)


def _fixed_as(batch: DeviceBatch, course: Course, meters: Flags, is_free: Flags) -> DeviceBatch:
    """A store is held to one direction only where energy is free, since elsewhere it would not waste any."""
    stores, runs, meter = batch.stores, batch.runs, batch.store_owners.meter
    least_kw = np.minimum(stores.min_charge_kw[:, None], stores.charge_kw) * meters[meter, None]
    one_way = meters[meter, None] & is_free[meter] & (stores.charge_kw * stores.discharge_kw > 0)
    charges, discharges = course.store_kw > 0, course.store_kw < 0
    never_charges = np.where(least_kw > 0, ~charges, one_way & discharges)
    never_discharges = np.where(least_kw > 0, charges, one_way & ~discharges)
    stores = stores._replace(
        charge_kw=stores.charge_kw * ~never_charges,
        discharge_kw=stores.discharge_kw * ~never_discharges,
        floor_kw=least_kw * charges,
    )
    due = meters[batch.flow_owners.meter[runs.flow]]
    runs = runs._replace(
        first=np.where(due, course.run_start, runs.first), last=np.where(due, course.run_start, runs.last)
    )
    return replace(batch, stores=stores, runs=runs)
