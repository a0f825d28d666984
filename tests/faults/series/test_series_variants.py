"""An hourly series gives the same lengths and values however its dates, layout and separators are written."""

from itertools import cycle, product

import pytest
from support.series import (
    CLOCKS,
    COLUMNS,
    DATES,
    DIALECTS,
    LAYOUTS,
    NATIVE_COLUMNS,
    STARTS,
    WORKBOOK_COLUMNS,
    read_periods,
    save_csv,
    save_workbook,
    series_rows,
)

VALUES = [2000.0, 0.0, 0.0, *(1.25 * hour for hour in range(13))]
EVERY_KIND = COLUMNS | NATIVE_COLUMNS


def check(path, *variant):
    read = read_periods(path)
    assert (read.hours, read.warnings) == ([1] * len(VALUES), []), variant
    assert read.values == pytest.approx(VALUES), variant


@pytest.mark.parametrize("columns", COLUMNS)
def test_dates(columns, tmp_path):
    for (date, start), clock in zip(product(DATES, STARTS), cycle(CLOCKS)):
        rows = series_rows(COLUMNS[columns], LAYOUTS["plain"], STARTS[start], 60, VALUES, date, clock)
        save_csv(tmp_path / "a", rows)
        check(tmp_path / "a", date, clock, start)


@pytest.mark.parametrize("columns", EVERY_KIND)
def test_layouts_and_separators(columns, tmp_path):
    for (layout, dialect), start in zip(product(LAYOUTS, DIALECTS), cycle(STARTS)):
        save_csv(tmp_path / "a", series_rows(EVERY_KIND[columns], LAYOUTS[layout], STARTS[start], 60, VALUES), dialect)
        check(tmp_path / "a", layout, dialect, start)


@pytest.mark.parametrize("columns", [*WORKBOOK_COLUMNS, "range"])
def test_workbooks(columns, tmp_path):
    for layout, start in product(LAYOUTS, ("leap day", "spring", "autumn")):
        rows = series_rows((WORKBOOK_COLUMNS | COLUMNS)[columns], LAYOUTS[layout], STARTS[start], 60, VALUES)
        save_workbook(tmp_path / "a", rows)
        check(tmp_path / "a", layout, start)
