"""What is simulated. The run, each baseline and each coalition is a case, and `Simulation` lives any of them."""

from dataclasses import dataclass, replace

import numpy as np

from ..common.arrays import Flags, Ints
from ..market.market_keys import Market
from ..market.options import Responses, SolverOptions
from ..market.settlement.players import hosts
from ..scenarios.peers import PeerGraph
from ..scenarios.schema import Scenario, ScenarioKeys

OPTIMUM = ""
"""In place of a mechanism's name: whichever finds the optimum sooner."""
MOST_METERS_WITH_EXACT_BILLS = 200
# In so small a run, the value of stored energy often hangs on a tie between prices.
MOST_MEMBER_STEPS_WITH_TIES = 500


@dataclass(frozen=True, eq=False)
class Case:
    mechanism: str
    objective: str
    options: SolverOptions
    members: Ints
    """Who takes part, by their places in the scenario. A member is listed once for each coalition that it is in."""
    coalition: Ints | None = None
    """The topology. Without this, all are on the feeder. With it, each coalition has an unlimited connection."""
    events: bool = True
    behaviours: bool = True
    """Whether members follow simple rules, stay outside and bid as the scenario says. If not, all optimise."""
    truthful: bool = False
    """Whether all plan with their true problems and leave the answers to the solver, whatever their classes do."""
    total_only: bool = False
    """Whether only the sum of the bills is wanted, and not the prices."""
    commitment: bool = True
    """Whether the scenario's day-ahead commitment binds."""
    solvers: bool = True
    """Whether members use the local solver that the scenario names. If not, all that can use the compiled one."""


def is_small(keys: ScenarioKeys) -> bool:
    return keys.headcount.meters <= MOST_METERS_WITH_EXACT_BILLS


def bills_are_exact(scenario: Scenario) -> bool:
    keys, choice = scenario.keys, scenario.keys.market.exact_bills
    wanted = choice == "always" or (choice == "auto" and is_small(keys))
    return wanted and keys.bills_go_by_clearing


def the_run(scenario: Scenario) -> Case:
    market = scenario.keys.market
    objective = "cost" if market.mechanism == "rule_based" else market.objective
    options = market.options._replace(exact_bills=bills_are_exact(scenario), seed=scenario.keys.seed)
    if market.mechanism == "peer_to_peer":
        options = options._replace(peers=PeerGraph(scenario.keys, scenario.feeder).peers(scenario.price_cap_per_kwh))
    if market.mechanism == "best_response":
        keys = scenario.keys.settlement
        options = options._replace(
            responses=Responses(inseparable(scenario.keys), keys.rule, keys.compensation, market.max_sweeps)
        )
    return Case(market.mechanism, objective, options, np.arange(len(scenario.keys.members)))


def inseparable(keys: ScenarioKeys) -> Ints:
    """By member, the number of one member, which it shares with all behind its meter and all on its heat network."""
    player, first_on = hosts(keys.members).copy(), dict[str, int]()
    for number, member in enumerate(keys.members):
        if member.heat_network is not None:
            player[player == player[number]] = player[first_on.setdefault(member.heat_network, number)]
    return player


def all_truthful(scenario: Scenario) -> Case:
    return replace(the_run(scenario), truthful=True)


def under_simple_rules(scenario: Scenario) -> Case:
    return replace(the_run(scenario), mechanism="rule_based", objective="cost", truthful=True, total_only=True)


def with_hindsight(scenario: Scenario) -> Case:
    """The cheapest that the community could do within its limits. Only the pool gives the prices behind the meters."""
    options, everyone = Market(gap=scenario.keys.market.gap).options, np.arange(len(scenario.keys.members))
    # A run of one plan is its own hindsight, and other mechanisms must value stored energy as that does.
    most_steps = max(
        scenario.keys.control_steps(scenario.axis)[1], MOST_MEMBER_STEPS_WITH_TIES // scenario.keys.headcount.members
    )
    options = options._replace(exact_bills=bills_are_exact(scenario) and scenario.axis.steps <= most_steps)
    return Case("admm", "cost", options, everyone, behaviours=False, truthful=True, commitment=False, solvers=False)


def each_alone(scenario: Scenario) -> Case:
    """Each household by itself. Those who share a meter go on sharing it, which is no gain of the community."""
    household = np.unique(hosts(scenario.keys.members), return_inverse=True)[1]
    case = _apart(scenario, np.arange(len(household)), household, OPTIMUM, scenario.keys.market.gap)
    return replace(case, options=case.options._replace(exact_bills=bills_are_exact(scenario)))


def as_coalitions(scenario: Scenario, coalitions: Flags, gap: float, *, by_rule: bool) -> Case:
    """`coalitions` has one row of flags by member for each."""
    coalition, members = np.nonzero(coalitions)
    return _apart(scenario, members, coalition, "rule_based" if by_rule else OPTIMUM, gap)


def _apart(scenario: Scenario, members: Ints, coalition: Ints, mechanism: str, gap: float) -> Case:
    market = scenario.keys.market
    options = market.options._replace(gap=gap, textbook=None)
    return Case(mechanism, market.objective, options, members, coalition, events=False, behaviours=False, truthful=True)
