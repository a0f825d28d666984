"""Headings that are more than one row of names: several rows, an empty corner, none at all, a unit in mid-text."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import combinations
from typing import TypeAlias

from flowc.diagnostics import Diagnostic, warning
from flowc.files.cells import Cell, CellGrid, Heading, Row, column_key, first_cell, parse_heading
from flowc.files.timestamps.stamps import is_timestamp

IsUnit: TypeAlias = Callable[[str], bool]

HEADING_YEARS = range(1900, 2201)
"""Numbers that may head columns."""
_MOST_LEVELS = 7
_UNIT_INSIDE = re.compile(r"([^[(]+)(?:\[([^]]+)]|\(([^)]+)\))(.*)")


@dataclass(frozen=True)
class Header:
    """The columns that the top of a table names, and the rows of data below."""

    columns: dict[int, Heading]
    """By their place in the sheet."""
    body: list[Row]
    warnings: tuple[Diagnostic, ...] = ()
    is_bare: bool = False


def columns_of(row: Row, is_unit: IsUnit) -> dict[int, Heading]:
    """Reads each cell of a row as a heading.

    In `load (DE)` and `load (FR)` the brackets are all that tells the columns apart, so they hold no unit.
    """
    columns = {index: parse_heading(cell.text, cell.span) for index, cell in row.items()}
    counts = Counter(column.key for column in columns.values())
    for index, column in columns.items():
        if counts[column.key] > 1 and column.may_be_remark and not is_unit(column.unit):
            columns[index] = Heading(row[index].text, "", column.span)
    return columns


def unusual_header(rows: list[Row], start: int, is_unit: IsUnit) -> Header | None:
    """Reads a header of several rows or of none. None if that at `start` is one row, with at most its units below."""
    if all(len(row) == 1 and first_cell(row).bare_number is not None for row in rows[start:]):
        return _bare_values(rows[start:])
    names = [column.key for column in columns_of(rows[start], is_unit).values()]
    # A name that stands twice shows that another level tells the columns apart.
    has_twins = len(set(names)) < len(names)
    data = _first_data_row(rows, start, has_twins)
    if data is None:
        return None
    top = start
    if has_twins or data == start:
        while top > max(data - _MOST_LEVELS, 0) and _is_level(rows[top - 1], rows[top]):
            top -= 1
    levels = rows[top:data]
    is_ordinary = len(levels) == 1 or (not has_twins and _is_units_row(levels, rows[data], is_unit))
    if data > start and is_ordinary:
        return None
    return _stacked_header(levels, rows[data:], is_unit)


def with_short_names(grid: CellGrid, is_unit: IsUnit) -> CellGrid:
    """For a heading such as `Load [MW] - BZN|DE`, adds the column `Load` in MW.

    The whole heading still gives the bare numbers, as format 1 has it.
    """
    inside = {}
    for index, column in enumerate(grid.columns):
        match = _UNIT_INSIDE.fullmatch(column.name)
        if match and (match[2] or (match[4] and is_unit(match[3]))):
            inside[index] = match
    counts = Counter(column_key(match[1]) for match in inside.values())
    counts.update(column.key for column in grid.columns)
    added = {}
    for index, match in inside.items():
        name = match[1].strip()
        if counts[column_key(name)] > 1:
            name = f"{name} {match[4].strip(' -–,:')}".strip()
            if counts[column_key(name)]:
                continue
            counts[column_key(name)] += 1
        added[index] = Heading(name, (match[2] or match[3]).strip(), grid.columns[index].span)
    if not added:
        return grid
    rows = tuple((*row, *(row[index] for index in added)) for row in grid.rows)
    return replace(grid, columns=(*grid.columns, *added.values()), rows=rows)


def _bare_values(rows: list[Row]) -> Header | None:
    """Reads one column of numbers. pandas heads it `0` if it has no name, and writes every float with its point."""
    if len(rows) < 2:
        return None
    ((index, top),) = rows[0].items()
    if any(index not in row for row in rows):
        return None
    columns = {index: Heading("value", "", top.span, aliases=("0",))}
    below = [row[index].text for row in rows[1:]]
    if top.text == "0" and all("." in text for text in below):
        return Header(columns, rows[1:], is_bare=True)
    if not re.fullmatch(r"0|(?:19|20)[0-9]{2}", top.text):
        return Header(columns, rows, is_bare=True)
    message = f"this `{top.text}` is read as the first value, but it may be a heading"
    doubt = warning(message, top.span, "give the column a heading in words")
    return Header(columns, rows, (doubt,), is_bare=True)


def _has_numbers(row: Row) -> bool:
    """Whether there is a number after the first cell."""
    return not all(cell.is_word for cell in list(row.values())[1:])


def _first_data_row(rows: list[Row], start: int, has_twins: bool) -> int | None:
    """Where the data begin, if that can be told without knowing the header."""
    below = range(start, min(start + _MOST_LEVELS + 1, len(rows)))
    dated = next((place for place in below if is_timestamp(first_cell(rows[place]).text)), None)
    if dated is not None and _has_numbers(rows[dated]):
        goes_on = all(is_timestamp(first_cell(row).text) for row in rows[dated + 1 : dated + 2])
        between = [cell for row in rows[start + 1 : dated] for cell in row.values()]
        if goes_on and (has_twins or all(cell.is_word for cell in between)):
            return dated
    if start and _has_numbers(rows[start]) and list(rows[start - 1]) == list(rows[start])[1:]:
        # Years may head columns, under a title that happens to stand over them.
        label, *values = rows[start].values()
        if label.number is not None or any(cell.number not in HEADING_YEARS for cell in values):
            return start
    if has_twins or _is_merged_above(rows[start : start + 2], rows[-1]):
        return next((place for place in below[1:] if _has_numbers(rows[place])), None)
    return None


def _is_merged_above(levels: list[Row], data: Row) -> bool:
    """Whether a full row of names stands under a row with holes, as merged cells leave."""
    if len(levels) < 2 or _has_numbers(levels[1]):
        return False
    upper, lower = levels
    names = [cell.text for cell in lower.values()]
    is_names = min(data) not in lower or len(set(names)) < len(names)
    return is_names and upper.keys() < lower.keys() <= data.keys()


def _is_level(row: Row, below: Row) -> bool:
    """Whether the row is a further level of the header, right above `below`."""
    cell = first_cell(row)
    is_next = first_cell(below).span.line == cell.span.line + 1
    return is_next and not cell.text.startswith("#") and not cell.text.endswith(":")


def _is_units_row(levels: list[Row], data: Row, is_unit: IsUnit) -> bool:
    """Whether the second of two levels only gives the units of the first."""
    if len(levels) != 2:
        return False
    texts = [cell.text for cell in levels[1].values()]
    if all(text.startswith(("[", "(")) for text in texts):
        return True
    has_label = min(data) in levels[1] and not _says_units(texts[0])
    return not has_label and any(_says_units(text) or "/" in text or is_unit(text) for text in texts)


def _says_units(label: str) -> bool:
    return column_key(label).rstrip(":") in ("unit", "units", "einheit")


def _stacked_header(levels: list[Row], body: list[Row], is_unit: IsUnit) -> Header | None:
    """Reads a header of several levels. A column is named by all of them, and by any one or two that are its alone."""
    corner = min(body[0])
    indices = sorted({index for row in (*levels, body[0]) for index in row if index > corner})
    named = [level for level in levels if max(level) > corner]
    label = levels[-1].get(corner) if levels else None
    columns = {corner: parse_heading(label.text, label.span)} if label else {}
    if label and not columns[corner].name and corner in levels[0]:  # `time` over `[UTC]`
        columns[corner] = replace(columns[corner], name=levels[0][corner].text)
    if not named:
        if len(indices) != 1:
            return None
        columns.setdefault(corner, Heading("name", "", body[0][corner].span))
        return Header(columns | {indices[0]: Heading("value", "", body[0][indices[0]].span)}, body)
    units: Row = {}
    if len(named) > 1 and _holds_units(named[-1], corner, is_unit):
        units = named.pop()
    parts = _parts(named, indices)
    counts = Counter(key for own in parts.values() for key in {column_key(name) for name in _names(own)})
    for index, own in parts.items():
        stated = units[index].text.strip("[]") if index in units else ""
        unit = stated or next((part.unit for part in reversed(own) if part.unit), "")
        aliases = tuple(name for name in _names(own) if counts[column_key(name)] == 1)
        columns[index] = Heading(" ".join(part.name for part in own).strip(), unit, own[-1].span, aliases=aliases)
    return Header(columns, body)


def _holds_units(level: Row, corner: int, is_unit: IsUnit) -> bool:
    """Whether the lowest level of a stacked header gives units."""
    if corner in level and _says_units(level[corner].text):
        return True
    texts = [cell.text for index, cell in level.items() if index > corner]
    # Nodes are often called A or N.
    return all(is_unit(text.strip("[]")) for text in texts) and any(len(text) > 1 for text in texts)


def _parts(levels: list[Row], indices: list[int]) -> dict[int, list[Heading]]:
    """Each column's cells, from the top. In an upper row, a merged cell heads the columns to its right too."""
    parts: dict[int, list[Heading]] = {}
    for level in levels:
        cell: Cell | None = None
        for index in indices:
            cell = level.get(index, None if level is levels[-1] else cell)
            if cell:
                part = parse_heading(cell.text, cell.span)
                is_remark = part.may_be_remark and level is not levels[-1]
                parts.setdefault(index, []).append(Heading(cell.text, "", cell.span) if is_remark else part)
    return dict(sorted(parts.items()))


def _names(parts: list[Heading]) -> list[str]:
    """The names of the parts, singly and in pairs."""
    names = [part.name for part in parts if part.name]
    return [*names, *map(" ".join, combinations(names, 2))]
