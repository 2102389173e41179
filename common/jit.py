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
from numba.core.registry import CPUDispatcher

from .step_compiler import StepCompiler, SumCompiler
from .table_types import pass_by_reference

Function = TypeVar("Function", bound=Callable[..., Any])

_ALL = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_OUTER = _ALL | {"nogil": True}
# Only kernels call these, so they need no entry from Python, which saves compiling one.
_INNER = _ALL | {"forceinline": True, "_nrt": False, "no_cpython_wrapper": True}


class _Compiled(CPUDispatcher):
    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """Numba would compile the function anew for each constant that is passed, such as a counter's first 0."""
        return super().get_call_template([numba.types.unliteral(own) for own in arguments], keywords)


def kernel(function: Function) -> Function:
    """Compile on first use, keep the result on disk, and let other threads run meanwhile.

    Numba keeps it beside the source, or else in the user's cache folder. If neither can be written, it goes to a
    folder of the user's own among the temporary files.
    """
    return _cached(function, _OUTER)


def lean_kernel(function: Function) -> Function:
    """A kernel that allocates nothing and returns no array. It counts no references, so it compiles and runs faster."""
    return _cached(function, _OUTER | {"_nrt": False})


def _cached(function: Function, options: dict[str, Any]) -> Function:
    if numba.config.DISABLE_JIT:
        return function
    for annotation in function.__annotations__.values():
        pass_by_reference(annotation)
    compiled = _Compiled(function, targetoptions=dict(options))
    try:
        compiled.enable_caching()
    except RuntimeError:
        numba.config.CACHE_DIR = _private_folder()
        compiled.enable_caching()
    return cast(Function, compiled)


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
    """Compile a part of a kernel that allocates nothing, which spares it the reference counting of its arrays.

    So it must not return an array: a kernel would free that once too often.
    """
    return _inlined(function, StepCompiler, _INNER)


def sum_step(function: Function) -> Function:
    """A step whose sums may be taken in any order, and whose outputs overlap no other array, so that it vectorises."""
    return _inlined(function, SumCompiler, _INNER | {"fastmath": {"reassoc", "contract", "nsz", "nnan"}})


def _inlined(function: Function, compiler: type, options: dict[str, Any]) -> Function:
    if numba.config.DISABLE_JIT:
        return function
    return cast(Function, _Compiled(function, targetoptions=dict(options), pipeline_class=compiler))
