"""A tighter lower bound: the dual function with whole binary variables, at the best prices of the relaxation."""

import numpy as np

from ...boundary.figures import Terms
from ...boundary.participants import Participants, Subproblems
from ...common.arrays import Flags, Floats
from ...grid.network import Network
from ..lone_meters import with_tariff_as_fees

# Members solve their own integer problems only in a clearing of up to this many meters times steps.
MOST_BOUNDED_STEPS = 1000


class IntegerDual:
    """By community."""

    def __init__(self, participants: Participants, network: Network, members: Subproblems) -> None:
        self._meters, self._network, self._members = participants.meters, network, members
        shape = participants.meters.fee_per_kwh.shape
        self._is_small = shape[0] * shape[1] <= MOST_BOUNDED_STEPS and not network.team.is_spread
        self._price = np.zeros(shape if self._is_small else 0)
        self._dual_value, self._of_grid = np.zeros(shape[0]), np.zeros(network.communities)

    def watch(self, bus_price: Floats, dual_value: Floats, lower_bound: Floats, raised: Flags) -> None:
        """Keep the terms of the dual function where they have raised the relaxation's bound."""
        if self._is_small:
            network, meters = self._network, raised[self._network.community_of_meter]
            self._price[meters] = bus_price[network.tree.meters.of[meters]]
            self._dual_value[meters] = dual_value[meters]
            self._of_grid[raised] = lower_bound[raised] - network.by_community(dual_value)[raised]

    def bound(self, communities: Flags) -> Floats:
        """Equation (9) with whole binary variables. A meter by itself takes the tariff as it is, convex or not."""
        network, meters, community = self._network, self._meters, self._network.community_of_meter
        if not self._is_small:
            return np.full(network.communities, -np.inf)
        is_lone = np.bincount(community) == 1
        lone = is_lone[community] & ~meters.peak_per_kwh.any(axis=1)
        price = np.where(lone[:, None], network.prices.sell[network.root_of_meter], self._price)
        terms = Terms(price, with_tariff_as_fees(meters, network, lone[:, None]))
        own = self._members.integer_dual_value(terms, communities[community] & (lone | ~is_lone[community]))
        pooled = self._of_grid + network.by_community(np.maximum(own, self._dual_value))
        return np.where(communities, np.where(is_lone, network.by_community(own), pooled), -np.inf)
