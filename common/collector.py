"""Sparing the garbage collector and the allocator in processes that are wholly ours. Most objects live to the end."""

import atexit
import ctypes
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def collect_rarely() -> None:
    gc.set_threshold(200_000, 3, 3)
    atexit.register(gc.freeze)
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            # Large tables come straight from the system, so that their zeros take no room and all of it goes back.
            # Small ones are reused.
            ctypes.CDLL(None).mallopt(_M_MMAP_THRESHOLD, 2**22)
            ctypes.CDLL(None).mallopt(_M_TRIM_THRESHOLD, 2**26)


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
