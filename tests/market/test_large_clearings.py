"""What large clearings do differently: pieces, threads, and the shortcut from the last round's values."""

import numpy as np
import pandas as pd
import pytest
from support.by_hand import battery, member, pv, scenario
from support.communities import random_community

import wattpool
from wattpool.agents.solvers.compiled import store_values, store_warm_start
from wattpool.common import cores
from wattpool.market.clearing import in_pieces


@pytest.mark.parametrize("seed", range(3))
def test_costs_alone_are_the_same_in_pieces(seed, monkeypatch):
    given = random_community(seed, limits="none")
    changes = {"market.gap": 1e-5}
    at_once = wattpool.run(given, changes).bills["alone"]
    monkeypatch.setattr(in_pieces, "CELLS_A_PIECE", 40)
    assert wattpool.run(given, changes).bills["alone"].tolist() == pytest.approx(at_once.tolist(), rel=1e-4, abs=1e-4)


def washing_street():
    washer = {"type": "appliance", "power_kw": [2, 0.5], "duration": "2h"}
    homes = [member(f"home-{n}", pv([0, n, 3, n, 1, 0]), washer, battery(n, 0, 2)) for n in range(1, 9)]
    return scenario(6, *homes, fee=0.05, grid={"import_limit_kw": 4}), {"market.gap": 1e-3}


@pytest.mark.long
@pytest.mark.parametrize(
    "given", [("district", {"time.duration": "1d", "population.households": 12}), washing_street()]
)
def test_results_do_not_depend_on_the_number_of_threads(given, monkeypatch):
    monkeypatch.setattr(cores, "CELLS_WORTH_A_THREAD", 10)
    monkeypatch.setattr(in_pieces, "CELLS_A_PIECE", 20)
    runs = []
    for threads in ("1", "3"):
        monkeypatch.setenv("WATTPOOL_THREADS", threads)
        runs.append(wattpool.run(*given))
    for table in ("devices", "members"):
        pd.testing.assert_frame_equal(*(run.table(table) for run in runs), check_exact=True)


@pytest.mark.parametrize("seed", [0, 1, 2, 4, 5])
def test_the_shortcut_gives_the_answer_of_the_dynamic_programme(seed):
    model = wattpool.CommunityModel(random_community(seed))
    model.step()
    stores, hours = model.period.planned.stores, model.period.planned.hours
    random, shape = np.random.default_rng(seed), stores.low_kwh.shape
    value, everyone, solved = np.zeros(shape), np.ones(shape[0], dtype=np.bool_), 0
    for _ in range(20):
        target_kw, inv_rho = random.normal(-1, 3, shape), 10 ** random.uniform(0, 2, shape)
        quick_kw, exact_kw, unsolved = np.zeros(shape), np.zeros(shape), everyone.copy()
        prepared = store_warm_start.prepare(stores)
        store_warm_start.prox(stores, hours, prepared, target_kw, inv_rho, value, unsolved, quick_kw, 0, shape[0])
        store_values.prox(stores, hours, target_kw, inv_rho, value, everyone, exact_kw, 0, shape[0])
        assert quick_kw[~unsolved] == pytest.approx(exact_kw[~unsolved], abs=1e-6)
        solved += (~unsolved).sum()
    assert solved > 5 * shape[0]
