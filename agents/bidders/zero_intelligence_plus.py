"""Zero-intelligence-plus (ZIP) traders, who move their prices toward those that they hear (Cliff 1997).

A price p moves by `change = momentum * change + (1 - momentum) * rate * (target - p)`, the Widrow-Hoff rule. The target
lies a little beyond the price that was heard. Cliff's traders have one unit each. These have several, so they carry
their price from one to the next, and not their margin. They keep it as a share of the way between the tariff's prices.
"""

from collections.abc import Sequence

import numpy as np

from ...boundary.figures import Closing, Moment, Shout
from ...common.arrays import Flags, Floats, Ints
from ...common.streams import stream_of
from ...series.window import Window
from .strategy import BID_STREAM, BUY, SELL, Book, Strategy

RATE, MOMENTUM, FIRST_MARGIN = (0.1, 0.5), (0.0, 0.1), (0.05, 0.35)
# A target lies beyond the price by up to a share of that price, plus up to a share of the tariff's spread.
OF_PRICE, OF_SPREAD = 0.05, 0.01


class ZeroIntelligencePlus(Strategy):
    """Each bidder has a slot for buying and one for selling. A keenness of 1 offers all that the tariff leaves."""

    listens = True

    def __init__(self, names: Sequence[str], seed: int) -> None:
        super().__init__(names, seed)
        self._rate, self._momentum, *margins = self._traits(RATE, MOMENTUM, FIRST_MARGIN, FIRST_MARGIN)
        self._keenness, self._change = 1 - np.column_stack(margins).ravel(), np.zeros(2 * len(names))

    def open(self, horizon: Window) -> None:
        self._rng = stream_of(self._seed, BID_STREAM, "", horizon.start)

    def prices(self, step: int, book: Book) -> Floats:
        self._slot, self._has_heard, self._open = 2 * book.bidder + (book.side == SELL), False, -1
        self._far_end = book.reservation - book.side * book.room
        self._spread = book.side * np.maximum(book.buy - book.sell, 1e-300)
        self._most = book.room / np.abs(self._spread)
        self._ranked = np.lexsort((-self._most, self._slot))
        return self._price(slice(None))

    def quote(self, step: int, book: Book, row: int, sealed: float, moment: Moment) -> float:
        return float(self._price(row))

    def hear(self, book: Book, shout: Shout, left_kw: Floats) -> None:
        """An order that was taken shows the other side what it missed. One that was not outbids its own side."""
        self._has_heard, is_open = True, left_kw > 0
        losing_side = BUY if (shout.side == "buy") != shout.accepted else SELL
        self._adapt(shout.price_per_kwh, shout.accepted, is_open & (book.side == losing_side), is_open)

    def learn(self, step: int, book: Book, traded_kw: Floats, price: Floats, closing: Closing) -> None:
        """A sealed-bid auction is heard as one trade. If there was none, all head for their reservation prices."""
        if not self._has_heard:
            is_open, traded = traded_kw < 0.999 * book.size_kw, not np.isnan(closing.price_per_kwh)
            self._adapt(closing.price_per_kwh if traded else book.reservation, traded, is_open, is_open)

    def _price(self, rows: int | slice) -> Floats:
        return self._far_end[rows] + self._spread[rows] * np.minimum(self._keenness[self._slot[rows]], self._most[rows])

    def _adapt(self, price: float | Floats, accepted: bool, may_concede: Flags, is_open: Flags) -> None:
        """Who would have traded at that price asks for more. Who would not, and still has to, concedes."""
        if (count := int(np.count_nonzero(is_open))) != self._open:
            self._open, self._rows = count, self._in_turn(is_open)
        rows = self._rows
        slot, most, heard = self._slot[rows], self._most[rows], ((price - self._far_end) / self._spread)[rows]
        own = np.minimum(self._keenness[slot], most)
        concedes = may_concede[rows] & (own <= heard + 1e-12)
        moves = concedes | (accepted & (own >= heard - 1e-12))
        of_price, of_spread = self._rng.random((2, len(rows)))
        beyond = OF_PRICE * of_price * np.abs(price / self._spread)[rows] + OF_SPREAD * of_spread
        target = heard + np.where(concedes, beyond, -beyond)
        momentum = self._momentum[slot // 2]
        change = momentum * self._change[slot] + (1 - momentum) * self._rate[slot // 2] * (target - own)
        # A block that is held back by its reservation price does not lower what a keener one would offer.
        keenness = np.maximum(np.clip(own + change, 0, most), self._keenness[slot] * concedes)
        self._change[slot[moves]], self._keenness[slot[moves]] = change[moves], keenness[moves]

    def _in_turn(self, is_open: Flags) -> Ints:
        """For each slot, the keenest block that it has left, or else its last."""
        ranked = self._ranked[self._most[self._ranked] > 0]
        candidates = np.concatenate([ranked[is_open[ranked]], ranked[::-1]])
        return candidates[np.unique(self._slot[candidates], return_index=True)[1]]
