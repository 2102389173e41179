"""Reaching Dask: a local cluster of our own, or one that is already there."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.machinery import ModuleSpec
from typing import Any

from ..common.errors import InputError

LOOPBACK = "127.0.0.1"
CONNECT_SECONDS = 15
START_SECONDS = 180
_LOCAL_SETTINGS: dict[str, Any] = {
    "distributed.scheduler.worker-ttl": None,  # a solver may keep a worker silent for long
    # Dask's own value has every large temporary array fetched from the system anew.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
    "distributed.scheduler.http.routes": [],  # its HTTP port cannot be turned off, only left without pages
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.low-level-log-length": 10,  # its entries keep the jobs, and with them every series
    "distributed.admin.system-monitor.gil.enabled": False,
}


@contextmanager
def client_of(scheduler: Any) -> Iterator[Any]:
    from distributed import Client

    if isinstance(scheduler, Client):
        yield scheduler
        return
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"no Dask scheduler at {scheduler} ({error}); expected tcp://HOST:PORT of one") from None
    with client:
        yield client


@contextmanager
def local_client(workers: int, preload: str, advice: str) -> Iterator[Any]:
    """`preload` names a module with a `dask_setup`, and `advice` is for when the workers do not start."""
    import dask
    from distributed import Client, LocalCluster

    with ExitStack() as stack:
        stack.enter_context(_without_side_effects())
        stack.enter_context(dask.config.set(_LOCAL_SETTINGS))
        try:
            cluster = LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                processes=True,
                host=LOOPBACK,
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"},
                memory_limit=0,  # Dask would pause a worker near its share, and one run has nothing to give back
                silence_logs=logging.CRITICAL,
                preload=[preload],
                death_timeout=START_SECONDS,
                env={"WATTPOOL_THREADS": "1"},
            )
        except Exception as error:  # after a timeout, Dask may even fail an assertion of its own
            raise OSError(f"the local workers did not start ({type(error).__name__}); {advice}") from error
        stack.enter_context(cluster)
        yield stack.enter_context(Client(cluster, set_as_default=False, direct_to_workers=True))


@contextmanager
def _without_side_effects() -> Iterator[None]:
    """Dask sets its workers' environment in this process, and a new worker would run the user's script again."""
    environment, main = dict(os.environ), sys.modules["__main__"]
    spec, main.__spec__ = getattr(main, "__spec__", None), ModuleSpec("__main__", None)
    log = logging.getLogger("distributed")
    level = log.level
    log.setLevel(logging.ERROR)  # or the user's own log would announce a dashboard that is not there
    try:
        yield
    finally:
        log.setLevel(level)
        main.__spec__ = spec
        for name in os.environ.keys() - environment.keys():
            del os.environ[name]
        os.environ.update(environment)
