"""A result, or a robust curve, as text for a terminal."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

from flowc_runtime.answer.data import Cell, Table
from flowc_runtime.outcome import TITLES
from flowc_runtime.records import ResultData
from flowc_runtime.report.grids import grid_of, letters_for
from flowc_runtime.report.headline import STATUSES, objective_label, objective_text
from flowc_runtime.report.preparation import left_out, terminal_grid, terminal_stream_grids
from flowc_runtime.report.screen import PLAIN_WIDTH, Screen
from flowc_runtime.report.tables import cells, map_column, zero_noise
from flowc_runtime.report.text import assumption_lines, number_text, percent

_TABLES = (
    *("values", "robust", "stochastic", "equipment", "design", "feeds", "products", "utilities"),
    *("heat_utilities", "pinch", "network", "network_utilities"),
    *("engines", "revenue", "costs", "totals", "limits", "scenarios", "periods"),
    *("operation", "marginal_prices", "real_year"),
)
_MOST_NAMES = 12


def summary_text(result: ResultData, *, streams: bool = False, width: int = PLAIN_WIDTH, styled: bool = False) -> str:
    """Summarises a result: the headline, its tables less whatever is idle, the assumptions and the checks."""
    screen = Screen(width, styled)
    _add_headline(result, screen)
    if result.explanation:
        screen.paragraph(str(result.explanation).splitlines())
    for name in _TABLES:
        if name not in result.tables:
            continue
        screen.grid(terminal_grid(result, name, width))
        if name == "equipment":
            _add_left_out(left_out(result), screen)
    if streams and "streams" in result.tables:
        for grid in terminal_stream_grids(result.tables["streams"], width):
            screen.grid(grid)
    if result.assumptions:
        screen.paragraph((f"  {line}" for line in assumption_lines(result.assumptions)), "Assumed")
    screen.paragraph(_footnotes(result))
    return screen.text()


def curve_text(curve: Table, *, width: int = PLAIN_WIDTH, styled: bool = False) -> str:
    """Shows a robust curve. Each different list of what is built gets a letter, as the lists can be long."""
    letters = letters_for(cells(curve, "built"))
    curve = map_column(zero_noise(curve), "built", letters.get)
    for column in curve.columns:
        if column.unit == "%":
            curve = map_column(curve, column.name, _round_percent)
    screen = Screen(width, styled)
    screen.grid(grid_of(curve, 5))
    screen.paragraph(f"{letter}: {built}" for built, letter in letters.items())
    return screen.text()


def _round_percent(cell: Cell) -> Cell:
    return float(f"{round(cell, 4):.3g}") if isinstance(cell, float) else cell


def _add_headline(result: ResultData, screen: Screen) -> None:
    words, colour = STATUSES[result.status]
    screen.line(f"{Path(result.file).name}: {words}", f"bold {colour}")
    if result.objective:
        number, unit = objective_text(result, result.objective.value)
        screen.line(f"{objective_label(result)} = {number} {unit}", "bold")
    elif result.has_answer:
        screen.line("There is no objective, so this is just one way to meet every requirement.")
    facts = []
    if result.bound is not None and result.gap != 0:
        facts.append(f"bound {objective_text(result, result.bound)[0]}")
    if result.gap is not None:
        facts.append(f"gap {percent(result.gap)}")
    facts += [_credit(result), f"{number_text(round(result.seconds, 2), 2)} s"]
    screen.line(", ".join(filter(None, facts)), "dim")


def _credit(result: ResultData) -> str:
    """Says who found the design and who gave the bound. A result from an earlier release names only its solver."""
    finder, prover = (TITLES.get(name, name) for name in (result.found_by, result.proved_by))
    if finder and prover and finder != prover:
        return f"found by {finder}, bound by {prover}"
    return finder or prover or TITLES.get(result.solver, result.solver)


def _add_left_out(names: list[str], screen: Screen) -> None:
    if len(names) > _MOST_NAMES:
        names[_MOST_NAMES - 1 :] = [f"and {len(names) - _MOST_NAMES + 1} more"]
    if names:
        screen.paragraph([f"Left out: {', '.join(names)}"])


def _footnotes(result: ResultData) -> Iterator[str]:
    if result.approximation:
        approximate = number_text(result.approximation.objective, 6)
        error = percent(result.approximation.error)
        yield f"The piecewise costs give {approximate} at this design, {error} from the exact objective."
    if result.max_violation is not None:
        errors = asdict(result.closure) if result.closure else {}
        closed = {kind: error for kind, error in errors.items() if error is not None}
        balances = f"; {', '.join(closed)} balanced within {_ceiling(max(closed.values()))}" if closed else ""
        yield f"Checked: equations hold within {_ceiling(result.max_violation)}{balances}."
    yield from (f"note: {note}" for note in result.notes)


def _ceiling(error: float) -> str:
    """Returns the least power of ten that the error does not pass."""
    return next((f"1e-{power}" for power in range(12, 0, -1) if error <= 10.0**-power), "1")
