"""The source-based (pq) formulation, or `basis` pass: splits the flows that a stream is made from, not its species.

Say that a pool's species f_i are sums of two feeds, g_1 and g_2. The envelope of s f_i lets a branch take any blend
with no negative species; that of s g_k lets it take only blends of the feeds. So among all the variables that are never
negative and follow linearly from the f_i, those that are no positive sum of the others get a product with s. The old
products follow from these by reduced RLT, and are dropped. The choice affects only strength, never validity.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from flowc.equations.editing import take_origins, with_terms, with_variables
from flowc.equations.form import Equations, Flags, Floats, Ints, Operation
from flowc.equations.reformulation import Reformulation
from flowc.lp.highs import HighsSession
from flowc.lp.program import LpData
from flowc.relax.product_families import families
from flowc.relax.reduced_rlt import with_reduced_rlt
from flowc.relax.subspace import CONSTANT, MOST_WORK, Form, Subspace, direction
from flowc.tolerances import PQ_RANK, PQ_SMALLEST_COEFFICIENT, PQ_SPAN

_MOST_CANDIDATES = 200
_SOLVE_WORK = 300
"""What one linear program counts as, in the work of a Subspace."""


@dataclass(frozen=True, eq=False)
class NewProducts:
    """The point map of appended variables, each the product of two others."""

    left: Ints
    right: Ints

    def backward(self, point: Floats) -> Floats:
        """Drops the products."""
        return point[..., : -len(self.left)]

    def forward(self, point: Floats) -> Floats:
        """Appends the products."""
        return np.concatenate([point, point[..., self.left] * point[..., self.right]], axis=-1)


def with_pq_formulation(equations: Equations, space: Subspace) -> Reformulation:
    """Appends a product of each split fraction with each source of the stream that it splits.

    `space` is that of the equations, and learns the new rows. Columns are only appended.
    """
    variables = equations.variables
    finder = _SourceFinder(equations, space)
    pairs = []
    spare = set()
    for family in families(equations, space):
        partners = tuple(member.partner for member in family.members)
        chosen = finder.sources(partners) if variables.lower.lowest()[family.factor] >= 0 else []
        if chosen:
            pairs += [(family.factor, column) for column in chosen if column not in partners]
            spare |= {member.term for member in family.members if member.partner not in chosen}
    if not pairs:
        return Reformulation(with_reduced_rlt(equations, space, spare) if spare else equations)
    left, right = np.array(pairs).T
    origins = [
        replace(factor, role=f"share of {flow.owner} {flow.role}", unit=flow.unit)
        for factor, flow in zip(
            take_origins(variables.origins, left), take_origins(variables.origins, right), strict=True
        )
    ]
    design = variables.design[left] & variables.design[right]
    period = variables.period[[left, right]].max(axis=0)
    extended = with_variables(equations, origins, design=design, period=period)
    extended = with_terms(extended, Operation.PRODUCT, len(variables) + np.arange(len(pairs)), left, right)
    return Reformulation(with_reduced_rlt(extended, space, spare), (NewProducts(left, right),))


class _SourceFinder:
    """Finds the sources of a set of flows, among the continuous variables that are never negative."""

    def __init__(self, equations: Equations, space: Subspace) -> None:
        self._space = space
        self._known = dict[tuple[int, ...], list[int]]()
        self._forms: dict[int, Form] = {}
        self._led_by: dict[int, list[int]] = defaultdict(list)
        usable = (equations.variables.lower.lowest() >= 0) & ~equations.variables.integer
        for column in np.flatnonzero(usable).tolist():
            form = space.reduced({column: 1.0})
            if form.keys() - {CONSTANT}:
                self._forms[column] = form
                self._led_by[max(form)].append(column)

    def sources(self, partners: tuple[int, ...]) -> list[int]:
        """The variables of which the partners are positive sums; empty if there is nothing to choose."""
        if partners not in self._known:
            possible = self._space.work < MOST_WORK and all(column in self._forms for column in partners)
            self._known[partners] = self._search(partners) if possible else []
        return self._known[partners]

    def _search(self, partners: tuple[int, ...]) -> list[int]:
        support = {free for column in partners for free in self._forms[column]}
        nearby = sorted(c for free in support for c in self._led_by[free] if self._forms[c].keys() <= support)
        distinct: dict[object, int] = {}
        for column in (*partners, *nearby):
            distinct.setdefault(direction(self._forms[column]), column)
        columns = np.array(list(distinct.values()))
        if len(columns) > _MOST_CANDIDATES:
            return []
        vectors = np.array([[self._forms[c].get(free, 0.0).real for free in sorted(support)] for c in columns.tolist()])
        vectors /= np.abs(vectors).max(axis=1, keepdims=True)
        vectors /= np.abs(vectors).max(axis=0)
        _, sizes, axes = np.linalg.svd(vectors[np.isin(columns, partners)], full_matrices=False)
        axes = axes[sizes > PQ_RANK]
        follows = np.abs(vectors - vectors @ axes.T @ axes).max(axis=1) < PQ_SPAN
        columns = columns[follows]
        if len(columns) <= len(axes):
            return []
        self._space.work += _SOLVE_WORK * len(columns)
        return list(columns[_extreme(vectors[follows])].tolist())


def _extreme(vectors: Floats) -> Flags:
    """Flags the extreme rays: vectors of which the others are positive sums. Of two that would do, the earlier.

    For each vector, an LP seeks weights for all that sum them to zero, with -1 for its own and no other negative.
    """
    count, height = vectors.shape
    row, column = np.nonzero(vectors.T)
    matrix = np.searchsorted(row, np.arange(height + 1)), column, vectors[column, row]
    zeros = np.zeros(count)
    sides = np.zeros(height)
    program = LpData(zeros, 0.0, zeros, np.full(count, np.inf), np.zeros(count, np.bool_), *matrix, sides, sides)
    session = HighsSession(program, presolve="off", small_matrix_value=PQ_SMALLEST_COEFFICIENT)
    extreme = np.zeros(count, np.bool_)
    for index in reversed(range(count)):
        session.set_bounds(index, -1.0, -1.0)
        extreme[index] = session.solve() is None
        session.set_bounds(index, 0.0, np.inf if extreme[index] else 0.0)
    return extreme
