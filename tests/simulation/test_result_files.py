import json

import pandas as pd
import pytest
from pytest import approx
from support.audit import audit
from support.by_hand import load, member, scenario
from support.communities import random_community

import wattpool

COMMUNITY = random_community(11, homes=4, limits="none", rolling=True)
SMALL = scenario(2, member("home", load(1)))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run") / "not yet" / "there"
    wattpool.run(COMMUNITY, out=folder)
    return folder


def test_the_summary_keeps_the_contract(folder):
    summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"), parse_constant=pytest.fail)
    assert (summary["format"], summary["seed"]) == (1, 11)
    assert {"total_cost", "import_kwh", "export_kwh", "peak_import_kw"} <= set(summary)
    assert summary["gap"] == pd.read_parquet(folder / "clearings.parquet")["gap"].max()
    assert list(summary["members"]) == [keys["name"] for keys in COMMUNITY["members"]]
    assert all({"bill", "alone"} <= set(entry) for entry in summary["members"].values())
    assert {"python", "wattpool", "mesa", "simpy", "cvxpy"} <= set(summary["versions"])


def test_the_tables_keep_the_contract(folder):
    devices, clearings = (pd.read_parquet(folder / f"{name}.parquet") for name in ("devices", "clearings"))
    assert {"time", "member", "device", "power_kw", "state"} <= set(devices)
    assert devices["time"].min() == pd.Timestamp(COMMUNITY["time"]["start"], tz=COMMUNITY["time"]["timezone"])
    assert not devices.duplicated(["time", "member", "device"]).any()
    assert {"time", "cost", "lower_bound", "gap", "rounds", "seconds"} <= set(clearings)
    assert (clearings[["rounds", "seconds"]] > 0).all(axis=None)
    assert "<html" in (folder / "report.html").read_text(encoding="utf-8")


def test_stored_results_pass_the_audit(folder):
    audit(COMMUNITY, wattpool.load_results(folder))


def test_the_resolved_scenario_reproduces_the_run(folder):
    again = wattpool.run(folder / "resolved-scenario.yaml")
    pd.testing.assert_frame_equal(again.devices, wattpool.load_results(folder).devices, check_exact=True)


def test_the_resolved_scenario_reproduces_a_drawn_population_in_its_own_folder(tmp_path):
    changes = {"time.start": "2024-10-27", "time.duration": "26h", "population.households": 5}
    first = wattpool.run("district", changes, out=tmp_path).devices
    again = wattpool.run(tmp_path / "resolved-scenario.yaml", out=tmp_path).devices
    pd.testing.assert_frame_equal(again, first, check_exact=True)


def test_awkward_names_and_tiny_numbers_survive_the_resolved_scenario(tmp_path):
    names = ["no", "007", "1e3", "Bäckerei 🥨", 'a: "b" #c', "=1+1", "1e-05", 'a "2e+16\\', "3e-7"]
    wattpool.run(scenario(1, *(member(name, load(1e-7)) for name in names)), out=tmp_path)
    again = wattpool.run(tmp_path / "resolved-scenario.yaml")
    assert list(again.bills.index) == names
    assert again.summary["import_kwh"] == approx(9e-7)


def test_devices_are_named_by_their_type_unless_they_have_a_name():
    results = wattpool.run(scenario(1, member("home", load(1), load(2) | {"name": "oven"}, load(3))))
    assert results.devices.set_index("device")["power_kw"].to_dict() == {"load": 1, "oven": 2, "load-2": 3}


@pytest.mark.parametrize("name", ["summary.json", "report.html", "devices.parquet"])
def test_a_foreign_file_in_the_way_is_refused_and_kept(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(wattpool.InputError, match=name):
        wattpool.run(SMALL, out=tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: "mine"}


def test_a_second_run_replaces_the_first_and_nothing_else(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    wattpool.run(SMALL, out=tmp_path)
    wattpool.run(SMALL, {"tariff.import_per_kwh": 1}, out=tmp_path)
    assert wattpool.load_results(tmp_path).summary["total_cost"] == approx(2)
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_a_bad_scenario_leaves_earlier_results_alone(folder):
    before = {path.name: path.read_bytes() for path in folder.iterdir()}
    with pytest.raises(wattpool.InputError):
        wattpool.run(SMALL, {"time.step": "soon"}, out=folder)
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == before


def test_a_file_is_no_place_for_results(tmp_path):
    (tmp_path / "taken").write_text("mine")
    with pytest.raises(wattpool.InputError, match="taken"):
        wattpool.run(SMALL, out=tmp_path / "taken")


def test_an_interrupted_run_keeps_its_tables_and_does_not_pass_for_finished(tmp_path):
    def interrupt(done):
        if done == 5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        wattpool.run(scenario(8, member("home", load(1)), control={"horizon": "2h"}), out=tmp_path, progress=interrupt)
    assert len(pd.read_parquet(tmp_path / "devices.parquet")) == 4
    with pytest.raises(wattpool.InputError, match="did not finish"):
        wattpool.load_results(tmp_path)


@pytest.mark.parametrize(("text", "message"), [('{"format": 99}', "format 99"), ("[]", "not the summary"), ("", "not")])
def test_a_summary_of_another_kind_is_refused(tmp_path, text, message):
    (tmp_path / "summary.json").write_text(text)
    with pytest.raises(wattpool.InputError, match=message):
        wattpool.load_results(tmp_path)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ("community", {"member": "home"}, "no column 'member'"),
        ("members", {"columns": ["bil"]}, "did you mean 'bill'"),
        ("members", {"member": "hom"}, "unknown member 'hom'"),
    ],
)
def test_a_part_that_a_table_lacks_is_named(table, options, message):
    with pytest.raises(wattpool.InputError, match=message):
        wattpool.run(SMALL).table(table, **options)
