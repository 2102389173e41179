"""A day-ahead position once it is taken: how it was chosen, and what straying from it costs."""

from typing import NamedTuple

import numpy as np

from ...common.arrays import Flags, Floats, Ints, spread, sum_rows
from ...grid.network import Network
from ...grid.tariff import Prices


class Bid(NamedTuple):
    """A commitment's duality gap, and what knowing more would have been worth. All are over its whole horizon."""

    futures: int
    cost: float
    lower_bound: float
    gap: float
    rounds: int
    out_of_rounds: bool
    median_plan_cost: float
    perfect_information_cost: float


class DayAhead(NamedTuple):
    """The commitment over the steps of one period."""

    committed_kw: Floats
    """By root."""
    expected_kw: Floats
    """By member."""
    short_per_kwh: Floats
    long_per_kwh: Floats
    bid: Bid | None
    """Only in the period that begins with a commitment which the pool has cleared."""
    inside: Flags
    """By member, those for whom it was made. The others are outside the pool, and pay the tariff."""

    def left_kw(self, root_of_member: Ints, power_kw: Floats, root_kw: Floats) -> Floats:
        """By root, how much more than was committed those inside really drew."""
        return root_kw - sum_rows(power_kw * ~self.inside[:, None], root_of_member, len(root_kw)) - self.committed_kw

    def imbalance_costs(self, network: Network, root_of_member: Ints, power_kw: Floats, root_kw: Floats) -> Floats:
        """By member and hour, what the pool pays on top of the tariff for its real flow.

        It falls on those who strayed the same way as the pool, in proportion to how far.
        """
        left_kw, tariff = self.left_kw(root_of_member, power_kw, root_kw), network.prices
        flow_kw = self.committed_kw + left_kw
        settled = (
            tariff_cost_per_h(tariff, self.committed_kw, flow_kw)
            + np.where(left_kw > 0, self.short_per_kwh, self.long_per_kwh) * left_kw
        )
        strayed_kw = np.maximum(np.sign(left_kw)[root_of_member] * (power_kw - self.expected_kw), 0)
        # If a commitment is off the expected flow on purpose, nobody need have strayed. Then all share by their power.
        weight = (strayed_kw + 1e-9 * (np.abs(power_kw) + 1e-3)) * self.inside[:, None]
        return spread(settled - tariff.cost_per_h(flow_kw), weight, root_of_member)


def tariff_cost_per_h(tariff: Prices, committed_kw: Floats, flow_kw: Floats) -> Floats:
    """The energy that was committed, and the peak surcharge on the real flow."""
    energy = tariff._replace(buy_peak=tariff.buy)
    return energy.cost_per_h(committed_kw) + (tariff.cost_per_h(flow_kw) - energy.cost_per_h(flow_kw))
