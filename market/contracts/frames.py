"""The sharing rules for data frames."""

from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from ...common.arrays import Floats
from ...common.errors import InputError, suggest
from .allocation import KEYS_TOLERANCE, SHARING_RULES, Readings


def allocate(
    draw_kwh: pd.DataFrame,
    feed_kwh: pd.DataFrame,
    rule: str,
    keys: Mapping[Any, Any] | pd.Series | pd.DataFrame | None = None,
    rounds: int = 1,
    quantum_kwh: float | None = None,
) -> pd.DataFrame:
    """The shared kWh that each column of `draw_kwh` gets under a rule of docs/sharing.md.

    Both frames have a row an interval and a column a meter, and columns of one name are one meter. `keys` gives each
    meter a share, or one for each interval. By default, the columns of `draw_kwh` have equal shares.
    `pro_rata` goes by no keys, and only the rule `keys` has rounds and a quantum.
    """
    if not isinstance(rule, str) or rule not in SHARING_RULES:
        raise InputError(f"rule: unknown rule {rule!r}; {suggest(rule, SHARING_RULES)}")
    if not isinstance(rounds, Integral) or isinstance(rounds, bool) or int(rounds) < 1:
        raise InputError(f"rounds: expected a whole number of 1 or more, got {rounds!r}")
    if quantum_kwh is not None and not (isinstance(quantum_kwh, Real) and 0 < float(quantum_kwh) < np.inf):
        raise InputError(f"quantum_kwh: expected a number above 0, got {quantum_kwh!r}")
    drawn, fed = _energy("draw_kwh", draw_kwh), _energy("feed_kwh", feed_kwh)
    if not draw_kwh.index.equals(feed_kwh.index):
        raise InputError("expected draw_kwh and feed_kwh to have the same index: the same intervals in the same order")
    meters = {name: row for row, name in enumerate(dict.fromkeys([*draw_kwh.columns, *feed_kwh.columns]))}
    readings = Readings(*np.zeros((3, len(meters), len(draw_kwh))), np.zeros(len(meters), dtype=np.int64))
    readings.drawn[: len(drawn)], readings.fed[[meters[name] for name in feed_kwh.columns]] = drawn, fed
    if keys is None:
        readings.keys[: len(drawn)] = 1 / max(len(drawn), 1)
    else:
        _fill_keys(readings.keys, keys, meters, draw_kwh.index)
    received = SHARING_RULES[rule](readings, rounds, quantum_kwh).received if readings.drawn.size else readings.drawn
    # Sums of quanta leave traces in the last digits, which an operator's figures do not have.
    received = np.minimum(received.round(10), readings.drawn) if quantum_kwh else received
    return pd.DataFrame(received[: len(drawn)].T, draw_kwh.index, draw_kwh.columns)


def _energy(name: str, frame: Any) -> Floats:
    """By meter and interval."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"{name}: expected a pandas DataFrame with a column for each meter, got {type(frame).__name__}"
        )
    if not frame.columns.is_unique:
        raise InputError(
            f"{name}: expected each meter once, got {frame.columns[frame.columns.duplicated()][0]!r} twice"
        )
    return np.reshape(
        [_amounts(f"{name}[{meter!r}]", column, frame.index) for meter, column in frame.items()], frame.shape[::-1]
    )


def _amounts(place: str, given: Any, index: pd.Index) -> Floats:
    """One number of 0 or more for each interval."""
    if isinstance(given, pd.Series) and not given.index.equals(index):
        raise InputError(f"{place}: expected the index of draw_kwh")
    try:
        values = np.broadcast_to(np.asarray(given, dtype=np.float64), len(index))
    except (ValueError, TypeError):
        raise InputError(f"{place}: expected a number for each of the {len(index):,} intervals") from None
    if (wrong := ~((values >= 0) & np.isfinite(values))).any():
        raise InputError(
            f"{place}: expected a finite number of 0 or more, got {values[wrong][0]:g} at {index[wrong.argmax()]}"
        )
    return values


def _fill_keys(table: Floats, keys: Any, meters: dict[Any, int], index: pd.Index) -> None:
    if not isinstance(keys, Mapping | pd.Series | pd.DataFrame):
        raise InputError(f"keys: expected a dict from meters to shares, got {type(keys).__name__}")
    for name, share in keys.items():
        if name not in meters:
            raise InputError(f"keys: unknown meter {name!r}; {suggest(name, list(map(str, meters)))}")
        table[meters[name]] = _amounts(f"keys[{name!r}]", share, index)
    total = table.sum(axis=0)
    if (wrong := total > 1 + KEYS_TOLERANCE).any():
        raise InputError(
            f"keys: expected shares that add up to at most 1, got {total[wrong][0]:.7g} at {index[wrong.argmax()]}"
        )
