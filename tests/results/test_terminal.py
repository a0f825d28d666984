import pytest
from flowc_runtime import solve
from flowc_runtime.report.terminal import summary_text
from flowc_runtime.report.text import number_text
from support.flowsheets import load_text
from support.small_plants import SMELTER, TANK


def lines(text):
    return [" ".join(line.split()) for line in text.splitlines()]


@pytest.mark.parametrize(
    ("number", "text"),
    [
        (108_390.4, "108,390"),
        (12.3456, "12.35"),
        (0.00123456, "0.001235"),
        (99.9999, "100"),
        (-1500.0, "-1,500"),
        (-0.0, "0"),
        (2.5e-9, "2.5e-09"),
        (1.23456e15, "1.235e+15"),
    ],
)
def test_numbers(number, text):
    assert number_text(number) == text


def test_the_summary_says_what_is_built_traded_and_spent():
    shown = lines(str(solve(load_text(SMELTER))))
    assert shown[:2] == ["plant.flow: optimal", "profit = 7,800 USD/yr"]
    expected = ["metal_out 40,000 kg/yr", "kiln process 80 t/yr 8,000", "Left out: oven", "mine 80 t/yr"]
    assert {*expected, "feeds mine 3,200 76.19", "total_capex 8,000 USD"} <= set(shown)
    assert "Streams" not in shown


def test_levels_are_shown_by_period():
    assert {"period making [t/d] tank.level [t]", "1 30 20"} <= set(lines(str(solve(load_text(TANK)))))


def test_many_scenarios_and_items_are_condensed_and_fit_the_width():
    text = """
    material oil: t
    scenarios year = 1..40
    for i in 1..30 { unit well[i]: source { supplies = oil; price = i * 1 USD/t; flow = 1 t/yr } }
    unit buyer: sink { accepts = oil; price = year * 1 USD/t }
    connect materials
    maximize profit
    """
    shown = summary_text(solve(load_text(text)), streams=True, width=80)
    assert max(map(len, shown.splitlines())) <= 80
    assert {"Spread over 40 scenarios", "and 6 more, which `-o` saves", "feeds 25 others 325 69.89"} <= set(
        lines(shown)
    )
    assert "well[30]" in shown.partition("Streams")[2]
