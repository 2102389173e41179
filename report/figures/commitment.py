"""The commitment against what was delivered."""

import numpy as np

from ...simulation.results import Results
from .. import look, reading
from ..look import Figure


def has_commitment(results: Results) -> bool:
    return "committed_kw" in results.community and bool(results.community["committed_kw"].notna().any())


def commitment(results: Results) -> Figure:
    time = reading.whole_run(results)
    committed_kw, net_kw = (reading.community(results, column) for column in ("committed_kw", "net_kw"))
    if "imbalance_kw" in results.community:  # older results lack it, and had no outsiders in `net_kw`
        net_kw = committed_kw + reading.community(results, "imbalance_kw")
    below = {"yaxis": look.panel(1)}
    traces = [
        time.line("Committed", time.mean(committed_kw), look.ORANGE),
        time.line("Delivered", time.mean(net_kw), look.BLUE),
        time.area("Short", time.mean(np.maximum(net_kw - committed_kw, 0)), look.VERMILION, "short") | below,
        time.area("Long", time.mean(np.minimum(net_kw - committed_kw, 0)), look.GREEN, "long") | below,
    ]
    return time.figure(traces, 420, look.panel(1), **look.panels(["Net import (kW)", "Imbalance (kW)"], [2, 1]))
