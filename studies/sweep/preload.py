"""A quicker start and exit for the processes that exist only for a sweep."""

from importlib import import_module
from typing import Any

from ...common.collector import lasting_objects


def dask_setup(worker: Any) -> None:
    """Dask calls this in each new local worker."""
    with lasting_objects():
        import_module(".job", __package__)
