"""The nodes of the spatial branch and bound, and their LP relaxation: McCormick envelopes, secants and tangents.

Of each product z = f w only one factor is branched on: f, which stands in more products. In a flowsheet that is a split
fraction, and once the fractions are fixed the products are linear. There are ten times as many flows w, and their
ranges are tightened by optimisation-based bound tightening (OBBT) instead.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from flowc.equations.editing import flags_at, with_bounds, with_rows
from flowc.equations.form import Equations, Flags, Floats, Ints, Operation, Origin, Varying
from flowc.equations.intervals import FAR
from flowc.lp.highs import FEW_PIVOTS, MAX_VALUE_SCALING, Basis
from flowc.lp.maximum import Budget, LinearProgram
from flowc.lp.program import LpData
from flowc.presolve.obbt import tighten_bounds
from flowc.relax.mccormick import X_END, Y_END, curve_envelope, mccormick_envelope
from flowc.tolerances import LEAST_OBBT_SCORE, LP_FEASIBILITY, NARROWEST_RANGE

from flowc_runtime.backends.highs import SolverSession
from flowc_runtime.spatial.settings import TREE

_ENVELOPE = Origin("branch and bound", "", purpose="cut")


@dataclass(frozen=True, eq=False)
class TreeNode:
    """A range for every variable, with a safe lower bound on the cost there and the LP solution that gave it."""

    bound: float
    lower: Floats
    upper: Floats
    point: Floats | None = None
    duals: Floats | None = None
    basis: Basis = None
    levels: int = 0
    """Branchings since the last OBBT."""
    is_solved: bool = True


def is_bilinear(equations: Equations) -> Flags:
    """Flags the terms that are products of two different variables."""
    terms = equations.terms
    return np.asarray(terms.is_product & (terms.left != terms.right))


def fractions_and_flows(equations: Equations) -> tuple[Ints, Ints, Ints]:
    """Returns three columns for each bilinear term: the factor to branch on, the other factor, and the result."""
    terms = equations.terms.take(is_bilinear(equations))
    variables = equations.variables
    uses = np.bincount(np.concatenate([terms.left, terms.right]), minlength=len(variables))
    rank = np.where(np.isfinite(variables.upper.base - variables.lower.base), uses, -1)
    swap = rank[terms.left] < rank[terms.right]
    return np.where(swap, terms.right, terms.left), np.where(swap, terms.left, terms.right), terms.result


class NodeRelaxation:
    """The LP relaxation of equations of one scenario, over the ranges of any node.

    The equations' own rows come first, then four planes for each product, then the lines of each curve. They keep their
    places from node to node, so that one basis fits them all. A `cost` is minimised, with the objective's constant.
    """

    def __init__(self, equations: Equations, budget: Budget | None = None) -> None:
        self.budget = budget or Budget()
        self.solves = 0
        """LPs solved, those of OBBT included."""
        self.integer = equations.variables.integer
        self._fraction, self._flow, self._product = fractions_and_flows(equations)
        self._curves = _CurveRows(equations)
        self.branched = np.concatenate([self._fraction, self._curves.argument])
        """For each product and then each curve, the variable to branch on."""
        self._linear = linear = LpData.of(equations).continuous()
        planes = np.tile(np.column_stack([self._product, self._flow, self._fraction]), (len(X_END), 1))
        lines = self._curves.columns
        lengths = np.repeat([3, 2], [len(planes), len(lines)])
        self._starts = np.concatenate([linear.starts, linear.starts[-1] + np.cumsum(lengths)])
        self._columns = np.concatenate([linear.columns, planes.ravel(), lines.ravel()])
        self._template = with_rows(equations, [_ENVELOPE] * len(lengths), [], [], [])
        first = self.program(linear.cost, linear.lower, linear.upper)
        options = FEW_PIVOTS | MAX_VALUE_SCALING
        self._session = SolverSession(first, None, simplex_iteration_limit=first.iteration_limit, **options)
        self._root_basis: Basis = None

    def program(self, cost: Floats, lower: Floats, upper: Floats) -> LpData:
        """Returns the LP over the given ranges."""
        linear = self._linear
        bounds = np.array([lower, upper])
        planes = mccormick_envelope(tuple(bounds[:, self._fraction]), tuple(bounds[:, self._flow]), FAR)
        plane_entries = np.stack([np.ones_like(planes.lower), -planes.y_slope, -planes.x_slope], axis=-1)
        line_entries, line_lower, line_upper = self._curves.over(bounds)
        return replace(
            linear,
            cost=cost,
            lower=lower,
            upper=upper,
            starts=self._starts,
            columns=self._columns,
            coefficients=np.concatenate([linear.coefficients, plane_entries, line_entries], axis=None),
            row_lower=np.concatenate([linear.row_lower, planes.lower, line_lower], axis=None),
            row_upper=np.concatenate([linear.row_upper, planes.upper, line_upper], axis=None),
        )

    def solve_root(self, cost: Floats, node: TreeNode) -> TreeNode:
        """Solves a node that has no basis of its own, from that of the last such node."""
        node = self.solve(cost, replace(node, basis=self._root_basis, is_solved=True))
        if node.basis is not None:
            self._root_basis = node.basis
        return node

    def solve(self, cost: Floats, node: TreeNode) -> TreeNode:
        """Solves the node's LP from the node's basis. If HiGHS fails, the node keeps its bound and has no point."""
        session = self._session
        session.load(self.program(cost, node.lower, node.upper), node.basis)
        solution = session.solve(deadline=self.budget.deadline)
        self.solves += 1
        self.budget.work += (TREE.load_iterations + session.iterations) * len(self._starts)
        if solution is not None:
            bound = max(session.dual_bound(solution), node.bound)
            return replace(node, bound=bound, point=solution.point, duals=solution.duals, basis=session.basis)
        if session.is_proved_infeasible():
            return TreeNode(math.inf, node.lower, node.upper)
        bare = replace(node, point=None, duals=None, basis=None)
        return bare if node.basis is None else self.solve(cost, bare)

    def tighten(self, cost: Floats, node: TreeNode, cutoff: float) -> TreeNode:
        """Runs one round of OBBT, which keeps only the node's points that cost less than the cutoff."""
        equations = self._with_cutoff(self.program(cost, node.lower, node.upper), cutoff)
        program = LinearProgram(equations, self.budget)
        program.start_from(node.basis)
        found = program.maximum(-cost)
        if found.point is None or found.duals is None:
            return replace(node, levels=0)
        is_feasible = tighten_bounds(equations, program, found.point, self._obbt_candidates(found.point, found.duals))
        self.solves += program.solves
        if not is_feasible:
            return TreeNode(max(cutoff, node.bound), node.lower, node.upper)
        room = np.where(self.integer, 0.0, np.maximum(NARROWEST_RANGE - (program.upper - program.lower), 0.0))
        lower = np.maximum(program.lower - room, node.lower)
        upper = np.minimum(program.upper + room, node.upper)
        return self.solve(cost, replace(node, lower=lower, upper=upper, levels=0))

    def violations(self, point: Floats) -> Floats:
        """Returns how far the point is from satisfying each product, and then each curve."""
        return np.concatenate([self._product_violations(point), self._curves.violations(point)])

    def shadow_prices(self, duals: Floats) -> Floats:
        """Returns the sum of the absolute duals of the envelope of each product, and then of each curve."""
        planes, lines = self._envelope_duals(duals)
        return np.concatenate([planes.sum(axis=0), lines.sum(axis=0)])

    def with_implied_fractions(self, node: TreeNode, point: Floats) -> Floats:
        """Sets each fraction to the ratio of its products to its flows, which makes a better start for a search."""
        flows = point[self._flow]
        parts = np.bincount(self._fraction, point[self._product] * np.sign(flows), len(point))
        wholes = np.bincount(self._fraction, np.abs(flows), len(point))
        shares = np.divide(parts, wholes, out=point.copy(), where=wholes > LP_FEASIBILITY)
        return np.asarray(np.clip(shares, node.lower, node.upper))

    def _product_violations(self, point: Floats) -> Floats:
        return np.asarray(np.abs(point[self._product] - point[self._fraction] * point[self._flow]))

    def _envelope_duals(self, duals: Floats) -> tuple[Floats, Floats]:
        """The absolute duals of the planes and of the lines, with a column for each term."""
        own = np.abs(duals[len(self._linear.row_lower) : len(self._starts) - 1])
        planes, lines = np.split(own, [len(X_END) * len(self._product)])
        return planes.reshape(len(X_END), -1), lines.reshape(_CurveRows.LINES, -1)

    def _with_cutoff(self, program: LpData, cutoff: float) -> Equations:
        """The LP as equations, with a last row that holds its cost below the cutoff."""
        values, lower, upper = map(Varying.constant, (program.coefficients, program.row_lower, program.row_upper))
        rows = replace(self._template.rows, starts=program.starts, columns=program.columns, coefficients=values)
        equations = replace(self._template, rows=replace(rows, lower=lower, upper=upper))
        equations = with_bounds(equations, program.lower, program.upper)
        used = np.flatnonzero(program.cost)
        size = np.abs(program.cost).max(initial=0.0) or 1.0
        most = (cutoff - program.constant) / size
        return with_rows(equations, [_ENVELOPE], np.zeros(len(used)), used, program.cost[used] / size, upper=most)

    def _obbt_candidates(self, point: Floats, duals: Floats) -> Flags:
        """Flags lower and upper bounds, in two rows, that shape the envelopes of violated terms: binding ones first."""
        count = len(point)
        violations = self._product_violations(point)
        planes, lines = self._envelope_duals(duals)
        fraction_ends = self._fraction + count * X_END[:, None]
        flow_ends = self._flow + count * Y_END[:, None]
        of_fractions = np.bincount(fraction_ends.ravel(), (violations * planes).ravel(), 2 * count)
        of_flows = np.bincount(flow_ends.ravel(), (violations * (planes + 1)).ravel(), 2 * count)
        of_curves = np.bincount(self._curves.argument, self._curves.violations(point) * (lines.sum(axis=0) + 1), count)
        scores = of_fractions + of_flows + np.tile(of_curves, 2)
        highest = flags_at(2 * count, np.argsort(-scores)[: TREE.obbt_bounds])
        return np.reshape(highest & (scores > LEAST_OBBT_SCORE), (2, -1))


class _CurveRows:
    """The rows that relax the curves z = f(x): a secant, five tangents, and the range of f. A square is a curve."""

    LINES = 7

    def __init__(self, equations: Equations) -> None:
        terms = equations.terms.take(~is_bilinear(equations))
        operation = np.where(terms.is_product, Operation.POWER, terms.operation)
        exponent = np.where(terms.is_product, 2.0, terms.exponent)
        self._curves = replace(terms, operation=operation, exponent=exponent).curves
        self._domain = np.where(self._curves.where(lambda function: function.needs_nonnegative), 0.0, -np.inf)
        self._result = terms.result
        self.argument = terms.left
        self.columns = np.tile(np.column_stack([terms.result, terms.left]), (self.LINES, 1))
        self._key: bytes | None = None
        self._rows: tuple[Floats, Floats, Floats]

    def over(self, bounds: Floats) -> tuple[Floats, Floats, Floats]:
        """Returns the rows' coefficients and their two sides. Most branchings change none, so the last are kept."""
        ends = np.maximum(bounds[:, self.argument], self._domain)
        if ends.tobytes() != self._key:
            self._key = ends.tobytes()
            slope, lower, upper = curve_envelope(self._curves, tuple(ends))
            image = self._curves.apply("image", ends)
            least, most = np.where(np.isfinite(image), image, [[-np.inf], [np.inf]])
            slope = np.vstack([slope, np.zeros_like(least)])
            entries = np.stack([np.ones_like(slope), -slope], axis=-1)
            self._rows = entries, np.vstack([lower, least]), np.vstack([upper, most])
        return self._rows

    def violations(self, point: Floats) -> Floats:
        """Returns how far the point is from each curve."""
        values = self._curves.apply("value_in_domain", point[self.argument])
        return np.asarray(np.nan_to_num(np.abs(values - point[self._result]), posinf=FAR))
