"""The team of a run on workers. Each worker brings its part of a meeting to the leader, and waits for the answer."""

import gc
import pickle
import sys
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

from ...common.team import Team

_NAMED_CALLERS = 4
_BYTES_BETWEEN_COLLECTIONS = 2**25


class Line(Protocol):
    """To one worker."""

    def receive(self) -> bytes: ...
    def send(self, answer: bytes) -> None: ...


class Failure(NamedTuple):
    """What a worker brings once it has stopped on an error."""

    error: BaseException


def packed(message: Any) -> bytes:
    return pickle.dumps(message, protocol=5)


def _occasion() -> str:
    """Sums that do not belong together would give a wrong result without any error, so each says where it is from."""
    return " in ".join(sys._getframe(depth).f_code.co_name for depth in range(2, 2 + _NAMED_CALLERS))


class _Linked(Team):
    _carried = 0

    def _count(self, message: bytes) -> bytes:
        """Dask leaves messages in reference cycles, and the collector counts objects, not bytes."""
        self._carried += len(message)
        if self._carried > _BYTES_BETWEEN_COLLECTIONS:
            self._carried = 0
            gc.collect(1)
        return message


class Leader(_Linked):
    def __init__(self, lines: Sequence[Line]) -> None:
        self._lines, self.size = lines, 1 + len(lines)

    def meet(self, own: Any, decide: Callable[[list[Any]], Sequence[Any]]) -> Any:
        every, occasion = [own], _occasion()
        for line in self._lines:
            if isinstance(message := pickle.loads(self._count(line.receive())), Failure):
                raise message.error
            if message[0] != occasion:
                raise RuntimeError(f"a worker has come to {message[0]}, and the leader to {occasion}")
            every.append(message[1])
        taken = decide(every)
        for line, answer in zip(self._lines, taken[1:], strict=True):
            line.send(self._count(packed(answer)))
        return taken[0]


class Follower(_Linked):
    def __init__(self, rank: int, size: int, ask: Callable[[bytes], bytes]) -> None:
        self.rank, self.size, self._ask = rank, size, ask

    def meet(self, own: Any, decide: Callable[[list[Any]], Sequence[Any]]) -> Any:
        return pickle.loads(self._count(self._ask(self._count(packed((_occasion(), own))))))
