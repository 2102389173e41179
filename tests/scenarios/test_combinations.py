"""Every row of the table of keys that cannot be combined, and each way in which it is asked."""

import re
from pathlib import Path

import pytest
from support.by_hand import battery, load, member, pv, scenario

import wattpool
from wattpool.market.settlement.rules import RULES, RuleEntry
from wattpool.scenarios.behaviours import rule_problems
from wattpool.scenarios.combinations import (
    AT_LOADING,
    CHECKED_ELSEWHERE,
    IN_SIZING,
    PRICE_RULES,
    WITH_CONTRACTS,
    clash_problems,
)
from wattpool.studies.markets import under

STREET = scenario(2, member("a", load(1)), member("b", pv(2)))
COMMITMENT = {"commitment": {"short_per_kwh": 0.5, "long_per_kwh": 0.01}}
MEMBERSHIP = {"market.membership": {"billing_period": "1h"}}
SHARED_PEAK = {"tariff.peak": {"threshold_kw": 1, "extra_per_kwh": 0.1}}
OUTSIDE, AUCTION = {"members.a.behaviour": "outside"}, {"market.mechanism": "pay_as_bid"}
NO_ALONE, BEHIND_B = {"baselines": ["rule_based"]}, {"members.a.home": "b"}
SELF_RELIANCE = {"market.objective": "self_reliance"}
PAIRS = {"sizing": {"trading": "pairs", "transfers": {"prices_per_kwh": [0.1]}}}
EXTERNAL = {"members.b.external": True, "members.b.devices": None}
NO_METER = "it has no meter of its own; expected"

# In the order of the table: the two things, each of which is allowed by itself, and how the message begins.
LOADING = [
    (AUCTION, SELF_RELIANCE, "market: expected the objective cost, since bids in pay_as_bid are money"),
    ({"market.mechanism": "peer_to_peer"}, COMMITMENT, "market: expected the objective cost and no commitment"),
    ({"market.objective": "co2", "tariff.import_co2_kg_per_kwh": 0.4}, {"tariff": STREET["tariff"]},
     "market: expected tariff.import_co2_kg_per_kwh too"),
    (MEMBERSHIP, NO_ALONE, "market.membership: members decide by their costs alone, which baselines leaves out"),
    ({"settlement.rule": "equal"}, NO_ALONE, "settlement.rule: equal needs the costs alone"),
    (COMMITMENT, MEMBERSHIP, "market.membership.billing_period: members would leave or join while a commitment"),
    (COMMITMENT, AUCTION, "commitment: expected no commitment with pay_as_bid"),
    (COMMITMENT, SELF_RELIANCE, "commitment: a commitment is chosen by its cost"),
    (COMMITMENT, {"control.horizon": "1h"}, "commitment: `every` is longer than control.horizon"),
    ({"tariff.import_per_kwh": 0.6}, {"commitment": {"short_per_kwh": 0.2, "long_per_kwh": [0.1, 0.25]}},
     "commitment: long_per_kwh is above short_per_kwh at 2024-06-03 01:00, which allows unbounded arbitrage"),
    ({"commitment": {"short_per_kwh": 0.5, "long_per_kwh": 0.2}}, {"tariff.import_per_kwh": 0.1},
     "commitment: long_per_kwh is above tariff.import_per_kwh, which"),
    ({"commitment": {"short_per_kwh": 0.1, "long_per_kwh": 0}}, {"tariff.export_per_kwh": 0.2},
     "commitment: tariff.export_per_kwh is above short_per_kwh, which"),
    (COMMITMENT, {"tariff.export_per_kwh": 0.4}, "commitment: tariff.export_per_kwh is above tariff.import_per_kwh"),
    (BEHIND_B, OUTSIDE, f"member 'a': {NO_METER} behaviour: outside on 'b'"),
    (BEHIND_B, {"members.a.tariff": {"standing_per_day": 1}}, f"member 'a', tariff: {NO_METER} this key on 'b'"),
    (BEHIND_B, {"members.a.bidder": "roth_erev"}, f"member 'a': {NO_METER} bidder on 'b'"),
    (BEHIND_B, {"members.a.import_limit_kw": 0}, f"member 'a', import_limit_kw: {NO_METER} this key on 'b'"),
    (BEHIND_B, {"members.a.export_limit_kw": 0}, f"member 'a', export_limit_kw: {NO_METER} this key on 'b'"),
    ({"members.a.heat_network": "pipe"}, OUTSIDE, "member 'a': expected no heat_network with behaviour outside"),
    ({}, {"members.b.external": True}, "member 'b': expected no devices, agent or heat_network with an external"),
    (EXTERNAL, {"members.b.behaviour": "strategic", "members.b.cost_factor": 2}, "member 'b': expected no behaviour"),
    (EXTERNAL, {"market.mechanism": "central"}, "member 'b': expected no market.textbook, and a built-in"),
    (EXTERNAL, SELF_RELIANCE, "member 'b': expected the market.objective cost with an external member: a program"),
    (EXTERNAL, COMMITMENT, "member 'b': expected no commitment with an external member"),
    (EXTERNAL, {"settlement.rule": "shapley"}, "settlement.rule: shapley simulates members again after the run"),
]  # fmt: skip
SHARING, CAPACITY = {"sharing": {"rule": "pro_rata"}}, {"tariff.capacity_per_kw": 1}
CONTRACTS = [
    (CAPACITY, AUCTION, "market.mechanism: pay_as_bid cannot plan for own suppliers or a capacity charge"),
    ({}, {"market.mechanism": "best_response"}, "market.mechanism: best_response needs a rule"),
    (SHARING | {"market.mechanism": "best_response"}, CAPACITY, "market.mechanism: best_response needs bills that go"),
    (SHARING, COMMITMENT, "commitment: expected no commitment with own suppliers"),
    ({"tariff.vat_share": 0.2}, SHARED_PEAK, "tariff.peak: cannot be combined with own suppliers"),
    ({"members.a.tariff": {"import_per_kwh": 0.2}}, MEMBERSHIP, "market.membership: cannot be combined with own"),
    (SHARING, {"settlement.rule": "mid_market"}, "settlement.rule: cannot be combined with own suppliers"),
]
SIZING = [
    (CAPACITY, "tariff: sizing knows one tariff by the kWh"),
    ({"members.a.devices": [battery(1, 0, 1, may_export=False)]}, "members.a: sizing cannot tie a battery"),
    (EXTERNAL, "members.b: sizing solves one model of all members"),
    (PAIRS | BEHIND_B, "members.a: expected no home and no heat_network with sizing.trading: pairs"),
    (PAIRS | SHARED_PEAK, "tariff.peak: pairs have no common account"),
    (PAIRS | {"sizing.objective": "nash", "settlement.rule": "equal"}, "settlement.rule: the bargain sets the costs"),
    ({"sizing.trading": "none", "settlement.rule": "mid_market"}, "settlement.rule: mid_market prices a pool's trades"),
]


def faults(changes):
    with pytest.raises(wattpool.InputError) as raised:
        wattpool.load_scenario(STREET, changes)
    return list(raised.value.problems)


@pytest.mark.parametrize(
    ("row", "case"),
    list(zip(AT_LOADING + WITH_CONTRACTS, LOADING + CONTRACTS, strict=True)),
    ids=[case[2][:60] for case in LOADING + CONTRACTS],
)
def test_each_clash_is_refused_on_loading_with_its_cause_and_place(row, case):
    one, other, message = case
    (fault,) = faults(one | other)
    assert fault.startswith(message)
    assert not list(clash_problems(wattpool.load_scenario(STREET, one).keys, [row]))


@pytest.mark.parametrize(("one", "other", "message"), LOADING, ids=[case[2][:60] for case in LOADING])
def test_each_clash_is_reported_together_with_faults_elsewhere(one, other, message):
    found = faults(one | other | {"seed": -1, "members.a.devices.load.power_kw": "much"})
    assert len(found) == 3
    assert any(fault.startswith(message) for fault in found)


def test_clashes_that_need_no_series_are_reported_while_the_time_is_wrong():
    found = faults(AUCTION | SELF_RELIANCE | COMMITMENT | BEHIND_B | OUTSIDE | {"time.step": "soon"})
    for part in ("time.step", "bids in pay_as_bid", "chosen by its cost", "no commitment with pay_as_bid", NO_METER):
        assert any(part in fault for fault in found), part


@pytest.mark.parametrize("block", ["tariff", "market", "control", "settlement", "baselines", "time", "members"])
@pytest.mark.parametrize("given", [7, [7], {"nonsense": 7}])
def test_a_broken_block_brings_only_its_own_faults(block, given):
    assert all(fault.startswith(block.rstrip("s")) for fault in faults(COMMITMENT | {block: given}))


@pytest.mark.parametrize(
    ("row", "case"), list(zip(IN_SIZING, SIZING, strict=True)), ids=[case[1][:60] for case in SIZING]
)
def test_sizing_refuses_its_own_clashes_which_a_run_allows(row, case):
    changes, message = case
    loaded = wattpool.load_scenario(STREET, changes)
    assert list(clash_problems(loaded.keys, [row]))
    with pytest.raises(wattpool.InputError, match=re.escape(message)):
        wattpool.size(loaded)


def test_the_rows_that_settlement_checks_are_true():
    many = {"members": [member(f"m{n}", load(1)) for n in range(17)]}
    exact = faults(many | {"settlement": {"rule": "shapley", "method": "exact"}})
    found = [fault.partition(":")[0] for fault in exact + faults({"settlement.best": "with_plant"})]
    assert found == [".".join(row.place) for row in CHECKED_ELSEWHERE if row.place]


def test_a_commitment_refuses_a_class_with_answers_of_its_own():
    own = type("Own", (wattpool.Member,), {"respond": lambda self, *given: given[0]})
    with pytest.raises(
        wattpool.InputError, match="member 'a': expected no commitment with a member that overrides resp"
    ):
        wattpool.run(STREET, COMMITMENT, classes={"a": own})


def test_settling_later_needs_the_costs_alone_too():
    results = wattpool.run(STREET, NO_ALONE)
    for rule in RULES:
        if rule in PRICE_RULES:
            assert wattpool.settle(results, rule).bills["bill"].sum() == pytest.approx(results.summary["total_cost"])
        else:
            with pytest.raises(wattpool.InputError, match=f"settlement.rule: {rule} needs the costs alone"):
                wattpool.settle(results, rule)


def test_a_rule_of_ones_own_needs_no_costs_alone(monkeypatch):
    monkeypatch.setitem(RULES, "mine", RuleEntry(type("Mine", (wattpool.SettlementRule,), {})))
    assert rule_problems(wattpool.load_scenario(STREET, NO_ALONE | {"settlement.rule": "mine"}).keys, "mine") == []


@pytest.mark.parametrize(("changes", "cause"), [(SELF_RELIANCE, "the objective cost"), (COMMITMENT, "no commitment")])
def test_another_market_is_checked_by_the_same_table(changes, cause):
    with pytest.raises(wattpool.InputError, match=f"^uniform_auction: expected {cause}"):
        under(wattpool.load_scenario(STREET, changes), "uniform_auction")


def test_the_reference_lists_every_row():
    page = (Path(__file__).parents[2] / "docs" / "scenario-reference.md").read_text(encoding="utf-8")
    for row in (*AT_LOADING, *WITH_CONTRACTS, *IN_SIZING, *CHECKED_ELSEWHERE):
        assert f"| {row.one} | {row.other} | {row.reason} |" in page
