"""Run a program, and end it with all that it has started once it exits, wattpool is gone, or wattpool asks for it.

This is a script, `guard.py PID COMMAND...`, because a process that is killed cannot clear up after itself.
It imports nothing of wattpool, and hands its standard streams on to the program.
"""

import ctypes
import os
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress

WATCH_SECONDS = 0.05
CANNOT_START = 127


def _start(command: list[str]) -> subprocess.Popen[bytes]:
    try:
        program = subprocess.Popen(command, stdin=0, stdout=1, stderr=2, start_new_session=True)
    except OSError as error:
        print(f"cannot start {command[0]}: {error.strerror}", file=sys.stderr)
        sys.exit(CANNOT_START)
    # Each side learns that the other has closed a pipe only if no copy stays open here.
    nowhere = os.open(os.devnull, os.O_RDWR)
    for stream in (0, 1):
        os.dup2(nowhere, stream)
    return program


def _watch(program: subprocess.Popen[bytes], is_wanted: Callable[[], bool]) -> int:
    while is_wanted():
        with suppress(subprocess.TimeoutExpired):
            return program.wait(WATCH_SECONDS)
    return 1


if sys.platform == "win32":
    import _winapi

    _EXTENDED_LIMITS, _KILL_ON_JOB_CLOSE, _FLAGS_AT = 9, 0x2000, 4

    def guard(parent: int, command: list[str]) -> int:
        """All that a process in a job starts is in that job, and Windows ends them when its last handle closes."""
        kernel, handle = ctypes.WinDLL("kernel32", use_last_error=True), ctypes.c_void_p
        kernel.CreateJobObjectW.restype = handle
        job = handle(kernel.CreateJobObjectW(None, None))
        limits = (ctypes.c_uint32 * (36 if ctypes.sizeof(handle) == 8 else 28))()
        limits[_FLAGS_AT] = _KILL_ON_JOB_CLOSE
        kernel.SetInformationJobObject(job, _EXTENDED_LIMITS, ctypes.byref(limits), ctypes.sizeof(limits))
        kernel.AssignProcessToJobObject(job, handle(_winapi.GetCurrentProcess()))
        watched = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
        return _watch(_start(command), lambda: _winapi.WaitForSingleObject(watched, 0) == _winapi.WAIT_TIMEOUT)

else:
    _SET_CHILD_SUBREAPER = 36

    def guard(parent: int, command: list[str]) -> int:
        """The program leads a process group. On Linux, those who leave that group become our children when orphaned."""
        asked: list[int] = []
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(number, lambda number, _: asked.append(number))
        if sys.platform == "linux":
            ctypes.CDLL(None).prctl(_SET_CHILD_SUBREAPER, *map(ctypes.c_ulong, (1, 0, 0, 0)))
        program = _start(command)
        status = _watch(program, lambda: not asked and os.getppid() == parent)
        with suppress(OSError):
            os.killpg(program.pid, signal.SIGKILL)
        with suppress(ChildProcessError):  # none is left
            while True:
                if not os.waitpid(-1, os.WNOHANG)[0]:
                    _kill_children()
                    os.wait()
        return status if status >= 0 else 128 - status

    def _kill_children() -> None:
        for entry in os.scandir("/proc") if sys.platform == "linux" else ():
            if entry.name.isdigit():
                with suppress(OSError, IndexError), open(f"{entry.path}/stat", "rb") as file:  # noqa: PTH123
                    if int(file.read().rpartition(b")")[2].split()[1]) == os.getpid():
                        os.kill(int(entry.name), signal.SIGKILL)


if __name__ == "__main__":
    sys.exit(guard(int(sys.argv[1]), sys.argv[2:]))
