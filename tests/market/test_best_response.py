"""Members that plan for their own bills under a rule."""

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx
from support.audit import audit
from support.by_hand import battery, car, load, member, power, pv, scenario
from support.communities import changed, random_community, seeds
from support.optimum import optimum

import wattpool

RULES = ("mid_market", "supply_demand", "bill_sharing")
MID_MARKET, PRO_RATA = {"settlement": {"rule": "mid_market"}}, {"sharing": {"rule": "pro_rata", "price_per_kwh": 0.175}}


def commons(cars, rule):
    """Cars that each need 3 kWh. The first hour has 2 kWh of sun, but its import costs more than the second's."""
    trip = car(3, 0, 3, discharge_kw=0, plugged=[1, 1, 0], driving_kw=[0, 0, 3])
    members = member("roof", pv([2, 0, 0])), *(member(f"car-{number}", trip) for number in range(cars))
    return changed(scenario(3, *members, buy=[0.3, 0.25, 0.25], mechanism="best_response", **rule), gap=1e-5)


@pytest.mark.parametrize(("cars", "rule"), [(2, MID_MARKET), (4, MID_MARKET), (4, PRO_RATA)])
def test_a_share_by_draw_makes_members_import_to_get_more_of_the_sun(cars, rule):
    """A car that draws x of X pays 0.3 x - 0.125 * 2 x / X. Its marginal bill is 0.25 where X = 5 (n - 1) / n."""
    results, all_kw = wattpool.run(commons(cars, rule)), 5 * (cars - 1) / cars
    assert power(results, "ev_battery")[:cars] == approx(all_kw / cars, abs=0.04)
    assert results.clearings["loss"].item() == approx(0.05 * (all_kw - 2), abs=2e-3)
    assert results.summary["equilibrium"]["plans_settled"] == 1
    assert results.summary["equilibrium"]["most_gain"] < 1e-4


def test_fixed_keys_leave_nothing_to_grab():
    results = wattpool.run(
        commons(4, {"sharing": {"rule": "keys", "price_per_kwh": 0.175, "keys": {f"car-{n}": 0.25 for n in range(4)}}})
    )
    assert power(results, "ev_battery")[:4] == approx(0.5, abs=0.03)


def test_a_roof_cuts_what_would_lower_its_own_income():
    members = member("roof", pv(6)), member("home", load(4))
    given = scenario(1, *members, sell=-0.02, mechanism="best_response", settlement={"rule": "mid_market"})
    assert power(wattpool.run(given), "pv") == approx([-4], abs=1e-3)


def test_a_game_that_is_cut_short_says_so_and_what_is_left_to_gain():
    results = wattpool.run(changed(commons(4, MID_MARKET), max_sweeps=1))
    found, drawn_kw = results.summary["equilibrium"], power(results, "ev_battery")[:4]
    assert found["plans_unsettled"] == 1
    assert any("no equilibrium" in warning for warning in results.summary["warnings"])

    def bill(own_kw, others_kw):
        return 0.05 * own_kw - 0.125 * own_kw * np.minimum(2 / np.maximum(own_kw + others_kw, 1e-9), 1)

    gains = [
        bill(own, drawn_kw.sum() - own) - bill(np.linspace(0, 3, 3001), drawn_kw.sum() - own).min() for own in drawn_kw
    ]
    assert found["most_gain"] == approx(max(gains), rel=0.1)
    assert found["member"] == f"car-{np.argmax(gains)}"


def test_responses_that_go_round_are_reported_as_a_cycle():
    """Under bill sharing a neighbour's surplus is free. Batteries chase it, and their owners move it out of reach."""
    given = changed(random_community(18, homes=3, clock=(60, 6), limits="none"), mechanism="best_response")
    summary = wattpool.run(given | {"settlement": {"rule": "bill_sharing"}}).summary
    assert summary["equilibrium"]["plans_cycling"] == 1
    assert summary["equilibrium"]["most_gain"] > 0.1
    assert any("went round in a cycle" in warning for warning in summary["warnings"])


@pytest.mark.parametrize("seed", seeds(0, 4))
def test_no_battery_can_gain_more_than_is_reported(seed):
    """Each one's best response as a linear programme. Its bill is convex, and is stated by 900 chords."""
    rng, sun = np.random.default_rng(seed), np.array([0, 1, 3, 2, 0.3, 0])
    loads, roofs = rng.uniform(0.2, 2, (4, 6)), rng.uniform(0, 2, (4, 1)) * sun
    members = [member(f"m{n}", load(loads[n]), pv(roofs[n]), battery(4, 0, 2, wear_per_kwh=0.02)) for n in range(4)]
    results = wattpool.run(changed(scenario(6, *members, mechanism="best_response", **MID_MARKET), gap=1e-3))
    meter_kw = results.members["power_kw"].to_numpy().reshape(6, 4).T
    for own in range(4):
        others_kw, store_kw = np.delete(meter_kw, own, 0), cp.Variable(6, bounds=[-2, 2])
        x_kw, bill, tried_kw = loads[own] - roofs[own] + store_kw, cp.Variable(6), np.linspace(-9, 9, 901)[:, None]
        demand, supply = (np.maximum(sign * others_kw, 0).sum(0) + np.maximum(sign * tried_kw, 0) for sign in (1, -1))
        matched = np.minimum(demand, supply) / np.maximum(np.where(tried_kw > 0, demand, supply), 1e-12)
        tried = tried_kw * np.where(tried_kw > 0, 0.3 - 0.125 * matched, 0.05 + 0.125 * matched)
        rules = [cp.cumsum(store_kw) >= 0, cp.cumsum(store_kw) <= 4]
        rules += [
            bill[t] >= tried[1:, t] + cp.multiply(np.diff(tried[:, t]) / 0.02, x_kw[t] - tried_kw[1:, 0])
            for t in range(6)
        ]
        best = cp.Problem(cp.Minimize(cp.sum(bill + 0.02 * cp.neg(store_kw))), rules).solve(solver="HIGHS")
        assert -1e-3 <= results.bills["bill"].iloc[own] - best <= results.summary["equilibrium"]["most_gain"] + 2e-3


@pytest.mark.parametrize("seed", seeds(1, 15))
def test_limits_hold_and_no_equilibrium_beats_the_optimum(seed):
    given = changed(random_community(seed, homes=3, clock=(60, 6) if seed == 0 else None), mechanism="best_response")
    results = wattpool.run(given | {"settlement": {"rule": RULES[seed % 3]}})
    audit(given, results)
    (plan,) = results.clearings.itertuples()
    assert plan.lower_bound - 1e-6 * plan.turnover <= optimum(given) <= plan.cost + 1e-6 * plan.turnover
