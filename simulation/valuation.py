"""Making costs comparable: bills leave out the energy that stays in store, and the demand that was not served."""

from typing import NamedTuple

import numpy as np

from ..common.arrays import Floats, Ints, sum_rows
from ..market.plan import LEAST_TURNOVER_KWH
from .books.inventory import Inventory
from .books.metering import LEAST_SHORTFALL_KWH, missed_kwh
from .period import Billed, Period


class StoreValues(NamedTuple):
    """What a kWh in each store is worth at the end of the run."""

    within_limits: Floats
    """The multiplier of its terminal constraint, for comparing runs on the same grid."""
    against_alone: Floats
    """The same at prices no higher than the tariff's, at which households alone can buy all that they want."""


class Outcome:
    """What one simulation has come to so far. Money is by member."""

    def __init__(self, devices: Inventory) -> None:
        self._devices = devices
        self.paid, self.shortfall_cost = np.zeros((2, len(devices.member_names)))
        self.gained_kwh = np.zeros(len(devices.stores))
        """By store, since the start of the run."""
        self._outside_kwh = np.zeros((2, devices.store_count, 1))
        self._moved = self._price_level = 0.0

    def add(self, billed: Billed) -> None:
        period, accounts = billed
        self.paid += accounts.bill.sum(axis=1)
        self.shortfall_cost += (shortfall_cost := self._shortfall_costs(period))
        self.gained_kwh = self._devices.gained_kwh(period.measured)
        by_step = [accounts.fee.sum(axis=0), accounts.imbalance.sum(axis=0), np.abs(accounts.own_cost).sum(axis=0)]
        of_members = period.billed.team.sum(np.concatenate([*by_step, [shortfall_cost.sum()]]))
        self._moved += float(np.abs(period.grid_cost).sum() + np.abs(of_members).sum())
        self._price_level = float(period.billed.price_level.mean())

    @property
    def turnover(self) -> float:
        """As for a plan, but of what was delivered."""
        return max(self._moved, LEAST_TURNOVER_KWH * self._price_level)

    def adjustment(self, value_per_kwh: Floats) -> Floats:
        """What to add to the bills: the cost of the shortfalls, less the value of what each store has gained."""
        owner = self._devices.member[self._devices.device_of_store]
        return self.shortfall_cost - sum_rows(value_per_kwh * self.gained_kwh, owner, len(self.paid))

    def adjusted(self, value_per_kwh: Floats) -> Floats:
        return self.paid + self.adjustment(value_per_kwh)

    def _shortfall_costs(self, period: Period) -> Floats:
        """At the plans' own penalties. A store outside its bounds pays once, for the energy that it is off by."""
        batch, measured, steps = period.batch, period.measured, period.window.steps
        stores = batch.stores
        cut_kwh, below_kwh, above_kwh = missed_kwh(period)
        # Few parts ever miss anything, so only their rows are looked at.
        cut, off = _notable_rows(cut_kwh), _notable_rows(below_kwh, above_kwh, measured.short_kwh)
        of_flows = (np.abs(batch.flows.cost_per_kwh[cut, :steps]) * _notable(cut_kwh[cut])).sum(axis=1)

        outside_kwh = _notable(np.array([below_kwh[off], above_kwh[off]]))
        before_kwh = np.concatenate([self._outside_kwh[:, off], outside_kwh[:, :, :-1]], axis=2)
        further_kwh = _notable(outside_kwh - stores.keep[off, None] * before_kwh).sum(axis=0)
        self._outside_kwh = np.zeros_like(self._outside_kwh)
        self._outside_kwh[:, off] = outside_kwh[:, :, -1:]
        of_stores = stores.shortfall_per_kwh[off] * (_notable(measured.short_kwh[off]) + further_kwh).sum(axis=1)

        members = len(self.paid)
        return sum_rows(of_flows, batch.flow_owners.member[cut], members) + sum_rows(
            of_stores, batch.store_owners.member[off], members
        )


def _notable_rows(*tables_kwh: Floats) -> Ints:
    return np.flatnonzero(np.any([(table > LEAST_SHORTFALL_KWH).any(axis=1) for table in tables_kwh], axis=0))


def _notable(energy_kwh: Floats) -> Floats:
    return energy_kwh * (energy_kwh > LEAST_SHORTFALL_KWH)
