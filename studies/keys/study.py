"""The best keys for a goal, beside the scenario's own and the optimum, and on readings that they never saw."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...common.arrays import Floats
from ...common.errors import InputError, suggest
from ...market.fairness.indices import gini
from ...scenarios.loading import Source, as_scenario
from ...scenarios.schema import Scenario
from ...simulation.model import CommunityModel
from ...simulation.results import Results, load_results
from ..compare import is_results_folder
from .fitting import GOALS
from .replay import Outcome, Replay
from .search import is_exact, search

# A smaller loss, as a share of a meter's cost, is rounding.
_NOISE_SHARE = 1e-6


@dataclass(frozen=True, repr=False)
class BestKeys:
    goal: str
    keys: pd.DataFrame
    """One row a meter that draws, and one column for each hour of the day from which the keys hold."""
    outcomes: pd.DataFrame
    """One row for each sample and set of keys."""
    savings: pd.DataFrame
    """One row a meter: what sharing saves it over the run, under the scenario's keys and under the best."""
    notes: list[str]

    @property
    def for_scenario(self) -> dict[str, Any]:
        """The keys as `sharing.keys` takes them."""
        if self.keys.shape[1] == 1:
            return self.keys.iloc[:, 0].to_dict()
        return {
            str(name): {"by_clock": {f"{hour:02}:00": key for hour, key in row.items()}}
            for name, row in self.keys.iterrows()
        }

    def __repr__(self) -> str:
        return "\n".join([f"Best keys for {self.goal}", self.outcomes.to_string(), *self.notes])


def best_keys(
    source: Results | Scenario | Source,
    set: Mapping[str, Any] | None = None,
    *,
    goal: str = "least_cost",
    hourly: bool = False,
) -> BestKeys:
    """Find sharing keys for the meter readings of a run, given as results, their folder or a scenario.

    `goal` is `most_shared`, `least_cost`, `equal_saving` or `nobody_worse_off`. With `hourly`, each hour of the day
    has its own keys.
    """
    if goal not in GOALS:
        raise InputError(f"unknown goal {goal!r}; {suggest(goal, GOALS)}")
    results = _finished(source, set)
    replay = Replay(results, hourly)
    stakes = replay.stakes()
    if not np.minimum(stakes.drawn, stakes.fed.sum(axis=0) - stakes.fed).any():
        raise InputError("no meter draws while another feeds in, so there is nothing to share by any keys")
    keys, receives = search(replay, results.scenario.keys, goal), stakes.drawn.sum(axis=1) > 0
    apart, given, best = replay.billed(shares=False), replay.billed(), replay.billed(keys)
    samples, most = {"whole run": ([0, 1], {"as given": given, "best": best})}, replay.most_possible(stakes)
    if replay.middle and replay.stakes(until=replay.middle).drawn.any():
        fitted = replay.billed(search(replay, results.scenario.keys, goal, replay.middle))
        samples["later half"] = [1], {"as given": given, "best of the earlier half": fitted}
    rows: dict[tuple[str, str], Mapping[str, float | None]] = {}
    for sample, (halves, outcomes) in samples.items():
        optimum = {"shared_kwh": most[0][halves].sum(), "saving": most[1][halves].sum()}
        rows |= {(sample, name): _row(own, apart, halves, receives, optimum) for name, own in outcomes.items()}
        rows[sample, "optimum"] = optimum
    names = pd.Index(replay.names, name="member")
    savings = pd.DataFrame(
        {name: (apart.cost - own.cost).sum(axis=1) for name, own in (("as_given", given), ("best", best))}, names
    )
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["sample", "keys"]).loc[list(rows)]
    found = pd.DataFrame(keys, names, pd.Index(replay.hours, name="hour"))[receives]
    return BestKeys(goal, found, table, savings, _notes(results.scenario, goal, table.loc["whole run"], savings))


def _finished(source: Any, changes: Mapping[str, Any] | None) -> Results:
    source = load_results(source) if is_results_folder(source) else source
    if isinstance(source, Results) and changes:
        raise InputError("cannot set keys on a finished run; expected its resolved-scenario.yaml in its place")
    scenario = source.scenario if isinstance(source, Results) else as_scenario(source, changes)
    if scenario.keys.sharing is None:
        raise InputError("sharing: expected this block, with the price and the fee that keys are to be found for")
    if isinstance(source, Results):
        return source
    market = scenario.keys.market.model_copy(update={"run_bound": "never"})
    settlement = scenario.keys.settlement.model_copy(update={"rule": "pool_price", "parameters": None})
    quick = scenario.keys.model_copy(update={"baselines": [], "market": market, "settlement": settlement})
    return CommunityModel(replace(scenario, keys=quick)).results()


def _row(
    own: Outcome, apart: Outcome, halves: list[int], receives: np.ndarray, optimum: dict[str, float]
) -> Mapping[str, float | None]:
    saving: Floats = (apart.cost - own.cost)[:, halves].sum(axis=1)
    row = {"shared_kwh": float(own.shared_kwh[:, halves].sum()), "saving": float(saving.sum())}
    lost = {
        f"{name.removesuffix('_kwh')}_lost": 1 - row[name] / most if most > 0 else np.nan
        for name, most in optimum.items()
    }
    worse_off = saving < -_NOISE_SHARE * (np.abs(apart.cost).sum(axis=1) + np.abs(saving).mean())
    return (
        row
        | lost
        | {"least_saving": saving[receives].min(), "gini_saving": gini(saving[receives]), "worse_off": worse_off.sum()}
    )


def _notes(scenario: Scenario, goal: str, whole: pd.DataFrame, savings: pd.DataFrame) -> list[str]:
    sharing, notes = scenario.keys.sharing, []
    assert sharing is not None
    if sharing.rule == "pro_rata":
        notes.append("pro_rata has no keys, so those found are for the rule keys.")
    if not is_exact(scenario.keys):
        notes.append("Under this rule and these tariffs, the keys are the best that were found, and not proven to be.")
    if any(member.device_types - {"meter", "load", "pv", "wind"} for member in scenario.keys.members):
        notes.append(
            "The devices keep the schedule that suits the scenario's own keys. A new run plans for the new ones."
        )
    if not whole.loc["best", "shared_kwh"]:
        notes.append("On these terms it serves this goal best to share nothing, so every key is 0.")
    figure = {"most_shared": "shared_kwh", "least_cost": "saving", "equal_saving": "least_saving"}.get(goal)
    if figure and whole.loc["best", figure] < whole.loc["as given", figure] - 1e-3 * abs(whole.loc["as given", figure]):
        notes.append("The scenario's own allocation serves this goal better than the keys that were found.")
    if goal == "nobody_worse_off" and whole.loc["best", "worse_off"]:
        notes.append(
            f"{savings['best'].idxmin()} is still worse off. Keys cannot spare a giver whose supplier pays more than "
            "sharing.price_per_kwh; a higher price or a lower participation can."
        )
    return notes
