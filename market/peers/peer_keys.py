"""The scenario's `market.peers` block."""

from typing import Annotated

from pydantic import Field

from ...common.keys import Keys, Name, NonNegative, Number, PositiveCount, one_of


class Preference(Keys):
    """What a buyer minds about a kWh from a seller. Where several apply to a pair, they add up."""

    buyer: Name | None = None
    """A member. Without this and `buyer_tags`, it is everyone."""
    buyer_tags: dict[Name, str] = Field(default_factory=dict)
    """The members that have all of these tags."""
    seller: Name | None = None
    """The same for the seller."""
    seller_tags: dict[Name, str] = Field(default_factory=dict)
    """The members that have all of these tags."""
    per_kwh: Number
    """What such a kWh costs the buyer beyond its price. Below zero, the buyer would pay that much more for it."""


class PeerKeys(Keys):
    """Who may trade with whom under [`peer_to_peer`](peers.md), and on what terms."""

    partners: dict[Name, list[Name]] | None = None
    """By member, its partners. Naming a pair once is enough. Without this and `nearest`, all are partners."""
    nearest: PositiveCount | None = None
    """Each meter also has this many of the nearest as partners, and those that have chosen it."""
    resale: bool = True
    """Whether a meter may pass on what it buys. If not, it sells only what it feeds in, and buys only what it draws."""
    preferences: list[Preference] = Field(default_factory=list)
    """Product differentiation, by pair or by tag."""
    fee_per_kwh: NonNegative = 0.0
    """A fee on every trade. Each side pays half, of this and of the next."""
    distance_fee_per_kwh: NonNegative = 0.0
    """A fee for each unit of electrical distance between the two."""
    distance: Annotated[str, one_of(("power_transfer", "thevenin"))] = "power_transfer"
    """`power_transfer` counts the lines between two meters, and `thevenin` their impedance in ohms."""
