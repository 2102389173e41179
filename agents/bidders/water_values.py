"""What one more kWh in a store is worth after each step, given what its owner expects of the prices.

Hydro scheduling calls this the water value. It is kept as its inverse: the level E[t](v) at which a kWh is worth v.
Working back from the end of the plan,

    E[t-1](v) = (E[t](v / keep) - drift[t] - change[t](v / keep)) / keep,

where change[t](v) is the energy that the store expects to gain in step t if it bids v.
"""

from typing import NamedTuple

import numpy as np

from ...common.arrays import Floats
from ..batch.stores import Stores
from .beliefs import RUNGS, Beliefs

VALUES = 64


class Setting(NamedTuple):
    """By store and step, what it is up against."""

    sell: Floats
    buy: Floats
    fee_per_kwh: Floats
    others_kw: Floats
    """All else behind its meter, as planned."""
    floor_kwh: Floats
    ceiling_kwh: Floats
    """The levels from which it can still do all that its plan promised."""

    @property
    def rung(self) -> Floats:
        """One rung of the ladder of prices. A store takes its full power to move the price against it by this much.

        That is what keeps a street of stores from all rushing into the one cheapest step.
        """
        return np.maximum(self.buy - self.sell, 1e-9 * np.abs(self.buy).max(initial=0) + 1e-30) / (RUNGS - 1)


class WaterValues:
    def __init__(self, stores: Stores, hours: float, setting: Setting, beliefs: Beliefs) -> None:
        """`beliefs` has a row for each store."""
        self._stores, self._hours, self._setting, self._rung = stores, hours, setting, setting.rung
        self._below = [np.cumsum(np.pad(chance, ((0, 0), (0, 0), (1, 0))), axis=2) for chance in beliefs]
        self._value = value = np.linspace(*self._value_range(), VALUES, axis=1)
        steps, keep = setting.sell.shape[1], stores.keep[:, None]
        self._level_kwh = np.empty((steps, *value.shape))
        level_kwh = np.where(value > 0, setting.floor_kwh[:, -1:], setting.ceiling_kwh[:, -1:])
        for t in range(steps - 1, -1, -1):
            level_kwh = self._with_hinges(level_kwh, t).clip(setting.floor_kwh[:, [t]], setting.ceiling_kwh[:, [t]])
            self._level_kwh[t] = level_kwh
            later = value / keep
            level_kwh = (self._at(level_kwh, later) - stores.drift_kwh[:, [t]] - self._change_kwh(later, t)) / keep

    def at(self, step: int, level_kwh: Floats) -> Floats:
        """The value of a kWh at these levels after the step. Each store has a row of them."""
        table = self._level_kwh[step]
        above = (table[:, None] > level_kwh[..., None]).sum(axis=2).clip(1, VALUES - 1)
        higher_kwh, lower_kwh = (np.take_along_axis(table, place, axis=1) for place in (above - 1, above))
        share = np.clip((higher_kwh - level_kwh) / np.maximum(higher_kwh - lower_kwh, 1e-12), 0, 1)
        return _along(self._value, above - 1 + share)

    def _value_range(self) -> tuple[Floats, Floats]:
        """Below it a store gives all that it can at any price, and above it takes all."""
        stores, setting, air = self._stores, self._setting, 3 * self._rung
        lowest = np.minimum(setting.sell, setting.buy) - air - stores.discharge_per_kwh[:, None]
        highest = np.maximum(setting.sell, setting.buy) + setting.fee_per_kwh + air + stores.charge_per_kwh[:, None]
        rate = np.minimum(np.where(stores.gain > 0, stores.gain, np.inf), _drain_if_any(stores))
        return np.minimum(lowest / rate, -air).min(axis=1), np.maximum(highest / rate, air).max(axis=1)

    def _at(self, level_kwh: Floats, value: Floats) -> Floats:
        low, high = self._value[:, :1], self._value[:, -1:]
        return _along(level_kwh, (value - low) / (high - low) * (VALUES - 1))

    def _with_hinges(self, level_kwh: Floats, t: int) -> Floats:
        """A cost on the levels to one side of a hinge shifts the value there."""
        for hinge_kwh, slope in zip(
            self._stores.hinge_kwh.T[t, ..., None], self._stores.hinge_per_kwh.T[t, ..., None], strict=True
        ):
            shifted_kwh = self._at(level_kwh, self._value + slope)
            level_kwh = np.clip(hinge_kwh, np.minimum(level_kwh, shifted_kwh), np.maximum(level_kwh, shifted_kwh))
        return level_kwh

    def _change_kwh(self, value: Floats, t: int) -> Floats:
        """It charges first from what its meter would feed in, and discharges first into what that would draw."""
        stores, rung = self._stores, self._rung[:, [t]]
        sell, buy, fee, others_kw = (table[:, [t]] for table in self._setting[:4])
        gain, drain = stores.gain[:, [t]], stores.drain[:, None]

        def chances_below(price: Floats) -> tuple[Floats, Floats]:
            selling, buying = (table[:, t] for table in self._below)
            return _along(selling, (price - sell) / rung), _along(buying, (price - fee - buy) / rung + RUNGS - 1)

        charge_kw, discharge_kw = stores.charge_kw[:, [t]], stores.discharge_kw[:, [t]]
        spare_kw, needed_kw = np.clip(-others_kw, 0, charge_kw), np.clip(others_kw, 0, discharge_kw)
        selling, buying = chances_below(value * gain - stores.charge_per_kwh[:, None])
        taken_kw = selling * spare_kw + buying * (charge_kw - spare_kw)
        selling, buying = chances_below(value * drain + stores.discharge_per_kwh[:, None] + rung)
        given_kw = (1 - buying) * needed_kw + (1 - selling) * (discharge_kw - needed_kw)
        return self._hours * (gain * taken_kw - drain * given_kw)


def _drain_if_any(stores: Stores) -> Floats:
    return np.where(stores.discharge_kw.any(axis=1) | (stores.gain <= 0).all(axis=1), stores.drain, np.inf)[:, None]


def _along(table: Floats, place: Floats) -> Floats:
    """Each row of the table at fractional columns. Beyond its ends it is level."""
    place = place.clip(0, table.shape[1] - 1)
    left = np.minimum(place.astype(np.int64), table.shape[1] - 2)
    flat = left + table.shape[1] * np.arange(len(table))[:, None]
    low, high = table.take(flat), table.take(flat + 1)
    return low + (place - left) * (high - low)
