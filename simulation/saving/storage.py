"""Where the result files go: a folder, or memory."""

import io
import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import pyarrow as pa

from ...common.errors import InputError

SUMMARY_FILE = "summary.json"
SCENARIO_FILE = "resolved-scenario.yaml"
REPORT_FILE = "report.html"
MANIFEST_FILE = ".wattpool-run.json"
SWEEP_FILE = "sweep.json"
CHECKPOINT_FOLDER = ".wattpool-checkpoint"
MARKET_TABLES = ("orders", "trades")
TABLES = (
    "devices",
    "members",
    "community",
    "clearings",
    "convergence",
    "commitments",
    "statements",
    "shortfalls",
    "events",
    *MARKET_TABLES,
    "buses",
    "lines",
    "inputs",
)
RUN_FILES = (SUMMARY_FILE, REPORT_FILE, SCENARIO_FILE, *(f"{table}.parquet" for table in TABLES))


class _KeptOpen(io.BytesIO):
    def close(self) -> None:
        """Closing would throw the contents away."""


class ResultFiles:
    keeps_tables = True

    def __init__(self, folder: Path | None = None) -> None:
        self.folder = folder
        self._files: dict[str, io.BytesIO] = {}

    def create(self, name: str) -> BinaryIO:
        if self.folder is None:
            self._files[name] = _KeptOpen()
            return self._files[name]
        return (self.folder / name).open("wb")

    def open(self, name: str) -> BinaryIO:
        return io.BytesIO(self._files[name].getvalue()) if self.folder is None else (self.folder / name).open("rb")

    def for_arrow(self, name: str) -> pa.NativeFile:
        """Arrow's threads must not hold a Python object, or the interpreter can abort as it exits."""
        if self.folder is not None:
            return pa.OSFile(str(self.folder / name))
        copy = pa.BufferOutputStream()
        copy.write(self._files[name].getvalue())
        return pa.BufferReader(copy.getvalue())

    def has(self, name: str) -> bool:
        return name in self._files if self.folder is None else (self.folder / name).is_file()

    def write_text(self, name: str, text: str) -> None:
        with self.create(name) as file:
            file.write(text.encode())

    def read_text(self, name: str) -> str:
        with self.open(name) as file:
            return file.read().decode()


def claim_folder(folder: Path, of_market: Sequence[str] = ()) -> ResultFiles:
    """Get a folder ready for a run. Files of an earlier run are replaced, and nobody else's are touched.

    `of_market` are those of the `MARKET_TABLES` that the run has.
    """
    files = [name for name in RUN_FILES if Path(name).stem in of_market or Path(name).stem not in MARKET_TABLES]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if (folder / SWEEP_FILE).exists() and not holds_a_run(folder):
            raise InputError(f"{folder} holds a sweep; expected another folder")
        earlier = _files_of_earlier_run(folder)
        if in_the_way := [name for name in files if name not in earlier and (folder / name).exists()]:
            raise InputError(
                f"{folder} already holds {', '.join(in_the_way)}, which no run of wattpool put there; "
                "expected another folder"
            )
        for name in earlier:
            (folder / name).unlink(missing_ok=True)
        (folder / MANIFEST_FILE).write_text(json.dumps({"files": files}), encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write results to {folder}: {error.strerror}") from None
    return ResultFiles(folder)


def _files_of_earlier_run(folder: Path) -> list[str]:
    """A comparison in the same folder has a `trades.parquet` too, so the manifest says whose that is."""
    if not holds_a_run(folder):
        return []
    manifest = (folder / MANIFEST_FILE).read_text(encoding="utf-8", errors="replace")
    return [name for name in RUN_FILES if Path(name).stem not in MARKET_TABLES or f'"{name}"' in manifest]


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a path to write to. It takes the place of `path` once it is whole and on the disk, or not at all."""
    draft = path.with_name(f".{path.name}.partial")
    try:
        draft.unlink(missing_ok=True)
        yield draft
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, os.strerror(error.errno) if error.errno else str(error), str(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def holds_a_run(folder: Path) -> bool:
    return (folder / MANIFEST_FILE).is_file()
