"""Compilation of the numerical kernels.

Numba checks a cached kernel against its own file only. So a kernel never calls one from another file: it would
go on running the old code after that file changed. Nor does a kernel return a named tuple: Numba crashes if Ctrl-C
comes while it builds one.
"""

import os
import stat
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


# Only kernels call these, so they need no entry from Python, which saves compiling one.
_INNER = {"forceinline": True, "_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile on first use, keep the result on disk, and let other threads run meanwhile.

    Numba keeps it beside the source, or else in the user's cache folder. If neither can be written, it goes to a
    folder of the user's own among the temporary files.
    """
    compile_ = numba.njit(cache=True, nogil=True, no_cfunc_wrapper=True, error_model="numpy")
    try:
        return cast(Function, compile_(function))
    except RuntimeError:
        numba.config.CACHE_DIR = _private_folder()
        return cast(Function, compile_(function))


def _private_folder() -> str:
    """Cached code gets run, so a folder that anyone else could write to will not do."""
    if hasattr(os, "getuid"):
        folder = Path(tempfile.gettempdir()) / f"wattpool-{os.getuid()}"
        with suppress(OSError):
            folder.mkdir(mode=0o700, exist_ok=True)
            status = folder.lstat()
            if stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid() and not status.st_mode & 0o022:
                return str(folder)
    return tempfile.mkdtemp(prefix="wattpool-")


def step(function: Function) -> Function:
    """Compile a part of a kernel that allocates nothing, which spares it the reference counting of its arrays."""
    return cast(Function, numba.njit(error_model="numpy", **_INNER)(function))


def sum_step(function: Function) -> Function:
    """A step whose sums may be taken in any order, which lets the compiler vectorise them."""
    relaxed = {"reassoc", "contract", "nsz", "nnan"}
    return cast(Function, numba.njit(error_model="numpy", **_INNER, fastmath=relaxed)(function))
