"""A run whose members are in several processes ends as it does in one."""

import json
import os
import pickle
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest
from pytest import approx
from support.audit import audit
from support.by_hand import battery, load, member, pv, scenario
from support.communities import changed, random_community, seeds
from support.optimum import optimum
from support.threads import on_threads

import wattpool
from wattpool.scenarios import undrawn
from wattpool.studies.running import for_workers
from wattpool.studies.workers import leading

DAY = {"time.duration": "24h", "time.step": "1h", "population.households": 8, "market.exact_bills": "never"}
LATER = {"start": "2024-04-15 10:00", "duration": "3h"}
THIN = {"time.start": "2024-01-17", "population.ev_share": 0.7, "grid.feeder.generate.rating_a": 20}
HEATED = [
    member("boiler", {"type": "boiler", "heat_kw": 9, "fuel_per_kwh": 0.1}, heat_network="east"),
    member("pump", {"type": "heat_pump", "power_kw": 2, "cop": 3}, heat_network="east"),
    member("flat", {"type": "heat_demand", "heat_kw": 4}, heat_network="east"),
    member("villa", {"type": "heat_demand", "heat_kw": 2}, {"type": "heat_pump", "power_kw": 2, "cop": 3}),
]
KINDS = {
    "a full feeder": THIN,
    "an export limit": {"time.start": "2024-06-17", "grid.export_limit_kw": 10, "grid.feeder": None},
    "voltage limits": THIN | {"grid.feeder.generate.rating_a": 200, "grid.feeder.generate.spacing_m": 900},
    "simple rules": THIN | {"market.mechanism": "rule_based"},
    "forecasts": {"control.replan": "12h", "forecasts": {"load": {"method": "noise", "error_share": 0.2}}},
    "behaviours": {"population.behaviour_shares": {"rule_based": 0.3, "strategic": 0.2}},
    "least CO2": {"market.objective": "co2", "tariff.import_co2_kg_per_kwh": 0.4},
    "events": {"events": [{"type": "outage", **LATER}, {"type": "silent", "member": "home-5", **LATER}]},
    "heat": {"members": HEATED},
    "coalitions": {"population.households": 4, "settlement.rule": "shapley"},
}


def flat(node, path=""):
    if not isinstance(node, dict | list):
        return {path: node}
    children = node.items() if isinstance(node, dict) else enumerate(node)
    return {key: leaf for name, child in children for key, leaf in flat(child, f"{path}.{name}").items()}


def assert_same(spread, whole, tolerance=1e-6):
    assert list(spread.summary["members"]) == list(whole.summary["members"])
    expected = flat(whole.summary)
    near = {key: approx(own, rel=tolerance, abs=tolerance) for key, own in expected.items() if isinstance(own, float)}
    assert flat(spread.summary) == expected | near
    for name in ("members", "devices", "community", "buses", "lines", "statements", "events", "shortfalls"):
        tables = [results.table(name) for results in (spread, whole)]
        if name in ("events", "shortfalls"):
            tables = [table.sort_values(list(table.columns[:4]), ignore_index=True) for table in tables]
        pd.testing.assert_frame_equal(*tables, rtol=tolerance, atol=tolerance, obj=name)


@pytest.mark.parametrize(
    "kind", [pytest.param(kind, marks=[pytest.mark.long] * (number > 1)) for number, kind in enumerate(KINDS)]
)
def test_workers_give_the_results_of_one_process(kind):
    assert_same(on_threads("district", DAY | KINDS[kind]), wattpool.run("district", DAY | KINDS[kind]))


@pytest.mark.parametrize("seed", seeds(0, 6))
def test_a_random_community_is_within_its_limits_and_its_gap_of_the_optimum(seed):
    given = changed(random_community(seed, homes=4), gap=1e-3, exact_bills="never")
    results = on_threads(given, workers=3)
    audit(given, results)
    (clearing,) = results.clearings.itertuples()
    slack = 1e-7 * clearing.turnover
    assert clearing.lower_bound - slack <= optimum(given) <= clearing.cost + slack


def test_workers_draw_the_members_that_one_process_would(monkeypatch):
    monkeypatch.setattr(undrawn, "SAMPLE_HOMES", 2)
    guest = member("guest", load(1), home="home-7")
    changes = DAY | {"members": [member("shop", load(2)), guest], "population.households": 9}
    outline, whole = for_workers("district", changes), wattpool.run("district", changes)
    assert outline.undrawn.homes.tolist() == [3, 4, 5, 6, 8, 9]
    spread = on_threads("district", changes)
    assert_same(spread, whole)
    assert [(own.name, own.bus) for own in spread.scenario.keys.members] == [
        (own.name, own.bus) for own in whole.scenario.keys.members
    ]


@pytest.mark.long
def test_appliances_on_several_workers_share_a_full_connection():
    wash = {"type": "appliance", "power_kw": [2], "duration": "1h", "earliest_start": "00:00", "latest_finish": "06:00"}
    given = scenario(6, *(member(f"home-{n}", wash) for n in range(6)), buy=[1, 2, 3, 4, 5, 6])
    results = on_threads(given, {"grid.import_limit_kw": 4, "market.gap": 1e-3}, workers=3)
    assert results.community["net_kw"].tolist() == approx([4, 4, 4, 0, 0, 0])


@pytest.mark.long
def test_an_agent_of_your_own_stays_in_your_process_and_acts():
    seen = []

    class Impatient(wattpool.Member):
        def step(self):
            seen.append(self.past_prices)
            self.set_power("battery", 1.0)

    given = scenario(3, member("roof", pv(2)), member("home", load([0, 3, 2])), member("store", battery(9, 0, 2)))
    spread = on_threads(given, classes={"store": Impatient})
    assert spread.table("members", member="store")["power_kw"].tolist() == approx([1, 1, 1])
    assert any("only the members of its own process" in note for note in spread.summary["notes"])
    whole = wattpool.run(given, classes={"store": Impatient})
    assert spread.summary["total_cost"] == approx(whole.summary["total_cost"])
    assert seen[2] == approx(seen[5], abs=1e-3)


def dice_players():
    @wattpool.register_agent("dice")
    class Dice(wattpool.Member):
        def step(self):
            self.set_power("battery", self.random.random() + self.rng.random())

    return scenario(1, *(member(name, battery(9, 0, 2), agent="dice") for name in "abc"))


def test_agents_on_different_workers_draw_different_numbers(registries):
    assert on_threads(dice_players()).members["power_kw"].nunique() == 3


def test_a_note_on_agents_is_made_once_for_all_workers(registries):
    given = dice_players()
    of_workers, *notes = on_threads(given).summary["notes"]
    assert of_workers.startswith("workers: an agent of your own")
    assert notes == wattpool.run(given).summary["notes"] != []


def test_the_messages_of_a_round_do_not_grow_with_the_homes():
    def sizes(households):
        changes = DAY | {"population.households": households, "grid.feeder": None, "baselines": []}
        on_threads("district", changes | {"market.gap": 0.1}, workers=1, lines=(lines := []))
        return {len(message) for message in lines[0].messages if "set_prices" in pickle.loads(message)[0]}

    assert sizes(4) == sizes(120) != set()


def test_an_error_on_a_worker_reaches_the_user(registries):
    @wattpool.register_agent("clumsy")
    class Clumsy(wattpool.Member):
        def step(self):
            self.set_power("toaster", 1.0)

    with pytest.raises(wattpool.InputError, match="member 'b': unknown device 'toaster'"):
        on_threads(scenario(1, member("a", pv(2)), member("b", load(1), agent="clumsy")))


def test_what_needs_one_process_runs_there_with_a_note():
    given = scenario(1, member("a", pv(2)), member("b", load(1)), mechanism="uniform_auction")
    summary = wattpool.run(given, workers=2).summary
    assert (
        "workers: no effect, since the mechanism uniform_auction needs all members in one process" in summary["notes"]
    )
    assert summary["total_cost"] == approx(-0.05)


@pytest.mark.parametrize("workers", [0, -1, 1.5, True, "2"])
def test_a_bad_number_of_workers_is_refused(workers):
    with pytest.raises(wattpool.InputError, match="workers: expected a whole number of at least 1"):
        wattpool.run("district", workers=workers)


@pytest.mark.long
def test_the_command_stores_a_run_that_repeats_in_one_process(tmp_path):
    changes = [f"--set={key}={value}" for key, value in (DAY | {"population.households": 130}).items()]
    command = [sys.executable, "-m", "wattpool", "run", "district", *changes, "--workers", "2", "--out", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert (done.returncode, "Traceback" in done.stderr) == (0, False), done.stderr
    stored = wattpool.load_results(tmp_path)
    assert "home-130" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert_same(stored, wattpool.run(stored.scenario))


@pytest.mark.long
def test_more_shares_than_workers_do_not_wait_as_an_empty_cluster_does(monkeypatch):
    from distributed import Client

    monkeypatch.setattr(leading, "RETURN_SECONDS", 0)
    given = scenario(1, *(member(name, load(1)) for name in "abc"))
    expected = wattpool.run(given)
    on_loopback = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with Client(processes=False, n_workers=1, **on_loopback) as client:
        started = time.monotonic()
        assert_same(wattpool.run(given, workers=2, scheduler=client), expected)
        assert time.monotonic() - started < leading.WORKER_SECONDS


INTERRUPTING = """
import json, os, signal, sys, time, wattpool

signal.signal(signal.SIGINT, signal.default_int_handler)

def interrupt(done):
    os.killpg(0, signal.SIGINT)
    time.sleep(60)

try:
    wattpool.run("district", json.loads(sys.argv[1]), workers=1, progress=interrupt)
except KeyboardInterrupt:
    print("interrupted")
"""


@pytest.mark.long
@pytest.mark.skipif(os.name == "nt", reason="interrupts with a signal")
def test_ctrl_c_ends_local_workers_without_a_word():
    command = [sys.executable, "-c", INTERRUPTING, json.dumps(DAY)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, start_new_session=True)
    assert (done.stdout, done.stderr) == ("interrupted\n", "")


KILLING = """
import json, os, signal, sys, wattpool
from distributed import Client

address, out, changes = sys.argv[1:]
with Client(address) as client:
    victims, resumed = [max(client.run(os.getpid).values())], []

def kill(done):
    if done == 30 and victims:
        os.kill(victims.pop(), signal.SIGKILL)

wattpool.run("district", json.loads(changes), out=out, scheduler=address, progress=kill, on_resume=resumed.append)
print(resumed)
"""


@pytest.mark.long
@pytest.mark.skipif(os.name == "nt", reason="kills with a signal")
def test_a_worker_is_killed_in_mid_run_and_the_result_is_the_undisturbed_one(tmp_path):
    changes = DAY | {"population.households": 110, "time.duration": "48h", "control": {"horizon": "12h"}}
    environment = os.environ | {"WATTPOOL_CHECKPOINT_SECONDS": "0", "XDG_STATE_HOME": str(tmp_path / "state")}
    dask, found = [sys.executable, "-m", "dask"], tmp_path / "scheduler.json"
    on_loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    on_loopback += ["--scheduler-file", str(found)]
    commands = [["scheduler", "--port", "0"], *[["worker", "--no-nanny", "--nthreads", "1"]] * 2]
    (elsewhere := tmp_path / "elsewhere").mkdir()
    cluster = [
        subprocess.Popen([*dask, *own, *on_loopback], cwd=elsewhere, stderr=subprocess.DEVNULL) for own in commands
    ]
    try:
        waiting = "import sys, distributed; distributed.Client(scheduler_file=sys.argv[1]).wait_for_workers(2)"
        subprocess.run([sys.executable, "-c", waiting, found], check=True, timeout=120)
        arguments = json.loads(found.read_text())["address"], tmp_path / "out", json.dumps(changes)
        done = subprocess.run(
            [sys.executable, "-c", KILLING, *arguments], env=environment, capture_output=True, text=True, timeout=300
        )
        assert (done.returncode, done.stdout) == (0, "[24]\n"), done.stderr
        assert "is lost. All go back" in done.stderr
        assert [process.poll() for process in cluster].count(-signal.SIGKILL) == 1
    finally:
        for process in cluster:
            process.kill()
            process.wait()
    assert_same(wattpool.load_results(tmp_path / "out"), on_threads("district", changes), tolerance=0)
    assert not list(elsewhere.iterdir())
