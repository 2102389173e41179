"""Leaving and joining the pool on billing dates. All behind one meter go together, and its member decides."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..agents.member import Member
from ..common.arrays import Floats, sum_rows, take_rows
from ..market.market_keys import MembershipKeys
from ..scenarios.schema import Scenario
from .books.alone import Alone
from .conduct import Conduct
from .period import Billed


class Membership:
    """Who is in the pool, and what that has been worth to each meter since the last billing date."""

    def __init__(self, keys: MembershipKeys, scenario: Scenario, members: Sequence[Member], conduct: Conduct) -> None:
        self._keys, self._members, self._conduct, self._host = keys, members, conduct, conduct.host
        axis, every, self._cap = scenario.axis, keys.billing_period // scenario.axis.step, scenario.price_cap_per_kwh
        self._days, self._gap = every * axis.step_h / 24, scenario.keys.market.gap
        self._free = self._host == np.arange(len(members))
        self._free[self._host[[member.heat_network is not None for member in scenario.keys.members]]] = False
        self._sums: Floats = np.zeros((4, len(members)))

    def book(self, run: Billed, alone: Alone) -> None:
        period, together = run
        network, hours, steps = period.billed, period.batch.hours, period.window.steps
        meter = period.batch.meter_of_member
        meter_kw = period.measured.meter_kw[meter]
        at_tariff = hours * take_rows(network.prices, network.root_of_meter[meter]).cost_per_h(meter_kw)
        pool_price = period.plan.bus_price[network.tree.meters.of[meter], :steps].clip(-self._cap, self._cap)
        paid = hours * together.price_per_kwh * together.power_kw - together.rent + together.imbalance
        over_alone = alone.bill - alone.imbalance - together.bill  # outside, it would make no commitment
        paid, over_alone = (sum_rows(figure, self._host, len(meter)) for figure in (paid, over_alone))
        figures = over_alone, at_tariff - paid, at_tariff - hours * pool_price * meter_kw, np.abs(at_tariff)
        self._sums += np.sum(figures, axis=2)

    def decide(self, step: int) -> Iterator[tuple[Member, float]]:
        """Let everyone choose. Yields those who have moved, with the saving that moved them."""
        over_alone, over_tariff, as_price_taker, turnover = self._sums
        self._sums = np.zeros_like(self._sums)
        least = self._keys.least_saving_per_day
        for index in np.flatnonzero(self._free).tolist():
            member = self._members[index]
            # Outside, it could plan by itself or keep its profile, and would take the cheaper of the two.
            saving = float(min(over_alone[index], over_tariff[index]) if member.in_pool else as_price_taker[index])
            # Savings are only as exact as the clearings, and nobody moves over less than that.
            doubt = (-1 if member.in_pool else 1) * self._gap * turnover[index] / self._days
            if (
                self._conduct.call(member, step, member.wants_pool, saving / self._days, least + doubt)
                != member.in_pool
            ):
                member.in_pool = not member.in_pool
                yield member, saving
