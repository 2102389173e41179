"""Figures of prices and bills. Money has no currency."""

from typing import Any

import numpy as np
import pandas as pd

from ...simulation.afterwards import has_alone, require_alone
from ...simulation.results import Results
from .. import look, reading
from ..look import Figure, Trace

MOST_NAMED_MEMBERS = 50
MOST_DOTS = 2000


def has_pool_price(results: Results) -> bool:
    return bool(np.isfinite(reading.community(results, "pool_price_per_kwh")).any())


def price_name(results: Results) -> str:
    """What the column `pool_price_per_kwh` holds under the run's mechanism."""
    if results.summary["mechanism"] == "best_response" and not results.summary.get("own_suppliers"):
        return "Marginal price"
    return "Mean price" if reading.trades_by_deals(results) else "Pool price"


def price(results: Results, start: object = None, end: object = None) -> Figure:
    time = reading.timeline(results, start, end)
    traces = [
        time.line(name, time.mean(reading.community(results, column)), colour, 1.6, dash)
        for name, column, colour, dash in (
            ("Import tariff", "import_per_kwh", look.VERMILION, "dash"),
            ("Export tariff", "export_per_kwh", look.GREEN, "dot"),
        )
    ]
    if has_pool_price(results):
        pool = reading.community(results, "pool_price_per_kwh")
        line = time.line(price_name(results), time.mean(pool), look.BLUE, 2)
        traces = [*time.spread(pool, look.BLUE), line, *traces]
    return time.figure(traces, yaxis=look.axis("Price (money per kWh)", hoverformat=",.4~f", rangemode="tozero"))


def ranked_by(results: Results) -> str:
    return "saving" if has_alone(results) else "bill"


def ranked_bills(results: Results, most: int | None = None) -> pd.DataFrame:
    """From the largest of `ranked_by` down. With `most`, members at evenly spaced ranks, both ends included."""
    ranked = results.bills.sort_values(ranked_by(results), ascending=False, kind="stable")
    if most is None or len(ranked) <= most:
        return ranked
    return ranked.iloc[np.linspace(0, len(ranked) - 1, most).round().astype(int)]


def _names(ranked: pd.DataFrame) -> list[str]:
    return [look.plain(name) for name in ranked.index]


def bills(results: Results) -> Figure:
    ranked = ranked_bills(results, MOST_DOTS)
    if len(ranked) > MOST_NAMED_MEMBERS:
        return _bills_as_dots(ranked) if has_alone(results) else _bills_by_rank(ranked, len(results.bills))
    bar = {"type": "bar", "orientation": "h", "y": list(range(len(ranked))), "hovertext": _names(ranked)}
    bar["hovertemplate"] = "%{hovertext}: %{x:,.2f}"
    traces = [
        bar | {"name": name, "x": ranked[column].to_numpy(), "marker": {"color": colour}}
        for name, column, colour in (("Bill", "bill", look.BLUE), ("Cost alone", "alone", look.SILVER))
        if column == "bill" or has_alone(results)
    ]
    rows: dict[str, Any] = {"tickvals": bar["y"], "ticktext": [look.plain(name, 22) for name in ranked.index]}
    rows |= {"range": [len(ranked) - 0.5, -0.5], "showgrid": False, "zeroline": False}
    cost = look.axis("Cost over the run (money)")
    return look.make_figure(traces, 130 + 20 * len(ranked), xaxis=cost, yaxis=rows, bargap=0.25)


def _bills_as_dots(ranked: pd.DataFrame) -> Figure:
    ends = [float(ranked["alone"].min()), float(ranked["alone"].max())]
    even: Trace = {"name": "Bill equals cost alone", "x": ends, "y": ends, "mode": "lines", "hoverinfo": "skip"}
    even["line"] = {"color": look.GREY, "width": 1, "dash": "dash"}
    dots: Trace = {"name": "A member", "x": ranked["alone"].to_numpy(), "y": ranked["bill"].to_numpy()}
    dots |= {"mode": "markers", "marker": {"color": look.faded(look.BLUE, 0.5), "size": 6}, "text": _names(ranked)}
    dots["hovertemplate"] = "%{text}<br>bill %{y:,.2f}, alone %{x:,.2f}<extra></extra>"
    return look.make_figure([dots, even], 400, xaxis=look.axis("Cost alone (money)"), yaxis=look.axis("Bill (money)"))


def _bills_by_rank(ranked: pd.DataFrame, everyone: int) -> Figure:
    bars: Trace = {"type": "bar", "name": "Bill", "hovertext": _names(ranked)}
    bars |= {"x": np.linspace(1, everyone, len(ranked)), "y": ranked["bill"].to_numpy()}
    bars["marker"] = {"color": look.BLUE, "line": {"width": 0}}
    bars["hovertemplate"] = "%{hovertext}: %{y:,.2f}<extra></extra>"
    axes = {"xaxis": look.axis("Members, ranked by bill"), "yaxis": look.axis("Bill (money)")}
    return look.make_figure([bars], 280, hovermode="x", bargap=0, **axes)


def savings(results: Results) -> Figure:
    require_alone(results, "the figure 'savings'")
    ranked = ranked_bills(results, MOST_DOTS)
    saving, names = ranked["saving"].to_numpy(), np.array(_names(ranked))
    rank = np.linspace(1, len(results.bills), len(ranked))
    bar = {"type": "bar", "hovertemplate": "%{hovertext}: %{y:,.2f}<extra></extra>"}
    traces = [
        bar | {"name": name, "x": rank[own], "y": saving[own], "hovertext": names[own].tolist(), "marker": marker}
        for name, own, marker in (
            ("Pays less than alone", saving >= 0, {"color": look.BLUE, "line": {"width": 0}}),
            ("Pays more than alone", saving < 0, {"color": look.VERMILION, "line": {"width": 0}}),
        )
        if own.any()
    ]
    few = len(ranked) <= MOST_NAMED_MEMBERS
    members = look.axis("Members, ranked by saving", showticklabels=not few)
    layout = {"xaxis": members, "yaxis": look.axis("Saving (money)"), "barmode": "overlay", "bargap": 0.2 * few}
    return look.make_figure(traces, 280, showlegend=True, hovermode="x", **layout)
