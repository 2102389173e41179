"""The contracts of the meters over one window, as arrays."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ...common.arrays import Flags, Floats, Ints, take_rows


class Supply(NamedTuple):
    """One row a meter, and in the first block one column a step. Prices are without VAT."""

    buy: Floats
    sell: Floats
    fee: Floats
    standing: Floats
    """The standing charge for the step."""
    overlap_kw: Floats
    """What both of its registers show besides the net flow, because it drew and fed in within one step."""
    keys: Floats
    period: Ints
    """The number of the billing period, or -1 for a meter without a contract, such as one for heat."""
    band: Ints
    """Under net metering, the number of the step's import price within its period."""
    stretch: Floats
    """The rest of the period over the part of it that is seen. A plan takes the rest to go on as that part does."""

    vat_share: Floats
    capacity_per_kw: Floats
    capacity_min_kw: Floats
    tier_kwh: Floats
    tier_per_kwh: Floats
    """These two have one column a tier."""
    is_netted: Flags
    caps_credit: Flags
    participation: Floats

    @property
    def has_totals(self) -> Flags:
        """Whether the price of a kWh depends on the totals of its billing period."""
        return self.is_netted | self.caps_credit | self.tier_per_kwh.any(axis=1)


class PeriodSoFar(NamedTuple):
    """One row a meter: what its billing period has come to."""

    period: Ints
    peak_kw: Floats
    net_kwh: Floats
    """By band, what it has bought, less under net metering what it has sold."""
    energy: Floats
    credit: Floats
    """Where the credit is capped: what the energy that it bought has cost, and what its feed-in would have earned."""

    @property
    def lost_credit(self) -> Floats:
        return np.maximum(self.credit - np.maximum(self.energy, 0), 0)

    @classmethod
    def at_first(cls, meters: int, bands: int) -> Self:
        return cls(np.full(meters, -1), np.zeros(meters), np.zeros((meters, bands)), *np.zeros((2, meters)))


class Scheme(NamedTuple):
    """The `sharing` block. Prices are by step."""

    rule: str
    rounds: int
    quantum_kwh: float | None
    interval: Ints
    """The number of each step's netting interval, from 0."""
    receiver_exports: bool
    price: Floats
    fee: Floats
    premium: Floats
    givers_premium_share: float
    virtual: bool

    def added_up(self, by_step: Floats) -> Floats:
        if self.interval[-1] + 1 == len(self.interval):
            return by_step
        return np.add.reduceat(by_step, np.flatnonzero(np.diff(self.interval, prepend=-1)), axis=1)

    def mean(self, by_step: Floats) -> Floats:
        return self.added_up(by_step) / np.bincount(self.interval)

    def by_step(self, amount: Floats, weight: Floats) -> Floats:
        """Each interval's amount, laid over its steps in proportion to the weights."""
        if amount.shape == weight.shape:
            return amount
        total = self.added_up(weight)
        return np.divide(amount, total, out=np.zeros_like(total), where=total > 0)[:, self.interval] * weight


@dataclass(frozen=True)
class Contracts:
    hours: float
    supply: Supply
    so_far: PeriodSoFar
    group: Ints
    """Meters trade or share only within their group."""
    own_suppliers: bool
    """If not, energy is billed at the coupling point, and only standing and capacity charges are billed here."""
    scheme: Scheme | None
    """Without one, meters with their own suppliers trade in the pool."""
    price_level: float

    def select(self, meters: Flags) -> Self:
        rows = np.flatnonzero(meters)
        group = np.unique(self.group[rows], return_inverse=True)[1]
        return replace(self, supply=take_rows(self.supply, rows), so_far=take_rows(self.so_far, rows), group=group)

    @cached_property
    def groups(self) -> int:
        return int(self.group.max()) + 1

    @cached_property
    def participation(self) -> Floats:
        """As a column. A meter that has nobody to share with takes no part."""
        own = self.supply.participation
        return (own * (np.bincount(self.group, own > 0) > 1)[self.group])[:, None]

    @cached_property
    def with_vat(self) -> Floats:
        """As a column, the factor on all charges."""
        return 1 + self.supply.vat_share[:, None]

    @property
    def binds_plans(self) -> bool:
        """A standing charge does not."""
        return self.own_suppliers or bool(self.supply.capacity_per_kw.any())

    def value_feed_in_alike(self) -> bool:
        """Whether it makes no difference to the cost which meter feeds in."""
        supply, billed = self.supply, self.supply.period[:, 0] >= 0
        differs = np.ptp(supply.sell[billed], axis=0).any() or np.ptp(supply.participation[billed]) > 0
        return not (differs or supply.is_netted.any() or supply.caps_credit.any())

    def registers(self, meter_kw: Floats) -> tuple[Floats, Floats]:
        """The draw and the feed-in."""
        return np.maximum(meter_kw, 0) + self.supply.overlap_kw, np.maximum(-meter_kw, 0) + self.supply.overlap_kw
