"""The report's figures, as the explorer shows them: two runs on one scale, and the feeder in one step."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ...common.errors import InputError
from ...simulation.afterwards import has_alone
from ...simulation.results import Results
from .. import look, reading
from ..figures import FIGURES
from ..figures.money import price_name
from ..look import Figure
from ..wording import percent, quantity


class Tab(NamedTuple):
    label: str
    caption: str


VIEWS = {
    "flows": Tab("Energy", "Above the line is where the power came from, and below it where it went."),
    "connection": Tab("Connection", "What all members together drew from the grid, or fed into it."),
    "price": Tab("Price", "Neighbours trade at the pool price. It leaves the tariffs' range when a limit is reached."),
    "stores": Tab("Stores", "How full the batteries were, and how warm the tanks."),
    "bills": Tab("Bills", "What each member pays, beside what it would pay alone. A negative bill is income."),
    "sankey": Tab("Totals", "Where the energy came from and went, over the whole run."),
}


def caption(name: str, runs: Sequence[Results | None]) -> str:
    """It stands above both runs, so it must hold for both."""
    shown = [results for results in runs if results]
    if name == "bills" and not all(map(has_alone, shown)):
        return "What each member pays. A negative bill is income."
    if name == "price" and any(price_name(results) != "Pool price" for results in shown):
        return "A guide to the price between neighbours. In this market, what each pays can differ from it."
    if name == "price" and any(map(reading.has_own_mechanism, shown)):
        return "Neighbours trade at the pool price, which the market sets."
    return VIEWS[name].caption


def side_by_side(name: str, runs: Sequence[Results | None]) -> list[Figure]:
    figures = [_drawn(name, results) for results in runs]
    for axis in ("xaxis", "yaxis", "yaxis2"):
        layouts = [figure["layout"].get(axis) for figure in figures]
        if all(layout and "range" not in layout and layout["title"] == layouts[0]["title"] for layout in layouts):
            values = np.concatenate([values for figure in figures for values in _plotted(figure, axis)])
            low, high = np.nanmin(values), np.nanmax(values)
            for layout in layouts if high > low else []:
                layout["range"] = [low - 0.05 * (high - low), high + 0.05 * (high - low)]
    return figures


def _drawn(name: str, results: Results | None) -> Figure:
    if results is None:
        return notice("Move a slider, and the run before appears here.")
    try:
        return FIGURES[name](results)
    except InputError as error:
        return notice(f"Nothing to draw: {error}.")


def _plotted(figure: Figure, axis: str) -> Iterator[np.ndarray]:
    letter, stacks = axis[0], dict[str, np.ndarray]()
    for trace in figure["data"]:
        if trace.get(f"{letter}axis", letter) == axis.replace("axis", ""):
            values = np.asarray(trace[letter], dtype=float)
            if stack := trace.get("stackgroup"):
                values = stacks[stack] = stacks.get(stack, 0) + values
            from_zero = stack or trace.get("type") == "bar" or figure["layout"][axis].get("rangemode") == "tozero"
            yield np.append(values, 0) if from_zero else values


def notice(text: str) -> Figure:
    note = {"text": look.plain(text, 200), "showarrow": False, "font": {"color": look.GREY, "size": 13}}
    hidden = {"visible": False, "range": [0, 1]}
    return look.make_figure([], 200, xaxis=hidden, yaxis=hidden, annotations=[note | {"x": 0.5, "y": 0.5}])


class _OneStep(Results):
    """A run cut down to one step, so that the extremes which the feeder's map shows are that step's values."""

    def __init__(self, whole: Results, step: int) -> None:
        self.summary, self.community = whole.summary, whole.community.iloc[step : step + 1]
        self._whole, self._step = whole, step

    def row_count(self, name: str) -> int:
        return self._whole.row_count(name) // len(self._whole.community)

    def batches(self, name: str, columns: Sequence[str], rows: int = 0) -> Iterator[pa.RecordBatch]:
        places = self.row_count(name)
        own = _feeder_tables(self._whole)[name].select(list(columns)).slice(self._step * places, places)
        return iter(own.combine_chunks().to_batches())


@reading.once_per_run
def _feeder_tables(results: Results) -> dict[str, pa.Table]:
    columns = {name: list(results.table(name).columns) for name in ("buses", "lines")}
    # Through pandas, NaN would come back as null.
    return {name: pa.Table.from_batches(results.batches(name, own)) for name, own in columns.items()}


def feeder_at(results: Results, step: int) -> tuple[Figure, str]:
    """The map of the feeder in one step, and a sentence about that step."""
    moment = _OneStep(results, step)
    time, net_kw = (moment.community[column].iloc[0] for column in ("time", "net_kw"))
    flow = f"{'draws' if net_kw >= 0 else 'feeds in'} {quantity(abs(net_kw), 'kW')}"
    sentence = f"{time:%a} {time.day} {time:%b, %H:%M}: the community {flow}."
    loading = next(moment.batches("lines", ["loading"]))["loading"].to_numpy()
    if np.isfinite(loading).any():
        sentence += f" The busiest line or transformer is at {percent(np.nanmax(loading))} of its rating."
    return FIGURES["feeder"](moment), sentence
