"""The compiled local solver, which takes the standard parts and answers for all their owners in one batch.

An answer is not the minimiser of a meter's problem, but one sweep toward it: equations (7) of docs/formulation.md.
"""

import numpy as np

from ....boundary.figures import Signal
from ....boundary.penalty import RELAXATION, AdaptivePenalty, starting_inv_rho
from ....common.arrays import Flags, Floats, group_by, sum_rows
from ....common.cores import over_rows
from ...batch.tables import DeviceBatch, PrimalIterate
from . import meter_step, plant_output, store_values, store_warm_start, task_starts
from .ports import Ports, aim, merge_pulls
from .program_ports import ProgramPorts

PHANTOM_SHARE = 1e-7


class CompiledSolver:
    def __init__(self, batch: DeviceBatch, price_level: Floats) -> None:
        self._batch, self._ports = batch, (ports := Ports(batch))
        meters = batch.shape[0]
        # Coupled flows are ports, and go into a spare group that no meter reads.
        self._simple_flows = group_by(np.where(batch.coupled, meters, batch.flow_owners.meter), meters + 1)
        self._layout = meter_step.lay_out(batch.meters, ports.copies, batch.flows, self._simple_flows, price_level)
        self._iterate = batch.empty_iterate()
        copy_kw, price = np.zeros_like(ports.span_kw), self._iterate.meter_price
        start = starting_inv_rho(ports.span_kw, price_level[ports.copies.of]) * (ports.span_kw > 0)
        self._penalty = AdaptivePenalty(start, copy_kw, price, ports.copies.of)
        self._port_inv_rho = start[: ports.count].copy() if len(ports.linked) else self._penalty.values
        self._target_kw = np.zeros_like(copy_kw)
        self._inside = meter_step.Inside(
            port_kw=np.zeros_like(copy_kw),
            copy_kw=copy_kw,
            inv_rho=self._penalty.values,
            phantom_inv_rho=PHANTOM_SHARE * starting_inv_rho(batch.range_kw[1] - batch.range_kw[0], price_level)[:, 0],
            flow_kw=self._iterate.flow_kw,
            price=price,
            markup=np.zeros(batch.shape),
        )
        self._prepared, self._store_value = store_warm_start.prepare(batch.stores), np.zeros_like(batch.stores.low_kwh)
        self._programs, self._started = ProgramPorts(batch, ports), False

    def prox(self, signal: Signal, profile_kw: Floats) -> None:
        batch, inside, ports = self._batch, self._inside, self._ports
        if not self._started:
            inside.price[:] = signal.price + batch.meters.fee_per_kwh / 2
            self._started = True
        active = signal.active[ports.copies.of]
        self._move_ports(active)
        over_rows(
            meter_step.balance, *batch.shape, inside, self._layout, batch.meters, batch.flows, signal, RELAXATION,
            profile_kw,
        )  # fmt: skip
        self._penalty.after_round(active)

    def _move_ports(self, active: Flags) -> None:
        batch, inside, ports = self._batch, self._inside, self._ports
        target_kw, inv_rho, power_kw = self._target_kw, self._port_inv_rho, inside.port_kw
        if len(ports.linked):
            self._aim(active, 0, len(active))
            merge_pulls(ports.linked, ports.ratio, inside.inv_rho, active, target_kw, inv_rho)
        elif len(ports.flow_rows):
            self._aim(active, ports.flows.start, ports.flows.stop)
        over_rows(self._move_stores, ports.stores.stop, batch.shape[1], active.copy())
        if len(ports.plant_rows):
            rows = ports.plant
            plant_output.prox(
                batch.flows,
                batch.hours,
                ports.plant_rows,
                target_kw[rows],
                inv_rho[rows],
                active[rows],
                power_kw[rows],
            )
        if len(ports.task_of_run):
            rows, weights = ports.tasks, self._iterate.run_weights
            over_rows(
                task_starts.prox, len(batch.task_rows), batch.shape[1], batch.runs, batch.flows, ports.task_of_run,
                target_kw[rows], inv_rho[rows], active[rows], weights, power_kw[rows],
            )  # fmt: skip
        self._programs.prox(inside, active, self._iterate)
        ports.show_on_links(power_kw)

    def _aim(self, active: Flags, first: int, last: int) -> None:
        inside = self._inside
        aim(self._ports.copies.of, inside.price, inside.copy_kw, inside.inv_rho, active, self._target_kw, first, last)

    def _move_stores(self, unsolved: Flags, first: int, last: int) -> None:
        if not len(self._ports.linked):  # then no target depends on another, and each thread can find its own
            self._aim(unsolved, first, last)
        stores, hours = self._batch.stores, self._batch.hours
        problem = self._target_kw, self._port_inv_rho, self._store_value, unsolved, self._inside.port_kw, first, last
        store_warm_start.prox(stores, hours, self._prepared, *problem)
        store_values.prox(stores, hours, *problem)

    def dual_value(self, price: Floats, active: Flags) -> Floats:
        batch, ports = self._batch, self._ports
        inner_price, cost_per_h = np.zeros(batch.shape), np.zeros(len(price))
        over_rows(
            meter_step.dual_value, *batch.shape, self._inside.markup, batch.meters, *batch.reach_kw, batch.flows,
            self._simple_flows, price, active, inner_price, cost_per_h,
        )  # fmt: skip
        meter = ports.copies.of[: ports.count]
        price, active, cost = ports.prices(inner_price), active[meter], np.zeros(ports.count)
        over_rows(
            store_values.dual_value, ports.stores.stop, batch.shape[1], batch.stores, batch.hours, price, active, cost
        )
        if len(ports.plant_rows):
            rows = ports.plant
            plant_output.dual_value(batch.flows, batch.hours, ports.plant_rows, price[rows], active[rows], cost[rows])
        if len(ports.task_of_run):
            task_starts.dual_value(
                batch.runs, batch.flows, batch.hours, ports.task_of_run, price[ports.tasks], cost[ports.tasks]
            )
        self._programs.dual_value(price, active, cost)
        return batch.hours * cost_per_h + sum_rows(cost, meter, len(cost_per_h))

    def iterate(self) -> PrimalIterate:
        ports, power_kw = self._ports, self._inside.port_kw
        self._iterate.flow_kw[ports.flow_rows] = power_kw[ports.flows]
        return self._iterate._replace(store_kw=power_kw[ports.stores])

    def own_answers(self) -> Flags:
        return self._programs.unproven()

    def inner_penalties(self) -> list[AdaptivePenalty]:
        return [self._penalty]

    def restrict(self, batch: DeviceBatch) -> None:
        self._batch, self._prepared = batch, store_warm_start.prepare(batch.stores)
        steps = np.arange(batch.shape[1])
        self._iterate.run_weights[(steps < batch.runs.first[:, None]) | (steps > batch.runs.last[:, None])] = 0.0
