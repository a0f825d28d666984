"""What counts as a plant's design."""

from __future__ import annotations

import numpy as np
from flowc.compiled import Compiled
from flowc.equations.draft import index_of

_BOOKKEEPING = ("size covers load", "size covers initial", "size", "max_size")


def chosen_sizes(model: Compiled) -> list[str]:
    """Lists the sizes that are part of the design.

    A size that costs nothing and limits nothing is not: it only records a peak load, and any larger one would do.
    """
    equations = model.nominal
    rows = model.nominal.rows
    matters = (equations.objective.coefficients.lowest() != 0) | (equations.objective.coefficients.highest() != 0)
    real = np.array([origin.role not in _BOOKKEEPING for origin in rows.origins], dtype=np.bool_)
    matters[rows.columns[real[rows.row_of_entry]]] = True
    matters[equations.terms.left] = True
    matters[equations.terms.right[equations.terms.right >= 0]] = True
    return [
        name
        for name, size in model.readouts.sizes.items()
        if name in model.readouts.capex or not size.terms or matters[model.layout.columns[0, index_of(size)]]
    ]
