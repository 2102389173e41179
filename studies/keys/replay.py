"""Billing a run's meter readings again under other keys. The devices are not planned anew."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...common.arrays import Floats, sum_rows
from ...market.contracts.allocation import Readings, open_to_others
from ...market.contracts.charges import charge, readings
from ...market.contracts.merit_order import trade
from ...market.contracts.terms import Contracts, PeriodSoFar, Scheme
from ...market.trades import Orders
from ...series.billing_periods import billing_periods
from ...series.window import Window
from ...simulation.afterwards import finished_run
from ...simulation.contract_keeper import ContractKeeper
from ...simulation.gate import layout_batch
from ...simulation.results import Results
from ...simulation.topology import Topology
from .fitting import Stakes

CELLS_AT_A_TIME = 300_000


class Outcome(NamedTuple):
    """By meter, and by the earlier and the later half of the run."""

    shared_kwh: Floats
    cost: Floats
    totals: list[PeriodSoFar]
    """For each piece of the run, what its billing periods come to in the end."""


class Replay:
    def __init__(self, results: Results, hourly: bool) -> None:
        scenario, members = results.scenario, results.scenario.keys.members
        self._axis, sharing = scenario.axis, scenario.keys.sharing
        assert sharing is not None
        layout = layout_batch(
            scenario, lambda window: [results.problems.of(own, window) for own in range(len(members))]
        )
        self._topology = topology = Topology(scenario, members, layout.meters)
        self._keeper, self.names = ContractKeeper(scenario, members, topology), [host.name for host in topology.hosts]
        stretches = finished_run(results).steps("power_kw")
        self._meter_kw = np.hstack(
            [sum_rows(own["power_kw"], topology.meter_of_member, topology.meter_count) for own in stretches]
        )
        self._outside = np.isin(
            self.names + [""] * (topology.meter_count - len(self.names)), results.summary["outside"]
        )

        self._length = (sharing.interval or self._axis.step) // self._axis.step
        day = max(self._axis.steps_a_day // self._length, 1) * self._length
        unit = day if self._axis.steps >= 2 * day else self._length
        self.middle = self._axis.steps // 2 // unit * unit
        """The first step of the later half."""
        hour = self._axis.index.hour.to_numpy()[:: self._length] * hourly
        self.hours, self._slot = np.unique(hour, return_inverse=True)

    def _pieces(self, until: int | None = None) -> Iterator[tuple[Window, Contracts, Scheme, Floats]]:
        """None reaches across the middle, or further than an interval across the end of a billing period."""
        steps, until = (
            max(CELLS_AT_A_TIME // len(self._meter_kw) // self._length, 1) * self._length,
            until or self._axis.steps,
        )
        edges = {*range(0, until, steps), self.middle, until}
        for tariff, _ in self._topology.tariffs:
            edges.update(
                (billing_periods(self._axis, tariff.billing_period).edges // self._length * self._length).tolist()
            )
        for first, stop in pairwise(sorted(edge for edge in edges if edge <= until)):
            window = Window(self._axis, first, stop)
            contracts = self._keeper.over(window, self._topology.feeder(window), self._outside, to_plan=False)
            assert contracts.scheme is not None
            yield window, contracts, contracts.scheme, self._meter_kw[:, first:stop]

    def billed(self, keys: Floats | None = None, until: int | None = None, *, shares: bool = True) -> Outcome:
        """Under the scenario's own keys, under others by meter and slot, or without any sharing."""
        found, totals = np.zeros((2, len(self._meter_kw), 2)), [self._keeper.so_far]
        for window, contracts, scheme, meter_kw in self._pieces(until):
            supply = contracts.supply._replace(participation=shares * contracts.supply.participation)
            if keys is not None:
                supply.keys[: len(keys)] = keys[:, self._slot[np.arange(window.start, window.stop) // self._length]]
                scheme = scheme._replace(rule="keys") if scheme.rule == "pro_rata" else scheme
            flows, lines, so_far = charge(replace(contracts, supply=supply, so_far=totals[-1], scheme=scheme), meter_kw)
            half = int(window.start >= self.middle)
            found[0, :, half] += contracts.hours * flows.received_kw.sum(axis=1)
            found[1, :, half] += sum(line.sum(axis=1) for line in lines)
            totals.append(so_far)
        for earlier, later in reversed(list(pairwise(totals[1:]))):
            goes_on = earlier.period == later.period
            for table, at_the_end in zip(earlier, later, strict=True):
                table[goes_on] = at_the_end[goes_on]
        return Outcome(found[0, : len(self.names)], found[1, : len(self.names)], totals[1:])

    def given_keys(self) -> Floats:
        """The scenario's own, as means by meter and slot."""
        keys = np.hstack([scheme.mean(contracts.supply.keys) for _, contracts, scheme, _ in self._pieces()])
        return sum_rows(keys[: len(self.names)].T, self._slot, len(self.hours)).T / np.bincount(self._slot)

    def stakes(self, at: Outcome | None = None, until: int | None = None) -> Stakes:
        """At the listed prices, or at what one more kWh costs with the totals of an outcome."""
        pieces = []
        for number, (_, contracts, scheme, meter_kw) in enumerate(self._pieces(until)):
            supply, is_real = contracts.supply, not scheme.virtual
            buy, sell = (
                _marginal_prices(contracts, at.totals[number]) if at else (contracts.with_vat * supply.buy, supply.sell)
            )
            drawn, fed, *_ = readings(contracts, scheme, *contracts.registers(meter_kw))
            to_givers, forgone = scheme.givers_premium_share * scheme.premium, is_real * sell
            spared = (
                is_real * buy + contracts.with_vat * (is_real * supply.fee - scheme.fee) + scheme.premium - to_givers
            )
            per_received = spared - (forgone if scheme.receiver_exports else scheme.price)
            per_offered = (forgone - scheme.price) * scheme.receiver_exports
            per_kwh = map(scheme.mean, (per_received, per_offered, scheme.price + to_givers - forgone))
            pieces.append([table[: len(self.names)] for table in (drawn, fed, *per_kwh)])
        drawn, fed, per_received, per_offered, per_given = map(np.hstack, zip(*pieces, strict=True))
        return Stakes(drawn, fed, per_received, per_offered, per_given, self._slot[: drawn.shape[1]])

    def most_possible(self, stakes: Stakes) -> tuple[Floats, Floats]:
        """By half: the most kWh that any allocation shares, and the most that any saves, which may be unknown."""
        found = np.zeros((2, 2))
        for window, contracts, scheme, _ in self._pieces():
            own = slice(window.start // self._length, -(-window.stop // self._length))
            drawn, fed, per_received, per_offered, per_given = (table[:, own] for table in stakes[:5])
            half, pool = int(window.start >= self.middle), contracts.select(np.arange(len(self._meter_kw)) < len(drawn))
            if scheme.rule != "pro_rata":  # the only rule under which a meter can supply itself
                drawn, fed = open_to_others(Readings(drawn, fed, drawn, pool.group))
            found[0, half] += np.minimum(drawn.sum(axis=0), fed.sum(axis=0)).sum()
            nothing = np.zeros_like(drawn)
            orders = Orders(per_received + per_offered, -per_given, nothing, nothing, nothing)
            bought, sold, _ = trade(pool, orders, drawn.copy(), fed.copy())
            # Totals, or shares that move to a better export price, make it more than a merit order.
            is_known = not (pool.supply.has_totals.any() or np.ptp(per_offered, axis=0).any())
            found[1, half] += (orders.bid * bought + per_given * sold).sum() if is_known else np.nan
        return found[0], found[1]


def _marginal_prices(contracts: Contracts, totals: PeriodSoFar) -> tuple[Floats, Floats]:
    """What one more kWh bought costs and one more sold earns, if the billing period ends at these totals."""
    supply, bought_kwh = contracts.supply, np.maximum(totals.net_kwh, 0).sum(axis=1, keepdims=True)
    extra = (supply.tier_per_kwh * (bought_kwh > supply.tier_kwh)).sum(axis=1, keepdims=True)
    is_capped, buy = (totals.lost_credit > 0)[:, None], contracts.with_vat * (supply.buy + extra)
    netted = np.where(np.take_along_axis(totals.net_kwh, supply.band, axis=1) > 0, buy, supply.sell)
    is_netted = supply.is_netted[:, None]
    return np.where(is_netted, netted, buy - is_capped * supply.buy), np.where(
        is_netted, netted, ~is_capped * supply.sell
    )
