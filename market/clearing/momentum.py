"""Nesterov's momentum for the voltage prices, which are found in turn with the line prices.

Where a full line and a voltage limit hold back nearly the same meters, each turn undoes most of the other's move, and
the prices only creep. So the lines are priced for where the voltage prices are heading.
"""

import numpy as np

from ...common.arrays import Floats


class Momentum:
    def __init__(self, shape: tuple[int, ...]) -> None:
        self.ahead, self._price = np.zeros(shape), np.zeros(shape)
        self._turns = np.zeros(shape[1])
        """By step, since the prices last turned back."""

    def follow(self, price: Floats, give: Floats) -> None:
        """`price` is what came of the turn that went by `ahead`."""
        move = price - self._price
        self._turns = (self._turns + 1) * ((give * (price - self.ahead) * move).sum(axis=0) > 0)
        self.ahead, self._price = price + self._turns / (self._turns + 3) * move, price.copy()

    def rest_at(self, price: Floats) -> None:
        self.ahead[:], self._price[:], self._turns[:] = price, price, 0
