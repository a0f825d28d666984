"""Tables of what was asked and how it ended."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np
from flowc.plant.assumptions import Assumptions
from flowc.plant.plant import Plant

from flowc_runtime.answer.data import Table, table
from flowc_runtime.records import ResultData, Robust, Stochastic

_COLUMNS = ("name", "value", "unit")


def summary(result: ResultData) -> Table:
    return table("Summary", _COLUMNS, (row for row in _summary(result) if row[1] not in (None, "")))


def _summary(result: ResultData) -> Iterator[tuple[str, Any, str]]:
    unit = result.objective.unit if result.objective else ""
    yield "flowsheet", result.file, ""
    yield "status", result.status, ""
    yield result.objective_name, result.objective and result.objective.value, unit
    yield "bound", result.bound, unit
    yield "gap", in_percent(result.gap), "%"
    yield "solver", result.solver, ""
    yield "found by", result.found_by or None, ""
    yield "proved by", result.proved_by or None, ""
    yield "time", result.seconds, "s"
    yield "largest violation", result.max_violation, ""
    for name, imbalance in asdict(result.closure).items() if result.closure else ():
        yield f"imbalance of {name}", imbalance, ""
    if result.approximation:
        yield "piecewise objective", result.approximation.objective, unit
        yield "piecewise error", in_percent(result.approximation.error), "%"
    for note in result.notes:
        yield "note", note, ""


def params(plant: Plant) -> Table:
    """One that varies by scenario or period has no single value."""
    rows = (
        (name, np.squeeze(each.value).item() if np.size(each.value) == 1 else None, each.unit)
        for name, each in plant.parameters.items()
    )
    tidy = ((n, float(f"{v:.14g}") if isinstance(v, float) else v, unit) for n, v, unit in rows)
    return table("Params", _COLUMNS, tidy)


def assumptions(assumed: Assumptions) -> Table:
    files = (("file read", file) for file in assumed.files)
    return table("Assumed", ("name", "value"), (*assumed.statements(), *files))


def robust(found: Robust, unit: str) -> Table:
    rows = [
        ("guaranteed objective", found.guaranteed, unit),
        ("nominal objective of this design", found.nominal, unit),
        ("best objective without protection", found.unprotected, unit),
        ("price of robustness", found.price, unit),
        ("relative price of robustness", in_percent(found.relative_price), "%"),
        (f"size of the {found.set} set", found.size, ""),
        ("accepted probability of violation", in_percent(found.accepted_violation), "%"),
        ("probability of violation of this design", in_percent(found.violation), "%"),
    ]
    return table("Robustness", _COLUMNS, (row for row in rows if row[1] is not None))


def stochastic(found: Stochastic, unit: str) -> Table:
    rows = [
        ("designed for mean data", found.mean_value_design, unit),
        ("designed with perfect information", found.wait_and_see, unit),
        ("value of the stochastic solution (VSS)", found.vss, unit),
        ("value of perfect information (EVPI)", found.evpi, unit),
    ]
    return table("Value of the scenarios", _COLUMNS, rows)


def in_percent(share: float | None) -> float | None:
    return None if share is None else 100 * share
