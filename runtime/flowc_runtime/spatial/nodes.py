"""McCormick's relaxation of one operating problem over a cell: a range for every variable.

Of each product z = f w, the factor f is the one that stands in more products: a split fraction rather than a flow.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from flowc.equations.editing import continuous, keeping_terms, with_bounds, with_rows
from flowc.equations.form import Equations, Flags, Floats, Ints, Operation, Varying
from flowc.equations.intervals import FAR
from flowc.lp.safe_bounds import Polyhedron
from flowc.lp.session import Budget, LinearProgram
from flowc.presolve.obbt_terms import NARROWEST, narrow
from flowc.relax.mccormick import linear_relaxation

from flowc_runtime.backends.highs import LpData, load, loaded, most_iterations
from flowc_runtime.backends.interface import Request
from flowc_runtime.decomposition.master import ADDED

_MOST_NARROWED = 40
_LEAST_BLAME = 1e-6
_SETTINGS: dict[str, Any] = {
    "presolve": "off",
    "simplex_dual_edge_weight_strategy": 1,
    "simplex_scale_strategy": 4,
    "dual_simplex_cost_perturbation_multiplier": 0.0,
}
"""Each program is a few pivots from the last, and a narrow cell makes its rows small."""


@dataclass(frozen=True, eq=False)
class TreeNode:
    bound: float
    lower: Floats
    upper: Floats
    point: Floats | None = None
    basis: Any = None
    divisions: int = 0
    """Since it was last narrowed."""
    is_solved: bool = True


def is_bilinear(equations: Equations) -> Flags:
    terms = equations.terms
    return np.asarray((terms.operation == Operation.PRODUCT) & (terms.left != terms.right))


def fractions_and_flows(equations: Equations) -> tuple[Ints, Ints, Ints]:
    """For each product: the factor to divide, the other factor, and the result."""
    terms = equations.terms
    variables = equations.variables
    product = is_bilinear(equations)
    left = terms.left[product]
    right = terms.right[product]
    uses = np.bincount(np.concatenate([left, right]), minlength=len(variables))
    rank = np.where(np.isfinite(variables.upper.base - variables.lower.base), uses, -1)
    swap = rank[left] < rank[right]
    return np.where(swap, right, left), np.where(swap, left, right), terms.result[product]


class CellRelaxation:
    """For equations of one scenario. Its rows keep their places from cell to cell, so that a basis fits them all."""

    def __init__(self, equations: Equations) -> None:
        self.work = 0
        """Linear programs solved."""
        self.fraction, self.flow, self.result = f, w, z = fractions_and_flows(equations)
        curves = continuous(linear_relaxation(keeping_terms(equations, ~is_bilinear(equations))))
        self._fixed = fixed = LpData.of(curves)
        top = len(fixed.cost)
        count = 4 * len(f)
        self._ends = np.array([np.concatenate([f, f + top, f, f + top]), np.concatenate([w, w + top, w + top, w])])
        self._like = np.arange(count) < count // 2
        self._shape = replace(
            fixed,
            starts=np.concatenate([fixed.starts, fixed.starts[-1] + 3 * np.arange(1, count + 1)]),
            columns=np.concatenate([fixed.columns, np.tile(np.column_stack([z, w, f]), (4, 1)).ravel()]),
        )
        self._blank = with_rows(curves, [ADDED] * count, [], [], [])
        first = self.program(fixed.cost, fixed.lower, fixed.upper)
        self._highs = loaded(first, Request(), simplex_iteration_limit=most_iterations(first), **_SETTINGS)
        self._basis: Any = None

    def program(self, cost: Floats, lower: Floats, upper: Floats) -> LpData:
        """z - a w - b f is at least -a b for like bounds a of f and b of w, and at most that for unlike ones."""
        fixed = self._fixed
        like = self._like
        bounds = np.concatenate([lower, upper])
        a, b = bounds[self._ends]
        usable = (np.abs(a) < FAR) & (np.abs(b) < FAR)
        a = np.where(usable, a, 0.0)
        b = np.where(usable, b, 0.0)
        coefficients = np.concatenate([fixed.coefficients, np.ones(3 * len(a))])
        first = len(fixed.coefficients)
        coefficients[first + 1 :: 3] = -a
        coefficients[first + 2 :: 3] = -b
        return replace(
            self._shape,
            cost=cost,
            lower=lower,
            upper=upper,
            coefficients=coefficients,
            row_lower=np.concatenate([fixed.row_lower, np.where(usable & like, -a * b, -np.inf)]),
            row_upper=np.concatenate([fixed.row_upper, np.where(usable & ~like, -a * b, np.inf)]),
        )

    def root(self, cost: Floats, lower: Floats, upper: Floats) -> TreeNode:
        return self.afresh(cost, TreeNode(-math.inf, lower, upper))

    def afresh(self, cost: Floats, cell: TreeNode) -> TreeNode:
        """For a cell with no basis of its own."""
        cell = self.solved(cost, replace(cell, basis=self._basis, is_solved=True))
        self._basis = self._basis if cell.basis is None else cell.basis
        return cell

    def solved(self, cost: Floats, cell: TreeNode) -> TreeNode:
        """If HiGHS fails, the cell keeps its bound and has no point."""
        highs = self._highs
        self.work += 1
        program = self.program(cost, cell.lower, cell.upper)
        load(highs, program)
        if cell.basis is not None:
            highs.setBasis(cell.basis)
        highs.run()
        sides = program.row_lower, program.row_upper
        shape = self._shape
        region = Polyhedron(shape.row_of_entry, shape.columns, program.coefficients, sides, (cell.lower, cell.upper))
        if highs.getModelStatus().name == "kOptimal":
            solution = highs.getSolution()
            point = np.array(solution.col_value)
            bound = program.constant - region.most(-cost, -np.array(solution.row_dual), point)
            return replace(cell, bound=max(bound, cell.bound), point=point, basis=highs.getBasis())
        if region.is_refuted_by(highs):
            return TreeNode(math.inf, cell.lower, cell.upper)
        bare = replace(cell, point=None, basis=None)
        return bare if cell.basis is None else self.solved(cost, bare)

    def narrowed(self, cost: Floats, cell: TreeNode, target: float, deadline: float) -> TreeNode:
        """With the ranges that its errors owe most to drawn in, onto the points that cost less than the target."""
        equations = self._below(cost, cell, target)
        program = LinearProgram(equations, Budget(deadline=deadline))
        program.start_from(cell.basis)
        found = program.maximum(-cost)
        if found.point is None or found.prices is None:
            return replace(cell, divisions=0)
        is_open = narrow(equations, program, found.point, self._most_blamed(found.point, found.prices))
        self.work += program.solves
        if not is_open:
            return TreeNode(max(target, cell.bound), cell.lower, cell.upper)
        room = np.maximum(NARROWEST - (program.upper - program.lower), 0.0)
        lower = np.maximum(program.lower - room, cell.lower)
        upper = np.minimum(program.upper + room, cell.upper)
        return self.solved(cost, replace(cell, lower=lower, upper=upper, divisions=0))

    def errors(self, point: Floats) -> Floats:
        """Of each product."""
        return np.asarray(np.abs(point[self.result] - point[self.fraction] * point[self.flow]))

    def implied(self, cell: TreeNode, point: Floats) -> Floats:
        """The point with each fraction at the value that its products have on the whole."""
        f = self.fraction
        flows = point[self.flow]
        parts = np.bincount(f, point[self.result] * np.sign(flows), len(point))
        wholes = np.bincount(f, np.abs(flows), len(point))
        shares = np.where(wholes > 1e-7, parts / np.maximum(wholes, 1e-7), point)
        implied: Floats = np.clip(shares, cell.lower, cell.upper)
        return implied

    def _below(self, cost: Floats, cell: TreeNode, target: float) -> Equations:
        program = self.program(cost, cell.lower, cell.upper)
        values, lower, upper = map(Varying.constant, (program.coefficients, program.row_lower, program.row_upper))
        rows = replace(
            self._blank.rows,
            starts=program.starts,
            columns=program.columns,
            coefficients=values,
            lower=lower,
            upper=upper,
        )
        equations = with_bounds(replace(self._blank, rows=rows), cell.lower, cell.upper)
        priced = np.flatnonzero(cost)
        size = np.abs(cost).max(initial=0.0) or 1.0
        return with_rows(equations, [ADDED], np.zeros(len(priced)), priced, cost[priced] / size, upper=target / size)

    def _most_blamed(self, point: Floats, prices: Floats) -> Flags:
        """(2, variables): lower and upper bounds in the envelopes of wrong products, above all where those bind."""
        first = len(self._fixed.row_lower)
        size = 2 * len(point)
        errors = np.tile(self.errors(point), 4)
        binding = np.abs(prices[first : first + len(self._like)])
        blame = np.bincount(self._ends[0], errors * binding, size)
        blame += np.bincount(self._ends[1], errors * (binding + 1), size)
        chosen = np.zeros(size, np.bool_)
        chosen[np.argsort(-blame)[:_MOST_NARROWED]] = True
        return np.reshape(chosen & (blame > _LEAST_BLAME), (2, -1))
