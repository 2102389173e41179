"""The rows and variables of the contracts as further parties to the pool's ADMM: equation (17) of docs/formulation.md.

Each entry of the matrix is an edge, over which a row and a variable agree as a meter and the pool do. Rows move with
the pool, by a projection, and variables with the members. A meter's power is a variable too, so its edges only add to
the pull that the meter gets from the pool.
"""

from typing import NamedTuple

import numpy as np

from ...boundary.figures import Signal
from ...boundary.penalty import RELAXATION, START_SHARE, AdaptivePenalty
from ...common.arrays import Flags, Floats, Ints
from ...common.jit import kernel
from .programme import Programme

# The adaptive penalty takes tables, and compares the moves within a row of them.
EDGES_A_ROW = 256


class _Graph(NamedTuple):
    starts: Ints
    variable: Ints
    factor: Floats
    row_low: Floats
    row_high: Floats
    row_meter: Ints
    low: Floats
    high: Floats
    meter: Ints


class _Edges(NamedTuple):
    value: Floats
    price: Floats
    inv_rho: Floats
    target: Floats


class MessagePassing:
    def __init__(self, programme: Programme, price_level: float) -> None:
        matrix = programme.matrix
        self._graph = graph = _Graph(
            matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data, programme.row_low,
            programme.row_high, programme.row_meter, programme.low, programme.high, programme.meter,
        )  # fmt: skip
        self.x, self.y = np.clip(0.0, programme.low, programme.high), np.zeros(len(programme.row_low))
        self._sums = np.zeros((3, len(self.x)))
        value, price, start = np.zeros((3, -(-matrix.nnz // EDGES_A_ROW), EDGES_A_ROW))
        span = (programme.high - programme.low)[graph.variable] + 1e-3
        start += 1.0
        start.ravel()[: matrix.nnz] = START_SHARE * span / (price_level * np.maximum(np.abs(graph.factor), 1e-3))
        value.ravel()[: matrix.nnz] = self.x[graph.variable]
        self.penalty = AdaptivePenalty(start, value, price)
        self._edges = _Edges(value.ravel(), price.ravel(), self.penalty.values.ravel(), np.zeros(value.size))

    def pull(self, signal: Signal) -> Signal:
        """Move the rows, and merge their pull on the meters into the pool's."""
        _move_rows(self._graph, self._edges, signal.active, self.y, self._sums)
        rho, weighted_kw, price = self._sums[:, : signal.price.size].reshape(3, *signal.price.shape)
        inv_rho = 1 / (1 / signal.inv_rho + rho)
        return Signal(
            signal.price + price, inv_rho * (signal.target_kw / signal.inv_rho + weighted_kw), inv_rho, signal.active
        )

    def follow(self, profile_kw: Floats, cost: Floats, active: Flags) -> None:
        """Given the meters' answers, move the other variables and the prices of the edges."""
        self.x[: profile_kw.size] = profile_kw.ravel()
        _move_variables(self._graph, self._edges, active, cost, self._sums, profile_kw.size, self.x)
        self.penalty.after_round(np.ones(len(self.penalty.values), dtype=np.bool_))


@kernel
def _move_rows(graph: _Graph, edges: _Edges, active: Flags, y: Floats, sums: Floats) -> None:
    """`sums` gets, by variable, the sums of rho, of rho * target and of the price over its edges."""
    sums[:] = 0.0
    for row in range(len(y)):
        if not active[graph.row_meter[row]]:
            continue
        wanted, give = 0.0, 0.0
        for e in range(graph.starts[row], graph.starts[row + 1]):
            wanted += graph.factor[e] * (edges.value[e] + edges.inv_rho[e] * edges.price[e])
            give += graph.factor[e] ** 2 * edges.inv_rho[e]
        y[row] = (wanted - min(max(wanted, graph.row_low[row]), graph.row_high[row])) / give
        for e in range(graph.starts[row], graph.starts[row + 1]):
            move = edges.inv_rho[e] * (edges.price[e] - graph.factor[e] * y[row])
            edges.target[e], rho, j = edges.value[e] + RELAXATION * move, 1 / edges.inv_rho[e], graph.variable[e]
            sums[0, j] += rho
            sums[1, j] += rho * edges.target[e]
            sums[2, j] += edges.price[e]


@kernel
def _move_variables(
    graph: _Graph, edges: _Edges, active: Flags, cost: Floats, sums: Floats, powers: int, x: Floats
) -> None:
    for j in range(powers, len(x)):
        if sums[0, j] > 0:
            x[j] = min(max((sums[1, j] - sums[2, j] - cost[j]) / sums[0, j], graph.low[j]), graph.high[j])
        elif active[graph.meter[j]]:
            x[j] = graph.high[j] if cost[j] < 0 else graph.low[j]
    for row in range(len(graph.row_meter)):
        for e in range(graph.starts[row], graph.starts[row + 1] if active[graph.row_meter[row]] else 0):
            edges.value[e] = x[graph.variable[e]]
            edges.price[e] += (edges.value[e] - edges.target[e]) / edges.inv_rho[e]
