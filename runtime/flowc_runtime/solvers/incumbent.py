"""The best design and the best bounds so far, and the status that they justify."""

from __future__ import annotations

import math
import time
from dataclasses import replace

from flowc.equations.form import Floats

from flowc_runtime.backends.interface import Answer, sense_of
from flowc_runtime.backends.problem import Design, Problem
from flowc_runtime.outcome import TITLES, Outcome, Progress, SolverFault, Status

_ROUNDING = 1e-3
"""The share of a solver's resolution that is only the safety margin of a bound."""


class Incumbent:
    def __init__(self, problem: Problem, gap: float, began: float) -> None:
        self.best: Design | None = None
        self.notes: list[str] = []
        self._problem = problem
        self._gap = gap
        self._began = began
        self._sense = sense_of(problem.original)
        self._bounds: dict[str, float] = {}
        self._provers: dict[str, str] = {}
        self._unit = problem.scaling.objective
        self._ray: Floats | None = None
        self._solver = self._finder = ""
        self._claim: Status = "no_solution"

    @property
    def is_decided(self) -> bool:
        return self._claim in ("optimal", "infeasible", "unbounded")

    def hear(self, solver: str, news: Design | float) -> None:
        if not isinstance(news, Design):
            self._bounds[solver] = news
        elif self.best is None or self._beats(news, self.best):
            if self.best is None or abs(news.value - self.best.value) > self._noise(news):
                self._solver = solver
                self._claim = "feasible"
                self._finder = news.found_by or solver
            self.best = news

    def conclude(self, solver: str, answer: Answer) -> None:
        """Takes a solver's last word, unless a checked design contradicts it."""
        self._provers[solver] = answer.proved_by or solver
        self._unit = answer.unit or self._unit
        self._ray = answer.ray
        if answer.bound is not None:
            self._bounds[solver] = answer.bound
        if self.best is not None and answer.status == "infeasible":
            raise SolverFault("called the model infeasible, although a design passes the check")
        if solver in self._bounds and not self._is_credible(self._bounds[solver]):
            raise SolverFault("gave a bound that a checked design beats")
        self.notes += answer.notes
        if answer.status not in ("feasible", "no_solution") or self.best is None:
            self._solver = solver
            self._claim = answer.status
        elif self._bound() is not None:
            self._claim = "feasible"

    def discredit(self, solver: str) -> None:
        self._bounds.pop(solver, None)

    def progress(self, solver: str) -> Progress:
        incumbent = None if self.best is None else self.best.value
        return Progress(time.monotonic() - self._began, solver, incumbent, self._bound(), self._true_gap())

    def outcome(self, *, interrupted: bool = False) -> Outcome:
        seconds = time.monotonic() - self._began
        best = self.best
        bare = Outcome(
            self._claim, solver=self._solver, seconds=seconds, notes=tuple(self.notes), interrupted=interrupted
        )
        if self._claim in ("infeasible", "unbounded"):
            return replace(bare, proved_by=self._provers[self._solver], ray=self._ray)
        bare = replace(bare, proved_by=self._prover())
        if best is None:
            return replace(bare, status="no_solution", bound=self._bound())
        gap = self._true_gap()
        proved = gap is not None and gap <= self._gap
        local = self._claim == "locally_optimal" and not interrupted
        return replace(
            bare,
            status="optimal" if proved else "locally_optimal" if local else "feasible",
            found_by=self._finder,
            point=best.point,
            objective=best.objective,
            bound=self._bound(),
            gap=gap,
            max_violation=best.violation.size,
            approximate_objective=best.value if self._problem.original.approximations else None,
            notes=bare.notes + self._remarks(best, proved),
        )

    def _remarks(self, best: Design, proved: bool) -> tuple[str, ...]:
        remarks = []
        if self._claim == "optimal" and not proved:
            remarks.append(f"{TITLES[self._solver]} claimed an optimum, but no design that good passes the check")
        if self._problem.original.approximations:
            remarks.append("status, bound and gap are those of the piecewise model; the objective uses the exact laws")
        if not best.violation.is_acceptable:
            remarks.append(f"the design satisfies the piecewise model, but under the exact laws {best.violation}")
        return tuple(remarks)

    def _noise(self, design: Design) -> float:
        return design.noise(self._unit)

    def _beats(self, new: Design, old: Design) -> bool:
        """A design that gains only by leaning on the tolerances is no better."""
        gain = self._sense * (old.value - new.value)
        leaning = 10 * (old.violation.size - new.violation.size) * new.turnover
        return gain + min(max(leaning, -self._noise(new)), self._noise(new)) >= 0

    def _is_credible(self, bound: float) -> bool:
        return self.best is None or self._sense * (bound - self.best.value) <= 10 * self._noise(self.best)

    def _standing_bounds(self) -> dict[str, float]:
        """For each solver whose bound stands: that bound, as one on a cost."""
        finite = {solver: bound for solver, bound in self._bounds.items() if math.isfinite(bound)}
        return {solver: self._sense * bound for solver, bound in finite.items() if self._is_credible(bound)}

    def _prover(self) -> str:
        bounds = self._standing_bounds()
        solver = max(reversed(bounds), key=bounds.__getitem__, default="")
        return self._provers.get(solver, solver)

    def _bound(self) -> float | None:
        bounds = list(self._standing_bounds().values())
        if not bounds:
            return None
        tightest = max(bounds) if self.best is None else min(max(bounds), self._sense * self.best.value)
        if self.best is not None and self._sense * self.best.value - tightest <= _ROUNDING * self._noise(self.best):
            return self.best.value + 0.0
        return self._sense * tightest + 0.0

    def _true_gap(self) -> float | None:
        bound = self._bound()
        if bound is None or self.best is None:
            return None
        distance = abs(bound - self.best.value)
        return 0.0 if distance <= self._noise(self.best) else distance / max(abs(bound), abs(self.best.value))
