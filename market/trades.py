"""Meters that deal with the supplier themselves, and the trades that they have made. One row a meter."""

from typing import NamedTuple, Self

import numpy as np

from ..common.arrays import Flags, Floats, Ints, take_rows
from ..grid.network import Network


class Trades(NamedTuple):
    """What a mechanism hands back if the pool price does not settle everything."""

    direct: Flags
    """The meters that buy from the supplier and sell to it whatever they have not traded."""
    outside: Flags
    """Those of them that are no part of the community, and so share neither its rent nor its peak threshold."""
    bought_kw: Floats
    paid_per_h: Floats
    """Both are negative for a seller."""
    refund_per_h: Floats
    """Its part of what buyers paid beyond what sellers got."""
    fee_per_h: Floats
    preference_per_h: Floats
    """What its trades cost besides their price. Only the first is money."""

    @classmethod
    def none(cls, shape: tuple[int, ...]) -> Self:
        return cls(np.zeros(shape[0], dtype=np.bool_), np.zeros(shape[0], dtype=np.bool_), *np.zeros((5, *shape)))


class OrderLog(NamedTuple):
    """One row for each order of an auction. Members go by their numbers."""

    step: Ints
    elapsed_share: Floats
    """Of the step's session. It is NaN for a sealed bid."""
    member: Ints
    side: Ints
    """0 buys and 1 sells."""
    size_kw: Floats
    price_per_kwh: Floats
    traded_kw: Floats

    @classmethod
    def none(cls) -> Self:
        whole, real = np.zeros(0, dtype=np.int64), np.zeros(0)
        return cls(whole, real, whole, whole, real, real, real)


class Deals(NamedTuple):
    """One row for each trade between two members."""

    step: Ints
    elapsed_share: Floats
    seller: Ints
    buyer: Ints
    power_kw: Floats
    price_per_kwh: Floats

    @classmethod
    def none(cls) -> Self:
        whole, real = np.zeros(0, dtype=np.int64), np.zeros(0)
        return cls(whole, real, whole, whole, real, real)


class Orders(NamedTuple):
    """How a meter with its own supplier trades in the pool, by step."""

    bid: Floats
    ask: Floats
    """What its supplier would charge and pay for one more kWh."""
    bought_kw: Floats
    sold_kw: Floats
    """What a plan has it trade. Where a price depends on a period's totals, that goes first."""
    price: Floats
    """The plan's price, or NaN."""


def traded_kw(network: Network, trades: Trades | None, meter_kw: Floats, side: int) -> Floats:
    """What each meter buys from the others, or with a `side` of -1 sells to them. A pool's trade falls pro rata."""
    pooled_kw = meter_kw if trades is None else meter_kw * ~trades.direct[:, None]
    own_kw, other_kw = np.maximum(side * pooled_kw, 0), np.maximum(-side * pooled_kw, 0)
    in_all_kw = np.minimum(network.root_kw(own_kw), network.root_kw(other_kw))
    in_pool_kw = network.spread(in_all_kw, own_kw, network.root_of_meter)
    return in_pool_kw if trades is None else in_pool_kw + np.maximum(side * trades.bought_kw[:, : meter_kw.shape[1]], 0)


def supplier_cost_per_h(network: Network, trades: Trades | None, meter_kw: Floats) -> Floats:
    """By root and step, all that the supplier charges."""
    if trades is None:
        return network.prices.cost_per_h(network.root_kw(meter_kw))
    return network.root_kw(direct_cost_per_h(network, trades, meter_kw)) + shared_cost_per_h(network, trades, meter_kw)


def direct_cost_per_h(network: Network, trades: Trades, meter_kw: Floats) -> Floats:
    prices = take_rows(network.prices, network.root_of_meter)
    prices = prices._replace(buy_peak=np.where(trades.outside[:, None], prices.buy_peak, prices.buy))
    return trades.direct[:, None] * prices.cost_per_h(meter_kw - trades.bought_kw[:, : meter_kw.shape[1]])


def shared_cost_per_h(network: Network, trades: Trades, meter_kw: Floats) -> Floats:
    """The energy of the pooled meters, and the peak surcharge on the whole community."""
    pooled_kw, inside_kw = (network.root_kw(meter_kw * ~flags[:, None]) for flags in (trades.direct, trades.outside))
    energy = network.prices._replace(buy_peak=network.prices.buy)
    return energy.cost_per_h(pooled_kw) + network.prices.cost_per_h(inside_kw) - energy.cost_per_h(inside_kw)
