"""The meters through which the market sees the members."""

from typing import NamedTuple

import numpy as np

from ..common.arrays import Floats, Ints

# What a meter measures. A `WEAR` meter is private to one battery, and a `CONTRACT` meter shows a day-ahead position in
# one more stochastic scenario.
POWER, HEAT, WEAR, CONTRACT = 0, 1, 2, 3


class Meters(NamedTuple):
    """One row a meter: the terms of its connection, by step."""

    fee_per_kwh: Floats
    peak_per_kwh: Floats
    """A further fee on what the meter draws above `threshold_kw`."""
    threshold_kw: Floats
    low_kw: Floats
    high_kw: Floats
    kind: Ints
    member: Ints
    """The member that has it."""

    def fees_per_h(self, meter_kw: Floats) -> Floats:
        fee, peak, threshold_kw = (table[:, : meter_kw.shape[1]] for table in self[:3])
        return fee * np.maximum(meter_kw, 0) + peak * np.maximum(meter_kw - threshold_kw, 0)
