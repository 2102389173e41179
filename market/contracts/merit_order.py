"""Trading in the pool between meters that have their own suppliers.

A meter bids for no more than it draws and offers no more than it feeds in, so nobody resells a supplier's power. The
dearest purchase is replaced first, by the feed-in that would earn least.
"""

from typing import NamedTuple

import numpy as np

from ...common.arrays import Floats, Groups, Ints, group_by
from ...common.jit import kernel
from ..trades import Orders
from .terms import Contracts

# A plan leaves a balanced step off by up to this share of what is traded.
BALANCED_SHARE = 0.01


class Traded(NamedTuple):
    bought_kw: Floats
    sold_kw: Floats
    price: Floats
    """By group and step. It is NaN where nobody draws or feeds in."""


def listed_orders(contracts: Contracts) -> Orders:
    """Without a plan, a meter goes by its listed prices and the tier that it has reached."""
    supply, so_far = contracts.supply, contracts.so_far
    bought_kwh = np.maximum(so_far.net_kwh, 0).sum(axis=1, keepdims=True)
    extra = (supply.tier_per_kwh * (bought_kwh > supply.tier_kwh)).sum(axis=1, keepdims=True)
    bid = contracts.with_vat * (supply.buy + extra * (supply.period == so_far.period[:, None]))
    ask = np.where(supply.is_netted[:, None], bid, supply.sell)
    return Orders(bid, ask, np.zeros_like(bid), np.zeros_like(bid), np.full_like(bid, np.nan))


def trade(contracts: Contracts, orders: Orders, drawn_kw: Floats, fed_kw: Floats) -> Traded:
    """The powers are those that take part."""
    price = np.full((contracts.groups, drawn_kw.shape[1]), np.nan)
    traded = Traded(np.zeros_like(drawn_kw), np.zeros_like(fed_kw), price)
    _match(group_by(contracts.group, contracts.groups), orders, drawn_kw, fed_kw, 1e3 * contracts.price_level, traded)
    return traded


@kernel
def _match(groups: Groups, orders: Orders, drawn_kw: Floats, fed_kw: Floats, ahead: float, traded: Traded) -> None:
    for group in range(len(groups.starts) - 1):
        meters = groups.items[groups.starts[group] : groups.starts[group + 1]]
        # By side and block. Prices are signed, so that on both sides the keenest is the lowest.
        size_kw, price, rank = np.empty((3, 2, 2 * len(meters)))
        for t in range(drawn_kw.shape[1] if len(meters) else 0):
            for place, meter in enumerate(meters):
                for side in range(2):
                    own_kw = fed_kw[meter, t] if side else drawn_kw[meter, t]
                    planned_kw = min(orders.sold_kw[meter, t] if side else orders.bought_kw[meter, t], own_kw)
                    own = orders.ask[meter, t] if side else -orders.bid[meter, t]
                    size_kw[side, 2 * place], size_kw[side, 2 * place + 1] = planned_kw, own_kw - planned_kw
                    price[side, 2 * place] = price[side, 2 * place + 1] = own
                    rank[side, 2 * place], rank[side, 2 * place + 1] = own - ahead, own
            buyers, sellers = np.argsort(rank[0]), np.argsort(rank[1])
            volume_kw = _volume_kw(size_kw, rank, buyers, sellers)
            last_bid, next_bid = _fill(size_kw[0], price[0], rank[0], buyers, volume_kw)
            last_ask, next_ask = _fill(size_kw[1], price[1], rank[1], sellers, volume_kw)
            for place, meter in enumerate(meters):
                traded.bought_kw[meter, t] = size_kw[0, 2 * place] + size_kw[0, 2 * place + 1]
                traded.sold_kw[meter, t] = size_kw[1, 2 * place] + size_kw[1, 2 * place + 1]
            low, high, planned = max(last_ask, -next_bid), min(-last_bid, next_ask), orders.price[meters[0], t]
            if low == -np.inf or high == np.inf:
                traded.price[group, t] = low if low > -np.inf else high if high < np.inf else np.nan
            else:
                is_free = np.isnan(planned) or low > high
                traded.price[group, t] = (low + high) / 2 if is_free else min(max(planned, low), high)


@kernel
def _volume_kw(size_kw: Floats, rank: Floats, buyers: Ints, sellers: Ints) -> float:
    """Pair the blocks in merit order for as long as the bid is no lower than the ask."""
    buyer = seller = 0
    volume_kw = bid_kw = asked_kw = 0.0
    while buyer < len(buyers) and seller < len(sellers) and rank[0, buyers[buyer]] + rank[1, sellers[seller]] <= 0:
        up_to_buyer, up_to_seller = bid_kw + size_kw[0, buyers[buyer]], asked_kw + size_kw[1, sellers[seller]]
        volume_kw = min(up_to_buyer, up_to_seller)
        if up_to_buyer <= up_to_seller:
            buyer, bid_kw = buyer + 1, up_to_buyer
        else:
            seller, asked_kw = seller + 1, up_to_seller
    return volume_kw


@kernel
def _fill(size_kw: Floats, price: Floats, rank: Floats, order: Ints, volume_kw: float) -> tuple[float, float]:
    """Cut each block to what it trades; equal ranks share in proportion.

    Returns the least keen price that clearly trades, and the keenest that clearly does not.
    """
    last, following, first, before_kw, margin_kw = -np.inf, np.inf, 0, 0.0, BALANCED_SHARE * volume_kw
    while first < len(order):
        stop, level_kw = first, 0.0
        while stop < len(order) and rank[order[stop]] == rank[order[first]]:
            stop, level_kw = stop + 1, level_kw + size_kw[order[stop]]
        if level_kw > 0:
            if before_kw < volume_kw - margin_kw:
                last = max(last, price[order[first]])
            if before_kw + level_kw > volume_kw + margin_kw:
                following = min(following, price[order[first]])
            for place in range(first, stop):
                size_kw[order[place]] *= min(max((volume_kw - before_kw) / level_kw, 0.0), 1.0)
        first, before_kw = stop, before_kw + level_kw
    return last, following
