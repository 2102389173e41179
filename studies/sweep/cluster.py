"""Carrying out runs on Dask: on a local cluster, or on one that is already there."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from itertools import islice
from typing import Any

from ...common.cores import thread_count
from ...common.errors import InputError
from ...simulation.model import CommunityModel
from ..dask_clients import client_of, local_client
from . import preload
from .job import Outcome, carry_out, carry_out_on_worker, failure
from .plan import SweepPlan, SweepRun

IN_THIS_PROCESS = "synchronous"
# Enough to keep every worker busy, and few enough to keep memory flat.
JOBS_A_THREAD = 3
_EVERY_SHARE = {f"population.{name}_share": 1 for name in ("pv", "battery", "ev")}
_WARM_UP = {"population.households": 2, "time.duration": "24h", "time.step": "1h"} | _EVERY_SHARE


def outcomes(
    plan: SweepPlan, runs: Sequence[SweepRun], workers: int | None, scheduler: Any
) -> Generator[tuple[SweepRun, Outcome], None, None]:
    """Each run once, in the order in which they finish."""
    if scheduler == IN_THIS_PROCESS:
        yield from ((run, carry_out(plan.job(run))) for run in runs)
    elif runs:
        from distributed import KilledWorker

        local = scheduler is None
        with _local_client(min(workers or thread_count(), len(runs))) if local else client_of(scheduler) as client:
            suspects = []
            for run, outcome in _in_parallel(client, plan, runs):
                if isinstance(outcome, KilledWorker):
                    suspects.append(run)
                else:
                    yield run, failure(outcome) if isinstance(outcome, BaseException) else outcome
            # Dask also blames the runs that were only waiting at a worker that died, so each gets a turn by itself.
            for suspect in suspects:
                for run, outcome in _in_parallel(client, plan, [suspect]):
                    if isinstance(outcome, KilledWorker):
                        outcome = InputError("its worker died at every attempt, perhaps for lack of memory")
                    yield run, failure(outcome) if isinstance(outcome, BaseException) else outcome


def _in_parallel(
    client: Any, plan: SweepPlan, runs: Sequence[SweepRun]
) -> Iterator[tuple[SweepRun, Outcome | BaseException]]:
    from distributed import as_completed

    waiting, sent = iter(runs), dict[Any, SweepRun]()
    finishing = as_completed(loop=client.loop)
    while True:
        with _while_connected():
            room = JOBS_A_THREAD * max(sum(client.nthreads().values()), 1) - len(sent)
        for run in islice(waiting, max(room, 0)):
            future = client.submit(carry_out_on_worker, plan.job(run), pure=False)
            sent[future] = run
            finishing.add(future)
        if not sent:
            return
        with _while_connected():
            future = next(finishing)
            outcome = future.exception() if future.status == "error" else future.result()
        yield sent.pop(future), outcome


@contextmanager
def _while_connected() -> Iterator[None]:
    """Dask has many errors for a scheduler that has gone."""
    try:
        yield
    except Exception as error:
        cause = f"lost the Dask scheduler ({type(error).__name__})"
        raise OSError(f"{cause}; finished runs are kept, and the same command resumes") from error


def _local_client(workers: int) -> AbstractContextManager[Any]:
    CommunityModel("district", _WARM_UP).results()  # compiles once, so that the workers find the cache
    advice = f"try fewer workers, or the scheduler `{IN_THIS_PROCESS}`, which needs none"
    return local_client(workers, preload.__name__, advice)
