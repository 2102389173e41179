"""A community of one meter has nobody to trade with, so its tariff can move into the meter's own step."""

from dataclasses import replace

import numpy as np

from ..boundary.figures import Terms
from ..boundary.meters import Meters
from ..common.arrays import Flags, Floats, sum_rows
from ..grid.network import Network
from ..grid.tariff import Prices


def with_tariff_as_fees(meters: Meters, network: Network, moved: Flags) -> Meters:
    """In these steps of these meters, the fees take in all that the tariff charges beyond its export price."""
    sell, buy, buy_peak, threshold_kw = (table[network.root_of_meter] for table in network.prices)
    return meters._replace(
        fee_per_kwh=meters.fee_per_kwh + moved * (buy - sell),
        peak_per_kwh=np.where(moved, buy_peak - buy, meters.peak_per_kwh),
        threshold_kw=np.where(moved, threshold_kw, meters.threshold_kw),
    )


class LoneMeters:
    """The same problem, in which such a meter pays one flat price and bears the rest of the tariff as its fee.

    The pool is then left with nothing to find out, which saves most of the rounds.
    """

    def __init__(self, meters: Meters, network: Network, *, apply: bool = True) -> None:
        self.meters, self.network = meters, network
        self._prices, self._fee_per_kwh = network.prices, meters.fee_per_kwh
        root, prices = network.root_of_meter, network.prices
        lone = apply & (network.meters_by_root == 1)[root] & (network.tree.parent[network.tree.meters.of] < 0)
        self._moved: Flags = lone[:, None] & (prices.sell <= prices.buy)[root] & (meters.peak_per_kwh == 0)
        if not self._moved.any():
            return
        self.meters = with_tariff_as_fees(meters, network, self._moved)
        flat = sum_rows(self._moved.astype(np.float64), root, len(network.tree.roots)) > 0
        buy, buy_peak = (np.where(flat, prices.sell, price) for price in (prices.buy, prices.buy_peak))
        self.network = replace(network, prices=Prices(prices.sell, buy, buy_peak, prices.threshold_kw))

    def terms(self, bus_price: Floats) -> Terms:
        """What each meter pays at these true bus prices."""
        flat = self._prices.sell[self.network.root_of_meter]
        return Terms(np.where(self._moved, flat, bus_price[self.network.tree.meters.of]), self.meters)

    def true_prices(self, bus_price: Floats, inner_price: Floats, meter_kw: Floats) -> Floats:
        """Put the tariff back into the bus prices."""
        if not self._moved.any():
            return bus_price
        meters = np.flatnonzero(self._moved.any(axis=1))
        roots, buses = self.network.root_of_meter[meters], self.network.tree.meters.of[meters]
        inner = inner_price[meters] - self._fee_per_kwh[meters] * (meter_kw[meters] > 0)
        spread = (self._prices.buy_peak[roots] - self._prices.sell[roots]) * self._moved[meters]
        bus_price = bus_price.copy()
        bus_price[buses] += np.clip(inner - bus_price[buses], 0, spread)
        return bus_price
