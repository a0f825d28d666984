"""Groups products by a factor that they share, as a split fraction is shared by the flows of all species."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from flowc.equations.form import Equations, Operation
from flowc.relax.subspace import CONSTANT, Form, Subspace, combined, direction


@dataclass(frozen=True, eq=False)
class Member:
    term: int
    partner: int
    product: Form
    """Equals the family's factor times `partner`."""


@dataclass(frozen=True, eq=False)
class Family:
    factor: int
    members: list[Member] = field(default_factory=list)


def families(equations: Equations, space: Subspace) -> list[Family]:
    """Factors count as one if each follows linearly from the other, as s and 1 - s do. Fixed ones are left out."""
    terms = equations.terms
    found: dict[object, tuple[Family, complex, complex]] = {}
    for term in np.flatnonzero(terms.operation == Operation.PRODUCT).tolist():
        result = int(terms.result[term])
        left = int(terms.left[term])
        right = int(terms.right[term])
        for factor, partner in ((left, right), (right, left)):
            form = space.reduced({factor: 1.0})
            constant = form.pop(CONSTANT, 0.0)
            if not form:
                continue
            slope = form[min(form)]
            family, its_slope, its_constant = found.setdefault(direction(form), (Family(factor), slope, constant))
            if family.members and family.members[-1].term == term:  # or the product would seem to follow from itself
                continue
            times = slope / its_slope
            plus = combined([(1.0, {partner: constant}), (-times, {partner: its_constant})])
            family.members.append(Member(term, partner, combined([(1 / times, {result: 1.0}), (-1 / times, plus)])))
    return [family for family, _, _ in found.values() if len(family.members) > 1]
