"""The process that compiles beside a first run."""

import os
import subprocess
import sys

import numpy as np
import pytest

from wattpool.cli.compile_ahead import compile_ahead
from wattpool.common.arrays import sum_rows

START = "from wattpool.cli.compile_ahead import compile_ahead; helper = compile_ahead(); "


def on_a_cold_cache(code, cache, threads=2):
    settings = os.environ | {"NUMBA_CACHE_DIR": str(cache), "WATTPOOL_THREADS": str(threads)}
    return subprocess.run([sys.executable, "-c", code], env=settings, capture_output=True, text=True, check=True).stdout


def test_no_helper_starts_once_the_kernels_are_compiled(monkeypatch):
    monkeypatch.setenv("WATTPOOL_THREADS", "2")
    sum_rows(np.ones((1, 1)), np.zeros(1, dtype=np.int64), 1)
    assert compile_ahead() is None


def test_no_helper_starts_on_one_core(tmp_path):
    assert on_a_cold_cache(START + "print(helper)", tmp_path, threads=1) == "None\n"


@pytest.mark.skipif(sys.platform != "linux", reason="asks for a process by a signal")
def test_the_helper_ends_with_the_command_and_leaves_the_cache_cold(tmp_path):
    helper = int(on_a_cold_cache(START + "print(helper.pid)", tmp_path))
    with pytest.raises(ProcessLookupError):
        os.kill(helper, 0)
    assert not list(tmp_path.rglob("*.nbi"))


def test_the_helper_ends_when_its_pipe_closes(tmp_path):
    assert on_a_cold_cache(START + "helper.stdin.close(); print(helper.wait())", tmp_path) == "0\n"
    assert not list(tmp_path.rglob("*.nbi"))


@pytest.mark.long
def test_a_run_takes_from_the_cache_what_the_helper_compiled(tmp_path):
    code = f"""{START}
assert helper.wait() == 0
import wattpool
from wattpool.agents.control.following import amend, follow
from wattpool.agents.solvers.compiled.store_values import _answer_prices, _answer_targets
from wattpool.grid.relief import _take_in_turn
wattpool.run("district")
print([bool(own.stats.cache_misses) for own in (_answer_targets, _answer_prices, follow, _take_in_turn, amend)])
"""
    assert on_a_cold_cache(code, tmp_path) == f"{[False] * 5}\n"
