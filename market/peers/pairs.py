"""The pairs of meters that may trade, and their terms."""

from typing import NamedTuple

import numpy as np

from ...common.arrays import Floats, Ints, sum_rows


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

    @property
    def largest_bonus(self) -> float:
        """The most that a traded kWh gains by preferences, after its fee."""
        return -min(float(cost.min(initial=0.0)) for cost in self.costs)
