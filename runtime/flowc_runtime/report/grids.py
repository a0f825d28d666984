"""A table as a page shows it: rounded, without empty columns, and of a length that a browser can lay out."""

from __future__ import annotations

from dataclasses import dataclass

from flowc_runtime.answer.data import Cell, Column, Table
from flowc_runtime.report.tables import denoised
from flowc_runtime.report.text import counted, figure, printable

_MOST_ROWS = 400
_MOST_COLUMNS = 120
_UNHEADED = ("name", "value", "unit")
_WIDE = 8


@dataclass(frozen=True)
class Field:
    text: str
    is_number: bool = False
    unit: str = ""
    bar: float = 0.0
    """In percent of the longest."""


@dataclass(frozen=True)
class Grid:
    title: str
    headings: list[Field]
    rows: list[list[Field]]
    remark: str

    @property
    def is_wide(self) -> bool:
        return len(self.rows[0]) >= _WIDE or max(sum(len(field.text) for field in row) for row in self.rows) > 75


def grid_of(table: Table, digits: int = 4, remark: str = "", rounded: bool = True) -> Grid | None:
    """None if there is nothing to show. `rounded` turns a solver's noise into zeros."""
    shown = Table(table.title, table.columns, table.rows[:_MOST_ROWS])
    rows = (denoised(shown) if rounded else shown).rows
    filled = [index for index in range(len(table.columns)) if any(row[index] not in (None, "") for row in rows)]
    if not filled:
        return None
    if len(table.rows) > _MOST_ROWS or len(filled) > _MOST_COLUMNS:
        size = f"{counted(len(table.rows), 'row')} and {counted(len(filled), 'column')}"
        remark = f"{remark} This is the start of {size}; the workbook and the CSV files have them all.".strip()
    columns = {index: table.columns[index] for index in filled[:_MOST_COLUMNS]}
    numeric = {index: any(isinstance(row[index], float) for row in rows) for index in columns}
    shares = next((index for index, column in columns.items() if column == Column("share", "%")), None)
    longest = max(abs(float(row[shares] or 0)) for row in rows) if shares else 0.0

    def field(cell: Cell, index: int) -> Field:
        if not isinstance(cell, float):
            return Field(printable(cell or ""), numeric[index])
        if index == shares and longest:
            return Field(f"{cell:.1f}", True, bar=round(100 * abs(cell) / longest, 1))
        return Field(figure(cell, digits), True)

    headings = [
        Field(printable(c.name) * (c.name != "unit"), numeric[i], printable(c.unit)) for i, c in columns.items()
    ]
    headed = any(column.name not in _UNHEADED for column in columns.values())
    return Grid(
        printable(table.title), headings * headed, [[field(row[i], i) for i in columns] for row in rows], remark
    )
