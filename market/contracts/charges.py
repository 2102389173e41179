"""The exact bill of each meter under its contract. Bills, and the upper bounds of plans, both come from here."""

from copy import deepcopy
from typing import NamedTuple

import numpy as np

from ...common.arrays import Floats, spread, sum_rows
from ...common.jit import kernel
from ..trades import Orders
from .allocation import SHARING_RULES, Readings, offers, open_to_others
from .merit_order import listed_orders, trade
from .terms import Contracts, PeriodSoFar, Scheme, Supply


class Exchange(NamedTuple):
    """By meter and step: its registers, and what passes between the meters."""

    drawn_kw: Floats
    fed_kw: Floats
    received_kw: Floats
    given_kw: Floats
    owned_kw: Floats
    """What it pays the givers for: what it received, or all of its share if it exports the rest itself."""
    price: Floats


class Lines(NamedTuple):
    """By meter and step, the money of a bill. Income is negative.

    A charge on a period's totals falls in the steps that raise it.
    """

    supplier_energy: Floats
    tiers: Floats
    export_credit: Floats
    shared_energy: Floats
    shared_income: Floats
    network_fee: Floats
    sharing_fee: Floats
    premium: Floats
    capacity: Floats
    standing: Floats
    vat: Floats

    @property
    def of_supplier(self) -> Floats:
        return self.supplier_energy + self.tiers + self.export_credit

    @property
    def fees(self) -> Floats:
        """All else that does not pass between the meters."""
        return self.network_fee + self.sharing_fee + self.premium + self.capacity + self.standing + self.vat


class Charges(NamedTuple):
    exchange: Exchange
    lines: Lines
    so_far: PeriodSoFar
    """After the last step."""


def charge(contracts: Contracts, meter_kw: Floats, orders: Orders | None = None) -> Charges:
    supply, scheme, hours, nothing = contracts.supply, contracts.scheme, contracts.hours, np.zeros_like(meter_kw)
    flows = exchange(contracts, meter_kw, orders)
    bought_kw, sold_kw, sharing_fee, premium = flows.drawn_kw, flows.fed_kw, nothing, nothing
    if scheme is None or not scheme.virtual:
        bought_kw = bought_kw - flows.received_kw
        sold_kw = sold_kw - flows.given_kw + (flows.owned_kw - flows.received_kw)
    if scheme is not None:
        premium = -hours * scheme.premium * flows.received_kw
        if scheme.givers_premium_share:
            premium += scheme.givers_premium_share * (
                _givers_part(contracts, scheme, premium, flows.given_kw) - premium
            )
        sharing_fee = hours * scheme.fee * flows.received_kw
    paid = hours * flows.price * flows.owned_kw
    earned = (
        hours * flows.price * flows.given_kw
        if scheme is None
        else _givers_part(contracts, scheme, paid, flows.given_kw)
    )
    network_fee = hours * supply.fee * (flows.drawn_kw if scheme is None else bought_kw)
    standing = supply.standing
    so_far = deepcopy(contracts.so_far)
    energy, tiers, credit, capacity = accrued = np.zeros((4, *meter_kw.shape))
    _accrue(supply, so_far, hours, flows.drawn_kw, bought_kw, sold_kw, accrued)
    vat = supply.vat_share[:, None] * (energy + tiers + network_fee + sharing_fee + capacity + standing)
    lines = Lines(energy, tiers, -credit, paid, -earned, network_fee, sharing_fee, premium, capacity, standing, vat)
    return Charges(flows, lines, so_far)


def _givers_part(contracts: Contracts, scheme: Scheme, of_receivers: Floats, given_kw: Floats) -> Floats:
    """An amount of each interval, shared among the givers by what they gave in it."""
    total = scheme.added_up(sum_rows(of_receivers, contracts.group, contracts.groups))
    return scheme.by_step(spread(total, scheme.added_up(given_kw), contracts.group), given_kw)


def readings(contracts: Contracts, scheme: Scheme, drawn_kw: Floats, fed_kw: Floats) -> Readings:
    """What takes part in each netting interval, in kWh."""
    drawn, fed = (scheme.added_up(contracts.hours * contracts.participation * kw) for kw in (drawn_kw, fed_kw))
    return Readings(drawn, fed, scheme.mean(contracts.supply.keys) * (contracts.participation > 0), contracts.group)


def exchange(contracts: Contracts, meter_kw: Floats, orders: Orders | None = None) -> Exchange:
    (drawn_kw, fed_kw), scheme, hours = contracts.registers(meter_kw), contracts.scheme, contracts.hours
    if not contracts.participation.any():
        nothing = np.zeros_like(drawn_kw)
        return Exchange(drawn_kw, fed_kw, nothing, nothing, nothing, nothing)
    if scheme is None:
        open_kw = contracts.participation * drawn_kw, contracts.participation * fed_kw
        if (both := contracts.supply.overlap_kw > 0).any():
            capped_kw = open_to_others(Readings(*open_kw, contracts.supply.keys, contracts.group))
            open_kw = np.where(both, capped_kw[0], open_kw[0]), np.where(both, capped_kw[1], open_kw[1])
        bought_kw, sold_kw, price = trade(contracts, orders or listed_orders(contracts), *open_kw)
        return Exchange(drawn_kw, fed_kw, bought_kw, sold_kw, bought_kw, np.nan_to_num(price)[contracts.group])
    metered = readings(contracts, scheme, drawn_kw, fed_kw)
    received, given = SHARING_RULES[scheme.rule](metered, scheme.rounds, scheme.quantum_kwh)
    owned_kw = received_kw = scheme.by_step(received / hours, drawn_kw)
    if scheme.receiver_exports:
        owned, given = offers(metered, relative=scheme.rule == "relative_keys", quantum=scheme.quantum_kwh)
        owned_kw = scheme.by_step(owned / hours, metered.of_others(contracts.participation * fed_kw))
    given_kw = scheme.by_step(given / hours, fed_kw)
    return Exchange(drawn_kw, fed_kw, received_kw, given_kw, owned_kw, np.broadcast_to(scheme.price, drawn_kw.shape))


@kernel
def _accrue(
    supply: Supply, so_far: PeriodSoFar, hours: float, drawn_kw: Floats, bought_kw: Floats, sold_kw: Floats,
    accrued: Floats,
) -> None:  # fmt: skip
    """Fill in what each step adds to the energy, the tiers, the credit and the capacity charge of its period."""
    for m in range(len(drawn_kw)):
        net_kwh, total_kwh = so_far.net_kwh[m], 0.0
        for kwh in net_kwh:
            total_kwh += max(kwh, 0.0)
        for t in range(drawn_kw.shape[1]):
            if supply.period[m, t] != so_far.period[m]:
                so_far.period[m], so_far.peak_kw[m] = supply.period[m, t], 0.0
                so_far.energy[m] = so_far.credit[m] = 0.0
                net_kwh[:] = total_kwh = 0.0
            stretch, band = supply.stretch[m, t], supply.band[m, t]
            bought, sold = stretch * hours * bought_kw[m, t], stretch * hours * sold_kw[m, t]
            before = net_kwh[band]
            net_kwh[band] += bought - sold * supply.is_netted[m]
            if supply.is_netted[m]:
                bought, sold = max(net_kwh[band], 0.0) - max(before, 0.0), min(before, 0.0) - min(net_kwh[band], 0.0)
            energy, credit, tiers = supply.buy[m, t] * bought, supply.sell[m, t] * sold, 0.0
            for tier in range(supply.tier_kwh.shape[1]):
                above_kwh = total_kwh - supply.tier_kwh[m, tier]
                tiers += supply.tier_per_kwh[m, tier] * (max(above_kwh + bought, 0.0) - max(above_kwh, 0.0))
            total_kwh += bought
            if supply.caps_credit[m]:
                before = min(so_far.credit[m], max(so_far.energy[m], 0.0))
                so_far.credit[m] += credit
                so_far.energy[m] += energy
                credit = min(so_far.credit[m], max(so_far.energy[m], 0.0)) - before
            rise_kw = max(max(drawn_kw[m, t], supply.capacity_min_kw[m]) - so_far.peak_kw[m], 0.0)
            so_far.peak_kw[m] += rise_kw
            accrued[0, m, t], accrued[1, m, t], accrued[2, m, t] = energy / stretch, tiers / stretch, credit / stretch
            accrued[3, m, t] = supply.capacity_per_kw[m] * rise_kw / stretch
