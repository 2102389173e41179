"""What a comparison takes when no rule is named: all that fits the scenario and takes no more than minutes."""

from typing import NamedTuple

from ..market.contracts.allocation import SHARING_RULES
from ..market.settlement.game import is_exact
from ..market.settlement.players import form_players
from ..market.settlement.rules import RULES
from ..market.settlement.settlement_keys import Settlement
from ..scenarios.behaviours import rule_problems
from ..scenarios.schema import Scenario
from ..simulation.gate import billing_dates

# Members times steps, over all coalitions. It is a count and not a time, so that every computer makes the same choice.
MOST_MEMBER_STEPS = 10_000_000
# Roughly how many coalitions the approximate methods need.
SAMPLED_A_PLAYER, SEARCHED_A_PLAYER_SQUARED = 20, 8


class Choice(NamedTuple):
    rules: list[str]
    leaving: bool
    notes: list[str]


def default_rules(scenario: Scenario, keys: Settlement) -> Choice:
    members = scenario.keys.members
    players = len(form_players(members, keys).names)
    sampled, searched = SAMPLED_A_PLAYER * players, SEARCHED_A_PLAYER_SQUARED * players**2
    if is_exact(keys.method, players):
        sampled = searched = 2**players
    # A coalition holds half of the members on average, but those of minimax hold nearly all.
    coalitions = {"minimax": 2 * players, "shapley": sampled, "nucleolus": searched}
    # Each billing date may bring a new line-up with coalitions of its own, but there are only so many coalitions.
    line_ups = 1 + len(billing_dates(scenario))
    coalitions = {rule: max(count, min(line_ups * count, 2**players)) for rule, count in coalitions.items()}
    most = MOST_MEMBER_STEPS / (len(members) / 2 * scenario.axis.steps)

    unfit = [rule for rule in RULES if rule_problems(scenario.keys, rule)]
    # The scenario's own rule was asked for, however long it takes.
    slow = [rule for rule in RULES if coalitions.get(rule, 0) > most and rule not in (*unfit, keys.rule)]
    notes = []
    if unfit:
        needs = "one tariff for all" + ", or coalitions without an external member" * scenario.keys.has_external_members
        notes.append(f"Left out {', '.join(unfit)}: they need {needs}.")
    if slow:
        notes.append(f"Left out {', '.join(slow)}: slow for a run of this size. Name a rule in --rules to get it.")
    leaving = searched <= most and not scenario.keys.has_external_members
    if scenario.keys.has_external_members:
        notes.append("The search for who would leave needs coalitions, which an external member cannot be in.")
    elif searched > most:
        notes.append("The search for who would leave is slow for a run of this size, so it runs only with --rules.")
    legal = list(SHARING_RULES) if scenario.keys.sharing else []
    return Choice([*legal, *(rule for rule in RULES if rule not in unfit + slow)], leaving, notes)
