"""A result as an engineer's summary. It is made from the result's tables, less whatever is idle."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict, replace
from math import isfinite
from pathlib import Path

from flowc_runtime.answer.data import Cell, Column, Table
from flowc_runtime.outcome import TITLES
from flowc_runtime.records import ResultData
from flowc_runtime.report.tables import (
    denoised,
    largest_by_account,
    most_valuable,
    stream_blocks,
    with_columns,
    without_idle_rows,
)
from flowc_runtime.report.screen import PLAIN_WIDTH, Page, widest
from flowc_runtime.report.headline import as_written
from flowc_runtime.report.text import assumption_lines, counted, figure, percent

STATUSES = {
    "optimal": ("optimal", "green"),
    "locally_optimal": ("locally optimal: a better design may exist", "yellow"),
    "feasible": ("feasible: the best design found, not proved optimal", "yellow"),
    "infeasible": ("infeasible: no design meets every requirement", "red"),
    "unbounded": ("unbounded: the objective improves without limit", "red"),
    "no_solution": ("no solution found, which does not prove that there is none", "red"),
}
_SECTIONS = (
    *("values", "robust", "stochastic", "equipment", "design", "feeds", "products", "utilities"),
    *("heat_utilities", "pinch", "engines", "revenue", "costs", "totals", "limits", "scenarios", "periods"),
)
_MOST_ROWS = 24
_MOST_NAMES = 12
_MOST_IN_ACCOUNT = 6
_MOST_LIMITS = 8


def summary_text(result: ResultData, *, streams: bool = False, width: int = PLAIN_WIDTH, styled: bool = False) -> str:
    page = Page(width, styled)
    _headline(result, page)
    if result.explanation:
        page.line()
        for line in str(result.explanation).splitlines():
            page.line(line)
    for name in _SECTIONS:
        if name in result.tables:
            _section(name, result, page)
    if streams and "streams" in result.tables:
        for block in stream_blocks(denoised(result.tables["streams"]), width):
            page.table(block)
    if result.assumptions:
        page.line()
        page.line("Assumed", "bold")
        for line in assumption_lines(result.assumptions):
            page.line(f"  {line}")
    page.line()
    for line in _footnotes(result):
        page.line(line)
    return page.text()


def curve_text(curve: Table, *, width: int = PLAIN_WIDTH, styled: bool = False) -> str:
    """Each different list of what is built gets a letter, as the lists can be long."""
    page = Page(width, styled)
    plants = list(dict.fromkeys(row[-1] for row in curve.rows if row[-1]))
    letters: dict[Cell, str] = {plant: chr(ord("A") + i) if i < 26 else str(i + 1) for i, plant in enumerate(plants)}

    def shown(cell: Cell, column: Column) -> Cell:
        if column.name == "built":
            return letters.get(cell)
        return float(f"{round(cell, 4):.3g}") if column.unit == "%" and isinstance(cell, float) else cell

    page.table(replace(curve, rows=tuple(tuple(map(shown, row, curve.columns)) for row in denoised(curve).rows)), 5)
    page.line()
    for plant, letter in letters.items():
        page.line(f"{letter}: {plant}")
    return page.text()


def _headline(result: ResultData, page: Page) -> None:
    words, colour = STATUSES[result.status]
    page.line(f"{Path(result.file).name}: {words}", f"bold {colour}")
    if objective := result.objective:
        kind = "guaranteed " if result.robust else "mean " if objective.low is not None else ""
        value, unit = as_written(result, objective.value)
        page.line(f"{kind}{result.objective_name} = {figure(value, 6)} {unit}", "bold")
    elif result.has_answer:
        page.line("There is no objective, so this is just one way to meet every requirement.")
    facts = []
    if result.bound is not None and result.gap != 0:
        facts.append(f"bound {figure(as_written(result, result.bound)[0], 6)}")
    if result.gap is not None:
        facts.append(f"gap {percent(result.gap)}")
    facts += [_workers(result), f"{figure(round(result.seconds, 2), 2)} s"]
    page.line(", ".join(filter(None, facts)), "dim")


def _workers(result: ResultData) -> str:
    """Who found the design and who gave the bound. A result from an earlier release names only its solver."""
    finder, prover = (TITLES.get(name, name) for name in (result.found_by, result.proved_by))
    if finder and prover and finder != prover:
        return f"found by {finder}, bound by {prover}"
    return finder or prover or TITLES.get(result.solver, result.solver)


def _section(name: str, result: ResultData, page: Page) -> None:
    table = result.tables[name]
    match name:
        case "values" | "robust" | "stochastic":
            rows = ((row[0], "undefined" if row[1] is None else row[1], *row[2:]) for row in denoised(table).rows)
            page.table(replace(table, rows=tuple(rows)), 6)
        case "equipment":
            _built(table, result, page)
        case "revenue" | "costs":
            page.table(largest_by_account(without_idle_rows(denoised(table)), _MOST_IN_ACCOUNT))
        case "limits":
            if result.objective:
                page.table(most_valuable(table, _MOST_LIMITS))
        case "scenarios" | "periods":
            _cases(name, result, page)
        case _:
            table = table if name == "pinch" else without_idle_rows(denoised(table))
            left_out = len(table.rows) - _MOST_ROWS
            more = f"and {left_out:,} more, which `-o` saves" if left_out > 0 else ""
            page.table(replace(table, rows=table.rows[:_MOST_ROWS]), more=more)


def _built(table: Table, result: ResultData, page: Page) -> None:
    hidden = ("built",) if "scenarios" in result.tables or "periods" in result.tables else ("built", "load")
    active = without_idle_rows(replace(denoised(table), title="Built"), but=set(result.built))
    page.table(with_columns(active, [column.name not in hidden for column in table.columns]))
    left_out = [str(row[0]) for row in table.rows if row[2] == "no" and f"{row[0]}.built" in result.design]
    if len(left_out) > _MOST_NAMES:
        left_out[_MOST_NAMES - 1 :] = [f"and {len(left_out) - _MOST_NAMES + 1} more"]
    if left_out:
        page.line()
        page.line(f"Left out: {', '.join(left_out)}")


def _cases(name: str, result: ResultData, page: Page) -> None:
    """The objective, the reports that vary and the levels: case by case if there are few, or else their spread."""
    table = result.tables[name]
    varying = (report for report, value in result.values.items() if value.low is not None or not isfinite(value.value))
    wanted = {result.objective_name, *varying}
    if name == "periods" and "storage" in result.tables:
        wanted |= {f"{column.name}.level" for column in result.tables["storage"].columns}
    if len(table.rows) <= _MOST_ROWS:
        labels = [column.name in ("scenario", "period", "weight") for column in table.columns]
        room = page.width - 2
        flags = []
        for index, (column, is_label) in enumerate(zip(table.columns, labels, strict=True)):
            needs = 2 + widest([str(column), *(row[index] for row in table.rows)])
            flags.append(is_label or (column.name in wanted and needs <= room))
            room -= needs * flags[-1]
        if flags != labels:
            page.table(denoised(with_columns(table, flags)))
    elif name == "scenarios":
        spread = result.tables["spread"]
        title = f"Spread over {counted(len(table.rows), 'scenario')}"
        page.table(denoised(Table(title, spread.columns, tuple(row for row in spread.rows if row[0] in wanted))))


def _footnotes(result: ResultData) -> Iterator[str]:
    if result.approximation:
        approximate = figure(result.approximation.objective, 6)
        error = percent(result.approximation.error)
        yield f"The piecewise costs give {approximate} at this design, {error} from the exact objective."
    if result.max_violation is not None:
        errors = asdict(result.closure) if result.closure else {}
        closed = {kind: error for kind, error in errors.items() if error is not None}
        balances = f"; {', '.join(closed)} balanced within {_ceiling(max(closed.values()))}" if closed else ""
        yield f"Checked: equations hold within {_ceiling(result.max_violation)}{balances}."
    yield from (f"note: {note}" for note in result.notes)


def _ceiling(error: float) -> str:
    return next((f"1e-{power}" for power in range(12, 0, -1) if error <= 10.0**-power), "1")
