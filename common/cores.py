"""Sharing independent jobs between the cores. Results do not depend on which core takes which."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from functools import cache
from typing import Any, TypeVar

from .errors import InputError

# Handing work to another thread takes about as long as this many cells do.
CELLS_WORTH_A_THREAD = 8_000
# Rows differ in their work, and cores in their pace, so a thread that is done early should find more to do.
RANGES_A_THREAD = 3

Job = TypeVar("Job")
Result = TypeVar("Result")

_this_thread = threading.local()


def thread_count() -> int:
    """`WATTPOOL_THREADS`, or else the cores that this process may use."""
    if setting := os.environ.get("WATTPOOL_THREADS"):
        if not setting.isdecimal() or int(setting) < 1:
            raise InputError(f"WATTPOOL_THREADS: expected a whole number of at least 1, got {setting!r}")
        return int(setting)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _helpers(process: int) -> ThreadPoolExecutor:
    """One set of threads for each process, since threads do not survive a fork."""
    return ThreadPoolExecutor(os.cpu_count(), thread_name_prefix="wattpool")


def _threads_for(jobs: int) -> int:
    """Within a job the other cores are taken already. A long job comes by here often, so this is where it gives up."""
    failures = getattr(_this_thread, "failures", None)
    if failures:
        raise CancelledError
    return 1 if jobs < 2 or failures is not None else min(jobs, thread_count())


def side_by_side(work: Callable[[Job], Result], jobs: Sequence[Job]) -> list[Result]:
    """The result of each job. Every thread, this one too, takes the next job as soon as it is free."""
    if (threads := _threads_for(len(jobs))) < 2:
        return [work(job) for job in jobs]
    waiting, results, failures = iter(range(len(jobs))), {}, list[BaseException]()

    def take_jobs() -> None:
        try:
            _this_thread.failures = failures
            while not failures and (number := next(waiting, None)) is not None:
                results[number] = work(jobs[number])
        except BaseException as failure:
            failures.append(failure)
        finally:
            _this_thread.failures = None

    try:
        others = [_helpers(os.getpid()).submit(take_jobs) for _ in range(1, threads)]
        take_jobs()
        wait([other for other in others if not other.cancel()])
    except BaseException as interrupt:
        failures.append(interrupt)
        raise
    if failures:
        raise failures[0]
    return [results[number] for number in range(len(jobs))]


def meanwhile(work: Callable[[], object]) -> Callable[[], object]:
    """Start work on another core if there is one. What is returned waits for it, and raises its error."""
    if thread_count() < 2:
        work()
        return lambda: None
    return _helpers(os.getpid()).submit(work).result


def over_rows(work: Callable[..., Any], rows: int, steps: int, *arguments: Any) -> None:
    """Call `work(*arguments, first, last)` on ranges that cover the rows."""
    ranges = rows * steps // CELLS_WORTH_A_THREAD
    if (threads := _threads_for(ranges)) < 2:
        work(*arguments, 0, rows)
        return
    ranges = threads * min(ranges // threads, RANGES_A_THREAD)
    side_by_side(lambda i: work(*arguments, rows * i // ranges, rows * (i + 1) // ranges), range(ranges))
