"""flowc from the text of a flowsheet to a GAMS file, or to a solver that holds all scenarios as one model."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import flowc

# flowc imports these when it first needs them. They are no more a part of the work than Pyomo's or linopy's imports.
import flowc.targets.gams
import highspy  # noqa: F401
import jinja2  # noqa: F401
import numpy.ma  # noqa: F401
import pyscipopt  # noqa: F401
from flowc.compiled import Compiled
from flowc.equations.form import RowScope, Varying
from flowc.lp.program import LpData
from flowc.presolve.tightening import tighten_equations
from flowc.sheet import compile_sheet
from flowc.targets.formulas import entries
from flowc_runtime.backends.highs import SolverSession
from flowc_runtime.backends.problem import ScaledProblem
from flowc_runtime.backends.scip_model import scip_model


def to_gams(flowsheet: Path, output: Path) -> None:
    output.write_text(_model(flowsheet).to_gams())


def to_plain_gams(flowsheet: Path, output: Path) -> None:
    output.write_text(_model(flowsheet).to_gams(without=["all"]))


def to_highs(flowsheet: Path) -> Any:
    return _in_highs(_problem(_model(flowsheet)))


def to_scip(flowsheet: Path) -> Any:
    return scip_model(_problem(_model(flowsheet)).equations)


def to_both(flowsheet: Path, output: Path) -> Any:
    model = _model(flowsheet)
    output.write_text(model.to_gams(without=["all"]))
    problem = _problem(model)
    return _in_highs(problem) if problem.equations.is_linear else scip_model(problem.equations)


def optimum(flowsheet: Path) -> float:
    problem = _problem(_model(flowsheet))
    return float(_in_highs(problem).solve().value * problem.scaling.objective)


def _model(flowsheet: Path) -> Compiled:
    return compile_sheet(flowc.load(flowsheet))


def _problem(model: Compiled) -> ScaledProblem:
    return ScaledProblem.of(model.exact, model.prepared)


def _in_highs(problem: ScaledProblem) -> Any:
    return SolverSession(LpData.of(problem.equations))


def as_lists(flowsheet: Path, tighten: bool = False) -> dict[str, Any]:
    """The prepared equations, for with_pyomo.build."""
    equations = _model(flowsheet).equations
    equations = tighten_equations(equations).equations if tighten else equations
    variables, rows, terms, objective = equations.variables, equations.rows, equations.terms, equations.objective
    assert not (rows.scope == RowScope.MEAN).any()
    matrix = list(zip(rows.columns.tolist(), _listed(rows.coefficients), strict=True))
    bodies = [matrix[first:end] for first, end in zip(rows.starts[:-1], rows.starts[1:], strict=True)]
    kinds = ["product" if terms.is_product[term] else terms.function(term).name for term in range(len(terms))]
    parts = (terms.result, terms.left, terms.right, terms.exponent)
    once = (rows.scope == RowScope.ONCE).tolist()
    return {
        "weights": equations.scenarios.weights.tolist(),
        "design": variables.design.tolist(),
        "integer": variables.integer.tolist(),
        "lower": _listed(variables.lower),
        "upper": _listed(variables.upper),
        "rows": [row for row in zip(bodies, _listed(rows.lower), _listed(rows.upper), once, strict=True) if row[0]],
        "terms": list(zip(kinds, *(part.tolist() for part in parts), strict=True)),
        "costs": [(column, cost) for column, cost in enumerate(_listed(objective.coefficients)) if cost != 0],
        "constant": objective.constant,
        "maximize": objective.maximize,
    }


def _listed(vector: Varying) -> list[Any]:
    return [
        (figure if math.isfinite(figure) else None) if isinstance(figure, float) else figure.tolist()
        for figure in entries(vector)
    ]
