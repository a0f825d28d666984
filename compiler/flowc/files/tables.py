"""Reads a table from a CSV, TSV or xlsx file."""

from __future__ import annotations

from collections import defaultdict
from pathlib import Path

from flowc import limits
from flowc.diagnostics import Span
from flowc.files.cells import Cell, CellGrid, Row, TableFile
from flowc.files.delimited import split_rows
from flowc.files.disk import DISK, Disk
from flowc.files.headings import IsUnit, with_short_names
from flowc.files.layout import arrange
from flowc.files.numbers import Convention, convention_of, marks_shown, read_number
from flowc.files.text import decode

_ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"


def read_grid(
    path: Path,
    sheet: str | None,
    named_at: Span,
    disk: Disk = DISK,
    is_unit: IsUnit = lambda text: False,
    marks: Convention | None = None,
) -> CellGrid:
    """Reads a table. The file's content decides its format, whatever its name.

    Errors about the whole file point at `named_at`.
    `is_unit` tells a unit of measure from other words in a heading. `marks` settles numbers such as `1.234`.
    """
    data = disk.read(path, limits.TABLE_BYTES, named_at)
    file = TableFile(str(path), named_at)
    if data.startswith(_OLD_OFFICE):
        hint = "save it as .xlsx with no password, or as .csv"
        raise file.error("is an old .xls workbook, or is protected by a password", hint)
    if data.startswith(_ZIP):
        from flowc.files.workbook import mark_merged, read_sheet

        found = read_sheet(data, file, sheet)
        _read_numbers(found.rows, "", marks)
        return with_short_names(mark_merged(arrange(found.rows, file, is_unit), found, file), is_unit)
    if sheet is not None:
        raise file.error(f"is not a workbook, so it has no sheet `{sheet}`")
    rows, delimiter = split_rows(decode(data, path, named_at), file)
    _read_numbers(rows, delimiter, marks)
    return with_short_names(arrange(rows, file, is_unit), is_unit)


def _read_numbers(rows: list[Row], delimiter: str, marks: Convention | None) -> None:
    """Gives each cell of text its number, in the convention that the cells around it show."""
    unread: defaultdict[int, list[Row]] = defaultdict(list)
    for row in rows:
        for index, cell in row.items():
            if cell.number is None and not cell.problem:
                unread[index].append(row)
    shown = {index: marks_shown({row[index].text for row in holders}) for index, holders in unread.items()}
    in_file = set().union(*shown.values())
    for index, holders in unread.items():
        convention = marks or convention_of(shown[index], in_file, delimiter)
        for row in holders:
            cell = row[index]
            row[index] = Cell(cell.text, cell.span, *read_number(cell.text, convention))
