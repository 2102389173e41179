"""What a kWh costs on each way that it can take in one plan, and the prices that leave no gain from a further trade."""

from typing import NamedTuple, Self

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.jit import kernel
from .pairs import Pairs


class Routes(NamedTuple):
    """Tables have one column a step. A way that is closed costs infinitely much."""

    first: Ints
    second: Ints
    forward: Floats
    back: Floats
    """These four are by pair."""
    sell: Floats
    buy: Floats
    """The supplier's prices, by meter."""

    @classmethod
    def of(cls, pairs: Pairs, sell: Floats, buy: Floats, side: Floats) -> Self:
        """A meter with a `side` of 1 only buys from partners, one of -1 only sells to them, and one of 0 does both.

        Against its side it deals with the supplier on terms that no bonus makes up for.
        """
        first, second, bonus = side[pairs.first], side[pairs.second], pairs.largest_bonus
        forward = np.where((first > 0) | (second < 0), np.inf, pairs.costs[0][:, None])
        back = np.where((second > 0) | (first < 0), np.inf, pairs.costs[1][:, None])
        routes = cls(pairs.first, pairs.second, forward, back, sell - bonus * (side > 0), buy + bonus * (side < 0))
        # Loading refuses true prices that allow endless resale, but a forecast of them still might.
        return routes._replace(buy=np.maximum(routes.buy, routes.settled_above(routes.sell)))

    def settled_below(self, price: Floats) -> Floats:
        """The highest prices, by meter, that are no higher than these and leave no trade worth making."""
        return _lowered(self.first, self.second, self.forward, self.back, price.copy())

    def settled_above(self, price: Floats) -> Floats:
        return -_lowered(self.second, self.first, self.forward, self.back, -price)


@kernel
def _lowered(first: Ints, second: Ints, forward: Floats, back: Floats, price: Floats) -> Floats:
    """Bellman-Ford: no meter values a kWh above what it would cost from a partner."""
    tolerance = 1e-13 * np.abs(price).max()
    for sweep in range(len(price)):
        fall = 0.0
        for place in range(len(first)):
            pair = place if sweep % 2 else len(first) - 1 - place
            one, other = price[first[pair]], price[second[pair]]
            for t in range(len(one)):
                before = one[t] + other[t]
                one[t], other[t] = min(one[t], other[t] + back[pair, t]), min(other[t], one[t] + forward[pair, t])
                fall = max(fall, before - (one[t] + other[t]))
        if fall <= tolerance:
            break
    return price
