"""Finding the columns that hold the time, and joining them into one stamp a row."""

import re
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from functools import partial

import numpy as np
import pyarrow as pa

from ...common.arrays import Floats
from ...common.errors import InputError
from .clock import DAY_MS, HOUR_MS, MINUTE_MS, day_ms_of, zone_in_text
from .kinds import Kind
from .numerals import parse_numbers
from .source import FileSource
from .stamp_text import Stamps, offset_ms_of, parse_stamps, parts_of
from .table import Table
from .time_names import date_order_in, marks_end, marks_start, role_of

_SERIAL_OF_1970 = 25569
_LEADING_COLUMNS = 12
_LIKE_A_TIME = re.compile(r"\d[:/.-]\w|(19|20)\d\d\D\d\d?\D\d|\d\D\d\d?\D(19|20)\d\d")


@dataclass(frozen=True)
class RowTimes:
    """The time of each row, as the file writes it."""

    columns: list[int]
    stamps: Stamps
    ends: Stamps | None = None
    periods: Floats | None = None
    """The number of each row's interval within its day, counted from 1, in place of a clock time."""
    period_ms: int = HOUR_MS
    marks: str | None = None
    """`start` or `end`, if the file says which."""
    zone: tzinfo | None = None
    """The zone that a heading or a column names."""
    used: set[int] = field(default_factory=set)
    """All columns that are about time, and so hold no series."""


def find_row_times(table: Table, source: FileSource) -> RowTimes | None:
    if source.time_column == "none":
        return None
    if source.time_column is None:
        roles = {column: role_of(name) for column, name in enumerate(table.names) if _may_be_time(table, column)}
    else:
        names = [source.time_column] if isinstance(source.time_column, str) else source.time_column
        chosen = [table.require(name, "time_column") for name in names]
        roles = {column: role_of(table.names[column]) or "time" for column in chosen}
    found = [times for column, role in roles.items() if (times := _read_column(table, column, role, source))]
    used = {times.columns[0] for times in found}
    counters = {role: column for column, role in reversed(roles.items()) if role and column not in used}
    dated = [times for times in found if not np.isnan(times.stamps.day_ms).all()]
    clocks = [times for times in found if np.isnan(times.stamps.day_ms).all()]
    if not dated and {"year", "month", "day"} <= counters.keys():
        dated = [_from_date_parts(table, [counters[role] for role in ("year", "month", "day")])]
    timed = [times for times in dated if _has_clock(times)]
    for clock in clocks:
        dates = [times for times in dated if not _has_clock(times)]
        date = min(dates, key=lambda times: _distance(times, clock), default=None)
        timed += [_joined(date, clock)] if date else [] if dated else [clock]
    if dated and not timed and (counted := _with_counters(table, dated[0], counters, source)):
        timed = [counted]
    if not (candidates := timed or dated):
        _refuse_unread_time(table, roles, source)
        return None
    best = max(candidates, key=_merit)
    ends = next((times.stamps for times in candidates if times.marks == "end" and best.marks != "end"), None)
    best = replace(best, ends=best.ends or ends, used=used | {column for column, role in roles.items() if role})
    if (undated := np.isnan(best.stamps.day_ms)).any() and not undated.all():
        raise InputError(f"{table.place(int(undated.argmax()), best.columns[0])}: the time has no date")
    return _with_zone_column(table, best, counters["zone"]) if "zone" in counters else best


def _may_be_time(table: Table, column: int) -> bool:
    if column < _LEADING_COLUMNS or column >= len(table.names) - 2:
        return True
    return re.search(r"time|date|zeit|datum|hour", table.names[column], re.IGNORECASE) is not None


def _read_column(table: Table, column: int, role: str | None, source: FileSource) -> RowTimes | None:
    cells, name, place = table.cells(column), table.names[column], partial(table.place, column=column)
    marks = "end" if marks_end(name) else "start" if marks_start(name) else None
    ends, zone = None, zone_in_text(name)
    if pa.types.is_timestamp(cells.type):
        if cells.null_count:
            raise InputError(f"{place(cells.to_pylist().index(None))}: the time is missing")
        time_ms = cells.cast(pa.timestamp("ms", cells.type.tz), safe=False).cast(pa.int64()).to_numpy().astype(float)
        stamps = _split(time_ms, 0 if cells.type.tz else np.nan)
        # Programs that write typed stamps mark starts, also of a series that begins at 01:00.
        marks = marks or "start"
    elif table.kind(column) is Kind.TIME:
        sample = table.sample(column)
        is_one_clock_time = len(set(sample)) == 1 and "year" not in (parts_of(sample[0]) or {})
        if role is None and not marks and (is_one_clock_time or sample.count("") > len(sample) / 2):
            return None
        stamps, ends = parse_stamps(table.text(column), source.date_order or date_order_in(name), place)
    elif table.kind(column) is Kind.NUMBER and (role in ("time", "date", "day") or column == 0 or marks):
        if (numeric := _from_numbers(table, column, role in ("time", "date", "day"), source)) is None:
            return None
        stamps = numeric
    else:
        return None
    return RowTimes([column], stamps, ends, marks=marks, zone=zone)


def _split(wall_ms: Floats, offset_ms: float) -> Stamps:
    return Stamps(wall_ms - wall_ms % DAY_MS, wall_ms % DAY_MS, np.full(len(wall_ms), offset_ms, float))


def _from_numbers(table: Table, column: int, is_named: bool, source: FileSource) -> Stamps | None:
    """Dates such as 202401311745, spreadsheet serials and Unix times."""
    sample, place = table.sample(column), partial(table.place, column=column)
    if not is_named and (len(table.names) == 1 or len(set(sample)) < 3):
        return None
    if all(re.fullmatch(r"(19|20)\d\d(0\d|1[0-2])[0-3]\d(\d\d){0,3}", cell) for cell in sample):
        return parse_stamps(table.text(column), None, place)[0]
    if not all(re.fullmatch(r"[2-7]\d{4}([.,]\d+)?|\d{9,19}(\.\d+)?", cell) for cell in sample):
        return None
    values = _whole_column(table, column)
    # Under another name it may be a meter's register, which never moves as evenly as a clock.
    rises = np.abs(np.diff(values))
    usual = np.median(rises) if len(rises) else 0
    is_serial = values.max() < 1e5
    is_a_step = usual > 0 and (not is_serial or (usual < 1 and abs(1 / usual - round(1 / usual)) < 0.01 / usual))
    if not is_named and not (is_a_step and np.mean(np.abs(rises - usual) < 0.02 * usual) > 0.9):
        return None
    if is_serial:
        # Serials are often cut to five decimals, which is about a second.
        time_ms = (values - _SERIAL_OF_1970) * DAY_MS
        grain_ms = MINUTE_MS if np.abs(time_ms - np.round(time_ms / MINUTE_MS) * MINUTE_MS).max() < 5000 else 1000
        return _split(np.round(time_ms / grain_ms) * grain_ms, np.nan)
    per_ms = 1000.0 ** (np.log10(values.max() / 5e9) // 3)
    return _split(np.round(values / per_ms), 0)


def _whole_column(table: Table, column: int) -> Floats:
    place = partial(table.place, column=column)
    values, _ = parse_numbers(table.cells(column), place, usual_decimal=table.decimal or "point")
    if np.isnan(values).any():
        raise InputError(f"{place(int(np.isnan(values).argmax()))}: the time is missing")
    return values


def _from_date_parts(table: Table, columns: list[int]) -> RowTimes:
    year, month, day = (_whole_column(table, column) for column in columns)
    day_ms = day_ms_of(year, month, day)
    if np.isnan(day_ms).any():
        row = int(np.isnan(day_ms).argmax())
        raise InputError(f"{table.place(row)}: year {year[row]:g}, month {month[row]:g}, day {day[row]:g} is no date")
    return RowTimes(columns, _split(day_ms, np.nan))


def _has_clock(times: RowTimes) -> bool:
    return bool((times.stamps.clock_ms > 0).any())


def _distance(date: RowTimes, clock: RowTimes) -> float:
    """A date usually stands just before its clock time."""
    return abs(date.columns[0] + 0.5 - clock.columns[0]) + 0.1 * (date.columns[0] > clock.columns[0])


def _joined(date: RowTimes, clock: RowTimes) -> RowTimes:
    stamps = replace(clock.stamps, day_ms=date.stamps.day_ms)
    columns = date.columns + clock.columns
    return RowTimes(columns, stamps, clock.ends, marks=clock.marks or date.marks, zone=clock.zone or date.zone)


def _with_counters(table: Table, date: RowTimes, counters: dict[str, int], source: FileSource) -> RowTimes | None:
    """A date with a numbered hour or period."""
    column = next((counters[role] for role in ("hour", "period", "time") if role in counters), None)
    if column is None:
        return None
    name, numbers = table.names[column], _whole_column(table, column)
    date = replace(date, columns=[*date.columns, column], zone=zone_in_text(name) or date.zone)
    low, high = numbers.min(), numbers.max()
    if low < 0 or high > 2400:
        row = int(((numbers < 0) | (numbers > 2400)).argmax())
        raise InputError(f"{table.place(row, column)}: {numbers[row]:g} is not a time of day; set `time_column`")
    if "minute" in counters and _whole_column(table, counters["minute"]).any():
        minutes = _whole_column(table, counters["minute"])
        clock_ms = (numbers - (low == 1 and high == 24)) * HOUR_MS + minutes * MINUTE_MS
    elif (numbers % 1).any():
        clock_ms = np.round(numbers * (1440 if high <= 1 else 60)) * MINUTE_MS
    elif high > 300:
        clock_ms = numbers // 100 * HOUR_MS + numbers % 100 * MINUTE_MS
    elif high < 24 and (low == 0 or source.stamps == "start" or marks_start(name)):
        clock_ms = numbers * HOUR_MS
    else:
        first = min(low, 1)
        minutes_each = next(minutes for minutes in (60, 30, 15, 10, 5, 1) if (high + 1 - first) * minutes <= 1500)
        if high < 23 and not (source.stamps or marks_end(name)):
            raise InputError(
                f"{table.label}: column {name!r} runs from {low:g} to {high:g}, so hour 1 may begin or end at 01:00; "
                "set `stamps: start` or `stamps: end`"
            )
        return replace(date, periods=numbers + 1 - first, period_ms=minutes_each * MINUTE_MS)
    return replace(date, stamps=replace(date.stamps, clock_ms=clock_ms), marks="end" if marks_end(name) else None)


def _merit(times: RowTimes) -> tuple[bool, bool, bool]:
    """Prefers stamps that vary (so not the time of export), then starts, then stamps with a fixed offset."""
    clock_ms = np.nan_to_num(times.stamps.clock_ms)
    varies = np.count_nonzero(np.diff(clock_ms)) + np.count_nonzero(np.diff(np.nan_to_num(times.stamps.day_ms)))
    is_fixed = not np.isnan(times.stamps.offset_ms[0]) or (times.zone is not None and str(times.zone)[:3] == "UTC")
    return bool(varies), times.marks != "end", is_fixed


def _with_zone_column(table: Table, times: RowTimes, column: int) -> RowTimes:
    encoded = table.text(column).dictionary_encode()
    texts = [text.lower() for text in encoded.dictionary.to_pylist()]
    offsets_ms = np.array([offset_ms_of(re.sub(r"^(?=\d)", "+", text)) for text in texts])
    is_offset = "offset" in table.names[column].lower() or not any(text.isdecimal() for text in texts)
    if is_offset and (np.abs(offsets_ms) <= 14 * HOUR_MS).all() and np.isnan(times.stamps.offset_ms).all():
        return replace(times, stamps=replace(times.stamps, offset_ms=offsets_ms[encoded.indices.to_numpy()]))
    return replace(times, zone=times.zone or (zone_in_text(texts[0]) if len(texts) == 1 else None))


def _refuse_unread_time(table: Table, roles: dict[int, str | None], source: FileSource) -> None:
    """Counting rows from the run's start would silently misplace a file whose time we failed to read."""
    for column, role in roles.items():
        sample = table.sample(column)
        if table.kind(column) is Kind.TEXT:
            is_suspect = role in ("time", "date") or (len(set(sample)) > 1 and bool(_LIKE_A_TIME.search(sample[0])))
        else:
            is_suspect = table.kind(column) is Kind.NUMBER and (role in ("date", "month") or bool(source.time_column))
        if is_suspect:
            raise InputError(
                f"{table.place(0, column)}: cannot make a date and time of {sample[0]!r}; write it as in "
                "2024-01-31 17:45, or set `time_column: none` to read one row a step from the run's start"
            )


def counted_step_ms(table: Table) -> int | None:
    """The step of a file without dates whose `hour` or `minute` column counts up."""
    for column, name in enumerate(table.names[:_LEADING_COLUMNS]):
        size_ms = {"hour": HOUR_MS, "minute": MINUTE_MS}.get(role_of(name) or "")
        if size_ms and table.kind(column) is Kind.NUMBER and len(table.lines) > 1:
            usual = np.median(np.diff(_whole_column(table, column)))
            if usual > 0:
                return round(usual * size_ms / 1000) * 1000
    return None
