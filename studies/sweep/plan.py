"""Checking every run of a sweep before any starts, and naming each by its inputs."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...common.errors import InputError
from ...scenarios.loading import Source, as_scenario
from ...scenarios.schema import Scenario
from .job import MODES, Job, pack
from .points import points
from .sweep_keys import SweepKeys

# Jobs are kept from the check up to this size in all. The rest are loaded again when their turn comes.
KEPT_BYTES = 128_000_000
MOST_PROBLEMS = 20


class SweepRun(NamedTuple):
    point: int
    values: dict[str, Any]
    seed: int
    key: str
    """Runs with the same inputs have the same key, and are computed once."""


@dataclass
class SweepPlan:
    source: Source
    keys: SweepKeys
    name: str = ""
    runs: list[SweepRun] = field(default_factory=list)
    notes: dict[str, None] = field(default_factory=dict)
    _kept: dict[str, Job] = field(default_factory=dict)
    _kept_bytes: int = 0

    def load(self, values: dict[str, Any], seed: int | None = None) -> Scenario:
        fixed = {key: value for key, value in self.keys.set.items() if key not in values}
        changes = fixed | values | ({} if seed is None else {"seed": seed})
        return as_scenario(self.source, changes, to_run=self.keys.mode == "run")

    def add(self, point: int, values: dict[str, Any], scenario: Scenario) -> None:
        MODES[self.keys.mode].check(scenario)
        run = SweepRun(point, values, scenario.keys.seed, self._key(scenario))
        self.runs.append(run)
        self.name = self.name or scenario.keys.name
        self.notes |= dict.fromkeys(scenario.notes)
        if self._kept_bytes < KEPT_BYTES and run.key not in self._kept:
            self._kept[run.key] = job = pack(scenario, self.keys.mode)
            self._kept_bytes += len(job.scenario.content)

    def job(self, run: SweepRun) -> Job:
        if run.key in self._kept:
            return self._kept.pop(run.key)
        scenario = self.load(run.values, run.seed)
        if self._key(scenario) != run.key:
            raise InputError("the scenario, a data file or a plug-in changed during the sweep; finished runs are kept")
        return pack(scenario, self.keys.mode)

    def _key(self, scenario: Scenario) -> str:
        return MODES[self.keys.mode].key(scenario)[:32]


def make_plan(source: Source, keys: SweepKeys, progress: Callable[[int, int], None] | None = None) -> SweepPlan:
    """Raises `InputError` with each different fault, and the first point that has it."""
    plan, problems = SweepPlan(source, keys), dict[str, list[dict[str, Any]]]()
    every = list(points(keys, _whole_ranges(plan)))
    for point, values in enumerate(every):
        try:
            first = plan.load(values)
            plan.add(point, values, first)
            for replicate in range(1, keys.seeds or 1):
                plan.add(point, values, plan.load(values, first.keys.seed + replicate))
        except InputError as error:
            for problem in error.problems:
                problems.setdefault(problem, []).append(values)
        if len(problems) >= MOST_PROBLEMS:
            break
        if progress:
            progress(point + 1, len(every))
    if problems:
        raise InputError(*(text + _where(found, len(every)) for text, found in problems.items()))
    return plan


def _whole_ranges(plan: SweepPlan) -> list[str]:
    """The scenario itself says which keys are counts, by refusing a fraction."""
    lowest = {key: values[0] for key, values in plan.keys.vary.items()}
    lowest |= {key: bounds.min for key, bounds in plan.keys.ranges.items()}
    whole = []
    for key, bounds in plan.keys.ranges.items():
        fraction = bounds.min if bounds.min % 1 else bounds.min + 0.5
        try:
            plan.load(lowest | {key: fraction})
        except InputError as error:
            others = [f"{other}: " for other in plan.keys.varied if other != key]  # these may have the same fault
            own = [problem for problem in error.problems if not any(other in problem for other in others)]
            if any("expected a whole number" in problem for problem in own):
                if bounds.min % 1 or bounds.max % 1:
                    got = f"{bounds.min:g} and {bounds.max:g}"
                    raise InputError(f"ranges.{key}: it is a count; expected whole bounds, got {got}") from None
                whole.append(key)
    return whole


def _where(found: list[dict[str, Any]], among: int) -> str:
    if len(found) == among:
        return ""
    more = f", and at {len(found) - 1:,} more" if len(found) > 1 else ""
    return f" (at {', '.join(f'{key}={value}' for key, value in found[0].items())}{more})"
