"""What the pool may ask of the members behind a set of meters."""

from typing import NamedTuple, Protocol

from ...common.arrays import Flags, Floats
from ..fleet import Fleet, Proposal
from .softness import Softness

# Over-relaxation: each ADMM step goes this many times as far. Any value below 2 converges.
RELAXATION = 1.5


class Signal(NamedTuple):
    """What the pool sends: one row a meter, one column a step."""

    price: Floats
    target_kw: Floats
    softness: Floats
    """How many kW a meter may stray from its target for a price difference of 1: the inverse of ADMM's penalty."""
    active: Flags
    """The meters that are asked at all."""


class LocalSolver(Protocol):
    def __init__(self, fleet: Fleet, price_level: Floats) -> None:
        """`price_level` is the size of the prices at each meter."""

    def answer(self, signal: Signal, profile_kw: Floats) -> None:
        """Fill in the profiles that minimise own cost + price * power + (power - target)^2 / (2 * softness)."""

    def least_cost(self, price: Floats, active: Flags) -> Floats:
        """For each active meter, a lower bound on own cost + price * power, which is tight at the optimum."""

    def proposal(self) -> Proposal:
        """The schedule behind the last answer."""

    def inner_states(self) -> list[Softness]:
        """What the members carry from round to round behind the meters."""

    def narrow(self, fleet: Fleet) -> None:
        """Go on with the same parts under narrower limits."""
