"""Sharing jobs between threads."""

import threading
import time

import pytest

from wattpool.common import cores


@pytest.fixture(autouse=True)
def two_threads(monkeypatch):
    monkeypatch.setenv("WATTPOOL_THREADS", "2")


def test_two_jobs_run_at_once_and_their_results_keep_their_order():
    both = threading.Barrier(2, timeout=30)
    assert cores.side_by_side(lambda job: (both.wait(), job)[1], ["first", "second"]) == ["first", "second"]


def test_jobs_within_a_job_stay_on_its_thread():
    def threads_within(_):
        return {threading.get_ident(), *cores.side_by_side(lambda _: threading.get_ident(), range(20))}

    assert [len(threads) for threads in cores.side_by_side(threads_within, range(4))] == [1] * 4


def test_an_error_on_another_thread_reaches_the_caller():
    both, caller = threading.Barrier(2, timeout=30), threading.get_ident()

    def work(_):
        both.wait()
        if threading.get_ident() != caller:
            raise ValueError("from the other thread")

    with pytest.raises(ValueError, match="from the other thread"):
        cores.side_by_side(work, range(2))


@pytest.mark.parametrize("rows", [0, 1, 7, 1000])
def test_every_row_is_taken_once(rows):
    taken = []
    cores.over_rows(lambda first, last: taken.extend(range(first, last)), rows, cores.CELLS_WORTH_A_THREAD)
    assert sorted(taken) == list(range(rows))


def test_an_interrupt_ends_the_other_threads_long_job():
    both, caller, finished = threading.Barrier(2, timeout=30), threading.get_ident(), []

    def work(_):
        both.wait()
        if threading.get_ident() == caller:
            raise KeyboardInterrupt
        for _ in range(3000):
            cores.over_rows(lambda first, last: time.sleep(0.01), 1, 1)
        finished.append(True)

    with pytest.raises(KeyboardInterrupt):
        cores.side_by_side(work, range(2))
    assert finished == []
    assert cores.side_by_side(str, range(3)) == ["0", "1", "2"]
