"""One run as it travels to a worker, and what comes back. A worker needs none of the client's files."""

import json
import os
from collections.abc import Callable
from typing import Any, NamedTuple

from ...common.errors import InputError
from ...scenarios.schema import Scenario
from ...simulation.externals import commands_of
from ...simulation.model import CommunityModel
from ...simulation.saving.fingerprint import (
    fingerprint,
    sizing_fingerprint,
)
from ..parcel import Parcel

OK = "ok"
Outcome = dict[str, Any]
"""`status`, and the `summary` if that is `OK`."""


class Mode(NamedTuple):
    check: Callable[[Scenario], object]
    key: Callable[[Scenario], str]
    summarise: Callable[[Scenario], dict[str, Any]]


def _check_sizing(scenario: Scenario) -> None:
    from ..sizing.study import prepare  # brings cvxpy, which most sweeps do without

    prepare(scenario)


def _sized(scenario: Scenario) -> dict[str, Any]:
    """Each option's size becomes a figure of its own."""
    from ..sizing.study import size

    summary = size(scenario).summary
    return summary | {"sizes": {f"{row['member']}.{row['device']}": row["size"] for row in summary["sizes"]}}


MODES = {
    "run": Mode(commands_of, fingerprint, lambda scenario: CommunityModel(scenario).results().summary),
    "size": Mode(_check_sizing, sizing_fingerprint, _sized),
}


class Job(NamedTuple):
    mode: str
    scenario: Parcel


def pack(scenario: Scenario, mode: str) -> Job:
    return Job(mode, Parcel.of(scenario, scenario.keys))


def carry_out(job: Job) -> Outcome:
    """A failure is an outcome too."""
    try:
        return {"status": OK, "summary": json.loads(json.dumps(MODES[job.mode].summarise(job.scenario.open())))}
    except (Exception, SystemExit) as error:
        return failure(error)


def carry_out_on_worker(job: Job) -> Outcome:
    os.environ.setdefault("WATTPOOL_THREADS", "1")  # the cluster has a task for each core already
    return carry_out(job)


def failure(error: BaseException) -> Outcome:
    kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
    return {"status": f"failed: {kind}{' '.join(str(error).split())[:500]}"}
