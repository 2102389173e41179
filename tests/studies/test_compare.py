import json

import pandas as pd
import pytest
from support.by_hand import battery, load, member, pv, scenario

import wattpool
from wattpool.cli import main
from wattpool.market.settlement.rules import RULES
from wattpool.report import run_report

NAME = "<img src=x>"
STREET = scenario(1, member(NAME, pv(2)), member("small", load(1)), member("large", load(3)), sell=0.1)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return wattpool.run(STREET, out=tmp_path_factory.mktemp("run")).folder


def test_by_default_a_scenario_gets_every_rule_and_market(tmp_path):
    compared = wattpool.compare(STREET, out=tmp_path)
    assert compared.rules.index.tolist() == list(RULES)
    assert compared.bills["bill"].groupby("rule").sum().to_numpy() == pytest.approx(0.6, abs=1e-4)
    assert compared.rules["leaving_gain"]["bill_sharing"] == pytest.approx(0.25, abs=1e-4)
    assert compared.markets["efficiency"][["admm", "alone"]].tolist() == pytest.approx([1, 0], abs=1e-3)
    assert json.loads((tmp_path / "comparison.json").read_text(encoding="utf-8")) == compared.summary
    assert pd.read_parquet(tmp_path / "trades.parquet")["energy_kwh"].tolist() == pytest.approx([0.5, 1.5], abs=1e-4)
    page = (tmp_path / "comparison.html").read_text(encoding="utf-8")
    assert "&lt;img src=x&gt;" in page
    assert NAME not in page


def test_energy_left_in_a_store_is_credited(tmp_path):
    """The controller keeps 2 kWh that the optimum sells at 0.1."""
    home = member("home", pv(2), battery(5, 0, 5, charge_efficiency=1))
    compared = wattpool.compare(scenario(1, home, sell=0.1), markets=["rule_based"], out=tmp_path)
    row = compared.markets.loc["rule_based"]
    assert (row["total_cost"], row["adjusted_cost"]) == pytest.approx((0, -0.2), abs=1e-4)
    assert compared.summary["markets"]["rule_based"]["efficiency"] is None  # there is no saving to measure by
    assert "rule_based ends with 2.0 kWh more in store" in compared.notes[-1]


@pytest.mark.long
def test_a_market_that_does_not_fit_is_left_out_unless_asked_for():
    changes = {"market.objective": "self_reliance"}
    assert any("Left out pay_as_bid" in note for note in wattpool.compare(STREET, changes, leaving=False).notes)
    with pytest.raises(wattpool.InputError, match="pay_as_bid: expected the objective cost"):
        wattpool.compare(STREET, changes, markets=["pay_as_bid"])


def test_the_command_settles_a_finished_run_without_simulating(folder, tmp_path, capsys):
    options = ["--rules", "supply_demand", "--set", "settlement.compensation=1", "--json"]
    assert main(["compare", str(folder), *options, "--out", str(tmp_path)]) == 0
    printed = capsys.readouterr()
    assert "Simulating" not in printed.err
    assert json.loads(printed.out)["rules"]["supply_demand"]["jain_saving"] == pytest.approx(1 / 3, abs=1e-4)


def test_the_command_prints_both_tables(folder, tmp_path, capsys):
    assert main(["compare", str(folder), "--rules", "bill_sharing", "--markets", "alone", "--out", str(tmp_path)]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert "bill_sharing exact 1 -0.20 0.54 0.20 0.25 of 2, proven" in lines
    assert "alone 1.00 0.0 1.00 0.0% 0.0 0 -" in lines


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--rules", "shapely"], "did you mean 'shapley'?"),
        (["--markets", "auction"], "unknown market 'auction'"),
        (["--set", "seed=2"], "cannot set seed on a finished run"),
        (["--set", "settlement.compensation=2"], "settlement.compensation"),
    ],
)
def test_bad_input_writes_nothing(folder, tmp_path, capsys, options, said):
    assert main(["compare", str(folder), *options, "--out", str(tmp_path / "new")]) == 2
    assert said in capsys.readouterr().err
    assert not (tmp_path / "new").exists()


def test_too_many_players_for_an_exact_rule_are_refused_before_any_run():
    done = []
    with pytest.raises(wattpool.InputError, match="at most 16 players"):
        wattpool.compare("district", {"settlement.method": "exact"}, rules=["shapley"], progress=done.append)
    assert done == []


def test_other_peoples_files_are_kept(tmp_path):
    (tmp_path / "bills.parquet").write_text("mine")
    with pytest.raises(wattpool.InputError, match=r"already holds bills\.parquet"):
        wattpool.compare(STREET, rules=["equal"], out=tmp_path)
    assert (tmp_path / "bills.parquet").read_text() == "mine"


def test_every_rule_leaves_an_outsider_its_own_bill():
    results = wattpool.run(STREET, {"members.large.behaviour": "outside", "settlement.rule": "mid_market"})
    compared = wattpool.compare(results)
    assert compared.bills["bill"].xs("large", level="player").tolist() == pytest.approx([0.9] * 10, abs=1e-4)
    assert not any("large" in players for players in compared.rules["leaving_players"])
    assert '<td class="text">equal</td>' in run_report(results)


def test_slow_rules_are_left_out_unless_named(folder, monkeypatch):
    monkeypatch.setattr("wattpool.studies.default_rules.MOST_MEMBER_STEPS", 10)  # all coalitions take 8 * 1.5
    compared = wattpool.compare(folder)
    assert "Left out shapley, nucleolus" in compared.notes[0]
    assert "minimax" in compared.rules.index
    assert "leaving_gain" not in compared.rules
    assert wattpool.compare(folder, rules=["nucleolus"]).rules["leaving_proven"].all()


def test_a_group_is_measured_against_its_own_cost_alone(folder):
    """Alone the pair exports 1 kWh, so the pool saves only 0.2 more."""
    players = wattpool.fairness(wattpool.load_results(folder), "equal", players={"pair": [NAME, "small"]}).players
    assert players["alone"].tolist() == pytest.approx([-0.1, 0.9], abs=1e-4)
    assert players["saving"].tolist() == pytest.approx([0.1, 0.1], abs=1e-4)


@pytest.mark.parametrize("settlement", [{}, {"players": {"homes": ["small", "large"]}}])
def test_the_run_report_shows_other_rules_without_solving(settlement):
    results = wattpool.run(STREET | {"settlement": settlement})
    known = 3 + len(settlement)  # the costs alone of the members and the group, which the run had
    page = run_report(results)
    assert '<td class="text">bill_sharing</td><td>1</td><td>\N{MINUS SIGN}0.200</td>' in page
    assert [game.solved for game in results.games.values()] == [known]
