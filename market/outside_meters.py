"""Clearing beside meters that are outside the pool: they share its feeder, and nothing else."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..boundary.meters import POWER
from ..boundary.participants import Delivery, Participants
from ..common.arrays import Flags, Floats
from ..grid.network import Network, build_tree
from .marginal import marginal_prices
from .options import SolverOptions
from .plan import Clear, Plan, Score
from .standalone import within_limits
from .trades import Trades, supplier_cost_per_h


def clear_beside(
    clear: Clear, theirs: Flags, participants: Participants, network: Network, options: SolverOptions
) -> Plan:
    """`theirs` marks the outsiders' meters. They take the room on the feeder that they would get if nobody pooled.

    The bounds are for the best that the others can do in the room that is left.
    """
    outsiders = Outsiders(theirs, participants, network, within_limits(participants, network, options))
    return outsiders.beside(None if theirs.all() else clear(participants.select(~theirs), outsiders.room_left, options))


@dataclass(frozen=True)
class Outsiders:
    theirs: Flags
    participants: Participants
    network: Network
    """These two are of all the meters."""
    apart: Delivery
    """What all would do if nobody pooled, within the limits."""

    @cached_property
    def _of_power(self) -> Flags:
        return self.theirs & (self.participants.meters.kind == POWER)

    @property
    def room_left(self) -> Network:
        """The network of the pool's meters."""
        return room_left_by(self.network, self.apart.meter_kw * self._of_power[:, None], ~self.theirs)

    def beside(self, plan: Plan | None) -> Plan:
        """The plan of all, from that of the pool. An empty pool has none."""
        theirs, participants, network, outside = self.theirs, self.participants, self.network, self._of_power
        meter_kw, schedule = self.apart.meter_kw, self.apart.schedule()
        trades = Trades.none(meter_kw.shape)
        if plan is None:
            nothing, price = np.zeros((4, network.communities)), marginal_prices(participants, network, meter_kw)
            plan = Plan(schedule, price, np.zeros_like(price), Score(*nothing[:3]), nothing[3])
        else:
            pooled = participants.merge([(~theirs, plan.schedule)])
            participants.adopt(schedule, pooled, ~theirs)
            for table, own in zip(trades, plan.trades or (), strict=False):
                table[~theirs] = own

        money, turnover, penalty = (network.by_community(figure * theirs) for figure in self.apart.costs())
        alone = Trades.none(meter_kw.shape)._replace(direct=outside, outside=outside)
        grid_cost = participants.step_h * supplier_cost_per_h(network, alone, meter_kw * outside[:, None])
        cost = money + penalty + network.over_roots(grid_cost)
        turnover = turnover + penalty + network.over_roots(np.abs(grid_cost))
        total = Score(
            plan.score.cost + cost, np.maximum(plan.score.turnover + turnover, 1e-12), plan.score.penalty + penalty
        )
        trades = trades._replace(direct=trades.direct | outside, outside=outside)
        return replace(plan, schedule=schedule, score=total, lower_bound=plan.lower_bound + cost, trades=trades)


def room_left_by(network: Network, taken_kw: Floats, meters: Flags) -> Network:
    """The network of these meters, once the others have taken their share of it."""
    flow_kw, voltage, tree = network.flows_kw(taken_kw), network.voltage, network.tree
    if voltage is not None:
        # Voltage limits are the same in every step, so they make room for the mean. Delivery sees to the rest.
        drop = voltage.drop_per_kw * flow_kw.mean(axis=1)
        for bus in np.flatnonzero(tree.parent >= 0):
            drop[bus] += drop[tree.parent[bus]]
        voltage = voltage._replace(low=np.minimum(voltage.low - drop, 0), high=np.maximum(voltage.high - drop, 0))
    low_kw, high_kw = np.minimum(network.low_kw - flow_kw, 0), np.maximum(network.high_kw - flow_kw, 0)
    tree = build_tree(tree.parent, tree.meters.of[meters], tree.community_of_root)
    return Network(tree, low_kw, high_kw, network.prices, voltage)
