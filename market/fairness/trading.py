"""Who supplied whom. Where a market has no pairs, this is an attribution, and `ATTRIBUTION` states it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...common.arrays import Floats
from ..mechanisms import MECHANISMS
from ..settlement.finished_run import FinishedRun
from ..settlement.meter_flows import hosts, meter_flows

ATTRIBUTION = (
    "In each step, members behind one meter supply each other first. What the pool trades is then shared out in "
    "proportion: every buyer takes the same mix of sellers, wherever they are on the feeder."
)
PAIRS = "Members behind one meter supply each other first. All else are the market's own trades between two meters."


def has_pairs(summary: Mapping[str, Any]) -> bool:
    return summary["mechanism"] in MECHANISMS and MECHANISMS[summary["mechanism"]].pairs


def traded_kwh(run: FinishedRun) -> Floats:
    """By seller and buyer. Memory grows with the square of the members, and not with the steps."""
    host = hosts(run.members)
    shared_meters = [np.flatnonzero(host == meter) for meter in np.flatnonzero(np.bincount(host) > 1)]
    total_kw = np.zeros((len(host), len(host)))
    if is_paired := has_pairs(run.tables.summary):
        names = pd.Index(run.names)
        for batch in run.tables.batches("trades", ["seller", "buyer", "power_kw"]):
            pair = tuple(names.get_indexer(batch[side].to_pylist()) for side in ("seller", "buyer"))
            np.add.at(total_kw, pair, batch["power_kw"].to_numpy())
    is_allocated = run.tables.summary.get("own_suppliers", False)
    for flows in meter_flows(run, "community.traded_kw", *["shared_kw"] * is_allocated):
        pooled_kw = flows.outer_kw * flows.in_pool
        if is_allocated:  # a rule or the merit order has said who receives
            pooled_kw = np.where(pooled_kw < 0, pooled_kw, flows.columns["shared_kw"])
        if not is_paired:
            total_kw += _in_proportion(pooled_kw, flows.columns["community.traded_kw"])
        for behind in shared_meters:
            total_kw[np.ix_(behind, behind)] += _in_proportion(flows.inner_kw[behind], np.inf)
    return run.step_h * total_kw


def _in_proportion(power_kw: Floats, most_kw: Floats | float) -> Floats:
    """An auction may match less than the two sides have in common, hence `most_kw`."""
    drawn_kw, fed_kw = np.maximum(power_kw, 0), np.maximum(-power_kw, 0)
    demand_kw, supply_kw = drawn_kw.sum(axis=0), fed_kw.sum(axis=0)
    traded_kw, both = np.minimum(np.minimum(demand_kw, supply_kw), most_kw), demand_kw * supply_kw
    return fed_kw * np.divide(traded_kw, both, out=np.zeros_like(both), where=both > 0) @ drawn_kw.T
