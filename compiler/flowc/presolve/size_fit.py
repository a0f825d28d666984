"""Fits a typical size to each variable, as its logarithm to base 2.

The method is Curtis and Reid's: the logarithms of the terms of each row should be alike. Right-hand sides and bounds
anchor the fit, and a product is as large as its factors together. Two things must not mislead it. A trace is not as
large as the bulk that it is added to, and a limit of 1e9 that stands for "no limit" is no size at all.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from flowc.equations.form import NONE, Equations, Flags, Floats, Ints, Varying


@dataclass(frozen=True)
class SizeFitSettings:
    """The weights of the fit, beside 1 for an entry of a row, and its distances in doublings."""

    rounds: int = 3
    """Of reweighting."""
    term_weight: float = 4.0
    bound_weight: float = 0.5
    weak: float = 1 / 64
    """The weight of limits and totals in the first, rough fit."""
    ignored: float = 1e-6
    """The weight of a trace in a total, and of a limit that stands for none."""
    firm: float = 50.0
    """The weight of an observed size, and of an equality of two terms."""
    outlier: float = 4.0
    """Doublings from the fit at which a number has half its say."""
    trace: float = 8.0
    """Doublings below the largest term of a total, from which a term has no say."""
    loose: float = 16.0
    """Limits are taken for none if they leave this many doublings more room than others, with no limit in between."""
    deepest_trace: float = 10.0
    """Doublings by which an equilibrium may lower a size. It does not say which of its species is the scarce one."""
    most_work: float = 2e7
    """Entries times iterations in one round, which limits the time spent on a very large model."""


_FIT = SizeFitSettings()


def magnitudes(vector: Varying) -> Floats:
    """Returns the largest size of each entry in any scenario."""
    sizes = np.abs(vector.base)
    sizes[vector.where] = np.abs(vector.values).max(axis=0)
    return sizes


def _dot(first: Floats, second: Floats) -> float:
    """Not by BLAS, whose threads cost a long vector far more than they save."""
    return float(np.einsum("i,i", first, second))


def _finite(vector: Varying) -> Floats:
    return np.nan_to_num(magnitudes(vector), posinf=0.0)


def _totals(equations: Equations) -> Flags:
    """Rows that add up the flows of different substances."""
    rows = equations.rows
    substance = equations.variables.substances[rows.columns]
    pure = substance != NONE
    side = 2 * rows.row_of_entry[pure] + (rows.coefficients.base[pure] > 0)
    any_one = np.full(2 * len(rows), NONE)
    any_one[side] = substance[pure]
    is_total = np.zeros(len(rows), np.bool_)
    is_total[side[any_one[side] != substance[pure]] // 2] = True
    return is_total


class SizeFit:
    """Reweighted least squares in logarithms.

    Each member of a group (a row, or a variable with one of its bounds) should be as large as the group's mean.
    Constants are members in an extra column, whose size is 1. So is that of every variable that is not `free`.
    """

    def __init__(self, equations: Equations, free: Flags, observed: Floats | None = None) -> None:
        """`observed` sizes take the place of the bounds, where they are not zero."""
        variables = equations.variables
        rows = equations.rows
        terms = equations.terms
        self._free = np.append(free, False)
        sides = np.maximum(_finite(rows.lower), _finite(rows.upper))
        bounds = np.maximum(_finite(variables.lower), _finite(variables.upper)) if observed is None else observed
        bounded = np.flatnonzero((bounds > 0) & free)
        pairs = len(rows) + np.arange(len(bounded))
        size = np.concatenate([magnitudes(rows.coefficients), sides, bounds[bounded], np.ones(len(bounded))])
        present = size > 0
        self._logs = np.log2(size[present])
        self._group = np.concatenate([rows.row_of_entry, np.arange(len(rows)), pairs, pairs])[present]
        self._column = np.concatenate([rows.columns, np.full(len(rows) + len(bounded), len(free)), bounded])[present]
        is_positive = np.append(rows.coefficients.base > 0, np.zeros(len(size) - len(rows.columns), np.bool_))
        self._side = 2 * self._group + is_positive[present]
        self._trust = np.where(self._group < len(rows), 1.0, _FIT.bound_weight)
        limits = np.concatenate([rows.lower.base != rows.upper.base, np.ones(len(bounded), np.bool_)])
        self._is_bound = self._group >= len(rows)
        self._is_anchor = ~self._free[self._column]
        self._is_limit = limits[self._group] & self._is_anchor
        self._in_total = np.append(_totals(equations), np.zeros(len(bounded), np.bool_))[self._group]
        members = np.bincount(self._group)
        results = np.bincount(self._group, np.isin(self._column, terms.result))
        self._is_exact = (members == 2)[self._group] & ~limits[self._group]
        self._is_equilibrium = self._is_exact & (results > 0)[self._group]
        self._term_weight = _FIT.term_weight
        product = terms.is_product
        ties = (product | terms.curves.where(lambda f: f.is_homogeneous)).astype(np.float64)
        self._term_columns: Ints = np.stack([terms.result, terms.left, np.where(product, terms.right, len(free))])
        self._term_factors = np.stack([ties, -np.where(product, 1.0, terms.exponent), -ties])

    def solve(self) -> Floats:
        """Returns the logarithm of each variable's size, fitted to the rows and bounds."""
        logs = self._shape()
        weights = self._trust * self._say(logs) * np.where(self._loose(logs), _FIT.ignored, 1.0)
        for _ in range(_FIT.rounds):
            logs = self._least_squares(logs, weights)
            misfit = self._centred(self._logs + logs[self._column], weights, self._counts(weights)) / _FIT.outlier
            loose = self._is_limit & (misfit > 0)
            weights = self._trust * self._say(logs) / (1 + np.where(loose, (2 * misfit) ** 4, misfit**2))
        if (self._is_equilibrium & (np.abs(misfit) > 0.5)).any():
            logs = self._with_traces(logs, weights)
        return logs[:-1]

    def near_observed(self) -> Floats:
        """Returns the logarithm of each variable's size, fitted to the observed sizes."""
        weights = np.where(self._is_bound, _FIT.firm, np.where(self._is_limit, _FIT.ignored, 1.0))
        logs = self._least_squares(np.zeros(len(self._free)), weights * np.where(self._in_total, _FIT.weak, 1.0))
        return self._least_squares(logs, weights * self._say(logs))[:-1]

    def _shape(self) -> Floats:
        """Sizes that are right beside each other, if not in themselves: limits and totals have little say."""
        weights = self._trust * np.where(self._is_anchor, _FIT.weak, 1.0)
        logs = self._least_squares(np.zeros(len(self._free)), weights * np.where(self._in_total, _FIT.weak, 1.0))
        say = self._say(logs)
        return self._least_squares(logs, weights * say) if (say < 1).any() else logs

    def _largest_terms(self, logs: Floats, groups: Ints) -> Floats:
        """For each member, the largest term of its group that has a free variable."""
        largest = np.full(groups.max(initial=0) + 1, -np.inf)
        np.maximum.at(largest, groups, np.where(self._is_anchor, -np.inf, self._logs + logs[self._column]))
        return np.asarray(largest[groups])

    def _say(self, logs: Floats) -> Floats:
        """A weight for each member: next to none for a trace in a total, and otherwise 1."""
        is_small = self._logs + logs[self._column] < self._largest_terms(logs, self._side) - _FIT.trace
        return np.where(self._in_total & is_small & ~self._is_anchor, _FIT.ignored, 1.0)

    def _loose(self, logs: Floats) -> Flags:
        """The limits that stand for none. Sizes that are too small do less harm than sizes that hide a flow."""
        room = self._logs - self._largest_terms(logs, self._group)
        levels = np.unique(room[self._is_anchor & np.isfinite(room)])
        above_a_gap = levels[1:][np.diff(levels) > _FIT.loose]
        return np.asarray(self._is_limit & (room >= above_a_gap.min(initial=np.inf)))

    def _with_traces(self, logs: Floats, weights: Floats) -> Floats:
        """A lopsided equilibrium looks like an outlier, but an equality of two terms is a fact about their sizes."""
        self._term_weight = _FIT.firm
        firm = self._least_squares(logs, np.where(self._is_exact, _FIT.firm, weights))
        shift = np.minimum(firm - logs, 0.0)
        lowered: Floats = logs + np.maximum(np.where(shift < -2, 1.5 * shift, 0.0), -_FIT.deepest_trace)
        return lowered

    def _centred(self, values: Floats, weights: Floats, counts: Floats) -> Floats:
        sums = np.bincount(self._group, values * weights)
        centred: Floats = values - (sums / counts).take(self._group)
        return centred

    def _counts(self, weights: Floats) -> Floats:
        return np.maximum(np.bincount(self._group, weights), 1e-300)

    def _gradient(self, logs: Floats, weights: Floats, counts: Floats, offsets: Floats | None = None) -> Floats:
        values = logs.take(self._column)
        misfit = self._centred(values if offsets is None else offsets + values, weights, counts)
        unequal = (self._term_factors * logs[self._term_columns]).sum(axis=0) * self._term_weight
        by_rows = np.bincount(self._column, misfit * weights, len(logs))
        by_terms = np.bincount(self._term_columns.ravel(), (self._term_factors * unequal).ravel(), len(logs))
        gradient: Floats = (by_rows + by_terms) * self._free
        return gradient

    def _least_squares(self, logs: Floats, weights: Floats) -> Floats:
        """Solves the weighted fit from `logs` on, by conjugate gradients with the diagonal as preconditioner."""
        in_terms = np.bincount(self._term_columns.ravel(), minlength=len(logs))
        diagonal = np.bincount(self._column, weights, len(logs)) + self._term_weight * in_terms + 1e-3
        counts = self._counts(weights)
        residual = -self._gradient(logs, weights, counts, self._logs)
        direction = residual / diagonal
        progress = _dot(residual, direction)
        enough = 1e-4 / np.square(self._term_factors).max(initial=1.0)  # a steep power magnifies what is left
        for _ in range(int(np.clip(_FIT.most_work / (len(weights) + 1), 8, 400))):
            bent = self._gradient(direction, weights, counts)
            curvature = _dot(direction, bent)
            if progress < enough or curvature <= 0:
                break
            logs = logs + progress / curvature * direction
            residual = residual - progress / curvature * bent
            before = progress
            progress = _dot(residual, residual / diagonal)
            direction = residual / diagonal + progress / before * direction
        return logs
