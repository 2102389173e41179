"""A batch of devices during a clearing. It answers the pool by meter, and keeps its devices to itself."""

from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np

from ..boundary.admm_state import AdmmState
from ..boundary.figures import Costs, Headroom, Rounded, Schedule, Signal, Surroundings, Terms
from ..boundary.meters import Meters
from ..boundary.participants import Delivery
from ..boundary.price_ties import Shifts
from ..common.arrays import Flags, Floats, sum_rows, with_rows_of
from .batch.stores import Trajectory, trace
from .batch.subsets import rows_behind
from .batch.tables import DeviceBatch, PrimalIterate
from .control.costs import appraise, as_if_delivered, has_unserved
from .control.delivery import BatchDelivery
from .control.following import Measurements, SetPoints
from .control.set_points import as_answered, planned_set_points
from .rounding.binaries import fractional_kwh, with_binaries_fixed
from .rounding.integer_bound import integer_dual_value
from .rounding.retrying import with_binaries_retried
from .rounding.starts import starts_to_try
from .solvers.device_ties import DeviceTies
from .solvers.mixed import local_solver


class BatchIterate:
    """See `boundary.participants.Iterate`. It holds until the next round."""

    def __init__(self, batch: DeviceBatch, iterate: PrimalIterate, own_answers: Flags | None = None) -> None:
        self._batch, self.devices, self._own_answers = batch, iterate, own_answers
        self.inner_price = iterate.meter_price
        self.has_open_starts = bool((batch.runs.first < batch.runs.last).any())

    @cached_property
    def trajectory(self) -> Trajectory:
        return trace(self._batch.stores, self._batch.hours, self.devices.store_kw)

    @cached_property
    def _as_if_delivered(self) -> tuple[Measurements, Floats]:
        return as_if_delivered(self._batch, self.devices, self.trajectory)

    @property
    def meter_kw(self) -> Floats:
        return self._as_if_delivered[0].meter_kw

    def costs(self) -> Costs:
        measured, waste_cost = self._as_if_delivered
        costs = appraise(self._batch, measured, self.devices.custom_cost)
        return costs._replace(money=costs.money + waste_cost)

    def has_unserved(self) -> Flags:
        return has_unserved(self._batch, self._as_if_delivered[0])

    def fractional_kwh(self) -> Floats:
        return fractional_kwh(self._batch, self.devices, self.trajectory)

    def yielding_kw(self) -> Floats:
        """Stores that charge can make way."""
        return sum_rows(np.maximum(self.devices.store_kw, 0), self._batch.store_owners.meter, self._batch.shape[0])

    @cached_property
    def _ties(self) -> DeviceTies:
        return DeviceTies(self._batch, self.devices, self.trajectory)

    def narrow_prices(self, shifts: Shifts, tolerance: float) -> Shifts:
        return self._ties.narrow(shifts, tolerance)

    def round(self, lowest_price: Floats, guide: tuple[Headroom, Terms] | None) -> list[Rounded]:
        batch, found = self._batch, []
        if guide is not None and self.has_open_starts:
            tries = starts_to_try(batch, self.devices, *guide)
        else:
            tries = [(batch.runs.first.copy(), np.zeros(batch.shape))]
        for start, strayed_kw in tries:
            set_points = planned_set_points(batch, self.devices, self.trajectory, start, lowest_price)
            if self._own_answers is not None and self._own_answers.any():
                as_answered(batch, set_points, self._own_answers)
            found.append(Rounded(set_points, strayed_kw))
        return found


class BatchSubproblems:
    """See `boundary.participants.Subproblems`."""

    def __init__(self, batch: DeviceBatch, price_level: Floats, meters: Meters, exact: bool) -> None:
        self._relaxed = self._batch = batch if meters is batch.meters else replace(batch, meters=meters)
        self._solver = local_solver(self._batch, price_level, exact)
        self._is_relaxed = np.ones(batch.shape[0], dtype=np.bool_)
        self._mean: PrimalIterate | None = None

    @cached_property
    def _relaxed_price(self) -> Floats:
        return np.zeros(self._batch.shape)

    def prox(self, signal: Signal, profile_kw: Floats) -> None:
        self._solver.prox(signal, profile_kw)

    def dual_value(self, price: Floats, active: Flags) -> Floats:
        return self._solver.dual_value(price, active)

    def integer_dual_value(self, terms: Terms, meters: Flags) -> Floats:
        return integer_dual_value(self._relaxed, terms, meters)

    def iterate(self) -> BatchIterate:
        return BatchIterate(self._batch, self._solver.iterate(), self._solver.own_answers())

    def averaged(self, weight: float) -> BatchIterate:
        self._mean = self._mean or self._batch.empty_iterate()
        for mean, new in zip(self._mean, self._solver.iterate(), strict=True):
            mean += weight * (new - mean)
        return BatchIterate(self._batch, self._mean, self._solver.own_answers())

    def fix_binaries(self, meters: Flags, room: Headroom, starts: Schedule) -> Floats:
        self._keep_relaxed_price(meters)
        iterate, run_start = self.iterate(), cast(SetPoints, starts).run_start
        self._batch = batch = with_binaries_fixed(
            self._batch, iterate.devices, iterate.trajectory, run_start, meters, room
        )
        self._solver.restrict(batch)
        return sum_rows(batch.stores.floor_kw, batch.store_owners.meter, batch.shape[0])

    def retry_binaries(self, meters: Flags, schedule: Schedule, planned: Delivery, around: Surroundings) -> Floats:
        self._keep_relaxed_price(meters)
        around, measured = around._replace(flow_kw=around.flow_kw.copy()), cast(BatchDelivery, planned).measured
        self._restrict(
            with_binaries_retried(
                self._relaxed, self._relaxed_price, cast(SetPoints, schedule), measured, meters, around
            ),
            meters,
        )
        return around.flow_kw

    def _keep_relaxed_price(self, meters: Flags) -> None:
        first = meters & self._is_relaxed
        self._relaxed_price[first], self._is_relaxed[first] = self._solver.iterate().meter_price[first], False

    def _restrict(self, fixed: DeviceBatch, meters: Flags) -> None:
        """Those behind the other meters stay as they are."""
        rows = rows_behind(fixed, meters)
        stores = with_rows_of(self._batch.stores, fixed.stores, rows.store)
        runs = with_rows_of(self._batch.runs, fixed.runs, rows.run)
        self._batch = replace(self._batch, stores=stores, runs=runs)
        self._solver.restrict(self._batch)

    def states(self) -> list[AdmmState]:
        return [AdmmState(self._solver.inner_penalties())]

    def are_minimisers(self) -> bool:
        return not self._solver.own_answers().any()
