"""On a first run, a second process compiles the kernels that the command needs last.

Numba compiles one kernel at a time in a process. The two share only its cache on disk, so the command never waits for
the helper, and itself compiles whatever it does not find there.
"""

import atexit
import os
import subprocess
import sys
from contextlib import suppress

import numba
import numpy as np
from numba.core import event

from ..common.arrays import sum_rows
from ..common.cores import thread_count


def compile_ahead() -> subprocess.Popen[bytes] | None:
    """Start the helper, if nothing is compiled yet and there is a core for it. It does not outlive this process."""
    if thread_count() > 1 and not _is_compiled():
        with suppress(OSError):
            helper = subprocess.Popen(
                [sys.executable, "-P", "-m", f"{__package__}.rehearsal"],
                env=os.environ | {"NUMBA_CACHE_DIR": numba.config.CACHE_DIR},
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
            atexit.register(_end, helper)
            return helper
    return None


def _end(helper: subprocess.Popen[bytes]) -> None:
    with helper:
        helper.kill()


class _NotCached(Exception):
    pass


class _Refusal(event.Listener):
    def on_start(self, _: event.Event) -> None:
        raise _NotCached

    def on_end(self, _: event.Event) -> None:
        pass


def _is_compiled() -> bool:
    """Try a kernel that every run needs. It is not compiled here, or a mistyped first command would hide the rest."""
    with suppress(_NotCached), event.install_listener("numba:compile", _Refusal()):
        sum_rows(np.zeros((0, 0)), np.zeros(0, dtype=np.int64), 0)
        return True
    return False
