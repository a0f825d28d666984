import pytest
from flowc.diagnostics import Span
from flowc.files.cells import column_key, parse_cell, parse_heading

HERE = Span("a.csv", 1)


def test_numbers():
    for text, expected in {
        " 12 ": (12, ""), "1.234": (1.234, ""), "−3.5": (-3.5, ""), ".5": (0.5, ""), "1E-3": (0.001, ""),
        "1/3": (1 / 3, ""),
        "2,5": (2.5, ""), "0,125": (0.125, ""), "1,234,567": (1234567, ""), "1.200,50": (1200.5, ""),
        "1\u202f234,5": (1234.5, ""), "1'234.5": (1234.5, ""), "1.2×10⁻³": (0.0012, ""), "1.2 x 10^3": (1200, ""),
        "２．５": (2.5, ""), "2.5 %": (2.5, "%"), "$1,200.50": (1200.5, "$"), "-$5": (-5, "$"), "($5.00)": (-5, "$"),
        "5 €": (5, "€"), "$5M/yr": (5, "M$/yr"), "USD 40 per t": (40, "USD/t"), "40\u00a0USD/t": (40, "USD/t"),
        "0.1 1/h": (0.1, "1/h"), "3 EJ": (3, "EJ"),
    }.items():  # fmt: skip
        cell = parse_cell(text, HERE)
        assert (cell.number, cell.unit, cell.problem) == (*expected, ""), text


def test_problems():
    for text, cause in {
        "1,234": "write 1234 or, if the mark is a decimal one, 1.2340", "(5)": "ambiguous", "1,23,4": "separators",
        "#DIV/0!": "error", "#N/A": "error", "=A1*2": "formula", "NaN": "finite", "-inf": "finite",
        "1e999": "too large",
        "1/0": "zero", "2024-01-02": "date", "1/2/2024": "date", "01/02": "date", "1.2.2024": "date", "3-Jan": "date",
        "12:30": "time", "$5 t": "each side",
    }.items():  # fmt: skip
        cell = parse_cell(text, HERE)
        assert cell.number is None and cause in cell.problem, text


def test_text_is_not_taken_for_a_number():
    for text in [
        "",
        "wheat",
        "n/a",
        "-",
        "10³",
        "1½",
        "1_000",
        "2 1/2",
        "10-20",
        "<5",
        "1 2",
        "SMR 2",
        "5-",
        "9" * 999,
    ]:
        assert parse_cell(text, HERE).number is None, text


@pytest.mark.parametrize(
    ("text", "name", "unit"),
    [
        ("planting [USD/(acre*yr)]", "planting", "USD/(acre*yr)"),
        (" price  (USD/(t*km)) ", "price", "USD/(t*km)"),
        ("price（USD/t）", "price", "USD/t"),
        ("price (2020) [USD]", "price (2020)", "USD"),
        ("price (low)", "price (low)", ""),
        ("rate (1/h)", "rate", "1/h"),
        ("price (2020)", "price (2020)", ""),
        ("H2O(l)", "H2O(l)", ""),
        ("name", "name", ""),
    ],
)
def test_headers(text, name, unit):
    column = parse_heading(text, HERE)
    assert (column.name, column.unit) == (name, unit)


def test_column_keys():
    assert {column_key(text) for text in ["co2_price", " CO₂  Price ", "co2-price", "CO2\u00a0price\u200b"]} == {
        "co2_price"
    }
