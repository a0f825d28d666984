"""Lays out lines and tables for a terminal. Nothing that it is given is read as markup."""

from __future__ import annotations

import io
from collections.abc import Sequence

from rich.console import Console
from rich.padding import Padding
from rich.table import Table as Grid
from rich.text import Text

from flowc_runtime.answer.data import Cell, Column, Table
from flowc_runtime.report.text import figure, printable

PLAIN_WIDTH = 120


class Page:
    def __init__(self, width: int = PLAIN_WIDTH, styled: bool = False) -> None:
        self.width = width
        self._text = io.StringIO()
        self._console = Console(
            file=self._text,
            width=width,
            height=25,
            force_terminal=styled,
            force_jupyter=False,
            color_system="standard" if styled else None,
            legacy_windows=False,
        )

    def line(self, text: str = "", style: str = "") -> None:
        self._console.print(Text(printable(text), style), soft_wrap=True)

    def table(self, table: Table, digits: int = 4, more: str = "") -> None:
        """Columns with nothing in them are left out, and so is a table with no rows."""
        if not table.rows:
            return
        shown = [i for i in range(len(table.columns)) if any(row[i] not in (None, "") for row in table.rows)]
        headed = any(table.columns[i].name not in ("name", "value", "unit") for i in shown)
        grid = Grid(box=None, show_header=headed, header_style="dim", pad_edge=False)
        for i in shown:
            numeric = any(isinstance(row[i], float) for row in table.rows)
            grid.add_column(_heading(table.columns[i]), justify="right" if numeric else "left", overflow="fold")
        for row in table.rows:
            grid.add_row(*(Text(cell_text(row[i], digits)) for i in shown))
        self.line()
        if table.title:
            self.line(table.title, "bold")
        self._console.print(Padding(grid, (0, 0, 0, 2), expand=False))
        if more:
            self.line(f"  {more}", "dim")

    def text(self) -> str:
        return "\n".join(line.rstrip() for line in self._text.getvalue().splitlines()).strip("\n")


def cell_text(cell: Cell, digits: int = 4) -> str:
    return "" if cell is None else printable(cell) if isinstance(cell, str) else figure(cell, digits)


def widest(cells: Sequence[Cell]) -> int:
    return max(Text(cell_text(cell)).cell_len for cell in cells)


def _heading(column: Column) -> Text:
    return Text("" if column.name in ("name", "unit") and not column.unit else printable(str(column)))
