"""Taking a model to its end, from its checkpoint if it has one."""

from collections.abc import Callable

import mesa  # noqa: F401  As it loads it inspects all modules so far, so it is quickest first.

from ..scenarios.schema import Scenario
from ..simulation.checkpoint import Checkpoints
from ..simulation.model import CommunityModel
from ..simulation.results import Results
from ..simulation.saving.storage import ResultFiles

Told = Callable[[int], None] | None


def live_with_checkpoints(model: CommunityModel, storage: ResultFiles, progress: Told, on_resume: Told) -> Results:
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
    return results


def live_share(scenario: Scenario, has_checkpoints: bool) -> None:
    """On a worker, which writes no file."""
    model = CommunityModel(scenario, storage=(storage := ResultFiles()))
    if has_checkpoints:
        live_with_checkpoints(model, storage, None, None)
    else:
        model.results()
