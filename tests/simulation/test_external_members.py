"""Members whose programs run in other processes, against built-in devices and cases solved by hand."""

import re
import shutil

import numpy as np
import pytest
from support.by_hand import battery, load, member, pv, scenario
from support.external import BATTERY, EXAMPLES, GENERATOR, OUTSIDE, logged, program

import wattpool

long = pytest.mark.long
BUILT_IN = member("shed", battery(10, 5, 4, wear_per_kwh=0.02))
HOMES = member("sunny", load(1), pv([0, 6, 9, 0, 0, 0])), member("flat", load([1, 1, 2, 5, 4, 1]))
BUY = [0.2, 0.26, 0.26, 0.36, 0.36, 0.2]
SHORT_PLANS = {"control": {"horizon": "2h", "replan": "2h"}}


def street(*others, hours=4, shed=OUTSIDE, **blocks):
    return scenario(hours, shed, *(others or [member("flat", load(1))]), **{"baselines": []} | blocks)


def run(given, **options):
    return wattpool.run(given, external={"shed": program(**options)})


def drawn(results, name="shed"):
    return results.table("members", member=name)["power_kw"].to_numpy()


@pytest.mark.parametrize(
    "changes",
    [
        {},
        pytest.param({"tariff.network_fee_per_kwh": 0.03, "members.shed.import_limit_kw": 2}, marks=long),
        pytest.param({"grid.import_limit_kw": 4.5, "grid.export_limit_kw": 1}, marks=long),
        pytest.param({"control.horizon": "4h", "control.replan": "2h", "market.mechanism": "alone"}, marks=long),
        pytest.param({"members.shed.home": "flat"}, marks=long),
        pytest.param({"tariff.capacity_per_kw": 0.1}, marks=long),
        pytest.param({"market.mechanism": "peer_to_peer"}, marks=long),
        pytest.param({"events": [{"type": "outage", "start": "2024-06-03 04:00", "duration": "1h"}]}, marks=long),
    ],
    ids=lambda changes: next(iter(changes), "plain"),
)
def test_a_battery_costs_the_same_as_a_program_and_as_a_device(changes):
    changes = changes | {"market.gap": 1e-4, "baselines": ["alone"]}
    inside = wattpool.run(scenario(6, BUILT_IN, *HOMES, buy=BUY), changes)
    outside = wattpool.run(scenario(6, OUTSIDE, *HOMES, buy=BUY), changes, external={"shed": BATTERY})
    within = 2e-4 * inside.clearings["turnover"].sum()
    for key in ("total_cost", "alone_cost", "unserved_kwh"):
        assert outside.summary[key] == pytest.approx(inside.summary[key], abs=within), key
    assert outside.summary["gap"] <= 1e-4
    assert outside.summary["alone_gap"] <= 1e-4
    assert outside.clearings["lower_bound"][0] <= inside.clearings["cost"][0] + 1e-7
    assert outside.bills["bill"].sum() == pytest.approx(outside.summary["total_cost"])
    assert outside.summary["own_cost"] == pytest.approx(0.02 * np.maximum(-drawn(outside), 0).sum())


def test_bills_and_messages_of_a_run_and_its_baselines(tmp_path):
    roof = member("roof", pv([0, 0, 5, 5]))
    results = run(street(roof, fee=0.05, baselines=["alone", "rule_based"], **SHORT_PLANS), log=tmp_path / "log")
    # With the fee, a kWh costs 0.35 from the grid and 0.1 from the roof.
    assert drawn(results) == pytest.approx([0.25, 0.25, 1.5, 1.5], abs=1e-3)
    dear, cheap = 0.35 * 0.25 + 0.1 * 1.75**2, 0.1 * 1.5 + 0.1 * 0.5**2
    assert results.bills.loc["shed", ["bill", "alone"]].tolist() == pytest.approx([2 * (dear + cheap), 4 * dear], 1e-3)
    assert (results.summary["warnings"], results.summary["gap"] <= 1e-6) == ([], True)

    log = logged(tmp_path / "log")
    starts = {(entry["pid"], entry["case"]) for entry in log}
    assert sorted(case for _, case in starts) == ["alone", "hindsight", "rule_based", "run"]
    assert sum(entry["type"] == "close" for entry in log) == 4
    of_run = [entry for entry in log if entry["case"] == "run" and entry["type"] not in ("respond", "bound")]
    assert [entry.get("step", entry["type"]) for entry in of_run] == ["open", 0, 1, "open", 0, 1, "close"]
    opened = {key: of_run[3][key] for key in ("start", "steps", "step_h", "member")}
    assert opened == {"start": "2024-06-03T02:00:00+00:00", "steps": 2, "step_h": 1.0, "member": "shed"}


@pytest.mark.skipif(not shutil.which("node"), reason="no node on PATH")
def test_the_generator_in_javascript_runs_until_its_marginal_cost_is_the_price():
    given = street(member("flat", load(5)), hours=2, step="30min", buy=[0.2, 0.26, 0.3, 0.5])
    results = wattpool.run(given, external={"shed": GENERATOR})
    output_kw = np.array([0, 1, 2, 3])
    assert drawn(results) == pytest.approx(-output_kw, abs=1e-2)
    assert results.summary["own_cost"] == pytest.approx(0.5 * (0.22 * output_kw + 0.02 * output_kw**2).sum(), 1e-2)
    assert results.summary["run_gap"] <= 1e-5


@pytest.mark.parametrize("bound", ["null", *(pytest.param(own, marks=long) for own in ("{}", '{"value":null}'))])
def test_without_a_bound_no_gap_is_claimed(bound, tmp_path):
    given = street(baselines=["alone"])
    results = wattpool.run(given, external={"shed": program(bound=bound)}, out=None if bound == "null" else tmp_path)
    assert [results.summary[key] for key in ("gap", "alone_gap", "run_gap", "run_lower_bound")] == [None] * 4
    assert results.clearings["lower_bound"].isna().all()
    assert drawn(results) == pytest.approx(0.5, abs=1e-3)
    assert results.summary["warnings"] == []
    assert "External member shed gave no bound, so no gap is claimed." in results.summary["notes"]


def test_a_bound_that_its_own_profile_beats_proves_nothing():
    summary = run(street(), lift=0.1).summary
    assert summary["gap"] is None
    (warning,) = summary["warnings"]
    assert warning.startswith("External member shed gave the bound 1.6, but its own profile comes to 1.5")


@long
def test_a_loose_bound_leaves_the_gap_open_without_using_up_the_rounds():
    results = run(street(), lift=-0.27)
    assert results.summary["gap"] == pytest.approx(0.27 / 2.7, 1e-3)
    assert results.clearings["rounds"][0] < 300
    (warning,) = results.summary["warnings"]
    assert "an external program's bound is loose" in warning


def test_what_it_cannot_do_without_is_cut_only_by_a_limit(tmp_path):
    given = street(member("flat", load(1), priority=2), hours=2, grid={"import_limit_kw": [9, 1.5]})
    results = run(given, low=1, log=tmp_path / "log")
    assert drawn(results) == pytest.approx([1, 0.5], abs=1e-4)
    orders_kw = [entry["power_kw"] for entry in logged(tmp_path / "log") if entry["type"] == "deliver"]
    assert orders_kw == pytest.approx([1, 0.5], abs=1e-4)
    assert results.bills["unserved_kwh"].tolist() == pytest.approx([0.5, 0], abs=1e-4)
    assert results.summary["gap"] <= 1e-6


def test_one_that_strays_is_billed_for_what_it_drew_and_held_to_the_limits():
    results = run(street(hours=2, grid={"import_limit_kw": [9, 3]}), draws=4)
    assert drawn(results) == pytest.approx([4, 2])
    assert drawn(results, "flat") == pytest.approx([1, 1])
    assert results.bills.loc["shed", ["bill", "unserved_kwh"]].tolist() == pytest.approx([6 * 0.3 + 2 * 0.4, 2], 1e-3)
    assert results.summary["run_gap"] is None
    assert any(note.startswith("External member shed drew up to 3.5 kW more") for note in results.summary["notes"])


@pytest.mark.parametrize(
    ("on", "nth", "steps"),
    [
        ("respond", 5, 0),
        pytest.param("bound", 1, 0, marks=long),
        ("deliver", 2, 1),
        pytest.param("open", 2, 2, marks=long),
    ],
)
def test_after_a_crash_the_others_go_on_without_it(on, nth, steps):
    """It had been feeding in what the connection cannot bring."""
    flat = member("flat", load(3), battery(10, 10, 0, discharge_kw=1))
    given = street(flat, grid={"import_limit_kw": 1}, **SHORT_PLANS)
    results = run(given, low=-2, high=-2, on=on, nth=nth, fault="crash", case="run")
    assert drawn(results) == pytest.approx([-2] * steps + [0] * (4 - steps))
    assert results.community["net_kw"].max() <= 1 + 1e-9
    assert results.bills["unserved_kwh"].tolist() == pytest.approx([0, 4 - steps], abs=1e-3)
    assert results.summary["own_cost"] == pytest.approx(1.6 * steps)
    assert results.summary["warnings"][0] == (
        f"External member shed fell silent at step {steps} (2024-06-03 0{steps}:00), and counts as drawing nothing "
        f"from then on: on \"{on}\" it exited with code 1 (its standard error says 'RuntimeError: the boiler burst')."
    )


@long
def test_one_that_hangs_is_waited_for_once_and_spares_the_other_programs(tmp_path):
    given = street(OUTSIDE | {"name": "barn"}, baselines=["alone", "rule_based"])
    commands = {"shed": program(on="respond", nth=3, fault="hang", log=tmp_path / "log"), "barn": program()}
    results = wattpool.run(given, {"market.external_seconds": 2}, external=commands)
    (warning,) = results.summary["warnings"]
    assert re.match("External member shed fell silent .* gave no answer within 2 s", warning)
    assert len({entry["pid"] for entry in logged(tmp_path / "log")}) == 1
    assert results.bills[["bill", "alone"]].to_numpy().ravel() == pytest.approx([0, 0, 1.5, 1.5], abs=1e-4)


def test_a_mechanism_of_ones_own_is_refused(registries):
    wattpool.load_plugins(EXAMPLES / "own_mechanism.py")
    with pytest.raises(wattpool.InputError, match=r"member 'shed': expected no market\.textbook, and a built-in"):
        wattpool.load_scenario(street(mechanism="posted_price"))


@long
def test_a_failure_in_a_baseline_leaves_the_run_as_it_is():
    results = run(street(baselines=["alone"]), on="open", fault="crash", case="alone")
    assert results.bills.loc["shed", ["bill", "alone"]].tolist() == pytest.approx([1.5, 0], abs=1e-4)
    assert results.summary["warnings"][0].startswith("External member shed fell silent in the costs alone at step 0")


@long
def test_a_saved_run_has_no_command_and_no_checkpoint_and_can_be_settled_again(tmp_path, monkeypatch):
    monkeypatch.setenv("WATTPOOL_CHECKPOINT_SECONDS", "0")
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    out, saved = tmp_path / "out", []
    given = street(member("roof", pv(1)), member("flat", load(1)), baselines=["alone"], **SHORT_PLANS)
    wattpool.run(given, external={"shed": program()}, out=out, progress=lambda done: saved.extend(out.rglob("state")))
    assert saved == []
    assert "program.py" not in (out / "resolved-scenario.yaml").read_text(encoding="utf-8")
    results = wattpool.load_results(out)
    assert wattpool.settle(results, "equal").bills["bill"].sum() == pytest.approx(results.summary["total_cost"])
    assert "shapley" not in wattpool.compare(results).rules.index
    with pytest.raises(wattpool.InputError, match="member 'shed' is external, and only its program knows"):
        wattpool.compare(results, rules=["equal"])


@pytest.mark.parametrize(
    ("external", "message"),
    [
        (None, "member 'shed' is external, and has no command; expected `wattpool run --external shed=COMMAND`"),
        ({"shed": BATTERY, "flat": BATTERY}, "external: no member 'flat' has external: true; expected one of shed"),
        ("shed=python", "external: expected a dict"),
        ({"shed": "no-such-program --fast"}, "external 'shed': 'no-such-program' is not a program on the PATH"),
        ({"shed": EXAMPLES / "external.yaml"}, "is a file, but no command; put its interpreter first"),
        ({"shed": "python 'a"}, "external 'shed': cannot split"),
        *(({"shed": odd}, "external 'shed': expected a command") for odd in ("", [], 7, ["python", 7], "a\0")),
    ],
)
def test_a_bad_command_is_refused_before_anything_is_written(external, message, tmp_path):
    with pytest.raises(wattpool.InputError, match=re.escape(message)):
        wattpool.run(street(), external=external, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@long
def test_it_takes_no_class_and_no_part_in_studies(tmp_path):
    with pytest.raises(wattpool.InputError, match="classes: expected no class for 'shed'"):
        wattpool.CommunityModel(street(), classes={"shed": wattpool.Member}, external={"shed": BATTERY})
    with pytest.raises(wattpool.InputError, match="Studies of many runs cannot start programs"):
        wattpool.compare(street())
    with pytest.raises(wattpool.InputError, match="Studies of many runs cannot start programs"):
        wattpool.sweep(street(), {"seed": [1, 2]}, out=tmp_path)


@long
def test_others_may_use_cvxpy_unless_they_share_its_meter():
    given = street(market={"solver": "reference"}, baselines=["alone"])
    assert run(given).bills["alone"].tolist() == pytest.approx([1.5, 1.2], 1e-3)
    with pytest.raises(wattpool.InputError, match="member 'shed': an external member cannot share a meter"):
        run(given | {"members": [OUTSIDE, member("flat", load(1), home="shed")]})
