"""A small stand-in for a model with many periods, for estimates that need not see them all."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from flowc.equations.editing import keeping_rows
from flowc.equations.form import NONE, Equations, Flags, Ints, Variables, Varying

_GOLDEN = (5**0.5 - 1) / 2


def fold_periods(equations: Equations, sample: int) -> tuple[Equations, Ints]:
    """Keeps the rows and terms of a few periods, over one variable for all periods. Also returns the new columns.

    A row may hold a variable more than once, and there is no objective.
    """
    variables = equations.variables
    sampled = _spread_out(len(equations.periods), sample)
    first, moved = _families(variables)
    rows = keeping_rows(equations, np.flatnonzero(sampled[equations.rows.period])).rows
    terms = equations.terms.take(sampled[variables.period[equations.terms.result]])
    nowhere = np.full(len(first), NONE)
    small = Equations(
        replace(variables.take(first), defined_by=nowhere, period=nowhere),
        replace(rows, columns=moved[rows.columns], condition=np.full(len(rows), NONE)),
        terms.renumber(moved.take),
        replace(equations.objective, coefficients=Varying.constant(np.zeros(len(first)))),
        equations.scenarios,
    )
    return small, moved


def _spread_out(periods: int, sample: int) -> Flags:
    """Flags a sample of periods, in steps of the golden ratio so as to miss daily cycles. NONE reads an extra flag."""
    sampled = np.zeros(periods + 1, np.bool_)
    sampled[(np.arange(sample) * _GOLDEN % 1 * periods).astype(np.int64)] = True
    sampled[-2:] = True
    return sampled


def _families(variables: Variables) -> tuple[Ints, Ints]:
    """The first of each family, and the family of each variable. The periods of one variable share their origin."""
    origin = np.fromiter(map(id, variables.origins), np.int64, len(variables))
    timeless = np.flatnonzero(variables.period == NONE)
    origin[timeless] = -1 - timeless
    return number_keys(origin)


def number_keys(keys: Ints) -> tuple[Ints, Ints]:
    """Returns where each distinct key first stands, and for each key its number in that order. Quick on long runs."""
    runs = np.flatnonzero(np.diff(keys, prepend=keys[:1] - 1))
    _, first, number = np.unique(keys[runs], return_index=True, return_inverse=True)
    order = np.argsort(first)
    return runs[first[order]], np.repeat(np.argsort(order)[number], np.diff(runs, append=len(keys)))
