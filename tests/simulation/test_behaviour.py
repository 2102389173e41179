"""Behaviour by member."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from support.audit import _audit_devices, _audit_limits
from support.by_hand import audited, battery, load, member, power, pv, scenario, state, tank
from support.communities import changed, random_community
from support.optimum import optimum_alone
from support.plain import Plain

import wattpool

MIXED = (
    {},
    {"behaviour": "outside"},
    {"behaviour": "rule_based"},
    {"behaviour": "strategic", "withheld_share": 0.5, "cost_factor": 3},
    {"behaviour": "price_sensitive", "comfort_factor": 0.5},
)


def test_a_rule_based_battery_ignores_the_price_that_its_neighbour_follows():
    members = [member(name, load(1), battery(1, 0, 1), behaviour=name) for name in ("optimising", "rule_based")]
    results = audited(scenario(2, *members, buy=[0.1, 0.4]))
    assert results.bills["bill"].tolist() == approx([0.2, 0.5], abs=1e-5)


def test_an_outsider_pays_the_tariff_at_its_own_meter():
    members = member("out", pv(3), behaviour="outside"), member("roof", pv(1)), member("home", load(2))
    results = wattpool.run(scenario(1, *members))
    assert results.bills["bill"].tolist() == approx([-0.15, -0.3, 0.6], abs=1e-5)
    summary = results.summary
    assert [summary[key] for key in ("total_cost", "export_kwh", "traded_kwh")] == approx([0.15, 2, 1], abs=1e-5)
    assert results.clearings["cost"].tolist() == approx([0.15], abs=1e-5)
    assert summary["outside"] == ["out"]


def test_the_pool_plans_in_the_room_that_an_outsider_leaves():
    members = member("out", load([2, 0, 0]), behaviour="outside"), member("in", load([0, 0, 3]), battery(3, 0, 3))
    results = wattpool.run(scenario(3, *members, buy=[0.1, 0.2, 0.5], grid={"import_limit_kw": 3}))
    assert power(results, "battery") == approx([1, 2, -3], abs=1e-4)
    assert results.bills["bill"].tolist() == approx([0.2, 0.5], abs=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_an_outsiders_bill_is_its_optimum_alone(seed):
    given = changed(random_community(seed, homes=3, limits="none"), gap=1e-6)
    given["members"] = [entry for entry in given["members"] if "home" not in entry]
    given["members"][0]["behaviour"] = "outside"
    results = wattpool.run(given)
    slack = 1e-5 * results.clearings["turnover"].sum()
    assert results.bills["bill"]["home-0"] == approx(optimum_alone(given, "home-0"), abs=slack)


@pytest.mark.parametrize(("keys", "end_c"), [({}, 60), ({"behaviour": "price_sensitive", "comfort_factor": 0.5}, 50)])
def test_a_price_sensitive_member_puts_up_with_cooler_water(keys, end_c):
    # A kWh costs 0.3 and buys 10 K for the hour, which are worth 0.4, or half of that.
    heater = tank(50, 2, preferred_c=60, discomfort_per_k_h=0.04)
    results = wattpool.run(scenario(1, member("home", heater, **keys)))
    assert state(results, "water_heater") == approx([end_c], abs=1e-3)
    assert results.summary["total_cost"] == approx(0.3 if end_c == 60 else 0.2, abs=1e-4)


def evening(**keys):
    """A battery can cover the evening's 2 kWh, bought at 0.1 and with a wear of 0.02. The grid would ask 0.5."""
    store = member("store", battery(4, 0, 4, discharge_kw=3, wear_per_kwh=0.02), **keys)
    return scenario(2, store, member("home", load([0, 2])), buy=[0.1, 0.5], sell=0)


@pytest.mark.parametrize(
    ("keys", "gain", "loss"),
    [
        # With 1.5 kW left, the grid sets the price: 0.5, and no longer 0.12.
        ({"withheld_share": 0.5}, 1.5 * 0.38, 2 * 0.38),
        ({"cost_factor": 10}, 2 * 0.18, 2 * 0.18),
        # It prices itself out.
        ({"cost_factor": 30}, 0, 2 * 0.38),
    ],
)
def test_a_strategic_battery_moves_the_price(keys, gain, loss):
    results = audited(evening(behaviour="strategic", **keys))
    strategy = results.summary["strategy"]
    assert [strategy["gain"], strategy["others_loss"]] == approx([gain, loss], abs=1e-4)
    assert results.bills["bill"].tolist() == approx([-gain, 0.24 + loss], abs=1e-4)


@pytest.mark.parametrize("mechanism", ["admm", "pay_as_bid"])
def test_the_gain_is_that_over_a_separate_truthful_run(mechanism):
    given = changed(random_community(3, homes=5, rolling=True), mechanism=mechanism)
    for entry in given["members"]:
        entry |= {} if "home" in entry else {"bidder": "roth_erev"}
    truthful = wattpool.run(given)
    for entry in given["members"][:4]:
        entry |= {"behaviour": "strategic", "withheld_share": 0.8, "cost_factor": 4}
    results = wattpool.run(given)
    # Both runs have the same costs alone, so their adjusted savings differ by the gain.
    gains = (results.bills[["saving", "saving_adjustment"]] - truthful.bills[["saving", "saving_adjustment"]]).sum(
        axis=1
    )
    assert truthful.summary["strategy"] is None
    assert gains.abs().max() > 0
    assert results.summary["strategy"]["gain_by_member"] == approx(gains.to_dict(), abs=1e-9)


class HidesSun(wattpool.Member):
    def declare(self, problem, window):
        return problem._replace(parts_by_device=[[replace(problem.parts_by_device[0][0], low_kw=-1.5)]])


class HidesAll(wattpool.Member):
    def declare(self, problem, window):
        return problem._replace(parts_by_device=[[]])


def test_a_subclass_hands_in_a_problem_of_its_own():
    given = scenario(1, member("roof", pv(3)), member("home", load(2)))
    results = wattpool.CommunityModel(given, classes={"roof": HidesSun}).results()
    assert power(results, "pv") == approx([-1.5])
    assert results.summary["strategy"]["gain"] == approx(1.5 * 0.3 - 3 * 0.05, abs=1e-5)
    for classes, message in (
        ({"roof": HidesAll}, "same parts"),
        ({"rof": HidesSun}, "roof"),
        ({"roof": 1}, "subclass"),
    ):
        with pytest.raises(wattpool.InputError, match=message):
            wattpool.CommunityModel(given, classes=classes).results()


def test_members_leave_and_join_by_their_savings():
    # The pool exports, so the roof gains nothing from it, and a buyer 0.25 on each kWh.
    members = member("roof", pv(5)), member("home", load(1)), member("late", load(2), behaviour="outside")
    given = changed(scenario(6, *members), membership={"billing_period": "2h", "least_saving_per_day": 1})
    results = wattpool.run(given)
    events = results.table("events")
    moves = list(zip(events["time"].dt.hour, events["event"], events["member"], strict=True))
    assert moves == [
        (2, "leave", "roof"),
        (2, "join", "late"),
        (4, "join", "roof"),
        (4, "leave", "home"),
        (4, "leave", "late"),
    ]
    assert events["state"].tolist() == approx([0, 1, 2.5, 0, 0], abs=1e-5)
    assert results.bills["bill"].tolist() == approx([-1.5, 0.1 + 1.2, 3.6], abs=1e-5)


def test_nobody_moves_without_a_reason():
    given = scenario(4, member("in", load(1)), member("out", load(1), behaviour="outside"))
    assert wattpool.run(changed(given, membership={"billing_period": "1h"})).table("events").empty


@pytest.mark.long
@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.long) for seed in range(1, 24))])
def test_any_mix_balances_and_keeps_the_limits(seed):
    mechanism = ("admm", "uniform_auction", "central", "lagrangian", "rule_based", "alone")[seed % 6]
    given = random_community(seed, homes=5, clock=(60, 12), rolling=True, limits=("binding", "harsh")[seed // 6 % 2])
    given = changed(given, mechanism=mechanism, membership={"billing_period": "5h"}, price_rounds=40)
    hosts = {entry["name"]: entry.get("home", entry["name"]) for entry in given["members"]}
    for number, entry in enumerate(entry for entry in given["members"] if "home" not in entry):
        entry |= MIXED[(number + seed) % len(MIXED)]
    results, plain = wattpool.run(given), Plain(given)
    member_kw, _ = _audit_devices(plain, results)
    _audit_limits(plain, {host: sum(member_kw[name] for name in hosts if hosts[name] == host) for host in plain.meters})
    assert results.bills["bill"].sum() == approx(results.summary["total_cost"], rel=1e-9)


@pytest.mark.long
def test_a_population_has_its_shares_and_its_resolved_scenario_repeats_it(tmp_path):
    shares = {"rule_based": 0.2, "outside": 0.1, "price_sensitive": 0.3, "strategic": 0.1}
    changes = {"population.behaviour_shares": shares, "population.bidder_shares.roth_erev": 0.5, "time.duration": "6h"}
    members = wattpool.load_scenario("district", changes | {"population.households": 200}).keys.members
    homes = [keys for keys in members if keys.kind == "household"]
    counts = Counter(keys.behaviour for keys in homes)
    assert {name: counts[name] / 200 for name in shares} == approx(shares, abs=0.02)
    assert np.mean([keys.bidder == "roth_erev" for keys in homes]) == approx(0.5, abs=0.02)
    changes |= {"population.households": 10, "market.mechanism": "pay_as_bid", "market.membership.billing_period": "3h"}
    first = wattpool.run("district", changes, out=tmp_path)
    assert wattpool.run(tmp_path / "resolved-scenario.yaml").bills["bill"].equals(first.bills["bill"])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"members.a.behaviour": "outsider"}, "outside"),
        ({"members.a.behaviour": "strategic"}, "expected withheld_share or cost_factor"),
        ({"members.a.cost_factor": 2}, "expected behaviour strategic with cost_factor"),
        ({"members.b.behaviour": "outside"}, "no meter of its own"),
        ({"market.membership.billing_period": "90min"}, "billing_period: expected a whole number of steps"),
        ({"population.behaviour_shares": {"outside": 0.6, "rule_based": 0.6}}, "at most 1"),
        ({"population.behaviour_shares": {"lazy": 0.6}}, "unknown value 'lazy'"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(wattpool.InputError, match=message):
        wattpool.load_scenario(scenario(2, member("a", load(1)), member("b", load(1), home="a")), changes)
