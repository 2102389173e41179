"""A solved design's year by member: its costs, its energy and its footprint."""

from typing import NamedTuple

import numpy as np

from ...agents.solvers.reference.modelling import table_of
from ...boundary.meters import HEAT, POWER
from ...common.arrays import Floats, spread, sum_rows
from ...market.settlement.pool_price import share_fees, share_rent
from ...scenarios.schema import PRICE_CAP_OVER_HIGHEST_PRICE
from .case import SizingCase
from .operation import PeriodModel
from .problem import DesignProblem


class Steps(NamedTuple):
    """By member and step, with the periods one after another. Each step counts `annual_h` hours."""

    annual_h: Floats
    power_kw: Floats
    grid_kw: Floats
    """Its part of what the supplier gives or takes."""
    price_per_kwh: Floats
    rent_per_h: Floats
    pooled_per_h: Floats
    """What it pays in the pool, beyond what the model books to it."""
    co2_kg_per_h: Floats
    primary_kw: Floats
    """Both are NaN if the tariff has no factor."""


class AnnualAccounts(NamedTuple):
    """By member. All but `capital` are for a year."""

    cost: Floats
    capital: Floats
    capital_cost: Floats
    upkeep: Floats
    joining: Floats
    steps: Steps

    def annual(self, per_h: Floats) -> Floats:
        return per_h @ self.steps.annual_h


def accounts_of(problem: DesignProblem) -> AnnualAccounts:
    tables = zip(*(_steps(problem.case, period) for period in problem.periods), strict=True)
    steps, sizes = Steps(*(np.concatenate(table, axis=-1) for table in tables)), problem.sizes
    capital, capital_cost, upkeep = (
        sizes.to_members @ by_option.value for by_option in (sizes.capital, sizes.capital_a_year, problem.upkeep)
    )
    cost = problem.by_member.value + steps.pooled_per_h @ steps.annual_h
    return AnnualAccounts(cost, capital, capital_cost, upkeep, problem.joining, steps)


def _steps(case: SizingCase, period: PeriodModel) -> Steps:
    batch, window, tariff = period.batch, period.span.window, case.scenario.keys.tariff
    store_kw, flow_kw = (table_of(power, window.steps) for power in (period.parts.store_kw, period.parts.flow_kw))
    power_kw, members = batch.member_kw(store_kw, flow_kw), len(case.members)
    if period.grid_kw is None:
        net_kw = power_kw.sum(axis=0, keepdims=True)
        grid_kw = spread(net_kw, np.maximum(np.sign(net_kw) * power_kw, 0), np.zeros(members, dtype=np.int64))
        price, rent, pooled = _at_pool_price(case, period, power_kw, batch.meter_kw(store_kw, flow_kw))
    else:
        grid_kw = table_of(period.grid_kw, window.steps)
        price, rent, pooled = np.zeros((3, *power_kw.shape))
    footprints = []
    for factors, of_fuel in (
        (tariff.co2_factors, batch.flows.co2_kg_per_kwh),
        (tariff.primary_factors, batch.flows.primary_per_kwh),
    ):
        imported, exported = (window.read(series) for series in factors) if factors else (np.nan, np.nan)
        burnt = sum_rows(of_fuel[:, None] * batch.flows.paid_kw(flow_kw), batch.flow_owners.member, members)
        footprints.append(np.where(grid_kw > 0, imported, exported) * grid_kw + burnt)
    return Steps(np.full(window.steps, period.annual_h), power_kw, grid_kw, price, rent, pooled, *footprints)


def _at_pool_price(
    case: SizingCase, period: PeriodModel, power_kw: Floats, meter_kw: Floats
) -> tuple[Floats, Floats, Floats]:
    """The price, the rent, and the payments, as `run` meters them. Sizes are free, so these are long-run prices."""
    batch, network, keys = period.batch, period.network, case.scenario.keys
    meter, meters = batch.meter_of_member, batch.meters
    cap = keys.settlement.price_cap_per_kwh or PRICE_CAP_OVER_HIGHEST_PRICE * keys.tariff.highest_price()
    price = np.clip(period.grid.bus_price()[network.tree.meters.of], -cap, cap)
    supplier = network.prices.cost_per_h(network.root_kw(meter_kw))
    rent = share_rent(network, power_kw, price[meter], network.root_of_meter[meter], supplier)
    # The model books a meter's fees to its holder, and here those behind it take their parts.
    fees = share_fees(power_kw, meter, meters, np.zeros_like(price))
    by_meter = (meters.kind == HEAT)[:, None] * price * meter_kw - (meters.kind == POWER)[:, None] * meters.fees_per_h(
        meter_kw
    )
    return price[meter], rent, price[meter] * power_kw - rent + fees + sum_rows(by_meter, meters.member, len(meter))
