"""RLT cuts (the `compositions` pass): cut off a relaxed split whose branch has a composition that cannot be made.

Let z_i = s f_i, with s between l and u. If the relaxation of the whole plant implies a . f <= b, then both

    (s - l) (b - a . f) >= 0        (u - s) (b - a . f) >= 0

are linear in s, f and z. The first says that the flows (z - l f) / (s - l) obey what f obeys. So for a solution of the
relaxation, one linear program seeks the feasible f nearest to those flows, and if they are out of reach its duals give
a and b. This finds limits on ratios of species, on atoms and on energy, round any recycle, without being told of them.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from flowc.equations.form import Equations, Floats, Ints, Origin
from flowc.lp.highs import DUAL_SIMPLEX
from flowc.lp.maximum import LinearProgram
from flowc.relax.product_families import ProductFamily
from flowc.relax.subspace import CONSTANT, Form, combined
from flowc.tolerances import RLT_LEAST_VIOLATION, RLT_MARGIN, RLT_SMALLEST_WEIGHT, RLT_ZERO_SIDE


def rlt_cuts(
    equations: Equations, families: Sequence[ProductFamily], program: LinearProgram, point: Floats
) -> list[tuple[Origin, Form]]:
    """Cuts, as forms that are never negative, which `point` of the relaxation violates. It spoils `program`."""
    separator = _Separator(program, np.unique([member.partner for family in families for member in family.members]))
    cuts = []
    for family in families:
        if not program.budget.is_spent:
            origin = replace(equations.variables.origins[family.factor], role="composition", unit="", purpose="cut")
            cuts += [(origin, cut) for cut in _cuts(family, separator, point)]
    return cuts


def _cuts(family: ProductFamily, separator: _Separator, point: Floats) -> Iterator[Form]:
    """Yields the violated cuts from the lower and from the upper bound of the family's factor."""
    factor = family.factor
    members = family.members
    partners = np.array([member.partner for member in members])
    products = np.array([sum(value.real * point[column] for column, value in m.product.items()) for m in members])
    ends = float(separator.program.lower[factor]), float(separator.program.upper[factor])
    width = min(ends[1] - ends[0], 1 + 1e3 * abs(point[factor]))
    if np.abs(products - point[factor] * point[partners]).max() < RLT_LEAST_VIOLATION / 10 or width <= 0:
        return
    for sign, end in zip((1.0, -1.0), ends, strict=True):
        distance = sign * (point[factor] - end)
        if not RLT_LEAST_VIOLATION * width < distance < np.inf:
            continue
        flows = sign * (products - end * point[partners]) / distance
        if inequality := separator.separate(partners, flows, RLT_LEAST_VIOLATION * width / distance):
            weights, most = inequality
            parts: list[tuple[complex, Form]] = [(sign * most, {factor: 1.0, CONSTANT: -end})]
            for weight, member in zip((sign * weights).tolist(), members, strict=True):
                parts += [(-weight, member.product), (weight * end, {member.partner: 1.0})]
            yield combined(parts)


class _Separator:
    """The separation LP, which finds the feasible point nearest to a target for some columns.

    It gives each column a row, column + rise - fall = target, which is in force only while it is asked about.
    """

    def __init__(self, program: LinearProgram, columns: Ints) -> None:
        self.program = program
        self._columns = columns
        self._relaxation = program.session.program
        """As it is without the added rows and columns."""
        count = len(columns)
        width = len(program.lower)
        rises = width + np.arange(count)
        free = np.full(count, np.inf)
        program.session.add_columns(np.zeros(2 * count), np.tile(free, 2))
        entries = np.column_stack([columns, rises, rises + count])
        program.session.add_rows(list(entries), [np.array([1.0, 1.0, -1.0])] * count, -free, free)
        penalty = 1 / np.clip((program.upper - program.lower)[columns], 1e-2, 1e2)
        program.session.set_costs(np.arange(width + 2 * count), np.concatenate([np.zeros(width), penalty, penalty]))

    def separate(self, columns: Ints, target: Floats, least_miss: float) -> tuple[Floats, float] | None:
        """Finds weights a and a number b, where a . x <= b always, but not for the target."""
        program = self.program
        height = len(program.rows)
        _, first = np.unique(columns, return_index=True)
        rows = height + np.searchsorted(self._columns, columns[first])
        program.session.set_row_bounds(rows, target[first], target[first])
        solution = program.solve(DUAL_SIMPLEX)
        program.session.set_row_bounds(rows, -np.inf, np.inf)
        if solution is None or solution.value <= least_miss or not solution.duals[rows].any():
            return None
        point = solution.point[: len(program.lower)]
        duals = solution.duals / np.abs(solution.duals[rows]).max()
        weights = np.zeros(len(columns))
        weights[first] = np.where(np.abs(duals[rows]) > RLT_SMALLEST_WEIGHT, duals[rows], 0.0)
        cost = np.zeros(len(point))
        cost[columns[first]] = -weights[first]
        most = -self._relaxation.dual_bound(cost, duals[:height], point)
        most = 0.0 if -RLT_MARGIN < most < RLT_ZERO_SIDE else most + RLT_MARGIN * (1 + abs(most))
        return (weights, most) if weights @ target > most + RLT_SMALLEST_WEIGHT else None
