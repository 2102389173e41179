"""The members' iterates and deliveries, with what their contracts add to the costs."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from ...boundary.figures import Costs, Headroom, Offers, Request, Rounded, Schedule, Terms
from ...boundary.participants import Delivery, Iterate
from ...boundary.price_ties import Shifts
from ...common.arrays import Flags, Floats
from ..trades import Orders
from .model import ContractModel, true_cost
from .terms import Contracts


class ContractSchedule(NamedTuple):
    of_members: Schedule
    orders: Orders | None


def members_part(schedule: Schedule) -> Schedule:
    return cast(ContractSchedule, schedule).of_members


def _plus(costs: Costs, money: Floats, turnover: Floats) -> Costs:
    return Costs(costs.money + money, costs.turnover + turnover, costs.penalty)


class ContractIterate:
    """See `boundary.participants.Iterate`. `x` and `y` solve the model, at a cost by meter of `money`."""

    def __init__(self, members: Iterate, model: ContractModel, x: Floats, y: Floats, money: Floats) -> None:
        self.members, self._model, self.x, self.y, self._money = members, model, x, y, money
        self.meter_kw, self.inner_price = members.meter_kw, members.inner_price
        self.has_open_starts = members.has_open_starts

    @cached_property
    def _orders(self) -> Orders | None:
        return self._model.orders(self.x, self.y)

    @cached_property
    def _true_cost(self) -> tuple[Floats, Floats]:
        return true_cost(self._model.contracts, self.meter_kw, self._orders)

    @property
    def mismatch(self) -> Floats:
        """By meter, the true cost less the model's. Only its sum over a group means anything."""
        return self._true_cost[0] - self._money

    def costs(self) -> Costs:
        return _plus(self.members.costs(), self._money, self._true_cost[1])

    def has_unserved(self) -> Flags:
        return self.members.has_unserved()

    def fractional_kwh(self) -> Floats:
        return self.members.fractional_kwh() + self.mismatch / self._model.contracts.price_level

    def yielding_kw(self) -> Floats:
        return self.members.yielding_kw()

    def narrow_prices(self, shifts: Shifts, tolerance: float) -> Shifts:
        """A contract ties many prices together, so they stay as they are."""
        return Shifts(np.zeros_like(shifts.low), np.zeros_like(shifts.high))

    def round(self, lowest_price: Floats, guide: tuple[Headroom, Terms] | None) -> list[Rounded]:
        supply = self._model.contracts.supply
        guide = guide and (guide[0], self._model.at_the_margin(self.x, self.y, guide[1]))
        found = self.members.round(lowest_price + np.minimum(supply.sell, supply.buy), guide)
        copies = (self._orders and Orders(*(table.copy() for table in self._orders)) for _ in found)
        return [
            Rounded(ContractSchedule(own.schedule, orders), own.strayed_kw)
            for own, orders in zip(found, copies, strict=True)
        ]


@dataclass(frozen=True)
class ContractDelivery:
    """See `boundary.participants.Delivery`."""

    members: Delivery
    contracts: Contracts
    orders: Orders | None

    @property
    def meter_kw(self) -> Floats:
        return self.members.meter_kw

    def follow(self, start: int, stop: int) -> None:
        self.members.follow(start, stop)

    def offers(self, step: int, request: Request) -> Offers:
        return self.members.offers(step, request)

    def accept(self, step: int, taken_kw: Floats) -> None:
        self.members.accept(step, taken_kw)

    def finish(self) -> None:
        self.members.finish()

    def costs(self) -> Costs:
        return _plus(self.members.costs(), *true_cost(self.contracts, self.meter_kw, self.orders))

    def has_unserved(self) -> Flags:
        return self.members.has_unserved()

    def schedule(self) -> ContractSchedule:
        return ContractSchedule(self.members.schedule(), self.orders)
