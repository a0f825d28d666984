"""The robust counterpart: rows and the objective hold for every z in an uncertainty set.

A row gains sum z_j d_j, where each swing d_j is a variable. Every set lies within |z_j| <= 1. By duality the most that
the sum can be, the row's protection, is the least of

    box (|z_j| <= size)              size sum p_j              p_j >= |d_j|
    polyhedral (sum |z_j| <= size)   sum p_j + size t          p_j + t >= |d_j|
    ellipsoidal (||z|| <= size)      sum p_j + size ||w||      p_j + w_j >= |d_j|

over p, t, w >= 0 (Soyster 1973; Bertsimas and Sim 2004; Ben-Tal and Nemirovski 2000). The protection is added to a row
that has an upper side and to a cost, and taken from the others. A set that holds the whole box is written as the box,
and so is any set of one parameter.

The norm is a variable t with t^2 >= sum w_j^2, which has no root to fail at zero. Near zero the squares say almost
nothing within a solver's tolerance, so the linear rows w_j <= t <= sum w_j stand beside them.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from flowc.equations import editing
from flowc.equations.editing import Part, flags_at, overwrite, take_origins
from flowc.equations.form import NONE, Equations, Flags, Floats, Ints, Operation, Purpose
from flowc.equations.points import complete_point
from flowc.equations.reformulation import Auxiliaries, Reformulation
from flowc.reformulate.probability import Kind


@dataclass(frozen=True, eq=False)
class _Protection(Auxiliaries):
    """The map of the counterpart. For a start, the box's protection will do: p_j = |d_j|."""

    swings: Ints

    def forward(self, point: Floats) -> Floats:
        longer = self.pad(point)
        longer[:, self.width : self.width + len(self.swings)] = np.abs(point[:, self.swings])
        return complete_point(self.equations, longer)


def robust_counterpart(equations: Equations, kind: Kind, size: float) -> Reformulation:
    """Protects every uncertain row against a set of this kind and size. Run it before `prepare`.

    Linear equations stay linear unless the set is ellipsoidal.
    """
    if not size >= 0:
        raise ValueError(f"the size of an uncertainty set cannot be {size}")
    certain = replace(equations, deviations=())
    if not equations.deviations or size == 0:
        return Reformulation(certain)
    rows, group = np.unique([deviation.row for deviation in equations.deviations], return_inverse=True)
    swings = np.array([deviation.variable for deviation in equations.deviations])
    parameters = [deviation.parameter for deviation in equations.deviations]
    counts = np.bincount(group)
    as_box = (kind == "box") | (counts == 1) | (size >= (np.sqrt(counts) if kind == "ellipsoidal" else counts))

    writer = _CounterpartWriter(certain, rows, group, swings)
    full = writer.add_variables(group, [f"cover of {parameter}" for parameter in parameters], epigraph=True)
    limited = np.flatnonzero(~as_box)
    members = np.flatnonzero(~as_box[group])
    if kind == "ellipsoidal":
        shares = writer.add_variables(group[members], [f"share of {parameters[m]}" for m in members], epigraph=True)
        radius = writer.norms(limited, group[members], shares)
    else:
        radius = writer.add_variables(limited, "threshold", epigraph=True)
        shares = radius[np.searchsorted(limited, group[members])]
    writer.bound_swings(full, members, shares)
    weights = np.concatenate([np.where(as_box[group], min(size, 1.0), 1.0), np.full(len(limited), size)])
    writer.protect(np.concatenate([group, limited]), np.concatenate([full, radius]), weights)
    return Reformulation(writer.equations, (_Protection(writer.equations, len(equations.variables), swings),))


class _CounterpartWriter:
    """Appends the variables and rows of the counterpart. A group is one uncertain row, or the objective."""

    def __init__(self, equations: Equations, rows: Ints, group: Ints, swings: Ints) -> None:
        self.equations = equations
        self._rows = rows
        self._group = group
        self._swings = swings
        self._origins = [equations.objective.origin if row == NONE else equations.rows.origins[row] for row in rows]
        self._period = np.append(equations.rows.period, NONE)[rows]
        self._design: Flags = np.bincount(group, ~equations.variables.design[swings]) == 0

    def add_variables(self, groups: Ints, names: list[str] | str, **options: Any) -> Ints:
        """Appends a variable for each of the groups listed, and returns the columns."""
        first = len(self.equations.variables)
        names = [names] * len(groups) if isinstance(names, str) else names
        origins = [self._origins[group].auxiliary(name) for group, name in zip(groups, names, strict=True)]
        self.equations = editing.with_variables(
            self.equations, origins, design=self._design[groups], period=self._period[groups], **options
        )
        return first + np.arange(len(groups))

    def bound_swings(self, full: Ints, members: Ints, shares: Ints) -> None:
        """p_j + share_j >= d_j, and >= -d_j unless the swing is never negative."""
        variables = self.equations.variables
        each = np.arange(len(full))
        share = np.zeros(len(full), np.int64)
        share[members] = shares
        has_share = flags_at(len(full), members).astype(np.float64)  # a coefficient of zero is left out
        for sign, chosen in ((-1.0, each), (1.0, each[variables.lower.lowest()[self._swings] < 0])):
            origins = take_origins(variables.origins, full[chosen])
            parts: list[Part] = [(full[chosen], 1.0), (share[chosen], has_share[chosen]), (self._swings[chosen], sign)]
            self.equations = editing.with_sums(
                self.equations, origins, parts, 0.0, np.inf, self._period[self._group[chosen]]
            )

    def norms(self, groups: Ints, group: Ints, shares: Ints) -> Ints:
        """For each of the groups, a variable t that is no less than the norm of its shares."""
        norms = self.add_variables(groups, "norm")
        own = np.arange(len(groups))
        slot = np.searchsorted(groups, group)
        squares = self.add_variables(np.concatenate([groups, group]), "square")
        bases = np.concatenate([norms, shares])
        signs = np.repeat([1.0, -1.0], [len(groups), len(group)])
        self.equations = editing.with_terms(self.equations, Operation.POWER, squares, bases, exponent=2.0)
        self._at_least_zero(groups, "cone", "definition", np.concatenate([own, slot]), squares, signs)
        self._at_least_zero(groups, "largest norm", "cut", np.concatenate([own, slot]), bases, -signs)
        each = np.tile(np.arange(len(group)), 2)
        pairs = np.concatenate([norms[slot], shares])
        self._at_least_zero(group, "least norm", "cut", each, pairs, np.repeat([1.0, -1.0], len(group)))
        return norms

    def protect(self, group: Ints, columns: Ints, weights: Floats) -> None:
        """Defines each group's protection as the weighted sum of its columns, and makes the row bear it."""
        own = np.arange(len(self._rows))
        in_row = self._rows != NONE
        protections = self.add_variables(own, "protection", defined_by=len(self.equations.rows) + own)
        origins = take_origins(self.equations.variables.origins, protections)
        row = np.concatenate([own, group])
        column = np.concatenate([protections, columns])
        factors = np.concatenate([np.ones(len(own)), -weights])
        equations = editing.with_rows(self.equations, origins, row, column, factors, 0.0, 0.0, period=self._period)
        rows = self._rows[in_row]
        objective = equations.objective
        signs = np.where(np.isfinite(equations.rows.upper.base[rows]), 1.0, -1.0)
        costs = overwrite(objective.coefficients, protections[~in_row], -1.0 if objective.maximize else 1.0)
        equations = replace(equations, objective=replace(objective, coefficients=costs))
        self.equations = editing.with_entries(equations, rows, protections[in_row], signs)

    def _at_least_zero(
        self, groups: Ints, name: str, purpose: Purpose, row: Ints, column: Ints, factors: Floats
    ) -> None:
        origins = [self._origins[group].auxiliary(name, purpose) for group in groups]
        self.equations = editing.with_rows(
            self.equations, origins, row, column, factors, 0.0, period=self._period[groups]
        )
