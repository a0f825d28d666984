"""Names for the rows of scenarios and periods whose first column does not name them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from flowc.files.cells import column_key
from flowc.files.timestamps.columns import is_time_heading
from flowc.frontend.tables.table import Table

_LABEL_HEADINGS = ("scenario", "case", "id", "index", "step", "week", "year", "season")


def axis_labels(table: Table, are_periods: bool) -> tuple[str, ...]:
    """The table's own, or else the rows' numbers if its first column holds data."""
    names = table.row_names
    if not names or table.column("name") is not None:
        return names
    column = table.grid.columns[0]
    numbers = [cell.number for cell, *_ in table.grid.rows if cell.number is not None and not cell.unit]
    is_numeric = len(numbers) == len(names)
    is_label = _is_label_heading(column.name)
    distinct = len(set(names))
    if distinct < len(names):
        # One name twice is a slip. Each name many times, as the days of `day, hour`, is a layout.
        is_layout = are_periods and 2 * distinct <= len(names)
        is_data = is_layout or (is_numeric and not is_label)
    else:
        is_unnamed = table.grid.has_row_numbers or table.grid.is_bare
        is_data = is_unnamed and is_numeric and not is_label and not _could_count(numbers, column.unit)
    return table.row_numbers if is_data else names


def holds_only_values(table: Table) -> bool:
    """Whether nothing but their order tells the rows apart: a single column of numbers, or one after row numbers."""
    grid = table.grid
    if table.is_inline or table.column("name") is not None or _is_label_heading(grid.columns[0].name):
        return False
    if any(row[0].number is None for row in grid.rows):
        return False
    return len(grid.columns) == 1 or (grid.has_row_numbers and axis_labels(table, False) == table.row_numbers)


def numbered_repeats(labels: Sequence[str]) -> tuple[str, ...]:
    """The second `02:00` of an autumn night is `02:00 (2)`."""
    seen: Counter[str] = Counter()
    names = []
    for label in labels:
        seen[label] += 1
        names.append(label if seen[label] == 1 else f"{label} ({seen[label]})")
    return tuple(names)


def _is_label_heading(name: str) -> bool:
    return is_time_heading(name) or column_key(name) in _LABEL_HEADINGS


def _could_count(numbers: list[float], unit: str) -> bool:
    rises = all(before < after for before, after in pairwise(numbers))
    return rises and not unit and all(number.is_integer() for number in numbers)
