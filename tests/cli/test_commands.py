"""The commands, called in this process."""

import errno
import json
import re
from pathlib import Path

import pytest

import wattpool
from wattpool.agents.devices import DEVICES
from wattpool.cli import main
from wattpool.cli.options import fresh_folder
from wattpool.scenarios.loading import TEMPLATE, bundled_names

# By hand: 3 kWh are exported at 0.05, then 2 kWh are imported at 0.30.
PAIR = """
format: 1
time: {start: 2024-06-01 12:00, duration: 2h, step: 1h}
tariff: {import_per_kwh: 0.30, export_per_kwh: 0.05}
members:
  - {name: seller, devices: [{type: pv, power_kw: [5, 1]}]}
  - {name: buyer, devices: [{type: load, power_kw: [2, 3]}]}
"""


@pytest.fixture
def call(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    Path("pair.yaml").write_text(PAIR)
    return lambda *arguments: (main(arguments), *capsys.readouterr())


def test_the_table_shows_costs_and_bills(call):
    code, out, _ = call("run", "pair.yaml")
    assert code == 0
    assert re.search(r"Total cost +0\.45\n", out)
    assert re.search(r"seller +-0\.55 +-0\.30 +0\.25\n", out)
    (report,) = Path("results").glob("pair-*/report.html")
    assert str(report) in out


def test_json_is_the_summary_alone_and_warnings_go_to_stderr(call):
    code, out, err = call(
        "run", "pair.yaml", "--json", "--out", "o", "--gap", "1e-4", "--set", "grid.import_limit_kw=1"
    )
    summary = json.loads(out)
    assert code == 0
    assert summary == json.loads(Path("o/summary.json").read_text(encoding="utf-8"))
    assert summary["gap"] <= summary["gap_target"] == 1e-4
    assert "warning: buyer (load) went short of 1 kWh" in err


def test_notes_on_data_reach_the_terminal(call):
    Path("load.csv").write_text("time,kw\n2024-06-01 11:00,2\n2024-06-01 12:00,\n2024-06-01 13:00,2\n")
    series = "members.buyer.devices.load.power_kw={file: load.csv, column: kw, fill: zero}"
    _, out, err = call("run", "pair.yaml", "--json", "--set", series)
    assert f"note: {json.loads(out)['notes'][0]}" in err


def test_a_mechanism_without_a_certificate_shows_no_gap(call):
    code, out, _ = call("run", "pair.yaml", "--set", "market.mechanism=rule_based")
    assert code == 0
    assert "gap" not in out.partition("Results")[0]


def test_names_stay_text(call):
    names = ("members.0.name='[/bold]:smile:'", r'members.1.name="a\e[2Jb\nc"', "name=a[red]x")
    code, out, _ = call("run", "pair.yaml", *(f"--set={name}" for name in names))
    assert code == 0
    assert "[/bold]:smile:" in out
    assert r"a\x1b[2Jb\nc" in out
    assert "a[red]x" in out


def test_a_long_list_of_members_ends_in_their_sum(call):
    members = [{"name": f"m{number}", "devices": [{"type": "load", "power_kw": 1}]} for number in range(30)]
    _, out, _ = call("run", "pair.yaml", "--set", f"members={json.dumps(members)}")
    assert re.search(r"m8 .*\n\(21 more\) +12\.60 +12\.60 +0\.00\n", out)


def test_faults_of_options_and_scenario_come_together(call):
    code, out, err = call(
        "run", "pair.yaml", "--json", "--gap", "x", "--set", "seed", "--set", "a=[1", "--set", "nme=a"
    )
    assert (code, out) == (2, "")
    for line, words in zip(sorted(err.splitlines()), ["--set a", "KEY=VALUE", "market.gap", "'name'"], strict=True):
        assert words in line
    assert not Path("results").exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "distrct"], "did you mean 'district'"),
        (["run", "."], "a folder without a scenario.yaml"),
        (["run"], "SCENARIO"),
        (["run", "pair.yaml", "--out", ""], "expected a path"),
        (["run", "pair.yaml", "--out", "pair.yaml/sub"], "cannot write results to"),
        (["run", "pair.yaml", "--out", "x" * 300], "cannot write results to"),
        (["new", "pair.yaml"], "already exists"),
        (["new", "pair.yaml/sub.yaml"], "cannot write"),
        (["new", "--from", "../template"], "no bundled scenario"),
        (["fly"], "invalid choice"),
    ],
)
def test_bad_arguments_exit_with_2(call, arguments, words):
    code, out, err = call(*arguments)
    assert (code, out) == (2, "")
    assert words in err
    assert Path("pair.yaml").read_text() == PAIR


def test_an_earlier_run_is_replaced_openly_and_only_by_a_sound_scenario(call):
    assert "Replacing" not in call("run", "pair.yaml", "--out", "o")[2]
    assert "Replacing" not in call("run", "pair.yaml", "--out", "o", "--set", "seed=-1")[2]
    assert wattpool.load_results("o").summary["seed"] == 0
    assert "Replacing the earlier run in o" in call("run", "pair.yaml", "--out", "o", "--set", "seed=5")[2]
    assert wattpool.load_results("o").summary["seed"] == 5


@pytest.mark.parametrize("name", ["../../up", "/root", "..", "-rf", "家", "x" * 500, "a\0b"])
def test_each_run_gets_its_own_folder_under_results(call, name):
    first, second = fresh_folder(name), fresh_folder(name)
    assert first != second
    assert set(Path("results").iterdir()) == {first, second}
    assert re.fullmatch(r"\w[\w-]{0,60}", first.name, re.ASCII)


def test_a_full_disk_is_named(call, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("pyarrow.parquet.ParquetWriter.write_table", refuse)
    code, out, err = call("run", "pair.yaml", "--out", "o")
    assert (code, out) == (1, "")
    assert "No space left on device; the results in o are incomplete" in err


def test_the_new_scenario_shows_every_device_and_runs_without_warnings(call):
    assert call("new", "sub/street.yaml")[0] == 0
    summary = json.loads(call("run", "sub/street.yaml", "--json", "--out", "o")[1])
    assert (summary["name"], summary["warnings"]) == ("street", [])
    # A meter device would change how all are billed, so it stands in a comment.
    assert set(wattpool.load_results("o").devices["device"]) == set(DEVICES) - {"meter"}
    assert "{type: meter," in TEMPLATE.read_text()


def test_the_keys_that_the_new_scenario_comments_out_are_valid(call):
    call("new")
    path = Path("scenario.yaml")
    path.write_text(re.sub(r"# (peak|population):", r"\1:", path.read_text()))
    keys = wattpool.load_scenario(path).keys
    assert keys.tariff.peak and keys.population


@pytest.mark.parametrize("name", bundled_names())
def test_a_bundled_scenario_is_listed_and_its_copy_stands_alone(call, name):
    assert re.search(rf"^{name} +\w", call("list")[1], re.MULTILINE)
    assert call("new", "--from", name)[0] == 0
    assert repr(wattpool.load_scenario("scenario.yaml")) == repr(wattpool.load_scenario(name))


def test_version(call):
    assert call("--version")[:2] == (0, f"wattpool {wattpool.__version__}\n")


def test_a_run_warns_of_watts_taken_for_kilowatts(call):
    code, _, err = call("run", "pair.yaml", "--set", "members.buyer.devices.load.power_kw=450")
    assert code == 0
    assert "warning: member 'buyer', device 'load': averages 450 kW" in err


def test_a_feeder_with_nobody_on_it_is_noted(call):
    _, _, err = call("check", "pair.yaml", "--set", "grid.feeder.lines=[{from: pcc, to: a, limit_kw: 1}]")
    assert "2 of the listed members have no `bus`" in err


def test_a_design_is_not_opened_as_a_run(call):
    assert call("size", "pair.yaml", "--set", "sizing.discount_rate=0", "--out", "design")[0] == 0
    with pytest.raises(wattpool.InputError, match="holds a design"):
        wattpool.load_results("design")
