"""Zero-intelligence-plus (ZIP) traders, who move their margins toward the prices that they hear (Cliff 1997).

A price p moves by `change = momentum * change + (1 - momentum) * rate * (target - p)`, the Widrow-Hoff rule. The target
lies a little beyond the price that was heard. Here a margin is a share of the way to the far end of the tariff, so that
it works with prices of any sign and size.
"""

from collections.abc import Sequence

import numpy as np

from ...boundary.figures import Moment, Shout
from ...common.arrays import Flags, Floats, Ints
from ...common.streams import stream_of
from ...series.window import Window
from .strategy import BID_STREAM, BUY, SELL, Book, Strategy

RATE, MOMENTUM, FIRST_MARGIN = (0.1, 0.5), (0.0, 0.1), (0.05, 0.35)
# A target lies up to this share of the tariff's spread beyond the price.
OVERSHOOT = 0.05


class ZeroIntelligencePlus(Strategy):
    """Each bidder has a margin for buying and one for selling."""

    listens = True

    def __init__(self, names: Sequence[str], seed: int) -> None:
        super().__init__(names, seed)
        self._rate, self._momentum, *margins = self._traits(RATE, MOMENTUM, FIRST_MARGIN, FIRST_MARGIN)
        self._margin, self._change = np.column_stack(margins), np.zeros((len(names), 2))

    def open(self, horizon: Window) -> None:
        self._rng = stream_of(self._seed, BID_STREAM, "", horizon.start)

    def prices(self, step: int, book: Book) -> Floats:
        self._has_heard, self._room = False, book.room
        # Each side of a bidder learns from the keenest block that it has left, or else from its last.
        self._slot = 2 * book.bidder + (book.side == SELL)
        self._ranked, self._open = np.lexsort((-book.side * book.reservation, self._slot)), -1
        return book.shaded(self._margin)

    def quote(self, step: int, book: Book, row: int, sealed: float, moment: Moment) -> float:
        return float(book.reservation[row] - book.side[row] * self._margin.flat[self._slot[row]] * self._room[row])

    def hear(self, book: Book, shout: Shout, left_kw: Floats) -> None:
        """An order that was taken shows the other side what it missed. One that was not outbids its own side."""
        self._has_heard, is_open = True, left_kw > 0
        losing_side = BUY if (shout.side == "buy") != shout.accepted else SELL
        self._adapt(book, shout.price_per_kwh, shout.accepted, is_open & (book.side == losing_side), is_open)

    def learn(self, step: int, book: Book, traded_kw: Floats, price: Floats, market_price: float) -> None:
        """A sealed-bid auction is heard as one trade. If there was none, all head for their reservation prices."""
        if not self._has_heard:
            is_open, traded = traded_kw < 0.999 * book.size_kw, not np.isnan(market_price)
            self._adapt(book, market_price if traded else book.reservation, traded, is_open, is_open)

    def _adapt(self, book: Book, heard: float | Floats, accepted: bool, may_concede: Flags, is_open: Flags) -> None:
        """Who would have traded at that price asks for more. Who would not, and still has to, concedes."""
        if (count := int(np.count_nonzero(is_open))) != self._open:
            self._open, self._rows = count, self._in_turn(is_open)
        rows = self._rows
        slot, room, bidder = self._slot[rows], self._room[rows], book.bidder[rows]
        margin, change = self._margin.ravel(), self._change.ravel()
        at_heard = (book.side * (book.reservation - heard))[rows] / room
        raises, concedes = accepted & (margin[slot] <= at_heard), may_concede[rows] & (margin[slot] >= at_heard)
        overshoot = self._rng.random(len(rows)) * OVERSHOOT * (book.buy - book.sell)[rows] / room
        target = np.clip(at_heard + np.where(raises, overshoot, -overshoot), -1, 2)
        momentum, moves = self._momentum[bidder], raises | concedes
        new = momentum * change[slot] + (1 - momentum) * self._rate[bidder] * (target - margin[slot])
        change[slot[moves]] = new[moves]
        margin[slot] = np.clip(margin[slot] + new * moves, 0, 1)

    def _in_turn(self, is_open: Flags) -> Ints:
        """One block for each side of each bidder."""
        ranked = self._ranked[self._room[self._ranked] > 0]
        candidates = np.concatenate([ranked[is_open[ranked]], ranked[::-1]])
        return candidates[np.unique(self._slot[candidates], return_index=True)[1]]
