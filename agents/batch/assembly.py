"""Stacking the members' local problems into a batch, in which each member has meters of its own."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...boundary.meters import HEAT, POWER, WEAR, Meters
from ...common.arrays import Values, indices, stack
from ...common.errors import InputError
from ...series.window import Window
from ..parts import Convex, Flow, Part, Store, Task
from .cycle_depth import mirror
from .flows import stack_flows
from .runs import stack_runs
from .stores import stack_stores
from .tables import Customs, DeviceBatch, Links, Owners


class LocalProblem(NamedTuple):
    """What one member brings to a plan."""

    parts_by_device: list[list[Part]]
    priority: float


class _Rows:
    """Parts of one kind as they are gathered."""

    def __init__(self) -> None:
        self.parts: list = []
        self._owners: list[tuple[int, int, int]] = []
        self._links: list[tuple[int, int, Values]] = []

    def add(self, part: Flow | Store, member: int, device: int, meter: int) -> None:
        self.parts.append(part)
        self._owners.append((member, device, meter))

    def link_last(self, meter: int, ratio: Values) -> None:
        self._links.append((len(self.parts) - 1, meter, ratio))

    def owners(self) -> Owners:
        return Owners(*np.array(self._owners, dtype=np.int64).reshape(-1, 3).T.copy())

    def links(self, steps: int) -> Links:
        rows, meters = (indices(link[column] for link in self._links) for column in (0, 1))  # type: ignore[misc]
        return Links(rows, meters, stack([link[2] for link in self._links], steps))


class _Gathering:
    def __init__(self, members: int) -> None:
        self.stores, self.flows = _Rows(), _Rows()
        self.tasks: list[tuple[int, Task]] = []
        self.customs: list[tuple[int, Convex]] = []
        self.meters = [(POWER, member, 0.0) for member in range(members)]
        """The kind, the member and the fee of each."""
        self._heat_meter: dict[int, int] = {}

    def add(self, part: Part, member: int, device: int) -> None:
        if isinstance(part, Task):
            self.tasks.append((len(self.flows.parts), part))
            part = Flow(0.0, 0.0, priority=part.priority)
        elif isinstance(part, Convex):
            self.customs.append((len(self.flows.parts), part))
            if np.any(part.low_kw > 0) or np.any(part.high_kw < 0):
                raise InputError(f"{part.label}: expected a range of power that includes 0; constrain it in the model")
            part = Flow(part.low_kw, part.high_kw)
        meter = member if part.carrier == "power" else self._heat_meter_of(member)
        if isinstance(part, Flow):
            self.flows.add(part, member, device, meter)
            if part.heat_per_kw is not None:
                self.flows.link_last(self._heat_meter_of(member), part.heat_per_kw)
        elif not part.depth_costs:
            self.stores.add(part, member, device, meter)
        else:
            plain, mirrored, fee_per_kwh = mirror(part)
            self.stores.add(plain, member, device, meter)
            self.stores.link_last(len(self.meters), -1.0)
            for other in mirrored:
                (self.flows if isinstance(other, Flow) else self.stores).add(other, member, device, len(self.meters))
            self.meters.append((WEAR, member, fee_per_kwh))

    def _heat_meter_of(self, member: int) -> int:
        if member not in self._heat_meter:
            self._heat_meter[member] = len(self.meters)
            self.meters.append((HEAT, member, 0.0))
        return self._heat_meter[member]


def assemble(problems: Sequence[LocalProblem], window: Window, lost_load_per_kwh: float) -> DeviceBatch:
    found, device = _Gathering(len(problems)), 0
    for member, problem in enumerate(problems):
        for parts in problem.parts_by_device:
            for part in parts:
                found.add(part, member, device)
            device += 1

    steps, hours = window.steps, window.step_h
    store_owners, flow_owners = found.stores.owners(), found.flows.owners()
    priority = np.array([problem.priority for problem in problems])
    customs = Customs(
        indices(flow for flow, _ in found.customs),
        np.array([part for _, part in found.customs], dtype=object),
        np.array([part.initial_state for _, part in found.customs], dtype=np.float64),
    )
    kind, member_of_meter, fee_per_kwh = (np.array(column) for column in zip(*found.meters, strict=True))
    no_peak = np.zeros((len(kind), steps))
    high_kw = np.where(kind == HEAT, 0.0, np.inf)[:, None] + no_peak
    return DeviceBatch(
        hours,
        lost_load_per_kwh,
        stack_stores(found.stores.parts, steps, hours, lost_load_per_kwh, priority[store_owners.member]),
        stack_flows(found.flows.parts, steps, hours, lost_load_per_kwh * priority[flow_owners.member]),
        stack_runs(found.tasks, window.start),
        customs,
        store_owners,
        flow_owners,
        found.stores.links(steps),
        found.flows.links(steps),
        Meters(fee_per_kwh[:, None] + no_peak, no_peak, no_peak, -high_kw, high_kw, kind, member_of_meter),
        np.arange(len(problems)),
        np.isin(np.arange(len(problems)), [flow_owners.member[flow] for flow, own in found.customs if own.needs_cvxpy]),
    )
