"""A process that answers each line with a line. Whatever it does, it cannot hold up or flood the one who asks."""

import os
import subprocess
import sys
import weakref
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from threading import Thread
from time import monotonic
from typing import IO

MOST_ERROR_BYTES = 64_000_000
"""On standard error, while one answer is due."""
EXIT_SECONDS = 2.0
_KEPT_BYTES, _LOOK_SECONDS, _GUARD_SECONDS = 4000, 0.1, 5.0


class ProgramError(Exception):
    """The program has broken the protocol. The text says how, as a sentence without its subject."""


class _Errors:
    """Reads standard error as it comes, since a program would stall on a full pipe."""

    def __init__(self, stream: IO[bytes]) -> None:
        self.count, self.tail = 0, b""
        self.thread = Thread(target=self._drain, args=[stream], daemon=True)
        self.thread.start()

    def _drain(self, stream: IO[bytes]) -> None:
        with stream:
            while chunk := os.read(stream.fileno(), 65536):
                self.count, self.tail = self.count + len(chunk), (self.tail + chunk)[-_KEPT_BYTES:]


def _talk(to: IO[bytes], back: IO[bytes], asked: SimpleQueue[tuple[bytes, int]], answers: SimpleQueue[bytes]) -> None:
    """In a thread, since Windows has no timeouts on pipes. A line that wants no bytes back is the last."""
    with back:
        with suppress(OSError), to:
            while True:
                line, most_bytes = asked.get()
                to.write(line)
                to.flush()
                if not most_bytes:
                    break
                while (answer := back.readline(most_bytes)).isspace() and len(answer) < most_bytes:
                    pass
                answers.put(answer)
        answers.put(b"")
        while back.read(65536):  # a word of farewell must not break it
            pass


def _end(guard: subprocess.Popen[bytes], asked: SimpleQueue[tuple[bytes, int]], owner: int) -> None:
    if os.getpid() == owner:  # and not a fork of it
        guard.terminate()
        asked.put((b"", 0))
        with suppress(subprocess.TimeoutExpired):
            guard.wait(_GUARD_SECONDS)


class Process:
    def __init__(self, words: list[str], folder: Path) -> None:
        script, pipe = Path(__file__).with_name("guard.py"), subprocess.PIPE
        try:
            # In a group of its own, the guard survives what is sent to ours.
            self._guard = guard = subprocess.Popen(
                [sys.executable, "-I", "-S", script, str(os.getpid()), *words], stdin=pipe, stdout=pipe, stderr=pipe,
                cwd=folder, start_new_session=True, creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )  # fmt: skip
        except OSError as error:
            raise ProgramError(f"could not be started: {error.strerror}") from None
        assert guard.stderr is not None
        self._asked, self._answers = SimpleQueue[tuple[bytes, int]](), SimpleQueue[bytes]()
        self._end = weakref.finalize(self, _end, guard, self._asked, os.getpid())
        self._errors = _Errors(guard.stderr)
        Thread(target=_talk, args=[guard.stdin, guard.stdout, self._asked, self._answers], daemon=True).start()

    def ask(self, line: bytes, most_bytes: int, seconds: float) -> bytes:
        deadline, errors_before = monotonic() + seconds, self._errors.count
        self._asked.put((line, most_bytes))
        while True:
            with suppress(Empty):
                answer = self._answers.get(timeout=min(seconds, _LOOK_SECONDS))
                break
            if self._errors.count - errors_before > MOST_ERROR_BYTES:
                raise ProgramError(f"wrote more than {MOST_ERROR_BYTES / 1e6:g} MB to standard error")
            if monotonic() > deadline:
                raise ProgramError(f"gave no answer within {seconds:g} s")
        if len(answer) >= most_bytes:
            raise ProgramError(f"wrote a line of more than {most_bytes:,} bytes")
        if not answer:
            code = self._exit_code(min(seconds, EXIT_SECONDS))
            raise ProgramError("closed its input or output" if code is None else f"exited with code {code}")
        return answer

    def finish(self, line: bytes) -> int | None:
        """Send a last line and close its input. Returns its exit code, or None if it had to be killed."""
        try:
            self._asked.put((line, 0))
            return self._exit_code(EXIT_SECONDS)
        finally:
            self.kill()

    def kill(self) -> None:
        self._end()
        self._errors.thread.join(_LOOK_SECONDS)

    @property
    def error_lines(self) -> list[str]:
        """The last that it wrote to standard error."""
        return [line for line in self._errors.tail.decode(errors="replace").splitlines() if line.strip()]

    def _exit_code(self, seconds: float) -> int | None:
        with suppress(subprocess.TimeoutExpired):
            return self._guard.wait(seconds)
        return None
