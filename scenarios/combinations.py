"""The keys that cannot be combined. Every check of them reads this table, and so does the scenario reference."""

from collections.abc import Callable, Collection, Iterable, Iterator
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..agents.devices import Battery, Device
from ..agents.member_keys import MemberKeys
from ..common.arrays import Flags
from ..market.settlement.rules import MOST_EXACT_PLAYERS, RULES
from ..series.field import Reading
from ..series.files.reader import SeriesReader
from .problems import Problem
from .schema import ScenarioKeys

LOCAL_PRICE_RULES = ("mid_market", "supply_demand", "bill_sharing")
PRICE_RULES = ("pool_price", *LOCAL_PRICE_RULES)
COALITION_RULES = ("minimax", "shapley", "nucleolus")
RULE = ("settlement", "rule")


class Clash(NamedTuple):
    """Two things that a scenario cannot have both of. The first three fields are the manual's words."""

    one: str
    other: str
    reason: str
    place: tuple[str, ...]
    """Where it is reported. `*` stands for each member at fault."""
    message: str | Callable[[ScenarioKeys], str] = ""
    """A text may refer to `{keys}` and `{member}`."""
    reads: tuple[str, ...] = ()
    """The blocks that `when` reads, besides the members. The row is checked even while others are at fault."""
    when: Callable[[ScenarioKeys], object] = lambda keys: True
    who: Callable[[MemberKeys], object] = lambda member: True


def _is_tied(device: Device) -> bool:
    is_ruled = isinstance(device, Battery) and not (device.may_export and device.may_charge_from_grid)
    return is_ruled or device.partner is not None


def _has_pairs(keys: ScenarioKeys) -> bool:
    return keys.sizing is not None and keys.sizing.trading == "pairs"


def _outlasts_the_horizon(keys: ScenarioKeys) -> bool:
    if keys.commitment is None:
        return False
    axis = keys.time.axis()
    return min(keys.commitment.every // axis.step, axis.steps) > keys.control.steps(axis, default_days=1)[0]


def _moves_during_a_commitment(keys: ScenarioKeys) -> bool:
    if keys.commitment is None or keys.market.membership is None or not keys.market.entry.pooled:
        return False
    period, axis = keys.market.membership.billing_period, keys.time.axis()
    return period < axis.steps * axis.step and bool(period % keys.commitment.every)


def _needs_costs_alone(rule: str) -> bool:
    """A user's rule may well do without them."""
    return isinstance(RULES[rule].source, str) and rule not in PRICE_RULES


def _above(earned: str, paid: str, keys: ScenarioKeys) -> Flags:
    return attrgetter(earned)(keys).values > attrgetter(paid)(keys).values


def _arbitrage_message(earned: str, paid: str, keys: ScenarioKeys) -> str:
    axis = keys.time.axis()
    where = Reading(axis, SeriesReader(Path(), axis)).where(_above(earned, paid, keys))
    earned, paid = earned.removeprefix("commitment."), paid.removeprefix("commitment.")
    return f"{earned} is above {paid}{where}, which allows unbounded arbitrage; expected it no higher"


def _arbitrage(earned: str, paid: str) -> Clash:
    return Clash(
        "`commitment`",
        f"`{earned}` above `{paid}` in any step",
        "Buying in one market to sell in the other would pay without bound.",
        ("commitment",),
        partial(_arbitrage_message, earned, paid),
        ("commitment", "tariff", "time"),
        lambda keys: keys.commitment and np.any(_above(earned, paid, keys)),
    )


def _needs_a_meter(other: str, named: str, key: tuple[str, ...], who: Callable[[MemberKeys], object]) -> Clash:
    return Clash(
        "a member's `home`",
        other,
        "It has no meter of its own. Set the key on its home.",
        ("members", "*", *key),
        f"it has no meter of its own; expected {named} on {{member.home!r}}",
        who=lambda member: member.home is not None and who(member),
    )


_EXTERNAL = "a member's `external: true`"


def _not_when_external(
    other: str, reason: str, expected: str, when: Callable[[ScenarioKeys], object], *reads: str
) -> Clash:
    message = f"expected {expected} with an external member: {reason[0].lower()}{reason[1:-1]}"
    return Clash(_EXTERNAL, other, reason, ("members", "*"), message, reads, when, lambda own: own.external is True)


def _not_its_own(other: str, expected: str, who: Callable[[MemberKeys], object]) -> Clash:
    row = _not_when_external(other, "Its program holds all that is behind its meter.", expected, lambda keys: True)
    return row._replace(who=lambda own: own.external is True and who(own))


def _needs_cvxpy(keys: ScenarioKeys) -> bool:
    return bool(
        keys.market.textbook or keys.market.mechanism == "central" or not isinstance(keys.market.entry.source, str)
    )


def _needs_coalitions(keys: ScenarioKeys) -> bool:
    rule = keys.settlement.rule
    return rule in COALITION_RULES or (rule == "nash" and keys.settlement.worst != "alone")


AT_LOADING = (
    Clash(
        "an auction as `market.mechanism`",
        "a `market.objective` other than `cost`",
        "Bids are money.",
        ("market",),
        "expected the objective cost, since bids in {keys.market.mechanism} are money",
        ("market",),
        lambda keys: keys.market.entry.bids and keys.market.objective != "cost",
    ),
    Clash(
        "`peer_to_peer` or `best_response` as `market.mechanism`",
        "a `commitment`, or a `market.objective` other than `cost`",
        "Each meter plans for its own bill.",
        ("market",),
        "expected the objective cost and no commitment, since under {keys.market.mechanism} each meter plans for its "
        "own bill",
        ("market", "commitment"),
        lambda keys: keys.market.entry.own_bills and (keys.commitment or keys.market.objective != "cost"),
    ),
    Clash(
        "`market.objective: co2`",
        "a `tariff` without `import_co2_kg_per_kwh`",
        "Plans would have no CO2 to count.",
        ("market",),
        "expected tariff.import_co2_kg_per_kwh too, since the objective is co2",
        ("market", "tariff"),
        lambda keys: keys.market.objective == "co2" and keys.tariff.co2_factors is None,
    ),
    Clash(
        "`market.membership`",
        "`baselines` without `alone`",
        "Members decide by what they save on their costs alone.",
        ("market", "membership"),
        "members decide by their costs alone, which baselines leaves out; expected alone in baselines",
        ("market", "baselines"),
        lambda keys: keys.market.membership and "alone" not in keys.baselines,
    ),
    Clash(
        "a built-in `settlement.rule` other than a price rule",
        "`baselines` without `alone`",
        "The rule starts from the costs alone.",
        RULE,
        "{keys.settlement.rule} needs the costs alone, which baselines leaves out; "
        f"expected a run with alone in baselines, or one of {', '.join(PRICE_RULES)}",
        ("settlement", "baselines"),
        lambda keys: _needs_costs_alone(keys.settlement.rule) and "alone" not in keys.baselines,
    ),
    Clash(
        "`commitment`",
        "a `market.membership.billing_period` that is no multiple of `commitment.every`",
        "A commitment is made for those in the pool, so they cannot change while it runs.",
        ("market", "membership", "billing_period"),
        "members would leave or join while a commitment made for them runs; expected a multiple of commitment.every",
        ("commitment", "market", "time"),
        _moves_during_a_commitment,
    ),
    Clash(
        "`commitment`",
        "an auction as `market.mechanism`",
        "Each bidder deals with the supplier itself, so there is no pooled flow to commit.",
        ("commitment",),
        "expected no commitment with {keys.market.mechanism}: each bidder deals with the supplier itself",
        ("commitment", "market"),
        lambda keys: keys.commitment and keys.market.entry.bids,
    ),
    Clash(
        "`commitment`",
        "a `market.objective` other than `cost`",
        "A commitment is chosen by its cost.",
        ("commitment",),
        "a commitment is chosen by its cost; expected market.objective to be cost",
        ("commitment", "market"),
        lambda keys: keys.commitment and keys.market.objective != "cost",
    ),
    Clash(
        "`commitment.every`",
        "a shorter `control.horizon` that ends before the run does",
        "The plan that makes a commitment must see all of it.",
        ("commitment",),
        "`every` is longer than control.horizon; expected a horizon that covers a whole commitment",
        ("commitment", "control", "time"),
        _outlasts_the_horizon,
    ),
    *(
        _arbitrage(earned, paid)
        for earned in ("commitment.long_per_kwh", "tariff.export_per_kwh")
        for paid in ("commitment.short_per_kwh", "tariff.import_per_kwh")
    ),
    _needs_a_meter("its `behaviour: outside`", "behaviour: outside", (), lambda own: own.behaviour == "outside"),
    _needs_a_meter("its `tariff`", "this key", ("tariff",), lambda own: own.tariff is not None),
    _needs_a_meter("its `bidder`", "bidder", (), lambda own: own.bidder != "truthful"),
    _needs_a_meter(
        "its `import_limit_kw`", "this key", ("import_limit_kw",), lambda own: own.import_limit_kw is not None
    ),
    _needs_a_meter(
        "its `export_limit_kw`", "this key", ("export_limit_kw",), lambda own: own.export_limit_kw is not None
    ),
    Clash(
        "a member's `heat_network`",
        "its `behaviour: outside`",
        "The pool clears that heat.",
        ("members", "*"),
        "expected no heat_network with behaviour outside, since the pool clears that heat",
        who=lambda member: member.heat_network is not None and member.behaviour == "outside",
    ),
    _not_its_own(
        "its `devices`, `agent` or `heat_network`",
        "no devices, agent or heat_network",
        lambda own: getattr(own, "devices", None) or own.agent or own.heat_network,
    ),
    _not_its_own(
        "its `behaviour` of `strategic` or `price_sensitive`",
        "no behaviour strategic or price_sensitive",
        lambda own: own.behaviour in ("strategic", "price_sensitive"),
    ),
    _not_when_external(
        "`market.textbook`, or `central` or a mechanism of your own as `market.mechanism`",
        "These need each member's model in cvxpy, and a program keeps its own to itself.",
        "no market.textbook, and a built-in market.mechanism other than central,",
        _needs_cvxpy,
        "market",
    ),
    _not_when_external(
        "a `market.objective` other than `cost`",
        "A program answers in money.",
        "the market.objective cost",
        lambda keys: keys.market.objective != "cost",
        "market",
    ),
    _not_when_external(
        "`commitment`",
        "A program answers for one future, and a commitment is cleared for all of them at once.",
        "no commitment",
        lambda keys: keys.commitment,
        "commitment",
    ),
    Clash(
        _EXTERNAL,
        "`shapley`, `nucleolus` or `minimax` as `settlement.rule`, or `nash` with `settlement.worst: rule_based`",
        "The rule simulates members again after the run, when their programs have ended.",
        RULE,
        "{keys.settlement.rule} simulates members again after the run, which an external member cannot be; expected "
        "a price rule, equal, proportional, or nash from the costs alone",
        ("settlement",),
        lambda keys: _needs_coalitions(keys) and keys.has_external_members,
    ),
)

_OWN_SUPPLIERS = "[own suppliers](tariffs.md#a-contract-for-each-member)"
_ITS_CAUSES = (
    "own suppliers (from sharing, members' prices, a meter device, tiers, net metering, a capped credit or VAT)"
)


def _needs_one_supplier(
    other: str, reason: str, place: tuple[str, ...], when: Callable[[ScenarioKeys], object]
) -> Clash:
    message = f"cannot be combined with {_ITS_CAUSES}: {reason[0].lower()}{reason[1:-1]}"
    return Clash(_OWN_SUPPLIERS, other, reason, place, message, when=lambda keys: when(keys) and keys.has_own_suppliers)


def _answers_a_rule(keys: ScenarioKeys) -> bool:
    return keys.market.mechanism == "best_response"


def _needs_one_tariff(keys: ScenarioKeys) -> bool:
    return (keys.market.entry.scored or keys.market.entry.pairs) and not _answers_a_rule(keys)


def _bills_span_steps(keys: ScenarioKeys) -> bool:
    by_period = any(own.capacity_per_kw or own.tiers or own.net_metering or own.credit_capped for own in keys.tariffs)
    netted = keys.sharing and keys.sharing.interval and keys.sharing.interval > keys.time.axis().step
    return bool(
        by_period or netted or (keys.settlement.rule == "bill_sharing" and keys.settlement.shared_over == "run")
    )


# These look into the members, and so wait until the rest of the scenario is valid.
WITH_CONTRACTS = (
    Clash(
        f"{_OWN_SUPPLIERS} or a capacity charge",
        "`lagrangian`, an auction, `peer_to_peer` or a mechanism of your own",
        "Those markets quote one price for each step.",
        ("market", "mechanism"),
        "{keys.market.mechanism} cannot plan for own suppliers or a capacity charge; "
        "expected admm, central, alone or rule_based",
        when=lambda keys: _needs_one_tariff(keys) and (keys.has_own_suppliers or keys.has_capacity_charges),
    ),
    Clash(
        "`market.mechanism: best_response`",
        "neither `sharing` nor `mid_market`, `supply_demand` or `bill_sharing` as `settlement.rule`",
        "Members need a rule to answer. Their answers to the pool price are what `admm` finds.",
        ("market", "mechanism"),
        "best_response needs a rule for the members to answer; expected a sharing block, or one of "
        f"{', '.join(LOCAL_PRICE_RULES)} as settlement.rule",
        when=lambda keys: _answers_a_rule(keys) and not (keys.sharing or keys.settlement.rule in LOCAL_PRICE_RULES),
    ),
    Clash(
        "`market.mechanism: best_response`",
        "a capacity charge, tiers, net metering, a capped credit, a `sharing.interval` of several steps, or "
        "`settlement.shared_over: run`",
        "A best response is found for a bill that goes by the step.",
        ("market", "mechanism"),
        "best_response needs bills that go by the step; expected no capacity charge, tiers, net metering, capped "
        "credit, sharing.interval of several steps or settlement.shared_over: run",
        when=lambda keys: _answers_a_rule(keys) and _bills_span_steps(keys),
    ),
    Clash(
        f"{_OWN_SUPPLIERS} or a capacity charge",
        "`commitment`",
        "A commitment is for one price at the coupling point.",
        ("commitment",),
        "expected no commitment with own suppliers or a capacity charge: it is for one price at the coupling point",
        when=lambda keys: keys.commitment and (keys.has_own_suppliers or keys.has_capacity_charges),
    ),
    _needs_one_supplier(
        "a `tariff.peak` that applies to the `community`",
        "The community has no account of its own, so the peak must apply to each member.",
        ("tariff", "peak"),
        lambda keys: np.any(keys.tariff.peak_of("community").extra_per_kwh.values),
    ),
    _needs_one_supplier(
        "`market.membership`",
        "Members decide by the pool price and one tariff.",
        ("market", "membership"),
        lambda keys: keys.market.membership,
    ),
    _needs_one_supplier(
        "a price rule other than `pool_price`",
        "The rule sets a price between one import price and one export price.",
        RULE,
        lambda keys: keys.settlement.rule in LOCAL_PRICE_RULES,
    ),
)

IN_SIZING = (
    Clash(
        "`wattpool size`",
        "`sharing`, a member's `tariff`, a `meter` device, or a charge by the billing period",
        "Sizing works on typical periods, with one tariff by the kWh.",
        ("tariff",),
        "sizing knows one tariff by the kWh; expected no sharing, member's tariff, meter device, standing or "
        "capacity charge, tiers, net metering, capped credit or VAT",
        when=lambda keys: keys.has_contracts or len(keys.tariffs) > 1,
    ),
    Clash(
        "`wattpool size`",
        "a battery that shares an inverter, may not export or may not charge from the grid",
        "Its limits would depend on the sizes of other devices.",
        ("members", "*"),
        "sizing cannot tie a battery to other devices; expected no pv.battery, may_export or may_charge_from_grid",
        who=lambda member: any(_is_tied(device) for device in member.devices),
    ),
    Clash(
        "`wattpool size`",
        _EXTERNAL,
        "Sizing solves one model of all members.",
        ("members", "*"),
        "sizing solves one model of all members; expected none that is external",
        who=lambda member: member.external,
    ),
    Clash(
        "`sizing.trading: pairs`",
        "a member's `home` or `heat_network`",
        "Each member has its own account with the supplier.",
        ("members", "*"),
        "expected no home and no heat_network with sizing.trading: pairs",
        when=_has_pairs,
        who=lambda member: member.home or member.heat_network,
    ),
    Clash(
        "`sizing.trading: pairs`",
        "a `tariff.peak` that applies to the `community`",
        "Pairs have no common account.",
        ("tariff", "peak"),
        "pairs have no common account; expected applies_to: member",
        when=lambda keys: _has_pairs(keys) and keys.tariff.peak and keys.tariff.peak.applies_to == "community",
    ),
    Clash(
        "`sizing.objective: nash`",
        "a `settlement.rule` other than `pool_price`",
        "The bargain sets the costs itself.",
        RULE,
        "the bargain sets the costs itself; expected no rule, got {keys.settlement.rule}",
        when=lambda keys: keys.sizing and keys.sizing.objective == "nash" and keys.settlement.rule != "pool_price",
    ),
    Clash(
        "a `sizing.trading` other than `pool`",
        "a price rule other than `pool_price`",
        "The rule prices a pool's trades.",
        RULE,
        "{keys.settlement.rule} prices a pool's trades; expected sizing.trading: pool",
        when=lambda keys: keys.sizing and keys.sizing.trading != "pool" and keys.settlement.rule in LOCAL_PRICE_RULES,
    ),
)

# Only for the manual. Settlement checks the first two as it forms its players, and the model the others, since only it
# knows the members' classes.
CHECKED_ELSEWHERE = (
    Clash(
        "`settlement.method: exact` for `shapley` or `nucleolus`",
        f"more than {MOST_EXACT_PLAYERS} players",
        "It solves every coalition.",
        ("settlement", "method"),
    ),
    Clash(
        "`settlement.best: with_plant`",
        "no member of kind `plant`",
        "The least costs are measured against the plant.",
        ("settlement", "best"),
    ),
    Clash(
        "`commitment`",
        "a member's class that overrides `respond()`",
        "It answers for one future, and a commitment is cleared for all of them at once.",
        (),
    ),
    Clash(
        _EXTERNAL,
        "the `reference` solver, a device of your own or a `respond()` for another member behind its meter",
        "One cvxpy model would have to hold them both.",
        (),
    ),
)


def clash_problems(
    keys: ScenarioKeys, rows: Iterable[Clash] = AT_LOADING, *, unknown: Collection[str] = (), by_name: bool = False
) -> Iterator[Problem]:
    """Rows that read an `unknown` block are passed over. A member's place is its position, or `by_name` its name."""
    for row in rows:
        if any(block in unknown for block in row.reads) or not row.when(keys):
            continue
        if "*" not in row.place:
            yield row.place, _worded(row, keys)
            continue
        for number, member in enumerate(keys.members):
            if row.who(member):
                yield ("members", member.name if by_name else number, *row.place[2:]), _worded(row, keys, member)


def _worded(row: Clash, keys: ScenarioKeys, member: MemberKeys | None = None) -> str:
    return row.message.format(keys=keys, member=member) if isinstance(row.message, str) else row.message(keys)
