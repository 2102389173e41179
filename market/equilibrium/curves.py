"""A player's bills as convex curves through samples, for which the pool's ADMM finds its best response."""

import numpy as np

from ...boundary.figures import Costs, Surroundings, Terms
from ...boundary.meters import POWER, Meters
from ...boundary.participants import Participants
from ...boundary.penalty import AdaptivePenalty
from ...common.arrays import Flags, Floats, Ints
from .own_bills import OwnBills

# Samples lie evenly over a meter's range, and closer together around its present power, at these shares of the range.
EVENLY, AROUND = (
    np.linspace(0, 1, 9),
    np.array([-1 / 10, -1 / 30, -1 / 100, -1 / 400, 0, 1 / 400, 1 / 100, 1 / 30, 1 / 10]),
)
LEAST_KW = 1e-6


class BillCurves:
    """See `market.clearing.with_bills.Desks`. `rows` are the player's meters among all."""

    def __init__(self, bills: OwnBills, player: Participants, rows: Ints, meter_kw: Floats, others_kw: Floats) -> None:
        """`others_kw` is the net flow of the others. A bill has kinks where the meter cancels that, and at zero."""
        self._bills, self._rows, self._all_kw, self._is_power = bills, rows, meter_kw, player.meters.kind == POWER
        (low_kw, high_kw), now_kw = player.power_range(), meter_kw[rows]
        low_kw, high_kw = low_kw - LEAST_KW, high_kw + LEAST_KW
        kinks_kw = np.broadcast_arrays(0 * now_kw, -others_kw)
        spans_kw = [
            first + np.multiply.outer(shares, high_kw - low_kw)
            for first, shares in ((low_kw, EVENLY), (now_kw, AROUND))
        ]
        self._power_kw = np.sort(np.concatenate([*spans_kw, kinks_kw]).clip(low_kw, high_kw), axis=0)
        self._per_h = np.zeros_like(self._power_kw)
        """These two are by sample, meter and step."""
        for own in np.flatnonzero(self._is_power):
            self._per_h[:, own] = bills.per_h(rows[own], self._power_kw[:, own], meter_kw)
        self._width_kw, self._slope = np.diff(self._power_kw, axis=0), _slopes_of_hull(self._power_kw, self._per_h)
        self.lowest_price, self._price = self._slope[0], self._slope_below(now_kw)

    def open(self, inv_rho: Floats) -> tuple[Floats, list[AdaptivePenalty]]:
        return self._price, []

    def quote(self, demand_kw: Floats, give: Floats, active: Flags) -> Floats:
        taken_kw = np.clip(demand_kw - give * self._slope - self._power_kw[:-1], 0, self._width_kw)
        # Beyond its range the curve goes straight on, or else its ends would set prices.
        self._price = np.clip(
            (demand_kw - self._power_kw[0] - taken_kw.sum(axis=0)) / give, self._slope[0], self._slope[-1]
        )
        return self._price

    def dual(self) -> tuple[Floats, Floats]:
        return self._price, (self._per_h - self._price * self._power_kw).min(axis=0).sum(axis=1)

    def estimate(self, meter_kw: Floats) -> Costs:
        per_h = self._per_h[0] + (self._slope * np.clip(meter_kw - self._power_kw[:-1], 0, self._width_kw)).sum(axis=0)
        return Costs(per_h.sum(axis=1), np.abs(per_h).sum(axis=1), np.zeros(len(per_h)))

    exact = estimate

    def true_per_h(self, own_kw: Floats) -> float:
        """The player's bills by the rule itself."""
        meter_kw = self._all_kw.copy()
        meter_kw[self._rows] = own_kw
        return sum(float(self._bills.per_h(row, meter_kw[[row]], meter_kw).sum()) for row in self._rows[self._is_power])

    def terms(self, terms: Terms) -> Terms:
        """The slopes to either side of zero."""
        below, above = self._slope_below(-LEAST_KW), self._slope_below(LEAST_KW)
        return Terms(terms.price + below, terms.meters._replace(fee_per_kwh=terms.meters.fee_per_kwh + above - below))

    def surroundings(self, around: Surroundings, meters: Meters) -> Surroundings:
        price, fees = self.terms(Terms(np.zeros_like(around.sell), meters))
        return around._replace(sell=price, buy=price, buy_peak=price, fees=fees)

    def _slope_below(self, power_kw: Floats | float) -> Floats:
        return np.where(self._power_kw[:-1] < power_kw, self._slope, self._slope[0]).max(axis=0)


def _slopes_of_hull(power_kw: Floats, per_h: Floats) -> Floats:
    """For each stretch between samples, the slope of the greatest convex curve below them all.

    That is the highest, over the samples before it, of the least slope from such a sample to one after it.
    """
    slope = np.full_like(power_kw[1:], -np.inf)
    for first in range(len(slope)):
        width_kw, rise = power_kw[first + 1 :] - power_kw[first], per_h[first + 1 :] - per_h[first]
        chord = np.divide(rise, width_kw, out=np.full_like(rise, np.inf), where=width_kw > LEAST_KW / 2)
        least = np.minimum.accumulate(chord[::-1])[::-1]
        slope[first:] = np.maximum(slope[first:], np.where(np.isfinite(least), least, -np.inf))
    return slope
