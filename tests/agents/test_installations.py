"""Hybrid inverters, a battery's rules toward the grid, and limits that change over time."""

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx
from support.by_hand import battery, car, load, member, power, pv, scenario, state

import wattpool

SOLVERS = [{"mechanism": "admm"}, {"mechanism": "central"}, {"solver": "reference"}]


def hybrid(power_kw, inverter_kw=5):
    return pv(power_kw) | {"inverter_kw": inverter_kw, "battery": "battery"}


def cost(given):
    return wattpool.run(given).summary["total_cost"]


@pytest.mark.parametrize("market", SOLVERS)
def test_pv_and_battery_share_one_inverter(market):
    home = member("willow", load([0, 9, 0]), hybrid([5, 4, 0]), battery(5, 0, 5))
    assert cost(scenario(3, home, buy=[0.2, 0.4, 0.2], fee=0.1, market=market)) == approx(1.80, abs=3e-3)


@pytest.mark.parametrize("mechanism", ["admm", "central", "rule_based"])
def test_the_battery_takes_what_the_inverter_would_clip(mechanism):
    home = member("willow", load([5, 5, 3]), hybrid([7, 9, 0]), battery(3, 0, 5))
    results = wattpool.run(scenario(3, home, mechanism=mechanism))
    assert state(results, "battery") == approx([2, 3, 0], abs=1e-4)
    assert results.summary["total_cost"] == approx(0, abs=1e-4)
    assert not results.summary["warnings"]


def test_a_stored_hybrid_inverter_runs_again(tmp_path):
    given = scenario(3, member("willow", load([5, 5, 3]), hybrid([7, 9, 0]), battery(3, 0, 5)))
    assert cost(wattpool.run(given, out=tmp_path).folder / "resolved-scenario.yaml") == approx(0, abs=1e-4)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("mechanism", ["admm", "central"])
def test_a_hybrid_inverter_costs_what_a_model_of_its_dc_bus_does(seed, mechanism):
    rng = np.random.default_rng(seed)
    sun_kw, load_kw, buy = rng.uniform(-4, 8, 12).clip(min=0), rng.uniform(0, 6, 12), rng.uniform(-0.1, 0.4, 12)
    used, stored = cp.Variable(12, bounds=[0, sun_kw]), cp.Variable(12, bounds=[-3, 3])
    level, net = 2 + cp.cumsum(stored), load_kw + stored - used
    limits = [cp.abs(stored - used) <= 4, level >= 0, level <= 6, level[-1] >= 2]
    best = cp.Problem(cp.Minimize((buy - 0.1) @ net + 0.1 * cp.sum(cp.pos(net))), limits).solve(solver="HIGHS")
    home = member("willow", load(load_kw), hybrid(sun_kw, 4), battery(6, 2, 3))
    results = wattpool.run(scenario(12, home, buy=buy, sell=buy - 0.1, mechanism=mechanism))
    assert np.abs(power(results, "pv") + power(results, "battery")).max() <= 4 + 1e-6
    # While the inverter clips, the battery does not discharge, which would pay only to waste energy.
    assert best - 1e-4 <= results.summary["total_cost"] <= best + 0.02 * np.abs(buy) @ load_kw


@pytest.mark.parametrize("market", SOLVERS)
@pytest.mark.parametrize(("rule", "right"), [("may_export", 0.30), ("may_charge_from_grid", 0.90)])
def test_a_batterys_rules_toward_the_grid(market, rule, right):
    home = member("cedar", load(1), battery(5, 0, 5, **{rule: False}))
    assert cost(scenario(3, home, buy=[0.1, 0.4, 0.4], sell=[0.05, 0.35, 0.35], market=market)) == approx(
        right, abs=1e-3
    )


def test_a_battery_that_may_not_export_still_charges_the_car_behind_its_meter():
    home = member("cedar", battery(5, 0, 5, may_export=False))
    guest = member("car", car(20, 0, 7, plugged=[0, 1, 0], driving_kw=[0, 0, 3]), home="cedar")
    assert cost(scenario(3, home, guest, buy=[0.1, 0.4, 0.4], sell=[0.05, 0.35, 0.35])) == approx(0.3, abs=1e-4)


def test_a_solar_battery_is_not_filled_from_the_grid_in_place_of_its_roof():
    home = member("cedar", load(1), pv([4, 0]), battery(5, 0, 5, may_charge_from_grid=False))
    results = wattpool.run(scenario(2, home, buy=[-0.2, 0.4], sell=[-0.3, 0]))
    assert -power(results, "pv")[0] >= power(results, "battery")[0] - 1e-4


@pytest.mark.parametrize("mechanism", ["admm", "central", "rule_based"])
def test_prices_by_month_and_limits_as_series(mechanism):
    home = member("spruce", load(1), battery(5, 3, 5, min_kwh=[3, 3, 1]), import_limit_kw=[11, 4.2, 11])
    buy = {"by_clock": {"00:00": 0.2}, "on": {"jun": {"00:00": 0.5}}}
    assert cost(scenario(3, home, buy=buy, mechanism=mechanism)) == approx(1 + 0.5 * (mechanism != "rule_based"))


def test_a_meters_limit_and_a_reserve_bind_in_their_own_steps():
    home = member("spruce", load([0, 0, 6]), battery(6, 0, 6, min_kwh=[0, 0, 1]), import_limit_kw=[2, 3, 9])
    results = wattpool.run(scenario(3, home, buy=[0.1, 0.2, 0.5]))
    assert state(results, "battery") == approx([2, 5, 1], abs=1e-4)


def test_a_reserve_from_a_file_is_a_level_and_survives_being_stored(tmp_path):
    rows = [f"2024-06-03 {hour:02}:{minute:02},{1000 * (hour + 1)}" for hour in range(2) for minute in (0, 30)]
    (tmp_path / "reserve.csv").write_text("\n".join(["time,reserve (Wh)", *rows]))
    given = scenario(2, member("a", battery(5, 3, 5, min_kwh={"file": str(tmp_path / "reserve.csv")})))
    stored = wattpool.load_results(wattpool.run(given, out=tmp_path / "run").folder)
    assert stored.scenario.keys.members[0].devices[0].min_kwh.values == approx([1, 2])


def test_numbers_stay_numbers_for_programs_that_read_them():
    keys = wattpool.load_scenario(scenario(1, member("a", battery(5, 3, 5, min_kwh=1), import_limit_kw=4))).keys
    assert (keys.members[0].import_limit_kw, keys.members[0].devices[0].min_kwh) == (4, 1)


def test_seasons_go_by_the_local_calendar():
    buy = {"by_clock": 0.1, "on": {"weekend": 0.2, "nov-feb": 0.3, "nov-feb sun": 0.4, "dec": 0.5}}
    time = {"start": "2024-10-26", "duration": "40d", "step": "1h", "timezone": "Europe/Vienna"}
    loaded = wattpool.load_scenario(scenario(24, member("a", load(1)), buy=buy, time=time))
    price = dict(zip(loaded.axis.index.strftime("%m-%d %H"), loaded.keys.tariff.import_per_kwh.values, strict=True))
    times = "10-27 12", "10-31 23", "11-01 00", "11-02 12", "11-03 12", "12-01 00"
    assert [price[time] for time in times] == [0.2, 0.1, 0.3, 0.3, 0.4, 0.5]


@pytest.mark.parametrize(
    ("devices", "message"),
    [
        ([hybrid(1)], "no battery named 'battery'"),
        ([hybrid(1), hybrid(1), battery(1, 0, 1)], "one PV device on the inverter"),
        ([pv(1) | {"battery": "battery"}, battery(1, 0, 1)], "expected inverter_kw too"),
        ([battery(1, 0, 1, min_kwh=[0, 2])], r"at most capacity_kwh \(1\), got 2 at 2024-06-03 01:00"),
        ([load({"by_clock": 1, "on": {"june": 2}})], "unknown value 'june'; did you mean 'jun'"),
    ],
)
def test_bad_installations_are_named(devices, message):
    with pytest.raises(wattpool.InputError, match=message):
        wattpool.load_scenario(scenario(2, member("a", *devices)))
