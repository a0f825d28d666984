import pandas as pd
import pytest
from support.flowsheets import solve_text


def series(times, heading="time"):
    return f"{heading},x\n" + "".join(f"{time},{row}\n" for row, time in enumerate(times))


def on_one_day(clocks, day="2024-05-06"):
    return [f"{day} {clock}" for clock in clocks.split()]


@pytest.mark.parametrize(
    ("times", "hours"),
    [
        (on_one_day("00:00 00:15 00:30 01:00 02:00"), [0.25, 0.25, 0.5, 1, 1]),
        (on_one_day("00:00 01:00 03:00 06:00"), [1, 2, 3, 3]),
        (on_one_day("06:00 08:00 10:00 11:00 12:00 14:00 16:00"), [2, 2, 1, 1, 2, 2, 2]),
        (on_one_day("01:00-02:00 02:00-03:00"), [1, 1]),
        (on_one_day("04:00-05:00 05:00-05:00"), [1, 1]),
        (on_one_day("22:00 23:00 24:00"), [1, 1, 1]),
        (on_one_day("00:00 01:00 03:00 04:00", "2024-03-10"), [1] * 4),
        (on_one_day("00:00 01:00 01:00 02:00", "2024-11-03"), [1] * 4),
        (on_one_day("02:00 02:30 02:00 02:30 03:00", "2024-10-27"), [0.5] * 5),
        (["2024-03-30 00:00+01:00", "2024-03-31 00:00+01:00", "2024-04-01 00:00+02:00"], [24, 23, 23]),
        (["23:00", "23:30", "00:00", "00:30"], [0.5] * 4),
        (["06:00 - 22:00", "22:00 - 06:00"], [16, 8]),
        (["00:00 - 00:59", "01:00 - 01:59"], [1, 1]),
        (["0 days 18:00:00", "1 days 00:00:00"], [6, 6]),
        (["2024-01-01 - 2024-01-31", "2024-02-01 - 2024-02-29"], [744, 696]),
        (["2024-01", "2024-02", "2024-03"], [744, 696, 744]),
        (["Jan-23", "Feb-23"], [744, 672]),
        (["2023-01-31", "2023-02-28", "2023-03-31"], [744, 672, 744]),
        (["2023-01-01", "2024-01-01"], [8760, 8784]),
        (["2024-02-28", "2024-02-29", "2024-03-01"], [24] * 3),
        (["2024010100", "2024010103"], [3, 3]),
        (["45355.9583333", "45356", "45356.0416667"], [1] * 3),
        (["36000", "39600"], [4380, 4380]),
        (["2010/11", "2011/12"], [4380, 4380]),
        (["Jan 10", "Jan 11"], [4380, 4380]),
    ],
)
def test_timestamps_set_the_lengths(periods, times, hours):
    read = periods(series(times))
    assert (read.hours, read.warnings) == (hours, [])


def test_a_leap_year_of_local_time_as_pandas_writes_it(periods):
    index = pd.date_range("2024-01-01", "2025-01-01", freq="h", tz="Europe/Berlin", inclusive="left")
    read = periods(pd.Series(1.0, index.tz_localize(None), name="x").to_csv())
    assert (read.hours, read.warnings) == ([1] * 8784, [])
    assert "2024-10-27 02:00:00 (2)" in read.names


@pytest.mark.parametrize(
    ("counts", "heading", "hours"),
    [
        ({"2024-03-30": 24, "2024-03-31": 23, "2024-04-01": 24}, "Hour", 1),
        ({"2024-10-26": 24, "2024-10-27": 25, "2024-10-28": 24}, "Hour Ending", 1),
        ({"2024-10-27": 50, "2024-10-28": 48}, "Settlement Period", 0.5),
    ],
)
def test_a_market_numbers_the_intervals_of_each_day(periods, counts, heading, hours):
    times = [f"{day},{number + 1}" for day, count in counts.items() for number in range(count)]
    read = periods(series(times, f"Date,{heading}"))
    assert (read.hours, read.warnings) == ([hours] * len(times), [])


@pytest.mark.parametrize(
    ("times", "hours", "warning", "block"),
    [
        (on_one_day("00:00 01:00 03:00 04:00"), [1] * 4, "is missing", "length = 1 h"),
        (on_one_day("12:00 13:00 15:00 16:00", "2024-03-31"), [1] * 4, "is missing", "length = 1 h"),
        (on_one_day("00:00Z 01:00Z 03:00Z 04:00Z", "2024-03-31"), [1] * 4, "is missing", "length = 1 h"),
        (["00:00 - 01:00", "02:00 - 04:00"], [1, 2], "is missing", "length = 1 h"),
        (on_one_day("01:00 02:00 02:00 03:00"), [1] * 4, "already covered", "length = 1 h"),
        (on_one_day("01:00 01:00 02:00 02:00"), [2190] * 4, "already covered", "length = 1 h"),
        (on_one_day("01:00 03:00 02:00 04:00"), [1] * 4, "earlier than", "order = rows"),
        (["03:00", "02:00", "01:00"], [1] * 3, "earlier than", "order = time"),
        (["2023-02-27", "2023-02-28", "2023-02-29"], [2920] * 3, "cannot be read", "length = 1 d"),
        (["01/01 01:00", "01/01 02:00"], [4380] * 2, "cannot be read", "length = 1 h"),
        (["01/01/2024", "01/02/2024", "01/03/2024"], [24] * 3, "could be either", "dates = month_first"),
    ],
)
def test_a_doubt_gets_one_warning_until_the_block_settles_it(periods, times, hours, warning, block):
    read = periods(series(times))
    assert read.hours == hours
    assert [warning in message for message in read.warnings] == [True]
    assert periods(series(times), block).warnings == []


def test_what_the_block_states_comes_first(periods):
    text = series(["01/01/2024", "01/02/2024", "01/03/2024"])
    assert periods(text, "length = 2 h").hours == [2] * 3
    assert periods(text, "dates = day_first").hours == periods(text, name="month").hours == [744, 696, 744]


def test_rows_are_sorted_only_on_request(periods):
    text = series(on_one_day("03:00 02:00 02:00 01:00", "2024-10-27"))
    assert periods(text, "order = time", "step.x").values == [3, 2, 1, 0]
    assert periods(text, "order = rows", "step.x").values == [0, 1, 2, 3]


def test_dates_that_do_not_give_the_lengths(periods):
    assert periods(series(["2024-01-15", "2024-04-15", "2024-07-15"]), name="day").hours == [24] * 3
    assert periods(series(["2024-01", "2024-02"]), name="week").hours == [168] * 2
    assert periods("name,sunrise\na,06:00\nb,07:00\n").hours == [4380] * 2


def test_another_table_is_joined_by_time(in_folder):
    (in_folder / "a.csv").write_text(series(on_one_day("01:00 02:00 02:00", "2024-10-27")))
    (in_folder / "b.csv").write_text(series(on_one_day("00:00 01:00 02:00 02:00 03:00", "27.10.2024")))
    text = 'periods hour from "a.csv"\ntable b from "b.csv"\nreport r = b[hour].x * hour.x'
    assert solve_text(text)["r"] == pytest.approx((1 * 0 + 2 * 1 + 3 * 2) / 3)
