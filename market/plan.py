"""What a mechanism hands back, and how the members' iterate becomes a plan that meets every limit."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..boundary.figures import Costs, Headroom, Schedule
from ..boundary.meters import Meters
from ..boundary.participants import Iterate, Participants
from ..common.arrays import Flags, Floats, Ints
from ..grid.dispatch import recover_feasibility
from ..grid.network import Network
from .in_turn import rounded
from .lone_meters import LoneMeters
from .options import SolverOptions
from .trades import Deals, OrderLog, Orders, Trades, supplier_cost_per_h

# A community that moves next to no money is measured against the price of this much energy instead.
LEAST_TURNOVER_KWH = 0.01


class Score(NamedTuple):
    """A schedule's figures, by community. Cost and turnover include the penalty for energy not served."""

    cost: Floats
    turnover: Floats
    penalty: Floats

    def gap(self, lower_bound: Floats) -> Floats:
        """The duality gap, equation (10) of docs/formulation.md."""
        return np.maximum(self.cost - lower_bound, 0) / self.turnover

    def beats(self, other: "Score") -> Flags:
        """By more than a rounding error, which would let the unit of money choose between equal schedules."""
        return self.cost < other.cost - 1e-10 * other.turnover


class Check(NamedTuple):
    """A row of the convergence table."""

    round: int
    proposed_cost: float
    lower_bound: float
    primal_residual_kw: float = np.nan
    dual_residual: float = np.nan


class Equilibrium(NamedTuple):
    """Where members ended who answered the rule that bills them."""

    member: Ints
    gain: Floats
    """For each player: a member of it, and the most that it found it could still gain."""
    sweeps: int
    outcome: str
    """`settled`, `cycles` or `unsettled`."""


@dataclass
class Plan:
    """The members' schedule, the prices, and the bounds by community. Without a lower bound, that is NaN."""

    schedule: Schedule
    bus_price: Floats
    voltage_price: Floats
    """The part of the bus prices that is due to voltage limits."""
    score: Score
    lower_bound: Floats
    rounds: int = 0
    out_of_rounds: bool = False
    history: list[Check] = field(default_factory=list)
    trades: Trades | None = None
    """The mechanism's own payments. Without them, bills go by the bus prices."""
    order_log: OrderLog = field(default_factory=OrderLog.none)
    deals: Deals = field(default_factory=Deals.none)
    """The orders of an auction, and the trades of a market in which they are between pairs."""
    orders: Orders | None = None
    """How meters with their own suppliers mean to trade in the pool."""
    loss: Floats | None = None
    """How much more this plan costs than the pool's, if it was scored against that."""
    equilibrium: Equilibrium | None = None
    out_of_time: bool = False
    """Whether a MILP stopped at its time limit."""
    bill_error: float = np.nan
    """An estimate of the most by which a meter's bill differs from that at the exact optimum."""

    def adopt(self, other: "Plan", communities: Flags, participants: Participants, network: Network) -> None:
        """Take over the other plan for these communities."""
        participants.adopt(self.schedule, other.schedule, communities[network.community_of_meter])
        for own, new in zip(self.score, other.score, strict=True):
            own[communities] = new[communities]
        buses = communities[network.community_of_bus]
        self.bus_price[buses], self.voltage_price[buses] = other.bus_price[buses], other.voltage_price[buses]


Clear = Callable[[Participants, Network, SolverOptions], Plan]


def score(network: Network, costs: Costs, grid_cost: Floats) -> Score:
    """The objective, equation (1). `grid_cost` is by root and step."""
    money, turnover, penalty = map(network.by_community, costs)
    turnover = turnover + network.over_roots(np.abs(grid_cost)) + penalty
    turnover = np.maximum(turnover, LEAST_TURNOVER_KWH * network.price_level)
    return Score(money + network.over_roots(grid_cost) + penalty, turnover, penalty)


def headroom(meters: Meters, network: Network, meter_kw: Floats, yielding_kw: Floats | None = None) -> Headroom:
    root, shared_kw, own_kw = network.root_of_meter, network.spare_kw(meter_kw), meters.high_kw - meter_kw
    if yielding_kw is not None:
        shared_kw, own_kw = shared_kw + network.root_kw(yielding_kw)[root], own_kw + yielding_kw
    return Headroom(root, network.meters_by_root[root], shared_kw, own_kw, np.zeros_like(meter_kw))


def plan_from(
    participants: Participants, network: Network, iterate: Iterate, bus_price: Floats, voltage_price: Floats
) -> Plan:
    """Let the members round their iterate, and keep the cheapest of the feasible schedules that come of it."""
    meters, guide = participants.meters, None
    if network.team.any(iterate.has_open_starts):
        room = headroom(meters, network, iterate.meter_kw, iterate.yielding_kw())
        guide = room, LoneMeters(meters, network).terms(bus_price)
    lowest_price = np.minimum(network.prices.sell, network.prices.buy)[network.root_of_meter]
    best, *others = (
        plan_of(participants, network, own.schedule, bus_price, voltage_price)
        for own in rounded(network, iterate, lowest_price, guide)
    )
    for other in others:
        best.adopt(other, other.score.beats(best.score), participants, network)
    return best


def plan_of(
    participants: Participants, network: Network, schedule: Schedule, bus_price: Floats, voltage_price: Floats,
    trades: Trades | None = None,
) -> Plan:  # fmt: skip
    """Feasibility recovery: deliver the schedule on paper, and keep what came of it. Its cost is an upper bound."""
    delivery = recover_feasibility(participants, network, schedule)
    grid_cost = participants.step_h * supplier_cost_per_h(network, trades, delivery.meter_kw)
    figures, no_bound = score(network, delivery.costs(), grid_cost), np.full(network.communities, np.nan)
    return Plan(delivery.schedule(), bus_price.copy(), voltage_price.copy(), figures, no_bound, trades=trades)
