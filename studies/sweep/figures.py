"""The figures of a sweep. Each takes the options of `wattpool.report.figure`."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...common.errors import InputError
from ...report.look import BLUE, GREY, INK, ORANGE, Figure, Trace, axis, make_figure, plain
from . import drawing
from .findings import FIRST, SweepTables, check_key
from .headline import changed_by, leading_figures
from .labels import Labels
from .measures import SHARE, measure

At = Mapping[str, Any] | None
TRADE_OFF = {"efficiency": "saving_share", "gini": "fairness.gini_saving"}
_HEIGHT = 380


def means(
    sweep: SweepTables, of: str | None = None, x: str | None = None, lines: str | None = None, at: At = None
) -> Figure:
    """Against a key of the grid, means with their intervals. Against a sampled key, each point."""
    whole, sweep = sweep, sweep.at(at)
    x = _key("x", x, _numbers_first(sweep, [*sweep.grid, *sweep.keys.ranges]))
    lines, of, labels = _lines(sweep, lines, x), _figure(sweep, of, x), Labels(whole)
    keys, order = [x, lines] if lines else [x], whole.values(lines) if lines else []
    if x in sweep.keys.ranges:
        traces = [
            look
            | {"mode": "markers", "marker": look["marker"] | {"size": 6, "opacity": 0.7}}
            | {"x": rows[x].to_numpy(np.float64), "y": rows["mean"].to_numpy(np.float64)}
            | drawing.hover(rows, [], [f"{x} = {at:g}, {of} = {y:g}" for at, y in rows[[x, "mean"]].to_numpy()])
            for look, rows in drawing.series(labels, sweep.means(of).reset_index(), lines, order)
        ]
    else:
        traces = _estimates(labels, sweep.means(of, keys).reset_index(), of, keys, order)
    axes = {"xaxis": drawing.key_axis(labels, x, sweep.table[x]), "yaxis": drawing.figure_axis(of, labels.title(of))}
    if measure(of).least == 0 and not (sweep.table[of] > 0).any():
        axes["yaxis"]["rangemode"] = "nonnegative"  # plotly would centre a line of zeros
    return _figure_of(traces, labels, lines, **axes)


def differences(
    sweep: SweepTables,
    of: str | None = None,
    key: str | None = None,
    against: Any = FIRST,
    x: str | None = None,
    at: At = None,
) -> Figure:
    """Each value of `key` less the value `against`, along another key of the grid if there is one."""
    whole, sweep = sweep, sweep.at(at)
    key = _key("key", key, _numbers_first(sweep, sweep.grid, reverse=True))
    x = _key("x", x, [*_numbers_first(sweep, [other for other in sweep.grid if other != key]), key])
    of, labels, lines = _figure(sweep, of, key), Labels(whole), key if x != key else None
    rows = sweep.differences(of, key, against, [x] if lines else []).reset_index()
    if rows["mean"].isna().all():
        raise InputError(f"no two runs that differ only in {key} both have {of!r}")
    traces = _estimates(labels, rows, of, [x, key] if lines else [x], whole.values(key))
    title = drawing.wrapped(f"from {labels.value(key, sweep.value_of(key, against))}", 42)
    y_axis = drawing.figure_axis(of, labels.title(of, change=True))
    y_axis |= {"title": {"text": f"{y_axis['title']['text']}<br>{title}"}, "rangemode": "tozero", "zerolinecolor": INK}
    return _figure_of(traces, labels, lines, xaxis=drawing.key_axis(labels, x, rows[x]), yaxis=y_axis)


def heat_map(
    sweep: SweepTables, of: str | None = None, x: str | None = None, y: str | None = None, at: At = None
) -> Figure:
    whole, sweep = sweep, sweep.at(at)
    if len(sweep.grid) < 2:
        raise InputError("a heat map needs two keys with several values each in vary")
    x = _key("x", x, [key for key in sweep.grid if key != y])
    y = _key("y", y, [key for key in sweep.grid if key != x])
    of, labels = _figure(sweep, of, x), Labels(whole)
    across, down = (sorted(sweep.values(k)) if drawing.is_number(sweep.table[k]) else sweep.values(k) for k in (x, y))
    table = sweep.means(of, [y, x])["mean"].unstack().reindex(index=down, columns=across)
    cells = [[None if pd.isna(value) else float(value) for value in row] for row in table.to_numpy()]
    texts = [["" if value is None else labels.number(of, value) for value in row] for row in cells]
    hovers = [
        ["<br>".join(plain(line, 120) for line in (f"{x} = {a}", f"{y} = {d}", of)) for a in across] for d in down
    ]
    bar = {"title": {"text": drawing.wrapped(labels.title(of), 42), "side": "right"}, "thickness": 12}
    trace: Trace = {"type": "heatmap", "z": cells, "xgap": 2, "ygap": 2, "colorscale": "Cividis", "hoverongaps": False}
    trace |= {"x": drawing.ticks(labels, x, across), "y": drawing.ticks(labels, y, down), "text": texts}
    trace |= {"colorbar": bar | {"tickformat": drawing.PERCENT * (measure(of).unit == SHARE)}}
    trace |= {"texttemplate": "%{text}" * (table.size <= 120), "hovertext": hovers}
    trace |= {"hovertemplate": "%{hovertext} = %{text}<extra></extra>"}
    axes = {
        name: axis(drawing.wrapped(labels.keys[key], width), type="category", showgrid=False)
        for name, key, width in (("xaxis", x, 70), ("yaxis", y, 42))
    }
    return make_figure([trace], _HEIGHT, **axes)


def trade_off(sweep: SweepTables, lines: str | None = None, at: At = None) -> Figure:
    """Each point's saving against its Gini index, with a line through those that no other beats in both."""
    whole, sweep = sweep, sweep.at(at)
    if not set(TRADE_OFF.values()) <= set(sweep.table):
        raise InputError("the figure 'trade_off' needs savings and their Gini index; expected alone in baselines")
    points = pd.DataFrame({name: sweep.means(figure)["mean"] for name, figure in TRADE_OFF.items()}).dropna()
    if len(points) < 2:
        raise InputError("the figure 'trade_off' needs two points with savings and their Gini index")
    points, labels, lines = points.reset_index(), Labels(whole), _lines(sweep, lines)

    def placed(rows: pd.DataFrame) -> Trace:
        x, y = (rows[column].to_numpy(np.float64) for column in TRADE_OFF)
        return {"type": "scatter", "x": x, "y": y}

    # Rounded, or the last digits of a sum would rank rules that save the same.
    ranked = points.round({"efficiency": 9}).sort_values(["efficiency", "gini"], ascending=[False, True])
    front = placed(ranked[ranked["gini"] < ranked["gini"].cummin().shift(fill_value=np.inf)])
    line = {"color": GREY, "dash": "dot", "width": 1.5}
    traces = [front | {"mode": "lines", "line": line, "hoverinfo": "skip", "showlegend": False}]
    for look, rows in drawing.series(labels, points, lines, whole.values(lines) if lines else []):
        last = [f"saving {row.efficiency:.1%}, Gini {row.gini:.2f}" for row in rows.itertuples()]
        traces.append(look | placed(rows) | drawing.hover(rows, sweep.varied, last) | {"mode": "markers"})
    axes = {
        "xaxis": drawing.figure_axis("saving_share", "Saving against acting alone (more is better)", 70),
        "yaxis": drawing.figure_axis("fairness.gini_saving", "Gini index of the savings (0 is equal)"),
    }
    return _figure_of(traces, labels, lines, **axes)


def sensitivity(sweep: SweepTables, of: str | None = None, at: At = None) -> Figure:
    part = sweep.at(at)
    table = part.sensitivity
    if part.grid:
        raise InputError(f"at: indices belong to one point of the grid; expected a value for {', '.join(part.grid)}")
    of = _figure(part, of)
    if not len(rows := table[table["figure"] == of]):
        raise InputError(f"{of!r} has no indices: they need a figure that varies, and that every run has")
    return indices(Labels(sweep), rows, of)


def indices(labels: Labels, rows: pd.DataFrame, of: str) -> Figure:
    """Estimates can fall outside 0 to 1, and are drawn as they are. Their intervals end at the range or at them."""
    traces = []
    for column, name, colour in (("first_order", "By itself", BLUE), ("total", "With interactions", ORANGE)):
        if rows[column].notna().all():
            index, margin = rows[column].to_numpy(np.float64), rows[f"{column}_margin"].to_numpy(np.float64)
            ends = {"array": np.clip(1 - index, 0, margin), "arrayminus": np.clip(index, 0, margin), "symmetric": False}
            bars = {"type": "bar", "orientation": "h", "name": name, "marker": {"color": colour}, "error_x": ends}
            bars |= {"x": index, "y": [drawing.wrapped(labels.keys[key], 30) for key in rows["key"]]}
            texts = [f"{key}: {share:.1%}" for key, share in zip(rows["key"], index, strict=True)]
            traces.append(bars | drawing.hover(rows, [], texts) | {"textposition": "none"})
    title = drawing.wrapped(f"Share of the variance: {measure(of).name}", 70)
    axes = {"xaxis": axis(title, tickformat=drawing.PERCENT), "yaxis": {"type": "category", "autorange": "reversed"}}
    return make_figure(traces, 130 + 50 * len(rows), showlegend=True, **axes)


FIGURES: dict[str, Callable[..., Figure]] = {
    draw.__name__: draw for draw in (means, differences, heat_map, trade_off, sensitivity)
}


def default_lines(sweep: SweepTables, besides: str | None = None) -> str | None:
    """A key with few enough values for a colour each. Names come before numbers."""
    few = [key for key in sweep.grid if key != besides and len(sweep.keys.vary[key]) <= len(drawing.COLOURS)]
    return next(iter(_numbers_first(sweep, few, reverse=True)), None)


def opening_figure(leading: Sequence[str], changed: Sequence[str]) -> str:
    return next((name for name in leading if name in changed), leading[0])


def _estimates(labels: Labels, table: pd.DataFrame, of: str, keys: list[str], order: Sequence[Any]) -> list[Trace]:
    """`keys` are those of the x axis and, if there is one, of the series."""
    x, traces = keys[0], list[Trace]()
    numeric = drawing.is_number(table[x])
    for look, rows in drawing.series(labels, table, keys[1] if keys[1:] else None, order):
        rows = rows.sort_values(x) if numeric else rows
        name = f"{of}, difference" if "p_value" in rows else of
        look |= drawing.hover(rows, keys, [f"{name} = {labels.interval(of, row)}" for row in rows.itertuples()])
        places = rows[x].to_numpy(np.float64) if numeric else drawing.ticks(labels, x, rows[x])
        traces += drawing.with_intervals(look, places, rows)
    return sorted(traces, key=lambda trace: "fill" not in trace)  # no band may tint a line


def _figure_of(traces: list[Trace], labels: Labels, lines: str | None, **axes: Any) -> Figure:
    mode = "group" if axes["xaxis"].get("type") == "category" else "overlay"
    legend = drawing.legend(labels.keys[lines] if lines else None)
    return make_figure(traces, _HEIGHT, scattermode=mode, scattergap=0.5, **legend, **axes)


def _numbers_first(sweep: SweepTables, keys: Sequence[str], reverse: bool = False) -> list[str]:
    return sorted(keys, key=lambda key: drawing.is_number(sweep.table[key]) == reverse)


def _key(option: str, given: str | None, known: Sequence[str]) -> str:
    if not known:
        raise InputError("this figure needs a key other than the seed with several values in the sweep")
    check_key(option, known[0] if given is None else given, known)
    return given or known[0]


def _lines(sweep: SweepTables, given: str | None, besides: str | None = None) -> str | None:
    if given is None:
        return default_lines(sweep, besides)
    check_key("lines", given, [key for key in sweep.grid if key != besides])
    return given


def _figure(sweep: SweepTables, given: str | None, key: str | None = None) -> str:
    if given is not None:
        if sweep.runs(given, [])[given].isna().all():
            raise InputError(f"no run here has the figure {given!r}")
        if given in (*sweep.keys.varied, "seed"):
            raise InputError(f"of: {given!r} is a varied key; expected a figure, such as 'total_cost'")
        return given
    if not (leading := leading_figures(sweep)):
        raise InputError("no run succeeded, so there is nothing to draw")
    return opening_figure(leading, changed_by(sweep, [key]) if key else [])
