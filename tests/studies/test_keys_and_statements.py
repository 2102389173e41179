"""The best keys against an exact linear programme, legal rules in a comparison, and statements on paper."""

import csv
import json

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx
from support.by_hand import load, member, pv, scenario

import wattpool
from wattpool.cli import main

RNG, HOUR = np.random.default_rng(1), np.arange(96) % 24
FED = 6 * np.maximum(np.sin((HOUR - 6) / 12 * np.pi), 0) * RNG.uniform(0.2, 1, 96)
DRAWN, PRICES = RNG.exponential([[0.4], [1], [2], [1]], (4, 96)), np.array([0.3, 0.4, 0.2, 0.1])
HOMES = [
    member(name, {"type": "meter", "draw_kw": kw}, tariff={"import_per_kwh": price})
    for name, kw, price in zip("abcd", DRAWN, PRICES, strict=True)
]
STREET = scenario(96, *HOMES, member("roof", pv(FED), kind="plant"), sharing={"rule": "keys", "price_per_kwh": 0.15})


@pytest.fixture(scope="module")
def street():
    return wattpool.run(STREET)


def exact(goal, hourly):
    keys = cp.Variable((4, 24 if hourly else 1), nonneg=True)
    shared = cp.Variable((4, 96), bounds=[0 * DRAWN, DRAWN])
    kwh, limits = (
        cp.sum(shared, axis=1),
        [cp.sum(keys, axis=0) <= 1, shared <= cp.multiply(keys[:, HOUR * hourly], FED[None])],
    )
    own = cp.multiply(PRICES - 0.15, kwh)
    value = {"most_shared": cp.sum(kwh), "equal_saving": cp.min(own[:3])}.get(goal, (PRICES - 0.05) @ kwh)
    return cp.Problem(cp.Maximize(value), limits + [own >= 0] * (goal == "nobody_worse_off")).solve(solver="HIGHS")


@pytest.mark.parametrize("hourly", [False, True])
@pytest.mark.parametrize(
    ("goal", "column"), [("most_shared", "shared_kwh"), ("least_cost", "saving"), ("nobody_worse_off", "saving")]
)
def test_the_best_keys_reach_what_an_exact_programme_does(street, goal, column, hourly):
    found = wattpool.best_keys(street, goal=goal, hourly=hourly)
    whole = found.outcomes.loc["whole run"]
    assert whole.loc["best", column] == approx(exact(goal, hourly), rel=1e-3)
    assert whole.loc["best", column] <= whole.loc["optimum", column]
    assert (found.keys.sum() <= 1 + 1e-9).all()
    assert whole.loc["best", "worse_off"] == 0 or goal != "nobody_worse_off"
    again = wattpool.run(STREET, {"sharing.keys": found.for_scenario, "baselines": ["alone"]}).bills
    assert again["saving"].to_numpy() == approx(found.savings["best"].to_numpy(), abs=1e-9)


def test_equal_saving_raises_the_least():
    found = wattpool.best_keys(STREET, {"members.d": None}, goal="equal_saving")
    assert found.outcomes.loc[("whole run", "best"), "least_saving"] == approx(exact("equal_saving", False), rel=2e-3)


def test_the_search_sees_a_tier_that_the_listed_prices_hide():
    """Beyond 10 kWh, b pays more than a does. So its share is what takes it down to those 10."""
    homes = (
        member("a", load(1)),
        member("b", load(1), tariff={"import_per_kwh": 0.2, "tiers": [{"above_kwh": 10, "extra_per_kwh": 0.3}]}),
    )
    found = wattpool.best_keys(scenario(20, *homes, member("roof", pv(0.8), kind="plant"), sharing={"rule": "keys"}))
    assert found.outcomes.loc[("whole run", "best"), "saving"] == approx(10 * 0.45 + 6 * 0.25, rel=0.01)


@pytest.mark.parametrize("goal", ["most_shared", "least_cost", "equal_saving", "nobody_worse_off"])
def test_keys_that_the_readings_have_no_use_for_are_handed_out_all_the_same(goal):
    given = scenario(2, member("a", load(1)), member("b", load(1)), member("roof", pv(10)), sharing={"rule": "keys"})
    assert wattpool.best_keys(given, goal=goal).keys[0].tolist() == approx([0.5, 0.5], abs=0.03)


def test_a_search_says_when_sharing_does_not_pay():
    found = wattpool.best_keys(STREET, {"sharing.fee_per_kwh": 0.5})
    assert not found.keys.any(axis=None)
    assert any("share nothing" in note for note in found.notes)


def test_the_optimum_lets_no_meter_supply_itself():
    homes = member("a", {"type": "meter", "draw_kw": 2, "feed_kw": 2}), member("b", load(0.1))
    whole = wattpool.best_keys(scenario(2, *homes, sharing={"rule": "keys"})).outcomes.loc["whole run"]
    assert whole.loc["best", ["shared_lost", "saving_lost"]].tolist() == approx([0, 0], abs=1e-9)


def test_keys_from_the_earlier_half_do_not_see_the_later_one():
    first, second = [1] * 24 + [0] * 24, [0] * 24 + [1] * 24
    given = scenario(
        48, member("a", load(first)), member("b", load(second)), member("roof", pv(1)), sharing={"rule": "keys"}
    )
    later = wattpool.best_keys(given, goal="most_shared").outcomes.loc["later half", "shared_kwh"]
    assert later.tolist() == approx([8, 0, 24])


def test_the_command_prints_keys_that_a_run_takes(tmp_path, capsys):
    folder = str(wattpool.run(STREET, out=tmp_path).folder)
    assert main(["keys", folder]) == 0
    assert "later half, best of the earlier half" in capsys.readouterr().out
    assert main(["keys", folder, "--hourly", "--json"]) == 0
    assert wattpool.load_scenario(STREET, {"sharing.keys": json.loads(capsys.readouterr().out)}).keys.sharing.keys


@pytest.mark.parametrize(
    ("changes", "goal", "message"),
    [({"sharing": None}, "least_cost", "sharing: expected this block"), ({}, "cheap", "unknown goal 'cheap'"),
     ({"members.roof": None}, "least_cost", "nothing to share")],
)  # fmt: skip
def test_a_search_that_cannot_be_made_says_why(changes, goal, message):
    with pytest.raises(wattpool.InputError, match=message):
        wattpool.best_keys(STREET, changes, goal=goal)


def test_a_comparison_sets_legal_rules_beside_the_pool_and_shapley(street, tmp_path):
    rules = wattpool.compare(
        street, rules=["keys", "pro_rata", "pool_price", "shapley"], leaving=False, out=tmp_path
    ).rules
    own = [
        wattpool.run(STREET, changes).summary["total_cost"]
        for changes in ({}, {"sharing.rule": "pro_rata"}, {"sharing": None}, {})
    ]
    assert rules["total_cost"].tolist() == approx(own)
    assert rules.loc["pool_price", "worse_off"] == 0 < rules.loc["keys", "worse_off"]
    assert "What the community pays under each rule" in (tmp_path / "comparison.html").read_text()


def test_shared_plant_reaches_its_owners_period_by_period():
    given = scenario(
        2,
        member("a", load(1)),
        member("b", load(1)),
        member("roof", pv([0, 2])),
        settlement={"owners": {"roof": {"a": 3, "b": 1}}},
    )
    statements = wattpool.run(
        given, {"tariff.billing_period": "1h", "sharing": {"rule": "pro_rata", "price_per_kwh": 0.1}}
    ).statements
    assert statements["from_plant"].tolist() == approx([0, -0.15, 0, -0.05, 0, 0.2])
    assert statements["bill"].tolist() == approx([0.3, -0.05, 0.3, 0.05, 0, 0])


@pytest.mark.parametrize("mechanism", ["admm", "uniform_auction", "alone"])
def test_a_community_with_one_supplier_has_statements_too(mechanism):
    results = wattpool.run(scenario(1, member("a", load(3)), member("roof", pv(2)), fee=0.1, mechanism=mechanism))
    home, roof = results.statements.itertuples()
    assert (home.supplier_kwh, home.shared_kwh, roof.given_kwh) == approx(
        (3, 0, 0) if mechanism == "alone" else (1, 2, 2)
    )
    assert (home.supplier_energy, home.network_fee) == approx((0.3 * home.supplier_kwh, 0.3), abs=1e-5)
    assert home.shared_energy == approx(-roof.shared_income)
    assert [home.bill, roof.bill] == approx(results.bills["bill"].tolist())


def test_names_stay_text_in_the_spreadsheet_and_on_the_page(tmp_path):
    names = "=HYPERLINK(1)", "<script>alert(1)</script>"
    given = scenario(1, member(names[0], load(1)), member(names[1], pv(2)), name="<b>street")
    run = wattpool.run(given, {"tariff.currency": "<i>", "tariff.standing_per_day": 1}, out=tmp_path / "run")
    assert main(["statements", str(run.folder), "--out", str(tmp_path / "out")]) == 0
    page = (tmp_path / "out" / "statements.html").read_text()
    assert page.count("<section>") == 2
    for text in (page, (run.folder / "report.html").read_text()):
        assert not any(tag in text for tag in ("<script>alert", "<b>street", "\N{NO-BREAK SPACE}<i>", "(<i>)"))
    with (tmp_path / "out" / "statements.csv").open(encoding="utf-8-sig") as file:
        assert [row["member"] for row in csv.DictReader(file)] == [f"'{names[0]}", names[1]]


def test_statements_replace_nobody_elses_files(street, tmp_path):
    (tmp_path / "statements.csv").write_text("mine")
    with pytest.raises(wattpool.InputError, match=r"already holds statements\.csv"):
        wattpool.write_statements(street, tmp_path)
    with pytest.raises(wattpool.InputError, match="unknown member 'z'"):
        wattpool.write_statements(street, tmp_path / "new", ["z"])
    assert wattpool.write_statements(street, tmp_path / "new", ["a"]).read_text().count("<section>") == 1
