"""Runs in which a group misstates, each set against the same truthful run."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...agents.member_keys import MemberKeys
from ...common.arrays import Floats
from ...common.errors import InputError
from ...market.settlement.players import passed_to_owners
from ...scenarios.behaviours import behaviour_problems
from ...scenarios.combinations import PRICE_RULES
from ...scenarios.schema import Scenario
from ...simulation.model import CommunityModel
from ...simulation.valuation import StoreValues
from .groups import Group


class Lie(NamedTuple):
    group: Group
    withheld_share: float
    cost_factor: float


class Trial(NamedTuple):
    lie: Lie
    gain: float
    others_loss: float
    noise: float
    """The gain that inexact prices could explain."""
    moved: float
    """The most by which any member's cost changed."""


def with_keys(scenario: Scenario, **changes: Any) -> Scenario:
    """The members, the series and the feeder stay as they were drawn, even under another seed."""
    return replace(scenario, keys=scenario.keys.model_copy(update=changes))


def stating(scenario: Scenario, liars: Collection[str] = (), share: float = 0.0, factor: float = 1.0) -> Scenario:
    """These misstate, and no others."""

    def stated(member: MemberKeys) -> MemberKeys:
        if member.name in liars:
            return member.model_copy(update={"behaviour": "strategic", "withheld_share": share, "cost_factor": factor})
        if member.behaviour == "strategic":
            return member.model_copy(update={"behaviour": "optimising", "withheld_share": None, "cost_factor": None})
        return member

    return with_keys(scenario, members=list(map(stated, scenario.keys.members)))


def require_room_to_lie(scenario: Scenario, groups: list[Group]) -> None:
    keys = stating(scenario, {name for group in groups for name in group.liars}).keys
    if problems := [f"{'.'.join(map(str, place))}: {text}" for place, text in behaviour_problems(keys, scenario.axis)]:
        raise InputError(*problems)


class Reference:
    """The truthful run. The first one of a search prices stored energy for all others, and finds the saving."""

    def __init__(self, scenario: Scenario, values: StoreValues | None = None) -> None:
        keys = scenario.keys
        needs_alone = "alone" in keys.baselines and (keys.market.membership or keys.settlement.rule not in PRICE_RULES)
        self.scenario = with_keys(stating(scenario), baselines=["alone"] if needs_alone else [])
        model = CommunityModel(
            self.scenario if values else with_keys(self.scenario, baselines=["alone"]), store_values=values
        )
        self.summary = model.results().summary
        outcome, self.values = model.valuation()
        self.cost = self._cost(model)
        self.noise = keys.market.gap * outcome.turnover
        """Before the errors of the bills are known."""

    def trial(self, lie: Lie) -> Trial:
        scenario = stating(self.scenario, lie.group.liars, lie.withheld_share, lie.cost_factor)
        model = CommunityModel(scenario, store_values=self.values)
        gain, members = self.cost - self._cost(model), scenario.keys.members
        inside = np.array([member.name in lie.group.members for member in members])
        meters = sum(member.name in lie.group.members and member.home is None for member in members)
        error = meters * sum(summary["bill_error"] or 0.0 for summary in (self.summary, model.results().summary))
        return Trial(
            lie, float(gain[inside].sum()), float(-gain[~inside].sum()), max(self.noise, error), float(abs(gain).max())
        )

    def _cost(self, model: CommunityModel) -> Floats:
        """By member: its final bill, adjusted for what it has left in store and for what it went without."""
        members = model.results().summary["members"]
        adjustment = model.valuation()[0].adjustment(self.values.within_limits)
        bills = np.array([member["bill"] for member in members.values()])
        return bills + passed_to_owners(adjustment, list(members), self.scenario.keys.settlement)
