"""A session of a continuous double auction: traders come to an order book at random times on a SimPy clock."""

from bisect import insort
from collections.abc import Generator
from typing import Any, NamedTuple

import numpy as np
import simpy

from ...boundary.figures import Moment, Offers, Shout
from ...boundary.participants import Trader

BUYS, SELLS = 0, 1
LEAST_KW = 1e-9


class Resting(NamedTuple):
    """An order on the book. They sort by price and then by time."""

    rank: float
    number: int
    row: int
    price: float


class Session:
    """It lasts from 0 to 1. A meter has one order a side, for the keenest block that it has left."""

    def __init__(self, trader: Trader, bids: Offers) -> None:
        self._trader, self._meter = trader, bids.meter.tolist()
        self.left_kw = np.abs(bids.size_kw)
        self.orders: list[list[Any]] = []
        """Each is the time, the row of the bids, the size, the price and the power that it has traded."""
        self.deals: list[tuple[float, int, int, float, float]] = []
        """Each is the time, the rows of the seller and of the buyer, the power and the price."""
        self._waiting: dict[int, tuple[list[int], list[int]]] = {}
        """By meter and side, the blocks that it has left, with the keenest last."""
        for row in np.lexsort((-np.arange(len(bids.meter)), np.sign(bids.size_kw) * bids.per_kwh)).tolist():
            self._waiting.setdefault(self._meter[row], ([], []))[SELLS if bids.size_kw[row] < 0 else BUYS].append(row)
        self._blocks_left = [int((bids.size_kw > 0).sum()), int((bids.size_kw < 0).sum())]
        self._book: tuple[list[Resting], list[Resting]] = ([], [])
        self._resting: dict[tuple[int, int], Resting] = {}

    def hold(self, env: simpy.Environment, rng: np.random.Generator, visits: int) -> None:
        """Each meter comes `visits` times on average. The clock goes on by 1."""
        self._env, self._opened = env, env.now
        for meter in sorted(self._waiting) if all(self._blocks_left) else ():
            env.process(self._visits(meter, np.sort(rng.random(rng.poisson(visits))).tolist()))
        env.run(until=self._opened + 1)

    def _visits(self, meter: int, times: list[float]) -> Generator[simpy.Event, Any, None]:
        waiting = self._waiting[meter]
        for time in times:
            yield self._env.timeout(max(self._opened + time - self._env.now, 0))
            if not (any(waiting) and all(self._blocks_left)):
                return
            for side in (BUYS, SELLS):
                while waiting[side] and self._order(meter, side, waiting[side][-1], time):
                    pass

    def _order(self, meter: int, side: int, row: int, time: float) -> bool:
        """Replace the meter's order, and trade it against the book. Returns whether the block is used up."""
        own, other = self._book[side], self._book[1 - side]
        best = (orders[0].price if orders else np.nan for orders in self._book)
        price, before = self._trader.quote(row, Moment(time, *best)), self._resting.get((meter, side))
        if before is None or before.price != price:
            self._cancel(meter, side)
            order = Resting(price if side == SELLS else -price, len(self.orders), row, price)
            self.orders.append([time, row, self.left_kw.item(row), price, 0.0])
            while other and order.rank + other[0].rank <= 0 and self.left_kw[row] > 0:
                self._cross(side, order, other[0], time)
            if self.left_kw[row] == 0:
                return True
            insort(own, order)
            self._resting[meter, side] = order
        self._trader.hear(Shout("sell" if side == SELLS else "buy", price, False), self.left_kw)
        return False

    def _cross(self, side: int, new: Resting, resting: Resting, time: float) -> None:
        """They trade at the price of the earlier order. A meter that meets its own order withdraws that."""
        if self._meter[new.row] == self._meter[resting.row]:
            self._cancel(self._meter[new.row], 1 - side)
            return
        power_kw = min(self.left_kw.item(new.row), self.left_kw.item(resting.row))
        for own_side, order in ((side, new), (1 - side, resting)):
            self.orders[order.number][-1] += power_kw
            self.left_kw[order.row] -= power_kw
            if self.left_kw[order.row] < LEAST_KW:
                self.left_kw[order.row] = 0.0
                self._blocks_left[own_side] -= 1
                self._waiting[self._meter[order.row]][own_side].pop()
                self._cancel(self._meter[order.row], own_side)
        seller, buyer = (new, resting) if side == SELLS else (resting, new)
        self.deals.append((time, seller.row, buyer.row, power_kw, resting.price))
        self._trader.hear(Shout("buy" if side == SELLS else "sell", resting.price, True), self.left_kw)

    def _cancel(self, meter: int, side: int) -> None:
        if (order := self._resting.pop((meter, side), None)) is not None:
            self._book[side].remove(order)
