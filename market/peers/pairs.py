"""The pairs of meters that may trade in one plan, and the prices that leave no gain from a further trade."""

from typing import NamedTuple

import numpy as np

from ...common.arrays import Floats, Ints, sum_rows
from ...common.jit import kernel


class Pairs(NamedTuple):
    """One row a pair. A flow is positive from the first to the second."""

    first: Ints
    second: Ints
    fee_per_kwh: Floats
    second_minds_per_kwh: Floats
    first_minds_per_kwh: Floats
    """The preferences: what a kWh from the other costs each of them beyond money."""

    @property
    def costs(self) -> tuple[Floats, Floats]:
        """Of a kWh forward and of one back."""
        return self.fee_per_kwh + self.second_minds_per_kwh, self.fee_per_kwh + self.first_minds_per_kwh

    def on_ends(self, of_first: Floats, of_second: Floats, meters: int) -> Floats:
        return sum_rows(of_first, self.first, meters) + sum_rows(of_second, self.second, meters)

    def fees_per_h(self, flow_kw: Floats, meters: int) -> Floats:
        """By meter and step. Each side pays half."""
        half = self.fee_per_kwh[:, None] * np.abs(flow_kw) / 2
        return self.on_ends(half, half, meters)

    def preferences_per_h(self, flow_kw: Floats, meters: int) -> Floats:
        of_first = self.first_minds_per_kwh[:, None] * np.maximum(-flow_kw, 0)
        return self.on_ends(of_first, self.second_minds_per_kwh[:, None] * np.maximum(flow_kw, 0), meters)

    def settled_below(self, price: Floats) -> Floats:
        """The highest prices, by meter and step, that are no higher than these and leave no trade worth making."""
        return _lowered(self.first, self.second, *self.costs, price.copy())

    def settled_above(self, price: Floats) -> Floats:
        return -_lowered(self.second, self.first, *self.costs, -price)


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
                one[t], other[t] = min(one[t], other[t] + back[pair]), min(other[t], one[t] + forward[pair])
                fall = max(fall, before - (one[t] + other[t]))
        if fall <= tolerance:
            break
    return price
