"""The local problems of many members as arrays, so that one call can solve them all."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from ...boundary.meters import POWER, Meters
from ...common.arrays import Flags, Floats, Groups, Ints, group_by, sum_rows
from ..parts import Convex
from .flows import Flows
from .runs import Runs
from .stores import Stores

Solve = Callable[[Floats, Floats, Floats], Floats]
"""From a price, a target and rho to the profile that minimises a member's own problem."""


class Responder(Protocol):
    """A member that answers the pool itself."""

    missed_kw: float
    """It is told how far its devices stayed from its last answer."""
    is_own: bool
    """And whether any answer so far was not the solver's."""

    def __call__(self, price: Floats, target_kw: Floats, rho: Floats, solve: Solve) -> Floats: ...


class Owners(NamedTuple):
    """Whose each part is, and the meter that it is behind. Devices are numbered through the whole community."""

    member: Ints
    device: Ints
    meter: Ints


class Links(NamedTuple):
    """Parts that also show on a further meter, at `ratio` times their power."""

    row: Ints
    meter: Ints
    ratio: Floats


class Customs(NamedTuple):
    """The devices with a cvxpy model of their own. Each also has a row among the flows, which holds its power."""

    flow: Ints
    part: np.ndarray[tuple[int], np.dtype[np.object_]]
    state: Floats

    def each(self) -> list[tuple[int, Convex, float]]:
        return list(zip(self.flow.tolist(), self.part.tolist(), self.state.tolist(), strict=True))


class PrimalIterate(NamedTuple):
    """What the devices would do. The first word of a field's name says what its rows are."""

    store_kw: Floats
    flow_kw: Floats
    meter_price: Floats
    """What a kWh is worth behind the meter."""
    run_weights: Floats
    """The share of each run that starts in each step."""
    custom_cost: Floats
    custom_state: Floats


@dataclass(frozen=True)
class DeviceBatch:
    """Every part of every member over one window, and the meter that each is behind."""

    hours: float
    lost_load_per_kwh: float
    stores: Stores
    flows: Flows
    runs: Runs
    customs: Customs
    store_owners: Owners
    flow_owners: Owners
    store_links: Links
    flow_links: Links
    meters: Meters
    meter_of_member: Ints
    """Each member's power meter, or -1 for a member that is left out."""
    by_reference: Flags
    """The members that ask for the cvxpy solver. All behind the same meter then use it."""
    responders: Mapping[int, Responder] = field(default_factory=dict)
    """By member, those that answer the pool themselves."""

    @property
    def shape(self) -> tuple[int, int]:
        """The number of meters and of steps."""
        meters, steps = self.meters.fee_per_kwh.shape
        return meters, steps

    @cached_property
    def needs_reference(self) -> Flags:
        """By member, whether it is behind a meter that the compiled solver cannot answer for."""
        present, asks = self.meter_of_member >= 0, self.by_reference.copy()
        asks[list(self.responders)] = True
        if not asks.any():
            return asks
        return present & np.isin(self.meter_of_member, self.meter_of_member[asks & present])

    @cached_property
    def task_rows(self) -> Ints:
        return np.unique(self.runs.flow)

    @cached_property
    def coupled(self) -> Flags:
        """The flows that cannot be settled by one meter in one step."""
        coupled = np.isfinite(self.flows.ramp_kw)
        coupled[self.flow_links.row] = coupled[self.runs.flow] = coupled[self.customs.flow] = True
        return coupled

    @cached_property
    def offers_by_meter(self) -> Groups:
        """Each part makes two offers to the real-time step, on its own meter."""
        return group_by(np.repeat(np.concatenate([self.store_owners.meter, self.flow_owners.meter]), 2), self.shape[0])

    def meter_kw(self, store_kw: Floats, flow_kw: Floats) -> Floats:
        meters, steps = self.shape[0], flow_kw.shape[1]
        meter_kw = sum_rows(store_kw, self.store_owners.meter, meters) + sum_rows(
            flow_kw, self.flow_owners.meter, meters
        )
        for links, power_kw in ((self.store_links, store_kw), (self.flow_links, flow_kw)):
            if len(links.row):
                meter_kw += sum_rows(links.ratio[:, :steps] * power_kw[links.row], links.meter, meters)
        return meter_kw

    def member_kw(self, store_kw: Floats, flow_kw: Floats) -> Floats:
        """What each member puts on its power meter."""
        members, of_power = len(self.meter_of_member), self.meters.kind[:, None] == POWER
        stores, flows = self.store_owners, self.flow_owners
        of_stores = sum_rows(store_kw * of_power[stores.meter], stores.member, members)
        return of_stores + sum_rows(flow_kw * of_power[flows.meter], flows.member, members)

    @cached_property
    def range_kw(self) -> tuple[Floats, Floats]:
        """The lowest and the highest power that the parts behind each meter could add up to."""
        stores, flows = self.stores, self.flows
        low_kw, high_kw = (
            self.meter_kw(-stores.discharge_kw, flows.low_kw),
            self.meter_kw(stores.charge_kw, flows.high_kw),
        )
        for links, low, high in (
            (self.store_links, -stores.discharge_kw, stores.charge_kw),
            (self.flow_links, flows.low_kw, flows.high_kw),
        ):
            if len(links.row):  # a negative ratio swaps the two ends
                swap_kw = sum_rows(np.minimum(links.ratio, 0) * (high - low)[links.row], links.meter, len(low_kw))
                low_kw, high_kw = low_kw + swap_kw, high_kw - swap_kw
        return low_kw, high_kw

    @cached_property
    def reach_kw(self) -> tuple[Floats, Floats]:
        """That range, within each meter's limits."""
        low, high = self.meters.low_kw, self.meters.high_kw
        if (low <= self.range_kw[0]).all() and (self.range_kw[1] <= high).all():
            return self.range_kw
        return np.clip(self.range_kw[0], low, high), np.clip(self.range_kw[1], low, high)

    def empty_iterate(self) -> PrimalIterate:
        steps = self.shape[1]
        counts = (self.stores.keep, self.flows.essential, self.meters.kind, self.runs.flow, *[self.customs.flow] * 2)
        return PrimalIterate(*(np.zeros((len(rows), steps)) for rows in counts))

    def rewired(self, meters: Meters, new_meter: Ints) -> "DeviceBatch":
        """The same parts behind other meters. `new_meter` says which one takes the place of each present one."""
        fields = ("store_owners", "flow_owners", "store_links", "flow_links")
        moved = {name: getattr(self, name)._replace(meter=new_meter[getattr(self, name).meter]) for name in fields}
        meter_of_member = np.where(self.meter_of_member >= 0, new_meter[self.meter_of_member], -1)
        return replace(self, meters=meters, meter_of_member=meter_of_member, **moved)
