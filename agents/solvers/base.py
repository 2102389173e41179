"""What the members' side asks of a local solver. Unlike the market, it may look behind the meters."""

from typing import Protocol

from ...boundary.figures import Signal
from ...boundary.penalty import AdaptivePenalty
from ...common.arrays import Flags, Floats
from ..batch.tables import DeviceBatch, PrimalIterate


class LocalSolver(Protocol):
    def prox(self, signal: Signal, profile_kw: Floats) -> None:
        """Fill in the profiles that minimise, or approach, own cost + price * power + rho/2 * (power - target)^2."""

    def dual_value(self, price: Floats, active: Flags) -> Floats:
        """For each active meter, a lower bound on own cost + price * power, which is tight at the optimum."""

    def iterate(self) -> PrimalIterate:
        """The schedule behind the last answer."""

    def own_answers(self) -> Flags:
        """The meters behind which a member has given an answer that was not this solver's, or that it cannot prove."""

    def inner_penalties(self) -> list[AdaptivePenalty]:
        """Those of the ADMM behind the meters."""

    def restrict(self, batch: DeviceBatch) -> None:
        """Go on with the same parts, some of whose binary variables are now fixed."""
