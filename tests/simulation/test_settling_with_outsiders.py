"""Rules that share a saving, in runs where some members are outside the pool for some or all of the time."""

import numpy as np
import pytest
from pytest import approx
from support.by_hand import battery, load, member, pv, scenario

import wattpool
from wattpool.market.settlement.rules import RULES, RuleEntry
from wattpool.simulation.afterwards import finished_run

SHARING_A_SAVING = ("equal", "proportional", "nash", "minimax", "shapley", "nucleolus")


@pytest.fixture(scope="module")
def joining(tmp_path_factory):
    """`late` joins after an hour. A kWh that stays in the pool saves 0.25: 1 kWh in the first hour, then 3 kWh."""
    members = member("roof", pv(3)), member("home", load(1)), member("late", load(2), behaviour="outside")
    folder = tmp_path_factory.mktemp("joining") / "run"
    changes = {"market.membership.billing_period": "1h", "settlement.rule": "equal", "tariff.billing_period": "1h"}
    wattpool.run(scenario(2, *members), changes, out=folder)
    results = wattpool.load_results(folder)
    assert results.table("events")["event"].tolist() == ["join"]
    return results


@pytest.mark.parametrize(
    ("rule", "options", "first_hour", "second_hour"),
    [
        ("equal", {}, [1, 1, 0], [1, 1, 1]),
        ("proportional", {}, [1, 2, 0], [1, 2, 4]),
        ("nash", {"weights": {"roof": 3, "late": 2}}, [3, 1, 0], [3, 1, 2]),
        ("nash", {"worst": "rule_based"}, [1, 1, 0], [1, 1, 1]),
        ("minimax", {}, [1, 1, 0], [3, 1, 2]),
        ("shapley", {}, [1, 1, 0], [3, 1, 2]),
        ("nucleolus", {}, [1, 1, 0], [3, 1, 2]),
        ("equal", {"players": {"buyers": ["home", "late"]}}, [1, 1, 0], [2, 1, 1]),
    ],
)
def test_each_line_up_shares_only_what_it_made(joining, rule, options, first_hour, second_hour):
    settled = wattpool.settle(joining, rule, **options)
    saving = 0.25 * np.divide(first_hour, sum(first_hour)) + 0.75 * np.divide(second_hour, sum(second_hour))
    assert settled.bills["saving"].tolist() == approx(saving, abs=1e-4)
    assert settled.bills["outside_bill"].tolist() == approx([0, 0, 0.6], abs=1e-5)
    assert settled.bills["bill"].sum() == approx(joining.summary["total_cost"])
    assert (settled.figures["saving"], settled.figures["line_ups"]) == approx((1, 2), abs=1e-4)


def test_a_cap_covers_the_whole_run(joining):
    # With 0.6 paid outside, a cap of 0.9 leaves 0.3 for the second hour, whose saving then is 0.45.
    bills = wattpool.settle(joining, "nash", caps={"late": 0.9}).bills["bill"]
    assert bills["late"] == approx(0.9 - 0.15, abs=1e-4)


def test_coalitions_count_a_member_as_by_itself_while_it_is_outside(joining):
    assert finished_run(joining).game.costs([[1, 0, 1]]) == approx([0.6 - 0.15 - 0.05], abs=1e-5)
    # Under `equal`, these two save 0.125 + 0.5. By themselves they would save 0.5, in the second hour only.
    leaving = wattpool.fairness(joining, "equal").leaving
    assert (leaving.players, leaving.gain) == (["roof", "late"], approx(-0.125, abs=1e-4))


def test_a_statement_for_time_outside_is_as_metered(joining):
    assert joining.statements.query("member == 'late'")["bill"].tolist() == approx([0.6, 0.35], abs=1e-4)


def test_a_rule_of_ones_own_sees_each_line_up_as_a_run(joining, monkeypatch):
    seen = []

    class LastPays(wattpool.SettlementRule):
        def split(self, run):
            (stretch,) = run.steps("power_kw", "community.import_per_kwh")
            seen.append((run.names, stretch["power_kw"].round(3).tolist(), run.drawn_kwh.round(3).tolist()))
            assert stretch["community.import_per_kwh"].tolist() == [0.3]
            return np.eye(len(run.names))[-1] * run.total_cost

    monkeypatch.setitem(RULES, "last", RuleEntry(LastPays))
    assert wattpool.settle(joining, "last").bills["bill"].tolist() == approx([0, -0.1, 0.6], abs=1e-4)
    assert seen == [(["roof", "home"], [[-3], [1]], [0, 1]), (["roof", "home", "late"], [[-3], [1], [2]], [0, 1, 2])]


@pytest.mark.parametrize(
    "changes",
    [
        {},
        pytest.param({"sharing.rule": "pro_rata"}, marks=pytest.mark.long),
        pytest.param({"commitment": {"short_per_kwh": 0.6, "long_per_kwh": 0}}, marks=pytest.mark.long),
        pytest.param({"tariff.peak": {"threshold_kw": 1, "extra_per_kwh": 0.2}}, marks=pytest.mark.long),
    ],
)
def test_a_permanent_outsider_changes_nothing_for_the_others(changes):
    inside = member("a", pv([4, 0]), battery(1, 0, 1)), member("b", load([1, 2])), member("car", load(1), home="b")
    outside = member("out", load([1, 3]), behaviour="outside"), member("shed", pv([2, 0]), home="out")
    inside += (member("c", load([2, 0.5]), pv(1)),)
    without = wattpool.run(scenario(2, *inside, buy=[0.3, 0.4]), changes)
    results = wattpool.run(scenario(2, outside[0], *inside, outside[1], buy=[0.3, 0.4]), changes)
    for rule in SHARING_A_SAVING:
        found, expected = (wattpool.fairness(run, rule) for run in (results, without))
        bills = found.settled.bills["bill"]
        assert bills[1:-1].tolist() == approx(expected.settled.bills["bill"].tolist(), abs=1e-4)
        assert bills[["out", "shed"]].tolist() == approx(results.bills["bill"][["out", "shed"]].tolist())
        assert found.leaving[1:] == approx(expected.leaving[1:], abs=1e-4)


def test_without_anyone_inside_the_bills_are_as_metered():
    results = wattpool.run(scenario(1, member("a", load(1), behaviour="outside")))
    measured = wattpool.fairness(results, "shapley")
    assert measured.settled.bills["bill"].tolist() == approx([0.3])
    assert measured.leaving.players == []
