"""The mid-market rate: neighbours trade halfway between the import and the export tariff."""

from ...common.arrays import Floats
from .finished_run import FinishedRun, Split
from .local_price import Steps, at_local_price, from_columns


def local_price(steps: Steps, compensation: float = 0.0) -> Floats:
    return (steps.import_per_kwh + steps.export_per_kwh) / 2


def split(run: FinishedRun) -> Split:
    return from_columns(at_local_price(run, local_price))
