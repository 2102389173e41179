"""Who gives way at a limit depends on what they lose, and not on their place in the scenario or the unit of money."""

import numpy as np
import pytest
from pytest import approx
from support.by_hand import battery, car, load, member, power, pv, scenario

import wattpool


@pytest.mark.parametrize("conduct", ["rule_based", "outside", "silent"])
def test_a_car_that_has_all_night_gives_way_to_a_neighbours_load(conduct):
    commuter = member("car", car(40, 40, 7.4, trips=[{"leave": "01:00", "back": "06:00", "energy_kwh": 15}]), kind="ev")
    silence = {"type": "silent", "member": "car", "start": "2024-06-03 00:00", "duration": "24h"}
    commuter |= {} if conduct == "silent" else {"behaviour": conduct}
    blocks = {"grid": {"import_limit_kw": 8}, "events": [silence] * (conduct == "silent")}
    summary = wattpool.run(scenario(24, member("neighbour", load(3)), commuter, **blocks)).summary
    assert (summary["unserved_kwh"], summary["total_cost"]) == approx((0, 0.3 * (72 + 15)), abs=1e-4)


@pytest.mark.parametrize("mechanism", ["admm", "central", "alone", "rule_based", "uniform_auction", "lagrangian"])
@pytest.mark.parametrize("sell", [0, 0.05])
def test_roofs_lose_the_same_share(mechanism, sell):
    roofs = member("big", pv(15), load(2)), member("small", pv(5)), member("full", pv(3), battery(5, 5, 3))
    results = wattpool.run(scenario(1, *roofs, sell=sell, mechanism=mechanism, grid={"export_limit_kw": 10}))
    assert power(results, "pv") == approx(-np.array([15, 5, 3]) * 12 / 23, abs=1e-3)


@pytest.mark.parametrize("mechanism", ["admm", "uniform_auction"])
def test_a_roof_that_follows_simple_rules_loses_the_same_share(mechanism):
    roofs = member("big", pv(15)), member("small", pv(5), behaviour="rule_based")
    results = wattpool.run(scenario(1, *roofs, mechanism=mechanism, grid={"export_limit_kw": 10}))
    assert power(results, "pv") == approx([-7.5, -2.5], abs=1e-3)


@pytest.mark.long
def test_a_draw_decides_between_twin_appliances():
    twins = (member(name, {"type": "appliance", "power_kw": 2, "duration": "1h"}) for name in "ab")
    given = scenario(2, *twins, buy=[0.1, 0.3], grid={"import_limit_kw": 2}, baselines=[])
    first = [power(wattpool.run(given | {"seed": seed}), "appliance", "a")[0] > 1 for seed in range(40)]
    assert 12 <= sum(first) <= 28


@pytest.mark.long
def test_a_draw_decides_between_twins_that_cannot_both_charge():
    commuter = car(50, 25, 7.4, min_charge_kw=4.1, plugged=[1, 1, 1, 0], driving_kw=[0, 0, 0, 4.1])
    twins = (member(name, commuter) for name in "ab")
    given = scenario(4, *twins, buy=[0.1, 0.3, 0.4, 0.4], mechanism="alone", grid={"import_limit_kw": 6}, baselines=[])
    bills = np.array([wattpool.run(given | {"seed": seed}).bills["bill"] for seed in range(12)])
    assert 3 <= (bills[:, 0] < bills[:, 1]).sum() <= 9
    assert bills.sum(axis=1) == approx(bills[0].sum())


@pytest.mark.parametrize("fee", [0, 0.06])
def test_the_unit_of_money_moves_no_appliance(fee):
    def cost(unit):
        washer = {"type": "appliance", "power_kw": [2, 0.5], "duration": "2h"}
        homes = [member(f"home-{n}", load(1 + n / 10), washer) for n in range(3)]
        roof = member("roof", pv([0] * 8 + [1.3] * 3 + [6] * 4 + [0] * 9))
        prices = {"buy": 0.26 * unit, "sell": 0.05 * unit, "fee": fee * unit}
        given = scenario(24, *homes, roof, **prices, market={"mechanism": "uniform_auction"}, baselines=[])
        return wattpool.run(given).summary["total_cost"] / unit

    assert [cost(unit) for unit in (0.01, 7, 100)] == approx([cost(1)] * 3, rel=1e-6)


def test_a_milp_that_runs_out_of_time_says_so():
    washers = [{"type": "appliance", "name": f"w{n}", "power_kw": [2.8, 0.2], "duration": "2h"} for n in range(2)]
    home = member("home", load(0.5), battery(5, 2, 3, charge_efficiency=0.9), *washers)
    prices = {"buy": [0.3] * 11 + [-0.1] * 4 + [0.35] * 9, "sell": [0.05] * 11 + [-0.2] * 4 + [0.05] * 9}
    market = {"mechanism": "central", "milp_seconds": 1e-6}
    summary = wattpool.run(scenario(24, home, **prices, market=market, grid={"import_limit_kw": 4})).summary
    assert "market.milp_seconds" in summary["warnings"][0]
    assert summary["unserved_kwh"] == 0


@pytest.mark.long
def test_twins_in_an_auction_fare_alike_over_the_seeds():
    commuter = car(50, 25, 7.4, min_charge_kw=4.1, trips=[{"leave": "07:00", "back": "18:00", "energy_kwh": 12}])
    twins = (member(name, load({"by_clock": {"17:00": 1.2, "23:00": 0.4}}), commuter) for name in "ab")
    buy, grid = {"by_clock": {"00:00": 0.18, "06:00": 0.3}}, {"import_limit_kw": 6}
    given = scenario(72, *twins, buy=buy, market={"mechanism": "uniform_auction"}, grid=grid, baselines=[])
    bills = {tuple(wattpool.run(given | {"seed": seed}).bills["bill"].round(2)) for seed in range(8)}
    assert bills == {pair[::-1] for pair in bills}
