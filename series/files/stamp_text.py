"""Dates and clock times as they are spelled in files."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...common.arrays import Floats, Ints
from ...common.errors import InputError
from .clock import DAY_MS, HOUR_MS, MINUTE_MS, OFFSET_H_OF, day_ms_of
from .source import DateOrder

# These patterns are run by both `re` and Arrow's RE2, on lower-case text.
_WEEKDAY = r"(?:[a-zé]{2,10}\.?,? )??"
_MONTH_NAME = r"(?P<month>[a-zäéû]{3,10})\.?"
_YEAR_LAST = r"(?P<year>\d{4}|\d\d)"
_DATES = (
    r"(?P<year>\d{4})[-/.年] ?(?P<month>\d\d?)[-/.月] ?(?P<day>\d\d?)[.日]?",
    rf"{_WEEKDAY}(?P<first>\d\d?)(?P<mark>[-/.]) ?(?P<second>\d\d?)[-/.] ?{_YEAR_LAST}\.?",
    r"(?P<year>(?:19|20)\d\d)(?P<month>[01]\d)(?P<day>[0-3]\d)",
    rf"{_WEEKDAY}(?P<day>\d\d?)(?:st|nd|rd|th)?[-/. ]*{_MONTH_NAME}[-/, ]*{_YEAR_LAST}",
    rf"{_WEEKDAY}{_MONTH_NAME} (?P<day>\d\d?)(?:st|nd|rd|th)?,? {_YEAR_LAST}",
    r"(?P<year>\d{4})[-/ ]" + _MONTH_NAME + r"[-/ ](?P<day>\d\d?)",
)
_ZONE = rf" ?(?:uhr|h)? ?\(?(?P<zone>(?:utc|gmt)? ?[-+]\d\d?(?::?\d\d)?|{'|'.join(OFFSET_H_OF)})?\)?(?:\[.*\])?"
_CLOCK = (
    r"(?P<hour>\d\d?)[ab]?(?:[:.h]?(?P<minute>[0-5]\d)(?:[:.]?(?P<seconds>[0-5]\d(?:[.,]\d+)?))?)?"
    r" ?(?P<half>[ap]\.? ?m\.?)?"
)
_PATTERNS = (
    *(rf"^{date}(?:(?:[t:_,-]| at| )* ?{_CLOCK})?{_ZONE}$" for date in _DATES),
    rf"^{_CLOCK}{_ZONE}$",
)
_COMPILED = tuple(re.compile(pattern) for pattern in _PATTERNS)
_RANGES = (
    r"^(?P<start>.*\d.*?)(?: - | ?[\x{2013}\x{2014}~] ?| to | bis )(?P<end>.*\d.*)$",
    r"^(?P<start>\d{4}-.*)/(?P<end>\d{4}-.*)$",
    r"^(?P<start>\d\d?(?:[:.]\d\d)*)-(?P<end>\d\d?(?:[:.]\d\d)*)$",
)
_TIGHT_RANGE = r"^(?P<start>.* \d\d?:\d\d(?::\d\d)?)-(?P<end>\d\d?:\d\d(?::\d\d)?)$"
_COMPILED_RANGES = tuple(re.compile(each.replace(r"\x{2013}\x{2014}", "\u2013\u2014")) for each in _RANGES)
_MONTH_PREFIXES = (
    "jan ene gen jän, feb fév fev, mar mär mrz mrt maa, apr avr abr, may mai mei mag maj, jun juin giu, jul juil lug, "
    "aug aoû aou ago, sep set, oct okt ott out, nov, dec dez déc dic"
)
_MONTH_OF = {name: month for month, names in enumerate(_MONTH_PREFIXES.split(","), 1) for name in names.split()}
_Fault = Callable[[int, str], InputError]


@dataclass(frozen=True)
class Stamps:
    """Times as written, in milliseconds. A part that a cell lacks is NaN."""

    day_ms: Floats
    clock_ms: Floats
    offset_ms: Floats

    def __getitem__(self, rows: Ints) -> "Stamps":
        return Stamps(self.day_ms[rows], self.clock_ms[rows], self.offset_ms[rows])

    @property
    def wall_ms(self) -> Ints:
        return (self.day_ms + np.nan_to_num(self.clock_ms)).astype(np.int64)


def parts_of(cell: str) -> dict[str, str | None] | None:
    """The named parts of a stamp, or of the start of a range."""
    text = " ".join(cell.lower().split()).strip("'")
    halves = next((match for pattern in _COMPILED_RANGES if (match := pattern.match(text))), None)
    for candidate in (halves["start"], text) if halves else (text,):
        for pattern in _COMPILED:
            if match := pattern.match(candidate):
                parts = match.groupdict()
                is_date = "year" in parts and not np.isnan(_month_number(parts.get("month") or "1"))
                if is_date or ("year" not in parts and (halves or parts["half"] or re.search(r":|\dh\d", text))):
                    return parts
    return None


def looks_like_time(cell: str) -> bool:
    # Digits alone, or with one point, are a number until the column's name or course says otherwise.
    return not re.fullmatch(r"\d+(\.\d+)?", cell) and parts_of(cell) is not None


def parse_stamps(cells: pa.Array, order: DateOrder | None, place: Callable[[int], str]) -> tuple[Stamps, Stamps | None]:
    """The stamps, and their ends if the cells are ranges."""
    encoded = cells.dictionary_encode()
    texts, codes = encoded.dictionary, encoded.indices.to_numpy().astype(np.int64)

    def fault(index: int, cause: str) -> InputError:
        return InputError(f"{place(int((codes == index).argmax()))}: {texts[index].as_py()[:60]!r} {cause}")

    try:
        wall_ms = texts.cast(pa.timestamp("ms")).cast(pa.int64()).to_numpy().astype(float)
        return Stamps(wall_ms - wall_ms % DAY_MS, wall_ms % DAY_MS, np.full(len(texts), np.nan))[codes], None
    except pa.ArrowInvalid:
        plain = pc.utf8_lower(pc.utf8_trim(texts, "'"))
        plain = pc.replace_substring_regex(plain, r"[\s\x{a0}\x{202f}]{2,}|[\t\x{a0}\x{202f}]", " ")
    repeats = len(codes) >= 12 * len(texts)  # as dates do beside a column of hours
    for pattern in (*_RANGES, _TIGHT_RANGE):
        if pc.match_substring_regex(plain[:1], pattern)[0].as_py():
            halves = pc.extract_regex(plain, pattern)
            # "00:00-01:00" can be a time with an offset. A file has few offsets, but many ends.
            if pattern == _TIGHT_RANGE and len(halves.field("end").unique()) <= min(3, len(texts) - 1):
                break
            starts, ends = (_parse(halves.field(half), order, repeats, fault) for half in ("start", "end"))
            return starts[codes], ends[codes]
    return _parse(plain, order, repeats, fault)[codes], None


def _parse(texts: pa.Array, order: DateOrder | None, repeats: bool, fault: _Fault) -> Stamps:
    day_ms, clock_ms, offset_ms = np.full((3, len(texts)), np.nan)
    unread = np.arange(len(texts))
    for pattern in _PATTERNS:
        matches = pc.extract_regex(texts.take(unread), pattern)
        matched = matches.is_valid().to_numpy(zero_copy_only=False)
        if not matched.any():
            continue
        rows, unread, parts = unread[matched], unread[~matched], matches.drop_null()
        hour, half = _each(parts.field("hour"), _number), _each(parts.field("half"), lambda text: ord(text[0]))
        hour = np.where(np.isnan(half), hour, np.where(hour <= 12, hour % 12 + 12 * (half == ord("p")), np.inf))
        minute, seconds = (_each(parts.field(name), _number) for name in ("minute", "seconds"))
        clock_ms[rows] = hour * HOUR_MS + np.nan_to_num(minute) * MINUTE_MS + np.round(np.nan_to_num(seconds) * 1000)
        is_bare_hour = ~np.isnan(hour) & np.isnan(half) & np.isnan(minute)
        if (dashed := is_bare_hour & (_each(parts.field("zone"), lambda text: text.strip()[0] == "-") == 1)).any():
            cause = "may give minutes, an end or an offset after its hour; write it as in 2024-01-31 17:45"
            raise fault(rows[dashed.argmax()], cause)
        offset_ms[rows] = _each(parts.field("zone"), offset_ms_of)
        if "<year>" in pattern:
            day_ms[rows] = _days(parts, order, repeats, rows, fault)
        if (late := clock_ms[rows] > DAY_MS).any():
            raise fault(rows[late.argmax()], "is not a time of day")
        if not len(unread):
            return Stamps(day_ms, clock_ms, offset_ms)
    raise fault(unread[0], "is not a date or time; correct it, or name the right column with `time_column`")


def _days(parts: pa.StructArray, order: DateOrder | None, repeats: bool, rows: Ints, fault: _Fault) -> Floats:
    year = _each(parts.field("year"), _number)
    readings: dict[str, Floats]
    if parts.type.get_field_index("first") < 0:
        month, day = _each(parts.field("month"), _month_number), _each(parts.field("day"), _number)
        readings = {"": day_ms_of(year, month, day)}
    else:
        first, second = _each(parts.field("first"), _number), _each(parts.field("second"), _number)
        readings = {"day_first": day_ms_of(year, second, first), "month_first": day_ms_of(year, first, second)}
        mark = parts.field("mark")[0].as_py()
        if year.max() < 100:
            readings["year_first"] = day_ms_of(first, second, year)
        if order in readings:
            readings = {order: readings[order]}
        elif mark == "." and not np.isnan(readings["day_first"]).any():
            return readings["day_first"]
    valid = {name: days for name, days in readings.items() if not np.isnan(days).any()}
    if not valid:
        name, days = max(readings.items(), key=lambda item: np.isnan(item[1]).argmax())
        how = f" when read {name.replace('_', ' ')}; correct it or set `date_order`" if name else ""
        raise fault(rows[np.isnan(days).argmax()], f"is not a date{how}")
    # Several rows a day, on days that follow each other, are not one day out of each month.
    unbroken = [name for name, days in valid.items() if _is_unbroken(days, repeats)]
    if len(unbroken) == 1:
        return valid[unbroken[0]]
    days, *others = valid.values()
    for other in others:
        if (differs := other != days).any():
            choice = " or ".join(f"`date_order: {name}`" for name in valid)
            raise fault(rows[differs.argmax()], f"can be read in more than one way; set {choice}")
    return days


def _is_unbroken(day_ms: Floats, repeats: bool) -> bool:
    days = np.unique(day_ms)
    return (
        len(days) > 1 and (repeats or len(day_ms) > len(days) or len(days) > 12) and np.median(np.diff(days)) == DAY_MS
    )


def _each(texts: pa.Array, convert: Callable[[str], float]) -> Floats:
    encoded = texts.dictionary_encode()
    values = np.array([convert(text) if text else np.nan for text in encoded.dictionary.to_pylist()], float)
    return values[encoded.indices.to_numpy()]


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _month_number(text: str) -> float:
    return float(text) if text.isdecimal() else _MONTH_OF.get(text[:4], _MONTH_OF.get(text[:3], np.nan))


def offset_ms_of(text: str) -> float:
    """The offset from UTC that `+01:00`, `utc-8` or `cest` stands for, or NaN."""
    if match := re.fullmatch(r"(?:utc|gmt)? ?([-+])(\d\d?)(?::?([0-5]\d))?", text):
        size_ms = int(match[2]) * HOUR_MS + int(match[3] or 0) * MINUTE_MS
        return size_ms if match[1] == "+" else -size_ms
    return OFFSET_H_OF.get(text, np.nan) * HOUR_MS
