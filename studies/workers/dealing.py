"""Which members go to which process. Neighbours on the feeder stay together, so that each has few buses."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...agents.devices import Battery
from ...agents.member_keys import MemberKeys
from ...common.arrays import Ints, indices
from ...common.team import Team
from ...grid.grid_keys import COUPLING_POINT, Grid
from ...grid.shared_network import Ends, FeederEnds
from ...scenarios.combinations import PRICE_RULES
from ...scenarios.schema import Scenario, ScenarioKeys, Share
from ...scenarios.undrawn import drawn, order_of, order_of_drawn
from ...series.axis import TimeAxis
from ...simulation.case import inseparable


def kept_together_by(scenario: Scenario, has_classes: bool) -> str | None:
    """What needs all members in one process, if anything does."""
    keys, population = scenario.keys, scenario.keys.population
    members, drawn_as = keys.members, population.behaviour_shares if population else {}
    has_tariffs = any(own.tariff for own in members) or (population and population.contracts)
    has_classes = has_classes or has_own_agents(keys)
    causes = {
        f"the mechanism {keys.market.mechanism}": keys.market.mechanism not in ("admm", "rule_based"),
        "a commitment": keys.commitment,
        "an external member": keys.has_external_members,
        "billing by the meters' own contracts": keys.has_contracts or has_tariffs,
        "membership": keys.market.membership,
        "a member outside the pool": drawn_as.get("outside") or any(own.behaviour == "outside" for own in members),
        "a battery that balances the community": any(map(_balances_all, members)),
        "a rule that solves coalitions of your own agents": has_classes
        and (keys.settlement.rule not in PRICE_RULES or keys.settlement.players),
        "a single household": not (inseparable(keys).any() or scenario.undrawn),
    }
    return next((cause for cause, holds in causes.items() if holds), None)


def has_own_agents(keys: ScenarioKeys) -> bool:
    return any(own.agent for own in keys.members) or bool(keys.population and keys.population.agent_shares)


def _balances_all(member: MemberKeys) -> bool:
    return any(isinstance(device, Battery) and device.rule == "community" for device in member.devices)


class Portion(NamedTuple):
    """What a worker is sent."""

    keys: ScenarioKeys
    order: Ints
    """With the members that it need not draw, and their places."""
    axis: TimeAxis
    homes: Ints
    bus_of_home: list[str]
    buses: list[str]

    def scenario(self, team: Team) -> Scenario:
        more = drawn(self.keys, self.axis, self.homes, self.bus_of_home) if len(self.homes) else []
        keys = self.keys.with_part(self.keys.members + more, self.keys.headcount)
        share = Share(Ends(team), np.concatenate([self.order, order_of_drawn(more)]), None)
        return Scenario(keys, self.axis, FeederEnds(self.buses), [], share=share)


class Deal:
    """The leader keeps the households of the named members, or else the first. The workers get the rest."""

    def __init__(self, scenario: Scenario, workers: int, named: Collection[str]) -> None:
        self._scenario, self._order = scenario, order_of(scenario)
        members, undrawn = scenario.keys.members, scenario.undrawn
        self._homes = undrawn.homes if undrawn else indices([])
        number = {bus: row for row, bus in enumerate(scenario.feeder.buses)}
        bus_of_home = indices(map(number.__getitem__, undrawn.buses)) if undrawn and undrawn.buses else 0 * self._homes
        # From here on, a row is a member of the scenario, or after those a home that is yet to be drawn.
        self._bus = np.concatenate([indices(number[own.bus or COUPLING_POINT] for own in members), bus_of_home])
        group = np.concatenate([inseparable(scenario.keys), len(members) + np.arange(len(self._homes))])
        kept = group[[row for row, member in enumerate(members) if member.name in named] or [0]]
        groups, sizes = np.unique(group[~np.isin(group, kept)], return_counts=True)
        along = np.argsort(self._bus[groups], kind="stable")
        before = np.cumsum(sizes[along]) - sizes[along]
        rank = np.zeros(len(group), dtype=np.int64)
        rank[groups[along]] = 1 + np.unique(before * workers // max(sizes.sum(), 1), return_inverse=True)[1]
        self._rank, self.workers = rank[group], int(rank.max())
        """There are fewer than were offered if the households are few."""

    def of_leader(self, team: Team) -> Scenario:
        ends, (keys, order) = Ends(team, [self._buses(rank) for rank in range(1, self.workers + 1)]), self._listed(0)
        return replace(self._scenario, keys=keys, undrawn=None, share=Share(ends, order, self._scenario))

    def of_worker(self, rank: int) -> Portion:
        scenario, (keys, order) = self._scenario, self._listed(rank)
        listed, names = len(scenario.keys.members), scenario.feeder.buses
        homes = np.flatnonzero(self._rank[listed:] == rank)
        bus_of_home = (
            [names[bus] for bus in self._bus[listed + homes]] if scenario.undrawn and scenario.undrawn.buses else []
        )
        keys, buses = keys.model_copy(update={"grid": Grid()}), [names[bus] for bus in self._buses(rank)]
        return Portion(keys, order, scenario.axis, self._homes[homes], bus_of_home, buses)

    def _listed(self, rank: int) -> tuple[ScenarioKeys, Ints]:
        keys = self._scenario.keys
        rows = np.flatnonzero(self._rank[: len(keys.members)] == rank)
        return keys.with_part([keys.members[row] for row in rows], keys.headcount), self._order[rows]

    def _buses(self, rank: int) -> Ints:
        return np.union1d([0], self._bus[self._rank == rank])
