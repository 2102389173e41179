"""Roth-Erev reinforcement learning over a fixed set of margins, for buying and for selling apart."""

from collections.abc import Sequence

import numpy as np

from ...boundary.figures import Closing
from ...common.arrays import Floats, Ints
from ...series.window import Window
from .strategy import Book, Strategy

MARGINS = np.linspace(0.0, 1.0, 11)
# The share of each propensity that is forgotten, and of a reward that goes to the margins not tried.
RECENCY, EXPERIMENTATION = 0.05, 0.05
FIRST_PROPENSITY = 1.0


class RothErev(Strategy):
    def __init__(self, names: Sequence[str], seed: int) -> None:
        super().__init__(names, seed)
        self._propensity = np.full((len(names), 2, len(MARGINS)), FIRST_PROPENSITY)

    def open(self, horizon: Window) -> None:
        self._draws = self._draw(horizon)

    def prices(self, step: int, book: Book) -> Floats:
        return book.shaded(MARGINS[self._chosen(step)])

    def learn(self, step: int, book: Book, traded_kw: Floats, price: Floats, closing: Closing) -> None:
        """The reward is the gain as a share of the most that was possible. Who offered nothing learns nothing."""
        gain, most = np.zeros((2, *self._propensity.shape[:2]))
        np.add.at(gain, book.own_side, traded_kw * book.side * (book.reservation - price))
        np.add.at(most, book.own_side, book.size_kw * book.room)
        own = most > 0
        tried = self._chosen(step)[own, None] == np.arange(len(MARGINS))
        share = np.where(tried, 1 - EXPERIMENTATION, EXPERIMENTATION / (len(MARGINS) - 1))
        reward = gain[own] / most[own]
        self._propensity[own] = np.maximum((1 - RECENCY) * self._propensity[own] + share * reward[:, None], 1e-12)

    def _chosen(self, step: int) -> Ints:
        so_far = self._propensity.cumsum(axis=2)
        return (so_far[..., :-1] <= self._draws[step, :, :, None] * so_far[..., -1:]).sum(axis=2)
