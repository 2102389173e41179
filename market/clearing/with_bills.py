"""Members whose meters each have a bill of their own, as one `Participants` that the pool clears like any other.

The pool is left with the grid's limits. Each meter gets a second price, from the desk that keeps its bill, and the two
pulls on it add up. So members, desks and pool are still one two-block ADMM: equation (18) of docs/formulation.md.
"""

from dataclasses import dataclass, replace
from typing import Any, Generic, Protocol, TypeVar, cast

import numpy as np

from ...boundary.admm_state import AdmmState
from ...boundary.figures import Costs, Headroom, Rounded, Schedule, Signal, Surroundings, Terms
from ...boundary.meters import Meters
from ...boundary.participants import Delivery, Iterate, Participants, Subproblems
from ...boundary.penalty import RELAXATION, AdaptivePenalty, starting_inv_rho
from ...common.arrays import Flags, Floats
from ...grid.network import Network
from ...grid.tariff import Prices
from ..options import SolverOptions
from ..plan import Plan
from .clearing import clear_by_admm
from .pool import METER_OVER_PORT

Own = TypeVar("Own")


class Desks(Protocol):
    """The bills of the meters during one clearing. Money is by meter and per hour, added up over the steps."""

    lowest_price: Floats
    """The least that a kWh earns."""

    def open(self, inv_rho: Floats) -> tuple[Floats, list[AdaptivePenalty]]:
        """Given the meters' first 1/rho: their first prices, and the penalties of what the desks keep themselves."""

    def quote(self, demand_kw: Floats, give: Floats, active: Flags) -> Floats:
        """One round: the marginal bill at which each meter's `demand_kw - give * price` is met."""

    def dual(self) -> tuple[Floats, Floats]:
        """Prices near the last, and the least that the bills less those prices times the powers can come to."""

    def estimate(self, meter_kw: Floats) -> Costs:
        """Quickly, for an iterate."""

    def exact(self, meter_kw: Floats) -> Costs: ...

    def terms(self, terms: Terms) -> Terms:
        """What members reckon with as they round."""

    def surroundings(self, around: Surroundings, meters: Meters) -> Surroundings:
        """And as they retry their binary variables."""


def clear_with_bills(members: Participants, desks: Desks, network: Network, options: SolverOptions) -> Plan:
    """`network` is one community, whose tariff holds only what the desks leave out."""
    return clear_by_admm(cast(Participants, _Billed(members, desks, members.step_h)), network, options)


def without_energy_prices(network: Network, *, peak: bool) -> Network:
    """With `peak`, the surcharge on the whole community's import stays."""
    tariff, nothing = network.prices, np.zeros_like(network.prices.buy)
    prices = Prices(nothing, nothing, peak * (tariff.buy_peak - tariff.buy), tariff.threshold_kw)
    return replace(network, prices=prices, least_level=float(network.price_level.max()))


@dataclass
class _Beside(Generic[Own]):
    """All that the bills do not touch is left to the members' own answer."""

    own: Own
    desks: Desks
    step_h: float

    def __getattr__(self, name: str) -> Any:
        return getattr(self.own, name)

    def _with(self, costs: Costs, per_h: Costs) -> Costs:
        return Costs(*(own + self.step_h * more for own, more in zip(costs, per_h, strict=True)))


class _Billed(_Beside[Participants]):
    def subproblems(self, price_level: Floats, meters: Meters, exact: bool) -> "_Subproblems":
        low_kw, high_kw = self.own.power_range()
        own = _Subproblems(self.own.subproblems(price_level, meters, exact), self.desks, self.step_h)
        own.open(meters, METER_OVER_PORT * starting_inv_rho(high_kw - low_kw, price_level))
        return own

    def deliver(self, *arguments: Any) -> "_Delivery":
        return _Delivery(self.own.deliver(*arguments), self.desks, self.step_h)


class _Subproblems(_Beside[Subproblems]):
    def open(self, meters: Meters, inv_rho: Floats) -> None:
        price, self._penalties = self.desks.open(inv_rho)
        self._meters, self._link = meters, AdaptivePenalty(inv_rho, np.zeros_like(inv_rho), price.copy())

    def prox(self, signal: Signal, profile_kw: Floats) -> None:
        power_kw, price, inv_rho = self._link.power_kw, self._link.price, self._link.values
        quoted = self.desks.quote(power_kw + inv_rho * price, inv_rho, signal.active)
        target_kw = power_kw + RELAXATION * inv_rho * (price - quoted)
        both = 1 / (1 / signal.inv_rho + 1 / inv_rho)
        merged_kw = both * (signal.target_kw / signal.inv_rho + target_kw / inv_rho)
        self.own.prox(Signal(signal.price + price, merged_kw, both, signal.active), profile_kw)
        power_kw[:] = profile_kw
        price += (profile_kw - target_kw) / inv_rho
        self._link.after_round(signal.active)

    def dual_value(self, price: Floats, active: Flags) -> Floats:
        own_price, per_h = self.desks.dual()
        return self.own.dual_value(price + own_price, active) + self.step_h * per_h

    def integer_dual_value(self, terms: Terms, meters: Flags) -> Floats:
        own_price, per_h = self.desks.dual()
        return self.own.integer_dual_value(terms._replace(price=terms.price + own_price), meters) + self.step_h * per_h

    def iterate(self) -> "_Iterate":
        return _Iterate(self.own.iterate(), self.desks, self.step_h)

    def retry_binaries(self, meters: Flags, schedule: Schedule, planned: "_Delivery", around: Surroundings) -> Floats:
        return self.own.retry_binaries(meters, schedule, planned.own, self.desks.surroundings(around, self._meters))

    def states(self) -> list[AdmmState]:
        return [AdmmState([self._link, *self._penalties]), *self.own.states()]


class _Iterate(_Beside[Iterate]):
    def costs(self) -> Costs:
        return self._with(self.own.costs(), self.desks.estimate(self.own.meter_kw))

    def round(self, lowest_price: Floats, guide: tuple[Headroom, Terms] | None) -> list[Rounded]:
        return self.own.round(lowest_price + self.desks.lowest_price, guide and (guide[0], self.desks.terms(guide[1])))


class _Delivery(_Beside[Delivery]):
    def costs(self) -> Costs:
        return self._with(self.own.costs(), self.desks.exact(self.own.meter_kw))
