"""Zero-intelligence traders with a budget: a random margin, and never a loss (Gode and Sunder 1993)."""

from ...boundary.figures import Moment
from ...common.arrays import Floats
from ...series.window import Window
from .strategy import Book, Strategy


class ZeroIntelligence(Strategy):
    def open(self, horizon: Window) -> None:
        self._margins = self._draw(horizon)

    def prices(self, step: int, book: Book) -> Floats:
        return book.shaded(self._margins[step])

    def quote(self, step: int, book: Book, row: int, sealed: float, moment: Moment) -> float:
        reservation = book.reservation.item(row)
        return reservation + self._streams[book.bidder[row]].random() * (book.far_end(row) - reservation)
