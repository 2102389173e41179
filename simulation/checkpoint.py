"""Saving a long run between two plans, so that it can go on after being stopped.

The state is a pickle, and opening one can run any code. So each is signed with a key that only this user has, and
one with any other signature is never opened.
"""

import hashlib
import hmac
import io
import os
import pickle
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from time import monotonic
from typing import Any

import cloudpickle
from pydantic import BaseModel

from ..common.errors import InputError
from ..grid.power_flow import PowerFlow
from ..series.field import Series
from .model import CommunityModel
from .saving.fingerprint import code_of_given, fingerprint
from .saving.storage import CHECKPOINT_FOLDER, ResultFiles, replacing

SECONDS_BETWEEN = 10.0
MOST_SHARE_OF_TIME = 0.05
_KEY_BYTES = _SIGNATURE_BYTES = 32
_LIBRARIES = ("numpy", "numba", "pandas", "pyarrow", "cvxpy", "clarabel", "highspy", "cloudpickle")


def seconds_between() -> float:
    setting = os.environ.get("WATTPOOL_CHECKPOINT_SECONDS") or SECONDS_BETWEEN
    with suppress(ValueError):
        if float(setting) >= 0:
            return float(setting)
    raise InputError(f"WATTPOOL_CHECKPOINT_SECONDS: expected a number of at least 0, or inf for never, got {setting!r}")


class Checkpoints:
    def __init__(self, model: CommunityModel, storage: ResultFiles) -> None:
        """In a team, the leader keeps everyone's state, and only its storage has a folder."""
        self._model, self._storage, self._team = model, storage, model.setup.team
        self._folder = (storage.folder or Path()) / CHECKPOINT_FOLDER
        self._file = self._folder / "state"
        self._seconds, self._known_identity = seconds_between(), b""
        self._due = monotonic() + self._seconds

    def resume(self) -> None:
        """Take a new model to the folder's checkpoint, if this user made it of this run with this code."""
        team, state = self._team, None
        if team.agreed(team.leads and self._file.is_file()):
            own = team.deal(self._saved_states(self._identity()) or [None] * team.size)
            with suppress(OSError):  # a part of its tables is lost
                state = own and _Unpickler(io.BytesIO(own), self._model, self._shared).load()
        if team.all(state) and state:
            self._model.restore(state)
        else:
            self.clear()

    def _saved_states(self, identity: bytes) -> list[bytes] | None:
        """By rank."""
        with suppress(OSError):
            content = self._file.read_bytes() if self._team.leads else b""
            signature, states = content[:_SIGNATURE_BYTES], content[_SIGNATURE_BYTES:]
            if content and hmac.compare_digest(signature, _signature(identity, states, _own_key())):
                return pickle.loads(states)
        return None

    def save_if_due(self) -> None:
        started, team = monotonic(), self._team
        if not self._model.between_plans or not team.agreed(team.leads and started >= self._due and self._make_room()):
            return
        identity, states = self._identity(), team.gather(self._state())
        if not team.leads:
            return
        if not all(states):
            self._due = float("inf")
            return
        content = pickle.dumps(states)
        with replacing(self._file) as path:
            path.write_bytes(_signature(identity, content, _own_key()) + content)
        pause = max(self._seconds, (monotonic() - started) / MOST_SHARE_OF_TIME) if self._seconds else 0
        self._due = monotonic() + pause

    def _make_room(self) -> bool:
        try:
            _own_key(create=True)
        except OSError:
            self._due = float("inf")  # without a home for the key, the run goes on unsaved
            return False
        self._folder.mkdir(exist_ok=True)
        return True

    def _state(self) -> bytes | None:
        buffer = io.BytesIO()
        try:
            _Pickler(buffer, self._shared).dump(self._model.state())
        except (pickle.PicklingError, TypeError):
            return None  # a user's class holds something that cannot be saved
        return buffer.getvalue()

    def clear(self) -> None:
        if not self._team.leads:
            return
        if self._folder.is_symlink() or self._folder.is_file():
            self._folder.unlink()
        elif self._folder.exists():
            shutil.rmtree(self._folder)

    def _identity(self) -> bytes:
        whole, code = self._model.setup.whole, self._team.gather(_code_version())
        if not self._known_identity and whole:
            self._known_identity = fingerprint(whole, *code, code_of_given(self._model.classes)).encode()
        return self._known_identity

    @cached_property
    def _shared(self) -> list[Any]:
        """What a new model of the same scenario has too, and so is saved only as its place in this list."""
        model, scenario = self._model, self._model.setup
        own = [model, self._storage, self._team, model.disturbances, model.forecaster, *model.members]
        return [*own, scenario, scenario.axis, scenario.feeder, *_blocks(scenario.keys)]


def _signature(identity: bytes, content: bytes, key: bytes) -> bytes:
    return hmac.digest(key, identity + hashlib.sha256(content).digest(), "sha256")


def _blocks(node: Any) -> Iterator[Any]:
    if isinstance(node, BaseModel | Series):
        yield node
    if isinstance(node, BaseModel):
        node = [getattr(node, name) for name in type(node).model_fields]
    if isinstance(node, list | tuple | dict):
        for child in node.values() if isinstance(node, dict) else node:
            yield from _blocks(child)


class _Pickler(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO, shared: list[Any]) -> None:
        super().__init__(file)
        self._places = {id(thing): place for place, thing in enumerate(shared)}

    def persistent_id(self, thing: Any) -> int | str | None:
        return "power flow" if type(thing) is PowerFlow else self._places.get(id(thing))


class _Unpickler(pickle.Unpickler):
    def __init__(self, file: io.BytesIO, model: CommunityModel, shared: list[Any]) -> None:
        super().__init__(file)
        self._model, self._shared = model, shared

    def persistent_load(self, place: Any) -> Any:
        return PowerFlow(self._model.setup.feeder.circuit) if place == "power flow" else self._shared[place]


def _own_key(create: bool = False) -> bytes:
    try:
        path = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state", "wattpool", "checkpoint-key")
    except RuntimeError as error:
        raise OSError(str(error)) from None
    if create and not path.exists():
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        draft = path.with_suffix(f".{secrets.token_hex(8)}")
        with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
            file.write(secrets.token_bytes(_KEY_BYTES))
        draft.replace(path)
    status, key = path.stat(), path.read_bytes()
    is_private = not hasattr(os, "getuid") or (status.st_uid == os.getuid() and not status.st_mode & 0o077)
    if not (is_private and path.is_absolute() and len(key) == _KEY_BYTES):
        raise PermissionError(f"{path} is not a private key")
    return key


@cache
def _code_version() -> str:
    """Saved objects fit only the code that made them, whatever its version number says."""
    digest = hashlib.sha256(" ".join([sys.version, *map(version, _LIBRARIES)]).encode())
    for layer in ("agents", "boundary", "common", "grid", "market", "series", "simulation"):
        for path in sorted((Path(__file__).parents[1] / layer).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()
