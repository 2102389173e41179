"""The mechanism `peer_to_peer`: a plan by consensus ADMM, and its trades with a price for each pair."""

from dataclasses import replace

import numpy as np

from ...boundary.meters import POWER, Meters
from ...boundary.participants import Participants
from ...common.arrays import Floats, take_rows
from ...grid.dispatch import recover_feasibility
from ...grid.network import Network
from ..clearing.with_bills import clear_with_bills, without_energy_prices
from ..options import Peers, SolverOptions
from ..plan import Plan
from ..settlement.pool_price import share_rent
from ..trades import Deals, Trades
from .consensus import Consensus
from .pairs import Pairs

# Prices need a narrower gap than the cost does.
GAP_SHARE_FOR_BILLS = 0.03


def clear(participants: Participants, network: Network, options: SolverOptions) -> Plan:
    assert options.peers is not None
    meters, tariff = participants.meters, take_rows(network.prices, network.root_of_meter)
    consensus = Consensus(_pairs(options.peers, meters), tariff.sell, tariff.buy, float(network.price_level.max()))
    gap = min(options.gap, max(GAP_SHARE_FOR_BILLS * options.gap, 1e-6)) if options.exact_bills else options.gap
    own_options = options._replace(gap=gap, exact_bills=False, textbook=None, messages=None)
    plan = clear_with_bills(participants, consensus, without_energy_prices(network, peak=True), own_options)

    meter_kw = recover_feasibility(participants, network, plan.schedule).meter_kw
    flow_kw = consensus.routing.flow_kw(meter_kw)
    price = _pair_prices(consensus.pairs, consensus.price, flow_kw)
    trades = _trades(consensus.pairs, flow_kw, price, meters)
    _add_congestion(
        trades,
        network,
        meter_kw,
        np.clip(plan.bus_price, -options.peers.price_cap_per_kwh, options.peers.price_cap_per_kwh),
    )
    on_grid = np.isin(network.tree.root_of_bus, network.root_of_meter[trades.direct])
    plan.bus_price[on_grid] += consensus.price[trades.direct].mean(axis=0)
    out_of_rounds = plan.out_of_rounds and bool((plan.score.gap(plan.lower_bound) > options.gap).any())
    deals = _deals(consensus.pairs, flow_kw, price, meters)
    return replace(plan, trades=trades, deals=deals, bill_error=np.nan, out_of_rounds=out_of_rounds)


def _pairs(peers: Peers, meters: Meters) -> Pairs:
    """Those whose two members are both in this plan, by their meters."""
    pairs, power = Pairs(*peers.pairs), np.flatnonzero(meters.kind == POWER)
    pairs = take_rows(pairs, np.flatnonzero(np.isin([pairs.first, pairs.second], meters.member[power]).all(axis=0)))
    first, second = power[np.searchsorted(meters.member[power], [pairs.first, pairs.second])]
    return pairs._replace(first=first, second=second)


def _pair_prices(pairs: Pairs, meter_price: Floats, flow_kw: Floats) -> Floats:
    """Halfway between what the seller needs and what the buyer would give. At the optimum they are the same."""
    minds = np.where(flow_kw > 0, pairs.second_minds_per_kwh[:, None], pairs.first_minds_per_kwh[:, None])
    return (meter_price[pairs.first] + meter_price[pairs.second] - minds) / 2


def _trades(pairs: Pairs, flow_kw: Floats, price: Floats, meters: Meters) -> Trades:
    count, paid = len(meters.kind), price * flow_kw
    return Trades.none(meters.fee_per_kwh.shape)._replace(
        direct=meters.kind == POWER,
        bought_kw=pairs.on_ends(-flow_kw, flow_kw, count),
        paid_per_h=pairs.on_ends(-paid, paid, count),
        fee_per_h=pairs.fees_per_h(flow_kw, count),
        preference_per_h=pairs.preferences_per_h(flow_kw, count),
    )


def _add_congestion(trades: Trades, network: Network, meter_kw: Floats, bus_price: Floats) -> None:
    """Each meter pays the price of the grid's limits on its own flow, and gets its share of the rent as in the pool."""
    price, power_kw = bus_price[network.tree.meters.of], meter_kw * trades.direct[:, None]
    trades.paid_per_h[:] += price * power_kw
    trades.refund_per_h[:] = share_rent(power_kw, price, network.root_of_meter, np.zeros_like(network.prices.buy))


def _deals(pairs: Pairs, flow_kw: Floats, price: Floats, meters: Meters) -> Deals:
    step, pair = np.nonzero(flow_kw.T)
    ends = meters.member[[pairs.first[pair], pairs.second[pair]]]
    seller, buyer = np.where(flow_kw[pair, step] > 0, ends, ends[::-1])
    return Deals(step, np.full(len(step), np.nan), seller, buyer, np.abs(flow_kw[pair, step]), price[pair, step])
