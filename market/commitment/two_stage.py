"""A day-ahead position at the coupling point, taken before it is known which of several stochastic scenarios will come.

The scenarios are cleared side by side as one community, each with its costs weighted by its probability. Above each
one's coupling point stands a further root, whose tariff is the two imbalance prices. One more meter at each of those
roots supplies the position, which is the same in all. So the pool and its bounds work unchanged.

A peak surcharge is due on the real flow, whatever was committed. So between the two stands a line that carries no more
than the threshold, and a pair of meters takes any excess round that line at the surcharge.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...boundary.figures import Excess, Position
from ...boundary.participants import Delivery, StochasticParticipants
from ...common.arrays import Floats, join_rows
from ...grid.dispatch import recover_feasibility
from ...grid.network import Network, Voltage, build_tree, joined_networks
from ...grid.tariff import Prices
from ..options import SolverOptions
from ..plan import Clear, Plan, Score
from .day_ahead import tariff_cost_per_h


class StochasticScenario(NamedTuple):
    """One way that the window may turn out. The first root of its network is the coupling point."""

    probability: float
    participants: StochasticParticipants
    network: Network
    short_per_kwh: Floats
    long_per_kwh: Floats
    """The price of drawing more than was committed, and what drawing less earns."""
    penalty_left_out: float = 0.0
    """That of members whose profiles are given. The clearing does not count it, so the costs must not either."""


@dataclass
class Staged:
    """A cleared position."""

    commitment_kw: Floats
    weights: Floats
    """By scenario, the factor on its costs. They add up to the number of scenarios."""
    costs: Floats
    net_kw: Floats
    """By scenario, the cost with the penalties for shortfalls, and the flow at the coupling point."""
    delivery: Delivery
    """On paper, of all scenarios."""
    plan: Plan
    """Its bounds are of the expected cost, its prices are the first scenario's, and its schedule covers them all."""


def clear_commitment(
    clear: Clear, scenarios: Sequence[StochasticScenario], options: SolverOptions, committed_kw: Floats
) -> Staged:
    """`committed_kw` is NaN in the steps that are still open."""
    count, first = len(scenarios), scenarios[0]
    weights = np.array([scenario.probability * count for scenario in scenarios])
    position = _position(scenarios, weights, committed_kw)
    participants = first.participants.stacked([scenario.participants for scenario in scenarios], weights, position)
    network = _side_by_side(scenarios, weights, has_peak=position.excess is not None)
    plan = clear(participants, network, options)

    delivery, hours = recover_feasibility(participants, network, plan.schedule), participants.step_h
    meters, roots = len(first.participants.meters.kind), len(first.network.tree.roots)
    money, _, penalty = delivery.costs()
    own = (money + penalty)[: count * meters].reshape(count, meters).sum(axis=1)
    imbalance_kw = network.root_kw(delivery.meter_kw)
    of_imbalance = hours * network.prices.cost_per_h(imbalance_kw)[::roots].sum(axis=1)
    commitment_kw = -delivery.meter_kw[count * meters]
    net_kw = imbalance_kw[::roots] + commitment_kw
    at_tariff = [
        hours * tariff_cost_per_h(scenario.network.prices, commitment_kw[None], flow_kw[None])[0].sum()
        for scenario, flow_kw in zip(scenarios, net_kw, strict=True)
    ]

    end = len(network.tree.parent) // count
    buses = slice(end - len(first.network.tree.parent), end)
    plan = replace(
        plan,
        bus_price=plan.bus_price[buses] / weights[0],
        voltage_price=plan.voltage_price[buses] / weights[0],
        score=Score(*(figure / count for figure in plan.score)),
        lower_bound=plan.lower_bound / count,
        history=[
            check._replace(proposed_cost=check.proposed_cost / count, lower_bound=check.lower_bound / count)
            for check in plan.history
        ],
    )
    costs = (own + of_imbalance) / weights + at_tariff - [scenario.penalty_left_out for scenario in scenarios]
    return Staged(commitment_kw, weights, costs, net_kw, delivery, plan)


def _position(scenarios: Sequence[StochasticScenario], weights: Floats, committed_kw: Floats) -> Position:
    limits = np.array([own.network.finite_limits(*own.participants.power_range()) for own in scenarios])[:, :, 0]
    is_open = np.isnan(committed_kw)
    tariffs = [[scenario.network.prices.buy[0], scenario.network.prices.sell[0]] for scenario in scenarios]
    buy, sell = np.tensordot(weights, tariffs, 1)
    extra, threshold_kw = np.array([_surcharge(scenario) for scenario in scenarios]).swapaxes(0, 1)
    return Position(
        np.where(is_open, limits[:, 0].min(axis=0), committed_kw),
        np.where(is_open, limits[:, 1].max(axis=0), committed_kw),
        buy,
        sell,
        Excess(np.maximum(limits[:, 1] - threshold_kw, 0), weights[:, None] * extra) if extra.any() else None,
    )


def _surcharge(scenario: StochasticScenario) -> tuple[Floats, Floats]:
    """By step, the surcharge and the threshold, which is infinite where nothing is charged."""
    _, buy, buy_peak, threshold_kw = (table[0] for table in scenario.network.prices)
    return buy_peak - buy, np.where(buy_peak > buy, threshold_kw, np.inf)


def _side_by_side(scenarios: Sequence[StochasticScenario], weights: Floats, *, has_peak: bool) -> Network:
    networks = [_under_imbalance(own, weight, has_peak) for own, weight in zip(scenarios, weights, strict=True)]
    network = joined_networks(networks, one_community=True)
    tree, tops = network.tree, len(networks[0].tree.parent) * np.arange(len(scenarios))
    bus_of_meter = np.concatenate([tree.meters.of, tops, *[tops, tops + 1] * has_peak])
    return replace(network, tree=build_tree(tree.parent, bus_of_meter, tree.community_of_root))


def _under_imbalance(scenario: StochasticScenario, weight: float, has_peak: bool) -> Network:
    network, tree, added = scenario.network, scenario.network.tree, 1 + has_peak
    parent = np.concatenate([np.arange(-1, added), np.where(tree.parent[1:] < 0, -1, tree.parent[1:] + added)])
    prices = Prices(*(table.copy() for table in network.prices))
    prices.sell[0] = weight * scenario.long_per_kwh
    prices.buy[0] = prices.buy_peak[0] = weight * scenario.short_per_kwh
    no_limit = np.full((added, network.low_kw.shape[1]), np.inf)
    high_kw = np.vstack([no_limit[0], *[_surcharge(scenario)[1]] * has_peak, network.high_kw])
    voltage = network.voltage and join_rows([Voltage(*np.zeros((3, added))), network.voltage])
    tree = build_tree(parent, tree.meters.of + added, tree.community_of_root)
    return Network(tree, np.vstack([-no_limit, network.low_kw]), high_kw, prices, voltage)
