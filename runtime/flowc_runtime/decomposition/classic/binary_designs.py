"""Makes sure that a design is a set of binaries, as the classic algorithm needs to rule it out by an integer cut."""

from __future__ import annotations

import numpy as np
from flowc.equations.editing import flags_at, with_rows, with_variables
from flowc.equations.form import NONE, Equations, Ints
from flowc.presolve.fbbt import Fbbt

from flowc_runtime.decomposition.master import ADDED


def continuous_links(first_stage: Equations, links: Ints) -> Ints:
    """Returns the links that bounded integers do not determine, through a chain of equalities and definitions."""
    rows = first_stage.rows
    terms = first_stage.terms
    bounds = Fbbt(first_stage)
    is_known = (bounds.lower == bounds.upper) | (
        first_stage.variables.integer & np.isfinite(bounds.upper - bounds.lower)
    )
    is_definition = np.array([origin.purpose == "definition" for origin in rows.origins], np.bool_)
    determines = (is_definition | (rows.lower.base == rows.upper.base)) & (rows.condition == NONE)
    while True:
        is_open = ~is_known[rows.columns]
        has_one_unknown = np.bincount(rows.row_of_entry[is_open], minlength=len(rows)) == 1
        by_rows = rows.columns[is_open & (determines & has_one_unknown)[rows.row_of_entry]]
        by_terms = terms.result[is_known[terms.left] & (is_known[terms.right] | (terms.right == NONE))]
        found = flags_at(len(is_known), by_rows, by_terms) & ~is_known
        if not found.any():
            return np.extract(~is_known[links], links)
        is_known |= found


def with_binary_digits(first_stage: Equations) -> Equations:
    """Appends binaries d for each bounded integer x that is not one itself: x = its least value + sum of 2^k d[k]."""
    variables = first_stage.variables
    bounds = Fbbt(first_stage)
    is_general = variables.integer & ((variables.lower.base < 0) | (variables.upper.base > 1))
    for column in np.flatnonzero(is_general & np.isfinite(bounds.upper - bounds.lower)):
        least = bounds.lower[column]
        count = int(bounds.upper[column] - least).bit_length()
        columns = np.append(column, len(first_stage.variables) + np.arange(count))
        factors = np.append(1.0, -(2.0 ** np.arange(count)))
        first_stage = with_variables(first_stage, [ADDED] * count, 0.0, 1.0, integer=True, design=True)
        first_stage = with_rows(first_stage, [ADDED], np.zeros(count + 1), columns, factors, least, least)
    return first_stage
