"""One run as it travels to a worker, and what comes back. A worker needs none of the client's files."""

import io
import json
import os
import pickle
import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple

import cloudpickle

from ...common.errors import InputError
from ...scenarios.registries import install, own_classes_in
from ...scenarios.schema import Scenario
from ...series.files.reader import SeriesReader
from ...simulation.externals import commands_of
from ...simulation.model import CommunityModel
from ...simulation.saving.fingerprint import (
    fingerprint,
    plugin_sources,
    product_version,
    sizing_fingerprint,
)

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
    version: str
    plugins: dict[str, bytes]
    """The source of each plug-in file, by the name of its module."""
    scenario: bytes
    """Pickled, with its series. It can be opened only once the plug-ins have run."""


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, thing: Any) -> Any:
        """An option for sizing keeps the reader. Its series are read already, so the files' contents can stay here."""
        if isinstance(thing, SeriesReader):
            return SeriesReader, (thing.folder, thing.axis)
        return super().reducer_override(thing)


def pack(scenario: Scenario, mode: str) -> Job:
    buffer = io.BytesIO()
    _Pickler(buffer).dump((scenario, own_classes_in(scenario.keys)))
    return Job(mode, product_version(), plugin_sources(), buffer.getvalue())


def carry_out(job: Job) -> Outcome:
    """A failure is an outcome too."""
    try:
        if job.version != (own := product_version()):
            raise InputError(f"the worker has wattpool {own}; expected {job.version}, as on the client")
        for name, source in job.plugins.items():
            _run_plugin(name, source)
        scenario, classes = pickle.loads(job.scenario)
        install(classes)
        return {"status": OK, "summary": json.loads(json.dumps(MODES[job.mode].summarise(scenario)))}
    except (Exception, SystemExit) as error:
        return failure(error)


def carry_out_on_worker(job: Job) -> Outcome:
    os.environ.setdefault("WATTPOOL_THREADS", "1")  # the cluster has a task for each core already
    return carry_out(job)


def failure(error: BaseException) -> Outcome:
    kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
    return {"status": f"failed: {kind}{' '.join(str(error).split())[:500]}"}


def _run_plugin(name: str, source: bytes) -> None:
    """A worker may outlive a sweep, and so may hold an earlier version of the file."""
    module = sys.modules.get(name)
    if module is not None and getattr(module, "__sent_source__", source) == source:
        return
    sys.modules[name] = module = ModuleType(name)
    vars(module)["__sent_source__"] = None
    exec(compile(source, name, "exec"), vars(module))
    vars(module)["__sent_source__"] = source
