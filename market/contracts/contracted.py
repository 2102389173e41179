"""The members together with their contracts, as one `Participants`. The pool clears them as it does any other."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self, cast

import numpy as np

from ...boundary.figures import Schedule
from ...boundary.meters import Meters
from ...boundary.participants import Delivery, Participants, Trader
from ...common.arrays import Flags, Floats, Ints, take_rows
from ..trades import Orders
from .answers import ContractDelivery, ContractSchedule, members_part
from .formulation import MOST_ROUNDS
from .merit_order import listed_orders
from .model import ContractModel
from .subproblems import ContractSubproblems
from .terms import Contracts


@dataclass(frozen=True)
class Contracted:
    """See `boundary.participants.Participants`."""

    members: Participants
    contracts: Contracts
    range_kw: tuple[Floats, Floats]
    """The powers between which an optimum lies."""

    @property
    def meters(self) -> Meters:
        return self.members.meters

    @property
    def step_h(self) -> float:
        return self.members.step_h

    @property
    def thread_safe(self) -> bool:
        return self.members.thread_safe

    def model(self) -> ContractModel:
        return ContractModel(self.contracts, self.power_range(), self.range_kw)

    def power_range(self) -> tuple[Floats, Floats]:
        return self.members.power_range()

    def served_range(self, may_curtail: Flags) -> tuple[Floats, Floats]:
        return self.members.served_range(may_curtail)

    def workload(self) -> Floats:
        """A contract weighs as much as a few devices, and more with each round of keys."""
        rounds = min(self.contracts.scheme.rounds, MOST_ROUNDS) if self.contracts.scheme else 0
        return self.members.workload() + self.contracts.own_suppliers * (2.0 + rounds)

    def backup_price(self) -> Floats:
        return self.members.backup_price()

    def select(self, meters: Flags) -> Self:
        range_kw = self.range_kw[0][meters], self.range_kw[1][meters]
        return replace(
            self, members=self.members.select(meters), contracts=self.contracts.select(meters), range_kw=range_kw
        )

    def truthful(self) -> Self:
        return replace(self, members=self.members.truthful())

    def subproblems(self, price_level: Floats, meters: Meters, exact: bool) -> ContractSubproblems:
        return ContractSubproblems(self.members.subproblems(price_level, meters, exact), self.model(), meters)

    def by_rule(self, price_level: float) -> ContractSchedule:
        return ContractSchedule(self.members.by_rule(price_level), None)

    def merge(self, pieces: Sequence[tuple[Flags, Schedule]]) -> ContractSchedule:
        orders = None
        for meters, piece in pieces:
            if (own := cast(ContractSchedule, piece).orders) is not None:
                orders = orders or listed_orders(self.contracts)
                _put(orders, own, meters)
        return ContractSchedule(self.members.merge([(meters, members_part(piece)) for meters, piece in pieces]), orders)

    def adopt(self, schedule: Schedule, other: Schedule, meters: Flags) -> None:
        (own, orders), (new, new_orders) = cast(ContractSchedule, schedule), cast(ContractSchedule, other)
        self.members.adopt(own, new, meters)
        if orders is not None and new_orders is not None:
            _put(orders, take_rows(new_orders, np.flatnonzero(meters)), meters)

    def reprice(self, schedule: Schedule, inner_price: Floats, meters: Flags) -> None:
        self.members.reprice(members_part(schedule), inner_price, meters)

    def deliver(self, schedule: Schedule, root_of_meter: Ints) -> ContractDelivery:
        own, orders = cast(ContractSchedule, schedule)
        return ContractDelivery(self.members.deliver(own, root_of_meter), self.contracts, orders)

    def expected_prices(self, sell: Floats, buy: Floats) -> tuple[Floats, Floats]:
        return self.members.expected_prices(sell, buy)

    def trader(self, planned: Delivery, sell: Floats, buy: Floats) -> Trader:
        raise TypeError("bidders do not know their contracts, so loading a scenario refuses an auction with them")


def _put(orders: Orders, own: Orders, meters: Flags) -> None:
    for table, new in zip(orders, own, strict=True):
        table[meters] = new
