"""Bill sharing: those who draw share the cost of the import, and those who feed in the earnings of the export."""

import numpy as np

from ...common.arrays import Floats
from .finished_run import FinishedRun, Split
from .local_price import Steps, at_local_price, from_columns
from .saving import shares


def local_price(steps: Steps, compensation: float = 0.0) -> Floats:
    """A neighbour's energy is free."""
    return np.zeros_like(steps.demand_kw)


def split(run: FinishedRun) -> Split:
    columns = at_local_price(run, local_price)
    if run.keys.shared_over == "run":
        for money, energy in (("bought", "bought_kwh"), ("surcharge", "bought_kwh"), ("sold", "sold_kwh")):
            columns[money] = columns[money].sum() * shares(columns[energy])
    return from_columns(columns)
