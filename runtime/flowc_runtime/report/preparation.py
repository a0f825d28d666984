"""How each of a result's tables is put on a page."""

from __future__ import annotations

import re
from dataclasses import replace

from flowc_runtime.answer.data import Table, table
from flowc_runtime.check import balance, residuals
from flowc_runtime.outcome import TITLES
from flowc_runtime.records import CONDITIONS, ResultData
from flowc_runtime.report.tables import denoised, with_columns, without_idle_rows
from flowc_runtime.report.grids import Grid, grid_of
from flowc_runtime.report.text import percent, printable

_KEEP_IDLE_ROWS = ("values", "design", "pinch", "robust", "stochastic", "scenarios", "periods", "limits")
_MOST_ABREAST = 12
_PLAIN_MONEY = re.compile(r"[A-Z]{3}(/yr)?")


def grids_of(result: ResultData, names: tuple[str, ...]) -> list[Grid]:
    return list(filter(None, (_grid(name, result) for name in names if name in result.tables)))


def _grid(name: str, result: ResultData) -> Grid | None:
    content = result.tables[name]
    remark = ""
    if name == "equipment":
        left_out = [str(row[0]) for row in content.rows if row[2] == "no" and f"{row[0]}.built" in result.design]
        remark = printable(f"Left out: {', '.join(left_out)}.") * bool(left_out)
        hidden = ("built",) if "scenarios" in result.tables or "periods" in result.tables else ("built", "load")
        content = with_columns(replace(content, title="Built"), [c.name not in hidden for c in content.columns])
    if name not in _KEEP_IDLE_ROWS:
        content = without_idle_rows(denoised(content), but=set(result.built) if name == "equipment" else ())
    if name == "spread" and len(result.scenarios) <= _MOST_ABREAST:
        return None
    if name in ("scenarios", "periods"):
        content = _abreast(denoised(content))
    if name == "duties":
        content = with_columns(content, [any(row[i] for row in content.rows) for i in range(len(content.columns))])
    if name in ("equipment", "totals", "revenue", "costs"):
        content = _rescaled(content, result)
    if remark and not content.rows:
        content = table("Built", ["name"], [["nothing"]])
    return grid_of(content, 6 if name in ("values", "robust", "stochastic") else 4, remark)


def in_millions(result: ResultData, unit: str) -> tuple[float, str]:
    """A large plant's money is shown in millions."""
    largest = max((abs(total.value) for total in result.totals.values()), default=0.0)
    return (1e6, f"M{unit}") if largest >= 1e7 and _PLAIN_MONEY.fullmatch(unit) else (1.0, unit)


def _abreast(cases: Table) -> Table:
    """A few scenarios or periods are easier to compare side by side."""
    if len(cases.rows) > _MOST_ABREAST:
        return cases
    labels = sum(isinstance(cell, str) for cell in cases.rows[0])
    names = [", ".join(map(str, row[:labels])) for row in cases.rows]
    rows = ((column.name, column.unit, *cells) for column, *cells in zip(cases.columns, *cases.rows, strict=True))
    return without_idle_rows(table(cases.title, ("name", "unit", *names), list(rows)[labels:]))


def _rescaled(content: Table, result: ResultData) -> Table:
    if content.columns[-1].name == "unit":
        scaled = ((row, *in_millions(result, str(row[-1]))) for row in content.rows)
        rows = ((*(c / scale if isinstance(c, float) else c for c in row[:-1]), unit) for row, scale, unit in scaled)
        return table(content.title, content.columns, rows)
    scales = [in_millions(result, column.unit) for column in content.columns]
    columns = (replace(column, unit=unit) for column, (_, unit) in zip(content.columns, scales, strict=True))
    cells = (zip(row, scales, strict=True) for row in content.rows)
    return table(content.title, columns, ([c / s if isinstance(c, float) else c for c, (s, _) in row] for row in cells))


def stream_grid(streams: Table) -> Grid | None:
    """Without the components that none of them carries, or a name that only repeats a stream's ends."""

    def own_name(name: str) -> str:
        return "" if " -> " in (first := name.partition(": ")[0]) else first

    rows = tuple(
        (
            f"{row[1]} → {row[2]}",
            own_name(str(row[0])),
            *row[3:CONDITIONS],
            *(flow or None for flow in row[CONDITIONS:]),
        )
        for row in streams.rows
    )
    return grid_of(table("", ["stream", "name", *streams.columns[3:]], rows), rounded=False)


def _solver(result: ResultData) -> Table:
    unit = result.objective.unit if result.objective else ""
    rows = [
        ("status", result.status.replace("_", " "), ""),
        ("solver", TITLES.get(result.solver, result.solver), ""),
        ("design found by", TITLES.get(result.found_by), ""),
        ("bound or proof by", TITLES.get(result.proved_by), ""),
        ("objective", result.objective and result.objective.value, unit),
        ("bound", result.bound, unit),
        ("gap", None if result.gap is None else percent(result.gap), ""),
        ("piecewise objective", result.approximation and result.approximation.objective, unit),
        ("piecewise error", result.approximation and percent(result.approximation.error), ""),
        ("time", round(result.seconds, 2), "s"),
    ]
    return table("Solver", ("name", "value", "unit"), (row for row in rows if row[1] not in (None, "")))


def _check(result: ResultData) -> Grid | None:
    errors = {"equations": (result.max_violation, residuals.TOLERANCE)}
    for kind, error in vars(result.closure).items() if result.closure else ():
        errors[f"balance of {kind}"] = (error, balance.TOLERANCE)
    rows = (
        (name, float(f"{error:.1e}"), allowed, "passed" if error <= allowed else "failed")
        for name, (error, allowed) in errors.items()
        if error is not None
    )
    remark = "Errors are relative. Balances are worked out again from the flows, round each unit and the whole plant."
    return grid_of(table("Closure check", ("check", "largest error", "allowed", "verdict"), rows), 2, remark, False)


def basis_grids(result: ResultData) -> list[Grid]:
    params = grid_of(result.tables["params"], 8, rounded=False) if "params" in result.tables else None
    assumed = grid_of(result.tables["assumptions"], rounded=False) if "assumptions" in result.tables else None
    return list(filter(None, (grid_of(_solver(result), 6, rounded=False), _check(result), assumed, params)))
