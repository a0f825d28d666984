"""Names for the rows of scenarios and periods whose first column does not name them."""

from __future__ import annotations

from itertools import pairwise

from flowc.files.cells import Heading
from flowc.files.timestamps.columns import is_time_heading
from flowc.frontend.tables.table import TableValue

_LABEL_HEADINGS = ("scenario", "case", "id", "index", "step", "week", "year", "season")


def axis_labels(table: TableValue, are_periods: bool) -> tuple[str, ...]:
    """The names of the rows: the table's own, or else their numbers if its first column holds data."""
    names = table.row_names
    if not names or table.column("name") is not None:
        return names
    column = table.grid.columns[0]
    numbers = [cell.bare_number for cell in table.grid.cells(0) if cell.bare_number is not None]
    is_numeric = len(numbers) == len(names)
    is_label = _is_label_heading(column)
    distinct = len(set(names))
    if distinct < len(names):
        # One name twice is a slip. Each name many times, as the days of `day, hour`, is a layout.
        is_layout = are_periods and 2 * distinct <= len(names)
        is_data = is_layout or (is_numeric and not is_label)
    else:
        is_unnamed = table.grid.has_row_numbers or table.grid.is_bare
        is_data = is_unnamed and is_numeric and not is_label and not _could_count(numbers, column.unit)
    return table.row_numbers if is_data else names


def holds_only_values(table: TableValue) -> bool:
    """Whether nothing but their order tells the rows apart: a single column of numbers, or one after row numbers."""
    grid = table.grid
    if table.is_inline or table.column("name") is not None or _is_label_heading(grid.columns[0]):
        return False
    if any(row[0].number is None for row in grid.rows):
        return False
    return len(grid.columns) == 1 or (grid.has_row_numbers and axis_labels(table, False) == table.row_numbers)


def _is_label_heading(column: Heading) -> bool:
    return is_time_heading(column.name) or column.key in _LABEL_HEADINGS


def _could_count(numbers: list[float], unit: str) -> bool:
    rises = all(before < after for before, after in pairwise(numbers))
    return rises and not unit and all(number.is_integer() for number in numbers)
