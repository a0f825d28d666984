"""Rewrites the rows that tightening adds so that a person can read them: in flows, and not in products.

Where a row says `flow = fraction * total`, the flow takes the product's place in the new rows. A product that was
dropped is defined as its flow and mentioned once, so that a text can leave it out.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from flowc.equations.editing import entries_of, flags_at, with_entries
from flowc.equations.form import NONE, Equations, Ints
from flowc.equations.points import defined_variables
from flowc.relax.subspace import steady_rows


def in_flows(tight: Equations, plain: Equations) -> Equations:
    """Rewrites the rows that `tight` has beyond those of `plain` in flows.

    `tight` has the rows and columns of `plain` first. The feasible points stay the same.
    """
    rows = tight.rows
    count = len(tight.variables)
    row, flow, product = _flows_of_products(tight, plain)
    own = rows.coefficients.base[rows.starts[row] + 1]
    factor = -rows.coefficients.base[rows.starts[row]] / own
    dropped = ~np.isin(product, tight.terms.result)
    pair = np.full(count, NONE)
    pair[product] = np.arange(len(row))

    # In the new rows each product becomes its flow, but for the first mention of one that was dropped.
    forth = entries_of(rows, np.arange(len(plain.rows), len(rows)))
    forth = forth[pair[rows.columns[forth]] != NONE]
    mentioned, first = np.unique(pair[rows.columns[forth]], return_index=True)
    forth = np.delete(forth, first[dropped[mentioned]])
    to_flow = pair[rows.columns[forth]]

    # A dropped product that no row mentions takes its flow's place once, to be written as that flow.
    unused = dropped & (np.bincount(rows.columns, minlength=count)[product] == 1)
    pair[:] = NONE
    pair[flow[unused]] = np.flatnonzero(unused)
    open_rows = defined_variables(tight) == NONE
    open_rows[np.concatenate([row, rows.row_of_entry[rows.coefficients.where]])] = False
    back = np.flatnonzero((pair[rows.columns] != NONE) & open_rows[rows.row_of_entry])
    to_product, first = np.unique(pair[rows.columns[back]], return_index=True)

    # The row of a dropped product becomes its definition.
    by_row = np.ones(len(rows))
    defined_by = tight.variables.defined_by.copy()
    by_row[row[dropped]] = 1 / own[dropped]
    defined_by[product[dropped]] = row[dropped]
    tight = replace(
        tight,
        variables=replace(tight.variables, defined_by=defined_by),
        rows=replace(rows, coefficients=rows.coefficients.times(by_row[rows.row_of_entry])),
    )
    entries = np.concatenate([forth, back[first]])
    values = rows.coefficients.base[entries]
    return with_entries(
        tight,
        np.tile(rows.row_of_entry[entries], 2),
        np.concatenate([rows.columns[entries], flow[to_flow], product[to_product]]),
        np.concatenate([-values, values * np.concatenate([factor[to_flow], 1 / factor[to_product]])]),
    )


def _flows_of_products(tight: Equations, plain: Equations) -> tuple[Ints, Ints, Ints]:
    """Rows that make a product a multiple of an ordinary variable, those variables, and those products."""
    rows = tight.rows
    variables = tight.variables
    was_product = flags_at(len(variables), plain.terms.result)
    simple = (np.diff(rows.starts) == 2) & (rows.lower.base == 0) & (rows.upper.base == 0)
    simple &= steady_rows(rows) & (defined_variables(tight) == NONE)
    simple[len(plain.rows) :] = False
    row = np.flatnonzero(simple)
    flow = rows.columns[rows.starts[row]]
    product = rows.columns[rows.starts[row] + 1]
    chosen = was_product[product] & ~was_product[flow] & (variables.defined_by[flow] == NONE)
    chosen &= variables.design[flow] == variables.design[product]
    product, first = np.unique(product[chosen], return_index=True)
    return row[chosen][first], flow[chosen][first], product
