"""A sparse linear programme: minimise cost · x, with bounds on x and on the rows of matrix · x."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse as sparse

from ...common.arrays import Flags, Floats, Ints, Values, sum_rows

Sum = Sequence[tuple[Ints, Values]]
"""Tables of variables, each with its factors."""

NO_ROW = -1
_TOLERANCE = 1e-12


class Programme(NamedTuple):
    """Each variable and row is booked to a meter. The first variables are the meters' powers, by meter and step."""

    cost: Floats
    low: Floats
    high: Floats
    meter: Ints
    matrix: sparse.csr_array
    row_low: Floats
    row_high: Floats
    row_meter: Ints
    row_number: Ints
    """The number that each row had in the builder."""


class Builder:
    def __init__(self) -> None:
        self._variables: list[tuple[Floats, Floats, Ints]] = []
        self._rows: list[tuple[Floats, Floats, Ints]] = []
        self._entries: list[tuple[Ints, Ints, Floats]] = []
        self._costs: list[tuple[Ints, Floats]] = []
        self.variable_count = self.row_count = 0

    def variables(self, low: Values, high: Floats, meter: Ints) -> Ints:
        low, high, meter = np.broadcast_arrays(low, high, meter)
        self._variables.append((low.ravel(), high.ravel(), meter.ravel()))
        self.variable_count += high.size
        return np.arange(self.variable_count - high.size, self.variable_count).reshape(high.shape)

    def rows(self, low: Values, high: Values, meter: Ints, where: Flags) -> Ints:
        """The table has `NO_ROW` wherever none is wanted."""
        low, high, meter, where = np.broadcast_arrays(low, high, meter, where)
        self._rows.append((low[where], high[where], meter[where]))
        number = np.full(where.shape, NO_ROW)
        number[where] = self.row_count + np.arange(where.sum())
        self.row_count += int(where.sum())
        return number

    def add(self, rows: Ints, terms: Sum, times: Values = 1.0) -> None:
        for variables, factor in terms:
            row, variable, value = np.broadcast_arrays(rows, variables, factor * np.asarray(times))
            kept = (row != NO_ROW) & (value != 0)
            self._entries.append((row[kept], variable[kept], value[kept]))

    def pay(self, terms: Sum, price: Values) -> None:
        for variables, factor in terms:
            variable, value = np.broadcast_arrays(variables, factor * np.asarray(price))
            self._costs.append((variable.ravel(), value.ravel()))

    def most(self, terms: Sum) -> Floats:
        """The most that a sum can be, by the bounds of its variables."""
        low, high, _ = _joined(self._variables)
        return sum((np.maximum(factor * low[own], factor * high[own]) for own, factor in terms), np.zeros(1))

    def finish(self, powers: int) -> Programme:
        """With the rows left out that say no more than bounds do. The first `powers` variables keep their bounds."""
        (low, high, meter), (row_low, row_high, row_meter) = _joined(self._variables), _joined(self._rows)
        (row, variable, value), (paid, price) = _joined(self._entries), _joined(self._costs)
        matrix = sparse.csr_array((value, (row, variable)), shape=(self.row_count, self.variable_count))
        cost, number = sum_rows(price, paid, self.variable_count), np.arange(self.row_count)
        programme = Programme(cost, low, high, meter, matrix, row_low, row_high, row_meter, number)
        while (smaller := _presolved(programme, powers)).matrix.nnz < programme.matrix.nnz:
            programme = smaller
        return smaller


def _joined(pieces: list) -> list[np.ndarray]:
    return [np.concatenate(column) for column in zip(*pieces, strict=True)]


def _presolved(programme: Programme, powers: int) -> Programme:
    """Move fixed variables into the bounds of the rows, and rows with one variable into the bounds of that."""
    low, high, is_own = programme.low.copy(), programme.high.copy(), np.arange(len(programme.low)) >= powers
    fixed = is_own & (high - low <= _TOLERANCE)
    high[fixed], shift = low[fixed], programme.matrix @ np.where(fixed, low, 0.0)
    row_low, row_high, matrix = programme.row_low - shift, programme.row_high - shift, programme.matrix.copy()
    matrix.data[fixed[matrix.indices]] = 0.0
    matrix.eliminate_zeros()

    size = np.diff(matrix.indptr)
    single = np.flatnonzero(size == 1)
    single = single[is_own[matrix.indices[matrix.indptr[single]]]]
    variable, factor = matrix.indices[matrix.indptr[single]], matrix.data[matrix.indptr[single]]
    ends = row_low[single] / factor, row_high[single] / factor
    np.maximum.at(low, variable, np.minimum(*ends))
    np.minimum.at(high, variable, np.maximum(*ends))
    high = np.maximum(high, low)

    rising, falling = matrix.maximum(0), matrix.minimum(0)
    least, most = rising @ low + falling @ high, rising @ high + falling @ low
    has_power = abs(matrix) @ (~is_own).astype(np.float64) > 0
    binds = (least < row_low - _TOLERANCE) | (most > row_high + _TOLERANCE) | (has_power & (row_low == row_high))
    binds[single] = False
    kept = np.flatnonzero(binds & (size > 0))
    return programme._replace(
        low=low, high=high, matrix=matrix[kept], row_low=row_low[kept], row_high=row_high[kept],
        row_meter=programme.row_meter[kept], row_number=programme.row_number[kept],
    )  # fmt: skip
