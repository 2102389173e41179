"""Reading a run's tables for figures. Big ones come in batches, so that memory does not grow with them."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

import pandas as pd

from ..common.arrays import Floats
from ..common.errors import InputError
from ..market.mechanisms import MECHANISMS
from ..simulation.results import Results
from .timeline import Timeline

ROWS_A_BATCH = 250_000
Value = TypeVar("Value")


def once_per_run(work: Callable[[Results], Value]) -> Callable[[Results], Value]:
    """Keep what several figures need for as long as the results live."""
    kept: WeakKeyDictionary[Results, Value] = WeakKeyDictionary()

    @wraps(work)
    def recall(results: Results) -> Value:
        if results not in kept:
            kept[results] = work(results)
        return kept[results]

    return recall


def community(results: Results, column: str) -> Floats:
    return results.community[column].to_numpy()


def has_own_mechanism(results: Results) -> bool:
    """Loaded results may name one that is not registered now."""
    entry = MECHANISMS.get(results.summary["mechanism"])
    return entry is None or not isinstance(entry.source, str)


def trades_by_deals(results: Results) -> bool:
    """Whether meters make trades of their own, in an auction or in pairs, and take the rest to the supplier."""
    entry = MECHANISMS.get(results.summary["mechanism"])
    return entry is not None and (entry.bids or entry.pairs)


def has_lent_bound(results: Results) -> bool:
    """Whether the mechanism proves no bound itself, so that its gap is measured against the pool's."""
    return results.summary["loss_share"] is not None and not results.row_count("convergence")


@once_per_run
def step_edges(results: Results) -> pd.DatetimeIndex:
    starts = pd.DatetimeIndex(results.community["time"])
    return starts.append(pd.DatetimeIndex([pd.Timestamp(results.summary["end"]).tz_convert(starts.tz)]))


@once_per_run
def whole_run(results: Results) -> Timeline:
    return Timeline(step_edges(results))


def timeline(results: Results, start: object = None, end: object = None) -> Timeline:
    """The steps that begin from `start` on and before `end`. A time without a zone is local."""
    if start is None and end is None:
        return whole_run(results)
    edges = step_edges(results)
    first = 0 if start is None else _first_step_from(edges, "start", start)
    stop = len(edges) - 1 if end is None else _first_step_from(edges, "end", end)
    if first >= stop:
        raise InputError(f"no step begins between start and end; the run is from {edges[0]} to {edges[-1]}")
    return Timeline(edges, first, stop)


def _first_step_from(edges: pd.DatetimeIndex, option: str, time: object) -> int:
    try:
        stamp = pd.Timestamp(str(time))
    except ValueError:
        raise InputError(f"{option}: expected a time such as '2024-04-15 12:00', got {time!r}") from None
    reached = (edges if stamp.tzinfo else edges.tz_localize(None))[:-1] >= stamp
    return int(reached.argmax()) if reached.any() else len(reached)
