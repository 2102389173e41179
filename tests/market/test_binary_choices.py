"""The pool with chargers' least powers, appliances, and prices that pay for cycling, against an independent MILP."""

import pytest
from pytest import approx
from support.audit import audit
from support.binary_choices import KINDS, with_binary_choices
from support.by_hand import battery, car, load, member, pv, scenario
from support.optimum import optimum, optimum_alone

import wattpool

SUN_KW = [0] * 6 + [0.34, 0.99, 1.6, 2.12, 2.54, 2.83, 2.98, 2.98, 2.83, 2.54, 2.12, 1.6, 0.99, 0.34] + [0] * 4


def charger(least_kw, energy_kwh, leave):
    trip = {"leave": leave, "back": "18:00", "energy_kwh": energy_kwh}
    return car(60, 20, 11, min_charge_kw=least_kw, target_kwh=20 + energy_kwh, trips=[trip])


def lossy(efficiency):
    return {"charge_efficiency": efficiency, "discharge_efficiency": efficiency}


# Each with its least cost, from a MILP of its own.
CASES = {
    "the sun is enough for the least power in two hours": (
        scenario(9, member("a", pv([1, 2, 3, 4, 4, 3, 2, 1, 0]), charger(4, 8, "08:00")), sell=0.08),
        -0.96,
    ),
    "two cars take turns under one fuse": (
        scenario(9, *(member(name, charger(4.1, 20, "08:00")) for name in "ab"), sell=0, grid={"import_limit_kw": 6}),
        12.0,
    ),
    "export earns more than import costs": (
        scenario(4, member("a", load(0.5), battery(5, 0, 5)), buy=0.07, sell=0.15),
        -0.58,
    ),
    "and does so only at night": (
        scenario(
            24,
            member("a", load(0.5), pv(SUN_KW), battery(10, 5, 5, **lossy(0.95))),
            buy=[0.07] * 6 + [0.27] * 18,
            sell=0.15,
        ),
        -3.44846,
    ),
    "a negative price pays for losses": (
        scenario(4, member("a", load(1), battery(5, 5, 5, **lossy(0.9))), buy=-0.2, sell=-0.25),
        -0.94074,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_small_cases_reach_their_optimum_and_prove_it(name):
    given, least = CASES[name]
    summary = wattpool.run(given | {"market": {}}).summary
    assert summary["total_cost"] == approx(least, abs=1e-4)
    assert summary["alone_cost"] == approx(least, abs=1e-4)
    assert summary["shortfalls"] == summary["warnings"] == []
    assert summary["gap"] <= 0.001
    assert summary["bill_error"] <= 0.01


def assert_near_the_milp(given):
    results = wattpool.run(given, {"baselines": []})
    plan, least = results.clearings.iloc[0], optimum(given, gap=0.002)
    assert plan["cost"] - least <= 0.01 * plan["turnover"]
    assert plan["lower_bound"] <= least + 1e-6 * plan["turnover"]
    assert results.summary["shortfalls"] == []
    if not any(device["type"] == "appliance" for own in given["members"] for device in own["devices"]):
        audit(given, results)


@pytest.mark.parametrize("kind", KINDS)
def test_two_homes_come_within_a_percent_of_the_milp(kind):
    assert_near_the_milp(with_binary_choices(kind, 0, homes=2))


@pytest.mark.long
@pytest.mark.parametrize("seed", range(1, 5))
@pytest.mark.parametrize("kind", KINDS)
def test_more_homes_do_too(kind, seed):
    # Beyond four homes with cars, the MILP itself can take minutes.
    assert_near_the_milp(with_binary_choices(kind, seed, homes=seed if kind in ("sun", "fuse", "mixed") else 2 * seed))


@pytest.mark.parametrize("kind", ["sun", "export"])
@pytest.mark.long
def test_the_costs_alone_are_those_of_each_homes_own_milp(kind):
    given = with_binary_choices(kind, 1, homes=3)
    bills = wattpool.run(given, {"market.mechanism": "rule_based"}).bills
    assert bills["alone"].tolist() == approx([optimum_alone(given, name) for name in bills.index], abs=0.005)


def test_the_search_repeats():
    given = with_binary_choices("fuse", 0, homes=3)
    assert len({wattpool.run(given, {"baselines": []}).summary["total_cost"] for _ in range(2)}) == 1
