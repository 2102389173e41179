"""Zones and clock changes. Times are milliseconds since 1970: "wall" times as a clock shows them, all others in UTC."""

import re
from datetime import timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from ...common.arrays import Flags, Floats, Ints

MINUTE_MS = 60_000
HOUR_MS = 60 * MINUTE_MS
DAY_MS = 24 * HOUR_MS

# CST and IST are left out because each names several zones.
OFFSET_H_OF: dict[str, float] = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2},
    **{"eet": 2, "eest": 3, "est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "jst": 9},
    **{"awst": 8, "acst": 9.5, "acdt": 10.5, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13},
}
# Exports say "CET" also when they mean the clock with its summer time.
_CLOCK_OF = {"cet": "Europe/Brussels", "cest": "Europe/Brussels", "mesz": "Europe/Berlin", "eet": "Europe/Athens"}
_CLOCK_OF |= {"wet": "Europe/Lisbon", "bst": "Europe/London", "edt": "America/New_York", "pdt": "America/Los_Angeles"}
_CLOCK_OF |= {"aedt": "Australia/Sydney", "nzdt": "Pacific/Auckland"}


@cache
def zone_names() -> dict[str, str]:
    return {name.lower(): name for name in sorted(available_timezones())}


def parse_zone(text: str) -> tzinfo | None:
    name = text.strip().lower()
    if match := re.fullmatch(r"(?:utc|gmt)? ?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?", name):
        size = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(size if match[1] == "+" else -size)
    if name in OFFSET_H_OF and name not in _CLOCK_OF:
        return timezone(timedelta(hours=OFFSET_H_OF[name]))
    known = _CLOCK_OF.get(name) or zone_names().get(name)
    return ZoneInfo(known) if known else None


def zone_in_text(text: str) -> tzinfo | None:
    """The zone that a heading such as `MTU (CET/CEST)`, `time_utc` or `Start (UTC+1)` names."""
    text = re.sub(r"(?<=[a-z])(?=UTC|Utc)", " ", text).lower().replace("(z)", "(utc)")
    if (match := re.search(r"[a-z]+/[a-z_]+(/[a-z_]+)?([-+]\d+)?", text)) and match[0] in zone_names():
        return parse_zone(match[0])
    names = [name for name in re.findall(r"[a-z]+", text) if name in OFFSET_H_OF and name not in ("z", "west")]
    if clocks := [name for name in names if name in _CLOCK_OF]:
        return parse_zone(clocks[0])
    if match := re.search(r"(?<![a-z])(utc|gmt) ?[-+]\d\d?(:?\d\d)?", text):
        return parse_zone(match[0])
    return parse_zone(names[0]) if names else None


def day_ms_of(year: Floats, month: Floats, day: Floats) -> Floats:
    """Midnight of each date, or NaN where there is no such date."""
    year = np.where(year < 70, year + 2000, np.where(year < 100, year + 1900, year))
    plausible = (year >= 1900) & (year < 2200) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(plausible, (year - 1970) * 12 + month - 1, 0).astype(np.int64)
    first, following = ((months + ahead).astype("M8[M]").astype("M8[D]").astype(np.int64) for ahead in (0, 1))
    return np.where(plausible & (day <= following - first), (first + day - 1) * DAY_MS, np.nan)


def date_parts(wall_ms: Ints) -> tuple[Floats, Floats, Floats]:
    index = _index(wall_ms)
    return index.year.to_numpy(float), index.month.to_numpy(float), index.day.to_numpy(float)


def _index(time_ms: Ints) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(time_ms.astype("M8[ms]"))


def ms_of(time: pd.Timestamp | pd.Timedelta) -> int:
    return time.value // 1_000_000


def distinct(time_ms: Ints) -> Ints:
    """As `np.unique`, which hashes, and so takes far longer on times that are nearly in order."""
    time_ms = np.sort(time_ms, kind="stable")
    return time_ms[np.diff(time_ms, prepend=time_ms[:1] - 1) != 0]


def to_wall(time_ms: Ints, zone: tzinfo) -> Ints:
    return _index(time_ms).tz_localize("UTC").tz_convert(zone).tz_localize(None).as_unit("ms").asi8


def from_wall(wall_ms: Ints, zone: tzinfo) -> tuple[Ints, Ints, Flags]:
    """The earlier and the later moment at which the clock shows each time, and whether it skips the time.

    A skipped time gets the offset from before the change.
    """
    before, after = (wall_ms - (to_wall(wall_ms + days, zone) - wall_ms - days) for days in (-DAY_MS, DAY_MS))
    near = np.flatnonzero(before != after)
    fits_before, fits_after = np.ones((2, len(wall_ms)), bool)
    fits_before[near] = to_wall(before[near], zone) == wall_ms[near]
    fits_after[near] = to_wall(after[near], zone) == wall_ms[near]
    early, late = np.where(fits_after & ~fits_before, after, before), np.where(fits_after, after, before)
    return early, late, ~fits_before & ~fits_after


def resolve_wall(wall_ms: Ints, zone: tzinfo) -> tuple[Ints, Flags]:
    """The moments of stamps in the order of their rows, which tells the two passes of autumn's hour apart."""
    time_ms, late, skipped = from_wall(wall_ms, zone)
    doubtful = np.flatnonzero(time_ms != late)
    for night in np.unique(late[doubtful] // (30 * DAY_MS)):
        rows = doubtful[late[doubtful] // (30 * DAY_MS) == night]
        walls = pd.Series(wall_ms[rows])
        groups = walls.groupby(walls)
        count = groups.transform("size")
        is_late = np.where(count > 1, groups.cumcount() >= count / 2, walls < walls.cummax())
        time_ms[rows[is_late]] = late[rows[is_late]]
    return time_ms, skipped


def show_time(time_ms: int, zone: tzinfo) -> str:
    return pd.Timestamp(int(time_ms), unit="ms", tz="UTC").tz_convert(zone).strftime("%Y-%m-%d %H:%M")


def show_duration(duration_ms: float) -> str:
    for name, size_ms in (("d", DAY_MS), ("h", HOUR_MS), ("min", MINUTE_MS)):
        if duration_ms >= size_ms and duration_ms % size_ms == 0:
            return f"{duration_ms // size_ms:.0f} {name}"
    return f"{duration_ms / HOUR_MS:.1f} h" if duration_ms > 2 * HOUR_MS else f"{duration_ms / 1000:g} s"
