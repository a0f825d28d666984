import pytest
from support.flowsheets import load_text, solve_text


def table(opening, heading, first, second, line=""):
    return f"{opening} {{\n | name | {heading} | x |\n | a | {first} | 10 |\n | b | {second} | 50 |\n {line}\n}}\n"


def warnings(text):
    return [warning.message for warning in load_text(text).warnings]


@pytest.mark.parametrize("opening", ["scenarios s", "periods s"])
@pytest.mark.parametrize(
    ("heading", "first", "second", "line"),
    [
        ("prob", 0.75, 0.25, ""),
        ("Probability [%]", 75, 25, ""),
        ("Weights", 75, 25, ""),
        ("likelihood", "75 %", "25 %", ""),
        ("n", 3, 1, "weight = n"),
        ("n", 3, 1, "weight = s.n"),
    ],
)
def test_weights_are_used(opening, heading, first, second, line):
    text = table(opening, heading, first, second, line) + "report r = mean(s.x)"
    assert (solve_text(text)["r"], warnings(text)) == (pytest.approx(20), [])


@pytest.mark.parametrize(
    ("opening", "heading", "first", "second", "more"),
    [
        ("scenarios s", "prob", 0.5, 0.2, ""),
        ("scenarios s", "p", 0.75, 0.25, ""),
        ("scenarios s", "P(case)", 0.75, 0.25, ""),
        ("scenarios s", "Eintrittswahrscheinlichkeit [%]", 75, 25, ""),
        ("scenarios s", "prob", 0.75, 0.25, "report own = s.prob * s.x"),
        ("periods s", "weight", 3, 1, "report own = sum(row.weight for row in s)"),
        ("periods s", "weight", 3, 1, "let now = s\nreport own = now.weight"),
        ("periods s", "weight", 3, 0, ""),
        ("periods s", "count", 300, 65, ""),
        ("periods s", "duration", 3, 1, ""),
        ("periods s", "duration [h]", 3, 1, "report own = s.duration"),
    ],
)
def test_a_column_that_is_not_used_is_named(opening, heading, first, second, more):
    text = table(opening, heading, first, second) + f"report r = mean(s.x)\n{more}"
    assert solve_text(text)["r"] == pytest.approx(30)
    assert [f"`{heading.split()[0].partition('(')[0]}` does not set" in message for message in warnings(text)] == [True]
    line = "length = 1 h" if "duration" in heading else "weight = equal"
    assert warnings(table(opening, heading, first, second, line) + more) == []


@pytest.mark.parametrize(
    ("heading", "line", "hours"),
    [
        ("duration [h]", "", [3, 1]),
        ("weight [h]", "", [3, 1]),
        ("duration_h", "", [3, 1]),
        ("days", "", [72, 24]),
        ("span [d]", "length = span", [72, 24]),
        ("weight", "", [6570, 2190]),
        ("weight [t]", "", [4380, 4380]),
    ],
)
def test_durations(periods, heading, line, hours):
    read = periods(f"name,{heading}\na,3\nb,1\n", line)
    assert (read.hours, read.warnings) == (hours, [])


def test_a_param_comes_before_a_column_of_its_name():
    text = table("periods s", "span [h]", 3, 1, "length = span") + "param span = 5 h\nreport r = total(1) as h"
    assert solve_text(text)["r"] == pytest.approx(10)


def test_a_total_counts_each_period_as_often_as_it_occurs():
    text = table("periods day", "weight", 300, 65) + "report r = total(day.x) as d"
    assert solve_text(text)["r"] == pytest.approx(300 * 10 + 65 * 50)


def test_weights_that_repeat_the_timestamps_count_once(periods):
    read = periods("time,weight\n00:00,1\n01:00,2\n03:00,3\n06:00,3\n")
    assert read.weights == pytest.approx([1 / 9, 2 / 9, 3 / 9, 3 / 9])


def test_the_weightings_of_pypsa(periods):
    read = periods("snapshot,objective,stores,generators\na,30,2,30\nb,10,2,10\n")
    assert (read.hours, read.weights) == ([2, 2], [0.75, 0.25])


def test_a_store_between_periods_of_unequal_weight_gets_a_warning():
    plant = "material m: t\nunit a: source { supplies = m }\nunit tank: storage { holds = m }\n"
    plant += "unit b: sink { accepts = m }\nconnect materials"
    assert ["`tank` sees" in each for each in warnings(table("periods day", "weight", 3, 1) + plant)] == [True]
    assert warnings(table("periods day", "weight", 3, 1, "weight = weight") + plant) == []
