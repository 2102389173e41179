"""The traces and axes of which a sweep's figures are made."""

from collections.abc import Sequence
from textwrap import wrap
from typing import Any

import numpy as np
import pandas as pd

from ...report.key_names import is_share
from ...report.look import BLUE, GREEN, INK, ORANGE, PURPLE, SKY, VERMILION, Trace, axis, faded, plain
from .labels import Labels
from .measures import SHARE, measure

COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION)
# Symbols and dashes keep the series apart when printed in grey.
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "cross", "x")
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash", "longdashdot")
_FRAME = {"showline": True, "linecolor": INK, "ticks": "outside", "ticklen": 4}
_MOST_TICKS = 8
PERCENT = ".2~%"


def wrapped(text: str, width: int) -> str:
    return "<br>".join(plain(line, 200) for line in wrap(text, width, break_on_hyphens=False)) or plain(text)


def marker(number: int) -> dict[str, Any]:
    symbol = _SYMBOLS[(number + number // len(COLOURS)) % len(_SYMBOLS)]
    return {"color": COLOURS[number % len(COLOURS)], "symbol": symbol, "size": 8}


def is_number(column: pd.Series) -> bool:
    return column.dtype.kind in "iuf"


def key_axis(labels: Labels, key: str, column: pd.Series) -> dict[str, Any]:
    """Numbers lie to scale, with a tick at each if they are few and not crowded."""
    title, values = wrapped(labels.keys[key], 70), column.unique()
    if not is_number(column):
        return axis(title, type="category", categoryarray=ticks(labels, key, values), showgrid=False, **_FRAME)
    settings: dict[str, Any] = {"tickformat": PERCENT} if is_share(key) else {}
    if 1 < len(values) <= _MOST_TICKS and np.diff(np.sort(values)).min() > np.ptp(values) / 15:
        settings["tickvals"] = sorted(values.tolist())
    return axis(title, type="linear", zeroline=False, **settings, **_FRAME)


def ticks(labels: Labels, key: str, values: Any) -> list[str]:
    return [wrapped(labels.value(key, value), 22) for value in values]


def figure_axis(figure: str, title: str, width: int = 42) -> dict[str, Any]:
    settings = {"tickformat": PERCENT} if measure(figure).unit == SHARE else {}
    return axis(wrapped(title, width), **settings, **_FRAME)


def legend(title: str | None) -> dict[str, Any]:
    return {"showlegend": bool(title), "legend": {"title": {"text": plain(title or "", 120), "side": "top"}}}


def series(labels: Labels, rows: pd.DataFrame, key: str | None, order: Sequence[Any]) -> list[tuple[Trace, Any]]:
    """The look and the rows of each. A value's place in `order` gives it the same look in every figure."""
    if key is None:
        return [({"type": "scatter", "name": "", "marker": marker(0), "line": {"dash": "solid"}}, rows)]
    found = []
    for value, own in rows.groupby(key, sort=False):
        number, name = order.index(value), plain(labels.value(key, value), 200)
        look = {"marker": marker(number), "line": {"dash": _DASHES[number % len(_DASHES)]}, "offsetgroup": str(number)}
        found.append(({"type": "scatter", "name": name, "legendgroup": name} | look, own))
    return found


def hover(rows: pd.DataFrame, keys: Sequence[str], last: Sequence[str]) -> Trace:
    """The raw keys and values, then a last line for each row."""
    columns = [
        [f"{key} = {value:g}" if isinstance(value, float) else f"{key} = {value}" for value in rows[key]]
        for key in keys
    ]
    texts = ["<br>".join(plain(line, 120) for line in lines) for lines in zip(*columns, last, strict=True)]
    return {"text": texts, "hovertemplate": "%{text}<extra></extra>"}


def with_intervals(trace: Trace, x: Any, rows: pd.DataFrame) -> list[Trace]:
    """Numbers get a line within a band, and names a point with a bar."""
    mean, low, high = (rows[column].to_numpy(np.float64) for column in ("mean", "low", "high"))
    known, colour, trace = np.isfinite(low), trace["marker"]["color"], trace | {"x": x, "y": mean}
    trace["cliponaxis"] = False  # a point at the end of the range stays whole
    if isinstance(x, list):
        ends = {"array": np.nan_to_num(high - mean), "arrayminus": np.nan_to_num(mean - low), "symmetric": False}
        return [trace | {"mode": "markers", "error_y": ends | {"color": colour, "visible": bool(known.any())}}]
    trace["line"] = trace["line"] | {"color": colour}
    if known.sum() < 2:
        # A band needs two points.
        return [own | {"x": x, "mode": "lines+markers"} for own in with_intervals(trace, x.tolist(), rows)]
    outline = {"x": np.r_[x[known], x[known][::-1]], "y": np.r_[high[known], low[known][::-1]]}
    fill = {"fill": "toself", "fillcolor": faded(colour, 0.16), "mode": "none", "hoverinfo": "skip"}
    band = {"type": "scatter", "legendgroup": trace["name"], "showlegend": False} | outline | fill
    return [band, trace | {"mode": "lines+markers"}]
