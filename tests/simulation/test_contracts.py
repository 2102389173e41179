"""Members' own tariffs and the sharing block: bills by hand, plans against a MILP, and books that balance."""

import pytest
from pytest import approx
from support.by_hand import battery, car, load, member, power, pv, scenario
from support.contracts import KINDS, community, optimum

import wattpool
from wattpool.simulation.books.statements import MONEY_COLUMNS


def meter(draw_kw=0, feed_kw=0):
    return {"type": "meter", "draw_kw": draw_kw, "feed_kw": feed_kw}


def balanced(given, changes=None):
    """Run it, and check that energy and money add up in every table."""
    results = wattpool.run(given, changes)
    statements, summary, steps = results.statements, results.summary, results.members
    assert statements[list(MONEY_COLUMNS)].sum(axis=1).to_numpy() == approx(statements["bill"].to_numpy(), abs=1e-8)
    by_member = statements.groupby("member", sort=False).sum(numeric_only=True)
    for column in ("bill", "shared_kwh"):
        assert by_member[column].to_numpy() == approx(results.bills[column].to_numpy(), abs=1e-8)
    assert results.bills["bill"].sum() == approx(summary["total_cost"], abs=1e-8)
    total = by_member.sum()
    assert (total["shared_energy"] + total["shared_income"], total["within_meter"]) == approx((0, 0), abs=1e-8)
    assert total["shared_kwh"] == approx(summary["traded_kwh"], abs=1e-8)
    assert (statements["shared_kwh"] <= statements["drawn_kwh"] + 1e-9).all()
    assert (statements["given_kwh"] <= statements["fed_in_kwh"] + 1e-9).all()
    if not (results.scenario.keys.sharing and results.scenario.keys.sharing.virtual):
        assert total["supplier_kwh"] - total["exported_kwh"] == approx(
            summary["import_kwh"] - summary["export_kwh"], abs=1e-6
        )
    parts = summary["step_h"] * steps["price_per_kwh"] * steps["power_kw"] - steps["rent"] + steps["fee"]
    assert (parts + steps["own_cost"] + steps["heat_cost"]).to_numpy() == approx(steps["bill"].to_numpy())
    return results


def cost(given, changes=None):
    return balanced(given, changes).summary["total_cost"]


def bills(given, changes=None):
    return balanced(given, changes).bills["bill"].tolist()


@pytest.mark.parametrize("mechanism", ["admm", "central", "alone", "rule_based"])
def test_each_meter_pays_its_own_supplier_and_resells_nothing(mechanism):
    homes = member("elm", load(1)), member("elm-heat", load(2), tariff={"import_per_kwh": 0.21})
    assert bills(scenario(2, *homes, mechanism=mechanism)) == approx([0.60, 0.84])


@pytest.mark.parametrize("market", [{}, {"mechanism": "central"}, {"mechanism": "alone"}, {"solver": "reference"}])
def test_a_capacity_charge_flattens_the_draw(market):
    commuter = car(40, 10, 11, target_kwh=22, trips=[{"leave": "04:00", "back": "05:00", "energy_kwh": 12}])
    given = scenario(5, member("poplar", load(1), commuter), buy=[0.1, 0.12, 0.12, 0.12, 0.3], market=market)
    results = balanced(given, {"tariff.capacity_per_kw": 4})
    assert (results.summary["total_cost"], results.summary["alone_cost"]) == approx((18.14, 18.14), abs=0.01)
    assert results.summary["peak_import_kw"] == approx(4, abs=0.01)
    assert any("only part of a billing period" in note for note in results.summary["notes"])


@pytest.mark.parametrize(
    ("terms", "right"),
    [
        ({"tiers": [{"above_kwh": 15, "extra_per_kwh": 0.15}]}, 3.15),
        ({"net_metering": True}, -0.60),
        ({"standing_per_day": 0.55}, 2.95),
        ({"vat_share": 0.25, "standing_per_day": 1}, 1.25 * 5 - 1.6),
        ({"capacity_per_kw": 2, "capacity_min_kw": 2.5}, 7.4),
        ({"credit_capped": True, "export_per_kwh": 0.15}, 0),
        ({"capacity_per_kw": 2, "billing_period": "12h"}, 6.4),
    ],
)
@pytest.mark.parametrize("whose", ["tariff", "members.larch.tariff"])
def test_prices_that_go_by_the_period(terms, right, whose):
    given = scenario(24, member("larch", load(1), pv({"by_clock": {"10:00": 9, "14:00": 0}}), tariff={}), buy=0.2)
    summary = balanced(given, {f"{whose}.{key}": value for key, value in terms.items()}).summary
    assert [summary[key] for key in ("total_cost", "alone_cost", "run_lower_bound")] == approx([right] * 3, abs=1e-4)


def test_months_and_days_go_by_the_local_calendar():
    time = {"start": "2024-02-28", "end": "2024-04-02", "step": "1h", "timezone": "Europe/Vienna"}
    draw_kw = {"by_clock": 0, "on": {"feb": 1, "mar": 2, "apr": {"00:00": 3, "01:00": 0}}}
    given = scenario(24, member("a", meter(draw_kw)), time=time, buy=0, baselines=[], control={"horizon": "5d"})
    statements = balanced(given, {"tariff.standing_per_day": 1, "tariff.capacity_per_kw": 10}).statements
    assert statements["standing"].tolist() == approx([2, 31, 1])
    assert statements["capacity"].tolist() == approx([10, 20, 30])
    assert statements["drawn_kwh"].tolist() == approx([48, 2 * 743, 3])
    assert statements["is_whole"].tolist() == [False, True, False]


def test_a_plan_remembers_the_peak_that_its_period_has_reached():
    commuter = car(40, 0, 8, plugged=[0] * 4 + [1, 1, 1, 0], driving_kw=[0] * 7 + [6])
    given = scenario(
        8, member("a", load([6] + [0] * 7), commuter), buy=[0.3] * 4 + [0.1, 0.3, 0.3, 0.3], control={"horizon": "4h"}
    )
    assert power(balanced(given, {"tariff.capacity_per_kw": 4}), "ev_battery")[4:] == approx([6, 0, 0, 0], abs=1e-3)
    anew = balanced(given, {"tariff.capacity_per_kw": 4, "tariff.billing_period": "4h"})
    assert power(anew, "ev_battery")[4:] == approx([2, 2, 2, 0], abs=1e-3)


def test_a_plan_remembers_the_tier_that_its_period_has_reached():
    optional = {"type": "curtailable_load", "power_kw": [0, 0, 1, 1], "value_per_kwh": 0.35}
    given = scenario(4, member("a", load([5, 5, 0, 0]), optional), control={"horizon": "2h"})
    for above_kwh, served_kwh in ((8, 0), (11, 1), (20, 2)):
        results = balanced(given, {"tariff.tiers": [{"above_kwh": above_kwh, "extra_per_kwh": 0.1}]})
        assert power(results, "curtailable_load").sum() == approx(served_kwh, abs=1e-3)


def test_early_plans_weigh_a_capacity_charge_against_the_whole_period():
    """A kW of peak saves 0.2 a day, which pays for its 0.5 only over the four days."""
    commuter = car(40, 0, 8, plugged=[1, 1, 0] * 4, driving_kw=[0, 0, 8] * 4)
    given = scenario(12, member("a", commuter), buy=[0.1, 0.3, 0.3] * 4, control={"horizon": "3h"})
    assert cost(given, {"tariff.capacity_per_kw": 0.5}) == approx(4 * 0.8 + 4, abs=1e-3)


def test_the_pool_replaces_the_dearest_purchase_first():
    homes = (
        member("dear", load(2), tariff={"import_per_kwh": 0.4}),
        member("cheap", load(2), tariff={"import_per_kwh": 0.2}),
    )
    results = balanced(scenario(1, *homes, member("roof", pv(3)), fee=0.1))
    assert results.bills["shared_kwh"].tolist() == approx([2, 1, 0])
    assert results.bills["bill"].tolist() == approx([0.6, 0.6, -0.6])


STREET = [
    member("a", meter(3)),
    member("b", meter(1), tariff={"import_per_kwh": 0.2}),
    member("roof", meter(0, 4), kind="plant"),
]
TERMS = {"price_per_kwh": 0.12, "fee_per_kwh": 0.02}


@pytest.mark.parametrize(
    ("sharing", "right"),
    [
        ({"rule": "pro_rata"}, [0.42, 0.14, -0.48]),
        ({"rule": "keys"}, [0.28 + 0.4, 0.14, -0.36 - 0.05]),
        ({"rule": "keys", "unused_share": "receiver"}, [0.68, 0.24 + 0.02 - 0.05, -0.48]),
        ({"rule": "pro_rata", "participation": {"roof": 0.5}}, [0.21 + 0.6, 0.07 + 0.15, -0.24 - 0.1]),
        ({"rule": "pro_rata", "premium_per_kwh": 0.1, "givers_premium_share": 0.25}, [0.195, 0.065, -0.58]),
        ({"rule": "pro_rata", "virtual": True, "premium_per_kwh": 0.1}, [1.2 + 0.12, 0.3 + 0.04, -0.68]),
    ],
)
def test_bills_under_a_sharing_rule(sharing, right):
    assert bills(scenario(1, *STREET, fee=0.1, sharing=TERMS | sharing)) == approx(right)


def test_the_netting_interval_matches_what_falls_in_different_steps():
    given = scenario(
        1, member("a", meter([4, 0])), member("roof", meter(0, [0, 2])), step="30min", sharing={"rule": "pro_rata"}
    )
    assert balanced(given).summary["traded_kwh"] == 0
    assert balanced(given, {"sharing.interval": "1h"}).bills["shared_kwh"].tolist() == approx([1, 0])


def test_the_two_registers_of_a_meter_are_not_netted():
    results = balanced(scenario(1, member("a", meter(3, 2)), member("b", meter(1)), sharing={"rule": "keys"}))
    assert results.bills[["drawn_kwh", "fed_in_kwh", "shared_kwh"]].to_numpy().tolist() == [[3, 2, 0], [1, 0, 1]]
    assert results.bills["alone"].tolist() == approx([0.9 - 0.1, 0.3])


@pytest.mark.parametrize("tariff", [{}, {"tiers": [{"above_kwh": 9, "extra_per_kwh": 0.1}]}])
def test_a_meter_does_not_trade_with_itself_in_the_pool(tariff):
    results = balanced(scenario(1, member("a", meter(2, 2), tariff=tariff), member("b", meter(0.1))))
    assert results.bills["shared_kwh"].tolist() == approx([0, 0.1], abs=1e-6)
    assert (results.summary["total_cost"], results.summary["gap"]) == approx((0.6 - 1.9 * 0.05, 0), abs=1e-5)


def test_a_capped_credit_takes_nothing_where_the_energy_cost_less_than_nothing():
    given = scenario(2, member("a", load([2, 0]), pv([0, 1]), battery(1, 0, 1)), buy=-0.1)
    summary = balanced(given, {"tariff.credit_capped": True}).summary
    assert summary["run_lower_bound"] <= summary["total_cost"] <= -0.2 + 1e-6


def test_a_metered_feed_in_stands_at_any_price():
    assert cost(scenario(1, member("a", meter(0, 2)), sell=-0.1)) == approx(0.2)


def test_a_car_behind_a_meter_pays_that_meters_prices():
    home = member("home", load(1), tariff={"import_per_kwh": 0.2, "standing_per_day": 12})
    guest = member("car", car(40, 0, 3, plugged=[1, 0], driving_kw=[0, 3]), home="home")
    assert bills(scenario(2, home, guest, fee=0.1)) == approx([0.6 + 1, 0.9])


def test_a_uniform_pro_rata_community_is_the_pool_with_other_prices():
    shared = community("italy", 0) | {"sharing": TERMS | {"rule": "pro_rata"}}
    pool = {key: value for key, value in shared.items() if key != "sharing"}
    gain = shared["tariff"]["import_per_kwh"] + 0.05 - 0.02 - 0.06
    same = {"tariff.import_per_kwh": 0.06 + gain, "tariff.network_fee_per_kwh": 0.02}
    assert cost(shared) == approx(cost(pool, same), rel=2e-3)


CASES = [("capacity", 2), ("keys", 1)]
CASES += [pytest.param(kind, seed, marks=pytest.mark.long) for kind, seed in dict.fromkeys(KINDS, 2).items()]


@pytest.mark.parametrize(("kind", "seed"), CASES)
def test_plans_are_near_an_independent_milp_and_their_bound_is_below_it(kind, seed):
    given = community(kind, seed)
    best, (plan,) = optimum(given), balanced(given).clearings.itertuples()
    assert plan.lower_bound <= best + 1e-6
    assert -3e-4 <= (plan.cost - best) / plan.turnover <= 0.005


@pytest.mark.long
@pytest.mark.parametrize("kind", ["capacity", "netting", "keys_and_capacity", "spain", "italy"])
def test_the_central_mechanism_finds_the_milps_optimum(kind):
    given = community(kind, 0, homes=3)
    (plan,) = balanced(given, {"market.mechanism": "central", "market.run_bound": "never"}).clearings.itertuples()
    assert plan.cost == approx(optimum(given), abs=1e-3 * plan.turnover)


@pytest.mark.long
@pytest.mark.parametrize("kind", ["pro_rata", "optimal_keys", "rounds"])
def test_a_rule_that_is_not_convex_has_a_true_bound_and_beats_plans_that_ignore_it(kind):
    given = community(kind, 1)
    results, blind = balanced(given), wattpool.run(given, {"sharing": None})
    metered = [
        member(own["name"], meter(kw.clip(min=0), (-kw).clip(min=0)), tariff=own.get("tariff"))
        for own in given["members"]
        for kw in [blind.table("members", member=own["name"])["power_kw"].to_numpy()]
    ]
    assert results.summary["run_lower_bound"] <= results.summary["total_cost"] < cost(given | {"members": metered})


CIRCUMSTANCES = {
    "forecasts": {
        "forecasts": {"load": {"method": "noise"}, "pv": {"method": "persistence"}, "prices": {"method": "persistence"}}
    },
    "limits": {"grid": {"import_limit_kw": 7, "export_limit_kw": 3}},
    "outage": {"events": [{"type": "outage", "start": "2024-06-03 13:00", "duration": "2h"}]},
    "messages": {"events": [{"type": "messages", "lost_share": 0.1}]},
    "outside": {"members.home-0.behaviour": "outside"},
    "rule_based": {"members.home-1.behaviour": "rule_based"},
    "strategic": {"members.home-0.behaviour": "strategic", "members.home-0.withheld_share": 0.5},
    "shapley": {"settlement": {"rule": "shapley", "owners": {"roof": {"home-0": 2, "home-1": 1}}}},
    "goal": {"market.objective": "self_reliance"},
    "binaries": {
        "members.home-1.devices.ev_battery.min_charge_kw": 3,
        "members.roof.devices": [pv(1), {"type": "appliance", "power_kw": 2, "duration": "2h"}],
    },
    "heat": {
        "members.roof.devices": [{"type": "heat_demand", "heat_kw": 3}, {"type": "heat_pump", "power_kw": 2, "cop": 3}]
    },
    "peak": {"members.home-1.tariff.peak": {"threshold_kw": 2, "extra_per_kwh": 0.1}},
    "negative": {"tariff.export_per_kwh": -0.02},
}


@pytest.mark.long
@pytest.mark.parametrize("kind", ["capacity", "netting"])
@pytest.mark.parametrize("circumstance", CIRCUMSTANCES)
def test_the_books_balance_and_the_bound_holds_in_any_circumstances(kind, circumstance):
    changes = {
        "control": {"horizon": "18h", "replan": "12h"},
        "baselines": ["alone", "rule_based", "truthful"],
        "market.max_rounds": 1500,
    }
    summary = balanced(community(kind, 3, homes=2), changes | CIRCUMSTANCES[circumstance]).summary
    assert summary["run_lower_bound"] <= summary["total_cost"] + summary["cost_adjustment"] + 1e-3
    assert summary["unserved_kwh"] < 1e-3 or circumstance in ("outage", "limits")


def test_drawn_homes_get_their_contracts_and_a_stored_run_repeats(tmp_path):
    contracts = {"night": {"share": 0.5, "tariff": {"import_per_kwh": {"by_clock": {"06:00": 0.4, "22:00": 0.1}}}}}
    population = {
        "households": 10,
        "schools": 1,
        "ev_share": 0,
        "battery_share": 0,
        "water_heater_share": 0,
        "contracts": contracts,
    }
    given = scenario(24, population=population | {"school_tariff": {"capacity_per_kw": 1, "billing_period": "6h"}})
    results = wattpool.run(
        given | {"sharing": {"rule": "keys", "keys": {"home-1": [0.5] * 12 + [0.2] * 12}}}, out=tmp_path
    )
    tags = [own["tags"].get("contract") for own in results.summary["members"].values()]
    assert 4 <= tags.count("night") == 10 - tags.count("common") <= 6
    assert [own.tariff is not None for own in results.scenario.keys.members[:10]] == [
        tag == "night" for tag in tags[:10]
    ]
    assert results.statements["member"].value_counts()["school-1"] == 4
    assert bills(tmp_path / "resolved-scenario.yaml") == approx(results.bills["bill"].tolist())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sharing.keys": {"a": 0.7, "b": [0.3, 0.4]}}, "sharing.keys: .* at most 1, got 1.1 at 2024-06-03 01:00"),
        ({"sharing.keys": {"z": 1}}, "sharing.keys.z: unknown member 'z'"),
        ({"sharing.keys": {}}, "sharing.keys: expected a key above 0"),
        ({"sharing.participation": {"a": 1}, "members.a.home": "b"}, "sharing.participation.a: it has no meter"),
        ({"sharing.interval": "90min"}, "sharing.interval: expected a whole number of steps of 1h"),
        ({"sharing.interval": "2h", "time.start": "2024-06-03 01:00"}, "cannot start at 01:00"),
        ({"sharing.interval": "2h", "control.horizon": "1h"}, "divides the 1h between plans"),
        ({"sharing.rounds": 2, "sharing.unused_share": "receiver"}, "needs one round"),
        (
            {"tariff.tiers": [{"above_kwh": kwh, "extra_per_kwh": 1} for kwh in (9, 5)]},
            "tariff.tiers: .* got 5 after 9",
        ),
        ({"tariff.billing_period": "monthly"}, "tariff.billing_period: expected month, or a length"),
        (
            {"members.b.tariff.net_metering": True, "tariff.export_per_kwh": 0.25},
            "member 'b', tariff: net_metering needs",
        ),
        ({"members.b.tariff.currency": "€"}, "member 'b', tariff.*currency"),
    ],
)
def test_bad_terms_are_refused_by_name(changes, message):
    with pytest.raises(wattpool.InputError, match=message):
        wattpool.load_scenario(scenario(2, *STREET, sharing={"rule": "keys"}), changes)


def test_a_battery_plans_for_its_key():
    """It can take only a quarter of the roof's output in each hour, so it spreads its charging."""
    home = member("a", load([0, 0, 4]), battery(4, 0, 4))
    given = scenario(3, home, member("roof", pv([8, 8, 0])), sharing={"rule": "keys", "keys": {"a": 0.25}})
    assert power(balanced(given), "battery") == approx([2, 2, -4], abs=1e-3)
