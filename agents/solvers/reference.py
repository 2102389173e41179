"""The reference local solver: each member solves its own cvxpy problem with Clarabel."""

import cvxpy as cp
import numpy as np

from ...common.arrays import Flags, Floats
from ..convex import FleetModel, add_meters, at_flat_price
from ..fleet import Fleet, Proposal
from ..modelling import Expression, Model, row_picker, solve, table_of
from ..subsets import of_members, put_rows
from .base import RELAXATION, Signal
from .softness import Softness, starting_softness


class _Pull:
    """The terms price * power + (power - target)^2 / (2 * softness), with parameters that cvxpy can swap quickly."""

    def __init__(self, model: Model, power_kw: Expression, hours: float) -> None:
        self.power_kw = power_kw
        self._price, self._weight, self._weighted_target = (cp.Parameter(power_kw.size) for _ in range(3))
        straying = cp.sum_squares(cp.multiply(self._weight, power_kw) - self._weighted_target)
        model.cost = model.cost + hours * (self._price @ power_kw + straying / 2)

    def set(self, price: Floats, target_kw: Floats | float = 0.0, softness: Floats | float = np.inf) -> None:
        weight = np.ones_like(price) / np.sqrt(softness)
        self._price.value, self._weight.value = price.ravel(), weight.ravel()
        self._weighted_target.value = (weight * target_kw).ravel()


class _MemberProblem:
    """One member's problem. The host bears the power meter's fee and limits, and plans with a copy of each guest."""

    def __init__(self, fleet: Fleet, member: int, guests: list["_MemberProblem"] | None) -> None:
        """A guest has None for `guests`."""
        self._fleet, self.rows = own, rows = of_members(fleet, np.arange(len(fleet.meter_of_member)) == member)
        self.power = power = own.meter_of_member[member]
        """The row of its power meter among its own meters."""
        self.range_kw = own.range_kw[0][power], own.range_kw[1][power]
        model, (count, steps), meters = Model(), own.shape, own.meters
        self._parts = FleetModel(model, own)
        self.copies = [_Pull(model, model.variable(*guest.range_kw), own.hours) for guest in guests or ()]
        self.pull = _Pull(model, cp.Variable(count * steps), own.hours)
        onto_power = row_picker(np.array([power]), count, steps).T
        behind_kw = self._parts.meter_kw + sum(onto_power @ copy.power_kw for copy in self.copies)
        self._balance = behind_kw == self.pull.power_kw
        model.constraints.append(self._balance)
        if guests is None:
            meters.fee_per_kwh[power] = meters.peak_per_kwh[power] = 0.0
            meters.low_kw[power], meters.high_kw[power] = -np.inf, np.inf
        add_meters(model, meters, own.hours, self.pull.power_kw, fleet.reach_kw[0][rows.meter])
        self._problem = model.problem()

    def solve(self) -> float:
        if not solve(self._problem, "CLARABEL"):
            if len(self._fleet.customs.flow):
                at_flat_price(self._fleet, 0.0)  # names the device, if the fault lies in its own model
            raise RuntimeError(f"Clarabel could not solve a member's problem: {self._problem.status}")
        return float(self._problem.value)

    def answer(self, price: Floats, target_kw: Floats, softness: Floats, proposal: Proposal) -> Floats:
        self.pull.set(price, target_kw, softness)
        self.solve()
        inner_price = np.reshape(self._balance.dual_value, price.shape) / self._fleet.hours
        put_rows(proposal, self._parts.proposal(inner_price), self.rows)
        return table_of(self.pull.power_kw, price.shape[1])


class _Premises:
    """The members behind one power meter. Guests, such as a car, agree with their host by a further ADMM step."""

    def __init__(self, fleet: Fleet, meter: int, price_level: float) -> None:
        self.meter = meter
        self.build(fleet)
        self._copy_kw = np.zeros((len(self._guests), fleet.shape[1]))
        self._guest_price, self._markup = np.zeros_like(self._copy_kw), np.zeros_like(self._copy_kw)
        span_kw = np.reshape([guest.range_kw[1] - guest.range_kw[0] for guest in self._guests], self._copy_kw.shape)
        self.softness = Softness(
            starting_softness(span_kw, np.full(len(span_kw), price_level)), self._copy_kw, self._guest_price
        )
        self._started = False

    def build(self, fleet: Fleet) -> None:
        host, *guests = np.flatnonzero(fleet.meter_of_member == self.meter).tolist()
        self._guests = [_MemberProblem(fleet, guest, None) for guest in guests]
        self._host = _MemberProblem(fleet, host, self._guests)

    def answer(self, signal: Signal, profile_kw: Floats, proposal: Proposal) -> None:
        price, target_kw, softness = (table[self.meter] for table in signal[:3])
        if not self._started:
            self._guest_price[:], self._started = price, True
        wished_kw, guest_softness = np.empty_like(self._copy_kw), self.softness.values
        for row, (guest, copy) in enumerate(zip(self._guests, self._host.copies, strict=True)):
            own = np.array([table[guest.rows.meter] for table in signal[:3]])
            own[:, guest.power] = self._guest_price[row], self._copy_kw[row], guest_softness[row]
            profile_kw[guest.rows.meter] = guest.answer(own[0], own[1], own[2], proposal)
            wished_kw[row] = self._copy_kw[row] + RELAXATION * (profile_kw[self.meter] - self._copy_kw[row])
            copy.set(-self._guest_price[row], wished_kw[row], guest_softness[row])
        rows = self._host.rows.meter
        profile_kw[rows] = self._host.answer(
            signal.price[rows], signal.target_kw[rows], signal.softness[rows], proposal
        )
        for row, copy in enumerate(self._host.copies):
            self._copy_kw[row] = copy.power_kw.value
        self._guest_price += (wished_kw - self._copy_kw) / guest_softness
        self.softness.after_round(np.ones(len(self._guests), dtype=np.bool_))
        self._markup = self._guest_price - (price + (profile_kw[self.meter] - target_kw) / softness)

    def least_cost(self, price: Floats) -> float:
        for guest, copy, markup in zip(self._guests, self._host.copies, self._markup, strict=True):
            own = price[guest.rows.meter]
            own[guest.power] += markup
            guest.pull.set(own)
            copy.set(-own[guest.power])
        self._host.pull.set(price[self._host.rows.meter])
        return sum(member.solve() for member in (self._host, *self._guests))


class ReferenceSolver:
    def __init__(self, fleet: Fleet, price_level: Floats) -> None:
        meters = np.unique(fleet.meter_of_member[fleet.meter_of_member >= 0]).tolist()
        self._premises = [_Premises(fleet, meter, price_level[meter]) for meter in meters]
        self._proposal = fleet.empty_proposal()

    def answer(self, signal: Signal, profile_kw: Floats) -> None:
        for premises in self._premises:
            if signal.active[premises.meter]:
                premises.answer(signal, profile_kw, self._proposal)

    def least_cost(self, price: Floats, active: Flags) -> Floats:
        cost = np.zeros(len(price))
        for premises in self._premises:
            if active[premises.meter]:
                cost[premises.meter] = premises.least_cost(price)
        return cost

    def proposal(self) -> Proposal:
        return self._proposal

    def inner_states(self) -> list[Softness]:
        return [premises.softness for premises in self._premises]

    def narrow(self, fleet: Fleet) -> None:
        for premises in self._premises:
            premises.build(fleet)
