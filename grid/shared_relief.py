"""Finding and relieving overloads where the meters are in several processes.

Each looks after its own heat networks. The leader finds an overload of the feeder from sums by bus, and only then asks
for the meters' offers.
"""

from functools import cached_property

import numpy as np

from ..boundary.figures import Offers
from ..boundary.meters import Meters
from ..common.arrays import Floats, Ints, group_by, join_rows, sum_rows, take_rows
from .network import Tree, build_tree
from .relief import NO_VOLTAGE, Limits, first_overload, relieve
from .shared_network import SharedNetwork


class SharedRelief:
    def __init__(self, meters: Meters, network: SharedNetwork) -> None:
        self._meters, self._network, self._team, roots = meters, network, network.team, network.tree.roots
        self._on_feeder = network.root_of_meter == 0
        low_kw, high_kw = network.low_kw[roots], network.high_kw[roots]
        low_kw[0], high_kw[0] = -np.inf, np.inf
        self._own_tree = build_tree(np.full(len(roots), -1), network.root_of_meter)
        self._own_limits = Limits(low_kw, high_kw, meters.low_kw, meters.high_kw, NO_VOLTAGE)
        self._tree_of_meters: Tree | None = None

    def first_overload(self, meter_kw: Floats, start: int, stop: int) -> int:
        network, buses = self._network, self._network.feeder_buses
        first = first_overload(self._own_tree, self._own_limits, meter_kw, start, stop)
        bus_kw = sum_rows(meter_kw[:, start:stop].copy(), network.tree.meters.of, len(network.tree.parent))
        network.send_sums(bus_kw)
        if self._team.leads:
            no_limit_kw = np.full((buses, stop - start), np.inf)
            limits = self._limits(slice(start, stop), -no_limit_kw, no_limit_kw)
            first = min(first, start + first_overload(self._tree_of_buses, limits, bus_kw[:buses], 0, stop - start))
        return -int(self._team.max(-first))

    def relieve(self, t: int, meter_kw: Floats, offers: Offers, only_less: bool) -> Floats:
        sent, on_feeder = self._on_feeder[offers.meter], self._on_feeder
        state = meter_kw[on_feeder], self._meters.low_kw[on_feeder, t], self._meters.high_kw[on_feeder, t]
        kept_kw = offers.size_kw * ~sent
        taken_kw = relieve(
            self._own_tree, self._own_limits, t, meter_kw, offers.meter, kept_kw, offers.per_kwh, only_less
        )
        own = take_rows(offers._replace(meter=(np.cumsum(on_feeder) - 1)[offers.meter]), np.flatnonzero(sent))
        self._tree_of_meters = tree = self._tree_of_meters or self._with_all_meters()
        taken_kw[sent] = self._team.meet((own, *state), lambda every: self._on_behalf(tree, t, every, only_less))
        return taken_kw

    def _on_behalf(self, tree: Tree, t: int, every: list[tuple], only_less: bool) -> list[Floats]:
        offers, *columns = zip(*every, strict=True)
        firsts = np.cumsum([0, *map(len, columns[0])])
        numbered = [own._replace(meter=own.meter + first) for own, first in zip(offers, firsts, strict=False)]
        meter, size_kw, per_kwh = join_rows(numbered)
        meter_kw, low_kw, high_kw = map(np.concatenate, columns)
        limits = self._limits(slice(t, t + 1), low_kw.reshape(-1, 1), high_kw.reshape(-1, 1))
        taken_kw = relieve(tree, limits, 0, meter_kw, meter, size_kw, per_kwh, only_less)
        return np.split(taken_kw, np.cumsum([len(own.meter) for own in offers[:-1]]))

    def _limits(self, steps: slice, meter_low_kw: Floats, meter_high_kw: Floats) -> Limits:
        network, buses = self._network, self._network.feeder_buses
        voltage = take_rows(network.voltage, np.arange(buses)) if network.voltage else NO_VOLTAGE
        low_kw, high_kw = (table[:buses, steps].copy() for table in (network.low_kw, network.high_kw))
        return Limits(low_kw, high_kw, meter_low_kw, meter_high_kw, voltage)

    @cached_property
    def _tree_of_buses(self) -> Tree:
        """Each bus counts as one meter."""
        return self._feeder_with(np.arange(self._network.feeder_buses))

    def _with_all_meters(self) -> Tree:
        """At the leader, the feeder with everyone's meters."""
        own = self._network.tree.meters.of[self._on_feeder]
        others = zip(self._network.ends.buses, self._team.gather(own)[1:], strict=True)
        return self._feeder_with(np.concatenate([own, *(buses[bus_of_meter] for buses, bus_of_meter in others)]))

    def _feeder_with(self, bus_of_meter: Ints) -> Tree:
        tree, buses = self._network.tree, self._network.feeder_buses
        root = np.zeros(1, dtype=np.int64)
        of_buses = tree.parent[:buses], tree.subtree_end[:buses], root, tree.root_of_bus[:buses]
        return Tree(*of_buses, group_by(bus_of_meter, buses), root)
