"""The feeder as arrays: what the pool and the real-time step work with."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..common.arrays import Flags, Floats, Groups, Ints, group_by, join_rows, spread, sum_rows, take_rows
from ..common.jit import kernel
from ..common.team import SOLO, Team
from .tariff import Prices


class Tree(NamedTuple):
    """Buses in depth-first order, so that those at or below `b` are `b` up to `subtree_end[b]`.

    A root is a coupling point, or the balance of a heat network. A community is the roots that are cleared together,
    and there are several where separate ones share a batch.
    """

    parent: Ints
    subtree_end: Ints
    roots: Ints
    root_of_bus: Ints
    """The position of each bus's root in `roots`."""
    meters: Groups
    community_of_root: Ints


def build_tree(parent: Ints, bus_of_meter: Ints, community_of_root: Ints | None = None) -> Tree:
    """By default each root is a community."""
    subtree_end = np.arange(1, len(parent) + 1)
    for bus in np.flatnonzero(parent >= 0)[::-1]:
        subtree_end[parent[bus]] = max(subtree_end[parent[bus]], subtree_end[bus])
    roots = np.flatnonzero(parent < 0)
    communities = np.arange(len(roots)) if community_of_root is None else community_of_root
    return Tree(parent, subtree_end, roots, np.cumsum(parent < 0) - 1, group_by(bus_of_meter, len(parent)), communities)


class Voltage(NamedTuple):
    """The linearised voltage, by bus. The drop at a bus is the sum of `drop_per_kw * flow` on the way to it."""

    drop_per_kw: Floats
    low: Floats
    high: Floats
    """The drop must stay between these, and no drop at all must be allowed."""


@dataclass(frozen=True)
class Network:
    """A tree over one window. Limits are on the flow into each bus; for a root that is the flow from the grid."""

    tree: Tree
    low_kw: Floats
    high_kw: Floats
    prices: Prices
    voltage: Voltage | None = None
    least_level: float = 0.0
    """The size of the prices, where the meters have their own and the roots none."""

    @cached_property
    def communities(self) -> int:
        return int(self.tree.community_of_root.max()) + 1

    @cached_property
    def root_of_meter(self) -> Ints:
        return self.tree.root_of_bus[self.tree.meters.of]

    @cached_property
    def community_of_meter(self) -> Ints:
        return self.tree.community_of_root[self.root_of_meter]

    @cached_property
    def community_of_bus(self) -> Ints:
        return self.tree.community_of_root[self.tree.root_of_bus]

    @cached_property
    def price_level(self) -> Floats:
        """The size of each community's prices, which makes tolerances independent of the currency."""
        level = np.zeros(self.communities)
        np.maximum.at(level, self.tree.community_of_root, self._tariff_level)
        return np.where(level > 0, level, 1.0)

    @property
    def root_price_level(self) -> Floats:
        """The same by root. One without a tariff takes its community's."""
        return np.where(self._tariff_level > 0, self._tariff_level, self.price_level[self.tree.community_of_root])

    @cached_property
    def _tariff_level(self) -> Floats:
        return np.maximum(np.abs(self.prices.buy), np.abs(self.prices.sell)).mean(axis=1).clip(min=self.least_level)

    # `SharedNetwork` gives those up to `root_kw` their meaning where the meters are in several processes.

    @property
    def team(self) -> Team:
        return SOLO

    @cached_property
    def lines(self) -> Ints:
        """The buses that a line leads to."""
        return np.flatnonzero(self.tree.parent >= 0)

    @cached_property
    def meters_by_root(self) -> Ints:
        return np.bincount(self.root_of_meter, minlength=len(self.tree.roots))

    @cached_property
    def meters_by_community(self) -> Ints:
        return np.bincount(self.community_of_meter, minlength=self.communities)

    def held_here(self, roots: Flags) -> Flags:
        """Those of these roots whose limits this process knows."""
        return roots

    def send_sums(self, *by_bus: Floats) -> None:
        """Add everyone's figures by bus to those of the process that holds the feeder."""

    def fetch(self, by_bus: Floats) -> None:
        """Take the figures by bus from the process that holds the feeder."""

    def agreed(self, by_root: Flags) -> Flags:
        """With the coupling point's row from that process."""
        return by_root

    def by_community(self, of_meters: Floats) -> Floats:
        """Add up a figure of the meters."""
        return sum_rows(of_meters, self.community_of_meter, self.communities)

    def over_roots(self, by_step: Floats) -> Floats:
        """Add up a figure of the roots and steps, by community."""
        return sum_rows(by_step.sum(axis=1), self.tree.community_of_root, self.communities)

    def by_root(self, values: Floats, root_of_row: Ints) -> Floats:
        return sum_rows(values, root_of_row, len(self.tree.roots))

    def root_kw(self, meter_kw: Floats) -> Floats:
        return self.by_root(meter_kw, self.root_of_meter)

    def spread(self, amount: Floats, weight: Floats, root_of_row: Ints) -> Floats:
        """Share out each root's amount among its rows, in proportion to their weights."""
        return spread(amount, weight, root_of_row, self.by_root(weight, root_of_row))

    def of_communities(self, chosen: Flags) -> tuple["Network", Ints]:
        """The chosen communities by themselves, with the rows that their buses have here."""
        tree, roots = self.tree, np.flatnonzero(chosen[self.tree.community_of_root])
        buses = np.flatnonzero(chosen[self.community_of_bus])
        parent = np.where(tree.parent[buses] < 0, -1, np.searchsorted(buses, tree.parent[buses]))
        bus_of_meter = np.searchsorted(buses, tree.meters.of[chosen[self.community_of_meter]])
        own = build_tree(parent, bus_of_meter, (np.cumsum(chosen) - 1)[tree.community_of_root[roots]])
        voltage = self.voltage and take_rows(self.voltage, buses)
        prices = take_rows(self.prices, roots)
        return Network(own, self.low_kw[buses], self.high_kw[buses], prices, voltage, self.least_level), buses

    def extended(self, tree: Tree, closed_roots: int) -> "Network":
        """This network on a tree with further roots, whose prices are zero. No power crosses the first few of them."""
        added, steps = len(tree.parent) - len(self.low_kw), self.low_kw.shape[1]
        if added == 0:
            return self
        high_kw = np.where(np.arange(added) < closed_roots, 0.0, np.inf)[:, None] + np.zeros(steps)
        prices = join_rows([self.prices, Prices(*np.zeros((4, added, steps)))])
        voltage = self.voltage and join_rows([self.voltage, Voltage(*np.zeros((3, added)))])
        return Network(tree, np.vstack([self.low_kw, -high_kw]), np.vstack([self.high_kw, high_kw]), prices, voltage)

    def flows_kw(self, meter_kw: Floats) -> Floats:
        flow_kw = sum_rows(meter_kw, self.tree.meters.of, len(self.tree.parent))
        self.send_sums(flow_kw)
        _add_upward(self.tree.parent, flow_kw)
        return flow_kw

    def spare_kw(self, meter_kw: Floats) -> Floats:
        """How much more each meter could draw before a line on its way to the root is full."""
        spare_kw = self.high_kw - self.flows_kw(meter_kw)
        for bus in self.lines:
            np.minimum(spare_kw[bus], spare_kw[self.tree.parent[bus]], out=spare_kw[bus])
        self.fetch(spare_kw)
        return spare_kw[self.tree.meters.of]

    def overload_kw(self, meter_kw: Floats) -> Floats:
        """By root and step, how far the flows are beyond their limits in all."""
        flow_kw = self.flows_kw(meter_kw)
        beyond_kw = np.abs(flow_kw - np.clip(flow_kw, self.low_kw, self.high_kw))
        return sum_rows(beyond_kw, self.tree.root_of_bus, len(self.tree.roots))

    def could_bind(self, low_kw: Floats, high_kw: Floats) -> tuple[Flags, Flags]:
        """By meter and step, whether these powers could break a limit under its root, by draw or by feed-in."""
        found, tree = [], self.tree
        for sign, meter_kw, limit_kw in ((1, high_kw, self.high_kw), (-1, low_kw, self.low_kw)):
            flow_kw = self.flows_kw(meter_kw)
            broken = sign * (flow_kw - limit_kw) > 0
            if self.voltage is not None:
                drop = self.voltage.drop_per_kw[:, None] * flow_kw
                for bus in self.lines:
                    drop[bus] += drop[tree.parent[bus]]
                broken |= sign * (drop - (self.voltage.high if sign > 0 else self.voltage.low)[:, None]) > 0
            found.append(sum_rows(broken.astype(np.float64), tree.root_of_bus, len(tree.roots))[self.root_of_meter] > 0)
        return found[0], found[1]

    def finite_limits(self, reach_low_kw: Floats, reach_high_kw: Floats) -> tuple[Floats, Floats]:
        """The limits, cut to what the meters could cause.

        They are left some air, so that they never set a price. Only where the tariff is not convex are they tight,
        which tightens its convex hull.
        """
        low_kw, high_kw = np.minimum(self.flows_kw(reach_low_kw), 0), np.maximum(self.flows_kw(reach_high_kw), 0)
        air_kw = high_kw - low_kw + 1
        air_kw[self.tree.roots] *= self.prices.sell <= self.prices.buy
        return np.maximum(self.low_kw, low_kw - air_kw), np.minimum(self.high_kw, high_kw + air_kw)


def joined_networks(networks: Sequence[Network], *, one_community: bool = False) -> Network:
    """Buses, meters and communities follow one another."""
    first_bus = np.cumsum([0, *(len(network.tree.parent) for network in networks)])
    first_community = np.cumsum([0, *(network.communities for network in networks)])
    parent, bus_of_meter, community = [], [], []
    for network, bus, number in zip(networks, first_bus, first_community, strict=False):
        parent.append(np.where(network.tree.parent < 0, -1, network.tree.parent + bus))
        bus_of_meter.append(network.tree.meters.of + bus)
        community.append((network.tree.community_of_root + number) * (not one_community))
    voltages = [network.voltage for network in networks if network.voltage is not None]
    return Network(
        build_tree(np.concatenate(parent), np.concatenate(bus_of_meter), np.concatenate(community)),
        np.vstack([network.low_kw for network in networks]),
        np.vstack([network.high_kw for network in networks]),
        join_rows([network.prices for network in networks]),
        join_rows(voltages) if voltages else None,
    )


def unlimited(tree: Tree, prices: Prices, buses: int | None = None) -> Network:
    high_kw = np.full((buses or len(tree.parent), prices.buy.shape[1]), np.inf)
    return Network(tree, -high_kw, high_kw, prices)


@kernel
def _add_upward(parent: Ints, flow_kw: Floats) -> None:
    for bus in range(len(parent) - 1, -1, -1):
        if parent[bus] >= 0:
            for t in range(flow_kw.shape[1]):
                flow_kw[parent[bus], t] += flow_kw[bus, t]
