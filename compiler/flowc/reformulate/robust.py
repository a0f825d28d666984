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

import numpy as np

from flowc.equations.editing import overwritten, picked, with_entries, with_rows, with_terms, with_variables
from flowc.equations.form import NONE, Equations, Flags, Floats, Ints, Operation, Origin, Purpose
from flowc.equations.points import completed
from flowc.equations.reformulation import Reformulation
from flowc.reformulate.probability import Kind


@dataclass(frozen=True, eq=False)
class _Cover:
    """Appended columns. For a start, the box's protection will do: p_j = |d_j|."""

    equations: Equations
    width: int
    swings: Ints

    def backward(self, point: Floats) -> Floats:
        return point[:, : self.width]

    def forward(self, point: Floats) -> Floats:
        longer = np.zeros((len(point), len(self.equations.variables)))
        longer[:, : self.width + len(self.swings)] = np.hstack([point, np.abs(point[:, self.swings])])
        return completed(self.equations, longer)


def robust_counterpart(equations: Equations, kind: Kind, size: float) -> Reformulation:
    """Run it before `prepare`. Linear equations stay linear unless the set is ellipsoidal."""
    if not size >= 0:
        raise ValueError(f"the size of an uncertainty set cannot be {size}")
    certain = replace(equations, deviations=())
    if not equations.deviations or size == 0:
        return Reformulation(certain)
    rows, group = np.unique([deviation.row for deviation in equations.deviations], return_inverse=True)
    swings = np.array([deviation.variable for deviation in equations.deviations])
    counts = np.bincount(group)
    as_box = (kind == "box") | (counts == 1) | (size >= (np.sqrt(counts) if kind == "ellipsoidal" else counts))

    writer = _Writer(certain, rows, group, swings)
    full = writer.covers(group, [f"cover of {deviation.parameter}" for deviation in equations.deviations])
    limited = np.flatnonzero(~as_box)
    members = np.flatnonzero(~as_box[group])
    if kind == "ellipsoidal":
        shares = writer.covers(group[members], [f"share of {equations.deviations[m].parameter}" for m in members])
        radius = writer.norms(limited, group[members], shares)
    else:
        radius = writer.covers(limited, ["threshold"] * len(limited))
        shares = radius[np.searchsorted(limited, group[members])]
    writer.cover_swings(full, members, shares)
    weights = np.concatenate([np.where(as_box[group], min(size, 1.0), 1.0), np.full(len(limited), size)])
    writer.protect(np.concatenate([group, limited]), np.concatenate([full, radius]), weights)
    return Reformulation(writer.equations, (_Cover(writer.equations, len(equations.variables), swings),))


class _Writer:
    """A group is one uncertain row, or the objective, with its swings."""

    def __init__(self, equations: Equations, rows: Ints, group: Ints, swings: Ints) -> None:
        self.equations = equations
        self._rows = rows
        self._group = group
        self._swings = swings
        self._origins = [equations.objective.origin if row == NONE else equations.rows.origins[row] for row in rows]
        self._period = np.append(equations.rows.period, NONE)[rows]
        self._design: Flags = np.bincount(group, ~equations.variables.design[swings]) == 0

    def covers(self, groups: Ints, names: list[str]) -> Ints:
        first = len(self.equations.variables)
        origins = [self._origin(group, name) for group, name in zip(groups, names, strict=True)]
        self.equations = with_variables(
            self.equations, origins, design=self._design[groups], epigraph=True, period=self._period[groups]
        )
        return first + np.arange(len(groups))

    def cover_swings(self, full: Ints, members: Ints, shares: Ints) -> None:
        """p_j + share_j >= d_j, and >= -d_j unless the swing is never negative."""
        variables = self.equations.variables
        each = np.arange(len(full))
        share = np.full(len(full), NONE)
        share[members] = shares
        for sign, chosen in ((-1.0, each), (1.0, each[variables.lower.lowest()[self._swings] < 0])):
            own = np.arange(len(chosen))
            shared = own[share[chosen] != NONE]
            self.equations = with_rows(
                self.equations,
                picked(variables.origins, full[chosen]),
                np.concatenate([own, shared, own]),
                np.concatenate([full[chosen], share[chosen[shared]], self._swings[chosen]]),
                np.repeat([1.0, 1.0, sign], [len(own), len(shared), len(own)]),
                lower=0.0,
                period=self._period[self._group[chosen]],
            )

    def norms(self, groups: Ints, group: Ints, shares: Ints) -> Ints:
        """For each of the groups, a variable t that is no less than the norm of its shares."""
        norms = self._auxiliaries(groups, "norm")
        own = np.arange(len(groups))
        slot = np.searchsorted(groups, group)
        squares = self._auxiliaries(np.concatenate([groups, group]), "square")
        bases = np.concatenate([norms, shares])
        signs = np.repeat([1.0, -1.0], [len(groups), len(group)])
        self.equations = with_terms(self.equations, Operation.POWER, squares, bases, exponent=2.0)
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
        protections = self._auxiliaries(own, "protection", len(self.equations.rows) + own)
        equations = with_rows(
            self.equations,
            picked(self.equations.variables.origins, protections),
            np.concatenate([own, group]),
            np.concatenate([protections, columns]),
            np.concatenate([np.ones(len(own)), -weights]),
            0.0,
            0.0,
            period=self._period,
        )
        rows = self._rows[in_row]
        objective = equations.objective
        signs = np.where(np.isfinite(equations.rows.upper.base[rows]), 1.0, -1.0)
        costs = overwritten(objective.coefficients, protections[~in_row], -1.0 if objective.maximize else 1.0)
        equations = replace(equations, objective=replace(objective, coefficients=costs))
        self.equations = with_entries(equations, rows, protections[in_row], signs)

    def _at_least_zero(
        self, groups: Ints, name: str, purpose: Purpose, row: Ints, column: Ints, factors: Floats
    ) -> None:
        origins = [self._origin(group, name, purpose) for group in groups]
        self.equations = with_rows(self.equations, origins, row, column, factors, 0.0, period=self._period[groups])

    def _auxiliaries(self, groups: Ints, name: str, defined_by: Ints | int = NONE) -> Ints:
        first = len(self.equations.variables)
        origins = [self._origin(group, name) for group in groups]
        self.equations = with_variables(
            self.equations, origins, design=self._design[groups], defined_by=defined_by, period=self._period[groups]
        )
        return first + np.arange(len(groups))

    def _origin(self, group: int, name: str, purpose: Purpose = "definition") -> Origin:
        origin = self._origins[group]
        return Origin(origin.owner, f"{origin.role} {name}".strip(), origin.span, purpose=purpose)
