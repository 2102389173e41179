"""Price iteration and the double auctions."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog
from support.audit import _audit_devices, _audit_limits, audit
from support.by_hand import battery, load, member, power, pv, scenario
from support.communities import changed, random_community, with_bidders
from support.optimum import optimum
from support.plain import Plain

import wattpool
from wattpool.market.mechanisms.auctions import match

AUCTIONS = ("uniform_auction", "pay_as_bid")
BIDDERS = ("truthful", "zero_intelligence", "roth_erev")


def test_a_book_by_hand():
    side, size_kw = np.array([1.0, 1, 1, -1, -1, -1]), np.array([2.0, 3, 1, 1, 3, 5])
    outcome = match(side, size_kw, np.array([9.0, 6, 6, 2, 4, 7]))
    assert outcome.traded_kw == approx([2, 1.5, 0.5, 1, 3, 0])
    assert outcome.price == 5


@pytest.mark.parametrize("seed", range(30))
def test_matching_finds_the_largest_surplus(seed):
    rng = np.random.default_rng(seed)
    count = rng.integers(1, 12)
    side, size_kw, bid = rng.choice([1.0, -1.0], count), rng.uniform(0, 3, count), rng.integers(-2, 5, count) * 1.0
    traded_kw, price = match(side, size_kw, bid)
    best = linprog(-side * bid, A_eq=[side], b_eq=[0], bounds=np.c_[0 * size_kw, size_kw])
    assert (side * bid) @ traded_kw == approx(-best.fun)
    assert side @ traded_kw == approx(0, abs=1e-12)
    assert (side * (bid - price) >= 0)[traded_kw > 0].all()


def test_what_is_not_matched_goes_to_the_grid():
    given = scenario(2, member("seller", pv([5, 1])), member("buyer", load([2, 3])), mechanism="uniform_auction")
    results = wattpool.run(given)
    assert results.bills["bill"].tolist() == approx([-3 * 0.175 - 3 * 0.05, 3 * 0.175 + 2 * 0.3])
    assert results.summary["traded_kwh"] == approx(3)
    assert results.summary["loss_share"] == approx(0, abs=1e-5)


@pytest.mark.parametrize(
    ("mechanism", "bills"),
    [
        # 2 kWh go to the load and 1 to the heater, whose 0.2 less the fee is the last bid. The price is 0.115.
        ("uniform_auction", [-0.345, 0.23 + 0.04, 0.115 + 0.02 + 0.2]),
        # Buyers pay 0.6 + 0.18 and the seller gets 0.15. The other 0.63 go back at 0.105 for each kWh traded.
        ("pay_as_bid", [-0.15 - 0.315, 0.6 - 0.21 + 0.04, 0.18 - 0.105 + 0.02 + 0.2]),
    ],
)
def test_demand_that_the_tariff_would_drop_bids_its_own_value(mechanism, bills):
    heater = {"type": "curtailable_load", "power_kw": 2, "value_per_kwh": 0.2}
    members = member("seller", pv(3)), member("buyer", load(2)), member("thrifty", heater)
    results = wattpool.run(scenario(1, *members, fee=0.02, mechanism=mechanism))
    assert power(results, "curtailable_load") == approx([1], abs=1e-5)
    assert results.bills["bill"].tolist() == approx(bills, abs=1e-5)


def test_an_auction_loses_what_a_neighbours_battery_would_have_saved():
    members = member("roof", pv([2, 0])), member("home", load([0, 2])), member("store", battery(2, 0, 2))
    results = wattpool.run(scenario(2, *members, mechanism="uniform_auction"))
    plan = results.clearings.iloc[0]
    assert [plan["cost"], plan["lower_bound"], plan["loss"]] == approx([0.5, 0, 0.5], abs=1e-5)
    assert results.summary["loss_share"] == approx(0.5 / 0.7, abs=1e-4)
    assert not results.summary["warnings"]


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.long) for seed in range(1, 30))])
def test_auctions_balance_keep_the_limits_and_never_beat_the_optimum(seed):
    given = with_bidders(changed(random_community(seed), mechanism=AUCTIONS[seed % 2]), *BIDDERS)
    results, plain = wattpool.run(given), Plain(given)
    member_kw, _ = _audit_devices(plain, results)
    hosts = {name: keys.get("home", name) for name, keys in plain.members.items()}
    _audit_limits(plain, {host: sum(member_kw[name] for name in hosts if hosts[name] == host) for host in plain.meters})
    plan, best = results.clearings.iloc[0], optimum(given)
    slack = 1e-6 * plan["turnover"]
    assert results.bills["bill"].sum() == approx(results.summary["total_cost"], abs=slack)
    if plan["shortfall_penalty"] == 0:  # a plan that goes short may make up energy, which no real store can
        assert results.summary["total_cost"] == approx(plan["cost"], abs=slack)
    assert plan["lower_bound"] - slack <= best <= plan["cost"] + slack


@pytest.mark.parametrize("seed", range(6))
def test_nobody_trades_at_a_loss(seed):
    given = changed(random_community(seed, homes=5, limits="none"), mechanism=AUCTIONS[seed % 2], gap=1e-6)
    given["tariff"].pop("peak", None)
    given["members"] = [entry for entry in given["members"] if "home" not in entry]
    results = wattpool.run(with_bidders(given, *BIDDERS))
    assert results.bills["saving"].min() >= -1e-5 * results.clearings["turnover"].sum()


def glut(bidder, seed=0, *others):
    """One buyer, and a truthful seller with more than it needs."""
    members = *others, member("buyer", load(1), bidder=bidder), member("seller", pv(3))
    return scenario(480, *members, mechanism="uniform_auction", control={"horizon": "48h", "replan": "48h"}, seed=seed)


def prices_paid(given):
    return wattpool.run(given).table("members", member="buyer")["price_per_kwh"].to_numpy()


@pytest.mark.long
def test_a_learner_finds_that_it_can_bid_lower_and_remembers_it():
    learnt, random = (prices_paid(glut(bidder)) for bidder in ("roth_erev", "zero_intelligence"))
    # Bids spread evenly over the tariff give a mean price of (0.175 + 0.05) / 2.
    assert random.mean() == approx(0.1125, abs=0.006)
    first_of_each_plan = learnt.reshape(-1, 48)[3:, :10]
    assert first_of_each_plan.mean() < 0.1125 - 0.01


@pytest.mark.long
def test_a_members_bids_depend_only_on_the_seed_and_its_name():
    first = prices_paid(glut("roth_erev"))
    idle = member("idle", load(0), bidder="zero_intelligence")
    assert (prices_paid(glut("roth_erev", 0, idle)) == first).all()
    assert (prices_paid(glut("roth_erev", 1)) != first).any()


def test_bids_need_money():
    with pytest.raises(wattpool.InputError, match="bids in pay_as_bid are money"):
        wattpool.load_scenario(changed(scenario(1, member("a", load(1))), mechanism="pay_as_bid", objective="co2"))


def test_price_iteration_finds_the_price_of_a_limit():
    heaters = [{"type": "curtailable_load", "power_kw": 2, "value_per_kwh": value} for value in (0.4, 0.5)]
    members = member("a", heaters[0]), member("b", heaters[1])
    results = wattpool.run(scenario(1, *members, mechanism="lagrangian", grid={"import_limit_kw": 3}))
    assert power(results, "curtailable_load") == approx([1, 2], abs=0.02)
    assert results.community["pool_price_per_kwh"].tolist() == approx([0.4], abs=0.01)


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.long) for seed in range(1, 12))])
def test_price_iteration_brackets_the_optimum(seed):
    given = changed(random_community(seed), mechanism="lagrangian")
    results, best = wattpool.run(given), optimum(given)
    audit(given, results)
    plan = results.clearings.iloc[0]
    slack = 1e-6 * plan["turnover"]
    assert plan["lower_bound"] - slack <= best <= plan["cost"] + slack
    assert plan["cost"] - plan["loss"] == approx(best, abs=1.1e-3 * plan["turnover"])
    assert plan["gap"] < 0.05
