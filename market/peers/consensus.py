"""Consensus ADMM between partners (Sorin, Bobo and Pinson 2019; Baroche et al. 2019).

In each round a meter proposes a trade to each partner, and the two agree on one volume and move their prices for it.
These are equations (19) of docs/formulation.md.
"""

from typing import NamedTuple

import numpy as np

from ...boundary.figures import Costs, Surroundings, Terms
from ...boundary.meters import Meters
from ...boundary.penalty import RELAXATION, AdaptivePenalty
from ...common.arrays import Flags, Floats, Ints
from ...common.jit import kernel
from .pairs import Pairs
from .routes import Routes
from .routing import Routing

# The 1/rho of all trades of a meter starts at this many times its own.
TRADES_OVER_METER = 2.0
# An iterate is charged this share of what its agreed trades cost beyond their bound. Routing saves the rest.
UNROUTED_SHARE = 0.1


class _Ends(NamedTuple):
    """The first ends of all pairs, and then the second ones."""

    meter: Ints
    sold_kw: Floats
    price: Floats
    inv_rho: Floats


class Consensus:
    """See `market.clearing.with_bills.Desks`. `sell` and `buy` are the tariff, by meter."""

    def __init__(self, pairs: Pairs, sell: Floats, buy: Floats, side: Floats, level: float, *, resale: bool) -> None:
        """See `Routes.of` for `side`. Without `resale`, a plan's trades keep to the sides that its meters are on."""
        self._pairs, self._sell, self._buy, self._resale, self.lowest_price = pairs, sell, buy, resale, sell
        self._routes = routes = Routes.of(pairs, sell, buy, side)
        self._least, self._most = routes.settled_above(routes.sell), routes.settled_below(routes.buy)
        self._routing, self._price = Routing(routes, level), (self._least + self._most) / 2
        self._settled: Floats | None = None

    def open(self, inv_rho: Floats) -> tuple[Floats, list[AdaptivePenalty]]:
        meter = np.concatenate([self._pairs.first, self._pairs.second])
        each = TRADES_OVER_METER * np.mean(inv_rho[meter] / np.bincount(meter)[meter, None]) if len(meter) else 0.0
        price = self._price[meter]
        self._penalty = AdaptivePenalty(np.full_like(price, each), np.zeros_like(price), price)
        self._ends = _Ends(meter, self._penalty.power_kw, price, self._penalty.values)
        return self._price, [self._penalty]

    def quote(self, demand_kw: Floats, give: Floats, active: Flags) -> Floats:
        give, self._settled = give.copy(), None
        _add_trades(self._ends, demand_kw, give)
        self._price = np.clip(demand_kw / give, self._routes.sell, self._routes.buy)
        _agree(self._ends, self._routes.forward, self._routes.back, self._price)
        self._penalty.after_round(np.ones(len(self._ends.meter), dtype=np.bool_))
        return self._price

    @property
    def price(self) -> Floats:
        """By meter, what a kWh is worth: the last prices, moved until no trade with anyone would pay."""
        if self._settled is None:
            price = np.clip(self._price, self._least, self._most)
            self._settled = (self._routes.settled_below(price) + self._routes.settled_above(price)) / 2
        return self._settled

    def dual(self) -> tuple[Floats, Floats]:
        return self.price, np.zeros(len(self._price))

    def estimate(self, meter_kw: Floats) -> Costs:
        agreed, least = (
            self._cost(meter_kw, self._ends.sold_kw[: len(self._pairs.first)]),
            (self.price * meter_kw).sum(axis=1),
        )
        return agreed._replace(money=least + UNROUTED_SHARE * (agreed.money - least))

    def exact(self, meter_kw: Floats) -> Costs:
        return self._cost(meter_kw, self.flow_kw(meter_kw))

    def flow_kw(self, meter_kw: Floats) -> Floats:
        """By pair, the trades that carry these powers."""
        routes = self._routes
        if not self._resale:
            routes = Routes.of(self._pairs, self._sell, self._buy, np.where(meter_kw < 0, -1.0, 1.0))
        return self._routing.flow_kw(routes, meter_kw)

    def _cost(self, meter_kw: Floats, flow_kw: Floats) -> Costs:
        """Payments between partners cancel."""
        pairs, meters = self._pairs, len(meter_kw)
        supplied_kw = meter_kw + pairs.on_ends(flow_kw, -flow_kw, meters)
        supplier = np.where(supplied_kw < 0, self._sell, self._buy) * supplied_kw
        parts = np.array([supplier, pairs.fees_per_h(flow_kw, meters), pairs.preferences_per_h(flow_kw, meters)])
        return Costs(parts.sum(axis=(0, 2)), np.abs(parts).sum(axis=(0, 2)), np.zeros(meters))

    def terms(self, terms: Terms) -> Terms:
        return terms._replace(price=terms.price + self.price)

    def surroundings(self, around: Surroundings, meters: Meters) -> Surroundings:
        """They choose as if all were partners."""
        return around._replace(sell=self._sell, buy=self._buy, buy_peak=around.buy_peak + self._buy)


@kernel
def _add_trades(ends: _Ends, demand_kw: Floats, give: Floats) -> None:
    for end in range(len(ends.meter)):
        own_kw, own_give = demand_kw[ends.meter[end]], give[ends.meter[end]]
        for t in range(len(own_kw)):
            own_kw[t] += ends.sold_kw[end, t] + ends.inv_rho[end, t] * ends.price[end, t]
            own_give[t] += ends.inv_rho[end, t]


@kernel
def _agree(ends: _Ends, forward: Floats, back: Floats, meter_price: Floats) -> None:
    pairs = len(forward)
    for one in range(pairs):
        other = one + pairs
        own_price, other_price = meter_price[ends.meter[one]], meter_price[ends.meter[other]]
        for t in range(len(own_price)):
            give, other_give = ends.inv_rho[one, t], ends.inv_rho[other, t]
            offered_kw = ends.sold_kw[one, t] + RELAXATION * give * (ends.price[one, t] - own_price[t])
            asked_kw = -ends.sold_kw[other, t] - RELAXATION * other_give * (ends.price[other, t] - other_price[t])
            both = give * other_give / (give + other_give)
            free_kw = both * (offered_kw / give + asked_kw / other_give + ends.price[other, t] - ends.price[one, t])
            flow_kw = max(free_kw - both * forward[one, t], 0.0) + min(free_kw + both * back[one, t], 0.0)
            ends.sold_kw[one, t], ends.sold_kw[other, t] = flow_kw, -flow_kw
            ends.price[one, t] += (flow_kw - offered_kw) / give
            ends.price[other, t] += (asked_kw - flow_kw) / other_give
