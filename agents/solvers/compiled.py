"""The compiled local solver, which takes the standard parts and answers for all their owners in one batch."""

import numpy as np

from ...common.arrays import Flags, Floats, group_by, sum_rows
from ...common.cores import over_rows
from ..fleet import Fleet, Proposal
from . import meter_step, plant_output, store_values, store_warm_start, task_starts
from .base import RELAXATION, Signal
from .ports import Ports, aim, merge_pulls
from .softness import Softness, starting_softness

PHANTOM_SHARE = 1e-7


class CompiledSolver:
    def __init__(self, fleet: Fleet, price_level: Floats) -> None:
        self._fleet, self._ports = fleet, (ports := Ports(fleet))
        meters = fleet.shape[0]
        # Coupled flows are ports, and go into a spare group that no meter reads.
        self._simple_flows = group_by(np.where(fleet.coupled, meters, fleet.flow_owners.meter), meters + 1)
        self._ahead_kw = meter_step.demand_ahead(fleet.flows, self._simple_flows, meters)
        self._proposal = fleet.empty_proposal()
        copy_kw, price = np.zeros_like(ports.span_kw), self._proposal.meter_price
        start = starting_softness(ports.span_kw, price_level[ports.copies.of]) * (ports.span_kw > 0)
        self._softness = Softness(start, copy_kw, price, ports.copies.of)
        self._port_softness = start[: ports.count].copy() if len(ports.linked) else self._softness.values
        self._target_kw = np.zeros_like(copy_kw)
        self._inside = meter_step.Inside(
            port_kw=np.zeros_like(copy_kw),
            copy_kw=copy_kw,
            softness=self._softness.values,
            phantom_softness=PHANTOM_SHARE
            * starting_softness(fleet.range_kw[1] - fleet.range_kw[0], price_level)[:, 0],
            flow_kw=self._proposal.flow_kw,
            price=price,
            markup=np.zeros(fleet.shape),
        )
        self._growth, self._store_value = store_warm_start.growth_of(fleet.stores), np.zeros_like(fleet.stores.low_kwh)
        self._started = False

    def answer(self, signal: Signal, profile_kw: Floats) -> None:
        fleet, inside, ports = self._fleet, self._inside, self._ports
        if not self._started:
            inside.price[:] = signal.price + fleet.meters.fee_per_kwh / 2
            self._started = True
        active = signal.active[ports.copies.of]
        self._move_ports(active)
        over_rows(
            meter_step.balance, *fleet.shape, inside, fleet.meters, ports.copies, fleet.flows, self._simple_flows,
            self._ahead_kw, signal, RELAXATION, profile_kw,
        )  # fmt: skip
        self._softness.after_round(active)

    def _move_ports(self, active: Flags) -> None:
        fleet, inside, ports = self._fleet, self._inside, self._ports
        target_kw, softness, power_kw = self._target_kw, self._port_softness, inside.port_kw
        aim(ports.copies.of, inside.price, inside.copy_kw, inside.softness, active, target_kw)
        if len(ports.linked):
            merge_pulls(ports.linked, ports.ratio, inside.softness, active, target_kw, softness)
        over_rows(self._move_stores, ports.stores.stop, fleet.shape[1], active.copy())
        if len(ports.plant_rows):
            rows = ports.plant
            plant_output.respond(
                fleet.flows,
                fleet.hours,
                ports.plant_rows,
                target_kw[rows],
                softness[rows],
                active[rows],
                power_kw[rows],
            )
        if len(ports.task_of_run):
            rows, weights = ports.tasks, self._proposal.run_weights
            over_rows(
                task_starts.respond, len(fleet.task_rows), fleet.shape[1], fleet.runs, fleet.flows, ports.task_of_run,
                target_kw[rows], softness[rows], active[rows], weights, power_kw[rows],
            )  # fmt: skip
        ports.show_on_links(power_kw)

    def _move_stores(self, unsolved: Flags, first: int, last: int) -> None:
        stores, hours = self._fleet.stores, self._fleet.hours
        problem = self._target_kw, self._port_softness, self._store_value, unsolved, self._inside.port_kw, first, last
        store_warm_start.respond(stores, hours, self._growth, *problem)
        store_values.respond(stores, hours, *problem)

    def least_cost(self, price: Floats, active: Flags) -> Floats:
        fleet, ports = self._fleet, self._ports
        inner_price, cost_per_h = np.zeros(fleet.shape), np.zeros(len(price))
        over_rows(
            meter_step.least_cost, *fleet.shape, self._inside.markup, fleet.meters, *fleet.reach_kw, fleet.flows,
            self._simple_flows, price, active, inner_price, cost_per_h,
        )  # fmt: skip
        meter = ports.copies.of[: ports.count]
        price, active, cost = ports.prices(inner_price), active[meter], np.zeros(ports.count)
        over_rows(
            store_values.least_cost, ports.stores.stop, fleet.shape[1], fleet.stores, fleet.hours, price, active, cost
        )
        if len(ports.plant_rows):
            rows = ports.plant
            plant_output.least_cost(fleet.flows, fleet.hours, ports.plant_rows, price[rows], active[rows], cost[rows])
        if len(ports.task_of_run):
            task_starts.least_cost(
                fleet.runs, fleet.flows, fleet.hours, ports.task_of_run, price[ports.tasks], cost[ports.tasks]
            )
        return fleet.hours * cost_per_h + sum_rows(cost, meter, len(cost_per_h))

    def proposal(self) -> Proposal:
        ports, power_kw = self._ports, self._inside.port_kw
        self._proposal.flow_kw[ports.flow_rows] = power_kw[ports.flows]
        return self._proposal._replace(store_kw=power_kw[ports.stores])

    def inner_states(self) -> list[Softness]:
        return [self._softness]

    def narrow(self, fleet: Fleet) -> None:
        self._fleet = fleet
        steps = np.arange(fleet.shape[1])
        self._proposal.run_weights[(steps < fleet.runs.first[:, None]) | (steps > fleet.runs.last[:, None])] = 0.0
