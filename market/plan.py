"""What a mechanism is given, and what it hands back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..agents.appraisal import appraise
from ..agents.delivery import Orders, Record
from ..agents.fleet import Fleet, Proposal
from ..agents.keys import MemberKeys
from ..agents.orders import planned_orders
from ..agents.starts import Headroom, starts_to_try
from ..agents.stores import Course
from ..agents.subsets import copy_rows, rows_of
from ..common.arrays import Flags, Floats
from ..grid.network import Network
from ..grid.tariff import Prices
from ..series.window import Window
from .clearing.channel import Messages
from .clearing.lone_meters import LoneMeters
from .dispatch import rehearse
from .trades import Trades, supplier_cost_per_h

# A community that moves next to no money is measured against the price of this much energy instead.
LEAST_TURNOVER_KWH = 0.01


class Sitting(NamedTuple):
    """A clearing's place in a run."""

    members: Sequence[MemberKeys]
    outside: Flags
    """The members whose meters are outside the pool at present."""
    seed: int
    horizon: Window
    delivered_steps: int
    """The steps until the next plan."""
    memory: dict[str, Any]
    """The mechanism's own, kept from plan to plan."""


class Effort(NamedTuple):
    """When a clearing may stop, how reliable its messages are, and who takes part."""

    gap: float
    max_rounds: int
    milp_seconds: float
    messages: Messages | None = None
    price_rounds: int = 300
    sitting: Sitting | None = None


class Score(NamedTuple):
    """A schedule's figures, by community. Cost and turnover include the penalty for shortfalls."""

    cost: Floats
    turnover: Floats
    penalty: Floats

    def gap(self, lower_bound: Floats) -> Floats:
        return np.maximum(self.cost - lower_bound, 0) / self.turnover


@dataclass
class Plan:
    """Orders for every part, the prices, and the certificate by community. Without a bound, that is NaN."""

    orders: Orders
    bus_price: Floats
    voltage_price: Floats
    """The part of the bus prices that is due to voltage limits."""
    score: Score
    lower_bound: Floats
    rounds: int = 0
    out_of_rounds: bool = False
    history: list[tuple[int, float, float]] = field(default_factory=list)
    """The round, the cost of the members' proposal and the lower bound, at each check."""
    trades: Trades | None = None
    """The mechanism's own payments. Without them, bills go by the bus prices."""
    loss: Floats | None = None
    """How much more this plan costs than the pool's, if it was scored against that."""

    def adopt(self, other: "Plan", communities: Flags, fleet: Fleet, network: Network) -> None:
        """Take over the other plan for these communities."""
        members = communities[network.community_of_meter[fleet.meter_of_member]] & (fleet.meter_of_member >= 0)
        copy_rows(self.orders, other.orders, rows_of(fleet, members, communities[network.community_of_meter]))
        for own, new in zip(self.score, other.score, strict=True):
            own[communities] = new[communities]
        buses = communities[network.tree.community_of_root[network.tree.root_of_bus]]
        self.bus_price[buses], self.voltage_price[buses] = other.bus_price[buses], other.voltage_price[buses]


Clear = Callable[[Fleet, Network, Effort], Plan]


def score(
    fleet: Fleet, network: Network, prices: Prices, record: Record, custom_cost: Floats, trades: Trades | None = None
) -> Score:
    money, turnover, penalty = (network.by_community(figure) for figure in appraise(fleet, record, custom_cost))
    if trades is None:
        grid_cost = fleet.hours * prices.cost_per_h(network.root_kw(record.meter_kw))
    else:
        grid_cost = fleet.hours * supplier_cost_per_h(network, trades, record.meter_kw)
    turnover = turnover + network.over_roots(np.abs(grid_cost)) + penalty
    turnover = np.maximum(turnover, LEAST_TURNOVER_KWH * network.price_level)
    return Score(money + network.over_roots(grid_cost) + penalty, turnover, penalty)


def room_left(fleet: Fleet, network: Network, meter_kw: Floats) -> Headroom:
    return Headroom(network.root_of_meter, network.spare_kw(meter_kw), fleet.meters.high_kw[:, None] - meter_kw)


def plan_from(
    fleet: Fleet, network: Network, proposal: Proposal, course: Course, bus_price: Floats, voltage_price: Floats
) -> Plan:
    """The plan that comes of the members' proposal."""
    starts = [fleet.runs.first.copy()]
    if (fleet.runs.first < fleet.runs.last).any():
        room = room_left(fleet, network, fleet.meter_kw(proposal.store_kw, proposal.flow_kw))
        starts = starts_to_try(fleet, proposal, room, LoneMeters(fleet, network).terms(bus_price))
    lowest_price = np.minimum(network.prices.sell, network.prices.buy)[network.root_of_meter]
    best, *others = (
        plan_of(fleet, network, planned_orders(fleet, proposal, course, start, lowest_price), bus_price, voltage_price)
        for start in starts
    )
    for other in others:
        best.adopt(other, other.score.cost < best.score.cost, fleet, network)
    return best


def plan_of(
    fleet: Fleet, network: Network, orders: Orders, bus_price: Floats, voltage_price: Floats,
    trades: Trades | None = None,
) -> Plan:  # fmt: skip
    """Rehearse the orders, and keep what came of it: a schedule that meets every limit, and its cost."""
    rehearsal = rehearse(fleet, network, orders)
    flows, record = rehearsal.fleet.flows, rehearsal.record
    span_kw = flows.high_kw - flows.low_kw
    np.divide(record.flow_kw - flows.low_kw, span_kw, out=orders.flow_share, where=span_kw > 0)
    plant = fleet.coupled & ~flows.essential
    orders.flow_first_share[plant] = orders.flow_share[plant]
    orders = orders._replace(store_level_kwh=record.level_kwh[:, 1:].copy(), store_short_kwh=record.short_kwh)
    figures = score(rehearsal.fleet, network, network.prices, record, orders.custom_cost, trades)
    no_bound = np.full(network.communities, np.nan)
    return Plan(orders, bus_price.copy(), voltage_price.copy(), figures, no_bound, trades=trades)
