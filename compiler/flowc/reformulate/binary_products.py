"""Makes a product linear, exactly, where one factor is 0 or 1 and the other is bounded.

For z = y x with y binary and L <= x <= U, McCormick's rows

    L y <= z <= U y        x - U (1 - y) <= z <= x - L (1 - y)

leave z = 0 at y = 0 and z = x at y = 1. They are exact too where a factor is fixed. A positive power of y is y.
"""

from __future__ import annotations

import numpy as np

from flowc.equations.editing import keeping_terms, relabel, with_sums
from flowc.equations.form import Equations, Flags, Terms
from flowc.equations.intervals import Interval
from flowc.relax.mccormick import with_mccormick_rows


def without_binary_products(equations: Equations, bounds: Interval) -> Equations:
    """Replaces such products and powers by linear rows. `bounds` need cover only the columns of the terms."""
    terms = equations.terms
    variables = equations.variables
    width = len(bounds[0])
    if equations.is_linear:
        return equations
    binary = _binary(equations)[:width]
    stated = variables.lower.lowest()[:width]
    bounded = np.isfinite(bounds[0]) & np.isfinite(bounds[1])
    fixed = stated == variables.upper.highest()[:width]
    left = terms.left
    right = terms.right
    exact = (binary[left] & bounded[right]) | (binary[right] & bounded[left]) | fixed[left] | fixed[right]
    products = exact & terms.is_product
    powers = binary[left] & _keeps_zero_and_one(terms)
    # The rows are exact only at the very values that such a factor takes.
    lower = np.where(fixed, stated, np.where(binary, 0.0, bounds[0]))
    upper = np.where(fixed, stated, np.where(binary, 1.0, bounds[1]))
    linear = with_mccormick_rows(equations, np.flatnonzero(products), (lower, upper), "definition")
    if powers.any():
        result = terms.result[powers]
        origins = relabel(variables.origins, result, "", "definition")
        linear = with_sums(linear, origins, [(result, 1.0), (left[powers], -1.0)], 0.0, 0.0, variables.period[result])
    return keeping_terms(linear, ~(products | powers))


def _binary(equations: Equations) -> Flags:
    """Variables that are 0 or 1, products of such among them."""
    terms = equations.terms
    variables = equations.variables
    binary = variables.integer & (variables.lower.lowest() >= 0) & (variables.upper.highest() <= 1)
    is_power = _keeps_zero_and_one(terms)
    while True:
        new = binary[terms.left] & (is_power | (terms.is_product & binary[terms.right])) & ~binary[terms.result]
        if not new.any():
            return binary
        binary[terms.result[new]] = True


def _keeps_zero_and_one(terms: Terms) -> Flags:
    """Curves with f(0) = 0 and f(1) = 1, such as positive powers."""
    ends = np.outer([0.0, 1.0], np.ones(len(terms)))
    return np.asarray((terms.curves.apply("value_in_domain", ends) == ends).all(axis=0) & ~terms.is_product)
