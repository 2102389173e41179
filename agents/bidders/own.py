"""A user's own bidder, which sees one block at a time."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...boundary.figures import Closing, Moment, Shout
from ...common.arrays import Floats
from ...common.own_code import called, made, numbers
from ...common.streams import stream_of
from ...series.window import Window
from .beliefs import Beliefs, on_ladder
from .strategy import BID_STREAM, BUY, Book, Strategy


class Block(NamedTuple):
    """Power that a meter could trade in one step. Any part of it can be traded."""

    time: pd.Timestamp
    side: Literal["buy", "sell"]
    size_kw: float
    reservation_per_kwh: float
    """The price at which a trade gains nothing."""
    import_per_kwh: float
    export_per_kwh: float
    elapsed_share: float = np.nan
    best_bid_per_kwh: float = np.nan
    best_ask_per_kwh: float = np.nan
    """In a continuous auction: how far the session has got, and the book, which is NaN on a side without an order."""


class Fill(NamedTuple):
    """What came of a bid."""

    bid_per_kwh: float
    traded_kw: float
    price_per_kwh: float
    """What it paid or got for that, or NaN if it traded nothing."""
    market_per_kwh: float
    """Halfway between the last bid and the last ask that traded, or NaN if nobody did. In a continuous auction, the
    mean price of the trades."""


class Bidder(ABC):
    """Prices the blocks of one meter in an auction. Each member has an instance of its own for the whole run."""

    name: str
    """The member's."""
    rng: np.random.Generator
    """Depends only on the scenario's seed and that name."""

    @abstractmethod
    def bid(self, block: Block) -> float:
        """The most that it would pay for a kWh of the block, or the least that it would take."""

    def learn(self, block: Block, fill: Fill) -> None:  # noqa: B027
        """Called for each of its blocks once the step's auction is over, if that step will be delivered."""

    def hear(self, shout: Shout) -> None:  # noqa: B027
        """Called in a continuous auction, after each trade and after each order that goes on the book."""

    def expect(self, tariff: pd.DataFrame) -> tuple[ArrayLike, ArrayLike]:
        """The prices at which it expects to sell and to buy, for each row of the tariff.

        A bidder that overrides this has its meter plan against those, and gets blocks of its stores to bid too.
        """
        return tariff["export_per_kwh"], tariff["import_per_kwh"]


def plans(kind: type[Strategy] | type[Bidder]) -> bool:
    return kind.expect is not Bidder.expect if issubclass(kind, Bidder) else kind.plans


class OwnBidders(Strategy):
    def __init__(self, kind: type[Bidder], parameters: Mapping[str, Mapping[str, Any] | None], seed: int) -> None:
        """`parameters` is by the name of the member."""
        super().__init__(list(parameters), seed)
        self._bidders: Sequence[Bidder] = [
            made(kind, f"the bidder of member {name!r}", own, name=name, rng=stream_of(seed, BID_STREAM, name))
            for name, own in parameters.items()
        ]
        self.plans, self.listens = plans(kind), kind.hear is not Bidder.hear

    def beliefs(self, horizon: Window, sell: Floats, buy: Floats) -> Beliefs:
        self._horizon, steps, prices = horizon, horizon.steps, np.empty((2, len(self._bidders), horizon.steps))
        times, wanted = (
            horizon.axis.index[horizon.start : horizon.stop],
            f"expect() to return two prices, or two for each of {steps} steps",
        )
        for number, bidder in enumerate(self._bidders):
            place, tariff = partial(self._place, number, 0), {"export_per_kwh": sell, "import_per_kwh": buy}
            answer = called(place, bidder.expect, pd.DataFrame(tariff, times))
            prices[:, number] = numbers(answer, [(2,), (2, steps)], place, wanted).reshape(2, -1)
        return Beliefs(*on_ladder(prices, sell, buy))

    def open(self, horizon: Window) -> None:
        self._horizon = horizon

    def prices(self, step: int, book: Book) -> Floats:
        self._step, self._bids, self._blocks = step, book.reservation.copy(), list(self._blocks_of(step, book))
        for row, block in enumerate(self._blocks):
            self._bid(book, row, block)
        return self._bids

    def quote(self, step: int, book: Book, row: int, sealed: float, moment: Moment) -> float:
        return self._bid(book, row, self._blocks[row]._replace(**moment._asdict()))

    def hear(self, book: Book, shout: Shout, left_kw: Floats) -> None:
        for number, bidder in enumerate(self._bidders):
            called(partial(self._place, number, self._step), bidder.hear, shout)

    def learn(self, step: int, book: Book, traded_kw: Floats, price: Floats, closing: Closing) -> None:
        for row, block in enumerate(self._blocks):
            paid = float(price[row]) if traded_kw[row] > 0 else np.nan
            fill = Fill(float(self._bids[row]), float(traded_kw[row]), paid, closing.price_per_kwh)
            called(
                partial(self._place, int(book.bidder[row]), step), self._bidders[book.bidder[row]].learn, block, fill
            )

    def _bid(self, book: Book, row: int, block: Block) -> float:
        place = partial(self._place, int(book.bidder[row]), self._step)
        answer = called(place, self._bidders[book.bidder[row]].bid, block)
        self._bids[row] = price = float(numbers(answer, [()], place, "bid() to return one finite price"))
        return price

    def _blocks_of(self, step: int, book: Book) -> Iterator[Block]:
        time = self._horizon.axis.index[self._horizon.start + step]
        for _, side, size_kw, reservation, sell, buy in zip(*map(list, book), strict=True):
            figures = map(float, (size_kw, reservation, buy, sell))
            yield Block(time, "buy" if side == BUY else "sell", *figures)

    def _place(self, bidder: int, step: int) -> str:
        return (
            f"the bidder of member {self._names[bidder]!r}, {self._horizon.axis.describe(self._horizon.start + step)}"
        )
