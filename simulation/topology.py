"""Who is behind which meter, and what the meters are connected to."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..agents.batch.grid_rules import with_grid_rules
from ..agents.batch.tables import DeviceBatch
from ..agents.member_keys import MemberKeys
from ..boundary.meters import HEAT, POWER, Meters
from ..common.arrays import Ints, indices, take_rows
from ..grid.grid_keys import COUPLING_POINT
from ..grid.network import Network, Tree, build_tree, unlimited
from ..grid.shared_network import SharedNetwork
from ..scenarios.schema import Scenario
from ..series.window import Window


class Topology:
    """Connects a batch in which every member still has meters of its own.

    Power meters come first. Each heat network is a root at which nothing flows in or out. A member's private meters,
    for its own heat and for wear, hang on a root whose price is zero, where the pool has nothing to decide.
    """

    def __init__(
        self, scenario: Scenario, members: Sequence[MemberKeys], own: Meters, coalition: Ints | None = None
    ) -> None:
        """With `coalition`, members share a meter or a heat network only with others of the same coalition."""
        self._scenario, self._coalition = scenario, coalition
        group = [0] * len(members) if coalition is None else coalition.tolist()
        number = {(group[row], member.name): row for row, member in enumerate(members)}
        host = indices(number.get((group[row], member.home or ""), row) for row, member in enumerate(members))
        self._kept, self._new_meter = np.unique(
            np.concatenate([host, np.arange(len(host), len(own.kind))]), return_inverse=True
        )
        kind, owner = own.kind[self._kept], own.member[self._kept]
        self._power, self._owner = kind == POWER, owner
        self.hosts = [members[row] for row in owner[self._power]]
        self.meter_count, self.meter_of_member = len(kind), self._new_meter[: len(members)]
        common, self._own_suppliers = scenario.keys.tariff, scenario.keys.has_own_suppliers
        self.tariffs = [(common, indices(row for row, own in enumerate(self.hosts) if own.tariff is None))]
        """Each tariff, with the meters that have it."""
        self.tariffs += [
            (common.overridden(own.tariff), indices([row])) for row, own in enumerate(self.hosts) if own.tariff
        ]
        self.by_reference = np.array(
            [
                (member.solver or scenario.keys.market.solver) == "reference" and not member.external
                for member in members
            ]
        )

        side = zip(kind[~self._power].tolist(), owner[~self._power].tolist(), strict=True)
        networks = [(group[row], members[row].heat_network if own_kind == HEAT else None) for own_kind, row in side]
        # Set apart, a network of one is that member's own heat.
        shared = [key for key, size in Counter(networks).items() if key[1] and (size > 1 or coalition is None)]
        root = {key: place for place, key in enumerate(shared)}
        self._heat_root = indices(root.get(key, -1) for key in networks)
        """For each meter that is not for power: its heat network, or -1."""
        self._coalition_of_network = indices(key[0] for key in shared)

        self._on_network = np.flatnonzero(~self._power)[self._heat_root >= 0]

    def connect(self, batch: DeviceBatch, window: Window) -> DeviceBatch:
        meters = take_rows(batch.meters, self._kept)
        # A table of zeros takes no memory until it is written to.
        meters = meters._replace(peak_per_kwh=np.zeros(meters.low_kw.shape), threshold_kw=np.zeros(meters.low_kw.shape))
        for tariff, rows in self.tariffs:
            # Where meters have their own suppliers, the network fee is part of their contracts.
            meters.fee_per_kwh[rows] = 0.0 if self._own_suppliers else window.read(tariff.network_fee_per_kwh)
            if (peak := tariff.peak_of("member")) is tariff.peak:
                meters.peak_per_kwh[rows] = (1 + tariff.vat_share) * window.read(peak.extra_per_kwh)
                meters.threshold_kw[rows] = window.read(peak.threshold_kw)
        meters.low_kw[self._on_network], meters.high_kw[self._on_network] = -np.inf, np.inf
        for row, host in enumerate(self.hosts):
            if host.import_limit_kw is not None:
                meters.high_kw[row] = window.read(host.import_limit_kw)
            if host.export_limit_kw is not None:
                meters.low_kw[row] = -window.read(host.export_limit_kw)
        connected = with_grid_rules(batch.rewired(meters, self._new_meter))
        return replace(connected, by_reference=batch.by_reference | self.by_reference)

    def feeder(self, window: Window) -> Network:
        """The meters on the community's feeder, with its limits."""
        of_power, whole = self._on_feeder
        network = self._scenario.feeder.network(of_power, self._scenario.keys.tariff, window)
        network, share = network.extended(whole, len(self._coalition_of_network)), self._scenario.share
        return SharedNetwork.of(network, share.ends) if share else network

    def separate(self, window: Window) -> Network:
        """Each coalition, or else each power meter, facing the tariff by itself and without the community's limits."""
        of_power, whole = self._apart
        roots = len(of_power.roots)
        network = unlimited(whole, self._scenario.keys.tariff.prices(window, roots), roots)
        return network.extended(whole, len(self._coalition_of_network))

    @cached_property
    def _on_feeder(self) -> tuple[Tree, Tree]:
        """The tree of the power meters, and that of all."""
        tree = self._scenario.feeder.tree([host.bus or COUPLING_POINT for host in self.hosts])
        return tree, self._with_side_roots(tree, 0 * self._coalition_of_network, 0 * self._heat_root)

    @cached_property
    def _apart(self) -> tuple[Tree, Tree]:
        count, owner = len(self.hosts), self._owner[~self._power]
        if self._coalition is not None:
            tree = build_tree(np.full(self._coalition.max() + 1, -1), self._coalition[self._owner[self._power]])
            return tree, self._with_side_roots(tree, self._coalition_of_network, self._coalition[owner])
        # A heat network ties its members' plans together, and then all are cleared as one community.
        community = np.arange(count) * (len(self._coalition_of_network) == 0)
        tree = build_tree(np.full(count, -1), np.arange(count), community)
        return tree, self._with_side_roots(tree, self._coalition_of_network, community[self._new_meter[owner]])

    def _with_side_roots(self, tree: Tree, of_networks: Ints, of_meters: Ints) -> Tree:
        """Add the heat networks, and a private root for each community that needs one. Each is given its community."""
        heat_root = self._heat_root
        if len(heat_root) == 0:
            return tree
        private = np.unique(of_meters[heat_root < 0])
        root = np.where(heat_root < 0, len(of_networks) + np.searchsorted(private, of_meters), heat_root)
        return build_tree(
            np.concatenate([tree.parent, np.full(len(of_networks) + len(private), -1)]),
            np.concatenate([tree.meters.of, len(tree.parent) + root]),
            np.concatenate([tree.community_of_root, of_networks, private]),
        )
