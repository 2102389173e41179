"""ADMM's adaptive penalty rho, which tunes itself for each profile and step. Pool and members each have their own.

The code keeps 1/rho: the kW by which a profile may stray from its target for a price difference of 1. Where the power
keeps moving under a steady price, a smaller rho gets it there sooner. Where the price keeps moving under a power that
is stuck, a larger one does. That is residual balancing, equation (8) of docs/formulation.md. Scaling by kW and by the
price level makes the rounds independent of the currency and of the members' sizes.
"""

from typing import Any

import numpy as np

from ..common.arrays import Flags, Floats, Ints
from ..common.cores import over_rows
from ..common.jit import lean_kernel, sum_step

# Over-relaxation: each ADMM step goes this many times as far. Any value below 2 converges.
RELAXATION = 1.5
START_SHARE = 0.3
# The rounds between changes, and their largest factor. The start is far off, so the first changes are bolder.
BOLD, STEADY, BOLD_ROUNDS = (3, 4.0), (5, 2.0), 24
LEAST_SHARE, MOST_SHARE = 1e-3, 1e2
# The changes die away, as the proofs of convergence with a varying penalty demand.
ROUNDS_TO_HALF_PACE = 1000
# Steps that move much less than the others of their profile are left alone.
QUIET_SHARE = 1e-3


def starting_inv_rho(span_kw: Floats, price_level: Floats) -> Floats:
    """`span_kw` is how far each profile can move in each step."""
    size_kw = span_kw.mean(axis=1, keepdims=True) + 1e-3
    return np.repeat(START_SHARE * size_kw / price_level[:, None], span_kw.shape[1], axis=1)


class AdaptivePenalty:
    """Watches a table of powers and a table of prices, which are ADMM's state, and keeps `values` up to date."""

    def __init__(self, start: Floats, power_kw: Floats, price: Floats, price_row: Ints | None = None) -> None:
        self.values, self.power_kw, self.price = start.copy(), power_kw, price
        self._start, self._price_row = start, np.arange(len(start)) if price_row is None else price_row
        self._power_before, self._price_before = np.empty_like(start), np.empty_like(start)
        self._active = np.zeros(len(start), dtype=np.bool_)
        self._rounds = self._next_change = 0

    def after_round(self, active: Flags) -> None:
        self._active = active
        if self._rounds == self._next_change:
            wait, largest = BOLD if self._rounds < BOLD_ROUNDS else STEADY
            pace = 1 / (1 + (self._rounds / ROUNDS_TO_HALF_PACE) ** 2) if self._rounds else 0.0
            self._change(largest**pace)
            self._next_change += wait
        self._rounds += 1

    def hold(self) -> None:
        """Make no change until `release`."""
        self._next_change = -1

    def release(self) -> None:
        self._change(1.0)
        self._next_change = self._rounds + STEADY[0]

    def recentre(self) -> None:
        """Go halfway back to the start. Prices that swing to and fro for long draw the values too low."""
        np.sqrt(self.values * self._start, out=self.values)

    def wake(self) -> None:
        """The problem has changed, so adapt at full pace again."""
        self._rounds = self._next_change = 0

    def position(self) -> Floats:
        """The state as one vector, scaled so that no round moves it further than the round before."""
        own = self.values
        return ((self.power_kw + own * self.price[self._price_row]) / np.sqrt(np.where(own > 0, own, np.inf))).ravel()

    def _change(self, largest: float) -> None:
        """By a factor of at most `largest`, going by the moves since the last call."""
        over_rows(
            _adapt, *self.values.shape, self.values, self._start, self.power_kw, self._power_before, self.price,
            self._price_row, self._price_before, self._active, largest,
        )  # fmt: skip


def _adapt(inv_rho: Floats, *arguments: Any) -> None:
    _adapt_rows(np.empty(inv_rho.shape[1]), np.empty(inv_rho.shape[1]), inv_rho, *arguments)


@lean_kernel
def _adapt_rows(
    of_power: Floats, of_price: Floats, inv_rho: Floats, start: Floats, power_kw: Floats, power_before: Floats,
    prices: Floats, price_row: Ints, price_before: Floats, active: Flags, largest: float, first: int, last: int,
) -> None:  # fmt: skip
    steps = inv_rho.shape[1]
    for row in range(first, last):
        own, price = inv_rho[row], prices[price_row[row]]
        if active[row] and largest > 1:
            for t in range(steps):
                of_power[t] = (power_kw[row, t] - power_before[row, t]) ** 2 / (own[t] + 1e-300)
                of_price[t] = (price[t] - price_before[row, t]) ** 2 * own[t]
            quiet = QUIET_SHARE * (_total(of_power) + _total(of_price)) / steps + 1e-300
            for t in range(steps):
                change = np.sqrt(np.sqrt((of_power[t] + quiet) / (of_price[t] + quiet)))
                change = min(max(change, 1 / largest), largest)
                own[t] = min(max(own[t] * change, LEAST_SHARE * start[row, t]), MOST_SHARE * start[row, t])
        if active[row] or largest == 1:
            for t in range(steps):
                power_before[row, t], price_before[row, t] = power_kw[row, t], price[t]


@sum_step
def _total(values: Floats) -> float:
    total = 0.0
    for t in range(len(values)):
        total += values[t]
    return total
