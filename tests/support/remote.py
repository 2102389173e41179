"""A member in a process of its own. It is told only its own devices, and all that it sends is noted."""

import io
import pickle
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from types import MethodType
from unittest.mock import patch

import numpy as np

import wattpool
from wattpool.market.clearing import clearing


def first_problem(given):
    """The participants, the network and the options with which a scenario's first plan is cleared."""
    with patch.object(clearing, "clear_by_admm", side_effect=StopAsyncIteration) as clear, suppress(StopAsyncIteration):
        wattpool.CommunityModel(given, {"market.mechanism": "admm", "baselines": []}).step()
    return clear.call_args.args


def _dumps(thing, reference_to):
    buffer = io.BytesIO()
    type("Pickler", (pickle.Pickler,), {"persistent_id": staticmethod(reference_to)})(buffer).dump(thing)
    return buffer.getvalue()


def _loads(data, thing_at):
    return type("Unpickler", (pickle.Unpickler,), {"persistent_load": staticmethod(thing_at)})(io.BytesIO(data)).load()


class Remote:
    """Stands for an object that stays in the member's process."""

    def __init__(self, process, number):
        self.process, self.number = process, number

    def __getattr__(self, name):
        return self.process.ask(self, name, None)

    def __call__(self, *arguments):
        return self.process.ask(self, None, arguments)


class MemberProcess:
    def __init__(self, given):
        start = (
            f"import sys; sys.path.insert(0, {str(Path(__file__).parents[1])!r}); import {__name__}; {__name__}.serve()"
        )
        self._child = subprocess.Popen([sys.executable, "-c", start], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.pid, self.participants, self.heard = self._child.pid, Remote(self, 0), []
        self._send(given)

    def ask(self, remote, name, arguments):
        self._send(_dumps((remote, name, arguments), lambda thing: thing.number if type(thing) is Remote else None))
        call, answer, filled = _loads(pickle.load(self._child.stdout), lambda number: Remote(self, number))
        if filled is not None:
            arguments[-1][:] = answer = filled
        self.heard.append((call, answer))
        return answer

    def _send(self, message):
        pickle.dump(message, self._child.stdin)
        self._child.stdin.flush()

    def close(self):
        self._child.communicate(timeout=60)


def serve():
    requests, answers = sys.stdin.buffer, sys.stdout.buffer
    kept = [first_problem(pickle.load(requests))[0]]

    def keep(thing):
        module = type(thing).__module__
        if isinstance(thing, MethodType) or module.startswith("wattpool.agents") or module.endswith("admm_state"):
            kept.append(thing)
            return len(kept) - 1
        return None

    while requests.peek(1):
        thing, name, arguments = _loads(pickle.load(requests), kept.__getitem__)
        call = name or thing.__name__
        answer = getattr(thing, name) if name else thing(*arguments)
        filled = np.array(arguments[-1]) if call == "prox" and not name else None
        pickle.dump(_dumps((call, answer, filled), keep), answers)
        answers.flush()
