"""Groups products by a factor that they share, as a split fraction is shared by the flows of all species."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from flowc.equations.form import Equations
from flowc.relax.subspace import CONSTANT, Form, Subspace, combined, direction


@dataclass(frozen=True, eq=False)
class FamilyMember:
    """A product term, seen as its family's factor times a partner."""

    term: int
    partner: int
    product: Form
    """Equals the family's factor times `partner`."""


@dataclass(frozen=True, eq=False)
class ProductFamily:
    """Two or more products that share a factor."""

    factor: int
    members: list[FamilyMember] = field(default_factory=list)


def families(equations: Equations, space: Subspace) -> list[ProductFamily]:
    """Groups the products by their factors.

    Factors count as one if each follows linearly from the other, as s and 1 - s do. Fixed ones are left out.
    """
    terms = equations.terms
    found: dict[object, tuple[ProductFamily, complex, complex]] = {}
    for term in np.flatnonzero(terms.is_product).tolist():
        left = int(terms.left[term])
        right = int(terms.right[term])
        for factor, partner in ((left, right), (right, left)):
            form = space.reduced({factor: 1.0})
            constant = form.pop(CONSTANT, 0.0)
            if not form:
                continue
            slope = form[min(form)]
            first = ProductFamily(factor), slope, constant
            family, its_slope, its_constant = found.setdefault(direction(form), first)
            if family.members and family.members[-1].term == term:  # or the product would seem to follow from itself
                continue
            # factor = times * family.factor + a constant, so the term is times * product + plus.
            times = slope / its_slope
            plus = combined([(1.0, {partner: constant}), (-times, {partner: its_constant})])
            product = combined([(1 / times, {int(terms.result[term]): 1.0}), (-1 / times, plus)])
            family.members.append(FamilyMember(term, partner, product))
    return [family for family, _, _ in found.values() if len(family.members) > 1]
