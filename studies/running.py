"""Running a scenario from start to end."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import mesa  # noqa: F401  As it loads it inspects all modules so far, so it is quickest first.

from ..agents.external.commands import Command
from ..agents.member import Member
from ..common.cores import thread_count
from ..common.errors import InputError
from ..scenarios.loading import Source, as_scenario, load_scenario, load_with_sample
from ..scenarios.schema import Scenario
from ..scenarios.undrawn import completed, sample_of
from ..simulation.checkpoint import seconds_between
from ..simulation.externals import commands_of
from ..simulation.model import CommunityModel, check_classes
from ..simulation.results import Results
from ..simulation.saving.storage import REPORT_FILE, ResultFiles, claim_folder
from .living import live_with_checkpoints
from .workers.dealing import has_own_agents, kept_together_by
from .workers.leading import on_workers

_AGENTS_SEE = "workers: an agent of your own finds only the members of its own process in its model"


def run(
    scenario: Scenario | Source,
    set: Mapping[str, Any] | None = None,
    *,
    out: str | Path | None = None,
    progress: Callable[[int], None] | None = None,
    on_resume: Callable[[int], None] | None = None,
    classes: Mapping[str, type[Member]] | None = None,
    external: Mapping[str, Command] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
) -> Results:
    """Simulate a scenario, given as a path, a bundled name, a dict or a loaded one.

    `set` maps dotted keys to new values. With `out`, the result files and the report go to that folder; without it
    the results stay in memory. `progress` is called with the number of steps done. `classes` gives members, by
    name, a subclass of `Member` of your own. `external` gives each external member, by name, its command. `workers`
    spreads the members over so many local Dask workers, and `scheduler`, an address or a client, over a cluster's.

    If the same run was stopped in `out`, it goes on from its checkpoint, and `on_resume` is told that step.
    """
    _check_workers(workers)
    is_spread = workers is not None or scheduler is not None
    if is_spread:
        scenario = for_workers(scenario, set, classes if isinstance(classes, Mapping) else ())
    scenario = as_scenario(scenario, None if is_spread else set)
    thread_count()  # a bad setting is refused before an earlier run is replaced
    seconds_between()
    check_classes(scenario, classes)
    commands_of(scenario, external)

    def live(own: Scenario) -> Results:
        if out is None:
            return CommunityModel(own, classes=classes, external=external).results(progress)
        storage = claim_folder(Path(out), own.keys.market.entry.tables)
        model = CommunityModel(own, storage=storage, classes=classes, external=external)
        return live_with_checkpoints(model, storage, progress, on_resume)

    if is_spread and not kept_together_by(scenario, bool(classes)):
        results = on_workers(scenario, workers, scheduler, classes or (), out is not None, live)
    else:
        results = live(scenario)
    if out is not None:
        from ..report import run_report

        ResultFiles(Path(out)).write_text(REPORT_FILE, run_report(results))
    return results


def for_workers(source: Scenario | Source, changes: Mapping[str, Any] | None, named: Collection[str] = ()) -> Scenario:
    """With most of its population left for them to draw, or with a note that says why they cannot be used."""
    scenario = (
        source if isinstance(source, Scenario) else load_with_sample(source, changes or {}, partial(sample_of, named))
    )
    as_scenario(scenario, changes if scenario is source else None)
    if not (cause := kept_together_by(scenario, bool(named))):
        return _with_note(scenario, _AGENTS_SEE) if named or has_own_agents(scenario.keys) else scenario
    if scenario.undrawn:
        scenario = load_scenario(source, changes) if not isinstance(source, Scenario) else completed(scenario)
    return _with_note(scenario, f"workers: no effect, since {cause} needs all members in one process")


def _with_note(scenario: Scenario, note: str) -> Scenario:
    return replace(scenario, notes=[*(own for own in scenario.notes if own != note), note])


def _check_workers(workers: object) -> None:
    if workers is not None and (type(workers) is not int or workers < 1):
        raise InputError(f"workers: expected a whole number of at least 1, got {workers!r}")
