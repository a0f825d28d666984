"""Brings exponentials and logarithms to where their values and arguments are near 1.

Scaling cannot do that, since neither keeps its form in other units. In 1e13 exp(-10477 K / T) the exponential is about
1e-12, which a solver takes for zero. With s near the usual size of that value, or of a logarithm's argument,

    exp(x) = s exp(x - log s)        log(x) = log(x / s) + log s
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from flowc.equations.editing import relabel, take_origins, with_sums, with_variables
from flowc.equations.form import NONE, Equations, Flags, Floats, Ints, Terms
from flowc.equations.operators import Exp, Log
from flowc.equations.reformulation import Auxiliaries, Reformulation
from flowc.presolve.fbbt import Fbbt
from flowc.presolve.scaling import fitted_logs, scale_model
from flowc.presolve.scenario_hull import scenario_hull

_NEAR_ONE = 6.0
"""Doublings within which nothing is gained."""
_FARTHEST = 700.0
"""Doublings that stay well within floating point."""


def with_centred_curves(equations: Equations) -> Reformulation:
    """Centres the terms that need it, each with a new argument and result. Its old result is defined from the new."""
    terms = equations.terms
    is_curve = _applies(terms, Exp) | _applies(terms, Log)
    chosen = np.flatnonzero(is_curve & ~np.isin(terms.result, [a.result for a in equations.approximations]))
    if not len(chosen):
        return Reformulation(equations)
    doublings = np.round(_usual_sizes(equations, chosen)).clip(-_FARTHEST, _FARTHEST)
    moves = np.abs(doublings) > _NEAR_ONE
    if not moves.any():
        return Reformulation(equations)
    centred = _shifted(equations, chosen[moves], np.exp2(doublings[moves]))
    return Reformulation(centred, (Auxiliaries(centred, len(equations.variables)),))


def _applies(terms: Terms, function: type[Exp | Log]) -> Flags:
    return terms.curves.where(lambda f: type(f) is function)


def _usual_sizes(equations: Equations, chosen: Ints) -> Floats:
    """As base-2 logarithms: what the rows suggest, within what the bounds allow."""
    terms = equations.terms
    is_exp = _applies(terms, Exp)[chosen]
    fitted = fitted_logs(equations, _logarithmic)[np.where(is_exp, terms.result[chosen], terms.left[chosen])]
    box = Fbbt(scenario_hull(scale_model(equations)[0]))
    lower, upper = box.bounds_of(terms.left[chosen])  # of variables that scaling leaves as they are
    with np.errstate(all="ignore"):
        least = np.where(is_exp, lower / np.log(2), np.log2(np.maximum(lower, 0.0)))
        most = np.where(is_exp, upper / np.log(2), np.log2(np.where(upper > 0, upper, np.inf)))
    return fitted if box.infeasible else np.clip(fitted, least, most)


def _logarithmic(equations: Equations) -> Flags:
    """Whole numbers, exponents and logarithms: what has no size of its own."""
    terms = equations.terms
    pinned = equations.variables.integer.copy()
    pinned[terms.left[_applies(terms, Exp)]] = True
    pinned[terms.result[_applies(terms, Log)]] = True
    return pinned


def _shifted(equations: Equations, chosen: Ints, sizes: Floats) -> Equations:
    """Writes argument = factor * old argument + shift, and old result = factor * result + shift."""
    terms = equations.terms
    variables = equations.variables
    is_exp = _applies(terms, Exp)[chosen]
    own = np.arange(len(chosen))
    old_argument = terms.left[chosen]
    old_result = terms.result[chosen]
    argument = len(variables) + own
    result = argument + len(chosen)
    design = variables.design[old_result]
    period = variables.period[old_result]
    definitions = len(equations.rows) + own
    for name, lower, defined_by in (
        ("centred argument", np.where(is_exp, -np.inf, 0.0), definitions),
        ("centred", np.where(is_exp, 0.0, -np.inf), NONE),
    ):
        origins = relabel(variables.origins, old_result, name, "definition")
        equations = with_variables(equations, origins, lower, design=design, defined_by=defined_by, period=period)
    for defined, source, factor, shift in (
        (argument, old_argument, np.where(is_exp, 1.0, 1 / sizes), np.where(is_exp, -np.log(sizes), 0.0)),
        (old_result, result, np.where(is_exp, sizes, 1.0), np.where(is_exp, 0.0, np.log(sizes))),
    ):
        origins = take_origins(equations.variables.origins, defined)
        equations = with_sums(equations, origins, [(defined, 1.0), (source, -factor)], shift, shift, period)
    left = terms.left.copy()
    results = terms.result.copy()
    defined_by = equations.variables.defined_by.copy()
    left[chosen] = argument
    results[chosen] = result
    defined_by[old_result] = definitions + len(chosen)
    variables = replace(equations.variables, defined_by=defined_by)
    return replace(equations, variables=variables, terms=replace(terms, left=left, result=results))
