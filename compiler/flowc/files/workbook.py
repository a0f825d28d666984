"""Reads one sheet of an xlsx workbook.

This uses openpyxl's sheet parser directly. Its public rows trust the declared size, fill every gap with empty cells,
and show a formula that was never calculated as an empty cell.
"""

from __future__ import annotations

import io
import math
import re
import warnings
import zipfile
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import lru_cache
from itertools import product
from typing import Any

import openpyxl
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.utils import get_column_letter
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from flowc.diagnostics import FlowError, Span, did_you_mean, listed
from flowc.files.archive import check_archive
from flowc.files.cells import Cell, CellGrid, Row, TableFile, column_key, tidy
from flowc.files.dollars import dollar_of
from flowc.files.numbers import IS_A_DATE, IS_A_SHEET_ERROR

_RAISED = str.maketrans("0123456789-−", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁻")
_NOTES_TITLE = re.compile(r"notes?|read ?me|about|cover|info|instructions|legend|references|change ?log", re.I)
_UNCALCULATED = "its formula has no stored value: open the workbook in a spreadsheet program and save it"


@dataclass(frozen=True)
class Worksheet:
    """The filled cells of one sheet."""

    rows: list[Row]
    merged: list[tuple[int, int, int, int]]
    """First column, first row, last column and last row of each merged range."""


class _SheetParser(WorkSheetParser):  # type: ignore[misc]
    """openpyxl's parser, which here also tells whether a cell holds a formula."""

    def parse_cell(self, element: Any) -> dict[str, Any]:
        cell: dict[str, Any] = super().parse_cell(element)
        cell["calculated"] = element.find(FORMULA_TAG) is not None
        if cell["calculated"] and cell["value"] is None and element.get("t") == "str":
            cell["value"] = ""  # A formula's stored text may rightly be empty.
        return cell


def read_sheet(data: bytes, file: TableFile, name: str | None) -> Worksheet:
    """Reads the sheet of that name, or else the only one that holds data."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            check_archive(archive, file)
            source = io.BytesIO(data)
            book = openpyxl.load_workbook(source, read_only=True, data_only=True, keep_links=False, rich_text=True)
            stale = _awaits_calculation(archive)
            read = [(sheet.title, _read(sheet, file, stale)) for sheet in _candidates(book.worksheets, file, name)]
    except FlowError:
        raise
    except Exception as caught:  # A damaged file makes zipfile and openpyxl raise errors of almost every kind.
        cause = f": {caught}" if isinstance(caught, zipfile.BadZipFile) else ""
        hint = "open it in a spreadsheet program and save it as .xlsx or .csv"
        raise file.error(f"is damaged, or is not an xlsx workbook{cause}", hint) from None
    sheets = {title: sheet for title, sheet in read if sheet.rows}
    if len(sheets) > 1:
        raise file.error(f"has several sheets: {listed(sheets)}", "say which sheet to read")
    return next(iter(sheets.values()), Worksheet([], []))


def mark_merged(grid: CellGrid, sheet: Worksheet, file: TableFile) -> CellGrid:
    """Marks the cells that a merged value covers as unusable: the value may hold for each, or be their total."""
    if not sheet.merged:
        return grid
    top = grid.rows[0][0].span.line
    bottom = grid.rows[-1][0].span.line
    edge = grid.rows[0][-1].span.column
    filled = {(cell.span.line, cell.span.column) for row in sheet.rows for cell in row.values()}
    problems: dict[tuple[int, int], str] = {}
    covered = 0
    for left, first, right, last in sheet.merged:
        lines = range(max(first, top), min(last, bottom) + 1)
        columns = range(left, min(right, edge) + 1)
        covered += len(lines) * len(columns)
        file.check_size(covered)
        if (first, left) in filled and columns:
            problem = f"it is merged with {get_column_letter(left)}{first}: unmerge the cells and fill in each"
            problems |= {place: problem for place in product(lines, columns) if place != (first, left)}

    def marked(cell: Cell) -> Cell:
        problem = problems.get((cell.span.line, cell.span.column))
        return Cell("", cell.span, problem=problem) if problem else cell

    return replace(grid, rows=tuple(tuple(map(marked, row)) for row in grid.rows))


def _awaits_calculation(archive: zipfile.ZipFile) -> bool:
    """Whether the program that wrote it left the formulas to whoever opens it. XlsxWriter has a second way to."""
    path = "xl/workbook.xml"
    marks = rb'fullCalcOnLoad="(1|true)"|calcId="124519" calcMode="manual" calcOnSave="0"'
    return path in archive.namelist() and re.search(marks, archive.read(path)) is not None


def _candidates(sheets: list[Any], file: TableFile, name: str | None) -> list[Any]:
    """The sheets of that name or, with none given, the visible ones that are not notes."""
    if name is None:
        visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
        return [sheet for sheet in visible if not _NOTES_TITLE.fullmatch(sheet.title.strip())] or visible
    named = [s for s in sheets if s.title == name] or [s for s in sheets if column_key(s.title) == column_key(name)]
    if not named:
        titles = [sheet.title for sheet in sheets]
        raise file.error(f"has no sheet `{name}`", did_you_mean(name, titles, f"it has {listed(titles)}"))
    return named


def _read(sheet: Any, file: TableFile, stale: bool) -> Worksheet:
    """Reads a sheet. `stale` says that its formulas await calculation."""
    book = sheet.parent
    with sheet._get_source() as source:
        parser = _SheetParser(
            source, sheet._shared_strings, True, book.epoch, book._date_formats, book._timedelta_formats, rich_text=True
        )
        stored = [cell for _, row in parser.parse() for cell in row if cell["value"] is not None or cell["calculated"]]
    file.check_size(len(stored))
    rows: dict[int, Row] = {}
    for raw in sorted(stored, key=lambda cell: (cell["row"], cell["column"])):
        span = Span(file.name, raw["row"], raw["column"], raw["column"] + 1)
        # Some libraries store 0 for a formula whose value they were not given.
        is_placeholder = raw["value"] is None or (stale and raw["value"] == 0)
        if raw.pop("calculated") and is_placeholder:
            cell = Cell("=", span, problem=_UNCALCULATED)
        else:
            cell = _cell(ReadOnlyCell(sheet, **raw), span)
        if cell.text:
            rows.setdefault(span.line, {})[span.column - 1] = cell
    merged = [area.bounds for area in parser.merged_cells.mergeCell] if parser.merged_cells else []
    return Worksheet(list(rows.values()), merged)


def _cell(stored: Any, span: Span) -> Cell:
    """Converts a cell. A number takes the percent or currency sign that its format shows."""
    value = stored.value
    if stored.data_type == "e":
        return Cell(str(value), span, problem=f"`{value}` {IS_A_SHEET_ERROR}")
    if stored.data_type == "d":
        text = str(value).removesuffix(" 00:00:00")
        return Cell(text, span, problem=f"`{text}` {IS_A_DATE}")
    if stored.data_type != "n":
        return Cell(str(value).upper() if isinstance(value, bool) else _text(value), span)
    unit, shift = _shown_unit(stored.number_format)
    dollar = dollar_of(stored.number_format) if unit == "$" else ""
    number = float(Decimal(repr(value)).scaleb(shift))
    if not math.isfinite(number):
        return Cell(str(number), span, problem="the number is too large")
    return Cell(f"{repr(number).removesuffix('.0')} {unit}".strip(), span, number, unit, dollar=dollar)


def _text(value: Any) -> str:
    """A cell's text. Raised digits stay raised, or `150` with a footnote mark would read as 1501."""
    runs = value if isinstance(value, list) else [value]
    parts = [
        str(run).translate(_RAISED) if hasattr(run, "font") and run.font.vertAlign == "superscript" else str(run)
        for run in runs
    ]
    return tidy("".join(parts).replace("_x000D_", ""))


@lru_cache(maxsize=256)
def _shown_unit(number_format: str) -> tuple[str, int]:
    """The percent or currency sign that a format shows, and the power of ten by which it scales the number."""
    shown = re.sub(r"[_*].|\[(?!\$)[^]]*]", "", number_format.split(";")[0])
    shown = re.sub(r"\[\$([^]-]*)[^]]*]", r'"\1"', shown)
    if "%" in shown:
        return "%", 2 if "%" in re.sub(r'"[^"]*"|\\.', "", shown) else 0
    literal = "".join(quoted or sign for quoted, sign in re.findall(r'"([^"]*)"|([$€£])', shown)).strip()
    return (literal, 0) if re.fullmatch(r"(?:US|R)?\$|[€£]|USD|EUR|GBP", literal) else ("", 0)
