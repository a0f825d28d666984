"""A small set of limits that cannot all hold, found by dropping all that can go while the rest stay infeasible."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TypeVar

import numpy as np
from flowc.diagnostics import FlowError
from flowc.equations.extensive import in_scenarios
from flowc.equations.form import Equations, Floats, RowScope
from flowc.equations.points import compact
from flowc.presolve.scaling import typical_sizes

from flowc_runtime.explain.limits import Limit, grouped, loosened
from flowc_runtime.explain.trials import Trials
from flowc_runtime.solvers import Status

T = TypeVar("T")
FAR = 1e3
"""A limit that has to stay finite is moved by this many times its size."""


def needed(items: Sequence[T], suffice: Callable[[list[T]], bool]) -> list[T]:
    """Drops runs of items, halving a run that cannot go. What is kept always suffices."""
    kept = dict(enumerate(items))
    runs = [range(len(items))] if items else []
    while runs:
        run = runs.pop()
        rest = {place: item for place, item in kept.items() if place not in run}
        if suffice(list(rest.values())):
            kept = rest
        elif len(run) > 1:
            runs += [run[len(run) // 2 :], run[: len(run) // 2]]
    return list(kept.values())


def row_sizes(equations: Equations) -> Floats:
    rows = equations.rows
    terms = np.abs(compact(rows.coefficients)).max(axis=0) * typical_sizes(equations)[rows.columns]
    sides = np.abs(np.vstack([compact(rows.lower), compact(rows.upper)]))
    sizes = np.bincount(rows.row_of_entry, terms, len(rows)) + np.where(np.isfinite(sides), sides, 0.0).max(axis=0)
    return np.where(sizes > 0, sizes, 1.0)


class DeletionFilter:
    def __init__(self, equations: Equations, limits: list[Limit], trials: Trials) -> None:
        self.equations = equations
        self._limits = limits
        self._trials = trials

    def status(self, equations: Equations | None = None) -> Status:
        return self._trials.feasibility(equations or self.equations)

    def narrow_scenarios(self) -> tuple[str, ...]:
        """Keeps only the scenarios that are needed, and names them. A limit on a mean needs them all."""
        whole = self.equations
        if len(whole.scenarios) == 1:
            return ()
        means = grouped(whole.rows, np.flatnonzero(whole.rows.scope == RowScope.MEAN).tolist())

        def infeasible(chosen: list[int]) -> bool:
            return bool(chosen) and self._infeasible(in_scenarios(whole, np.array(chosen)), means)

        everything = list(range(len(whole.scenarios)))
        if means and not infeasible(everything):
            return ()
        self.equations = in_scenarios(whole, np.array(needed(everything, infeasible)))
        return self.equations.scenarios.names

    def conflict(self) -> list[Limit]:
        """Limits if any will do; otherwise the laws that contradict one another."""
        limits = self._needed(self._limits, [])
        if limits:
            return limits
        origins = self.equations.rows.origins
        laws = grouped(self.equations.rows, (row for row, origin in enumerate(origins) if origin.purpose == "law"))
        return self._needed(laws, self._limits)

    def _needed(self, candidates: list[Limit], dropped: list[Limit]) -> list[Limit]:
        def infeasible(kept: list[Limit]) -> bool:
            staying = set(kept)
            return self._infeasible(self.equations, [*dropped, *(c for c in candidates if c not in staying)])

        return needed(candidates, infeasible)

    def _infeasible(self, equations: Equations, dropped: list[Limit]) -> bool:
        if self._trials.is_over:
            return False
        far = FAR * row_sizes(equations)
        for room in (None, far) if equations.is_linear else (far,):  # a proof about products needs their bounds
            with suppress(FlowError):
                return self.status(loosened(equations, dropped, room)) == "infeasible"
        return False
