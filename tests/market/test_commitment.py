"""Two-stage bids against closed forms and an LP of their own, and imbalance in the bills."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx
from support.by_hand import battery, load, member, power, pv, scenario

import wattpool
from wattpool.common.errors import InputError
from wattpool.report.run import run_report

STEPS, FEE, WEAR, EFFICIENCY, LIMIT_KW = 6, 0.02, 0.01, 0.9, 7


def paths(probability, loads):
    """`loads` has each member's load in each future. The median forecast is the middle future's."""
    given = []
    for name, futures in loads.items():
        entry = {"of": f"{name}.load.power_kw"}
        given += [entry | {"path": f"f{n}", "power_kw": kw} for n, kw in enumerate(futures)]
        given.append(entry | {"power_kw": futures[len(futures) // 2]})
    futures = [{"probability": share, "load": f"f{n}"} for n, share in enumerate(probability)]
    return {"load": {"method": "files", "given": given}, "futures": futures}


@pytest.mark.parametrize("mechanism", ["admm", "central"])
@pytest.mark.parametrize(("short", "best_kw"), [(0.25, 2), (0.6, 4), (2.0, 5)])
def test_the_newsvendor_commits_to_the_critical_quantile(mechanism, short, best_kw):
    demand, probability, price, long = np.arange(1.0, 6), np.array([0.1, 0.3, 0.25, 0.25, 0.1]), 0.2, 0.1
    assert demand[np.searchsorted(np.cumsum(probability), (short - price) / (short - long))] == best_kw

    def cost(committed_kw, real_kw):
        return price * committed_kw + np.where(real_kw > committed_kw, short, long) * (real_kw - committed_kw)

    blocks = {
        "commitment": {"short_per_kwh": short, "long_per_kwh": long},
        "forecasts": paths(probability, {"a": demand}),
    }
    results = wattpool.run(scenario(1, member("a", load(4.5)), buy=price, mechanism=mechanism, **blocks))
    best = probability @ cost(best_kw, demand)
    vss, evpi = probability @ cost(3, demand) - best, best - price * probability @ demand
    assert results.community["committed_kw"][0] == approx(best_kw, abs=1e-3)
    figures = [results.summary[key] for key in ("expected_cost", "vss", "evpi", "total_cost")]
    assert figures == approx([best, vss, evpi, cost(best_kw, 4.5)], abs=1e-4)


def test_imbalance_falls_on_those_who_strayed_the_communitys_way():
    members = [member("a", load([5, 2])), member("b", load([3, 0])), member("c", load([1, 3]))]
    blocks = {
        "commitment": {"short_per_kwh": 0.5, "long_per_kwh": 0.1},
        "forecasts": paths([1], dict.fromkeys("abc", (2,))),
    }
    results = wattpool.run(scenario(2, *members, buy=0.3, **blocks))
    # 6 kW are bought. 3 kWh short cost 0.2 extra each, split 3 to 1. Then 1 kWh is resold at a loss of 0.2, due to b.
    shares = results.members.pivot(index="member", columns="time", values="imbalance").to_numpy()
    assert shares == approx(np.array([[0.45, 0], [0.15, 0.2], [0, 0]]), abs=1e-4)
    assert results.bills["bill"].tolist() == approx([2.1 + 0.45, 0.9 + 0.35, 1.2], abs=1e-4)
    figures = [results.summary[key] for key in ("total_cost", "imbalance_cost", "imbalance_kwh")]
    assert figures == approx([12 * 0.3 + 3 * 0.5 - 0.1, 0.8, 4], abs=1e-4)
    assert "Commitment against delivery" in run_report(results)


class Case:
    """Two homes with batteries and PV, behind one limit, in five futures."""

    def __init__(self, seed, extra_per_kwh=0.0):
        random = np.random.default_rng(seed)
        self.probability, self.load_kw = random.dirichlet(np.full(5, 2)), random.uniform(0, 3.5, (2, 5, STEPS))
        self.pv_kw, self.capacity_kwh = random.uniform(0, 3, (2, STEPS)), random.uniform(1, 6, 2)
        self.buy = random.uniform(0.1, 0.4, STEPS)
        self.sell, self.short, self.long = self.buy * random.uniform([[0.3], [1.1], [0]], [[1], [3], [0.3]], (3, STEPS))
        self.extra, self.threshold_kw = extra_per_kwh * (np.arange(STEPS) > 0), random.uniform(0, 1.5, STEPS)

    def run(self, mechanism="admm", **keys):
        return wattpool.run(self.scenario(mechanism, **keys))

    def scenario(self, mechanism="admm", **keys):
        losses = {"charge_efficiency": EFFICIENCY, "discharge_efficiency": EFFICIENCY, "wear_per_kwh": WEAR}
        members = [
            member(name, load(loads[0]), pv(sun), battery(size, size / 2, 2, **losses))
            for name, loads, sun, size in zip("ab", self.load_kw, self.pv_kw, self.capacity_kwh, strict=True)
        ]
        blocks = {
            "commitment": {"short_per_kwh": self.short, "long_per_kwh": self.long, **keys},
            "forecasts": paths(self.probability, dict(zip("ab", self.load_kw, strict=True))),
            "grid": {"import_limit_kw": LIMIT_KW},
            "market": {"mechanism": mechanism},
        }
        given = scenario(STEPS, *members, buy=self.buy, sell=self.sell, fee=FEE, **blocks)
        if self.extra.any():
            given["tariff"]["peak"] = {"threshold_kw": self.threshold_kw, "extra_per_kwh": self.extra}
        return given

    def optimum(self, risk_weight=0.0, tail_share=1.0):
        """The extensive form, with CVaR as Rockafellar and Uryasev state it."""
        committed, threshold, costs, limits = cp.Variable(STEPS), cp.Variable(), [], []

        def priced(flow, paid, earned):
            return cp.sum(cp.maximum(cp.multiply(paid, flow), cp.multiply(earned, flow)))

        for load_kw in self.load_kw.swapaxes(0, 1):
            charge, discharge, sun = (cp.Variable((2, STEPS), bounds=[0, most]) for most in (2, 2, self.pv_kw))
            change = cp.cumsum(EFFICIENCY * charge - discharge / EFFICIENCY, axis=1)
            meters = load_kw - sun + charge - discharge
            net = meters[0] + meters[1]
            half = np.outer(self.capacity_kwh / 2, np.ones(STEPS))
            limits += [change <= half, change >= -half, change[:, -1] >= 0, net <= LIMIT_KW]
            own = FEE * cp.sum(cp.pos(meters)) + WEAR * cp.sum(discharge) + self.extra @ cp.pos(net - self.threshold_kw)
            costs.append(priced(committed, self.buy, self.sell) + priced(net - committed, self.short, self.long) + own)
        cost = cp.hstack(costs)
        cvar = threshold + self.probability @ cp.pos(cost - threshold) / tail_share
        aim = (1 - risk_weight) * self.probability @ cost + risk_weight * cvar
        return cp.Problem(cp.Minimize(aim), limits).solve("CLARABEL", canon_backend="SCIPY")


def seeds(quick, more):
    return [*range(quick), *(pytest.param(seed, marks=pytest.mark.long) for seed in range(quick, more))]


@pytest.mark.parametrize("seed", seeds(2, 30))
def test_the_pool_is_within_its_gap_of_the_optimum_and_information_has_a_value(seed):
    case = Case(seed)
    (bid,), best = case.run().table("commitments").itertuples(), case.optimum()
    assert bid.lower_bound - 1e-6 <= best <= bid.cost + 1e-6
    assert bid.gap <= 0.001
    assert case.run("central", vss_and_evpi=False).summary["expected_cost"] == approx(best, abs=1e-5)
    assert bid.perfect_information_cost <= bid.cost <= bid.median_plan_cost + (bid.cost - bid.lower_bound)
    assert best <= bid.median_plan_cost + 1e-6


@pytest.mark.parametrize("seed", seeds(1, 8))
@pytest.mark.parametrize("risk", [{"risk_weight": 0.5, "tail_share": 0.2}, {"risk_weight": 1, "tail_share": 0.4}])
def test_cvar_agrees_with_an_independent_lp(seed, risk):
    case = Case(seed)
    (bid,), best = case.run(vss_and_evpi=False, **risk).table("commitments").itertuples(), case.optimum(**risk)
    assert bid.lower_bound - 1e-6 <= best <= bid.cost + 1e-6
    assert bid.gap <= 0.001
    assert best > case.optimum()


@pytest.mark.parametrize("seed", seeds(1, 12))
@pytest.mark.parametrize("risk", [{}, pytest.param({"risk_weight": 0.5, "tail_share": 0.2}, marks=pytest.mark.long)])
def test_a_shared_peak_charge_agrees_with_an_independent_lp(seed, risk):
    case = Case(seed, extra_per_kwh=(0.15, 1.0)[seed % 2])
    best = case.optimum(**risk)
    assert best > Case(seed).optimum(**risk) + 1e-3
    for mechanism in ("admm", "central"):
        results = case.run(mechanism, vss_and_evpi=False, **risk)
        (bid,) = results.table("commitments").itertuples()
        assert bid.lower_bound - 1e-6 <= best <= bid.cost + 1e-6
        assert bid.gap <= 0.001
        assert results.summary["run_lower_bound"] <= results.summary["total_cost"]


@pytest.mark.parametrize("mechanism", ["admm", "central", "rule_based"])
def test_the_peak_charge_is_on_the_real_flow_and_not_on_the_commitment(mechanism):
    blocks = {"commitment": {"short_per_kwh": 0.5, "long_per_kwh": 0.1}, "forecasts": paths([1], {"a": [[4, 1]]})}
    given = scenario(2, member("a", load([1, 5])), buy=0.3, sell=0.1, mechanism=mechanism, **blocks)
    results = wattpool.run(given, {"tariff.peak": {"threshold_kw": 2, "extra_per_kwh": 1}})
    # 4 kWh are bought and 3 resold, with no surcharge. Then 1 is bought, 4 are short, and 3 are above the threshold.
    assert results.members["bill"].tolist() == approx([1.2 - 0.3, 0.3 + 2 + 3], abs=1e-4)
    assert results.members["imbalance"].tolist() == approx([0.6, 0.8], abs=1e-4)
    assert results.summary["run_lower_bound"] == approx(6 * 0.3 + 3, abs=1e-4)


@pytest.mark.parametrize("mechanism", ["admm", "central", "rule_based"])
def test_an_outsider_is_no_part_of_the_position_and_bears_no_imbalance(mechanism):
    members = member("out", load([4, 0]), behaviour="outside"), member("a", load([3, 1])), member("b", pv(1))
    blocks = {
        "commitment": {"short_per_kwh": 0.5, "long_per_kwh": 0.01},
        "forecasts": paths([1], {"out": [2], "a": [2]}),
    }
    results = wattpool.run(scenario(2, *members, mechanism=mechanism, **blocks))
    assert results.community["committed_kw"].tolist() == approx([1, 1], abs=1e-4)
    assert results.community["imbalance_kw"].tolist() == approx([1, -1], abs=1e-4)
    assert results.bills.loc["out", ["bill", "alone"]].tolist() == approx([1.2, 1.2], abs=1e-4)
    figures = [results.summary[key] for key in ("total_cost", "imbalance_cost", "imbalance_kwh")]
    assert figures == approx([1.2 + 0.6 + 0.5 - 0.01, 0.2 + 0.29, 2], abs=1e-4)
    assert results.bills["bill"].sum() == approx(figures[0])


def test_the_position_goes_by_the_room_that_an_outsider_leaves_in_each_future():
    members = member("out", load([2, 0]), behaviour="outside"), member("in", load([0, 3]), battery(3, 0, 3))
    blocks = {
        "commitment": {"short_per_kwh": 0.6, "long_per_kwh": 0},
        "forecasts": paths([0.1, 0.9], {"out": [[0, 0], [2, 0]], "in": [[0, 3]] * 2}),
        "grid": {"import_limit_kw": 3},
    }
    results = wattpool.run(scenario(2, *members, buy=[0.1, 0.5], sell=0, **blocks))
    assert results.community["committed_kw"].tolist() == approx([1, 2], abs=1e-3)
    assert results.bills["bill"].tolist() == approx([0.2, 1.1], abs=1e-4)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(4))
def test_without_limits_the_pool_commits_as_if_the_outsider_were_not_there(seed):
    given = Case(seed, extra_per_kwh=0.2).scenario("central") | {"grid": {}}
    without = wattpool.run(given)
    outsider = member("out", battery(4, 2, 2), {"type": "pv", "power_kw": 2}, behaviour="outside")
    results = wattpool.run(given | {"members": [outsider, *given["members"]]})
    for key in ("expected_cost", "vss", "evpi", "imbalance_cost"):
        assert results.summary[key] == approx(without.summary[key], abs=1e-4)
    assert results.summary["total_cost"] - results.bills["bill"]["out"] == approx(
        without.summary["total_cost"], abs=1e-4
    )


def test_a_member_leaves_over_its_imbalance_and_an_empty_pool_commits_to_nothing():
    blocks = {
        "commitment": {"short_per_kwh": 0.5, "long_per_kwh": 0.01, "every": "1h"},
        "forecasts": paths([1], {"a": [1]}),
    }
    results = wattpool.run(scenario(2, member("a", load(2)), **blocks), {"market.membership.billing_period": "1h"})
    assert results.table("events")["state"].tolist() == approx([-0.2], abs=1e-4)
    assert results.community["committed_kw"].tolist() == approx([1, 0], abs=1e-4)
    assert results.members["bill"].tolist() == approx([0.8, 0.6], abs=1e-4)


def test_what_a_rule_based_battery_leaves_short_is_in_none_of_the_figures():
    members = member("a", load(2)), member("b", load(1), battery(2, 1, 1), behaviour="rule_based")
    blocks = {
        "commitment": {"short_per_kwh": 0.6, "long_per_kwh": 0},
        "forecasts": paths([0.25, 0.75], {"a": [1, 2], "b": [1, 1]}),
    }
    summary = wattpool.run(scenario(1, *members, sell=0, **blocks)).summary
    assert [summary[key] for key in ("expected_cost", "vss", "evpi")] == approx([0.6, 0, 0.075], abs=1e-4)


class Halving(wattpool.Member):
    def declare(self, problem, window):
        [[store]] = problem.parts_by_device
        return problem._replace(parts_by_device=[[replace(store, discharge_kw=store.discharge_kw / 2)]])


@pytest.mark.parametrize(("recourse", "own_class"), [("forecast", False), ("known", False), ("known", True)])
def test_the_position_and_the_plans_go_by_what_a_strategic_member_declares(recourse, own_class):
    keys = {} if own_class else {"behaviour": "strategic", "withheld_share": 0.5}
    members = member("store", battery(4, 0, 4, discharge_kw=3), **keys), member("home", load([0, 2]))
    blocks = {
        "commitment": {"short_per_kwh": 0.6, "long_per_kwh": 0, "recourse": recourse, "vss_and_evpi": False},
        "forecasts": paths([0.05, 0.95], {"home": [[0, 3], [0, 2]]}),
    }
    given = scenario(2, *members, buy=[0.1, 0.5], sell=0, **blocks)
    results = wattpool.run(given, classes={"store": Halving} if own_class else None)
    assert results.community["committed_kw"].tolist() == approx([1.5, 0.5], abs=1e-3)
    assert power(results, "battery") == approx([1.5, -1.5], abs=1e-3)
    assert results.summary["expected_cost"] == approx(0.4 + 0.05 * 0.6, abs=1e-4)
    # Told the truth, the pool buys 2 kWh at 0.1 and no more.
    strategy = results.summary["strategy"]
    assert strategy["others_loss"] - strategy["gain"] == approx(0.4 - 0.2, abs=1e-3)
    assert results.summary["run_lower_bound"] == approx(0.2, abs=1e-4)


def test_a_known_future_is_misstated_too_and_the_planned_power_is_delivered():
    class AtMostThree(wattpool.Member):
        def declare(self, problem, window):
            [[roof]] = problem.parts_by_device
            return problem._replace(parts_by_device=[[replace(roof, low_kw=np.maximum(roof.low_kw, -3))]])

    blocks = {
        "commitment": {"short_per_kwh": 0.6, "long_per_kwh": 0.01, "recourse": "known"},
        "forecasts": {"pv": {"method": "files", "given": [{"of": "roof.pv.power_kw", "power_kw": 2}]}},
    }
    results = wattpool.run(scenario(1, member("roof", pv(4)), **blocks), classes={"roof": AtMostThree})
    assert results.community[["committed_kw", "net_kw"]].to_numpy()[0] == approx([-2, -3], abs=1e-3)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"long_per_kwh": [0.1, 0.4]}, "long_per_kwh is above tariff.import_per_kwh at 2024-06-03 01:00, .* arbitrage"),
        ({"short_per_kwh": 0.02}, "tariff.export_per_kwh is above short_per_kwh, .* arbitrage"),
        ({"short_per_kwh": 0.1, "long_per_kwh": 0.2}, "long_per_kwh is above short_per_kwh, .* arbitrage"),
    ],
)
def test_prices_that_allow_arbitrage_are_refused_by_name(keys, message):
    commitment = {"short_per_kwh": 0.5, "long_per_kwh": 0.01} | keys
    with pytest.raises(InputError, match=message):
        wattpool.load_scenario(scenario(2, member("a", load(1)), commitment=commitment))
