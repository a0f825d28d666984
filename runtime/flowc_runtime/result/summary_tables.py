"""Tables of what was asked and how it ended."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np
from flowc.plant.assumptions import Assumptions
from flowc.plant.plant import Plant

from flowc_runtime.answer.data import Table, fact_table, table
from flowc_runtime.records import ResultData, Robust, Stochastic, objective_unit

_COLUMNS = ("name", "value", "unit")


def summary(result: ResultData) -> Table:
    """Tabulates the status, the objective, the solver, the checks and the notes."""
    return fact_table("Summary", _facts(result))


def _facts(result: ResultData) -> Iterator[tuple[str, Any, str]]:
    unit = objective_unit(result)
    yield "flowsheet", result.file, ""
    yield "status", result.status, ""
    yield result.objective_name, result.objective, unit
    yield "bound", result.bound, unit
    yield "gap", in_percent(result.gap), "%"
    yield "solver", result.solver, ""
    yield "found by", result.found_by, ""
    yield "proved by", result.proved_by, ""
    yield "time", result.seconds, "s"
    yield "largest violation", result.max_violation, ""
    if result.closure:
        yield from ((f"imbalance of {name}", imbalance, "") for name, imbalance in asdict(result.closure).items())
    if result.approximation:
        yield "piecewise objective", result.approximation.objective, unit
        yield "piecewise error", in_percent(result.approximation.error), "%"
    for note in result.notes:
        yield "note", note, ""


def params(plant: Plant) -> Table:
    """Tabulates the params. One that varies by scenario or period has no single value."""
    rows = []
    for name, param in plant.parameters.items():
        value = np.squeeze(param.value).item() if np.size(param.value) == 1 else None
        rows.append((name, float(f"{value:.14g}") if isinstance(value, float) else value, param.unit))
    return table("Params", _COLUMNS, rows)


def assumptions(assumed: Assumptions) -> Table:
    """Tabulates the defaults that were assumed, and the files that were read."""
    files = (("file read", file) for file in assumed.files)
    return table("Assumed", ("name", "value"), (*assumed.statements(), *files))


def robust(found: Robust, unit: str) -> Table:
    """Tabulates the guarantee and the price of robustness."""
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
    return fact_table("Robustness", rows)


def stochastic(found: Stochastic, unit: str) -> Table:
    """Tabulates VSS and EVPI, and the objectives that they come from."""
    rows = [
        ("designed for mean data", found.mean_value_design, unit),
        ("designed with perfect information", found.wait_and_see, unit),
        ("value of the stochastic solution (VSS)", found.vss, unit),
        ("value of perfect information (EVPI)", found.evpi, unit),
    ]
    return table("Value of the scenarios", _COLUMNS, rows)


def in_percent(share: float | None) -> float | None:
    """Converts a share, if there is one, to percent."""
    return None if share is None else 100 * share
