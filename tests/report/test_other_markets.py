"""Reports and statements speak of a pool price only where members pay one."""

import pytest
from support.by_hand import load, member, pv, scenario

import wattpool
from wattpool.report import figure, run_report
from wattpool.report.explorer.views import caption
from wattpool.report.key_names import value_names
from wattpool.report.statements import statements_page


def run(mechanism):
    given = scenario(2, member("roof", pv([3, 0])), member("home", load(2)), mechanism=mechanism)
    changes = {
        "best_response": {"settlement.rule": "mid_market"},
        "peer_to_peer": {"market.peers": {"fee_per_kwh": 0.04}},
    }
    return wattpool.run(given, changes.get(mechanism, {}))


@pytest.mark.parametrize(
    "mechanism", ["uniform_auction", "pay_as_bid", "continuous_auction", "peer_to_peer", "best_response"]
)
def test_no_pool_price_is_claimed(mechanism):
    results = run(mechanism)
    page = run_report(results)
    assert "the pool price" not in page.lower() and "Traded in the pool" not in page
    assert "Pool price" not in [trace.name for trace in figure(results, "price").data]
    assert "pool price" not in caption("price", [results, None])
    is_pro_rata = "pro rata" in statements_page(results.summary, results.table("statements"))
    assert is_pro_rata == (mechanism == "best_response")


def test_the_two_gaps_of_trade_in_pairs_say_what_they_are_against():
    page = run_report(run("peer_to_peer"))
    assert "That holds for these partners" in page and "The bound is for trade in a pool" in page


def test_zip_is_an_abbreviation():
    assert list(value_names("members.home.bidder", ["zip"]).values()) == ["ZIP"]
