"""Bidders that learn, for each time of day, the chances of the prices at which they can sell and buy."""

from collections.abc import Sequence

import numpy as np

from ...boundary.figures import Closing, Moment
from ...common.arrays import Floats, sum_rows
from ...series.window import Window
from .beliefs import Beliefs, on_ladder
from .strategy import BUY, SELL, Book, Strategy

# The weight of the newest day. It differs between bidders, so that they do not all change their minds at once.
LEARNING_RATE = 0.15, 0.4
# In a continuous auction they have come down to their reservation prices after this share of the session.
CONCEDED_BY = 0.7


class Adaptive(Strategy):
    plans = True

    def __init__(self, names: Sequence[str], seed: int) -> None:
        super().__init__(names, seed)
        (self._rate,) = self._traits(LEARNING_RATE)
        self._days_seen = np.zeros(0)

    def beliefs(self, horizon: Window, sell: Floats, buy: Floats) -> Beliefs:
        slots, clock = horizon.axis.steps_a_day, horizon.axis.index[horizon.start : horizon.stop]
        if len(self._days_seen) == 0:
            self._days_seen, self._learned = np.zeros(slots), Beliefs.in_the_tariff(len(self._names), slots)
        self._slot = (clock.hour * 60 + clock.minute).to_numpy() * slots // (24 * 60)
        self._sell, self._buy = sell, buy
        beliefs = Beliefs(*(chance[:, self._slot] for chance in self._learned))
        self._expected = beliefs.means(sell, buy)
        return beliefs

    def quote(self, step: int, book: Book, row: int, sealed: float, moment: Moment) -> float:
        """It opens between the price that it expects and the best that it could hope for, and concedes evenly."""
        buys = bool(book.side[row] == BUY)
        opening = (self._expected[buys].item(book.bidder[row], step) + book.far_end(row)) / 2
        opening = min(opening, sealed) if buys else max(opening, sealed)
        return sealed + (opening - sealed) * max(1 - moment.elapsed_share / CONCEDED_BY, 0)

    def learn(self, step: int, book: Book, traded_kw: Floats, price: Floats, closing: Closing) -> None:
        if self._buy[step] <= self._sell[step]:
            return
        slot = self._slot[step]
        self._days_seen[slot] += 1
        rate = np.maximum(self._rate, 1 / self._days_seen[slot])[:, None]
        for chance, side in zip(self._learned, (SELL, BUY), strict=True):
            chance[:, slot] += rate * (self._observed(step, side, book, traded_kw, closing) - chance[:, slot])

    def _observed(self, step: int, side: float, book: Book, traded_kw: Floats, closing: Closing) -> Floats:
        """By bidder and rung. What it would have traded at the market's price, and did not, was to be had only at its
        own reservation price or beyond."""
        tariff, bidders = (self._sell[step], self._buy[step]), len(self._names)
        if np.isnan(market_price := closing.price_per_kwh):
            # Nobody traded. It could have met the best order of the other side halfway, unless that was its own.
            best, at_tariff = closing.best_ask_per_kwh if side == BUY else closing.best_bid_per_kwh, tariff[side == BUY]
            was_own = sum_rows(
                1.0 * (book.side * (book.reservation - best) >= 0) * (book.side != side), book.bidder, bidders
            )
            return on_ladder(np.where(was_own + np.isnan(best), at_tariff, (at_tariff + best) / 2), *tariff)
        keen = (book.side == side) & (side * (book.reservation - market_price) >= 0)
        wanted_kw = sum_rows(book.size_kw * keen, book.bidder, bidders)[book.bidder]
        missed_share = np.divide(book.size_kw - traded_kw, wanted_kw, out=np.zeros_like(wanted_kw), where=keen)
        missed = sum_rows(missed_share[:, None] * on_ladder(book.reservation, *tariff), book.bidder, bidders)
        return missed + (1 - missed.sum(axis=1, keepdims=True)) * on_ladder(np.array(market_price), *tariff)
