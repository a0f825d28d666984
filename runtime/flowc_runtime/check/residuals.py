"""How far a point is from satisfying equations, in a measure that does not depend on their units.

A violation is a backward error: the share of their size by which the variables would have to be wrong to explain it.
A variable's size is its own value, plus a tiny share of the largest flow of the same substance in the answer, so that
rounding error in an idle branch passes. Rows are judged on the exact values of their nonlinear terms, whose sizes
follow from those of their arguments: a product of two small mole fractions is held to its own small size.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from flowc.equations.form import Equations, Floats, Ints, Origin
from flowc.equations.points import applicable_rows, compact, own_coefficients, row_values, stages, term_values
from flowc.tolerances import IDLE_SIZE_SHARE, MAX_BACKWARD_ERROR

_TINIEST = 1e-300


@dataclass(frozen=True)
class Violation:
    """A backward error, and where it is."""

    size: float
    origin: Origin | None = None
    kind: str = ""
    """`row`, `term`, `bound`, `whole number` or `design`."""
    scenario: int = 0

    @property
    def is_acceptable(self) -> bool:
        """Whether it is within the tolerance."""
        return self.size <= MAX_BACKWARD_ERROR

    def __str__(self) -> str:
        return f"{self.origin} ({self.kind}) is off by {self.size:.2g} of its size"


def sizes_in(equations: Equations, point: Floats) -> Floats:
    """Returns the size against which an error in each variable is measured."""
    return np.abs(point) + IDLE_SIZE_SHARE * equations.variables.largest_of_kind(point)


def worst_violation(equations: Equations, point: Floats) -> Violation:
    """Returns the largest violation of any bound, integer, shared design, term or row, in any scenario."""
    variables = equations.variables
    terms = equations.terms
    with np.errstate(all="ignore"):
        exact, sizes = _through_terms(equations, point)
        stated = np.maximum(sizes, np.abs(point)).clip(_TINIEST)
        outside = np.maximum(compact(variables.lower) - point, point - compact(variables.upper))
        by_term = np.zeros_like(point)
        by_term[:, terms.result] = (np.abs(point - exact) / (stated + sizes))[:, terms.result]
        found = [
            _worst(outside / stated, variables.origins, "bound"),
            _worst(np.abs(point - np.round(point)) * variables.integer, variables.origins, "whole number"),
            _worst(np.abs(point - point[0]) / stated * variables.design, variables.origins, "design"),
            _worst(by_term, variables.origins, "term"),
            _worst(_by_row(equations, exact, sizes), equations.rows.origins, "row"),
        ]
    return max(found, key=lambda violation: violation.size)


def _through_terms(equations: Equations, point: Floats) -> tuple[Floats, Floats]:
    """The point with exact terms, and the size of each variable. A whole number has no error to pass on."""
    terms = equations.terms
    integer = equations.variables.integer
    exact = np.where(integer, np.round(point), point)
    sizes = np.where(integer, np.abs(exact), sizes_in(equations, point))
    for ready, defined in stages(equations):
        definitions = equations.variables.defined_by[defined]
        sizes[:, defined] = _row_sizes(equations, sizes, definitions) / np.abs(own_coefficients(equations, defined))
        left = terms.left[ready]
        right = terms.right[ready]
        values = term_values(equations, exact, ready)
        nudged = terms.curves_of(ready).apply("value_in_domain", exact[:, left] + MAX_BACKWARD_ERROR * sizes[:, left])
        of_product = np.abs(exact[:, left]) * sizes[:, right] + sizes[:, left] * np.abs(exact[:, right])
        of_product += MAX_BACKWARD_ERROR * sizes[:, left] * sizes[:, right]
        of_others = np.abs(values) + np.abs(nudged - values) / MAX_BACKWARD_ERROR
        sizes[:, terms.result[ready]] = np.where(terms.is_product[ready], of_product, of_others)
        exact[:, terms.result[ready]] = values
    return exact, sizes


def _by_row(equations: Equations, exact: Floats, sizes: Floats) -> Floats:
    rows = equations.rows
    values = row_values(equations, exact)
    excess = np.abs(values - np.clip(values, compact(rows.lower), compact(rows.upper)))
    size = _row_sizes(equations, sizes)
    return np.where(applicable_rows(equations, exact) & (excess != 0), excess / (size + excess), 0.0)


def _row_sizes(equations: Equations, sizes: Floats, chosen: Ints | None = None) -> Floats:
    """The sum of each row's terms without their signs."""
    return row_values(equations, sizes, chosen, unsigned=True)


def _worst(table: Floats, origins: tuple[Origin, ...], kind: str) -> Violation:
    if not table.size:
        return Violation(0.0)
    table = np.where(np.isnan(table), np.inf, table)
    scenario, place = np.unravel_index(np.argmax(table), table.shape)
    size = float(table[scenario, place])
    return Violation(size, origins[place], kind, int(scenario)) if size > 0 else Violation(0.0)
