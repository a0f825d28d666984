"""`other[hour]`: across time zones, across resolutions, and by position."""

from datetime import UTC, datetime, timedelta

import pytest
from support.flowsheets import errors_in, load_text, solve_text
from support.series import BERLIN

NINJA = "# Units: time in UTC, local_time in Europe/Berlin, electricity in kW\ntime,local_time,x\n" + "".join(
    f"2019-06-01 {hour:02}:00,2019-06-01 {hour + 2:02}:00,{hour}\n" for hour in range(12)
)
ENTSOE = "MTU (CET/CEST),p\n01.06.2019 06:00 - 01.06.2019 07:00,1\n01.06.2019 07:00 - 01.06.2019 08:00,1\n"
SMARD = "Datum von;Datum bis;p\n01.06.2019 06:00;01.06.2019 07:00;1\n01.06.2019 07:00;01.06.2019 08:00;1\n"
HOURS = "time,p\n2019-06-01 06:00,1\n2019-06-01 07:00,1\n"
OFFSETS = "time,x\n2019-06-01T04:00Z,4\n2019-06-01T05:00Z,5\n"
QUARTERS = "time,x\n" + "".join(f"2019-06-01 0{6 + n // 4}:{n % 4 * 15:02},{n + 1}\n" for n in range(8))


@pytest.fixture
def sheet(in_folder):
    def write(periods, other, own_block="", other_block="", value="other[hour].x"):
        (in_folder / "a.csv").write_text(periods)
        (in_folder / "b.csv").write_text(other)
        return (
            f'periods hour from "a.csv" {{ {own_block} }}\ntable other from "b.csv" {{ {other_block} }}\n'
            f"report r = {value}\n"
        )

    return write


def read(text):
    loaded = load_text(text)
    return loaded._plant.reports[0].value.constant.ravel().tolist(), [each.message for each in loaded.warnings]


@pytest.mark.parametrize(
    ("periods", "other", "block", "values", "warning"),
    [
        (ENTSOE, NINJA, "", [4, 5], ""),
        (ENTSOE, OFFSETS, "", [4, 5], ""),
        (SMARD, NINJA, "", [4, 5], "local times"),
        (SMARD, NINJA, 'zone = "Europe/Berlin"', [4, 5], ""),
        (HOURS, NINJA, "", [6, 7], "as written"),
        (HOURS, NINJA, "zone = UTC", [6, 7], ""),
        (HOURS, NINJA, 'zone = "Europe/London"', [5, 6], ""),
        (HOURS, NINJA, 'zone = "America/Denver"', [6, 7], "another time zone"),
        (ENTSOE, "time,x\n2019-06-01 06:00,6\n2019-06-01 07:00,7\n", "", [6, 7], ""),
    ],
)
def test_time_zones(sheet, periods, other, block, values, warning):
    found, warnings = read(sheet(periods, other, block))
    assert found == values
    assert [warning in message for message in warnings] == [True] * bool(warning)


def test_the_hour_that_comes_twice_is_matched_with_utc(sheet):
    instants = [datetime(2024, 10, 26, 22, tzinfo=UTC) + timedelta(hours=n) for n in range(6)]
    local = "time,p\n" + "".join(f"{each.astimezone(BERLIN):%Y-%m-%d %H:%M},1\n" for each in instants)
    utc = "time,x\n" + "".join(f"{each.isoformat()},{n}\n" for n, each in enumerate(instants))
    assert read(sheet(local, utc, 'zone = "Europe/Berlin"')) == ([0, 1, 2, 3, 4, 5], [])


def test_a_missing_or_unknown_zone_is_named(sheet):
    (error,) = errors_in(sheet(HOURS, OFFSETS))
    assert "`hour` have no time zone" in error.message
    assert "zone =" in error.hint
    assert "unknown time zone" in errors_in(sheet(HOURS, HOURS, 'zone = "Berlin"', value="1"))[0].message


@pytest.mark.parametrize(("rule", "values"), [("mean", [2.5, 6.5]), ("sum", [10, 26]), ("first", [1, 5])])
def test_shorter_steps_are_resampled(sheet, rule, values):
    assert read(sheet(HOURS, QUARTERS, other_block=f"resample = {rule}")) == (values, [])


def test_shorter_steps_with_no_rule_get_a_warning_at_the_line(sheet):
    (warning,) = load_text(sheet(HOURS, QUARTERS)).warnings
    assert warning.span.line == 3
    assert "resample = mean" in warning.hint


def test_a_period_that_is_partly_covered_gets_a_warning(sheet):
    values, (warning,) = read(sheet(HOURS, QUARTERS.removesuffix("2019-06-01 07:45,8\n"), "", "resample = sum"))
    assert values == [10, 18]
    assert "only part" in warning


def test_the_last_day_of_a_month_stands_for_that_month(sheet):
    days = "time,x\n" + "".join(f"{datetime(2023, 1, 1) + timedelta(days=n):%Y-%m-%d},1\n" for n in range(90))
    months = "time,p\n2023-01-31,1\n2023-02-28,1\n"
    assert read(sheet(months, days, other_block="resample = sum")) == ([31, 28], [])


@pytest.mark.parametrize("periods", [HOURS, "50.0\n45.0\n", "p\n50\n45\n"])
@pytest.mark.parametrize("other", ["2\n1\n", "0\n2.0\n1.0\n", ",value\n0,2.0\n1,1.0\n"])
def test_values_alone_are_paired_row_by_row(sheet, periods, other):
    assert read(sheet(periods, other, value="other[hour].value")) == ([2, 1], [])


def test_an_index_may_be_a_number_that_varies(sheet):
    assert read(sheet(HOURS, "2\n1\n7\n", value="other[hour.position + 1].value")) == ([1, 7], [])


def test_rows_are_not_paired_where_that_is_in_doubt(sheet):
    backwards = "time,p\n2019-06-01 07:00,1\n2019-06-01 06:00,1\n"
    assert "has 3 values" in errors_in(sheet(HOURS, "x\n2\n1\n7\n"))[0].message
    assert "were sorted" in errors_in(sheet(backwards, "x\n2\n1\n", "order = time"))[0].message
    assert "no row" in errors_in(sheet(HOURS, ",year,x\n0,2020,1\n1,2021,2\n"))[0].message


@pytest.mark.parametrize(
    "other", ["size,x\n1.5,10\n2.5,20\n", ",size,x\n0,1.5,10\n1,2.5,20\n", "s,x\n1.5,10\n2.5,20\n"]
)
def test_numbered_rows_still_answer_to_their_first_column(sheet, other):
    periods = ",size,p\n0,2.5,3\n1,1.5,4\n"
    assert read(sheet(periods, other)) == ([20, 10], [])
    assert solve_text(sheet(periods, other, value='hour["1.5"].p'))["r"] == 4
