"""Checks of a market or a settlement rule against the rest of a scenario. They also serve after it is loaded."""

from collections.abc import Iterator

from ..series.axis import TimeAxis
from .combinations import AT_LOADING, RULE, WITH_CONTRACTS, clash_problems
from .problems import Problem
from .schema import ScenarioKeys
from .timing import whole_steps


def rule_problems(keys: ScenarioKeys, rule: str) -> list[Problem]:
    """Why this rule cannot settle a run of the scenario: it needs the costs alone, or one tariff for all."""
    settled = keys.model_copy(update={"settlement": keys.settlement.model_copy(update={"rule": rule})})
    return list(clash_problems(settled, [row for row in (*AT_LOADING, *WITH_CONTRACTS) if row.place == RULE]))


def behaviour_problems(keys: ScenarioKeys, axis: TimeAxis) -> Iterator[Problem]:
    if membership := keys.market.membership:
        try:
            whole_steps(membership.billing_period, axis.step)
        except ValueError as error:
            yield ("market", "membership", "billing_period"), str(error)
    yield from clash_problems(keys, (*AT_LOADING, *WITH_CONTRACTS))
