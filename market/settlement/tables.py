"""Reading the tables of a finished run, whole or in part."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ...common.arrays import Flags, Floats


class Tables(Protocol):
    """A finished run, as `Results` has it."""

    summary: dict[str, Any]

    def batches(self, name: str, columns: Sequence[str], rows: int = ...) -> Iterator[Any]: ...


@dataclass
class Excerpt:
    """Some members in some steps, as if they were a run. It has the tables `members` and `community`."""

    summary: dict[str, Any]
    whole: Tables
    members: Flags
    steps: Flags

    def batches(self, name: str, columns: Sequence[str], rows: int = 250_000) -> Iterator[Any]:
        of_step, first = {"members": self.members, "community": np.ones(1, dtype=np.bool_)}[name], 0
        for batch in self.whole.batches(name, columns, rows):
            step, row = np.divmod(first + np.arange(len(batch)), len(of_step))
            first += len(batch)
            yield batch.filter(self.steps[step] & of_step[row])


def whole_steps(tables: Tables, columns: Sequence[str]) -> Iterator[Floats]:
    """By column, member and step. A batch may end in the middle of a step, whose rows then wait for the next."""
    members, waiting = len(tables.summary["members"]), np.empty((len(columns), 0))
    for batch in tables.batches("members", columns):
        rows = np.empty((len(columns), waiting.shape[1] + len(batch)))
        for row, earlier, column in zip(rows, waiting, columns, strict=True):
            np.concatenate([earlier, batch[column].to_numpy()], out=row)
        whole = rows.shape[1] // members * members
        waiting = rows[:, whole:]
        if whole:
            yield rows[:, :whole].reshape(len(columns), -1, members).transpose(0, 2, 1)
