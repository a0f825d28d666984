"""Which method suits the structure of a model, and why one does not."""

from __future__ import annotations

from typing import Literal, TypeAlias, get_args

import numpy as np
from flowc.diagnostics import Diagnostic, FlowError, did_you_mean, error, listed
from flowc.equations.form import NONE, Equations, RowScope

from flowc_runtime.decomposition.means import without_priced_means

Method: TypeAlias = Literal["auto", "single", "benders", "ngbd"]
METHODS: tuple[str, ...] = get_args(Method)

_SOLVERS = {"benders": ("auto", "highs"), "ngbd": ("auto", "scip")}
_FEWEST_SCENARIOS = 20
_FEWEST_ENTRIES = 50_000
"""HiGHS solves a smaller linear model in one piece within a second or so."""
_FEWEST_CURVED = 10_000
"""The same, where costs are curved and the single model would go to SCIP."""
_FEWEST_TERMS = 100
_MOST_SIZES_A_SCENARIO = 2
"""Benders needs more iterations the more design variables there are, so it pays only with many scenarios to each."""


def chosen_method(method: str, prepared: Equations, solver: str) -> str:
    """`single`, `benders` or `ngbd`."""
    if method not in METHODS:
        hint = did_you_mean(str(method), METHODS, f"use {listed(METHODS, 'or')}")
        raise error(f"there is no method called `{method}`", hint=hint)
    if method == "auto":
        return _best_method(prepared) if solver == "auto" else "single"
    if method != "single" and (objection := _objection(method, prepared, solver)):
        raise FlowError([objection])
    return method


def _best_method(prepared: Equations) -> str:
    variables = prepared.variables
    count = len(prepared.scenarios)
    if not _objection("benders", prepared, "auto"):
        sizes = np.count_nonzero(variables.design & ~variables.integer & (variables.defined_by == NONE))
        is_large = count * len(prepared.rows.columns) >= (_FEWEST_ENTRIES if prepared.is_linear else _FEWEST_CURVED)
        return "benders" if is_large and count >= max(_FEWEST_SCENARIOS, sizes / _MOST_SIZES_A_SCENARIO) else "single"
    terms = np.count_nonzero(~variables.design[prepared.terms.result])
    return "ngbd" if count * terms >= _FEWEST_TERMS and not _objection("ngbd", prepared, "auto") else "single"


def _objection(method: str, prepared: Equations, solver: str) -> Diagnostic | None:
    if method == "benders":  # a box cannot hold the threshold of a CVaR, which has no bounds
        prepared, _ = without_priced_means(prepared)
    variables = prepared.variables
    rows = prepared.rows
    results = prepared.terms.result
    instead = "use the method `auto` or `single`"
    if len(prepared.scenarios) < 2:
        return Diagnostic(f"the method `{method}` takes scenarios apart, and this flowsheet has only one", hint=instead)
    if variables.design.all():
        return Diagnostic(f"the method `{method}` needs something to be chosen in each scenario", hint=instead)
    if solver not in _SOLVERS[method]:
        hint = f"use the solver {listed(_SOLVERS[method], 'or')}, or the method `single`"
        return Diagnostic(f"the method `{method}` cannot work with the solver `{solver}`", hint=hint)
    if len(means := np.flatnonzero(rows.scope == RowScope.MEAN)):
        origin = rows.origins[means[0]]
        message = f"the method `{method}` takes scenarios apart, and {origin} ties them together through their mean"
        return Diagnostic(message, origin.span, instead)
    if method == "benders":
        whole = np.flatnonzero(variables.integer & ~variables.design)
        for columns, fault in ((results[~variables.design[results]], "is nonlinear"), (whole, "is a whole number")):
            if len(columns):
                origin = variables.origins[columns[0]]
                message = f"the method `benders` needs linear, continuous operation, and {origin} {fault}"
                return Diagnostic(message, origin.span, "use the method `auto`, `ngbd` or `single`")
    return None
