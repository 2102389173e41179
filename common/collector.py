"""Sparing the garbage collector in processes that are wholly ours. Libraries and a scenario live to the end."""

import atexit
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager


def collect_rarely() -> None:
    gc.set_threshold(200_000, 3, 3)
    atexit.register(gc.freeze)


@contextmanager
def lasting_objects() -> Iterator[None]:
    """What this block makes is never searched for garbage. A process that is already at work is left alone."""
    if "numba" in sys.modules or not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
