"""A worker's side: a Dask actor, behind which a thread lives the run of its share of the members."""

import asyncio
import pickle
import signal
import threading
import traceback
import weakref
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from importlib import import_module
from queue import SimpleQueue
from typing import Any

from ...common.collector import collect_rarely, lasting_objects
from ..parcel import Parcel
from .meetings import Failure, Follower, packed


class Host:
    """Dask calls `exchange` on the worker's event loop. The thread ends once the actor has been let go."""

    def __init__(self, parcel: Parcel, rank: int, size: int, has_checkpoints: bool) -> None:
        self._answers: SimpleQueue[tuple[bytes, Future[bytes]] | None] = SimpleQueue()
        self._first: Future[bytes] = Future()
        weakref.finalize(self, self._answers.put, None)
        mail = _Mail(self._answers.get, self._first)
        job = parcel, Follower(rank, size, mail.ask), has_checkpoints, mail
        threading.Thread(target=_live, args=job, name=f"wattpool share {rank}", daemon=True).start()

    async def exchange(self, answer: bytes | None) -> bytes:
        """Hand over the answer to the last message, if there was one, and wait for the next."""
        message = self._first if answer is None else Future()
        if answer is not None:
            self._answers.put((answer, message))
        return await asyncio.shield(asyncio.wrap_future(message))

    async def stop(self) -> None:
        self._answers.put(None)


class _Mail:
    def __init__(self, wait: Callable[[], tuple[bytes, "Future[bytes]"] | None], first: "Future[bytes]") -> None:
        self._wait, self.next = wait, first

    def ask(self, message: bytes) -> bytes:
        self.next.set_result(message)
        if (delivered := self._wait()) is None:
            raise CancelledError
        answer, self.next = delivered
        return answer


def _live(parcel: Parcel, team: Follower, has_checkpoints: bool, mail: _Mail) -> None:
    try:
        from ..living import live_share

        live_share(parcel.open().scenario(team), has_checkpoints)
        last = b""
    except BaseException as error:
        last = _told(error)
    if not mail.next.done():
        mail.next.set_result(last)


def _told(error: BaseException) -> bytes:
    """An error that cannot make the journey goes as text."""
    error.add_note("On a worker:\n" + "".join(traceback.format_exception(error)))
    try:
        pickle.loads(message := packed(Failure(error)))
    except Exception:
        return packed(Failure(RuntimeError(error.__notes__[-1])))
    return message


def dask_setup(worker: Any) -> None:
    """Dask calls this in each new local worker, whose process exists only for the run."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the leader too, which ends its workers
    collect_rarely()
    with lasting_objects():
        import_module("..living", __package__)
