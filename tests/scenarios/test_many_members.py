"""Members from patterns and from logs of charging sessions, and the limits on their number."""

import numpy as np
import pandas as pd
import pytest

import wattpool
from wattpool import InputError, load_scenario
from wattpool.series.files import contents

HEAD = """\
format: 1
time: {start: 2024-01-15, duration: 6h, step: 1h, timezone: Europe/Berlin}
tariff: {import_per_kwh: [0.1, 0.5, 0.2, 0.4, 0.05, 0.3]}
"""
HOMES = """\
members:
  - name: home-*
    devices:
      - {type: load, power_kw: {file: wide.csv, column: load_*}}
      - {type: pv, power_kw: {file: wide.csv, column: pv_*}}
"""
WIDE = "load_a [W],load_b [W],pv_b,pv_a\n" + "1000,2000,4,3\n" * 6


@pytest.fixture
def load(tmp_path):
    def write_and_load(text, files=None, changes=None):
        for name, content in {"s.yaml": HEAD + text, **(files or {})}.items():
            (tmp_path / name).write_text(content, encoding="utf-8")
        return load_scenario(tmp_path / "s.yaml", changes)

    return write_and_load


def powers(scenario):
    return {each.name: [device.power_kw.values[0] for device in each.devices] for each in scenario.keys.members}


def test_columns_pair_up_by_the_matched_text_and_the_file_is_parsed_once(load, monkeypatch):
    opened, open_table = [], contents.open_table
    monkeypatch.setattr(contents, "open_table", lambda path, source: opened.append(path) or open_table(path, source))
    assert powers(load(HOMES, {"wide.csv": WIDE})) == {"home-a": [1, 3], "home-b": [2, 4]}
    assert len(opened) == 1


def test_one_file_or_one_label_a_member_beside_a_shared_file(load, monkeypatch):
    opened, open_table = [], contents.open_table
    monkeypatch.setattr(contents, "open_table", lambda path, source: opened.append(path) or open_table(path, source))
    monkeypatch.setattr(contents, "_FILES_KEPT", 2)
    files = {f"m{n}.csv": "kW\n" + f"{n}\n" * 6 for n in (1, 2, 3)}
    rows = (f"2024-01-15 0{hour}:00,flat {n},{10 * n}\n" for hour in range(6) for n in (3, 2, 1))
    text = """members:
  - name: h*
    devices:
      - {type: load, power_kw: {file: m*.csv}}
      - {type: pv, power_kw: {file: long.csv, where: {meter: flat *}}}
"""
    scenario = load(text, files | {"long.csv": "time,meter,kW\n" + "".join(rows)})
    assert powers(scenario) == {"h1": [1, 10], "h2": [2, 20], "h3": [3, 30]}
    assert len(opened) == 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HOMES.replace("pv_*", "pv_a*").replace("load_*", "load_b*") + "    kind: hut\n", "line 9: .*unknown value"),
        (HOMES.replace("pv_*", "sun_*"), r"line 8: member 'home-\*', device 'pv', power_kw: .*nothing matches"),
        (HOMES + "  - {name: x, devices: [{type: load, power_kw: -1}]}\n", "line 9: member 'x'"),
        (HOMES + "      - {type: battery, capacity_kwh: -1, charge_kw: 1}\n", "line 9: member 'home-a'"),
    ],
)
def test_a_fault_is_told_once_with_the_line_where_it_was_written(load, text, message):
    with pytest.raises(InputError, match=message) as caught:
        load(text, {"wide.csv": WIDE})
    assert len(caught.value.problems) == 1


def test_patterns_that_match_different_members_are_refused(load):
    with pytest.raises(InputError, match="device 'pv', power_kw: has no match for 'a'"):
        load(HOMES, {"wide.csv": WIDE.replace("pv_a", "other")})


def test_a_name_with_a_star_and_no_pattern_is_only_a_name(load):
    assert powers(load("members: [{name: a*b, devices: [{type: load, power_kw: [1, 1, 1, 1, 1, 1]}]}]")) == {"a*b": [1]}


LOG = "ev_sessions: [{file: log.csv, charge_kw: 4}]\n"
SESSIONS = """\
car,plug_in,plug_out,energy_kwh
a,2024-01-15 01:00,2024-01-15 04:00,6
b,2024-01-15 00:00,2024-01-15 02:00,3
b,2024-01-15 03:00,2024-01-15 06:00,5
"""


def test_each_session_gets_its_energy_in_its_own_cheapest_hours(load, tmp_path):
    results = wattpool.run(load(LOG, {"log.csv": SESSIONS}, {"market.gap": 1e-5}), out=tmp_path / "out")
    power_kw = results.table("devices").pivot_table("power_kw", "time", "member", observed=True)
    assert power_kw["car-a"].tolist() == pytest.approx([0, 0, 4, 2, 0, 0], abs=0.01)
    assert power_kw["car-b"].tolist() == pytest.approx([3, 0, 0, 0, 4, 1], abs=0.01)
    assert results.summary["shortfalls"] == []
    again = load_scenario(tmp_path / "out" / "resolved-scenario.yaml")
    assert again.keys.members[1].devices[0].driving_kw.values.tolist() == [3, 0, 0, 5, 0, 0]


def test_random_logs_deliver_their_energy_under_rolling_plans(load):
    random, rows = np.random.default_rng(1), []
    for car in range(5):
        minutes = np.sort(random.choice(4 * 1440, 16, replace=False)).reshape(-1, 2)
        for start, end in minutes:
            times = [pd.Timestamp("2024-01-15") + pd.Timedelta(minutes=each) for each in (start, end)]
            rows.append((car, *times, round(min(30, (end - start) / 60 * random.uniform(0.5, 3.9)), 3)))
    log = pd.DataFrame(rows, columns=["car", "plug_in", "plug_out", "kWh"])
    prices = {"by_clock": {"00:00": 0.1, "07:00": 0.4, "15:00": 0.2}}
    scenario = load(LOG, {"log.csv": log.to_csv(index=False)}, {"time.duration": "4d", "tariff.import_per_kwh": prices})
    results = wattpool.run(scenario)
    charged = results.table("devices").groupby("member", observed=True)["power_kw"].sum()
    assert charged.tolist() == pytest.approx(log.groupby("car")["kWh"].sum().tolist(), abs=0.02)
    assert results.summary["shortfalls"] == []


@pytest.mark.parametrize(
    "log",
    [
        "session_ID;User_ID;User_type;Start_plugin;Start_plugin_hour;End_plugout;El_kWh\n"
        "1;a;Private;15.01.2024 01:00;1;15.01.2024 04:00;6,0\n2;a;Private;16.01.2024 01:00;1;16.01.2024 04:00;2,5\n",
        "ConnectionStartDateTime,ConnectionEndDateTime,ChargingStartDateTime,ChargingEndDateTime,Power,Energy\n"
        "2024-01-15T00:00Z,2024-01-15T03:00Z,2024-01-15T00:00Z,2024-01-15T01:30Z,4,6\n",
        "Start Date,Start Time,End Date,End Time,Total Wh\n1/15/2024,1:00 AM,1/15/2024,4:00 AM,6000\n",
        "Charging history\n\nDate,Start,End,Energy\n2024-01-15,01:00,04:00,6 kWh\n2024-01-15,23:00,01:00,1 kWh\n",
        "connectionTime,disconnectTime,kWhDelivered\n1705276800,1705287600,6\n",
        "Arrival,Departure,kWh\n2024-01-15 01:10,2024-01-15 03:55,6\n2024-01-15 01:10,2024-01-15 03:55,6\n",
    ],
)
def test_logs_in_other_layouts(load, log):
    ((car,),) = (member.devices for member in load(LOG, {"log.csv": log}).keys.members)
    assert (car.plugged.values.tolist(), car.driving_kw.values.sum()) == ([0, 1, 1, 1, 0, 0], 6)


def test_a_session_cut_by_the_start_keeps_its_share(load):
    scenario = load(LOG, {"log.csv": "plug in,plug out,kWh\n2024-01-14 21:00,2024-01-15 01:00,8\n"})
    assert scenario.keys.members[0].devices[0].driving_kw.values.sum() == 2
    assert "keep their share" in " ".join(scenario.notes)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("04:00,6", "04:00,60", "line 2: the session needs 20 kW"),
        ("04:00,6", "04:00,-6", "line 2, column 'energy_kwh': expected an energy of 0 or more"),
        ("15 04:00", "14 04:00", "line 2: the plug-out is not after"),
        ("2024-01-15 04:00", "", "line 2, column 'plug_out': has no value; `skip_incomplete"),
        ("03:00", "01:00", "line 4: the session overlaps that on line 3"),
        ("2024-01-15", "2023-01-15", "no session during the run"),
        ("plug_out", "then", "which column is `plug_out`"),
        ("2024-01-15 01:00,2024-01-15", "2024-03-31 02:30,2024-03-31", "the clocks skip"),
    ],
)
def test_faults_of_a_log_name_their_line(load, old, new, message):
    with pytest.raises(InputError, match=f"s.yaml, line 4: .*{message}"):
        load(LOG, {"log.csv": SESSIONS.replace(old, new)})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"population.households": 10**400}, "at most 500,000 members"),
        ({"population.households": 400_000}, "at most 500,000 members, got 560,000; a population that workers"),
        ({"population.households": 50_000, "time.duration": "365d"}, "members times steps"),
        ({"members": [{"name": "a", "devices": [{}] * 1000}], "time.duration": "5000w"}, "devices times steps"),
        ({"time.duration": "5000w", "time.step": "1min"}, "at most 2,000,000 steps"),
    ],
)
def test_too_large_a_scenario_is_refused_before_it_is_built(load, changes, message):
    with pytest.raises(InputError, match=message):
        load("", changes=changes)


@pytest.mark.long
def test_ten_thousand_homes_for_a_day_are_within_the_limits():
    scenario = load_scenario("district", {"population.households": 10_000, "time.duration": "1d"})
    assert len(scenario.keys.members) > 10_000


def test_changing_the_step_does_not_stretch_a_file_without_times(load):
    changes = {"time.step": "2h", "tariff.import_per_kwh": 0.3}
    text, files = (
        "members: [{name: a, devices: [{type: load, power_kw: {file: a.csv}}]}]",
        {"a.csv": "kW\n" + "1\n3\n" * 3},
    )
    with pytest.raises(InputError, match="give the series `step: 1h`"):
        load(text, files, changes)
    assert powers(load(text.replace("a.csv", "a.csv, step: 1h"), files, changes)) == {"a": [2]}


@pytest.mark.parametrize(
    "grid", ["{import_limit_kw: -1}", "{feeder: {lines: [{from: pcc, to: street, limit_kw: much}]}}"]
)
def test_an_unknown_bus_is_reported_beside_a_fault_of_the_grid(load, grid):
    with pytest.raises(InputError, match="unknown bus 'lane'") as caught:
        load(f"grid: {grid}\nmembers: [{{name: a, bus: lane, devices: []}}]")
    assert len(caught.value.problems) == 2


@pytest.mark.parametrize("given", [".nan", "[1, 1, .nan, 1, 1, 1]", "{sum: [1, .nan]}"])
def test_a_nan_is_called_nan(load, given):
    with pytest.raises(InputError, match="expected a finite number, got nan"):
        load(f"members: [{{name: a, devices: [{{type: load, power_kw: {given}}}]}}]")


def test_a_quoted_number_as_a_series_is_explained(load):
    with pytest.raises(InputError, match="remove the quotes"):
        load("members: [{name: a, devices: [{type: load, power_kw: '1.5'}]}]")
