"""The mechanism `peer_to_peer`: a plan by consensus ADMM, and its trades with a price for each pair."""

from dataclasses import dataclass, replace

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
AT_REST_KW = 0.01


def clear(participants: Participants, network: Network, options: SolverOptions) -> Plan:
    assert options.peers is not None
    meters, cap = participants.meters, options.peers.price_cap_per_kwh
    clearing = _Clearing(participants, network, options, pairs := _pairs(options.peers, meters))
    plan, consensus = clearing.with_resale() if options.peers.resale else clearing.without_resale()

    meter_kw = recover_feasibility(participants, network, plan.schedule).meter_kw
    flow_kw = consensus.flow_kw(meter_kw)
    price = _pair_prices(pairs, consensus.price, flow_kw)
    trades = _trades(pairs, flow_kw, price, meters)
    _add_congestion(trades, network, meter_kw, np.clip(plan.bus_price, -cap, cap))
    on_grid = np.isin(network.tree.root_of_bus, network.root_of_meter[trades.direct])
    plan.bus_price[on_grid] += consensus.price[trades.direct].mean(axis=0)
    return replace(plan, trades=trades, deals=_deals(pairs, flow_kw, price, meters), bill_error=np.nan)


@dataclass
class _Clearing:
    participants: Participants
    network: Network
    options: SolverOptions
    pairs: Pairs

    def with_resale(self) -> tuple[Plan, Consensus]:
        return self._clear(self.pairs, np.zeros_like(self.participants.meters.fee_per_kwh), resale=True)

    def without_resale(self) -> tuple[Plan, Consensus]:
        """Relax-and-fix, for whether each meter draws or feeds in. The relaxation lets any resell that can do both."""
        low_kw, high_kw = (
            kw * (self.participants.meters.kind == POWER)[:, None] for kw in self.participants.power_range()
        )
        side = np.where(low_kw >= 0, 1.0, np.where(high_kw <= 0, -1.0, 0.0))
        if side.all():
            return self._clear(self.pairs, side, resale=False)
        # A bonus could be earned in circles there. So it is left out, and the bound lowered by all it could give.
        fee, minds = self.pairs.fee_per_kwh, np.array([self.pairs.second_minds_per_kwh, self.pairs.first_minds_per_kwh])
        relaxed, _ = self._clear(Pairs(*self.pairs[:3], *np.maximum(minds, -fee)), side, resale=True)
        most_kw = np.minimum(np.maximum(-low_kw, 0).sum(axis=0), np.maximum(high_kw, 0).sum(axis=0))
        bound = relaxed.lower_bound - self.pairs.largest_bonus * self.participants.step_h * most_kw.sum()

        meter_kw = recover_feasibility(self.participants, self.network, relaxed.schedule).meter_kw
        # A meter at rest takes the side that is scarce.
        leaning_kw = (
            meter_kw - np.where(self.network.root_kw(meter_kw) > 0, 1, -1)[self.network.root_of_meter] * AT_REST_KW
        )
        plan, consensus = self._clear(
            self.pairs, np.where(side == 0, np.where(leaning_kw < 0, -1.0, 1.0), side), resale=False
        )
        return replace(plan, lower_bound=bound, rounds=relaxed.rounds + plan.rounds, history=relaxed.history), consensus

    def _clear(self, pairs: Pairs, side: Floats, *, resale: bool) -> tuple[Plan, Consensus]:
        network, options, tariff = (
            self.network,
            self.options,
            take_rows(self.network.prices, self.network.root_of_meter),
        )
        consensus = Consensus(pairs, tariff.sell, tariff.buy, side, float(network.price_level.max()), resale=resale)
        gap = min(options.gap, max(GAP_SHARE_FOR_BILLS * options.gap, 1e-6)) if options.exact_bills else options.gap
        own_options = options._replace(gap=gap, exact_bills=False, textbook=None, messages=None)
        plan = clear_with_bills(self.participants, consensus, without_energy_prices(network, peak=True), own_options)
        plan.out_of_rounds &= bool((plan.score.gap(plan.lower_bound) > options.gap).any())
        return plan, consensus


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
    trades.refund_per_h[:] = share_rent(
        network, power_kw, price, network.root_of_meter, np.zeros_like(network.prices.buy)
    )


def _deals(pairs: Pairs, flow_kw: Floats, price: Floats, meters: Meters) -> Deals:
    step, pair = np.nonzero(flow_kw.T)
    ends = meters.member[[pairs.first[pair], pairs.second[pair]]]
    seller, buyer = np.where(flow_kw[pair, step] > 0, ends, ends[::-1])
    return Deals(step, np.full(len(step), np.nan), seller, buyer, np.abs(flow_kw[pair, step]), price[pair, step])
