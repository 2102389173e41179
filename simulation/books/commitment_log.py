"""The commitments of a run: commitments.parquet, and their figures in the summary."""

from typing import Any

import numpy as np

from ...market.commitment.day_ahead import Bid
from ...series.axis import TimeAxis
from ..period import Period
from ..saving.storage import ResultFiles
from ..saving.tables import GrowingTable


class CommitmentLog:
    def __init__(self, axis: TimeAxis, storage: ResultFiles) -> None:
        self._table = GrowingTable(storage, "commitments", axis)
        columns = {name: np.empty(0, dtype=kind) for name, kind in Bid.__annotations__.items()}
        self._table.add(time=np.empty(0, dtype=np.int64), **columns)
        self._hours, self._imbalance_kwh = axis.step_h, 0.0
        self._bids: list[Bid] = []

    def book(self, period: Period) -> None:
        if (position := period.position) is None:
            return
        self._imbalance_kwh += self._hours * float(np.abs(period.imbalance_kw).sum())
        if position.bid is not None:
            self._bids.append(position.bid)
            row = {name: np.array([value]) for name, value in position.bid._asdict().items()}
            self._table.add(time=np.array([period.window.start]), **row)

    def close(self) -> None:
        self._table.close()

    def summary(self) -> dict[str, Any]:
        def total(field: str) -> float:
            return sum(getattr(bid, field) for bid in self._bids) if self._bids else np.nan

        figures = {
            "expected_cost": total("cost"),
            "vss": total("median_plan_cost") - total("cost"),
            "evpi": total("cost") - total("perfect_information_cost"),
        }
        return {"imbalance_kwh": self._imbalance_kwh} | {
            name: None if np.isnan(value) else value for name, value in figures.items()
        }
