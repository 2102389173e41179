"""The order book, and the traders that Gode and Sunder (1993) and Cliff (1997) put in one."""

import numpy as np
import pytest
from pytest import approx
from support.audit import audit
from support.by_hand import load, member, pv, scenario
from support.communities import changed, random_community, seeds, with_bidders

import wattpool
from wattpool.agents.bidders import BIDDERS

VALUES = np.linspace(160, 45, 24).reshape(4, 6).T
"""Six buyers with four units each. Six sellers have costs that mirror these."""


def laboratory(bidder, periods, costs=205 - VALUES, seed=0):
    """Prices lie between 1 and 200. A seller has a use of its own for each unit, which is its cost."""

    def units(worths):
        return [{"type": "curtailable_load", "power_kw": 1, "value_per_kwh": float(worth)} for worth in worths]

    members = [member(f"buyer-{n}", *units(own), bidder=bidder) for n, own in enumerate(VALUES)]
    members += [member(f"seller-{n}", pv(4), *units(own), bidder=bidder) for n, own in enumerate(costs)]
    return wattpool.run(scenario(periods, *members, buy=200, sell=1, mechanism="continuous_auction", seed=seed))


def efficiency(results, costs, periods):
    best = np.maximum(np.sort(VALUES, None)[::-1] - np.sort(costs, None), 0).sum()
    return (results.summary["alone_cost"] - results.summary["total_cost"]) / periods / best


@pytest.mark.parametrize("costs", [205 - VALUES, 90 - VALUES / 4, 260 - 1.4 * VALUES], ids=["even", "flat", "steep"])
def test_random_traders_with_a_budget_get_nearly_all_of_the_surplus(costs):
    results = laboratory("zero_intelligence", 24, costs)
    assert 0.95 < efficiency(results, costs, 24) < 1
    assert results.bills["saving"].min() > 0


@pytest.mark.parametrize("seed", seeds(1, 4))
def test_zip_prices_approach_the_equilibrium_where_random_ones_do_not(seed):
    costs = 90 - VALUES / 4  # the curves cross between 72.5 and 73.75
    distance = {}
    for bidder in ("zip", "zero_intelligence"):
        trades = laboratory(bidder, 12, costs, seed).table("trades")
        distance[bidder] = ((trades["price_per_kwh"] - 73) ** 2).groupby(trades["time"]).mean().to_numpy() ** 0.5 / 73
    assert distance["zip"][-4:].mean() < min(
        0.05, distance["zip"][0] / 2, distance["zero_intelligence"][-4:].mean() / 4
    )


def test_orders_meet_by_price_and_then_by_time_at_the_earlier_price():
    """The book is replayed from the table of orders."""
    results = laboratory("zero_intelligence", 3)
    for time, orders in results.table("orders").groupby("time"):
        assert orders["elapsed_share"].is_monotonic_increasing
        book, expected = {}, []
        for order in orders.itertuples():
            book.pop((order.member, order.side), None)
            sign = 1 if order.side == "buy" else -1
            others = [own for own in book.values() if own.side != order.side]
            best = min(others, key=lambda own: (sign * own.price_per_kwh, own.Index), default=None)
            if best is None or sign * (order.price_per_kwh - best.price_per_kwh) < 0:
                book[order.member, order.side] = order
            else:
                del book[best.member, best.side]
                expected.append([*[best.member, order.member][::sign], best.price_per_kwh])
        trades = results.table("trades")
        assert trades.loc[trades["time"] == time, ["seller", "buyer", "price_per_kwh"]].to_numpy().tolist() == expected
        assert orders["traded_kw"].sum() == approx(2 * len(expected))


def test_bills_and_pairs_come_from_the_trades():
    members = member("a", pv([5, 1])), member("b", load([2, 3])), member("c", load([1, 0]))
    results = wattpool.run(with_bidders(scenario(2, *members, mechanism="continuous_auction"), "zero_intelligence"))
    trades = results.table("trades")
    paid = (trades["power_kw"] * trades["price_per_kwh"]).groupby(trades["buyer"]).sum()
    assert wattpool.trades(results).loc["a"].tolist() == approx([0, 3, 1])
    assert results.bills["bill"].tolist() == approx([-paid.sum() - 2 * 0.05, paid["b"] + 2 * 0.3, paid["c"]])


def test_sealed_bids_are_in_the_table_of_orders():
    orders = wattpool.run(scenario(1, member("a", pv(5)), member("b", load(2)), mechanism="pay_as_bid")).table("orders")
    assert orders[["member", "side"]].to_numpy().tolist() == [["b", "buy"], ["a", "sell"]]
    assert orders[["size_kw", "price_per_kwh", "traded_kw"]].to_numpy() == approx(np.array([[2, 0.3, 2], [5, 0.05, 2]]))


def test_only_markets_with_orders_or_pairs_write_those_tables(tmp_path):
    given = scenario(1, member("a", pv(5)), member("b", load(2)), mechanism="continuous_auction")
    wattpool.run(given, out=tmp_path)
    assert len(wattpool.load_results(tmp_path).table("trades")) == 1
    results = wattpool.run(changed(given, mechanism="admm"), out=tmp_path)
    assert not (tmp_path / "orders.parquet").exists()
    wattpool.compare(results, rules=["pool_price"], leaving=False, out=tmp_path)
    with pytest.raises(wattpool.InputError, match="this run has no table 'trades'"):
        results.table("trades")
    with pytest.raises(wattpool.InputError, match=r"already holds trades\.parquet"):
        wattpool.run(given, out=tmp_path)


def test_a_bidder_of_your_own_sees_the_book_and_hears_the_trades(monkeypatch):
    heard = []

    class Sniper(wattpool.Bidder):
        def bid(self, block):
            return block.best_ask_per_kwh if block.elapsed_share > 0.5 else 0.0

        def hear(self, shout):
            heard.append(shout)

    monkeypatch.setitem(BIDDERS, "sniper", Sniper)
    given = scenario(1, member("a", pv(5)), member("b", load(2), bidder="sniper"), mechanism="continuous_auction")
    (trade,) = wattpool.run(given).table("trades").itertuples()
    assert (trade.elapsed_share > 0.5, trade.price_per_kwh) == (True, 0.05)
    assert heard[-1] == wattpool.Shout("sell", 0.05, True)


@pytest.mark.parametrize("seed", seeds(1, 12))
def test_all_kinds_of_trader_keep_the_limits_and_the_books(seed):
    given = random_community(seed, homes=5, rolling=seed % 2, limits="harsh" if seed % 3 == 2 else "binding")
    given = with_bidders(
        changed(given, mechanism="continuous_auction"), "adaptive", "zip", "zero_intelligence", "roth_erev"
    )
    results = wattpool.run(given)
    audit(given, results, one_account=False)
    trades = results.table("trades")
    assert (trades["seller"] != trades["buyer"]).all()
    assert results.table("orders")["traded_kw"].sum() == approx(2 * trades["power_kw"].sum())
