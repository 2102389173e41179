"""Which key acts under which mechanism, and a note for each that is set and yet does not act on the run's plans."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..agents.member_keys import MemberKeys, own_classes
from ..common.own_code import is_own
from ..market.market_keys import Market
from ..market.settlement.rules import RULES
from .formats import earlier_defaults
from .schema import Scenario, ScenarioKeys

Reach = Callable[[ScenarioKeys], list[str]]
"""What a key still acts on, where the mechanism does not read it."""


class Use(NamedTuple):
    key: str
    """Dotted. `members.KEY` is that of any member."""
    acts: Callable[[ScenarioKeys], object]
    """Whether the run makes full use of it."""
    reason: str
    """Why not, if it does not."""
    still: Reach = lambda keys: []
    is_set: Callable[[ScenarioKeys], object] | None = None
    """Without this, a key is set if it differs from its default."""
    who: Callable[[MemberKeys], object] | None = None
    """For a key of the members: which of them set it."""
    under: str = "under {keys.market.mechanism}"


def _under(*mechanisms: str) -> Callable[[ScenarioKeys], bool]:
    return lambda keys: keys.market.mechanism in mechanisms


def _optimises(keys: ScenarioKeys) -> bool:
    return keys.market.mechanism != "rule_based"


def _is_users(keys: ScenarioKeys) -> bool:
    return not isinstance(keys.market.entry.source, str)


def _iterates(keys: ScenarioKeys) -> bool:
    """Bidders in an auction first plan against the tariff, and do so by ADMM."""
    return (
        keys.market.mechanism in ("admm", "alone", "lagrangian")
        or keys.market.entry.bids
        or keys.market.entry.own_bills
    )


def _chooses_solvers(keys: ScenarioKeys) -> bool:
    return _iterates(keys) and not (keys.market.textbook and keys.market.mechanism in ("admm", "alone"))


def _commits(keys: ScenarioKeys) -> bool:
    return keys.market.entry.commits


def _apart(keys: ScenarioKeys) -> list[str]:
    """These are optimised whatever the mechanism, and coalitions can be asked for long after the run."""
    return ["the costs alone"] * ("alone" in keys.baselines) + ["the costs of coalitions"]


def _rolls(keys: ScenarioKeys) -> bool:
    """Whether any plan ends before the run does."""
    axis = keys.time.axis()
    return keys.control_steps(axis)[0] < axis.steps


def _asks_for_cvxpy(keys: ScenarioKeys) -> bool:
    return any((member.solver or keys.market.solver) == "reference" for member in keys.members)


def _apart_by_central(keys: ScenarioKeys) -> list[str]:
    """They are solved centrally once one member needs cvxpy, as a user's device or agent may."""
    has_own = any(member.agent or any(is_own(type(device)) for device in member.devices) for member in keys.members)
    return _apart(keys) if has_own or _asks_for_cvxpy(keys) else []


def _outsiders(keys: ScenarioKeys) -> list[str]:
    some = keys.market.membership or any(member.behaviour == "outside" for member in keys.members)
    return ["the plans of those outside the pool"] if some and keys.market.entry.pooled else []


def _by_admm(keys: ScenarioKeys) -> list[str]:
    """What ADMM clears within the run, besides the mechanism's own plans."""
    heat = ["the plans of heat networks"] * (_is_users(keys) and any(member.heat_network for member in keys.members))
    return _outsiders(keys) + heat + ["the pool's scoring of each plan"] * keys.market.entry.scored


def _all_else(keys: ScenarioKeys) -> list[str]:
    return _by_admm(keys) + _apart(keys)


def _all_else_by_admm(keys: ScenarioKeys) -> list[str]:
    return _by_admm(keys) if _asks_for_cvxpy(keys) else _all_else(keys)


def _misstated_under_rules(keys: ScenarioKeys) -> list[str]:
    """Prices follow the flows that the declared devices would give, and a CHP runs within its declared range."""
    return ["the prices", "the output of fuelled plant", *_outsiders(keys)]


def _has_own_classes(member: MemberKeys) -> bool:
    return bool(own_classes([member.agent], [member.bidder]))


UNLESS_CLASSES = "unless `classes` gives a class from Python"
_NO_LOCAL_SOLVER = "central, rule_based, textbook ADMM and a mechanism of your own leave no choice of local solver"
_UNDER_RULE = "under {keys.sharing.rule}"
_NO_POSITION = "only admm and central choose a commitment by weighing futures"

USES = (
    Use("control.terminal", _rolls, "it acts on plans that end before the run does", under="in this run"),
    Use(
        "control.battery_follows",
        lambda keys: keys.forecasts,
        "a battery's meter and its level part only when forecasts miss",
        under="without forecasts",
    ),
    Use(
        "market.exact_bills",
        lambda keys: keys.bills_go_by_clearing,
        "bills then go by the tariff, and not by the prices that a clearing finds",
        under="with a commitment, own suppliers or another objective than cost",
    ),
    Use(
        "tariff.capacity_min_kw",
        lambda keys: keys.has_capacity_charges,
        "it is the least draw that capacity_per_kw is due on",
        under="without a capacity charge",
    ),
    Use(
        "sharing.keys",
        lambda keys: keys.sharing and keys.sharing.rule != "pro_rata",
        "that rule goes by the draws",
        under="under pro_rata",
    ),
    *(
        Use(
            f"sharing.{key}",
            lambda keys: keys.sharing and keys.sharing.rule == "keys",
            "only the rule keys has that",
            under=_UNDER_RULE,
        )
        for key in ("rounds", "quantum_kwh")
    ),
    Use(
        "sharing.unused_share",
        lambda keys: keys.sharing and keys.sharing.receiver_exports,
        "that rule leaves no share unused",
        under=_UNDER_RULE,
    ),
    Use(
        "sharing.givers_premium_share",
        lambda keys: keys.sharing and np.any(keys.sharing.premium_per_kwh.values),
        "it splits premium_per_kwh",
        under="without a premium",
    ),
    Use("sharing", lambda keys: keys.market.entry.pooled, "each meter is by itself", is_set=lambda keys: keys.sharing),
    Use(
        "settlement.price_cap_per_kwh",
        lambda keys: not keys.has_own_suppliers,
        "their prices bound those of the trades",
        under="with own suppliers",
    ),
    Use("market.price_rounds", _under("lagrangian"), "it counts the rounds of lagrangian"),
    Use("market.orders_per_session", _under("continuous_auction"), "it counts the visits to an order book"),
    Use("market.peers", _under("peer_to_peer"), "only peer_to_peer has partners"),
    Use("market.max_sweeps", _under("best_response"), "it counts the turns of best_response"),
    Use("market.milp_seconds", _under("central"), "it limits the solves of central", _apart_by_central),
    Use("market.max_rounds", _iterates, "it counts the rounds of ADMM and of lagrangian", _all_else_by_admm),
    Use(
        "market.gap",
        lambda keys: _optimises(keys) and not _is_users(keys),
        "this mechanism does not stop on a gap",
        lambda keys: [*_all_else(keys), "the plan with hindsight", "the tolerance with which costs are compared"],
    ),
    Use("market.solver", _chooses_solvers, _NO_LOCAL_SOLVER, _all_else),
    Use(
        "members.solver",
        _chooses_solvers,
        _NO_LOCAL_SOLVER,
        _all_else,
        who=lambda member: member.solver is not None,
    ),
    Use("market.textbook", _under("admm", "alone"), "only admm and alone clear by textbook ADMM"),
    Use("market.objective", _optimises, "simple rules minimise nothing", _apart),
    Use(
        "market.money_weight",
        lambda keys: keys.market.objective != "cost",
        "it weighs money against another objective",
        under="with the objective cost",
    ),
    Use(
        "market.money_weight",
        lambda keys: keys.market.objective == "cost" or _optimises(keys),
        "simple rules minimise nothing",
        _apart,
    ),
    Use("market.membership", lambda keys: keys.market.entry.pooled, "there is no pool to leave or join"),
    Use("market.parameters", _is_users, "only a mechanism of your own takes parameters"),
    Use(
        "members.bidder",
        lambda keys: keys.market.entry.bids,
        "only an auction takes bids",
        who=lambda member: member.bidder != "truthful",
    ),
    Use(
        "members.behaviour outside",
        lambda keys: keys.market.entry.pooled,
        "there is no pool to stay out of",
        who=lambda member: member.behaviour == "outside",
    ),
    Use(
        "members.behaviour strategic",
        _optimises,
        "simple rules run the other devices whatever a member declares",
        _misstated_under_rules,
        who=lambda member: member.behaviour == "strategic",
    ),
    Use(
        "an event of type messages",
        _under("admm", "alone", "lagrangian"),
        "only admm, alone and lagrangian send messages that can go astray",
        is_set=lambda keys: any(event.type == "messages" for event in keys.events),
    ),
    Use("commitment.risk_weight", _commits, _NO_POSITION),
    Use("commitment.tail_share", _commits, _NO_POSITION),
    Use("commitment.vss_and_evpi", _commits, _NO_POSITION),
    Use("forecasts.futures", lambda keys: keys.commitment is None or _commits(keys), _NO_POSITION),
    Use(
        "forecasts.futures",
        lambda keys: keys.commitment,
        "only a commitment weighs them, so plans use the median",
        under="without a commitment",
    ),
    Use(
        "members.parameters",
        lambda keys: False,
        "no agent or bidder of your own is named to take them",
        who=lambda member: member.parameters and not _has_own_classes(member),
        under=UNLESS_CLASSES,
    ),
    Use(
        "population.parameters",
        lambda keys: keys.population and own_classes(keys.population.agent_shares, keys.population.bidder_shares),
        "agent_shares and bidder_shares name no class of your own",
        under="on the drawn members",
    ),
    Use(
        "settlement.parameters",
        lambda keys: not isinstance(RULES[keys.settlement.rule].source, str),
        "only a rule of your own takes parameters",
        under="under {keys.settlement.rule}",
    ),
)


def ignored_notes(keys: ScenarioKeys) -> list[str]:
    """A resolved scenario writes out every default, so only a value that differs from its default gets a note."""
    return [note for use in USES if not use.acts(keys) for note in _notes(use, keys)]


def notes_under(scenario: Scenario, market: Market) -> list[str]:
    """The scenario's notes, with those of another market in place of those of its own."""
    endings = tuple(f"; {use.reason}" for use in USES)
    others = [note for note in scenario.notes if not note.endswith(endings)]
    return others + ignored_notes(scenario.keys.model_copy(update={"market": market}))


def _notes(use: Use, keys: ScenarioKeys) -> Iterator[str]:
    subject = use.key
    if use.who:
        if not (names := [member.name for member in keys.members if use.who(member)]):
            return
        others = f" and {len(names) - 1} more" if len(names) > 1 else ""
        if others and keys.headcount.members > len(keys.members):
            others = " and others"
        subject = f"{use.key.removeprefix('members.')} (member {names[0]!r}{others})"
    elif not (use.is_set(keys) if use.is_set else _differs_from_default(keys, use.key)):
        return
    still, under = use.still(keys), use.under.format(keys=keys)
    effect = f"{under} it acts only on {_listed(still)}" if still else f"no effect {under}"
    yield f"{subject}: {effect}; {use.reason}"


def _differs_from_default(keys: ScenarioKeys, key: str) -> bool:
    name, field = key.split(".")
    block = getattr(keys, name)
    if block is None:
        return False
    default = earlier_defaults(keys.format).get(name, {}).get(field, type(block).model_fields[field].default)
    return getattr(block, field) not in (default, {})  # empty parameters say no more than none do


def _listed(parts: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(parts[:-1]), parts[-1])))
