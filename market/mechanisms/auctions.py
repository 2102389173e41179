"""A double auction for each step: by sealed bids, in two forms that differ in who pays what, or continuous."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import simpy

from ...boundary.figures import Closing, Offers
from ...boundary.meters import POWER
from ...boundary.participants import Participants, Trader
from ...common.arrays import Floats, join_rows, sum_rows, take_rows
from ...grid.network import Network
from ..marginal import marginal_prices
from ..options import SolverOptions
from ..plan import Plan, plan_of
from ..standalone import within_limits
from ..trades import Deals, OrderLog, Trades
from .order_book import Session

_VISIT_STREAM = 0x5649


class Match(NamedTuple):
    """Sealed bids, once they are matched."""

    traded_kw: Floats
    """By block."""
    price: float
    """Halfway between the lowest bid and the highest ask that trade, or NaN if none does."""


class Outcome(NamedTuple):
    """What came of one step. Its logs still name meters, and not members."""

    traded_kw: Floats
    price: Floats
    """These two are by block."""
    market_price: float
    orders: OrderLog
    deals: Deals


def match(side: Floats, size_kw: Floats, bid: Floats) -> Match:
    """Pair the highest bids with the lowest asks for as long as they cross. Equal prices share in proportion."""
    buys, sells = (side > 0) & (size_kw > 0), (side < 0) & (size_kw > 0)
    # Prices are signed, so that on both sides the keenest comes first.
    books = [np.unique(-side[own] * bid[own], return_inverse=True) for own in (buys, sells)]
    sizes_kw = [np.bincount(level, size_kw[own]) for own, (_, level) in zip((buys, sells), books, strict=True)]
    demand_kw, supply_kw = (np.concatenate([[0.0], np.cumsum(sizes)]) for sizes in sizes_kw)
    supplied_kw = supply_kw[np.searchsorted(books[1][0], -books[0][0], side="right")]
    volume_kw = np.minimum(demand_kw[1:], supplied_kw).max(initial=0.0)
    traded_kw = np.zeros_like(size_kw)
    if volume_kw == 0:
        return Match(traded_kw, np.nan)
    for own, (_, level), sizes, ahead_kw in zip((buys, sells), books, sizes_kw, (demand_kw, supply_kw), strict=True):
        traded_kw[own] = size_kw[own] * np.clip((volume_kw - ahead_kw[:-1]) / sizes, 0, 1)[level]
    trading = traded_kw > 1e-12 * volume_kw
    return Match(traded_kw, float(bid[buys & trading].min() + bid[sells & trading].max()) / 2)


def at_uniform_price(participants: Participants, network: Network, options: SolverOptions) -> Plan:
    """All who trade in a step do so at one price."""
    return _hold(participants, network, options, _at_uniform_price)


def pay_as_bid(participants: Participants, network: Network, options: SolverOptions) -> Plan:
    """Each buyer pays its bid and each seller gets its ask. The difference is paid back."""
    return _hold(participants, network, options, lambda *step: _at_uniform_price(*step)._replace(price=step[2].per_kwh))


def continuous(participants: Participants, network: Network, options: SolverOptions) -> Plan:
    """A step that a later plan will replace is only matched on paper, by sealed bids."""
    clock, first = simpy.Environment(), options.horizon.start if options.horizon else 0

    def in_session(trader: Trader, step: int, bids: Offers) -> Outcome:
        if not trader.is_binding(step):
            return _at_uniform_price(trader, step, bids)
        session = Session(trader, bids)
        session.hold(
            clock, np.random.default_rng((options.seed, _VISIT_STREAM, first + step)), options.orders_per_session
        )
        return _outcome_of(session, step, bids)

    return _hold(participants, network, options, in_session)


def _at_uniform_price(trader: Trader, step: int, bids: Offers) -> Outcome:
    size_kw, rows = np.abs(bids.size_kw), len(bids.meter)
    traded_kw, price = match(np.sign(bids.size_kw), size_kw, bids.per_kwh.round(12))
    sells = (bids.size_kw < 0).astype(np.int64)
    orders = OrderLog(np.full(rows, step), np.full(rows, np.nan), bids.meter, sells, size_kw, bids.per_kwh, traded_kw)
    return Outcome(traded_kw, np.full(rows, np.nan_to_num(price)), price, orders, Deals.none())


def _outcome_of(session: Session, step: int, bids: Offers) -> Outcome:
    time, row, *figures = np.reshape(session.orders, (-1, 5)).T
    rows = row.astype(np.int64)
    sells = (bids.size_kw[rows] < 0).astype(np.int64)
    orders = OrderLog(np.full(len(rows), step), time, bids.meter[rows], sells, *figures)
    time, *both, power_kw, price = np.reshape(session.deals, (-1, 5)).T
    pairs = np.array(both, dtype=np.int64)
    traded_kw, paid = (
        sum_rows(np.tile(own, 2), pairs.ravel(), len(bids.meter)) for own in (power_kw, power_kw * price)
    )
    mean = np.divide(paid, traded_kw, out=np.zeros_like(paid), where=traded_kw > 0)
    market_price = float(paid.sum() / traded_kw.sum()) if len(time) else np.nan
    seller, buyer = bids.meter[pairs]
    return Outcome(
        traded_kw, mean, market_price, orders, Deals(np.full(len(time), step), time, seller, buyer, power_kw, price)
    )


def _hold(
    participants: Participants,
    network: Network,
    options: SolverOptions,
    auction: Callable[[Trader, int, Offers], Outcome],
) -> Plan:
    """Members bid what their own plans leave them with. They plan against the tariff, or what they expect."""
    tariff = take_rows(network.prices, network.root_of_meter)
    sell, buy = participants.expected_prices(tariff.sell, tariff.buy)
    expected = tariff._replace(sell=sell, buy=buy, buy_peak=tariff.buy_peak + (buy - tariff.buy))
    planned = within_limits(participants, network, options, expected)
    trader = participants.trader(planned, tariff.sell, tariff.buy)
    (meters, steps), logs = planned.meter_kw.shape, [(OrderLog.none(), Deals.none())]
    bought_kw, paid, volume_kw, turnover = by_meter = np.zeros((4, meters, steps))
    for t in range(steps):
        bids = trader.bids(t)
        side, (traded_kw, price, market_price, orders, deals) = np.sign(bids.size_kw), auction(trader, t, bids)
        best = (np.fmax.reduce(own * bids.per_kwh[side == own], initial=np.nan) * own for own in (1, -1))
        trader.fill(t, traded_kw, price, Closing(market_price, *best))
        figures = side * traded_kw, side * traded_kw * price, traded_kw, traded_kw * price
        by_meter[:, :, t] = [sum_rows(figure, bids.meter, meters) for figure in figures]
        logs += [(orders, deals)] * trader.is_binding(t)

    all_kw = np.maximum(volume_kw.sum(axis=0), 1e-300)
    refund = volume_kw / all_kw * paid.sum(axis=0)
    trades = Trades.none(paid.shape)._replace(
        direct=participants.meters.kind == POWER, bought_kw=bought_kw, paid_per_h=paid, refund_per_h=refund
    )
    bus_price = marginal_prices(participants, network, planned.meter_kw)
    on_grid = np.isin(network.tree.root_of_bus, network.root_of_meter[trades.direct])
    bus_price[on_grid] = np.where(volume_kw.any(axis=0), turnover.sum(axis=0) / all_kw, bus_price[on_grid])
    plan = plan_of(participants, network, trader.schedule(), bus_price, np.zeros_like(bus_price), trades)
    member, (orders, deals) = participants.meters.member, map(join_rows, zip(*logs, strict=True))
    deals = deals._replace(seller=member[deals.seller], buyer=member[deals.buyer])
    return replace(plan, rounds=1, order_log=orders._replace(member=member[orders.member]), deals=deals)
