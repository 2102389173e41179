"""The conditions under which a schedule stays optimal while prices shift, and the range of shifts that they leave.

By complementary slackness, whatever could rise has a marginal cost of at least zero, and whatever could fall one of at
most zero. Each such marginal cost is one price less a positive multiple of another. So the optimal prices have a
highest and a lowest set, which passing bounds from price to price finds. See docs/formulation.md, equation (12).
"""

from typing import NamedTuple

import numpy as np

from ..common.arrays import Flags, Floats, Ints, Values
from ..common.jit import kernel, step

# A power or a level counts as at its bound when it is this near, in kW or kWh.
AT_BOUND = 1e-3
CONSTANT = -1
"""In place of a price: the last one, which never shifts."""
MOST_SWEEPS = 200


class Shifts(NamedTuple):
    """The lowest and the highest change of each price. They are NaN where the search for them did not end."""

    low: Floats
    high: Floats


class Ties(NamedTuple):
    """One row a condition: `low <= shift[first] - factor * shift[second] <= high`."""

    first: Ints
    second: Ints
    factor: Floats
    low: Floats
    high: Floats


def tie(
    first: Ints, second: Ints | int, factor: Values, rising: tuple[Flags, Floats], falling: tuple[Flags, Floats]
) -> Ties:
    """`rising` and `falling` each say whether a quantity can move that way, and give its marginal cost there.

    That cost grows with `first` and falls with `second`. One of the wrong sign is rounding, and counts as zero.
    """
    low = np.where(rising[0], -np.maximum(rising[1], 0), -np.inf)
    high = np.where(falling[0], np.maximum(-falling[1], 0), np.inf)
    binds = rising[0] | falling[0]
    return Ties(*(np.broadcast_to(column, binds.shape)[binds] for column in (first, second, factor, low, high)))


def narrowed(ties: Ties, shifts: Shifts, tolerance: float) -> Shifts:
    """The widest shifts within these that meet every condition."""
    low, high = (np.append(side, 0.0) for side in shifts)
    if not _pass_bounds(ties, low, high, tolerance):
        low[:] = high[:] = np.nan
    return Shifts(low[:-1], high[:-1])


@kernel
def _pass_bounds(ties: Ties, low: Floats, high: Floats, tolerance: float) -> bool:
    """Bellman-Ford, forward and backward in turn, since the conditions of a store form a chain in time."""
    count, changed_in = len(ties.first), np.zeros(len(low), dtype=np.uint8)
    for sweep in range(MOST_SWEEPS):
        changed = False
        for place in range(count):
            row = count - 1 - place if sweep % 2 else place
            a, b, factor = ties.first[row], ties.second[row], ties.factor[row]
            if max(changed_in[a], changed_in[b]) < sweep - 1:
                continue
            if _cut(low, high, a, factor * low[b] + ties.low[row], factor * high[b] + ties.high[row], tolerance):
                changed, changed_in[a] = True, sweep
            least, most = (low[a] - ties.high[row]) / factor, (high[a] - ties.low[row]) / factor
            if b != CONSTANT and _cut(low, high, b, least, most, tolerance):
                changed, changed_in[b] = True, sweep
        if not changed:
            return True
    return False


@step
def _cut(low: Floats, high: Floats, place: int, least: float, most: float, tolerance: float) -> bool:
    rises, falls = least > low[place] + tolerance, most < high[place] - tolerance
    if rises:
        low[place] = least
    if falls:
        high[place] = most
    return rises or falls
