"""The process that `compile_ahead` starts. It calls about half of a run's kernels, in the order that a run does."""

import os
import threading

from ..common.collector import collect_rarely, lasting_objects

# Simple rules need no solver, and they overload this connection, which calls for offers and relief.
_DEVICES = [{"type": "load", "power_kw": 2}, {"type": "battery", "capacity_kwh": 1, "charge_kw": 1}]
OVERLOADED = {
    "format": 2,
    "time": {"start": "2024-06-01", "duration": "2h", "step": "1h"},
    "tariff": {"import_per_kwh": 0.3},
    "grid": {"import_limit_kw": 1},
    "market": {"mechanism": "rule_based"},
    "baselines": [],
    "members": [{"name": name, "devices": _DEVICES} for name in ("one", "other")],
}


def rehearse() -> None:
    with lasting_objects():
        import numpy as np

        from ..agents.batch.stores import stack_stores
        from ..agents.parts import Store
        from ..agents.solvers.compiled import store_values
        from ..scenarios.loading import load_scenario
        from ..simulation.model import CommunityModel

    stores = stack_stores([Store(0.0, 0.0, 1.0, 1.0)], 1, 1.0, 1.0, np.ones(1))
    signal, value, power_kw, active = np.ones((1, 1)), np.empty((1, 1)), np.empty((1, 1)), np.ones(1, dtype=np.bool_)
    store_values.prox(stores, 1.0, signal, signal, value, active, power_kw, 0, 1)
    store_values.values_at(stores, 1.0, signal, value, 0, 1)
    CommunityModel(load_scenario(OVERLOADED)).step()


def _end_with_the_command() -> None:
    """Its end of the pipe closes even if it is killed."""
    os.read(0, 1)
    os._exit(0)


if __name__ == "__main__":
    collect_rarely()
    threading.Thread(target=_end_with_the_command, daemon=True).start()
    rehearse()
