"""Array types, and the few operations on rows that several layers need."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from .jit import lean_kernel

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Values = float | Floats
"""One value for every step, or one by step."""

# glibc hands large blocks back to the system, and each check of a clearing would fetch them again page by page. Once it
# has seen a block freed, it keeps those up to that size.
np.empty(31 * 2**20, dtype=np.uint8)

Table = TypeVar("Table", bound=tuple)


def take_rows(table: Table, rows: Ints) -> Table:
    """The given rows of a named tuple of arrays."""
    return type(table)(*(column[rows] for column in table))


def join_rows(tables: Sequence[Table]) -> Table:
    """Named tuples of arrays, one below the other."""
    return type(tables[0])(*(np.concatenate(columns) for columns in zip(*tables, strict=True)))


def with_rows_of(table: Table, other: Table, rows: Ints) -> Table:
    """The table with these rows from the other one. Columns that the two share are not copied."""
    columns = [own if own is new else own.copy() for own, new in zip(table, other, strict=True)]
    for column, new in zip(columns, other, strict=True):
        if column is not new:
            column[rows] = new[rows]
    return type(table)(*columns)


def sum_rows(values: Floats, group: Ints, groups: int) -> Floats:
    """Add up the rows of `values` that are in the same group."""
    if values.ndim == 1:
        return np.bincount(group, values, groups).astype(np.float64, copy=False)
    total = np.zeros((groups, values.shape[1]))
    _add_rows(values, group, total)
    return total


@lean_kernel
def _add_rows(values: Floats, group: Ints, total: Floats) -> None:
    for row in range(len(group)):
        for column in range(values.shape[1]):
            total[group[row], column] += values[row, column]


def spread(amount: Floats, weight: Floats, group: Ints, total: Floats | None = None) -> Floats:
    """Share out each group's amount among its rows by their weights. `total` is their sum, if some are elsewhere."""
    total = sum_rows(weight, group, len(amount)) if total is None else total
    return np.divide(amount, total, out=np.zeros_like(total), where=total > 0)[group] * weight


def stack(rows: Sequence[Values], steps: int) -> Floats:
    """One row for each entry, with single values repeated over the steps."""
    stacked = np.empty((len(rows), steps))
    for index, row in enumerate(rows):
        stacked[index] = row
    return stacked


class Groups(NamedTuple):
    """Group `g` holds the items `items[starts[g]:starts[g + 1]]`, and item `i` is in group `of[i]`."""

    of: Ints
    items: Ints
    starts: Ints


def group_by(group: Ints, groups: int) -> Groups:
    items = np.argsort(group, kind="stable")
    return Groups(group, items, np.searchsorted(group[items], np.arange(groups + 1)))


def indices(values: Iterable[int]) -> Ints:
    return np.fromiter(values, dtype=np.int64)
