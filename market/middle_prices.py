"""Where many prices clear the market, the middle between the highest and the lowest that do.

The range is first cut to the tariff's, as far as it overlaps with that. The rule looks only at the set of optimal
prices, so it gives the same for every solver and every order of the members.
"""

from typing import NamedTuple

import numpy as np

from ..boundary.meters import Meters
from ..boundary.participants import Iterate, Participants
from ..boundary.price_ties import AT_BOUND, CONSTANT, Shifts, Ties, narrowed, tie
from ..common.arrays import Flags, Floats, Ints, join_rows
from ..grid.network import Network
from .plan import Plan

# Both are shares of the price level. A price clearly off a stretch of a tariff shows that the flow is not on it.
TOLERANCE, CLEARLY_OFF = 1e-9, 0.01
MOST_TURNS = 50
# A clearing leaves flows a trace off the kinks and limits at which they really are.
_NEAR_KW = AT_BOUND, 50 * AT_BOUND


class Optimum(NamedTuple):
    """An optimal schedule, with any prices that go with it."""

    iterate: Iterate
    bus_price: Floats
    voltage_price: Floats


def take_middle_prices(
    plan: Plan, communities: Flags, optimum: Optimum, participants: Participants, network: Network
) -> None:
    """Give the plan of these communities the prices of the rule."""
    iterate, bus_price, voltage_price = optimum
    price = np.vstack([bus_price, iterate.inner_price])
    search, buses = _Search(iterate, price, voltage_price, participants.meters, network), len(bus_price)
    widest = search.narrowed(Shifts(np.full_like(price, -np.inf), np.full_like(price, np.inf)))
    lowest, highest = _tariff_range(participants.meters, network) - price
    low, high = search.narrowed(Shifts(np.clip(lowest, *widest), np.clip(highest, *widest)))
    if np.isfinite(low + high).all():
        price += (low + high) / 2
    theirs = communities[network.community_of_bus]
    plan.bus_price[theirs], plan.voltage_price[theirs] = price[:buses][theirs], voltage_price[theirs]
    participants.reprice(plan.schedule, price[buses:], communities[network.community_of_meter])


def _tariff_range(meters: Meters, network: Network) -> Floats:
    """By bus and then by meter, the least that a kWh earns and the most that it costs."""
    prices, roots = network.prices, np.concatenate([network.tree.root_of_bus, network.root_of_meter])
    ends = np.array([np.minimum(prices.sell, prices.buy)[roots], np.maximum(prices.sell, prices.buy_peak)[roots]])
    ends[1, len(network.tree.parent) :] += meters.fee_per_kwh + meters.peak_per_kwh
    return ends


class _Search:
    """Prices are numbered by bus and step, and after them come those behind the meters."""

    def __init__(
        self, iterate: Iterate, price: Floats, voltage_price: Floats, meters: Meters, network: Network
    ) -> None:
        self._iterate, self._buses, level = iterate, len(network.tree.parent), float(network.price_level.min())
        self._tolerance, self._clearly_off = TOLERANCE * level, CLEARLY_OFF * level
        self._price, self._number = price, np.arange(price.size).reshape(price.shape)
        # A voltage limit ties all the prices of a step together.
        self._held = (np.abs(voltage_price) > 1e3 * self._tolerance).any(axis=0)
        flow_kw = network.flows_kw(iterate.meter_kw)
        self._ties = join_rows(
            [self._of_supplier(network, flow_kw), self._of_lines(network, flow_kw), self._of_meters(meters, network)]
        )

    def narrowed(self, shifts: Shifts) -> Shifts:
        """The grid and the members narrow the shifts in turn, until neither can."""
        low, high = (np.where(self._held, 0.0, side) for side in shifts)
        for _ in range(MOST_TURNS):
            of_grid = narrowed(self._ties, Shifts(low.ravel(), high.ravel()), self._tolerance)
            low, high = (side.reshape(self._price.shape) for side in of_grid)
            inner = Shifts(low[self._buses :], high[self._buses :])
            of_members = self._iterate.narrow_prices(inner, self._tolerance)
            if np.array_equal(of_members, inner):
                return Shifts(low, high)
            low[self._buses :], high[self._buses :] = of_members
            if np.isnan(low).any():
                break
        return Shifts(low * np.nan, high * np.nan)

    def _of_supplier(self, network: Network, flow_kw: Floats) -> Ties:
        roots, prices = network.tree.roots, network.prices.sided(flow_kw[network.tree.roots] < 0)

        def tariff(at_kw: Floats) -> Floats:
            return np.where(at_kw < 0, prices.sell, np.where(at_kw < prices.threshold_kw, prices.buy, prices.buy_peak))

        flow_kw, low_kw, high_kw = (table[roots] for table in (flow_kw, network.low_kw, network.high_kw))
        margins = [[self._price[roots] - tariff(flow_kw + sign * kw) for kw in _NEAR_KW] for sign in (-1, 1)]
        return self._tie(roots, None, flow_kw - low_kw, high_kw - flow_kw, *margins)

    def _of_lines(self, network: Network, flow_kw: Floats) -> Ties:
        lines = np.flatnonzero(network.tree.parent >= 0)
        parent = network.tree.parent[lines]
        rise = [np.where(self._held, 0.0, self._price[lines] - self._price[parent])] * 2
        return self._tie(
            lines, parent, (flow_kw - network.low_kw)[lines], (network.high_kw - flow_kw)[lines], rise, rise
        )

    def _of_meters(self, meters: Meters, network: Network) -> Ties:
        meter_kw, bus = self._iterate.meter_kw, network.tree.meters.of
        rows = self._buses + np.arange(len(bus))

        def fees(at_kw: Floats) -> Floats:
            return meters.fee_per_kwh * (at_kw > 0) + meters.peak_per_kwh * (at_kw > meters.threshold_kw)

        markup = self._price[rows] - self._price[bus]
        margins = [[markup - fees(meter_kw + sign * kw) for kw in _NEAR_KW] for sign in (-1, 1)]
        return self._tie(rows, bus, meter_kw - meters.low_kw, meters.high_kw - meter_kw, *margins)

    def _tie(
        self, rows: Ints, supplier: Ints | None, below_kw: Floats, above_kw: Floats, less: list[Floats],
        more: list[Floats],
    ) -> Ties:  # fmt: skip
        """For a flow toward `rows`: how far it can go down and up, and what its last and its next kWh earn.

        Those two are given for each of `_NEAR_KW`. The further counts where the price is clearly off the nearer.
        """

        def side(room_kw: Floats, earns: list[Floats], sign: int) -> tuple[Flags, Floats]:
            is_off = sign * earns[0] > self._clearly_off
            return room_kw > np.where(is_off, _NEAR_KW[1], _NEAR_KW[0]), np.where(is_off, earns[1], earns[0])

        second = CONSTANT if supplier is None else self._number[supplier]
        return tie(self._number[rows], second, 1.0, side(below_kw, less, -1), side(above_kw, more, 1))
