"""One community under several markets, each scored against the optimum."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from ..common.errors import InputError
from ..market.market_keys import Market
from ..scenarios.behaviours import behaviour_problems
from ..scenarios.combinations import LOCAL_PRICE_RULES
from ..scenarios.ignored import notes_under
from ..scenarios.peers import PeerGraph
from ..scenarios.problems import problems_of
from ..scenarios.schema import Scenario

OPTIMAL = ("admm", "central")
_NOTABLE_SHARE, _NOTABLE_KWH = 0.1, 0.1
_FROM_SUMMARY = ("total_cost", "stored_change_kwh", "unserved_kwh", "peak_import_kw", "traded_kwh", "gap", "loss_share")
_FROM_FAIRNESS = ("worse_off", "gini_saving", "jain_saving")


def under(scenario: Scenario, mechanism: str) -> Scenario:
    """The same members and series under another market, which bills them in its own way."""
    given = dict(scenario.keys.market) | {"mechanism": mechanism}
    if mechanism != scenario.keys.market.mechanism and not isinstance(scenario.keys.market.entry.source, str):
        given["parameters"] = None  # those of one user's mechanism would not suit another
    try:
        market = Market.model_validate(given)
    except ValidationError as error:
        raise InputError(*(f"{mechanism}: {text}" for _, text in problems_of(error, Market, given))) from None
    settlement = scenario.keys.settlement
    if mechanism != "best_response" or settlement.rule not in LOCAL_PRICE_RULES:
        settlement = settlement.model_copy(update={"rule": "pool_price"})
    keys = scenario.keys.model_copy(update={"market": market, "settlement": settlement})
    problems = list(behaviour_problems(keys, scenario.axis))
    if mechanism == "peer_to_peer" and not problems:
        problems = PeerGraph(keys, scenario.feeder).problems(scenario.axis)
    if problems:
        raise InputError(*(f"{mechanism}: {text}" for _, text in problems))
    return replace(scenario, keys=keys, notes=notes_under(scenario, market))


def store_notes(markets: pd.DataFrame) -> list[str]:
    """The adjustment is an estimate, so say where it decides the score."""
    if markets.empty:
        return []
    adjustment = (markets["adjusted_cost"] - markets["total_cost"]).abs()
    more_kwh = markets["stored_change_kwh"] - markets["stored_change_kwh"].iloc[0]
    rough = (adjustment > _NOTABLE_SHARE * markets["above_optimum"].abs()) & (more_kwh.abs() > _NOTABLE_KWH)
    return [
        f"{name} ends with {abs(kwh):,.1f} kWh {'more' if kwh > 0 else 'less'} in store than the optimum, so its score "
        "depends on what that is worth. A longer run lessens this."
        for name, kwh in more_kwh[rough].items()
    ]


def scored(summaries: Mapping[str, dict[str, Any]]) -> pd.DataFrame:
    """One row a market. The first is the optimum, and the others are adjusted to its stores and its shortfalls."""
    rows = [
        {key: summary[key] for key in _FROM_SUMMARY} | {key: summary["fairness"][key] for key in _FROM_FAIRNESS}
        for summary in summaries.values()
    ]
    index = pd.Index(list(summaries), name="market", dtype=str)
    table = pd.DataFrame(rows, index, [*_FROM_SUMMARY, *_FROM_FAIRNESS], dtype=np.float64).astype({"worse_off": int})
    if not summaries:
        return table
    best = next(iter(summaries.values()))
    adjusted = table["total_cost"] + [own["cost_adjustment"] - best["cost_adjustment"] for own in summaries.values()]
    above, saving = adjusted - best["total_cost"], best["adjusted_saving"]
    noise = best["gap_target"] * sum(abs(member["alone"]) for member in best["members"].values())
    table.insert(1, "adjusted_cost", adjusted)
    table.insert(2, "above_optimum", above)
    table.insert(3, "efficiency", 1 - above / saving if saving > noise else np.nan)
    return table
