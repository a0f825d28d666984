"""A study as a table for a terminal: its leading figures, and as many others that vary as there is room for."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from flowc_runtime.answer.data import Cell, Table
from flowc_runtime.answer.solution import NOISE
from flowc_runtime.records import StudyData
from flowc_runtime.report.tables import with_columns
from flowc_runtime.report.screen import PLAIN_WIDTH, Page, cell_text, widest

_MOST_ROWS = 200
_MOST_REMARKS = 10
_LONGEST_DESIGN = 36
_DIGITS = 6


def lettered(designs: Iterable[Cell]) -> dict[Cell, str]:
    distinct = dict.fromkeys(design for design in designs if design is not None)
    return {design: chr(ord("A") + i) if i < 26 else str(i + 1) for i, design in enumerate(distinct)}


def study_text(study: StudyData, *, width: int = PLAIN_WIDTH, styled: bool = False) -> str:
    page = Page(width, styled)
    outline = study._outline
    table = _denoised(replace(study.table, rows=study.table.rows[:_MOST_ROWS]), outline.figures)
    at = outline.design
    letters = lettered(row[outline.design] for row in table.rows)
    if is_long := any(len(str(design)) > _LONGEST_DESIGN for design in letters):
        table = replace(table, rows=tuple((*row[:at], letters.get(row[at]), *row[at + 1 :]) for row in table.rows))
    needed = {*outline.inputs, outline.status, at, *outline.figures[: 2 if outline.kind == "front" else 1]}
    if any(row[outline.status] != "optimal" and row[outline.status + 1] for row in table.rows):
        needed.add(outline.status + 1)
    left_out = len(study.table.rows) - len(table.rows)
    more = f"and {left_out:,} more, which `-o` saves" if left_out else ""
    page.table(with_columns(table, _fitting(table, needed, outline.figures, width - 2)), _DIGITS, more)
    if is_long:
        page.line()
        page.line(f"Designs ({outline.trait})", "bold")
        for design, letter in letters.items():
            page.line(f"  {letter}: {design}")
    page.line()
    if letters and not is_long:
        page.line(f"design: {outline.trait}", "dim")
    failures = [row for row in study.table.rows if row[at] is None and row[-1]]
    for row in failures[:_MOST_REMARKS]:
        place = ", ".join(f"{table.columns[i].name} = {cell_text(row[i], _DIGITS)}" for i in outline.inputs)
        page.line(f"at {place}: {row[-1]}")
    for note in study.notes:
        page.line(f"note: {note}")
    return page.text()


def _denoised(table: Table, figures: range) -> Table:
    """Column by column, since each has a unit of its own."""
    columns = [list(cells) for cells in zip(*table.rows, strict=True)]
    for cells in (columns[index] for index in figures if columns):
        floor = NOISE * max([1.0, *(abs(cell) for cell in cells if isinstance(cell, float))])
        cells[:] = [0.0 if isinstance(cell, float) and abs(cell) < floor else cell for cell in cells]
    return replace(table, rows=tuple(zip(*columns, strict=True)))


def _fitting(table: Table, needed: set[int], figures: range, room: int) -> list[bool]:
    def texts(index: int) -> list[str]:
        return [cell_text(row[index], _DIGITS) for row in table.rows if row[index] is not None]

    def span(index: int) -> int:
        return 2 + widest([str(table.columns[index]), *texts(index)])

    shown = set(needed)
    room = room - sum(map(span, needed))
    for index in figures:
        if index not in shown and len(set(texts(index))) > 1:
            if (room := room - span(index)) < 0:
                break
            shown.add(index)
    return [index in shown for index in range(len(table.columns))]
