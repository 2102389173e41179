"""The members' side of an auction: their blocks, priced by each one's bidder."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...boundary.figures import Closing, Moment, Offers, Shout
from ...boundary.meters import POWER, Meters
from ...common.arrays import Flags, Floats, Ints, indices, join_rows, sum_rows, take_rows
from ...series.window import Window
from ..batch.tables import DeviceBatch
from ..control.delivery import BatchDelivery
from ..control.following import SetPoints
from . import BIDDERS
from .beliefs import Beliefs
from .blocks import blocks_of
from .curves import DemandCurves
from .own import Bidder, OwnBidders
from .strategy import Book, Strategy

LEAST_KW = 1e-7


class Bidders:
    """The bidders of all members, with what they have learned in one simulation."""

    def __init__(self, members: Sequence[tuple[str, str, Mapping[str, Any] | None]], seed: int) -> None:
        """For each member: its name, the name of its bidder, and its parameters."""
        self.strategies: list[Strategy] = []
        self.strategy, self.place = np.zeros((2, len(members)), dtype=np.int64)
        """By member: the number of its strategy, and its place among that one's names."""
        for number, bidder in enumerate(dict.fromkeys(bidder for _, bidder, _ in members)):
            own = {name: parameters for name, its_bidder, parameters in members if its_bidder == bidder}
            rows, kind = indices(row for row, member in enumerate(members) if member[1] == bidder), BIDDERS[bidder]
            self.strategy[rows], self.place[rows] = number, np.arange(len(rows))
            self.strategies.append(OwnBidders(kind, own, seed) if issubclass(kind, Bidder) else kind(list(own), seed))


@dataclass
class Bidding:
    """The bidders in one plan."""

    bidders: Bidders
    horizon: Window
    delivered_steps: int
    _beliefs: dict[int, Beliefs] = field(default_factory=dict)
    """By the number of the strategy."""

    def beliefs(self, meters: Meters, sell: Floats, buy: Floats) -> tuple[Flags, Beliefs]:
        """The meters whose bidders plan, and a row for each of those. The first meter has everyone's tariff."""
        strategies, strategy = self.bidders.strategies, self.bidders.strategy[meters.member]
        if not self._beliefs:
            planners = ((number, own) for number, own in enumerate(strategies) if own.plans)
            self._beliefs = {number: own.beliefs(self.horizon, sell[0], buy[0]) for number, own in planners}
        plans = np.isin(strategy, list(self._beliefs)) & (meters.kind == POWER)
        found = Beliefs.in_the_tariff(int(plans.sum()), self.horizon.steps)
        for number, own in self._beliefs.items():
            rows = strategy[plans] == number
            for table, chance in zip(found, own, strict=True):
                table[rows] = chance[self.bidders.place[meters.member[plans][rows]]]
        return plans, found

    def expected_prices(self, meters: Meters, sell: Floats, buy: Floats) -> tuple[Floats, Floats]:
        (plans, beliefs), sell, buy = self.beliefs(meters, sell, buy), sell.copy(), buy.copy()
        sell[plans], buy[plans] = beliefs.means(sell[plans], buy[plans])
        return sell, buy


class BatchTrader:
    """See `boundary.participants.Trader`."""

    def __init__(
        self, batch: DeviceBatch, planned: BatchDelivery, sell: Floats, buy: Floats, bidding: Bidding | None
    ) -> None:
        self._batch, self._planned, self._sell, self._buy, self._bidding = batch, planned, sell, buy, bidding
        self._planned_blocks = blocks_of(batch, planned.measured, sell, buy)
        self._moved_kw, self._curves = np.zeros_like(planned.measured.flow_kw), None
        if bidding is None:
            return
        plans, beliefs = bidding.beliefs(batch.meters, sell, buy)
        if plans.any():
            self._curves = DemandCurves(batch, planned, plans, sell, buy, beliefs)
            self._planned_blocks.size_kw[plans[self._planned_blocks.meter]] = 0.0
        for strategy in bidding.bidders.strategies:
            strategy.open(bidding.horizon)

    def is_binding(self, step: int) -> bool:
        return self._bidding is None or step < self._bidding.delivered_steps

    def bids(self, step: int) -> Offers:
        blocks = self._planned_blocks
        found = [blocks._replace(size_kw=blocks.size_kw[:, step], reservation=blocks.reservation[:, step])]
        found += [self._curves.blocks(step)] if self._curves else []
        found = [take_rows(own, np.flatnonzero(own.size_kw > LEAST_KW)) for own in found]
        self._step, self._blocks, self._first_of_curves = step, join_rows(found), len(found[0].meter)
        meter, _, side, size_kw, reservation = self._blocks
        self._price, self._books = reservation.copy(), list[tuple[Strategy, Ints, Book]]()
        self._book_of_row, self._row_in_book = np.zeros((2, len(meter)), dtype=np.int64)
        if self._bidding is not None:
            bidders, member = self._bidding.bidders, self._batch.meters.member[meter]
            tariff = self._sell[meter, step], self._buy[meter, step]
            book, self._book_of_row = (
                Book(bidders.place[member], side, size_kw, reservation, *tariff),
                bidders.strategy[member],
            )
            for number, strategy in enumerate(bidders.strategies):
                own = np.flatnonzero(self._book_of_row == number)
                self._books.append((strategy, own, own_book := take_rows(book, own)))
                self._price[own], self._row_in_book[own] = strategy.prices(step, own_book), np.arange(len(own))
        return Offers(meter, side * size_kw, self._price)

    def quote(self, row: int, moment: Moment) -> float:
        if not self._books:
            return self._price.item(row)
        strategy, _, book = self._books[self._book_of_row.item(row)]
        return strategy.quote(self._step, book, self._row_in_book.item(row), self._price.item(row), moment)

    def hear(self, shout: Shout, left_kw: Floats) -> None:
        for strategy, own, book in self._books:
            if strategy.listens:
                strategy.hear(book, shout, left_kw[own])

    def fill(self, step: int, traded_kw: Floats, price: Floats, closing: Closing) -> None:
        flow, more_kw = self._blocks.flow, self._blocks.side * traded_kw
        of_curves = np.arange(len(flow)) >= self._first_of_curves
        moves = (flow >= 0) & ~of_curves
        self._moved_kw[:, step] = sum_rows(more_kw[moves], flow[moves], len(self._moved_kw))
        if self._curves:
            moves = (flow >= 0) & of_curves
            self._curves.fill(step, flow[moves], more_kw[moves])
        if self.is_binding(step):
            for strategy, own, book in self._books:
                strategy.learn(step, book, traded_kw[own], price[own], closing)

    def schedule(self) -> SetPoints:
        flows, set_points = self._batch.flows, self._planned.schedule()
        moved_kw = self._moved_kw + (self._curves.write(set_points) if self._curves else 0.0)
        moved = np.abs(moved_kw) > 1e-12
        set_points.flow_share[moved] += moved_kw[moved] / (flows.high_kw - flows.low_kw)[moved]
        set_points.flow_first_share[moved] = set_points.flow_share[moved]
        return set_points
