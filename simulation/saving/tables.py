"""Parquet tables that grow as the run goes, so that a long run needs no more memory than a short one."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as parquet

from ...common.cores import meanwhile
from ...series.axis import TimeAxis
from .storage import CHECKPOINT_FOLDER, ResultFiles, replacing

ROWS_A_GROUP = 250_000
PIECES_A_GROUP = 2_000
# Arrow takes a piece as it is, without a copy, but each costs as much as copying so many rows.
_ROWS_WORTH_A_CHUNK = 5_000
_ROWS_WORTH_A_THREAD = 100_000


class GrowingTable:
    """A table with a `time` column. `labels` has the texts of those columns that are given as numbers."""

    def __init__(
        self, storage: ResultFiles, name: str, axis: TimeAxis, labels: Mapping[str, Sequence[str | None]] | None = None
    ) -> None:
        self._storage, self._name = storage, f"{name}.parquet"
        self._labels = {column: pa.array(texts, pa.string()) for column, texts in (labels or {}).items()}
        self._labels["time"] = pa.array(axis.index).cast(pa.timestamp("us", axis.timezone))
        self._pieces: list[Mapping[str, np.ndarray]] = []
        self._rows = 0
        self._file: BinaryIO | None = None
        self._writer: parquet.ParquetWriter | None = None
        self._wait_for_writing: Callable[[], object] | None = None
        self._parts: list[str] = []
        """The digests of the files that hold the rows from before the last checkpoint."""

    def add(self, **columns: np.ndarray) -> None:
        """Add rows. `time` is the number of the step."""
        if not self._storage.keeps_tables:
            return
        self._pieces.append(columns)
        self._rows += len(columns["time"])
        if self._rows >= ROWS_A_GROUP or len(self._pieces) >= PIECES_A_GROUP:
            self._flush()

    def _flush(self) -> None:
        table = pa.table({name: self._column(name) for name in self._pieces[0]})
        self._pieces, self._rows = [], 0
        self._finish_writing()
        if len(table) < _ROWS_WORTH_A_THREAD:
            self._write(table)
        else:
            self._wait_for_writing = meanwhile(partial(self._write, table))

    def _finish_writing(self) -> None:
        wait, self._wait_for_writing = self._wait_for_writing, None
        if wait:
            wait()

    def _column(self, name: str) -> pa.ChunkedArray:
        chunks = [piece[name] for piece in self._pieces]
        if self._rows < _ROWS_WORTH_A_CHUNK * len(chunks) or len({chunk.dtype for chunk in chunks}) > 1:
            chunks = [np.concatenate(chunks)]
        return pa.chunked_array(map(self._labels[name].take if name in self._labels else pa.array, chunks))

    def _write(self, table: pa.Table) -> None:
        if self._writer is None:
            self._file = self._storage.create(self._name)
            # Every group of rows has all the names, so their least and their most would help no reader.
            ranged = [field.name for field in table.schema if field.type != pa.string()]
            self._writer = parquet.ParquetWriter(
                self._file, table.schema, use_dictionary=list(self._labels), write_statistics=ranged
            )
        self._writer.write_table(table)

    def close(self) -> None:
        if self._pieces:
            self._flush()
        self._finish_writing()
        if self._parts:
            self._set_aside()
            parts, self._parts = self._parts, []
            for number in range(len(parts)):
                with parquet.ParquetFile(self._part(number)) as part:
                    for group in range(part.num_row_groups):
                        self._write(part.read_row_group(group))
        self._close_file()

    def _close_file(self) -> None:
        if self._writer is not None and self._file is not None:
            self._writer.close()
            self._file.close()
            self._writer = self._file = None

    def _part(self, number: int) -> Path:
        assert self._storage.folder is not None
        return self._storage.folder / CHECKPOINT_FOLDER / f"{number}-{self._name}"

    def _set_aside(self) -> None:
        """A Parquet file cannot be read until it is closed, nor added to after that."""
        self._finish_writing()
        if self._writer is not None and self._storage.folder is not None:
            self._close_file()
            part = self._part(len(self._parts))
            with replacing(part) as path:
                (self._storage.folder / self._name).replace(path)
            self._parts.append(_digest(part))

    def __getstate__(self) -> dict[str, Any]:
        """For a checkpoint."""
        self._set_aside()
        return vars(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        for number, digest in enumerate(self._parts):
            if _digest(self._part(number)) != digest:
                raise OSError(f"{self._part(number)} has changed since the checkpoint")


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
