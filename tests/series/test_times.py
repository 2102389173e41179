import pandas as pd
import pytest

from wattpool.common.errors import InputError


def table(heading, stamps, values=None):
    rows = zip(stamps, values or range(1, len(stamps) + 1), strict=True)
    return f"{heading};load\n" + "".join(f"{stamp};{value}\n" for stamp, value in rows)


def hours(template, numbers=(11, 12, 13)):
    return [template.format(h=hour, next=hour + 1, utc=hour - 1) for hour in numbers]


@pytest.mark.parametrize(
    ("heading", "stamps"),
    [
        ("time", hours("2024-01-15T{h}:00:00+01:00")),
        ("time", hours("2024-01-15T{utc}:00:00.000Z")),
        ("time", hours("2024-01-15 {h}:00:00 +0100")),
        ("time", hours("2024-01-15 {h}:00 CET")),
        ("time", ["2024-01-15T05:00-05:00", "2024-01-15T11:00Z", "2024-01-15T17:30+05:30"]),
        ("time", hours("2024/1/15 {h}:00")),
        ("time", hours("15.01.2024 {h}:00 Uhr")),
        ("time", hours("15.01.24 {h}:00")),
        ("time", hours("15/01/2024 {h}:00")),
        ("time", hours("1/15/2024 {h}:00")),
        ("time", ["1/15/2024 11:00 AM", "1/15/2024 12:00 PM", "1/15/2024 1:00\u202fPM"]),
        ("time", hours("Mon, 15 Jan 2024 {h}:00:00")),
        ("time", hours("15-JAN-24 {h}:00")),
        ("time", hours("January 15, 2024 {h}:00")),
        ("time", hours("20240115{h}00")),
        ("time", hours("20240115T{h}0000")),
        ("time", ["45306,45833", "45306,5", "45306,54167"]),
        ("", ["45306.458333", "45306.5", "45306.541667"]),
        ("timestamp", [1705312800, 1705316400, 1705320000]),
        ("timestamp", [1705312800000, 1705316400000, 1705320000000]),
        ("time", ["2024-01-15 11:00:02", "2024-01-15 11:59:58", "2024-01-15 13:00:07"]),
        ("time_utc", hours("2024-01-15 {utc}:00")),
        ("Time (UTC+1)", hours("2024-01-15 {h}:00")),
        ("Time zone: UTC\ntime", hours("2024-01-15 {utc}:00")),
        ("time;timezone", hours("2024-01-15 {utc}:00;UTC")),
        ("HourUTC;HourDK", hours("2024-01-15 {utc}:00;2024-01-15 {h}:00")),
        ("exported;time", hours("2024-02-01 09:30;2024-01-15 {h}:00")),
        ("interval end", hours("2024-01-15 {next}:00")),
        ("interval end", hours("2024-01-15 {h}:59:59")),
        ("MTU", hours("15.01.2024 {h}:00 - 15.01.2024 {next}:00")),
        ("MTU", hours("15.01.2024 {h}:00\u2013{next}:00")),
        ("MTU", hours("15.01.2024 {h}:00-{next}:00")),
        ("MTU", hours("2024-01-15T{utc}:00Z/2024-01-15T{h}:00Z")),
        ("Date;Time", hours("15.01.2024;{h}:00")),
        ("Time;Date", hours("{h}:00;15.01.2024")),
        ("Date;Hours", hours("15-01-2024;{h} - {next}")),
        ("DATE;START TIME;END TIME", hours("2024-01-15;{h}:00;{h}:59")),
        ("Date;Hour ending", hours("2024-01-15;{next}")),
        ("Year;Month;Day;Hour;Minute", hours("2024;1;15;{h};0", range(11, 14))),
        ("time", hours("{h}:00")),
    ],
)
def test_ways_to_write_the_time(read, heading, stamps):
    keys = {"stamps": "start"} if heading.startswith("Year") else {}
    assert read(table(heading, stamps), start="2024-01-15 11:00", column="load", **keys) == [1, 2, 3]


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (table("time", hours("01/02/2024 {h}:00")), {}, "line 2.*`date_order: day_first` or `date_order: month_first`"),
        (table("time", ["13/01/2024", "14/01/2024", "01/15/2024"]), {}, "line 4.*'01/15/2024' is not a date"),
        (table("time", ["2024-01-15 00:00", "soon", "2024-01-15 02:00"]), {}, "line 3.*'soon' is not a date"),
        (table("time", hours("2024-01-15 {h}:00", (0, 1, 25))), {}, "line 4.*not a time of day"),
        (table("time", ["week 1", "week 2", "week 3"]), {}, "`time_column: none`"),
        (table("when", ["15/01 00:00", "15/01 01:00", "15/01 02:00"]), {}, "`time_column: none`"),
        (table("Date;Hour", hours("2024-01-15;{h}", (1, 2, 3))), {}, "`stamps: start` or `stamps: end`"),
        (table("time", hours("2024-01-15 {h}:00", (0, 1, 1, 2))), {}, "line 3.*line 4.*`duplicates`"),
        (table("time", hours("2024-03-31 {h}:00", (1, 2, 3))), {}, r"line 3.*`UTC\+1`.*`ignores_clock_changes"),
        (table("time", hours("2024-01-15 {h}:00")), {"timezone": "Europe/Berlim"}, "did you mean 'Europe/Berlin'"),
        (table("time", hours("2023-01-15 {h}:00")), {"fill": "zero"}, "covers 2023-01-15 11:00.*`align"),
        (table("time", hours("2024-10-27 {h}:00", range(5))), {"start": "2024-10-27", "steps": 5}, "clocks go back"),
    ],
)
def test_doubt_about_the_time_is_named(read, content, keys, message):
    with pytest.raises(InputError, match=message):
        read(content, column="load", **keys)


def test_date_order_comes_from_the_key_or_from_days_that_follow_each_other(read):
    assert read(table("time", hours("01/02/2024 {h}:00", range(3))), start="2024-02-01", date_order="day_first") == [
        1,
        2,
        3,
    ]
    assert read(table("Time (MM/DD/YYYY)", hours("01/02/2024 {h}:00", range(3))), start="2024-01-02") == [1, 2, 3]
    stamps = ["01/02/2024 22:00", "01/02/2024 23:00", "01/03/2024 00:00"]
    assert read(table("time", stamps), start="2024-01-02 22:00") == [1, 2, 3]


@pytest.mark.parametrize(
    ("day", "heading", "times", "keys"),
    [
        ("2024-03-31", "time", hours("{h}:00", [0, 1, *range(3, 24)]), {}),
        ("2024-10-27", "time", hours("{h}:00", [0, 1, 2, *range(2, 24)]), {}),
        ("2024-03-31", "time", hours("{h}:00", [1, *range(3, 25)]), {}),
        ("2024-03-31", "time", hours("{h}:00", [1, 2, *range(4, 25)]), {}),
        ("2024-10-27", "time", hours("{h}:00", [1, 2, *range(2, 25)]), {}),
        ("2024-10-27", "time", hours("{h}:00", [1, 2, 3, *range(3, 25)]), {}),
        ("2024-03-31", "hour", range(1, 24), {}),
        ("2024-03-31", "hour", [1, 2, *range(4, 25)], {}),
        ("2024-10-27", "hour", range(1, 26), {}),
        ("2024-10-27", "hour", [1, 2, 3, *range(3, 25)], {}),
        ("2024-10-27", "hour", [1, 2, 3, 25, *range(4, 25)], {}),
        ("2024-10-27", "hour", [0, 1, 2, *range(2, 24)], {}),
        ("2024-10-27", "hour", range(25), {}),
        ("2024-10-27", "Settlement Period", range(1, 51), {"run_step": "30min"}),
    ],
)
def test_days_on_which_the_clocks_change(read, day, heading, times, keys):
    content = table(f"date;{heading}", [f"{day};{time}" for time in times])
    assert read(content, start=day, steps=len(times), **keys) == list(range(1, len(times) + 1))


def test_file_with_24_hours_in_every_day(read):
    spring, autumn = (table("time", hours(day + " {h}:00", range(5))) for day in ("2024-03-31", "2024-10-27"))
    assert read(spring, start="2024-03-31", steps=4, ignores_clock_changes=True) == [1, 2, 4, 5]
    assert read(autumn, start="2024-10-27", steps=6, ignores_clock_changes=True) == [1, 2, 3, 3, 4, 5]
    assert read(spring, start="2024-03-31", steps=5, timezone="UTC+1") == [1, 2, 3, 4, 5]


def test_duplicates(read):
    stamps = hours("2024-01-15 {h}:00", (0, 1, 1, 2))
    assert read(table("time", stamps, [1, 2, 2, 3])) == [1, 2, 3]
    assert "1 rows that repeat" in read.notes
    for rule, value in {"first": 2, "last": 4, "sum": 6, "mean": 3}.items():
        assert read(table("time", stamps, [1, 2, 4, 3]), duplicates=rule) == [1, value, 3]


def test_stamps_from_one_step_after_midnight_to_midnight_are_ends(read):
    content = table("time", pd.date_range("2024-01-15 01:00", periods=24, freq="h"))
    assert read(content) == [1, 2, 3]
    assert "ends of their intervals" in read.notes
    assert read(content, start="2024-01-15 01:00", stamps="start") == [1, 2, 3]


def test_step_that_changes_within_the_file(read):
    stamps = [
        *pd.date_range("2024-01-15", periods=24, freq="h"),
        *pd.date_range("2024-01-16", periods=96, freq="15min"),
    ]
    assert read(table("time", stamps, [1] * 120), unit="kWh", steps=48) == [1] * 24 + [4] * 24
    assert "from 1 h to 15 min at 2024-01-16 00:00" in read.notes


def test_days_and_months_have_their_own_length(read):
    days = table("date", ["2024-03-30", "2024-03-31", "2024-04-01"], [24, 23, 24])
    assert read(days, unit="kWh", start="2024-03-30", steps=71) == [1] * 71
    months = table("date", ["2024-01-01", "2024-02-01"], [744, 696])
    assert read(months, unit="kWh", start="2024-01-01", steps=60, run_step="24h") == [1] * 60
    periods = table("from;to", ["2024-01-01;2024-01-31", "2024-02-01;2024-02-29"], [744, 696])
    assert read(periods, unit="kWh", start="2024-01-01", steps=60, run_step="24h") == [1] * 60


def test_irregular_samples_hold_until_the_next(read):
    stamps = [f"2024-01-15 {time}" for time in ("00:00", "00:15", "00:53", "01:00", "01:27")]
    assert read(table("time", stamps, [4, 0, 0, 2, 2]), steps=1) == [1]
    assert "irregular" in read.notes


def test_step_of_a_file_without_dates(read):
    assert read("load\n1\n2\n", step="1h", steps=4, run_step="30min") == [1, 1, 2, 2]
    assert read("hour,load\n0,1\n1,2\n", steps=4, run_step="30min") == [1, 1, 2, 2]
    assert read(table("time", hours("1999-01-15 {h}:00")), time_column="none") == [1, 2, 3]


@pytest.mark.parametrize(
    "form", ["2024-01-15-{:02}-00", "2024-01-15 {:02}-00", "2024_01_15_{:02}", "2024年01月15日 {}時"]
)
def test_a_stamp_that_is_not_understood_is_neither_shifted_nor_ignored(read, form):
    with pytest.raises(InputError, match=r"line 2.*write it as in 2024-01-31 17:45"):
        read("Data,kW\n" + "".join(f"{form.format(hour)},1\n" for hour in range(4)))


@pytest.mark.parametrize("heading", ["timestampUtc", "Time (Z)"])
def test_short_ways_to_say_utc(read, heading):
    rows = "".join(f"2024-01-15 {hour:02}:00,{hour}\n" for hour in range(4))
    assert read(f"{heading},kW\n{rows}", start="2024-01-15 01:00") == [0, 1, 2]
