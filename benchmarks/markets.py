"""The markets beside the pool: python benchmarks/markets.py [peers | adaptive]

`peers` times bilateral trading against one central solve of the same problem. `adaptive` measures how much of the
distance between the naive auction and the pool adaptive bidders close. Together they take about ten minutes.
"""

import sys
from typing import Any

import cvxpy as cp
import networkx as nx
import numpy as np
from communities import district
from measure import first_problem, machine, time_pool, time_solvers

import wattpool
from wattpool.agents.solvers.reference.device_model import DeviceModel, add_meters
from wattpool.agents.solvers.reference.modelling import Model, row_sums
from wattpool.market.central.problem import NetworkModel
from wattpool.market.peers.pairs import Pairs
from wattpool.scenarios.peers import PeerGraph

METERS, PARTNERS, SEEDS = 100, 10, range(1, 6)
MOST_S = 30


def central_problem(pool: wattpool.Scenario, pairs: Pairs) -> Any:
    """The devices and the feeder as `central` states them, with two variables for each pair and step."""
    (batch, network), model = first_problem(pool), Model()
    (meters, steps), hours, tariff = batch.shape, batch.hours, network.prices
    meter_kw = DeviceModel(model, batch, shortfalls=False, share_steps=False, whole=False).meter_kw
    add_meters(model, batch.meters, hours, meter_kw, batch.reach_kw[0])
    NetworkModel(model, network, hours, meter_kw)
    first, second = (row_sums(batch.meter_of_member[ends], meters, steps) for ends in pairs[:2])
    forward, back = (cp.Variable(len(pairs.first) * steps, nonneg=True) for _ in range(2))
    bought, sold = (cp.Variable(meters * steps, nonneg=True) for _ in range(2))
    model.constraints.append(meter_kw == bought - sold + (second - first) @ (forward - back))
    for price, amount in ((tariff.buy, bought), (-tariff.sell, sold)):
        model.pay(hours * price[network.root_of_meter], amount)
    for cost, amount in zip(pairs.costs, (forward, back), strict=True):
        model.pay(hours * np.repeat(cost, steps), amount)
    return model.problem()


def peers() -> None:
    day = district(METERS - 1) | {"baselines": [], "market.run_bound": "never"}
    pool, rng = wattpool.load_scenario("district", day), np.random.default_rng(1)
    names = [member.name for member in pool.keys.members if member.home is None]
    graph = nx.relabel_nodes(nx.random_regular_graph(PARTNERS, METERS, seed=1), dict(enumerate(names)))
    minds = [{"buyer": one, "seller": other, "per_kwh": rng.uniform(0, 0.02)} for one in graph for other in graph[one]]
    at_random = {"partners": nx.to_dict_of_lists(graph), "preferences": minds, "distance_fee_per_kwh": 0.001}
    for label, terms in (
        ("at random", at_random),
        ("the nearest", {"nearest": PARTNERS, "distance_fee_per_kwh": 0.004}),
    ):
        changes = day | {"market.mechanism": "peer_to_peer", "market.peers": terms}
        rough, exact = (
            wattpool.load_scenario("district", changes | {"market.exact_bills": own}) for own in ("never", "auto")
        )
        pairs = Pairs(*PeerGraph(rough.keys, rough.feeder).peers(0.0).pairs)
        turnover = wattpool.run(rough).clearings["turnover"].item()
        central = time_solvers(
            lambda pairs=pairs: central_problem(pool, pairs), rough.keys.market.gap, turnover, MOST_S
        )
        own, fastest = [time_pool(rough), time_pool(exact)], min(timing.seconds for timing in central)
        ratios, over = [fastest / timing.seconds for timing in own], "over " * (fastest == MOST_S)
        print(
            f"{len(pairs.first)} pairs, {label}: {over}{ratios[0]:.1f} times as fast, {ratios[1]:.1f} with exact bills"
        )
        for timing in (*own, *central):
            print(f"  {timing.seconds:8.3f} s, cost {timing.cost:.3f}: {timing.note}", flush=True)


def adaptive() -> None:
    def cost(seed: int, mechanism: str, bidder: str = "truthful") -> float:
        changes = {"seed": seed, "time.duration": "28d", "baselines": [], "market.exact_bills": "never"}
        changes |= {"market.mechanism": mechanism, f"population.bidder_shares.{bidder}": 1}
        summary = wattpool.run("district", changes).summary
        return summary["total_cost"] + summary["cost_adjustment"]

    for seed in SEEDS:
        pool, naive = cost(seed, "admm"), cost(seed, "uniform_auction")
        closed = [
            (naive - cost(seed, own, "adaptive")) / (naive - pool) for own in ("uniform_auction", "continuous_auction")
        ]
        print(
            f"seed {seed}: pool {pool:.0f}, naive {naive:.0f}; closed {closed[0]:.0%} and {closed[1]:.0%}",
            flush=True,
        )


if __name__ == "__main__":
    print(machine())
    for part in sys.argv[1:] or ["peers", "adaptive"]:
        {"peers": peers, "adaptive": adaptive}[part]()
