"""Bidders that plan against the prices that they expect, and bid their stores."""

import numpy as np
import pytest
from pytest import approx
from support.audit import audit
from support.by_hand import battery, car, load, member, power, pv, scenario
from support.communities import changed, random_community, seeds, with_bidders
from support.optimum import optimum

import wattpool
from wattpool.agents.bidders import BIDDERS

SUN = np.array([0, 4.0, 0, 0])


def days(count, *members, **more):
    """Four steps a day, each planned by itself."""
    given = scenario(24 * count, *members, step="6h", mechanism="uniform_auction", **more)
    return with_bidders(changed(given | {"control": {"horizon": "24h"}}, gap=1e-3), "adaptive")


def test_a_battery_learns_to_carry_a_neighbours_sun_into_the_evening():
    members = member("roof", pv(np.tile(SUN, 4))), member("home", load([0, 0, 0, 2] * 4))
    results = wattpool.run(days(4, *members, member("store", battery(12, 0, 4, wear_per_kwh=0.01))))
    # The battery has never seen a price on the first day. It then finds out by offering what it gets for nothing.
    assert power(results, "battery")[-4:] == approx([0, 2, 0, -2], abs=0.05)
    assert results.bills["saving"].min() > 0


def test_a_street_of_cars_does_not_herd():
    """Each could take all of the sun. They take just that between them, day after day, and the rest at night."""
    trip = car(40, 0, 4, discharge_kw=0, plugged=[1, 1, 1, 0] * 8, driving_kw=[0, 0, 0, 1] * 8)
    members = member("roof", pv(np.tile(SUN, 8))), *(member(f"car-{number}", trip) for number in range(10))
    net_kw = wattpool.run(days(8, *members, buy=[0.3, 0.3, 0.25, 0.3] * 8)).community["net_kw"].to_numpy()
    assert net_kw.reshape(8, 4) == approx(np.tile([0, 0, 6, 0], (8, 1)), abs=0.05)


def test_bidders_never_see_the_future():
    def first_days(later_sun):
        sun = np.concatenate([SUN, SUN / 2, SUN, later_sun * SUN])
        members = member("roof", pv(sun)), member("home", load([1, 0, 0, 2] * 4), battery(12, 0, 4))
        orders = wattpool.run(days(4, *members) | {"format": 2, "control": {}}).table("orders")
        return orders[orders["time"] < "2024-06-06 06:00Z"].drop(columns="elapsed_share")

    assert len(first_days(0)) > 12
    assert first_days(0).equals(first_days(3))


def test_a_bidder_of_your_own_can_plan_too(monkeypatch):
    class Hopeful(wattpool.Bidder):
        def expect(self, tariff):
            price = np.where(tariff.index.hour == 6, 0.05, 0.3)
            return price, price

        def bid(self, block):
            return block.reservation_per_kwh

    monkeypatch.setitem(BIDDERS, "hopeful", Hopeful)
    given = days(1, member("roof", pv(SUN)), member("home", load([0, 0, 0, 2])), member("store", battery(12, 0, 4)))
    assert power(wattpool.run(with_bidders(given, "truthful", "truthful", "hopeful")), "battery") == approx(
        [0, 2, 0, -2], abs=0.05
    )


@pytest.mark.parametrize("seed", seeds(1, 30))
def test_they_keep_the_limits_and_never_beat_the_optimum(seed):
    prices = ("positive", "negative", "inverted")[seed % 3]
    given = random_community(
        seed, prices=prices, limits="none" if seed % 2 else "binding", clock=(60, 6) if seed % 3 else None
    )
    results = wattpool.run(with_bidders(changed(given, mechanism="uniform_auction"), "adaptive"))
    audit(given, results, one_account=False)
    (plan,) = results.clearings.itertuples()
    assert prices == "inverted" or optimum(given) <= plan.cost + 1e-6 * plan.turnover
    assert seed % 2 == 0 or plan.shortfall_penalty == 0


@pytest.mark.long
@pytest.mark.parametrize("seed", [1, 7])
def test_four_weeks_of_the_district_close_most_of_the_distance_to_the_pool(seed):
    def cost(**changes):
        quick = {"baselines": [], "market.exact_bills": "never", "market.run_bound": "never"}
        summary = wattpool.run("district", {"seed": seed, "time.duration": "28d"} | quick | changes).summary
        return summary["total_cost"] + summary["cost_adjustment"]

    auction = {"market.mechanism": "uniform_auction"}
    pool, naive, adaptive = cost(), cost(**auction), cost(**auction, **{"population.bidder_shares.adaptive": 1})
    assert (naive - adaptive) / (naive - pool) >= 0.65


@pytest.mark.parametrize("mechanism", ["uniform_auction", "continuous_auction"])
def test_nobody_sells_below_an_export_price_that_is_above_the_import_price(mechanism):
    given = days(2, member("roof", pv(np.tile(SUN, 2))), member("home", load(2)), buy=0.2, sell=0.25)
    results = wattpool.run(changed(given, mechanism=mechanism))
    assert results.summary["traded_kwh"] == 0
    assert results.bills["saving"].to_numpy() == approx(0, abs=1e-6)
