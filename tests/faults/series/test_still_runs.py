"""What format 1 reads still runs, at most with a warning."""

from pathlib import Path

import pytest
from support.flowsheets import errors_in, load_text, solve_text

AUD = Path(__file__).with_name("inputs") / "aud_bare.xlsx"
SHIPPING = """
material oil: t
periods month {{
  | time    | sent [t/d] |
  | 2023-01 | 28         |
  | 2023-02 | 0          |
  | 2023-03 | 0          |
}}
unit well: source {{ supplies = oil; flow = month.sent }}
unit ship: transport {{ travel_time = {} }}
unit port: sink
stream well -> ship -> port
report february = total(port.inlet.mass * (month.position == 2)) as t
minimize cost
"""


@pytest.mark.parametrize(("block", "warnings"), [("", 1), ('units = {v: "USD"}', 0)])
def test_another_dollar_in_a_plant_in_usd(block, warnings):
    text = f'table t from "{AUD.as_posix()}" {{ {block} }}\nreport r = t[a].v + 2 USD'
    assert solve_text(text)["r"] == pytest.approx(42)
    assert ['units = {"v": "USD"}' in each.hint for each in load_text(text).warnings] == [True] * warnings


def test_another_dollar_may_be_converted_but_not_mixed():
    table = f'table t from "{AUD.as_posix()}"\n'
    assert solve_text(table + "report r = t[a].v * 0.5 USD/AUD + 2 USD")["r"] == pytest.approx(22)
    assert "AUD" in errors_in(table + "report r = t[a].v + 2 EUR")[0].message


@pytest.mark.parametrize(("travel_time", "days"), [("1 month", 31), ("40 d", 59 - 40), ("1", 31)])
def test_a_travel_time_over_calendar_months(travel_time, days):
    """`days` is how many days' worth of January's oil arrives in February."""
    text = SHIPPING.format(travel_time)
    assert solve_text(text)["february"] == pytest.approx(28 * days)
    assert not load_text(text).warnings


def test_a_unit_under_the_heading_of_the_times(periods):
    text = "time,wind\n[UTC],MW\n2024-01-01 00:00,4\n2024-01-01 00:30,6\n"
    read = periods(text, value="step.wind / 1 MW")
    assert (read.hours, read.values) == ([0.5, 0.5], [4, 6])


def test_an_expression_in_an_hour_that_some_clocks_skip():
    rows = "| time | x |\n| 2024-03-31 00:00 | 1 |\n| 2024-03-31 01:00 | 2 * 2 |\n| 2024-03-31 02:00 | 1 |"
    assert solve_text(f"periods hour {{\n{rows}\n}}\nreport r = total(hour.x) as h")["r"] == pytest.approx(6)


@pytest.mark.parametrize("name", ["units", "weight", "order", "dates", "sparse", "zone", "resample", "Euro"])
def test_a_users_own_names(name):
    text = f"param {name} = 3\ntable t {{\n| name | {name} |\n| a | 2 * {name} |\n}}\nreport r = t[a].{name} + {name}"
    assert solve_text(text)["r"] == pytest.approx(9)


@pytest.mark.parametrize("heading", ["weight", "hours"])
def test_a_column_that_is_worked_out_from_its_own_periods(heading):
    rows = f"| name | y | {heading} |\n| a | 1 | d |\n| b | 2 | d |"
    text = f"param d = 2 h * average(p.y)\nperiods p {{\n{rows}\n}}\nreport r = p.{heading} as h"
    assert solve_text(text)["r"] == pytest.approx(3)
