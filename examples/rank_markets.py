"""Every market on the same streets, ranked by efficiency, fairness and what one household gains by lying.

python examples/rank_markets.py [SEEDS] [TRIALS]

Each seed draws a street of its own. The defaults take about 20 minutes on two cores. With 0 trials the search for
lies is left out, and it takes about a minute.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import pandas as pd
from scipy import stats

import wattpool

STREET = {"time.duration": "7d", "time.step": "1h", "population.households": 6, "population.schools": 0}


def auction(mechanism, bidder):
    return {"market.mechanism": mechanism, "population.bidder_shares": {bidder: 1}}


def answering(rule):
    return {"market.mechanism": "best_response", "settlement.rule": rule}


# `central` is left out, since it is the pool's optimum by another solver.
MARKETS = {
    "admm": {},
    "lagrangian": {"market.mechanism": "lagrangian"},
    "peer_to_peer, 3 nearest": {"market.mechanism": "peer_to_peer", "market.peers": {"nearest": 3, "resale": False}},
    "best_response, mid_market": answering("mid_market"),
    "best_response, supply_demand": answering("supply_demand"),
    "best_response, bill_sharing": answering("bill_sharing"),
    "uniform_auction, adaptive": auction("uniform_auction", "adaptive"),
    "uniform_auction, truthful": auction("uniform_auction", "truthful"),
    "pay_as_bid, roth_erev": auction("pay_as_bid", "roth_erev"),
    "continuous_auction, adaptive": auction("continuous_auction", "adaptive"),
    "continuous_auction, zip": auction("continuous_auction", "zip"),
    "continuous_auction, zero_intelligence": auction("continuous_auction", "zero_intelligence"),
    "rule_based": {"market.mechanism": "rule_based"},
}


def measure(market, seed, trials):
    changes = STREET | MARKETS[market] | {"seed": seed, "baselines": ["alone"]}
    summary = wattpool.run("district", changes).summary
    return {
        "market": market,
        "seed": seed,
        # This counts what a market leaves in store or unserved, so that all end on equal terms.
        "cost": summary["total_cost"] + summary["cost_adjustment"],
        "saving": summary["adjusted_saving"],
        "gini": summary["fairness"]["gini_saving"],
        "worse_off": summary["fairness"]["worse_off"],
        "gain": wattpool.manipulate("district", changes, runs=trials).gain if trials else float("nan"),
    }


def with_interval(values, form):
    """The mean over the seeds, and the half-width of its 95% confidence interval."""
    if len(values) < 2:
        return f"{values.mean():{form}}"
    half = stats.t.ppf(0.975, len(values) - 1) * values.sem()
    return f"{values.mean():{form}} ± {half:{form}}"


def ranking(runs):
    pool = runs[runs["market"] == "admm"].set_index("seed")
    pool_cost, pool_saving = (runs["seed"].map(pool[column]) for column in ("cost", "saving"))
    runs = runs.assign(efficiency=1 - (runs["cost"] - pool_cost) / pool_saving, gamed=runs["gain"] / pool_saving)
    markets, table = runs.groupby("market"), {}
    for column, title, form, is_cost in (
        ("efficiency", "Efficiency", ".1%", False),
        ("gini", "Gini of savings", ".2f", True),
        ("gamed", "Gain from lying", ".1%", True),
    ):
        if runs[column].notna().any():
            rank = markets[column].mean().round(3).rank(ascending=is_cost, method="min")
            table[title] = markets[column].apply(with_interval, form) + rank.map(" ({:.0f})".format)
    table["Worse off"] = markets["worse_off"].sum()
    return pd.DataFrame(table).loc[markets["efficiency"].mean().sort_values(ascending=False).index]


def study(seeds=5, trials=24, markets=tuple(MARKETS), each=map):
    """One row a market and seed."""
    return pd.DataFrame(each(measure, *zip(*product(markets, range(1, seeds + 1), [trials]), strict=True)))


if __name__ == "__main__":
    with ProcessPoolExecutor() as workers:
        runs = study(*map(int, sys.argv[1:]), each=workers.map)
    print(ranking(runs).to_string())
