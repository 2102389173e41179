"""Named tuples reach kernels by reference, and read there as they do in Python."""

import sys
from typing import NamedTuple

import numpy as np
import pytest

from wattpool.common.jit import kernel, lean_kernel, step


class Inner(NamedTuple):
    flag: bool
    cube: np.ndarray


class Outer(NamedTuple):
    scale: float
    inner: Inner
    count: int
    out: np.ndarray


@step
def _corner(inner, row):
    return inner.cube[row, -1, -1] if inner.flag else 0.0


def _fill(table: Outer):
    for row in range(table.count):
        table.out[row] = table.scale * _corner(table.inner, row)


@pytest.mark.parametrize("compiled", [kernel, lean_kernel])
@pytest.mark.parametrize("stride", [1, 2])
def test_a_kernel_reads_and_writes_the_fields_of_nested_tables(compiled, stride):
    cube = np.arange(48.0).reshape(4, 3, 4)[::stride]
    table = Outer(0.5, Inner(True, cube), 2, np.zeros(3))
    references = sys.getrefcount(cube)
    compiled(_fill)(table)
    assert table.out.tolist() == [*(0.5 * cube[:2, -1, -1]), 0]
    assert sys.getrefcount(cube) == references


class Labelled(NamedTuple):
    span: tuple[int, int]
    values: np.ndarray


@kernel
def _last(table: Labelled):
    return table.values[table.span[1]]


def test_a_table_with_other_fields_is_passed_as_numba_would():
    assert _last(Labelled((0, 2), np.arange(3.0))) == 2
