"""Who was in the pool, and when. A line-up is a set of members that were the pool together for some time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from pyarrow import compute

from ...common.arrays import Flags, Floats, Ints, sum_rows
from ..mechanisms import MECHANISMS
from .players import Party, hosts
from .tables import Tables, whole_steps


class LineUps(NamedTuple):
    """In the order in which they first came about. One of them may be empty."""

    inside: Flags
    """By line-up and member."""
    of_step: Ints

    def parted(self, by_step: Floats, first: int) -> Floats:
        """A table by member and step, from step `first` on, added up by part of the run and member.

        A member's parts are its time in each line-up, and last all its time outside.
        """
        sums = sum_rows(by_step.T.copy(), self.of_step[first : first + by_step.shape[1]], len(self.inside))
        return np.vstack([np.where(self.inside, sums, 0.0), np.where(self.inside, 0.0, sums).sum(axis=0)])

    def totals(self, tables: Tables) -> dict[str, Floats]:
        """By part and member: `bill`, `alone`, `drawn_kwh` and `fed_in_kwh`."""
        sums, first = np.zeros((4, len(self.inside) + 1, self.inside.shape[1])), 0
        for bill, alone, power_kw in whole_steps(tables, ["bill", "alone", "power_kw"]):
            energy_kwh = tables.summary["step_h"] * power_kw
            figures = bill, alone, np.maximum(energy_kwh, 0), np.maximum(-energy_kwh, 0)
            sums += [self.parted(figure, first) for figure in figures]
            first += bill.shape[1]
        return dict(zip(("bill", "alone", "drawn_kwh", "fed_in_kwh"), sums, strict=True))


def line_ups(tables: Tables, members: Sequence[Party]) -> LineUps | None:
    """None if nobody was ever outside, or if there was no pool to stay out of."""
    if not MECHANISMS[tables.summary["mechanism"]].pooled or (in_pool := in_pool_by_step(tables, members)).all():
        return None
    number: dict[bytes, int] = {}
    of_step = np.array([number.setdefault(flags.tobytes(), len(number)) for flags in in_pool.T])
    return LineUps(in_pool.T[np.unique(of_step, return_index=True)[1]], of_step)


def in_pool_by_step(tables: Tables, members: Sequence[Party]) -> Flags:
    """By member and step, worked back from who was outside at the end."""
    summary, names = tables.summary, [member.name for member in members]
    times = np.concatenate([batch["time"].to_numpy() for batch in tables.batches("community", ["time"])])
    outside = set(summary.get("outside", []))
    in_pool = np.repeat(np.array([name not in outside for name in names])[:, None], len(times), axis=1)
    for batch in reversed(list(tables.batches("events", ["time", "event", "member"]))):
        moves = batch.filter(compute.is_in(batch["event"], pa.array(["join", "leave"])))
        steps = np.searchsorted(times, moves["time"].to_numpy())
        for step, move in reversed(list(zip(steps, moves.select(["member", "event"]).to_pylist(), strict=True))):
            in_pool[names.index(move["member"]), :step] = move["event"] == "leave"
    return in_pool if in_pool.all() else in_pool[hosts(members)]
