"""Pricing a period from the meters' readings: each member's bill at the pool price. Tables have one column a step."""

from typing import NamedTuple

import numpy as np

from ...boundary.meters import HEAT, POWER, Meters
from ...common.arrays import Floats, Ints, spread, sum_rows
from ...grid.network import Network
from ..commitment.day_ahead import DayAhead
from ..contracts.charges import Charges
from ..contracts.terms import Contracts
from ..plan import Plan
from ..trades import Trades, direct_cost_per_h, shared_cost_per_h, traded_kw
from .pool_price import BALANCED_KW, BALANCED_SHARE, share_fees, share_rent


class Metered(NamedTuple):
    """What the members report once a period is over."""

    step_h: float
    meters: Meters
    meter_kw: Floats
    inner_price: Floats
    """By meter: what a kWh was worth behind it, at which those who share it trade."""
    meter_of_member: Ints
    power_kw: Floats
    own_cost: Floats
    """These two are by member."""
    contracts: Contracts | None
    charges: Charges | None


class Accounts(NamedTuple):
    """By member and step. `bill` is price * energy - rent + fee + heat_cost + imbalance + own_cost."""

    power_kw: Floats
    price_per_kwh: Floats
    rent: Floats
    """Its part of the congestion rent. With own suppliers, what no price for its net flow can express."""
    fee: Floats
    heat_cost: Floats
    """What it paid for heat from its network, or earned."""
    imbalance: Floats
    """Its share of what straying from the day-ahead position cost."""
    own_cost: Floats
    bill: Floats
    shared_kw: Floats
    """What its meter got from other meters."""


class Billing:
    def __init__(self, price_cap_per_kwh: float) -> None:
        self._cap, self.capped_steps = price_cap_per_kwh, 0

    def accounts(self, metered: Metered, plan: Plan, network: Network, position: DayAhead | None) -> Accounts:
        hours, meters, meter_kw, _, meter, power_kw, own_cost, contracts, charges = metered
        cleared = plan.bus_price[network.tree.meters.of, : meter_kw.shape[1]]
        pool_price = np.clip(cleared, -self._cap, self._cap)
        if contracts is not None and charges is not None and contracts.own_suppliers:
            price, rent, fee = _with_own_suppliers(metered, contracts, charges)
            received_kw = charges.exchange.received_kw
        else:
            self.capped_steps += int(network.team.max((pool_price != cleared)[meter].any(axis=0)).sum())
            price, rent, fee = _at_the_pool_price(metered, plan.trades, network, cleared, pool_price)
            received_kw = traded_kw(network, plan.trades, meter_kw * (meters.kind == POWER)[:, None], 1)
            if charges is not None:
                fee += on_hosts(charges.lines.fees, meters, meter)
        if plan.trades is not None:
            steps = slice(meter_kw.shape[1])
            fee += hours * on_hosts(plan.trades.fee_per_h[:, steps], meters, meter)
            own_cost = own_cost + hours * on_hosts(plan.trades.preference_per_h[:, steps], meters, meter)
        heat = np.flatnonzero(meters.kind == HEAT)
        # Large tables of zeros take no memory until they are written to.
        heat_cost, imbalance = np.zeros(power_kw.shape), np.zeros(power_kw.shape)
        if len(heat):
            heat_cost = hours * sum_rows(pool_price[heat] * meter_kw[heat], meters.member[heat], len(meter))
        if position is not None:
            root_kw = network.root_kw(meter_kw)
            imbalance = hours * position.imbalance_costs(network, network.root_of_meter[meter], power_kw, root_kw)
        bill = hours * price * power_kw - rent + fee + heat_cost + imbalance + own_cost
        return Accounts(
            power_kw, price, rent, fee, heat_cost, imbalance, own_cost, bill, on_hosts(received_kw, meters, meter)
        )


def on_hosts(by_meter: Floats, meters: Meters, meter_of_member: Ints) -> Floats:
    """By member, with each power meter's figure on the member that has it."""
    return by_meter[meter_of_member] * (meters.member[meter_of_member] == np.arange(len(meter_of_member)))[:, None]


def _at_the_pool_price(
    metered: Metered, trades: Trades | None, network: Network, cleared: Floats, pool_price: Floats
) -> tuple[Floats, Floats, Floats]:
    """By member: the price, the rent and the fee."""
    hours, meters, meter_kw, inner_price, meter, power_kw, *_ = metered
    if trades is None:
        price, grid_cost_per_h = pool_price[meter], network.prices.cost_per_h(network.root_kw(meter_kw))
        rent = hours * share_rent(network, power_kw, price, network.root_of_meter[meter], grid_cost_per_h)
    else:
        own_price, rent = _prices_and_rents(network, trades, meter_kw, pool_price, inner_price)
        # Those behind a meter share its rent by their power, or evenly while none of them has any.
        price, rent = own_price[meter], hours * spread(rent, np.abs(power_kw) + 1e-12, meter)
        cleared = np.where(trades.direct[:, None], own_price, cleared)
    return price, rent, hours * share_fees(power_kw, meter, meters, inner_price - cleared)


def _with_own_suppliers(metered: Metered, contracts: Contracts, charges: Charges) -> tuple[Floats, Floats, Floats]:
    """The same. Those behind a meter trade at its mean price and fee for the step, and its member bears the rest."""
    (hours, meters, meter_kw, inner_price, meter, power_kw, *_), supply = metered, contracts.supply
    flows, lines, _ = charges
    surcharge, moved_kw = hours * meters.fees_per_h(meter_kw), sum_rows(np.abs(power_kw), meter, len(meter_kw))
    draws, feeds = (sign * meter_kw > BALANCED_KW + BALANCED_SHARE * moved_kw for sign in (1, -1))
    of_draw = lines.supplier_energy + lines.tiers + hours * flows.price * flows.received_kw
    energy = lines.of_supplier + lines.shared_energy + lines.shared_income
    price = np.clip(
        inner_price,
        np.minimum(supply.sell, supply.buy),
        np.maximum(supply.sell, contracts.with_vat * (supply.buy + supply.fee)),
    )
    np.divide(of_draw, hours * flows.drawn_kw, out=price, where=draws)
    np.divide(of_draw - energy, hours * flows.fed_kw, out=price, where=feeds)
    by_kwh = lines.fees + surcharge - contracts.with_vat * (lines.capacity + lines.standing)
    markup = np.divide(by_kwh, hours * flows.drawn_kw, out=np.zeros_like(price), where=draws)
    fee = hours * markup[meter] * power_kw + on_hosts(lines.fees + surcharge - hours * markup * meter_kw, meters, meter)
    return price[meter], on_hosts(hours * price * meter_kw - energy, meters, meter), fee


def _prices_and_rents(
    network: Network, trades: Trades, meter_kw: Floats, pool_price: Floats, inner_price: Floats
) -> tuple[Floats, Floats]:
    """A price and a rent per hour, such that each meter owes price * power - rent.

    A direct meter's price is the mean of what it paid, within the tariff. While it stands at zero, those behind it
    trade at its `inner_price`.
    """
    steps, direct = meter_kw.shape[1], trades.direct[:, None]
    owed = direct_cost_per_h(network, trades, meter_kw) + trades.paid_per_h[:, :steps]
    tariff = np.array([table[network.root_of_meter, :steps] for table in network.prices[:3]])
    mean = np.divide(owed, meter_kw, out=inner_price.copy(), where=np.abs(meter_kw) > BALANCED_KW)
    price = np.where(direct, np.clip(mean, tariff.min(axis=0), tariff.max(axis=0)), pool_price)
    shared = shared_cost_per_h(network, trades, meter_kw)
    rent = share_rent(network, meter_kw * ~trades.outside[:, None], price * ~direct, network.root_of_meter, shared)
    return price, rent + direct * (price * meter_kw - owed) + trades.refund_per_h[:, :steps]
