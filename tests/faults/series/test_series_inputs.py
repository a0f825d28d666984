"""Each file in inputs/ gives the value or the warning in its header."""

from pathlib import Path

import flowc
import pytest
from support.flowsheets import solve_sheet

INPUTS = Path(__file__).with_name("inputs")
CASES = {
    "comment_with_quotes": ("p", 0.3, ""),
    "date_and_hour": ("energy", 30, "time is missing"),
    "empty_lookup": (None, 140_000, 'no row of `c` has the technology "battery storge"'),
    "foreign_heading": ("p", 28.5, ""),
    "period_weights": (None, 228_000, ""),
    "quarter_hours": ("energy", 10, ""),
    "repeated_labels": ("p", 25, ""),
    "row_numbers": ("s", 0.7 / 3, ""),
    "series_without_labels": ("energy", 32, ""),
    "timestamps_backwards": ("energy", 40, "earlier than the one above"),
    "timestamps_ignored": ("size", 12, ""),
    "timestamps_with_a_gap": ("energy", 30, "time is missing"),
    "two_header_rows": ("p", 5, ""),
    "unnamed_index": ("p", 20, ""),
    "weights_under_another_name": (None, 190, ""),
    "workbook_aud_bare": ("r", 40, ""),
    "workbook_cad": ("r", 40, ""),
}


@pytest.mark.parametrize("name", CASES)
def test_the_right_value_and_no_other_warning(name):
    report, expected, warning = CASES[name]
    sheet = flowc.load(INPUTS / f"{name}.flow")
    solved = solve_sheet(sheet)
    assert (solved[report] if report else solved.objective) == pytest.approx(expected)
    assert [warning in each.message for each in sheet.warnings] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("name", "unit"), [("workbook_aud_bare", "AUD"), ("workbook_cad", "CAD/t"), ("foreign_heading", "EUR/MWh")]
)
def test_the_currency(name, unit):
    assert [report.measure.text for report in flowc.load(INPUTS / f"{name}.flow")._plant.reports] == [unit]


def test_a_formula_that_was_never_calculated_is_not_zero():
    with pytest.raises(flowc.FlowError, match="no stored value"):
        flowc.load(INPUTS / "workbook_formula_mixed.flow")


def test_a_long_table_spelt_rightly_gives_the_same_by_filter_and_by_look_up(tmp_path):
    text = (INPUTS / "empty_lookup.flow").read_text().replace("storge", "storage").replace("data/", f"{INPUTS}/data/")
    text += 'report direct = 10 %/yr * (1 MW * c[wind, investment] + 1 MWh * c["battery storage", investment])\n'
    (tmp_path / "a.flow").write_text(text)
    sheet = flowc.load(tmp_path / "a.flow")
    solved = solve_sheet(sheet)
    assert (solved.objective, solved["direct"], sheet.warnings) == (pytest.approx(159_000), pytest.approx(159_000), ())
