"""wattpool in a real mosaik world. Each fed run is compared with a plain run that is given the same knowledge."""

import sys
from pathlib import Path
from runpy import run_path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from support.audit import audit
from support.by_hand import battery, load, member, pv, scenario
from support.plain import read_plain

import wattpool
from wattpool.scenarios.overrides import override

mosaik = pytest.importorskip("mosaik", reason="needs the extra wattpool[mosaik]")

long = pytest.mark.long
SIMULATORS = {
    "Pool": {"python": "wattpool.adapters.mosaik:Simulator"},
    "Apart": {"cmd": f"{sys.executable} -m wattpool.adapters.mosaik %(addr)s"},
    "Input": {"python": "mosaik.basic_simulators:InputSimulator"},
    "Output": {"python": "mosaik.basic_simulators:OutputSimulator"},
}
COMMUNITY = "(community)"
EXPECTED_KW, REAL_KW = [1, 1, 0, 2, 3, 1], [1, 2.5, 0.5, 0, 4, 2]
LOAD = "members.flat.devices.load.power_kw"


def street(**changes):
    given = scenario(
        6,
        member("sunny", pv([0, 4, 5, 1, 0, 0]), load(0.5), battery(6, 1, 3, charge_efficiency=0.9, wear_per_kwh=0.01)),
        member("flat", load(EXPECTED_KW)),
        buy=[0.2, 0.25, 0.21, 0.3, 0.4, 0.35],
        fee=0.02,
        format=2,
        grid={"import_limit_kw": 10, "export_limit_kw": 10},
    )
    return changed(given, changes)


def changed(given, changes):
    for key, value in changes.items():
        given = override(given, key, value)
    return given


def cosimulate(given, feeds=(), reads=(), *, until=None, hours_a_value=1, simulator="Pool", **parameters):
    """`feeds` has an entity, an attribute and its value in each hour. Returns the results, and what was read."""
    with mosaik.World(SIMULATORS, time_resolution=60, skip_greetings=True, configure_logging=False) as world:
        pool = world.start(simulator, sim_id="pool")
        entities = {COMMUNITY: (community := pool.Community(scenario=given, **parameters))}
        for own in community.children:
            entities |= {own.eid: own} | own.children_dict
        inputs, outputs = world.start("Input", step_size=60 * hours_a_value), world.start("Output")
        for eid, key, values in feeds:
            source = inputs.Function(function=lambda minute, values=values: values[minute // 60])
            world.connect(source, entities[eid], ("value", key))
        logs = {read: outputs.Dict() for read in reads}
        for (eid, key), log in logs.items():
            world.connect(entities[eid], log, key)
        world.run(until=until or pool.until(), print_progress=False)
        read = {
            (eid, key): [step[key][f"pool.{eid}"] for step in outputs.get_dict(log.eid).values()]
            for (eid, key), log in logs.items()
        }
        return pool.results() if simulator == "Pool" else pool.summary(), read


def assert_same(fed, plain):
    for table in ("members", "devices", "community"):
        pd.testing.assert_frame_equal(fed.table(table), plain.table(table), atol=1e-6, rtol=0)
    for key in ("total_cost", "alone_cost", "rule_based_cost", "run_lower_bound", "run_gap"):
        assert fed.summary[key] == approx(plain.summary[key], abs=1e-5), key


def test_feeding_the_scenarios_own_values_is_a_plain_run_and_the_outputs_are_its_tables():
    reads = [(COMMUNITY, "net_kw"), (COMMUNITY, "pool_price_per_kwh"), ("flat", "price_per_kwh"), ("flat", "bill")]
    reads += [("sunny", "power_kw"), ("sunny", "meter_kw"), ("sunny.battery", "state"), ("sunny.pv", "power_kw")]
    fed, read = cosimulate(street(), [("flat.load", "demand_kw", EXPECTED_KW)], reads)
    assert_same(fed, plain := wattpool.run(street()))
    devices = plain.devices.query("member == 'sunny'").set_index("device")
    for key in ("net_kw", "pool_price_per_kwh"):
        assert read[COMMUNITY, key] == approx(plain.community[key].tolist())
    assert read["flat", "price_per_kwh"] == approx(plain.table("members", member="flat")["price_per_kwh"].tolist())
    assert read["sunny", "power_kw"] == approx(plain.table("members", member="sunny")["power_kw"].tolist())
    assert read["sunny", "meter_kw"] == approx(read["sunny", "power_kw"])
    assert read["sunny.battery", "state"] == approx(devices.loc["battery", "state"].tolist())
    assert read["sunny.pv", "power_kw"] == approx(devices.loc["pv", "power_kw"].tolist())
    assert read["flat", "bill"] == approx([0] * 5 + [plain.bills.loc["flat", "bill"]])


@pytest.mark.parametrize(
    "changes",
    [
        {},
        pytest.param({"control.battery_follows": "level"}, marks=long),
        pytest.param({"market.mechanism": "uniform_auction", "market.gap": None}, marks=long),
        pytest.param({"market.objective": "self_reliance"}, marks=long),
        pytest.param({"sharing": {"rule": "pro_rata", "price_per_kwh": 0.15}}, marks=long),
        pytest.param({"members.sunny.behaviour": "strategic", "members.sunny.withheld_share": 0.5}, marks=long),
    ],
    ids=str,
)
def test_a_load_that_surprises_the_plan_is_a_missed_forecast(changes):
    fed, _ = cosimulate(street(**changes), [("flat.load", "demand_kw", REAL_KW)])
    forecast = {"method": "files", "given": [{"of": "flat.load.power_kw", "quantile": 0.5, "power_kw": EXPECTED_KW}]}
    plain = wattpool.run(street(**changes), {LOAD: REAL_KW, "forecasts": {"load": forecast}})
    assert fed.table("devices", member="flat")["power_kw"].tolist() == approx(REAL_KW)
    # Until the first surprise, the plan's own price holds.
    pd.testing.assert_frame_equal(fed.members[2:], plain.members[2:], atol=1e-6, rtol=0)
    pd.testing.assert_frame_equal(fed.devices, plain.devices, atol=1e-6, rtol=0)
    for key in ("total_cost", "alone_cost", "rule_based_cost", "run_lower_bound", "run_gap"):
        assert fed.summary[key] == approx(plain.summary[key], abs=1e-5), key


def test_a_price_that_is_announced_before_the_gate_closes_is_known_to_the_plan():
    price = [0.1, 0.5, 0.5, 0.1, 0.2, 0.6]
    news = {"time": 0, "values": price}
    # mosaik repeats the slow simulator's announcement in each step, which must not shift it.
    fed, _ = cosimulate(street(), [(COMMUNITY, "import_per_kwh_ahead", [news])], hours_a_value=6)
    assert_same(fed, wattpool.run(street(), {"tariff.import_per_kwh": price}))


def test_a_price_that_comes_after_the_gate_closed_is_billed_but_not_planned_for():
    alone = scenario(3, member("shop", load(1), battery(1, 0, 1, wear_per_kwh=0.01)), buy=0.3, sell=0, format=2)
    news = [None, {"time": 60, "values": [0.1, 0.5]}, None]
    late, _ = cosimulate(alone, [(COMMUNITY, "import_per_kwh_ahead", news)])
    assert late.summary["total_cost"] == approx(0.3 + 0.1 + 0.5, abs=1e-4)
    assert late.summary["alone_cost"] == approx(0.9, abs=1e-4), "nor may the baseline know it"
    assert late.summary["run_lower_bound"] == approx(0.3 + 2 * 0.1 + 0.01, abs=1e-4)
    in_time, _ = cosimulate(changed(alone, {"control.replan": "1h"}), [(COMMUNITY, "import_per_kwh_ahead", news)])
    assert in_time.summary["total_cost"] == approx(0.51, abs=1e-4)


def test_a_fed_limit_holds_in_its_own_step_and_the_saved_run_has_it(tmp_path):
    feeds = [(COMMUNITY, "import_limit_kw", limits) for limits in ([10, 10, 10, 10, 0.5, 10], [20, 20, 20, 20, 20, 0])]
    feeds += [("flat.load", "demand_kw", np.divide(REAL_KW, 2))] * 2
    fed, _ = cosimulate(street(), feeds, out=str(tmp_path))
    assert fed.community["import_limit_kw"].tolist() == [10, 10, 10, 10, 0.5, 0]
    assert fed.community["net_kw"][4:].tolist() == approx([0.5, 0], abs=1e-6)
    assert fed.summary["unserved_kwh"] == approx(4.5 - 3 - 0.5), "the demand, less the battery and the limit"
    saved = read_plain(tmp_path / "resolved-scenario.yaml")
    assert saved["members"][1]["devices"][0]["power_kw"] == REAL_KW
    audit(saved, wattpool.load_results(tmp_path))
    assert (tmp_path / "report.html").is_file()


@long
def test_forecasts_learn_from_what_was_fed_and_the_bound_waits_for_the_last_value():
    rolling = street(**{"control.replan": "2h", "forecasts": {"load": {"method": "persistence", "lag": "2h"}}})
    fed, _ = cosimulate(rolling, [("flat.load", "demand_kw", REAL_KW)])
    assert_same(fed, wattpool.run(rolling, {LOAD: REAL_KW}))


@long
def test_a_drawn_community_on_a_feeder_is_fed_and_settled_by_coalitions():
    changes = {"population.households": 3, "time.duration": "4h", "time.step": "1h", "control.replan": "1h"}
    changes |= {"grid.import_limit_kw": 50, "settlement.rule": "shapley"}
    feeds = [(COMMUNITY, "import_limit_kw", [50, 50, 9, 50]), ("home-1.load", "demand_kw", [1, 2, 12, 1])]
    fed, _ = cosimulate("district", feeds, set=changes)
    assert fed.community["net_kw"][2] == approx(9, abs=1e-3)
    assert fed.table("buses")["time"].nunique() == 4
    assert fed.bills["bill"].sum() == approx(fed.summary["total_cost"])


@long
def test_an_inverter_clips_fed_sunshine():
    given = street(**{"members.sunny.devices.pv.inverter_kw": 4.5})
    _, read = cosimulate(given, [("sunny.pv", "available_kw", [1, 9, 2, 0, 0, 0])], [("sunny.pv", "power_kw")])
    assert read["sunny.pv", "power_kw"] == approx([-1, -4.5, -2, 0, 0, 0])


@long
def test_it_runs_in_a_process_of_its_own():
    feeds, reads = [("flat.load", "demand_kw", REAL_KW)], [(COMMUNITY, "net_kw"), ("sunny.battery", "state")]
    (summary, read), (here, read_here) = (
        cosimulate(street(), feeds, reads, simulator=own) for own in ("Apart", "Pool")
    )
    assert read == read_here
    assert summary["total_cost"] == here.summary["total_cost"]


COMMITMENT = {"commitment": {"short_per_kwh": 1, "long_per_kwh": 0, "every": "6h"}}


@pytest.mark.parametrize(
    ("changes", "feed", "message"),
    [
        ({}, ("flat.load", "demand_kw", [-1]), r"flat.load.power_kw, step 0 .*at least 0 kW, got -1"),
        ({}, ("flat.load", "demand_kw", [np.nan]), r"pool.flat.load, demand_kw, step 0 .* from Input-0.*got NaN"),
        ({}, (COMMUNITY, "import_per_kwh", [5]), r"within ±0.84, or a higher settlement.price_cap_per_kwh, got 5"),
        ({}, ("flat", "power_kw", [1]), r"pool.flat, power_kw: is an output"),
        ({}, ("flat.load", "demand_kw_ahead", [[1, 2]]), r"demand_kw_ahead, step 0 .*expected \{'time'"),
        ({}, ("flat.load", "demand_kw_ahead", [{"time": 30, "values": [1]}]), r"every 60, got 30"),
        ({"grid": {}}, (COMMUNITY, "import_limit_kw", [1]), r"grid.import_limit_kw: expected the scenario to set it"),
        ({"tariff.export_per_kwh": None}, (COMMUNITY, "export_per_kwh", [0.1]), r"expected the scenario to set it"),
        ({"tariff.net_metering": True}, (COMMUNITY, "import_per_kwh", [0.1]), r"expected no net_metering"),
        (COMMITMENT, ("flat.load", "demand_kw", [1]), r"cannot be fed in a run with a commitment"),
    ],
)
def test_bad_values_are_refused_by_place(changes, feed, message):
    with pytest.raises(wattpool.InputError, match=message):
        cosimulate(street(**changes), [feed], until=60)


def test_times_that_do_not_fit_are_refused():
    with pytest.raises(wattpool.InputError, match=r"ends at time 360; expected no later `until`"):
        cosimulate(street(baselines=[]), until=361)
    with pytest.raises(wattpool.InputError, match=r"has come to time 60; expected world.run\(until=360\)"):
        cosimulate(street(baselines=[]), until=60)
    with pytest.raises(wattpool.InputError, match=r"time.step: expected a multiple of .* \(60 s\)"):
        cosimulate(scenario(1, member("flat", load(1)), step="90s"))


@long
def test_the_example_closes_its_loop():
    results = run_path(str(Path(__file__).parents[2] / "examples" / "mosaik_cloud.py"))["results"]
    assert set(results.community["import_limit_kw"]) == {4, 10}
    assert (results.community["net_kw"] <= results.community["import_limit_kw"] + 1e-7).all()
    assert results.community["generation_kw"][12::24].tolist() == approx([5, 1, 5])
