"""The APOPT back end. A local solver is as good as its start, so a search finds the start, and APOPT converges."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
from flowc.equations.form import Equations, Floats

from flowc_runtime.backends.apopt import ApoptCrash, run_apopt
from flowc_runtime.backends.highs import LpData
from flowc_runtime.backends.interface import Answer, Request, sense_of
from flowc_runtime.backends.linearisation import term_errors
from flowc_runtime.local.elimination import condensed
from flowc_runtime.local.search import LocalSearch

_RESERVE = 0.15
"""The share of the time that is kept for APOPT to converge."""
_UNLIMITED_SECONDS = 120.0
"""With no time limit, the most that the search takes, and then the most that APOPT does."""
_BRIEF_SECONDS = 10.0
_MOST_VARIABLES = 4000
"""When another solver is waiting, APOPT gets little time to finish a design, and none on a large model."""
_MOST_BRANCHED_VARIABLES = 200
_BRANCHING_SECONDS = 10.0
_MOST_RUNS = 3
_NOT_FOUND = "APOPT found no design, which does not prove that there is none"


def solve_with_apopt(equations: Equations, request: Request) -> Answer:
    """Never `optimal`; `infeasible` and `unbounded` only where a linear program proves it."""
    request.credit("search")
    small = condensed(equations)
    if not len(small.kept):  # HiGHS takes no empty program
        return _searched(equations, request)
    start = None if request.start is None else request.start[small.kept]
    inner = replace(request, start=start, on_point=lambda point: request.on_point(small.expanded(point)))
    answer = _searched(small.equations, inner)
    answer = replace(answer, proved_by="relaxation")
    return answer if answer.point is None else replace(answer, point=small.expanded(answer.point))


def _searched(equations: Equations, request: Request) -> Answer:
    began = time.monotonic()
    search = LocalSearch(equations, _within(request, 1 - _RESERVE))
    relaxed = search.solve_relaxation()
    if relaxed.status == "infeasible" or (relaxed.status == "unbounded" and equations.is_linear):
        return Answer(relaxed.status)
    is_large = len(equations.variables) > _MOST_VARIABLES
    if request.quick and is_large and relaxed.bound is not None:  # SCIP may not reach a bound of its own in time
        request.on_bound(sense_of(equations) * relaxed.bound)
    search.explore(relaxed.point)
    if search.is_unbounded:
        return Answer("unbounded")
    seconds = _within(request, 1.0).seconds_left
    if request.quick and search.designs:
        seconds = 0.0 if is_large else min(seconds, max(_BRIEF_SECONDS, (time.monotonic() - began) / 4))
    return _Finish(equations, search, replace(request, deadline=time.monotonic() + seconds)).answer()


def _within(request: Request, share: float) -> Request:
    seconds = request.seconds_left * share if np.isfinite(request.deadline) else _UNLIMITED_SECONDS
    return replace(request, deadline=time.monotonic() + seconds)


class _Finish:
    """A design is `locally_optimal` only if APOPT converges on it, or on one as good."""

    def __init__(self, equations: Equations, search: LocalSearch, request: Request) -> None:
        self._equations = equations
        self._search = search
        self._request = request
        self._converged: list[Floats] = []
        self._trouble = "did not converge on this design"

    def answer(self) -> Answer:
        search = self._search
        quick = self._request.quick
        if search.designs and not quick and search.has_hope():
            self._branch(search.designs[0])
        for start in islice(self._starts(), 1 if quick else _MOST_RUNS):
            self._converge(search.rounded(start), start, self._request)
            if self._is_confirmed():
                break
        if not search.designs:
            return Answer("no_solution", notes=() if quick else (_NOT_FOUND,))
        if self._is_confirmed():
            return Answer("locally_optimal", search.designs[0])
        notes = () if quick or not self._request.seconds_left else (f"APOPT {self._trouble}",)
        return Answer("feasible", search.designs[0], notes=notes)

    def _starts(self) -> Iterator[Floats]:
        """The nearest misses until there is a design. Then the best, and after that points ever further from it."""
        search = self._search
        random = np.random.default_rng(0)
        for miss in sorted(search.near_misses, key=lambda point: np.abs(term_errors(self._equations, point)).sum()):
            if not search.designs:
                yield miss
        for spread in (0.0, 1e-4, 1e-2) if search.designs else ():
            best = search.designs[0]
            yield np.where(search.program.integer, best, best * random.normal(1.0, spread, len(best)))

    def _branch(self, start: Floats) -> None:
        """APOPT's own branch and bound, which is too slow for a large model."""
        program = self._search.program
        if program.integer.any() and len(start) <= _MOST_BRANCHED_VARIABLES:
            seconds = min(_BRANCHING_SECONDS, self._request.seconds_left / 2)
            self._converge(program, start, replace(self._request, deadline=time.monotonic() + seconds))

    def _converge(self, program: LpData, start: Floats, request: Request) -> None:
        try:
            point = run_apopt(self._equations, program, start, request) if request.seconds_left else None
        except ApoptCrash as crash:
            point = None
            self._trouble = f"{crash}, so the design is not confirmed as a local optimum"
        request.credit("apopt")
        if point is not None and (design := self._search.keep(point)) is not None:
            self._converged.append(design)

    def _is_confirmed(self) -> bool:
        return any(not self._search.is_better(self._search.designs[0], point) for point in self._converged)
