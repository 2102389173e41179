"""What the ways of bidding have in common. One `Strategy` bids for all members that bid in its way."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...boundary.figures import Closing, Moment, Shout
from ...common.arrays import Floats, Ints
from ...common.streams import stream_of
from ...series.window import Window
from .beliefs import Beliefs

BUY, SELL = 1.0, -1.0
BID_STREAM, TRAIT_STREAM = 0x4249, 0x5452


class Book(NamedTuple):
    """The blocks of one step, one row each."""

    bidder: Ints
    """Its member's place among the strategy's names."""
    side: Floats
    size_kw: Floats
    reservation: Floats
    """The price at which a trade gains nothing."""
    sell: Floats
    buy: Floats
    """The tariff."""

    @property
    def room(self) -> Floats:
        """How far it is from the reservation price to the other end of the tariff."""
        return np.maximum(np.where(self.side == BUY, self.reservation - self.sell, self.buy - self.reservation), 0)

    @property
    def own_side(self) -> tuple[Ints, Ints]:
        """Indexes a table with a row a bidder, and a column each for buying and for selling."""
        return self.bidder, (self.side == SELL).astype(np.int64)

    def far_end(self, row: int) -> float:
        """The best price that a block could hope for."""
        reservation = self.reservation.item(row)
        return min(self.sell.item(row), reservation) if self.side[row] == BUY else max(self.buy.item(row), reservation)

    def shaded(self, margin: Floats) -> Floats:
        """The prices at such a table of margins. 0 bids the reservation price, and 1 the other end of the tariff."""
        return self.reservation - self.side * margin[self.own_side] * self.room


class Strategy:
    """As it stands it bids truthfully. It lasts for the whole run."""

    plans = listens = False
    """Whether it has `beliefs`, and whether it is to `hear` a continuous auction."""

    def __init__(self, names: Sequence[str], seed: int) -> None:
        self._names, self._seed = names, seed

    def beliefs(self, horizon: Window, sell: Floats, buy: Floats) -> Beliefs:
        """A bidder that has any plans against them, and bids its stores. `sell` and `buy` are the tariff, by step."""
        raise NotImplementedError

    def open(self, horizon: Window) -> None:
        """The auctions of a new plan begin."""

    def prices(self, step: int, book: Book) -> Floats:
        """Its sealed bids. A continuous auction asks for them first, to rank each meter's blocks."""
        return book.reservation

    def quote(self, step: int, book: Book, row: int, sealed: float, moment: Moment) -> float:
        """In a continuous auction, the price for one block now."""
        return sealed

    def hear(self, book: Book, shout: Shout, left_kw: Floats) -> None:
        """In a continuous auction, after each order and each trade."""

    def learn(self, step: int, book: Book, traded_kw: Floats, price: Floats, closing: Closing) -> None:
        """Called only for the steps that will be delivered."""

    def _draw(self, horizon: Window) -> Floats:
        """By step, bidder and side, a number from 0 to 1. Each bidder's stream stays open for the plan."""
        self._streams = [stream_of(self._seed, BID_STREAM, name, horizon.start) for name in self._names]
        return np.stack([stream.random((horizon.steps, 2)) for stream in self._streams], axis=1)

    def _traits(self, *ranges: tuple[float, float]) -> Floats:
        """For each range, a value by bidder that it keeps for the whole run."""
        low, high = np.transpose(ranges)
        return np.transpose([stream_of(self._seed, TRAIT_STREAM, name).uniform(low, high) for name in self._names])
