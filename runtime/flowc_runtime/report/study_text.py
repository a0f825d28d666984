"""A study as text for a terminal: its objective, and as many other values that vary as there is room for."""

from __future__ import annotations

from flowc.tolerances import VALUE_ROUNDING

from flowc_runtime.answer.data import Table
from flowc_runtime.records import Outline, StudyData
from flowc_runtime.report.grids import GAP, cell_text, column_width, grid_of, letters_for, more_rows
from flowc_runtime.report.screen import PLAIN_WIDTH, Screen
from flowc_runtime.report.tables import cells, columns_of, head, map_column, select

_MOST_ROWS = 200
_MOST_REMARKS = 10
_LONGEST_DESIGN = 36
"""In characters. If any is longer, the table shows letters, and the designs are listed below it."""
_DIGITS = 6


def study_text(study: StudyData, *, width: int = PLAIN_WIDTH, styled: bool = False) -> str:
    """Shows a study's table, its designs, why points have no answer, and its notes."""
    outline = study._outline
    shown = head(study.table, _MOST_ROWS)
    for name in outline.values:
        shown = _zero_column_noise(shown, name)
    letters = letters_for(cells(shown, outline.design))
    is_lettered = any(len(str(design)) > _LONGEST_DESIGN for design in letters)
    if is_lettered:
        shown = map_column(shown, outline.design, letters.get)
    shown = select(shown, _columns_that_fit(shown, outline, width))
    screen = Screen(width, styled)
    screen.grid(grid_of(shown, _DIGITS, more_rows(study.table, _MOST_ROWS)))
    if is_lettered:
        screen.paragraph((f"  {letter}: {design}" for design, letter in letters.items()), f"Designs ({outline.trait})")
    screen.line()
    if letters and not is_lettered:
        screen.line(f"design: {outline.trait}", "dim")
    failures = [row for row in study.table.records() if row[outline.design] is None and row[outline.note]]
    for row in failures[:_MOST_REMARKS]:
        place = ", ".join(f"{name} = {cell_text(row[name], _DIGITS)}" for name in outline.inputs)
        screen.line(f"at {place}: {row[outline.note]}")
    for note in study.notes:
        screen.line(f"note: {note}")
    return screen.text()


def _zero_column_noise(table: Table, name: str) -> Table:
    """Zeroes a solver's rounding in one column. Each of a study's columns is judged by itself."""
    floor = VALUE_ROUNDING * max([1.0, *(abs(cell) for cell in cells(table, name) if isinstance(cell, float))])
    return map_column(table, name, lambda cell: 0.0 if isinstance(cell, float) and abs(cell) < floor else cell)


def _columns_that_fit(table: Table, outline: Outline, width: int) -> set[str]:
    """Chooses the inputs, the status, the design and the objectives, and then the values that vary while they fit."""
    columns = columns_of(table)
    objectives = outline.values[: 2 if outline.kind == "front" else 1]
    shown = {*outline.inputs, outline.status, outline.design, *objectives}
    if any(row[outline.status] != "optimal" and row[outline.gap] for row in table.records()):
        shown.add(outline.gap)
    room = width - GAP - sum(column_width(table, columns[name], _DIGITS) for name in shown)
    for name in outline.values:
        texts = {cell_text(cell, _DIGITS) for cell in cells(table, name) if cell is not None}
        if name not in shown and len(texts) > 1:
            room -= column_width(table, columns[name], _DIGITS)
            if room < 0:
                break
            shown.add(name)
    return shown
