"""The team of a run on workers. Each worker brings its part of a meeting to the leader, and waits for the answer."""

import pickle
import sys
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

from ...common.team import Team

_NAMED_CALLERS = 4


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


class Leader(Team):
    def __init__(self, lines: Sequence[Line]) -> None:
        self._lines, self.size = lines, 1 + len(lines)

    def meet(self, own: Any, decide: Callable[[list[Any]], Sequence[Any]]) -> Any:
        every, occasion = [own], _occasion()
        for line in self._lines:
            if isinstance(message := pickle.loads(line.receive()), Failure):
                raise message.error
            if message[0] != occasion:
                raise RuntimeError(f"a worker has come to {message[0]}, and the leader to {occasion}")
            every.append(message[1])
        taken = decide(every)
        for line, answer in zip(self._lines, taken[1:], strict=True):
            line.send(packed(answer))
        return taken[0]


class Follower(Team):
    def __init__(self, rank: int, size: int, ask: Callable[[bytes], bytes]) -> None:
        self.rank, self.size, self._ask = rank, size, ask

    def meet(self, own: Any, decide: Callable[[list[Any]], Sequence[Any]]) -> Any:
        return pickle.loads(self._ask(packed((_occasion(), own))))
