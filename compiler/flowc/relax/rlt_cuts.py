"""Cuts off a relaxed split whose branch has a composition that the plant could not make.

Let z_i = s f_i, with s between l and u. If the relaxation of the whole plant implies a . f <= b, then both

    (s - l) (b - a . f) >= 0        (u - s) (b - a . f) >= 0

are linear in s, f and z. The first says that the flows (z - l f) / (s - l) obey what f obeys. So for a solution of the
relaxation, one linear program seeks the feasible f nearest to those flows, and if they are out of reach its prices give
a and b. This finds limits on ratios of species, on atoms and on energy, round any recycle, without being told of them.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from flowc.equations.form import Equations, Floats, Ints, Origin
from flowc.lp.session import DUAL_SIMPLEX, LinearProgram
from flowc.relax.product_families import Family
from flowc.relax.subspace import CONSTANT, Form, combined

_LEAST_MISS = 1e-4
_SMALLEST_WEIGHT = 1e-6
_MARGIN = 1e-8
_ROUNDING = 1e-11


def composition_cuts(
    equations: Equations, families: Sequence[Family], program: LinearProgram, point: Floats
) -> list[tuple[Origin, Form]]:
    """Forms that are never negative, except at `point` of the relaxation. `program` is of no use afterwards."""
    search = _Nearest(program, np.unique([member.partner for family in families for member in family.members]))
    cuts = []
    for family in families:
        if not program.budget.is_spent:
            origin = replace(equations.variables.origins[family.factor], role="composition", unit="", purpose="cut")
            cuts += [(origin, cut) for cut in _cuts(family, search, point)]
    return cuts


def _cuts(family: Family, search: _Nearest, point: Floats) -> Iterator[Form]:
    factor = family.factor
    members = family.members
    partners = np.array([member.partner for member in members])
    products = np.array([sum(value.real * point[column] for column, value in m.product.items()) for m in members])
    ends = float(search.program.lower[factor]), float(search.program.upper[factor])
    width = min(ends[1] - ends[0], 1 + 1e3 * abs(point[factor]))
    if np.abs(products - point[factor] * point[partners]).max() < _LEAST_MISS / 10 or width <= 0:
        return
    for sign, end in zip((1.0, -1.0), ends, strict=True):
        distance = sign * (point[factor] - end)
        if not _LEAST_MISS * width < distance < np.inf:
            continue
        flows = sign * (products - end * point[partners]) / distance
        if limit := search.limit(partners, flows, _LEAST_MISS * width / distance):
            weights, most = limit
            parts: list[tuple[complex, Form]] = [(sign * most, {factor: 1.0, CONSTANT: -end})]
            for weight, member in zip((sign * weights).tolist(), members, strict=True):
                parts += [(-weight, member.product), (weight * end, {member.partner: 1.0})]
            yield combined(parts)


class _Nearest:
    """Gives each column a row, column + rise - fall = target, which is in force only while it is asked about."""

    def __init__(self, program: LinearProgram, columns: Ints) -> None:
        self.program = program
        self._columns = columns
        count = len(columns)
        first = len(program.lower)
        highs = program.highs
        own = np.arange(count)
        free = np.full(count, np.inf)
        highs.addVars(2 * count, np.zeros(2 * count), np.tile(free, 2))
        entries = np.column_stack([columns, first + own, first + count + own]).ravel().astype(np.int32)
        highs.addRows(count, -free, free, 3 * count, (3 * own).astype(np.int32), entries, np.tile([1.0, 1, -1], count))
        price = 1 / np.clip((program.upper - program.lower)[columns], 1e-2, 1e2)
        costs = np.concatenate([np.zeros(first), price, price])
        highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)

    def limit(self, columns: Ints, target: Floats, least_miss: float) -> tuple[Floats, float] | None:
        """Weights a and a figure b, where a . x <= b always, but not for the target."""
        program = self.program
        highs = self.program.highs
        count = len(self.program.rows)
        _, first = np.unique(columns, return_index=True)
        rows = count + np.searchsorted(self._columns, columns[first])
        for row, value in zip(rows.tolist(), target[first].tolist(), strict=True):
            highs.changeRowBounds(row, value, value)
        solution = program.solution() if program.solved(DUAL_SIMPLEX) else None
        missed = solution is not None and highs.getObjectiveValue() > least_miss
        for row in rows.tolist():
            highs.changeRowBounds(row, -np.inf, np.inf)
        if solution is None or not missed or not solution[1][rows].any():
            return None
        point = solution[0][: len(program.lower)]
        prices = solution[1] / np.abs(solution[1][rows]).max()
        weights = np.zeros(len(columns))
        gains = np.zeros(len(point))
        weights[first] = gains[columns[first]] = np.where(np.abs(prices[rows]) > _SMALLEST_WEIGHT, -prices[rows], 0.0)
        most = program.proved(gains, prices[:count], point)
        most = 0.0 if -_MARGIN < most < _ROUNDING else most + _MARGIN * (1 + abs(most))
        return (weights, most) if weights @ target > most + _SMALLEST_WEIGHT else None
