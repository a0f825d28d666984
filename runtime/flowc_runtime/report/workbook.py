"""Tables as an xlsx workbook, in which text is always stored as text."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import openpyxl
from flowc.diagnostics import error
from flowc.files.output import replacing
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font, PatternFill
from openpyxl.utils import get_column_letter

from flowc_runtime.answer.data import Cell, Table
from flowc_runtime.report.text import printable

_MOST_ROWS = 1_048_575
_MOST_COLUMNS = 16_384
_LONGEST_TITLE = 25
"""Excel's limits, less a header and the number of a continued sheet."""
_ROWS_MEASURED = 200
_WIDEST = 60
_BOLD = Font(bold=True)
_SHADED = PatternFill("solid", fgColor="E0EDFA")


def write_workbook(tables: Mapping[str, Table], path: Path) -> None:
    """Writes a sheet for each table, under its name. A table that is too long goes on in further sheets."""
    for name, table in tables.items():
        if len(table.columns) > _MOST_COLUMNS:
            raise error(f"the table `{name}` has more columns than a workbook can hold", hint="write it as CSV")
    with replacing(path) as draft, _new_workbook() as book:
        for name, table in tables.items():
            title = re.sub(r"[^\w -]", "_", name)[:_LONGEST_TITLE]
            for part, start in enumerate(range(0, len(table.rows) or 1, _MOST_ROWS), 1):
                sheet = book.create_sheet(title if part == 1 else f"{title} ({part})")
                _fill(sheet, [str(column) for column in table.columns], table.rows[start : start + _MOST_ROWS])
        content = io.BytesIO()
        book.save(content)
        draft.write_bytes(content.getvalue())


@contextmanager
def _new_workbook() -> Iterator[Any]:
    """Opens a workbook, and closes the temporary file of each sheet, which on a full disk would print a traceback."""
    book = openpyxl.Workbook(write_only=True)
    try:
        yield book
    finally:
        for sheet in book.worksheets:
            for stream in filter(None, (sheet._rows, sheet._writer)):
                with suppress(Exception):
                    stream.close()


def _fill(sheet: Any, header: list[str], rows: tuple[tuple[Cell, ...], ...]) -> None:
    for number, column in enumerate(zip(header, *rows[:_ROWS_MEASURED], strict=True), 1):
        longest = max(len(cell) if isinstance(cell, str) else 11 for cell in column)
        sheet.column_dimensions[get_column_letter(number)].width = min(longest + 3, _WIDEST)
    sheet.freeze_panes = "B2"
    headings = list(_cells(sheet, header))
    for cell in headings:
        cell.font = _BOLD
        cell.fill = _SHADED
    sheet.append(headings)
    for row in rows:
        sheet.append(list(_cells(sheet, row)))
    sheet.close()


def _cells(sheet: Any, row: Iterable[Cell]) -> Iterator[Any]:
    for content in row:
        if isinstance(content, str):
            text = printable(content)
            cell = WriteOnlyCell(sheet, text)
            cell.data_type = "s"
            if text.startswith(("=", "+", "-", "@")):
                cell.quotePrefix = True  # so that it stays text when the cell is edited
            yield cell
        else:
            yield content if content is not None and math.isfinite(content) else None
