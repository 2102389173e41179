"""The runs of many appliances side by side. Each appliance also has a row among the flows, which holds its power."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...common.arrays import Floats, Ints, indices
from ...common.jit import kernel
from ..parts import Task


class Runs(NamedTuple):
    """One row a run. Steps count from the start of the window."""

    flow: Ints
    opens: Ints
    """The first possible start, counted from the start of the whole run. With `flow` it identifies the run."""
    earliest: Ints
    first: Ints
    last: Ints
    """A plan starts it from `first` to `last`. A simple controller starts it at `earliest`."""
    length: Ints
    profile_kw: Floats
    lot: Floats
    """Of equal runs, the one with the lower lot chooses first."""


def stack_runs(tasks: Sequence[tuple[int, Task]], window_start: int) -> Runs:
    runs = [(flow, first, last, task.profile_kw) for flow, task in tasks for first, last in task.starts]
    profile_kw = np.zeros((len(runs), max((len(task.profile_kw) for _, task in tasks), default=0)))
    for row, (*_, profile) in enumerate(runs):
        profile_kw[row, : len(profile)] = profile
    opens, last = indices(run[1] for run in runs), indices(run[2] for run in runs)
    first = opens - window_start
    length = indices(len(run[3]) for run in runs)
    return Runs(
        indices(run[0] for run in runs),
        opens,
        first,
        first,
        last - window_start,
        length,
        profile_kw,
        np.zeros(len(runs)),
    )


def still_open(runs: Runs, started: Mapping[tuple[int, int], int], steps: int) -> Runs:
    """What is left of the runs, given the steps at which some of them started.

    A plan finishes a run within its horizon if it can. Failing that it leaves the run to a later plan, if that will
    still be in time. So every choice holds the same energy, and none gains from reaching past the horizon.
    """
    if len(runs.flow) == 0:
        return runs
    earliest, last, length, profile_kw = (
        np.maximum(runs.earliest, 0),
        runs.last.copy(),
        runs.length.copy(),
        runs.profile_kw.copy(),
    )
    for row, key in enumerate(zip(runs.flow.tolist(), runs.opens.tolist(), strict=True)):
        if key in started or last[row] < 0:
            left_kw = runs.profile_kw[row, -started[key] : length[row]] if key in started else np.empty(0)
            earliest[row], last[row], length[row] = 0, 0, len(left_kw)
            profile_kw[row] = np.pad(left_kw, (0, profile_kw.shape[1] - len(left_kw)))
    fits = earliest + length <= steps
    first = np.where(~fits & (last >= steps), steps, earliest)
    last = np.where(fits, np.minimum(last, steps - length), first)
    return runs._replace(earliest=earliest, first=first, last=last, length=length, profile_kw=profile_kw)


@kernel
def power_of(runs: Runs, start: Ints, rows: Ints, steps: int) -> Floats:
    """The power of the flows in the sorted `rows`, if the runs start at these steps."""
    power_kw = np.zeros((len(rows), steps))
    for run in range(len(start)):
        row = np.searchsorted(rows, runs.flow[run])
        for offset in range(min(runs.length[run], steps - start[run])):
            power_kw[row, start[run] + offset] += runs.profile_kw[run, offset]
    return power_kw


@kernel
def most_power(runs: Runs, rows: Ints, steps: int) -> Floats:
    """The highest power that the flows in the sorted `rows` could have in each step."""
    power_kw = np.zeros((len(rows), steps))
    for run in range(len(runs.flow)):
        row = np.searchsorted(rows, runs.flow[run])
        for start in range(runs.first[run], runs.last[run] + 1):
            for offset in range(min(runs.length[run], steps - start)):
                power_kw[row, start + offset] = max(power_kw[row, start + offset], runs.profile_kw[run, offset])
    return power_kw
