"""How the drawn homes behave and bid, and which contracts they have."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...agents.member_keys import own_classes
from ...common.arrays import Floats
from ...common.own_code import parameters_of
from .hot_water import MIN_C
from .population_keys import Population
from .streams import Streams

# A price-sensitive home would rather have its water as hot as the others do, but puts up with this much less.
TOLERATED_K = 7.0
TANK_DISCOMFORT_PER_K_H = 0.002


def assign_behaviours(members: list[dict[str, Any]], population: Population, homes: Streams) -> None:
    """A car behaves as its home does, except that it has no meter to leave or to bid with, and no comfort."""
    behaviours = _dealt(population.behaviour_shares, homes.rank("behaviour"))
    bidders = _dealt(population.bidder_shares, homes.rank("bidder"))
    agents = _dealt(population.agent_shares, homes.rank("agent"))
    drawn = {f"home-{number}": own for number, *own in zip(homes.numbers, behaviours, bidders, agents, strict=True)}
    for member in members:
        behaviour, bidder, agent = drawn.get(member.get("home", member["name"]), (None, None, None))
        if "home" not in member:
            known = {name for kind in own_classes([agent], [bidder]) for name in parameters_of(kind)}
            parameters = {name: value for name, value in (population.parameters or {}).items() if name in known}
            member |= {
                key: own for key, own in (("bidder", bidder), ("agent", agent), ("parameters", parameters)) if own
            }
        if not behaviour or ("home" in member and behaviour in ("outside", "price_sensitive")):
            continue
        member["behaviour"] = behaviour
        if behaviour == "strategic":
            member |= {"withheld_share": population.withheld_share, "cost_factor": population.cost_factor}
        elif behaviour == "price_sensitive":
            member["comfort_factor"] = population.comfort_factor
            for tank in (device for device in member["devices"] if device["type"] == "water_heater"):
                tank |= {"min_c": MIN_C - TOLERATED_K, "preferred_c": MIN_C, "thermostat_c": tank["initial_c"]}
                tank["discomfort_per_k_h"] = TANK_DISCOMFORT_PER_K_H


def deal_contracts(members: list[dict[str, Any]], population: Population, homes: Streams) -> None:
    """`members` are the homes."""
    shares = {name: contract.share for name, contract in population.contracts.items()}
    for member, name in zip(members, _dealt(shares, homes.rank("contract")) if shares else (), strict=False):
        member["tags"]["contract"] = name or "common"


def _dealt(shares: Mapping[str, float], rank: Floats) -> list[str | None]:
    """None for those whom the shares leave over. The order in which they are written makes no difference."""
    names = sorted(shares)
    places = np.searchsorted(np.cumsum([shares[name] for name in names]), rank, side="right")
    return [names[place] if place < len(names) else None for place in places]
