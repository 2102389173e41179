"""The pool's own side of the problem: the tariff and the grid's limits, and the prices by bus that meet them.

These are the distribution locational marginal prices (DLMPs). Equations are those of docs/formulation.md.
"""

import numpy as np

from ...boundary.participants import Subproblems
from ...boundary.penalty import starting_inv_rho
from ...common.arrays import Flags, Floats, sum_rows
from ...grid.network import Network
from ...grid.tariff import Prices
from .bus_prices import find_prices
from .momentum import Momentum
from .voltage_prices import find_voltage_prices

# A meter's rho starts this many times as small as that of the parts behind it.
METER_OVER_PORT = 2.0
# Where the price is known beforehand, a meter need not keep near any target, and 1/rho is this many times as large.
FREE_INV_RHO = 1e4
# Line prices and voltage prices are found in turn. Later rounds make up for what these turns leave undone.
MOST_TURNS = 30
PRICE_TOLERANCE = 1e-6
LARGEST_MARGIN = 0.01


class Pool:
    """For one community, or for a batch of separate ones."""

    def __init__(self, network: Network, range_kw: tuple[Floats, Floats], price_level: Floats, hours: float) -> None:
        """For each meter: the lowest and the highest power that it could show, and the size of its prices."""
        self._network, self._hours = network, hours
        self.low_kw, self.high_kw = network.finite_limits(*range_kw)
        self._aimed_at = self.low_kw, self.high_kw, network.voltage
        """The limits that prices are set for. When tightened they are narrower than the real ones."""
        roots = network.tree.roots
        self.tariff = network.prices
        self.prices = self.tariff.convex_hull(self.low_kw[roots], self.high_kw[roots])
        """The convex prices that the pool clears against. Usually they are the tariff."""
        self.bus_price = ((self.prices.buy + self.prices.sell) / 2)[network.tree.root_of_bus]
        network.fetch(self.bus_price)
        self.voltage_price, self._multiplier = np.zeros_like(self.bus_price), np.zeros_like(self.bus_price)
        self._line_price = self.bus_price if network.voltage is None else self.bus_price.copy()
        """The bus prices without what the voltage limits add."""
        self._momentum = Momentum(self.bus_price.shape)
        self._price_tolerance = PRICE_TOLERANCE * price_level.min()
        self._watched = np.zeros(self.low_kw.shape, dtype=np.bool_)

        flat = (self.tariff.sell == self.tariff.buy) & (self.tariff.buy == self.tariff.buy_peak)
        limited = np.isfinite(network.low_kw) | np.isfinite(network.high_kw)
        known = flat & (sum_rows(limited.astype(np.float64), network.tree.root_of_bus, len(roots)) == 0)
        known &= (network.voltage is None) | (network.tree.subtree_end[roots] == roots + 1)[:, None]
        known = network.agreed(known)
        self.open = ~known.all(axis=1) & (network.meters_by_root > 0)
        """The roots under which there is any price to find."""
        self.start_inv_rho = METER_OVER_PORT * starting_inv_rho(range_kw[1] - range_kw[0], price_level)
        self.typical_rho = float(
            network.meters_by_community.sum() / network.team.sum(self.start_inv_rho.mean(axis=1).sum())
        )
        self.start_inv_rho[known[network.root_of_meter]] *= FREE_INV_RHO

    def set_prices(self, demand_kw: Floats, give: Floats, active: Flags) -> None:
        """Equation (4): the prices under the active roots at which each bus's `demand_kw - give * price` is met."""
        network = self._network
        if active[0]:
            network.send_sums(demand_kw, give)
        if (own := network.held_here(active)).any():
            self._find_prices(demand_kw, give, own)
        if active[0]:
            network.fetch(self.bus_price)

    def _find_prices(self, demand_kw: Floats, give: Floats, active: Flags) -> None:
        tree, (low_kw, high_kw, voltage) = self._network.tree, self._aimed_at
        for _ in range(1 if voltage is None else MOST_TURNS):
            of_lines_kw = demand_kw if voltage is None else demand_kw - give * self._momentum.ahead
            find_prices(tree, low_kw, high_kw, self.prices, of_lines_kw, give, self._watched, active, self._line_price)
            if voltage is not None:
                change = find_voltage_prices(
                    tree.parent, voltage, demand_kw, give, self._line_price, self._multiplier,
                    self.voltage_price,
                )  # fmt: skip
                np.add(self._line_price, self.voltage_price, out=self.bus_price)
                if change < self._price_tolerance:
                    self._momentum.rest_at(self.voltage_price)
                    break
                self._momentum.follow(self.voltage_price, give)

    def tighten(self, worth: Floats) -> None:
        """Stay within each community's limits by the share of them that is `worth` this much at the present prices."""
        network, tree = self._network, self._network.tree
        low_kw, high_kw, price = self.low_kw[tree.roots], self.high_kw[tree.roots], self.bus_price[tree.roots]
        scarce = np.maximum(price - self.prices.marginal(high_kw), 0) * high_kw
        scarce += np.minimum(price - self.prices.sell, 0) * low_kw
        rents = self._hours * (network.over_roots(scarce) + self._feeder_rents_per_h())
        margin = worth / np.maximum(rents, worth / LARGEST_MARGIN + 1e-300)
        kept, voltage = 1 - margin[network.community_of_bus], network.voltage
        self._aimed_at = (
            np.maximum(self.low_kw, kept[:, None] * network.low_kw),
            np.minimum(self.high_kw, kept[:, None] * network.high_kw),
            voltage and voltage._replace(low=kept * voltage.low, high=kept * voltage.high),
        )

    def ask_dual_values(self, members: Subproblems, active: Flags) -> Floats:
        """By meter, the least that it could bear at its price."""
        return members.dual_value(
            self.bus_price[self._network.tree.meters.of], active[self._network.community_of_meter]
        )

    def lower_bound(self, of_members: Floats, active: Flags) -> Floats:
        """The dual function of each active community, equation (9): everyone's best answer to the prices, added up."""
        network, tree, prices = self._network, self._network.tree, self.tariff
        low_kw, high_kw, price = self.low_kw[tree.roots], self.high_kw[tree.roots], self.bus_price[tree.roots]
        corners = (low_kw, np.zeros_like(low_kw), np.minimum(prices.threshold_kw, high_kw), high_kw)
        supplier = np.min([prices.cost_per_h(flow_kw) - price * flow_kw for flow_kw in corners], axis=0)
        of_grid = self._hours * (network.over_roots(supplier) - self._feeder_rents_per_h())
        return np.where(active, network.by_community(of_members) + of_grid, -np.inf)

    def _feeder_rents_per_h(self) -> Floats:
        """By community, the most that the lines could earn from the differences between the bus prices."""
        network, tree, lines = self._network, self._network.tree, self._network.lines
        rise = self._line_price[lines] - self._line_price[tree.parent[lines]]
        rent = np.maximum(rise * self.low_kw[lines], rise * self.high_kw[lines]).sum(axis=1)
        if network.voltage is not None:
            multiplier = self._multiplier[lines]
            limit = np.where(multiplier > 0, network.voltage.high[lines, None], network.voltage.low[lines, None])
            rent += (multiplier * np.where(multiplier == 0, 0.0, limit)).sum(axis=1)
        return network.team.sum(sum_rows(rent, network.community_of_bus[lines], network.communities))

    def hull_offset(self) -> Floats:
        """What to add to a cost at `prices` to get the cost on the tariff's convex hull."""
        low_kw = self.low_kw[self._network.tree.roots]
        return self._hours * self._network.over_roots(self.tariff.cost_per_h(low_kw) - self.prices.cost_per_h(low_kw))

    def take_sides(self, communities: Flags, flow_kw: Floats) -> None:
        """Where export earns more than import costs, settle on one of the two in each step."""
        sided, roots = self._network.prices.sided(flow_kw < 0), communities[self._network.tree.community_of_root]
        self.tariff, self.prices = (
            Prices(*np.where(roots[:, None], sided, prices)) for prices in (self.tariff, self.prices)
        )
