"""The leader's side: it deals the members, lives the run with the workers, and begins again if one is lost."""

import logging
import time
from collections.abc import Callable, Collection
from contextlib import AbstractContextManager, suppress
from typing import Any

from ...common.errors import InputError
from ...scenarios.schema import Scenario
from ...simulation.results import Results
from ..dask_clients import client_of, local_client
from ..parcel import Parcel
from . import host
from .dealing import Deal
from .meetings import Leader

MOST_LOSSES = 3
WORKER_SECONDS = 60.0
"""How long a cluster may be without any worker."""
RETURN_SECONDS = 10.0
"""How long to wait for a missing worker or a lost one's successor, before another takes its share too."""
LOOK_SECONDS = 2.0


class WorkerLostError(Exception):
    pass


def on_workers(
    scenario: Scenario, workers: int | None, scheduler: Any, named: Collection[str], has_checkpoints: bool,
    live: Callable[[Scenario], Results],
) -> Results:  # fmt: skip
    """`live` runs the leader's share, from the last checkpoint. The members that are `named` stay in this process."""
    with _client(workers, scheduler) as client:
        there = _addresses(client, workers or 1)
        deal, losses = Deal(scenario, workers or len(there), named), 0
        if not deal.workers:
            return live(scenario)
        while True:
            lines: list[_Line] = []
            try:
                for rank in range(1, deal.workers + 1):
                    portion = deal.of_worker(rank)
                    share = Parcel.of(portion, portion.keys), rank, deal.workers + 1, has_checkpoints
                    lines.append(_Line(client, there[(rank - 1) % len(there)], share))
                return live(deal.of_leader(Leader(lines)))
            except WorkerLostError as error:
                if (losses := losses + 1) > MOST_LOSSES:
                    advice = "; the same command goes on from the last checkpoint" * has_checkpoints
                    raise OSError(f"{losses} workers were lost, perhaps for lack of memory{advice}") from error
                lost = error.args[0]
                logging.getLogger("wattpool").warning(
                    "The worker %s is lost. All go back to the last checkpoint.", lost
                )
            finally:
                for line in lines:
                    line.close()
            there = _addresses(client, len(there), lost)


def _client(workers: int | None, scheduler: Any) -> AbstractContextManager[Any]:
    if scheduler is not None:
        return client_of(scheduler)
    assert workers is not None
    return local_client(workers, host.__name__, "try fewer workers")


def _addresses(client: Any, wanted: int, lost: str | None = None) -> list[str]:
    """Fewer than are wanted will do after `RETURN_SECONDS`."""
    started = time.monotonic()
    while True:
        found, waited = sorted(set(_present(client)) - {lost}), time.monotonic() - started
        if len(found) >= wanted or (found and waited > RETURN_SECONDS):
            return found
        if waited > WORKER_SECONDS:
            raise InputError(f"the Dask scheduler has had no worker for {WORKER_SECONDS:g} s; expected at least one")
        time.sleep(0.1)


def _present(client: Any) -> Collection[str]:
    try:
        return client.nthreads()
    except Exception as error:  # Dask has many errors for a scheduler that has gone
        raise OSError(f"lost the Dask scheduler ({type(error).__name__})") from error


class _Line:
    """See `meetings.Line`."""

    def __init__(self, client: Any, address: str, share: tuple) -> None:
        self._client, self._address = client, address
        self._made = client.submit(host.Host, *share, actor=True, workers=[address], pure=False)
        self._actor: Any = None
        self._awaited: Any = None

    def receive(self) -> bytes:
        if self._actor is None:
            from distributed import Actor

            self._outcome(self._made)
            # The one that Dask hands back would look for the default client, which need not be ours.
            with self._client.as_current():
                self._actor = Actor(host.Host, self._address, self._made.key)
            self.send(None)
        return self._outcome(self._awaited)

    def send(self, answer: bytes | None) -> None:
        try:
            self._awaited = self._actor.exchange(answer)
        except (RuntimeError, ValueError) as error:
            raise WorkerLostError(self._address) from error

    def close(self) -> None:
        with suppress(Exception):
            self._actor.stop().result(timeout=LOOK_SECONDS)
        with suppress(Exception):
            self._made.cancel()

    def _outcome(self, future: Any) -> Any:
        """A worker may be busy for long, so only the scheduler can say that it has gone."""
        while True:
            try:
                return future.result(timeout=LOOK_SECONDS)
            except TimeoutError:
                if self._address not in _present(self._client):
                    raise WorkerLostError(self._address) from None
            except Exception as error:
                if future is self._made and self._address in _present(self._client):
                    raise InputError(
                        f"the worker {self._address} cannot run wattpool ({error}); expected it installed there"
                    ) from error
                raise WorkerLostError(self._address) from error
