"""The most that one household or a group was found to gain by misstating its problem."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from statistics import fmean
from typing import Any

import pandas as pd

from ...common.errors import InputError
from ...scenarios.loading import Source, as_scenario
from ...scenarios.schema import Scenario
from .checking import LEAST_CHECKS, Verdict, checked
from .groups import PARAMETERS, chosen_groups, listed
from .search import HIGHEST_FACTOR, LOWEST_FACTOR, affordable, best_of, search
from .trials import Reference, Trial, require_room_to_lie

RUNS, CHECKS = 24, 6


@dataclass(frozen=True, repr=False)
class Manipulation:
    """Where no gain stands out from the noise, it names nobody, and has the truthful parameters and a gain of 0."""

    members: list[str]
    withheld_share: float
    cost_factor: float
    gain: float
    """How much less the members bear together than if all were truthful. A better lie may exist."""
    others_loss: float
    saving: float
    """What the truthful community saves in this market against its households alone."""
    gain_share: float | None
    """The gain over that saving, unless there is none."""
    noise: float
    """A gain up to this may be only inexact prices or luck."""
    runs: int
    """How many were simulated in all."""
    trials: pd.DataFrame
    """One row for each trial of the search and each check, in their order."""
    notes: list[str]

    def __repr__(self) -> str:
        lie = f"withheld_share {self.withheld_share:.4g} and cost_factor {self.cost_factor:.4g}"
        found = f"A gain of {self.gain:.4g} for {listed(self.members)}, with {lie}" if self.members else "No gain found"
        return "\n".join([f"{found} (noise {self.noise:.2g}, {self.runs} runs)", *self.notes])


def manipulate(
    source: Scenario | Source,
    set: Mapping[str, Any] | None = None,
    *,
    members: Sequence[str] | None = None,
    runs: int = RUNS,
    checks: int = CHECKS,
) -> Manipulation:
    """Search for the `withheld_share` and `cost_factor` that gain the most, by the scenario's market and settlement.

    `members` act as one group. Without them, the scenario's strategic members do, or else each household by itself.
    The search makes one truthful run and at most `runs` trials. Up to `checks` pairs of runs then test the best one.
    """
    require_counts(("runs", runs, 1), ("checks", checks, LEAST_CHECKS))
    scenario = as_scenario(source, set)
    groups, notes = chosen_groups(scenario, members)
    require_room_to_lie(scenario, groups)
    able = [group for group in groups if group.liars]
    searched = affordable(able, runs)
    if left_out := [group.members[0] for group in able[len(searched) :]]:
        notes.append(f"More runs are needed to try these households, which have less to misstate: {listed(left_out)}.")

    reference = Reference(scenario)
    notes += [f"In the truthful run: {warning}" for warning in reference.summary["warnings"]]
    trials = search(searched, reference.trial, runs, reference.noise) if searched else []
    best = best_of(trials)
    verdict = checked(reference, best, checks) if best else _nothing(trials, reference.noise)
    found = best.lie if best and verdict.gain > verdict.noise else None
    gain, saving = verdict.gain if found else 0.0, reference.summary["adjusted_saving"]
    notes += _on_inert(trials)
    notes += _on_best(best, verdict) if best else [_why_nothing(trials, verdict.noise)]
    return Manipulation(
        members=list(found.group.members) if found else [],
        withheld_share=found.withheld_share if found else 0.0,
        cost_factor=found.cost_factor if found else 1.0,
        gain=gain,
        others_loss=verdict.others_loss if found else 0.0,
        saving=saving,
        gain_share=gain / saving if saving > reference.noise else None,
        noise=verdict.noise,
        runs=1 + len(trials) + verdict.runs,
        trials=_frame({"search": trials, "check": verdict.checks}),
        notes=notes,
    )


def require_counts(*counts: tuple[str, Any, int]) -> None:
    """Each is a name, a value and the least that it may be."""
    if problems := [
        f"{name}: expected a whole number of at least {least}, got {value!r}"
        for name, value, least in counts
        if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least
    ]:
        raise InputError(*problems)


def _nothing(trials: list[Trial], noise: float) -> Verdict:
    return Verdict(0.0, 0.0, max(trials, key=lambda trial: trial.gain).noise if trials else noise, [], 0, repeats=False)


def _on_inert(trials: list[Trial]) -> list[str]:
    acting = {trial.lie.group for trial in trials if trial.moved > trial.noise}
    inert = list(dict.fromkeys(name for own in trials if own.lie.group not in acting for name in own.lie.group.liars))
    return [f"No lie that was tried for {listed(inert)} changed anyone's cost by more than the noise."] * bool(inert)


def _why_nothing(trials: list[Trial], noise: float) -> str:
    if not trials:
        return "Nobody has anything to misstate, so the gain of 0 says nothing about the market."
    if (most := max(trial.gain for trial in trials)) <= 0:
        return "No trial gained anything."
    return f"The best trial gained {most:.2g}, within the noise of {noise:.2g}. A smaller market.gap lowers the noise."


def _on_best(best: Trial, verdict: Verdict) -> list[str]:
    notes = []
    if not verdict.repeats:
        mean = fmean(check.gain for check in verdict.checks)
        ending = "The lower figure is the gain" if verdict.gain > verdict.noise else "That is no gain beyond the noise"
        notes.append(
            f"The best trial gained {best.gain:.3g}, but {len(verdict.checks)} checks for luck and inexact prices "
            f"gave {mean:.3g} on average. {ending}."
        )
    if verdict.gain > verdict.noise and best.lie.cost_factor in (LOWEST_FACTOR, HIGHEST_FACTOR):
        notes.append("The best cost_factor is at the end of the range that is searched, so one beyond may gain more.")
    return notes


def _frame(stages: dict[str, list[Trial]]) -> pd.DataFrame:
    rows = [
        (stage, ", ".join(trial.lie.group.members), *trial.lie[1:], trial.gain, trial.others_loss, trial.noise)
        for stage, trials in stages.items()
        for trial in trials
    ]
    return pd.DataFrame(rows, columns=["stage", "members", *PARAMETERS, "gain", "others_loss", "noise"])
