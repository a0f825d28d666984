"""Reduced RLT (the `balances` pass): multiplies linear equalities by a factor, where that needs no new product.

If the equalities of the whole plant imply sum a_i f_i = b, and each z_i = s f_i is a product of the model, then

    sum a_i z_i = b s

So whatever ties the species of a stream together, such as a fixed feed or the balance of an atom, holds in each branch
of a split; and fractions that sum to 1 give back the balance of each species, and of enthalpy. The new rows imply more
relations downstream, so the search repeats. A product that follows from the others, and whose envelope would add
nothing to theirs, is dropped. The feasible points stay the same.
"""

from __future__ import annotations

from collections.abc import Set
from dataclasses import replace

import numpy as np

from flowc.equations.editing import keeping_terms
from flowc.equations.form import Equations, Origin
from flowc.relax.product_families import ProductFamily, families
from flowc.relax.subspace import CONSTANT, MOST_WORK, Form, Subspace, combined, with_forms

_MOST_ROUNDS = 20
_WIDEST_ROW = 1e9
"""The largest coefficient over the smallest. Solvers would lose the small ones of a wider row."""


def with_reduced_rlt(equations: Equations, space: Subspace, spare: Set[int] = frozenset()) -> Equations:
    """Appends the reduced RLT rows, and drops the products that they make needless.

    `space` is that of the equations, and learns the new rows. `spare` terms are dropped if the others imply them.
    """
    search = _ReducedRlt(equations, space, spare)
    for _ in range(_MOST_ROUNDS):
        count = len(search.rows)
        search.linearise_fixed_factors()
        for family in families(equations, space):
            if space.work < MOST_WORK:
                search.multiply_through(family)
        if len(search.rows) == count:
            break
    return keeping_terms(with_forms(equations, search.rows, 0.0), search.needed)


class _ReducedRlt:
    """The rows found so far, and the terms that are still needed."""

    def __init__(self, equations: Equations, space: Subspace, spare: Set[int]) -> None:
        self._equations = equations
        self._space = space
        self._spare = spare
        self.rows: list[tuple[Origin, Form]] = []
        self.needed = np.ones(len(equations.terms), np.bool_)

    def linearise_fixed_factors(self) -> None:
        """Replaces by a linear row each product with a factor that the equalities fix."""
        terms = self._equations.terms
        for term in np.flatnonzero(self.needed & terms.is_product).tolist():
            result = int(terms.result[term])
            left = int(terms.left[term])
            right = int(terms.right[term])
            for factor, partner in ((left, right), (right, left)):
                value = self._space.reduced({factor: 1.0})
                if self.needed[term] and value.keys() <= {CONSTANT}:
                    relation = combined([(1.0, {result: 1.0}), (-value.get(CONSTANT, 0.0), {partner: 1.0})])
                    self.needed[term] = not self._add_row(term, relation)

    def multiply_through(self, family: ProductFamily) -> None:
        """Multiplies each linear relation among the family's partners by its factor.

        Each partner is tagged by an extra column, so that what is left of a dependent one names the others.
        """
        members = [member for member in family.members if self.needed[member.term]]
        members.sort(key=lambda member: member.term in self._spare)
        first = len(self._equations.variables)
        earlier = Subspace()
        for tag, member in enumerate(members, first):
            tagged = self._space.reduced({member.partner: 1.0}) | {tag: -1.0}
            if earlier.add(tagged, below=first):
                continue
            weights = earlier.reduced(tagged)
            if any(CONSTANT < column < first for column in weights):
                continue
            relation = combined(
                (-weight, {family.factor: 1.0} if column == CONSTANT else members[column - first].product)
                for column, weight in weights.items()
            )
            others = [weight.real for column, weight in weights.items() if column not in (tag, CONSTANT)]
            adds_nothing = len(others) < 2 or min(others) > 0 or member.term in self._spare
            if self._add_row(member.term, relation) and adds_nothing:
                self.needed[member.term] = False
        self._space.work += earlier.work

    def _add_row(self, term: int, relation: Form) -> bool:
        """Adds the row if it is new, and says whether the rows now imply it."""
        sizes = [abs(value) for column, value in relation.items() if column != CONSTANT]
        if sizes and max(sizes) < _WIDEST_ROW * min(sizes) and self._space.add(relation):
            origin = self._equations.variables.origins[self._equations.terms.result[term]]
            role = f"{origin.role.removesuffix('product').strip()} implied".strip()
            self.rows.append((replace(origin, role=role, purpose="cut"), relation))
            return True
        return not self._space.reduced(relation)
