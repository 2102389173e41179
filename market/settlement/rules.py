"""The rules that split the total cost into bills. To add one, write a file with a `split` function and list it here."""

from typing import NamedTuple

MOST_EXACT_PLAYERS = 16


class RuleEntry(NamedTuple):
    source: str | type
    """A module of this folder, which is imported when first used, or a user's subclass of `SettlementRule`."""
    most_exact: int | None = None
    """For a rule whose exact form needs every coalition: the most players that it takes."""
    spares_outsiders: bool = False
    """Whether it leaves outsiders their own bills by itself. Any other is shown only those inside the pool."""


RULES = {
    "pool_price": RuleEntry(".pool_price", spares_outsiders=True),
    "mid_market": RuleEntry(".mid_market", spares_outsiders=True),
    "supply_demand": RuleEntry(".supply_demand", spares_outsiders=True),
    "bill_sharing": RuleEntry(".bill_sharing", spares_outsiders=True),
    "equal": RuleEntry(".equal"),
    "proportional": RuleEntry(".proportional"),
    "nash": RuleEntry(".nash"),
    "minimax": RuleEntry(".minimax"),
    "shapley": RuleEntry(".shapley", most_exact=MOST_EXACT_PLAYERS),
    "nucleolus": RuleEntry(".nucleolus", most_exact=MOST_EXACT_PLAYERS),
}
