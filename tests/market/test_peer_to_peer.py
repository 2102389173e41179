"""Bilateral trading, by hand and against an independent linear programme."""

from itertools import combinations

import numpy as np
import pytest
from pytest import approx
from support.audit import audit
from support.by_hand import battery, load, member, pv, scenario
from support.communities import changed, random_community, seeds
from support.optimum import optimum

import wattpool

GREEN = {"tags": {"source": "sun"}}
LINES = {
    "lines": [
        {"from": "pcc", "to": "near", "r_ohm": 0.03, "x_ohm": 0.04},
        {"from": "near", "to": "far", "r_ohm": 0.06, "x_ohm": 0.08},
    ]
}


def street(peers, *members, hours=1, **more):
    members = members or (member("a", pv(2), **GREEN), member("b", pv(2)), member("c", load(3)))
    return changed(scenario(hours, *members, mechanism="peer_to_peer", **more), peers=peers)


def deals(results):
    table = results.table("trades")
    return {(row.seller, row.buyer): approx([row.power_kw, row.price_per_kwh], abs=1e-4) for row in table.itertuples()}


def test_a_preferred_seller_sells_first_and_at_a_higher_price():
    results = wattpool.run(
        street({"preferences": [{"seller_tags": {"source": "sun"}, "buyer": "c", "per_kwh": -0.02}], "resale": False})
    )
    assert deals(results) == {("a", "c"): [2, 0.07], ("b", "c"): [1, 0.05]}
    assert results.bills["bill"].tolist() == approx([-0.14, -0.10, 0.14 + 0.05 - 0.04], abs=1e-4)
    assert results.summary["preference_cost"] == approx(-0.04)
    assert wattpool.trades(results)["c"].tolist() == approx([2, 1, 0])
    assert any("which nobody pays" in note for note in results.summary["notes"])
    assert results.summary["run_lower_bound"] is None


@pytest.mark.parametrize(
    ("distance", "per_unit", "fees"), [("power_transfer", 0.02, (0.02, 0.04)), ("thevenin", 0.4, (0.04, 0.06))]
)
def test_fees_go_by_electrical_distance_and_each_side_pays_half(distance, per_unit, fees):
    members = member("a", pv(2), bus="near"), member("b", pv(2)), member("c", load(3), bus="far")
    peers = {"partners": {"c": ["a", "b"]}, "distance": distance, "distance_fee_per_kwh": per_unit}
    results, (near, far) = wattpool.run(street(peers, *members, grid={"feeder": LINES})), fees
    # The far roof is marginal, so a kWh is worth 0.05 and its fee to the buyer.
    assert deals(results) == {("a", "c"): [2, 0.05 + far - near / 2], ("b", "c"): [1, 0.05 + far / 2]}
    assert results.summary["trade_fees"] == results.summary["fees"] == approx(2 * near + far)
    assert results.bills["bill"].tolist() == approx([-2 * (0.05 + far - near), -0.1, 3 * (0.05 + far)], abs=1e-4)


def test_a_partner_passes_energy_on_and_strangers_do_not_trade():
    members = member("a", pv(2)), member("b", load(0)), member("c", load(3)), member("d", pv(5)), member("e", load(0))
    results = wattpool.run(street({"partners": {"b": ["a", "c"], "d": ["e"]}, "fee_per_kwh": 0.01}, *members))
    assert deals(results) == {("a", "b"): [2, 0.285], ("b", "c"): [2, 0.295]}
    assert results.bills["bill"]["b"] == approx(0, abs=1e-4)
    assert any("form 2 groups" in note for note in results.summary["notes"])


def test_the_nearest_are_partners_and_an_outsider_is_left_out():
    members = [member(name, pv(1) if name in "ae" else load(1)) for name in "abcde"]
    members[1] |= {"behaviour": "outside"}
    results = wattpool.run(street({"nearest": 2, "fee_per_kwh": 0.01}, *members))
    # On the ring, a reaches c and d only through e.
    assert {pair: row.expected[0] for pair, row in deals(results).items()} == approx(
        {("a", "e"): 1, ("e", "d"): 2, ("d", "c"): 1}
    )
    assert results.bills["bill"]["b"] == approx(0.3)


@pytest.mark.parametrize(("resale", "cost"), [(True, -0.1), (False, -0.1 + 0.03)])
def test_a_dislike_can_be_got_round_only_by_resale(resale, cost):
    members = (
        member("a", pv([2, 0]), battery(1, 0, 1, wear_per_kwh=1)),
        member("b", pv([3, 0])),
        member("c", load([3, 0])),
    )
    peers = {"preferences": [{"buyer": "c", "seller": "b", "per_kwh": 0.03}], "resale": resale}
    summary = wattpool.run(street(peers, *members, hours=2)).summary
    assert summary["total_cost"] == approx(cost, abs=1e-5)
    assert any("1.0 kWh only to sell them on" in note for note in summary["notes"]) == resale
    assert any("without resale is not convex" in warning for warning in summary["warnings"]) != resale


@pytest.mark.parametrize("seed", seeds(0, 8, first=300))
def test_without_resale_meters_trade_only_their_own_energy(seed):
    given = random_community(seed, homes=4)
    level = np.mean(given["tariff"]["import_per_kwh"])
    peers = {"resale": False, "preferences": [{"seller": "home-0", "per_kwh": 0.1 * level * (-1) ** seed}]}
    results = wattpool.run(given := changed(given, mechanism="peer_to_peer", peers=peers))
    audit(given, results, one_account=False)
    host = {entry["name"]: entry.get("home", entry["name"]) for entry in given["members"]}
    meter_kw = results.members.groupby(["time", results.members["member"].map(host)])["power_kw"].sum()
    for side, sign in (("buyer", 1), ("seller", -1)):
        traded_kw = results.table("trades").groupby(["time", side])["power_kw"].sum()
        assert (traded_kw <= sign * meter_kw[traded_kw.index].to_numpy() + 1e-6).all()
    (plan,) = results.clearings.itertuples()
    assert plan.lower_bound <= plan.cost + 1e-6 * plan.turnover
    assert not plan.out_of_rounds


def test_a_full_line_is_priced_as_in_the_pool():
    members = member("a", pv([4, 0]), battery(4, 0, 4, wear_per_kwh=0.01), bus="far"), member("c", load([3, 1]))
    given = street(None, *members, hours=2, grid={"feeder": {"lines": [{"from": "pcc", "to": "far", "limit_kw": 1.5}]}})
    pool = wattpool.run(changed(given, mechanism="admm"))
    assert wattpool.run(given).bills["bill"].tolist() == approx(pool.bills["bill"].tolist(), abs=1e-3)


def assert_meets(given, best):
    results = wattpool.run(given)
    audit(given, results, one_account=False)
    (plan,) = results.clearings.itertuples()
    assert results.summary["warnings"] == []
    assert plan.lower_bound <= best + 1e-6 * plan.turnover
    assert -1e-6 <= (results.summary["total_cost"] - best) / plan.turnover <= plan.gap + 1e-6 <= 1.001e-3
    return results


@pytest.mark.parametrize("seed", seeds(1, 16))
def test_without_preferences_it_costs_what_the_pool_does(seed):
    given = random_community(seed, homes=2 + seed % 5)
    results = assert_meets(
        changed(given, mechanism="peer_to_peer", peers={"nearest": 2} if seed % 2 else None), optimum(given)
    )
    assert results.summary["preference_cost"] == results.summary["trade_fees"] == 0


@pytest.mark.parametrize("seed", seeds(1, 24, first=100))
def test_with_preferences_it_costs_what_a_central_solve_does(seed):
    given, rng = random_community(seed, homes=3 + seed % 4), np.random.default_rng(seed)
    names = [entry["name"] for entry in given["members"] if "home" not in entry]
    level, tariff = np.mean(given["tariff"]["import_per_kwh"]), given["tariff"]
    spread = np.min(np.subtract(tariff["import_per_kwh"], tariff["export_per_kwh"]))
    pairs = [pair for pair in combinations(range(len(names)), 2) if pair[1] - pair[0] == 1 or rng.random() < 0.3]
    # A bonus is a step down in height, so that no cycle gains.
    height, fee = rng.uniform(0, spread / 2, len(names)), 0.01 * level
    minds = [
        (a, b, height[b] - height[a] + rng.uniform(0, 0.05 * level)) for pair in pairs for a, b in (pair, pair[::-1])
    ]
    peers = {
        "partners": {name: [names[b] for a, b in pairs if names[a] == name] for name in names},
        "preferences": [{"seller": names[a], "buyer": names[b], "per_kwh": per_kwh} for a, b, per_kwh in minds],
        "fee_per_kwh": fee,
    }
    arcs = [(names[a], names[b], per_kwh + fee) for a, b, per_kwh in minds]
    results = assert_meets(changed(given, mechanism="peer_to_peer", peers=peers), optimum(given, arcs=arcs))
    assert set(deals(results)) <= {arc[:2] for arc in arcs}


@pytest.mark.parametrize("seed", seeds(0, 6, first=200))
def test_limits_hold_when_wishes_cannot_be_met(seed):
    given = changed(random_community(seed, homes=3, limits="harsh", rolling=seed % 2), mechanism="peer_to_peer")
    audit(given, wattpool.run(given), one_account=False)


@pytest.mark.parametrize(
    ("peers", "more", "message"),
    [
        ({"partners": {"a": ["b", "cc"]}}, {}, r"partners.*unknown member 'cc'"),
        ({"partners": {"a": ["b"]}}, {}, "'c' has no partner"),
        ({"partners": {"a": ["a", "b", "c"]}}, {}, "'a' is named as its own partner"),
        ({"preferences": [{"buyer": "d", "per_kwh": 1}]}, {}, "unknown member 'd'"),
        (
            {"preferences": [{"seller_tags": {"source": "son"}, "per_kwh": 1}]},
            {},
            "no meter has the tags 'source: son'",
        ),
        ({"preferences": [{"per_kwh": -0.01}]}, {}, r"sold from '.' to '.'.* gains 0.0[23], so trade would circle"),
        (
            {"preferences": [{"buyer": "c", "seller": "a", "per_kwh": -0.01}]},
            {},
            "'a' to 'c' to 'b'|'b' to 'a' to 'c'|'c' to 'b' to 'a'|'c' to 'a'",
        ),
        (
            {
                "partners": {"c": ["a", "b"]},
                "preferences": [{"seller": "a", "per_kwh": -0.3}, {"buyer": "a", "per_kwh": 1}],
            },
            {},
            "the supplier to 'a' to 'c'.* gains 0.05 at step 0",
        ),
        (None, {"sell": 0.4}, "export earns more than import costs at step 0"),
    ],
)
def test_bad_partners_and_preferences_are_refused_by_name(peers, more, message):
    with pytest.raises(wattpool.InputError, match=message):
        wattpool.load_scenario(street(peers, **more))


def test_terms_that_touch_no_pair_get_a_note():
    peers = {
        "partners": {"c": ["a", "b"]},
        "distance_fee_per_kwh": 1,
        "preferences": [{"buyer": "a", "seller": "b", "per_kwh": 1}],
    }
    notes = wattpool.load_scenario(street(peers)).notes
    assert [note.split(":")[0] for note in notes] == ["market.peers.distance_fee_per_kwh", "market.peers.preferences.0"]


def statement_lines(results):
    lines = ["supplier_energy", "export_credit", "shared_energy", "shared_income", "sharing_fee", "rent", "own_cost"]
    table = results.statements.set_index("member")
    assert table[lines].sum(axis=1).tolist() == approx(table["bill"].tolist())
    return table


def test_statements_show_each_side_its_half_of_the_fee():
    results = wattpool.run(street({"fee_per_kwh": 0.02}, member("a", pv(2)), member("c", load(3))))
    table = statement_lines(results)
    assert table["sharing_fee"].tolist() == approx([0.02, 0.02], abs=1e-5)
    assert table["supplier_energy"].tolist() == approx([0, 0.3], abs=1e-5)


def test_statements_keep_congestion_apart_from_the_supplier_and_the_partners():
    wish = {"type": "curtailable_load", "power_kw": 4, "value_per_kwh": 0.6}
    results = wattpool.run(street({}, member("a", pv(2)), member("c", wish), grid={"import_limit_kw": 1.5}))
    table = statement_lines(results)
    assert table["supplier_energy"].tolist() == approx([0, 1.5 * 0.3], abs=1e-4)
    assert table["export_credit"].tolist() == approx([0, 0], abs=1e-4)
    assert table["shared_energy"]["c"] == approx(-table["shared_income"]["a"]) == approx(2 * 0.3, abs=1e-4)
    assert table["rent"].tolist() == approx([-2 * 0.3, 2 * 0.3], abs=2e-3)
