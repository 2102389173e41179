"""Figures of how savings fall on the players, and of who supplied whom."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...market.fairness.measuring import Fairness
from ...market.settlement.players import form_players
from ...scenarios.behaviours import rule_problems
from ...simulation.afterwards import as_billed, fairness, require_alone
from ...simulation.results import Results
from .. import look, reading
from ..look import Figure, Trace

PRICE_RULES = ("pool_price", "mid_market", "supply_demand", "bill_sharing")
SAVING_RULES = ("equal", "proportional")
MOST_DOTS_A_RULE = 500
MOST_TRADERS = 40


@reading.once_per_run
def quick_rules(results: Results) -> dict[str, pd.DataFrame]:
    """The players under the run's own rule, and under each that needs no further solve."""
    keys, members = results.outline.keys, results.parties
    ungrouped = len(form_players(members, keys.settlement).names) == len(members)
    alone_is_known = ungrouped and keys.settlement.gap in (None, keys.market.gap)
    as_metered = keys.sharing.rule if keys.sharing else "pool_price"
    measured: dict[str, Fairness] = {
        as_metered if keys.settlement.rule == "pool_price" else keys.settlement.rule: as_billed(
            results, results.summary
        )
    }
    for rule in PRICE_RULES + SAVING_RULES * alone_is_known:
        if (name := as_metered if rule == "pool_price" else rule) not in measured and not rule_problems(keys, rule):
            measured[name] = fairness(results, rule)
    return {rule: measures.players for rule, measures in measured.items()}


def thinned(players: pd.DataFrame, most: int) -> pd.DataFrame:
    """At most so many, in their own order, from evenly spaced ranks of saving with both ends."""
    ranks = np.linspace(0, len(players) - 1, min(most, len(players))).round().astype(int)
    return players.iloc[np.sort(np.argsort(players["saving"].to_numpy(), kind="stable")[ranks])]


def rules(results: Results) -> Figure:
    require_alone(results, "the figure 'rules'")
    return savings_by_rule(quick_rules(results))


def savings_by_rule(players: Mapping[str, pd.DataFrame]) -> Figure:
    shown = [thinned(table, MOST_DOTS_A_RULE) for table in players.values()]
    place = np.concatenate([number + _sideways(len(table)) for number, table in enumerate(shown)])
    dots, traces = pd.concat(shown), []
    for name, worse_off, colour, symbol in (
        ("No worse off than alone", False, look.BLUE, "circle"),
        ("Worse off than alone", True, look.VERMILION, "diamond"),
    ):
        own = dots["worse_off"].to_numpy() == worse_off
        trace: Trace = {"name": name, "mode": "markers", "x": place[own], "y": dots["saving"].to_numpy()[own]}
        trace["marker"] = {"color": look.faded(colour, 0.65), "size": 7, "symbol": symbol}
        trace["hovertext"] = [look.plain(player) for player in dots.index[own]]
        traces.append(trace | {"hovertemplate": "%{hovertext}: %{y:,.3~f}<extra></extra>"})
    names = [look.plain(rule) for rule in players]
    ticks = {"tickvals": list(range(len(shown))), "ticktext": names, "range": [-0.5, len(shown) - 0.5]}
    across = look.axis("", showgrid=False, zeroline=False, **ticks)
    saving = look.axis("Saving (money)", rangemode="tozero")
    return look.make_figure(traces, 380, xaxis=across, yaxis=saving, showlegend=True)


def _sideways(count: int) -> np.ndarray:
    """Offsets that keep dots apart, and a player in the same place under every rule."""
    return 0.5 * ((np.arange(count) + 0.5) / count - 0.5)


def market_costs(markets: pd.DataFrame) -> Figure:
    # Rows go by number, since plotly would merge names that are cut to the same text and place "2" as a number.
    names = [look.plain(name) for name in markets.index]
    bar: Trace = {"type": "bar", "orientation": "h", "y": list(range(len(names))), "hovertext": names}
    bar["hovertemplate"] = "%{hovertext}: %{x:,.3~f}"
    as_billed_above = (markets["total_cost"] - markets["total_cost"].iloc[0]).to_numpy()
    traces = [
        bar | {"name": "Adjusted for stores", "x": markets["above_optimum"].to_numpy(), "marker": {"color": look.BLUE}},
        bar | {"name": "As billed", "x": as_billed_above, "marker": {"color": look.SILVER}},
    ]
    rows = {"tickvals": bar["y"], "ticktext": names, "autorange": "reversed", "showgrid": False, "zeroline": False}
    layout = {"xaxis": look.axis("Cost above the optimum (money)"), "yaxis": rows}
    return look.make_figure(traces, 120 + 38 * len(markets), bargap=0.25, **layout)


def trade_map(trades: pd.DataFrame) -> Figure:
    """The largest sellers, and those who bought most from them."""
    energy_kwh = _largest(_largest(trades).T).T
    sellers, buyers = ([look.plain(name, 22) for name in names] for names in energy_kwh.axes)
    trace: Trace = {"type": "heatmap", "z": energy_kwh.round(3).to_numpy().tolist(), "zmin": 0, "xgap": 1, "ygap": 1}
    trace["hovertext"] = [[f"{seller} to {buyer}" for buyer in buyers] for seller in sellers]
    trace |= {"colorscale": [[0, "#F4F6F8"], [0.15, look.SKY], [0.5, look.BLUE], [1, look.INK]]}
    trace |= {"colorbar": {"title": {"text": "kWh"}, "thickness": 12}}
    trace["hovertemplate"] = "%{hovertext}: %{z:,.3~f} kWh<extra></extra>"
    axes = {
        key: look.axis(title, tickvals=list(range(len(names))), ticktext=names, showgrid=False, zeroline=False)
        for key, title, names in (("xaxis", "Buyer", buyers), ("yaxis", "Seller", sellers))
    }
    axes["yaxis"]["autorange"] = "reversed"
    return look.make_figure([trace], 190 + 16 * len(sellers), **axes)


def _largest(energy_kwh: pd.DataFrame) -> pd.DataFrame:
    total_kwh = energy_kwh.sum(axis=1).sort_values(ascending=False, kind="stable")
    return energy_kwh.loc[total_kwh[total_kwh > 1e-6 * total_kwh.iloc[0]].index[:MOST_TRADERS]]
