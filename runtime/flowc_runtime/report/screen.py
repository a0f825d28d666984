"""Lays out lines and grids for a terminal. Nothing that it is given is read as markup."""

from __future__ import annotations

import io
from collections.abc import Iterable

import rich.table
from rich.console import Console
from rich.padding import Padding
from rich.text import Text

from flowc_runtime.report.grids import GAP, GridCell, TextGrid
from flowc_runtime.report.text import printable

PLAIN_WIDTH = 120
"""The width of text that goes to no terminal."""


class Screen:
    """Collects text of a given width, with or without colours."""

    def __init__(self, width: int, styled: bool) -> None:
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
        """Adds a line, which is never wrapped."""
        self._console.print(Text(printable(text), style), soft_wrap=True)

    def paragraph(self, lines: Iterable[str], title: str = "") -> None:
        """Adds a blank line, a title if there is one, and lines."""
        self.line()
        if title:
            self.line(title, "bold")
        for line in lines:
            self.line(line)

    def grid(self, grid: TextGrid | None) -> None:
        """Adds a grid, if there is one, after a blank line."""
        if grid is None:
            return
        drawn = rich.table.Table(box=None, show_header=grid.is_headed, header_style="dim", pad_edge=False)
        for heading in grid.headings:
            drawn.add_column(_heading(heading), justify="right" if heading.is_number else "left", overflow="fold")
        for row in grid.rows:
            drawn.add_row(*(Text(cell.text) for cell in row))
        self.paragraph([], grid.title)
        self._console.print(Padding(drawn, (0, 0, 0, GAP), expand=False))
        if grid.remark:
            self.line(f"  {grid.remark}", "dim")

    def text(self) -> str:
        """Returns all that was added, without trailing blanks."""
        return "\n".join(line.rstrip() for line in self._text.getvalue().splitlines()).strip("\n")


def _heading(heading: GridCell) -> Text:
    if heading.unit:
        return Text(f"{heading.text} [{heading.unit}]")
    return Text("" if heading.text in ("name", "unit") else heading.text)
