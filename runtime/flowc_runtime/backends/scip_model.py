"""Builds a SCIP model from equations with one scenario."""

from __future__ import annotations

import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from flowc.collector import pause_collector
from flowc.equations.form import Equations

from flowc_runtime.backends.nl_file import as_nl

INFINITY = 1e20
_MOST_ADDED_SINGLY = 50_000
"""Matrix entries. PySCIPOpt takes one row at a time, and SCIP reads a file several times faster."""


@pause_collector()
def scip_model(equations: Equations) -> tuple[Any, list[Any]]:
    """Returns the model, and its variable for each column."""
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    columns = None
    if len(equations.rows.columns) > _MOST_ADDED_SINGLY:
        with suppress(OSError):  # no room for the file
            columns = _read(model, equations)
    if columns is None:
        columns = _add_singly(model, equations, pyscipopt)
    model.addObjoffset(equations.objective.constant)
    if equations.objective.maximize:
        model.setMaximize()
    return model, columns


def _add_singly(model: Any, equations: Equations, pyscipopt: Any) -> list[Any]:
    """Adds each variable, row and term by a call of its own."""
    variables = equations.variables
    rows = equations.rows
    costs = equations.objective.coefficients.base
    lower, upper = (np.clip(bound.base, -INFINITY, INFINITY).tolist() for bound in (variables.lower, variables.upper))
    columns = [
        model.addVar(vtype="I" if integer else "C", lb=low, ub=high, obj=cost)
        for low, high, integer, cost in zip(lower, upper, variables.integer, costs, strict=True)
    ]
    monomials = [pyscipopt.scip.Term(column) for column in columns]
    entries = list(zip(map(monomials.__getitem__, rows.columns.tolist()), rows.coefficients.base.tolist(), strict=True))
    lower, upper = (np.clip(side.base, -INFINITY, INFINITY).tolist() for side in (rows.lower, rows.upper))
    for first, end, low, high in zip(rows.starts[:-1], rows.starts[1:], lower, upper, strict=True):
        model.addCons(pyscipopt.ExprCons(pyscipopt.Expr(dict(entries[first:end])), lhs=low, rhs=high))
    terms = equations.terms
    parts = (terms.is_product, terms.result, terms.left, terms.right)
    for term, (is_product, result, left, right) in enumerate(zip(*(part.tolist() for part in parts), strict=True)):
        if is_product:
            product = pyscipopt.scip.Term(columns[left], columns[right])
            difference = pyscipopt.Expr({product: 1.0, monomials[result]: -1.0})
        else:
            difference = terms.function(term).scip(columns[left], pyscipopt) - columns[result]
        model.addCons(pyscipopt.ExprCons(difference, lhs=0.0, rhs=0.0))
    return columns


def _read(model: Any, equations: Equations) -> list[Any]:
    """Has SCIP read the equations from an .nl file."""
    with tempfile.TemporaryDirectory(prefix="flowc-") as folder:
        path = Path(folder, "model.nl")
        path.write_bytes(as_nl(equations))
        model.readProblem(str(path))
    columns: list[Any] = model.getVars()  # in the file's order, for as long as all are continuous
    for column in map(columns.__getitem__, np.flatnonzero(equations.variables.integer)):
        model.chgVarType(column, "B" if column.getLbOriginal() >= 0 and column.getUbOriginal() <= 1 else "I")
    return columns
