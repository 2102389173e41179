"""A run that is stopped goes on from its checkpoint, and ends as if nothing had happened."""

import pickle
from pathlib import Path

import pandas as pd
import pytest

import wattpool
from wattpool.market.mechanisms import MECHANISMS
from wattpool.simulation.books import feeder_log
from wattpool.simulation.saving import tables
from wattpool.simulation.saving.storage import CHECKPOINT_FOLDER, MARKET_TABLES, TABLES

SMALL = {"population.households": 3, "population.ev_share": 1, "time.duration": "48h", "time.step": "1h"}
SMALL |= {"control.replan": "6h", "control.horizon": "12h", "market.exact_bills": "never"}
AGEING = {"model": "rainflow", "replacement_per_kwh": 300}
BATTERY = {"type": "battery", "capacity_kwh": 10, "initial_kwh": 5, "charge_kw": 4, "ageing": AGEING}
OUTAGE = {"type": "outage", "start": "2024-04-15 22:00", "duration": "5h"}
KINDS = {
    "ageing and an outage": {"members": [{"name": "store", "devices": [BATTERY]}], "events": [OUTAGE]},
    "learning bidders": {"market.mechanism": "pay_as_bid", "population.bidder_shares": {"roth_erev": 1}},
    "adaptive bidders": {"market.mechanism": "continuous_auction", "population.bidder_shares": {"adaptive": 1}},
    "strategy and membership": {
        "population.behaviour_shares": {"strategic": 0.4, "outside": 0.3},
        "market.membership": {"billing_period": "12h", "least_saving_per_day": 0.01},
    },
    "forecasts and a commitment": {
        "forecasts": {"load": {"method": "persistence"}},
        "commitment": {"every": "12h", "short_per_kwh": 0.5, "long_per_kwh": 0.01},
    },
    "cvxpy": {"market.mechanism": "central"},
}


@pytest.fixture(autouse=True)
def frequent_checkpoints(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    monkeypatch.setenv("WATTPOOL_CHECKPOINT_SECONDS", "0")
    monkeypatch.setattr(tables, "ROWS_A_GROUP", 100)
    monkeypatch.setattr(feeder_log, "ROWS_A_GROUP", 100)
    monkeypatch.setattr("wattpool.report.run_report", lambda results: "")


def stop_at(step, changes, out):
    def interrupt(done):
        if done == step:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        wattpool.run("district", changes, out=out, progress=interrupt)


def finish(changes, out):
    steps = []
    return wattpool.run("district", changes, out=out, progress=steps.append), steps[0] - 1


def assert_undisturbed(results, changes):
    expected = wattpool.run("district", changes)
    assert results.summary == expected.summary
    traded = MECHANISMS[expected.summary["mechanism"]].tables
    for name in {*TABLES} - {*MARKET_TABLES} | {*traded}:
        ours, theirs = (each.table(name).drop(columns="seconds", errors="ignore") for each in (results, expected))
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True, obj=name)


@pytest.mark.parametrize(
    "kind", [pytest.param(kind, marks=[pytest.mark.long] * (place > 0)) for place, kind in enumerate(KINDS)]
)
def test_a_run_that_is_stopped_twice_ends_the_same(kind, tmp_path):
    changes, out = SMALL | KINDS[kind], tmp_path / "out"
    stop_at(20, changes, out)
    assert len(pd.read_parquet(out / "community.parquet")) == 18
    stop_at(32, changes, out)
    results, resumed_at = finish(changes, out)
    assert resumed_at == 30
    assert_undisturbed(results, changes)
    assert not (out / CHECKPOINT_FOLDER).exists()


def test_other_inputs_start_afresh(tmp_path):
    stop_at(8, SMALL, tmp_path / "out")
    assert finish(SMALL | {"tariff.export_per_kwh": 0.07}, tmp_path / "out")[1] == 0


def test_a_damaged_table_starts_afresh(tmp_path):
    stop_at(20, SMALL, tmp_path / "out")
    (tmp_path / "out" / CHECKPOINT_FOLDER / "0-devices.parquet").write_bytes(b"PAR1")
    results, resumed_at = finish(SMALL, tmp_path / "out")
    assert resumed_at == 0
    assert_undisturbed(results, SMALL)


def test_another_users_checkpoint_is_not_used(tmp_path, monkeypatch):
    stop_at(8, SMALL, tmp_path / "theirs")
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "our-state"))
    stop_at(8, SMALL, tmp_path / "ours")
    assert finish(SMALL, tmp_path / "theirs")[1] == 0


def test_an_unsigned_pickle_is_never_opened(tmp_path):
    class Marker:
        def __reduce__(self):
            return Path.touch, (tmp_path / "opened",)

    stop_at(8, SMALL, tmp_path / "out")
    state = tmp_path / "out" / CHECKPOINT_FOLDER / "state"
    state.write_bytes(state.read_bytes()[:32] + pickle.dumps(Marker()))
    assert finish(SMALL, tmp_path / "out")[1] == 0
    assert not (tmp_path / "opened").exists()


def test_a_bad_interval_is_refused(monkeypatch):
    monkeypatch.setenv("WATTPOOL_CHECKPOINT_SECONDS", "often")
    with pytest.raises(wattpool.InputError, match="WATTPOOL_CHECKPOINT_SECONDS: expected a number"):
        wattpool.run("district", SMALL)
