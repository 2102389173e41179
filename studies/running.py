"""Running a scenario from start to end."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import mesa  # noqa: F401  As it loads it inspects all modules so far, so it is quickest first.

from ..agents.external.commands import Command
from ..agents.member import Member
from ..common.cores import thread_count
from ..scenarios.loading import Source, as_scenario
from ..scenarios.schema import Scenario
from ..simulation.checkpoint import Checkpoints, seconds_between
from ..simulation.externals import commands_of
from ..simulation.model import CommunityModel, check_classes
from ..simulation.results import Results
from ..simulation.saving.storage import REPORT_FILE, claim_folder


def run(
    scenario: Scenario | Source,
    set: Mapping[str, Any] | None = None,
    *,
    out: str | Path | None = None,
    progress: Callable[[int], None] | None = None,
    on_resume: Callable[[int], None] | None = None,
    classes: Mapping[str, type[Member]] | None = None,
    external: Mapping[str, Command] | None = None,
) -> Results:
    """Simulate a scenario, given as a path, a bundled name, a dict or a loaded one.

    `set` maps dotted keys to new values. With `out`, the result files and the report go to that folder; without it
    the results stay in memory. `progress` is called with the number of steps done. `classes` gives members, by
    name, a subclass of `Member` of your own. `external` gives each external member, by name, its command.

    If the same run was stopped in `out`, it goes on from its checkpoint, and `on_resume` is told that step.
    """
    scenario = as_scenario(scenario, set)
    thread_count()  # a bad setting is refused before an earlier run is replaced
    seconds_between()
    check_classes(scenario, classes)
    commands_of(scenario, external)
    if out is None:
        return CommunityModel(scenario, classes=classes, external=external).results(progress)
    from ..report import run_report

    storage = claim_folder(Path(out), scenario.keys.market.entry.tables)
    model = CommunityModel(scenario, storage=storage, classes=classes, external=external)
    checkpoints = Checkpoints(model, storage)
    checkpoints.resume()
    if on_resume and model.resumed_at:
        on_resume(model.resumed_at)

    def after_step(done: int) -> None:
        checkpoints.save_if_due()
        if progress:
            progress(done)

    results = model.results(after_step)
    checkpoints.clear()
    storage.write_text(REPORT_FILE, run_report(results))
    return results
