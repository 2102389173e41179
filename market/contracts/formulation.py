"""The contracts as a linear programme over the meters' powers: equations (13) to (16) of docs/formulation.md.

It is a relaxation of `charges.py`, so its optimum bounds the true one. A meter may both draw and feed in within a
step, and the shared energy may go to whoever gains most, as far as the keys allow. Costs are for an hour of each step.
"""

from typing import NamedTuple

import numpy as np

from ...common.arrays import Flags, Floats, Ints, Values, sum_rows
from .allocation import Readings, open_to_others
from .programme import Builder, Programme, Sum
from .terms import Contracts, Scheme

# Later rounds of keys are taken together, which loosens the bound a little.
MOST_ROUNDS = 5


class Formulation(NamedTuple):
    programme: Programme
    constant: Floats
    """By meter. Standing charges are left out."""
    drawn: Ints
    fed: Ints
    received: Ints
    given: Ints
    peak: Ints
    """These five are the numbers of variables, by meter and step."""
    balance: Ints
    """By meter and step, the row in which its group receives what it gives."""
    meters_rows: int
    totals_rows: int
    """Rows below the first number hold one meter in one step, and those from the second on a period's totals."""


def formulate(contracts: Contracts, reach_kw: tuple[Floats, Floats], range_kw: tuple[Floats, Floats]) -> Formulation:
    """`reach_kw` is all that the meters could do, and `range_kw` the part of it in which an optimum lies."""
    return _Formulator(contracts, reach_kw, range_kw).finish()


class _Formulator:
    def __init__(self, contracts: Contracts, reach_kw: tuple[Floats, Floats], range_kw: tuple[Floats, Floats]) -> None:
        self._contracts, self._lp, supply = contracts, Builder(), contracts.supply
        self._meter = np.arange(len(supply.buy))[:, None]
        self._constant, self._everywhere = np.zeros(len(supply.buy)), np.ones(supply.buy.shape, dtype=np.bool_)
        self._first_meter = np.unique(contracts.group, return_index=True)[1][:, None]
        self._power = self._lp.variables(*reach_kw, self._meter)
        opens = np.diff(supply.period, axis=1, prepend=-2) != 0
        self._account = np.cumsum(opens).reshape(opens.shape) - 1
        """The number of each meter's billing period, counted through all meters."""
        self._opening = np.nonzero(opens)
        self._goes_on = supply.period[self._opening] == contracts.so_far.period[self._opening[0]]
        self._hours = contracts.hours * supply.stretch[self._opening]

        self._peak = self._add_capacity(reach_kw[1])
        self._drawn = self._fed = self._received = self._given = self._power
        self._balance = np.full_like(self._power, -1)
        self._meters_rows = self._totals_rows = self._lp.row_count
        if contracts.own_suppliers:
            self._add_registers(*range_kw)
            self._meters_rows = self._lp.row_count
            bought, sold = self._add_sharing()
            self._totals_rows = self._lp.row_count
            self._add_supplier(bought, sold)
            self._add_credit_cap(bought, sold)

    def finish(self) -> Formulation:
        return Formulation(
            self._lp.finish(self._power.size), self._constant, self._drawn, self._fed, self._received, self._given,
            self._peak, self._balance, self._meters_rows, self._totals_rows,
        )  # fmt: skip

    def _add_capacity(self, high_kw: Floats) -> Ints:
        """Equation (13): each step's draw is at most the period's peak."""
        lp, supply, meter = self._lp, self._contracts.supply, self._opening[0]
        price = (self._contracts.with_vat[:, 0] * supply.capacity_per_kw)[meter] / self._hours
        before_kw = self._goes_on * self._contracts.so_far.peak_kw[meter]
        least_kw = np.maximum(before_kw, supply.capacity_min_kw[meter])
        np.maximum.at(least_kw, self._account, supply.overlap_kw)
        most_kw = least_kw.copy()
        np.maximum.at(most_kw, self._account, high_kw + supply.overlap_kw)
        peak = lp.variables(least_kw, np.where(price > 0, most_kw, least_kw), meter)
        lp.pay([(peak, 1.0)], price)
        self._constant -= sum_rows(price * before_kw, meter, len(self._constant))
        rows = lp.rows(-np.inf, -supply.overlap_kw, self._meter, (price > 0)[self._account])
        lp.add(rows, [(self._power, 1.0), (peak[self._account], -1.0)])
        return peak[self._account]

    def _add_registers(self, low_kw: Floats, high_kw: Floats) -> None:
        """Equation (14): the power is the draw less the feed-in, which share the step's time between them."""
        lp, contracts, overlap_kw = self._lp, self._contracts, self._contracts.supply.overlap_kw
        (least_drawn, most_fed), (most_drawn, least_fed) = contracts.registers(low_kw), contracts.registers(high_kw)
        self._drawn = lp.variables(least_drawn, most_drawn, self._meter)
        self._fed = lp.variables(least_fed, most_fed, self._meter)
        has_contract = contracts.supply.period >= 0
        lp.add(
            lp.rows(0.0, 0.0, self._meter, has_contract), [(self._power, 1.0), (self._drawn, -1.0), (self._fed, 1.0)]
        )
        span_kw = np.maximum(high_kw - low_kw, 1e-12)
        most_kw = (-low_kw * high_kw + overlap_kw * span_kw) / span_kw
        rows = lp.rows(-np.inf, most_kw, self._meter, has_contract & (low_kw < 0) & (high_kw > 0))
        lp.add(rows, [(self._drawn, -low_kw / span_kw), (self._fed, high_kw / span_kw)])

        share, scheme = contracts.participation, contracts.scheme
        receives = scheme is None or scheme.rule == "pro_rata" or contracts.supply.keys.any(axis=1, keepdims=True)
        gives = scheme is None or not scheme.receiver_exports
        widest = Readings(share * most_drawn, share * most_fed, contracts.supply.keys, contracts.group)
        most_received, most_given = open_to_others(widest) if scheme is None and overlap_kw.any() else widest[:2]
        self._received = lp.variables(0.0, receives * most_received, self._meter)
        self._given = lp.variables(0.0, gives * most_given, self._meter)
        for part, whole, is_open in ((self._received, self._drawn, receives), (self._given, self._fed, gives)):
            rows = lp.rows(-np.inf, 0.0, self._meter, is_open & (share > 0) & self._everywhere)
            lp.add(rows, [(part, 1.0), (whole, -share)])

    def _add_sharing(self) -> tuple[Sum, Sum]:
        """Equation (15). Returns what each meter buys from its supplier, and what it sells."""
        lp, contracts, scheme = self._lp, self._contracts, self._contracts.scheme
        interval = np.arange(self._power.shape[1]) if scheme is None else scheme.interval
        bought: Sum = [(self._drawn, 1.0)]
        sold: Sum = [(self._fed, 1.0)]
        if scheme is None or not scheme.receiver_exports:
            self._balance = self._group_rows(0.0, interval[-1] + 1)[contracts.group][:, interval]
            lp.add(self._balance, [(self._received, 1.0), (self._given, -1.0)])
        if scheme is None or not scheme.virtual:
            bought, sold = [*bought, (self._received, -1.0)], [*sold, (self._given, -1.0)]
        lp.pay([(self._drawn, 1.0)] if scheme is None else bought, contracts.with_vat * contracts.supply.fee)
        if scheme is not None:
            lp.pay([(self._received, 1.0)], contracts.with_vat * scheme.fee - scheme.premium)
            if scheme.rule in ("keys", "relative_keys"):
                sold = [*sold, *self._add_keys(scheme)]
        return bought, sold

    def _group_rows(self, low: float, columns: int) -> Ints:
        return self._lp.rows(low, 0.0, self._first_meter, np.ones((self._contracts.groups, columns), dtype=np.bool_))

    def _add_keys(self, scheme: Scheme) -> Sum:
        """Nobody receives more than its keys offer it. Returns what that changes in the sales to the supplier."""
        lp, contracts, group, interval = self._lp, self._contracts, self._contracts.group, scheme.interval
        share, by_interval = contracts.participation, scheme.mean(contracts.supply.keys) * (contracts.participation > 0)
        keys = by_interval[:, interval]
        of_others = sum_rows(keys, group, contracts.groups)[group] - keys
        weight = share * np.ones_like(keys)
        if scheme.rule == "relative_keys":
            weight = np.divide(weight, of_others, out=np.zeros_like(keys), where=of_others > 1e-12)
        fed: Sum = [(self._fed, weight)]
        least, most = (
            sign * sum_rows(lp.most([(self._fed, sign * weight)]), group, contracts.groups) for sign in (-1, 1)
        )
        available = lp.variables(least, most, self._first_meter)
        rows = self._group_rows(0.0, len(interval))
        lp.add(rows, [(available, -1.0)])
        lp.add(rows[group], fed)
        offered: Sum = [(available[group], keys), (self._fed, -keys * weight)]
        rows = lp.rows(-np.inf, 0.0, self._meter, by_interval > 0)
        lp.add(rows[:, interval], [(self._received, 1.0)])
        lp.add(rows[:, interval], offered, -1.0)
        if scheme.rounds > 1:
            self._add_later_rounds(scheme, rows, by_interval, available, scheme.added_up(most))
        return [*offered, (self._received, -1.0), (self._fed, -weight * of_others)] if scheme.receiver_exports else []

    def _add_later_rounds(self, scheme: Scheme, first: Ints, keys: Floats, available: Ints, most: Floats) -> None:
        """Each later round offers the keys of what is left: what is not received at all, or only from then on."""
        lp, group, intervals = self._lp, self._contracts.group, most.shape[1]
        rounds = min(scheme.rounds, MOST_ROUNDS)
        most_kw = scheme.added_up(lp.most([(self._received, 1.0)]))
        # The energy that a meter receives in a round or later, from the last round back.
        later: Sum = []
        for number in range(rounds, 1, -1):
            repeats = 1 + (scheme.rounds - rounds) * (number == rounds)
            from_now = lp.variables(0.0, most_kw * (keys > 0), self._meter)
            left, rows = lp.variables(0.0, most, self._first_meter), self._group_rows(0.0, intervals)
            lp.add(rows, [(left, -1.0)])
            lp.add(rows[:, scheme.interval], [(available, 1.0)])
            lp.add(rows[group][:, scheme.interval], [(self._received, -1.0)])
            lp.add(rows[group], [(from_now, 1.0)])
            lp.add(
                lp.rows(-np.inf, 0.0, self._meter, keys > 0), [(from_now, 1.0), *later, (left[group], -repeats * keys)]
            )
            if later:
                lp.add(lp.rows(0.0, np.inf, self._meter, keys > 0), [(from_now, 1.0), *later])
            later = [(from_now, -1.0)]
        lp.add(first, later)
        rows = lp.rows(0.0, np.inf, self._meter, keys > 0)
        lp.add(rows, later)
        lp.add(rows[:, scheme.interval], [(self._received, 1.0)])

    def _add_supplier(self, bought: Sum, sold: Sum) -> None:
        """Equation (16): the prices by step, and the hinges that net metering and tiers add."""
        lp, contracts, supply, so_far = self._lp, self._contracts, self._contracts.supply, self._contracts.so_far
        buy, meter, account = contracts.with_vat * supply.buy, self._opening[0], self._account
        lp.pay(bought, np.where(supply.is_netted[:, None], supply.sell, buy))
        lp.pay(sold, -supply.sell)
        net_kw = so_far.net_kwh[meter] * (self._goes_on / self._hours)[:, None]
        bands, owner = net_kw.shape[1], np.repeat(meter, net_kw.shape[1])
        spread = np.zeros(net_kw.size)
        spread[account * bands + supply.band] = (buy - supply.sell) * supply.is_netted[:, None]
        is_netted, before_kw = supply.is_netted[owner], net_kw.ravel()
        net = [*bought, *_times(sold, -1.0)]
        beyond = self._hinge(is_netted, owner, [(account * bands + supply.band, net)], before_kw, spread, before_kw)

        total_kw = np.maximum(net_kw, 0).sum(axis=1)
        purchases: list[tuple[Ints, Sum]] = [
            (account, _times(bought, ~supply.is_netted[:, None])),
            (np.arange(net_kw.size) // bands, [(beyond, 1.0)]),
        ]
        for threshold_kwh, extra in zip(supply.tier_kwh.T, (contracts.with_vat * supply.tier_per_kwh).T, strict=True):
            threshold_kw = threshold_kwh[meter] / self._hours
            offset_kw = total_kw * ~supply.is_netted[meter] - threshold_kw
            self._hinge(extra[meter] > 0, meter, purchases, offset_kw, extra[meter], total_kw - threshold_kw)

    def _add_credit_cap(self, bought: Sum, sold: Sum) -> None:
        """Where a period's energy could cost less than nothing, the cap is not convex, and is relaxed away."""
        supply, so_far, meter = self._contracts.supply, self._contracts.so_far, self._opening[0]
        if not supply.caps_credit.any():
            return
        level = self._contracts.price_level  # which brings money to the scale of the powers
        energy, credit, lost = (
            money[meter] * self._goes_on / self._hours / level
            for money in (so_far.energy, so_far.credit, so_far.lost_credit)
        )
        gain = self._lp.most([(self._drawn, np.maximum(-supply.buy, 0) / level)])
        sure_kw = np.maximum(-self._lp.most(_times(bought, -1.0)), 0)
        least = energy + sum_rows(
            (np.maximum(supply.buy, 0) / level * sure_kw - gain).ravel(), self._account.ravel(), len(meter)
        )
        excess = [*_times(sold, supply.sell / level), *_times(bought, -supply.buy / level)]
        offset = np.where(least < -1e-9, -np.inf, credit - energy)
        self._hinge(
            supply.caps_credit[meter], meter, [(self._account, excess)], offset, np.full(len(meter), level), lost
        )

    def _hinge(
        self, where: Flags, meter: Ints, sums: list[tuple[Ints, Sum]], offset: Floats, price: Floats, before: Floats
    ) -> Ints:
        """Pay for `max(sum + offset, 0)`, less `max(before, 0)`. Each sum comes with the hinges of its entries."""
        lp, most = self._lp, offset.copy()
        for hinge, terms in sums if where.any() else ():
            most += np.bincount(hinge.ravel(), lp.most(terms).ravel(), len(most))
        excess, rows = (
            lp.variables(0.0, np.where(where, np.maximum(most, 0), 0.0), meter),
            lp.rows(-np.inf, -offset, meter, where),
        )
        for hinge, terms in sums if where.any() else ():
            lp.add(rows[hinge], terms)
        lp.add(rows, [(excess, -1.0)])
        lp.pay([(excess, 1.0)], price)
        self._constant -= sum_rows(where * price * np.maximum(before, 0), meter, len(self._constant))
        return excess


def _times(terms: Sum, factor: Values | Flags) -> Sum:
    return [(variables, np.multiply(own, factor)) for variables, own in terms]
