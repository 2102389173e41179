"""Clearing under contracts, by any mechanism that plans for the least cost or by simple rules."""

from dataclasses import replace
from typing import cast

import numpy as np

from ...boundary.meters import POWER
from ...boundary.participants import Participants
from ...common.arrays import Flags, Floats
from ...grid.network import Network
from ...grid.tariff import Prices
from ..options import SolverOptions
from ..plan import Clear, Plan, plan_of
from .answers import ContractSchedule
from .contracted import Contracted
from .terms import Contracts


def clear_under(
    contracts: Contracts, clear: Clear, members: Participants, network: Network, options: SolverOptions
) -> Plan:
    """Standing charges are left to `add_fixed_cost`."""
    if contracts.own_suppliers:
        nothing = np.zeros_like(network.prices.buy)
        network = replace(network, prices=Prices(nothing, nothing, nothing, nothing), least_level=contracts.price_level)
        everyone = Contracted(members, contracts, _range_of_an_optimum(contracts, members, network))
        if _is_decided(everyone):
            return _as_metered(everyone, network)
        if _can_move_to_the_roots(contracts, members):
            return _clear_at_the_roots(contracts, clear, members, network, options)
    elif contracts.binds_plans:
        everyone = Contracted(members, contracts, members.power_range())
    else:
        return clear(members, network, options)
    plan = _unwrapped(clear(everyone, network, options))
    # With own suppliers, bills depend on which of several equally good schedules is found.
    return replace(plan, bill_error=np.nan) if contracts.own_suppliers else plan


def add_fixed_cost(plan: Plan, network: Network, by_meter: Floats) -> None:
    fixed = network.by_community(by_meter)
    plan.score, plan.lower_bound = plan.score._replace(cost=plan.score.cost + fixed), plan.lower_bound + fixed


def _unwrapped(plan: Plan) -> Plan:
    schedule, orders = cast(ContractSchedule, plan.schedule)
    return replace(plan, schedule=schedule, orders=orders)


def _range_of_an_optimum(contracts: Contracts, members: Participants, network: Network) -> tuple[Floats, Floats]:
    """Demand is cut only for a limit, and output only for a limit or a negative price.

    Leaving both out of the range keeps the relaxation from having a plain roof draw and feed in at once.
    """
    supply, scheme = contracts.supply, contracts.scheme
    cheapest = np.minimum(supply.buy, supply.sell)
    if scheme is not None:
        instead = (supply.buy + supply.fee if scheme.virtual else supply.sell)[supply.period[:, 0] >= 0].min(axis=0)
        cheapest = np.minimum(cheapest, instead + scheme.fee - scheme.premium)
    (lowest_kw, highest_kw), (low_kw, high_kw) = members.power_range(), members.served_range(cheapest.min(axis=0) < 0)
    may_be_full, may_back_up = network.could_bind(low_kw, high_kw)
    return np.where(may_be_full, lowest_kw, low_kw), np.where(may_back_up, highest_kw, high_kw)


def _is_decided(everyone: Contracted) -> bool:
    """Whether there is nothing to plan, as for meters that are only read."""
    contracts, (low_kw, high_kw) = everyone.contracts, everyone.range_kw
    trades_by_totals = (
        contracts.scheme is None and (contracts.supply.has_totals & (contracts.participation[:, 0] > 0)).any()
    )
    return bool(
        np.array_equal(low_kw, high_kw)
        and not (everyone.members.workload().any() or trades_by_totals or (everyone.meters.kind != POWER).any())
    )


def _as_metered(everyone: Contracted, network: Network) -> Plan:
    no_price = np.zeros_like(network.low_kw)
    plan = plan_of(everyone, network, everyone.by_rule(everyone.contracts.price_level), no_price, no_price)
    return _unwrapped(replace(plan, lower_bound=plan.score.cost.copy(), bill_error=0.0))


def _can_move_to_the_roots(contracts: Contracts, members: Participants) -> bool:
    """Whether each meter has a coupling point to itself, and prices that go by the step."""
    is_alone: Flags = np.bincount(contracts.group[members.meters.kind == POWER]) <= 1
    return bool(is_alone.all() and not contracts.supply.has_totals.any())


def _clear_at_the_roots(
    contracts: Contracts, clear: Clear, members: Participants, network: Network, options: SolverOptions
) -> Plan:
    supply, nothing = contracts.supply, np.zeros_like(contracts.supply.buy)
    buy = contracts.with_vat * (supply.buy + supply.fee)
    prices = network.prices._replace(
        sell=network.root_kw(supply.sell), buy=network.root_kw(buy), buy_peak=network.root_kw(buy)
    )
    supply_left = supply._replace(buy=nothing, sell=nothing, fee=nothing, participation=0 * supply.participation)
    rest = replace(contracts, supply=supply_left, own_suppliers=False, scheme=None)
    plan = clear_under(rest, clear, members, replace(network, prices=prices, least_level=0.0), options)
    add_fixed_cost(plan, network, contracts.hours * ((buy - supply.sell) * supply.overlap_kw).sum(axis=1))
    return plan
