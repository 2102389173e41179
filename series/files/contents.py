"""What files hold. Each is parsed once, and its times once for all its columns."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...common.arrays import Floats, Ints
from ...common.errors import InputError
from ..axis import TimeAxis
from ..durations import format_duration
from .clock import HOUR_MS, ms_of, show_duration, show_time
from .duplicates import one_value_an_interval
from .formats import open_table
from .numerals import parse_numbers
from .recording import Recording
from .registers import looks_cumulative, register_energy
from .remarks import stated_unit
from .selection import Selector
from .source import FileSource
from .table import Table
from .time_columns import RowTimes, counted_step_ms, find_row_times
from .time_names import role_of
from .timeline import Timeline, counted_timeline, stamped_timeline, stated_step_ms
from .units import Unit, as_price, parse_unit, unit_in_heading

_FILES_KEPT = 32
"""With one file a member, keeping them all would take twenty times the memory of their series."""


@dataclass(frozen=True)
class OpenFile:
    table: Table
    selector: Selector
    times: RowTimes | None
    timelines: dict[object, tuple[Ints, Timeline]]

    @property
    def about_time(self) -> set[int]:
        return self.times.used if self.times else {n for n, name in enumerate(self.table.names) if role_of(name)}


class FileContents:
    def __init__(self, folder: Path, assumed: TimeAxis, written_step: pd.Timedelta | None = None) -> None:
        """`assumed` only lends its zone, start and step to files that state none."""
        self._folder, self._assumed = folder, assumed
        self._written_step = written_step or assumed.step
        self._paths: dict[str, Path] = {}
        self._recent: dict[Path, dict[object, Any]] = {}

    def open(self, source: FileSource) -> OpenFile:
        if source.file not in self._paths:
            if "\0" in source.file:
                raise InputError(f"{source.file!r} is not a file name")
            self._paths[source.file] = (self._folder / source.file.replace("\\", "/")).absolute()
        path = self._paths[source.file]
        parsed = self._recent[path] = self._recent.pop(path, {})
        if len(self._recent) > _FILES_KEPT:
            del self._recent[next(iter(self._recent))]
        table_key = (source.sheet, source.encoding, source.header_line)
        key = (table_key, str(source.time_column), source.date_order, source.stamps)
        if key not in parsed:
            try:
                if table_key not in parsed:
                    parsed[table_key] = Selector(open_table(path, source))
                selector = parsed[table_key]
                parsed[key] = OpenFile(selector.table, selector, find_row_times(selector.table, source), {})
            except InputError as error:
                parsed[key] = error  # A thousand members must not each parse a faulty file again.
        if isinstance(found := parsed[key], InputError):
            raise InputError(*found.problems)
        return found

    def recording(self, source: FileSource, name: str | None, *, is_power: bool = False) -> Recording:
        """The series in the column `name`. Only if it `is_power` can it be taken for a register unasked."""
        file = self.open(source)
        table, where, notes = file.table, dict(source.where or {}), list(file.table.notes)
        column = None if name is None else table.find(name)
        if name is not None and column is None:
            if (label := file.selector.as_label(name)) is None or label.keys() & where.keys():
                column = table.require(name, "column")
            else:
                where |= label
                notes += [f"{name!r} is taken as the rows with {', '.join(texts)}" for texts in label.values()]
        if column is None:
            column = file.selector.only_value_column(file.about_time)
        if file.times and column in file.times.columns:
            raise InputError(f"{table.label}: column {table.names[column]!r} holds the time; set `column` to another")
        rows, timeline = self._timeline(file, source, where)
        cells = table.cells(column) if len(rows) == len(table.lines) else table.cells(column).take(rows)
        values, cell_unit = parse_numbers(
            cells,
            lambda index: table.place(rows[index], column),
            decimal=source.decimal,
            usual_decimal=table.decimal,
            missing=source.missing or (),
        )
        heading = table.names[column]
        if np.isnan(values).all():
            raise InputError(f"{table.label}: column {heading!r} has no values")
        unit, values = _unit(file, source, heading, rows, values, cell_unit, notes)
        unit = unit and unit.for_rows_of(timeline.step_ms and timeline.step_ms / HOUR_MS)
        values = one_value_an_interval(file.selector, timeline, rows, values, column, source.duplicates, notes)
        recording = Recording(table, heading, timeline, values, unit, notes + timeline.notes)
        return _from_register(recording) if _is_register(recording, source, is_power) else recording

    def _timeline(self, file: OpenFile, source: FileSource, where: dict[str, Any]) -> tuple[Ints, Timeline]:
        key = (str(where), source.timezone, source.step, source.ignores_clock_changes, source.duplicates is None)
        if key not in file.timelines:
            table, axis, rows = file.table, self._assumed, file.selector.rows(where)
            if file.times:
                timeline = stamped_timeline(table, file.times, rows, source, axis.start, ms_of(axis.step))
            else:
                counted_ms = None if source.time_column else counted_step_ms(table)
                step_ms = stated_step_ms(source) or counted_ms or ms_of(axis.step)
                if not (source.step or counted_ms) and self._written_step != axis.step and len(rows) != axis.steps:
                    was, now = format_duration(self._written_step), format_duration(axis.step)
                    raise InputError(
                        f"{table.label}: has no time column, so changing time.step from {was} to {now} would shift "
                        f"its rows; give the series `step: {was}`, or whatever time a row covers"
                    )
                timeline = counted_timeline(table, rows, axis.start, step_ms, axis.steps * ms_of(axis.step) // step_ms)
            if source.duplicates is None or timeline.step_ms is None:
                file.selector.check_one_series(timeline, list(where))
            file.timelines[key] = rows, timeline
        return file.timelines[key]


def _unit(
    file: OpenFile, source: FileSource, heading: str, rows: Ints, values: Floats, in_cells: str, notes: list[str]
) -> tuple[Unit | None, Floats]:
    unit = parse_unit(in_cells) if in_cells else unit_in_heading(heading)
    if unit is None and (column := file.selector.unit_column) is not None:
        labels, known = file.selector.labels(column), rows[~np.isnan(values)]
        texts = [text for text in labels.texts_in(known) if text]
        units = {text: each for text in texts if (each := parse_unit(text))}
        unit = next(iter(units.values()), None)
        if len(texts) > 1 and (len(units) < len(texts) or len({each.base for each in units.values()}) > 1):
            raise file.selector.several_series(column, texts)
        if unit is None and texts:
            unit = Unit(texts[0], "other")
        elif unit and len(units) > 1:
            factors = np.array([units.get(text, unit).factor / unit.factor for text in labels.texts])
            values = values * factors[labels.codes[rows]]
    if unit is None and file.times:
        unit = file.selector.unit_in_labels(rows)
    if unit is None and file.table.remarks:
        unit = stated_unit(file.table, heading)
    unit = unit and as_price(unit, heading)
    if source.unit is None:
        return unit, values
    given = parse_unit(source.unit) if source.unit else Unit("", "")
    if given is None:
        raise InputError(
            f"{source.file}: unknown `unit` {source.unit!r}; expected one such as W, kW, kWh, EUR/MWh, ct/kWh, degC, "
            "m/s, W/m2 or g/kWh, with `scale` for any other factor"
        )
    if unit and (unit.base, unit.factor) != (given.base, given.factor):
        notes.append(f"the file gives column {heading!r} in {unit.text}, but it is read in {given.text} as `unit` says")
    return given, values


def _is_register(recording: Recording, source: FileSource, is_power: bool) -> bool:
    unit, place = recording.unit, f"{recording.table.label}: column {recording.name!r}"
    if source.cumulative is None and is_power and (unit.base == "kWh" if unit else recording.timeline.is_dated):
        verdict = looks_cumulative(recording.values)
        if verdict is None and unit:
            raise InputError(f"{place} hardly ever falls; set `cumulative` to true if it is a register, else to false")
        if not verdict:
            return False
    elif not source.cumulative:
        return False
    if unit is None or unit.base != "kWh":
        raise InputError(
            f"{place} counts up like a register, which needs an energy as its `unit`, such as kWh; "
            "set `cumulative: false` if it is none"
        )
    return True


def _from_register(recording: Recording) -> Recording:
    known, timeline = ~np.isnan(recording.values), recording.timeline
    time_ms = timeline.read_at_ms[known]
    trusted, energy, resets = register_energy(time_ms, recording.values[known])
    if np.isnan(energy).all():
        raise InputError(f"{recording.table.label}: the register in column {recording.name!r} needs two readings")
    time_ms, none = time_ms[trusted], np.zeros(0, np.int64)
    said = [f"column {recording.name!r} is read as a register that counts up"]
    said += [f"{(~trusted).sum()} readings in dips or spikes are left out"] if not trusted.all() else []
    said += [f"it is reset {resets} times"] if resets else []
    lengths_ms = np.diff(time_ms)
    if lengths_ms.max() > 1.5 * np.median(lengths_ms):
        since = show_time(time_ms[lengths_ms.argmax()], timeline.zone)
        said.append(
            f"energy is spread evenly between readings, at most over {show_duration(lengths_ms.max())} from {since}"
        )
    # A reading belongs to a moment, so what was assumed about intervals does not apply.
    notes = [note for note in recording.notes if not note.startswith("stamps ")] + ["; ".join(said)]
    between = replace(timeline, starts_ms=time_ms[:-1], ends_ms=time_ms[1:], rows=none, slots=none)
    return replace(recording, timeline=between, values=energy, notes=notes)
