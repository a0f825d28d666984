"""What the ranking of structures and the Pareto front share: a series of solves, and a floor on the objective."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np
from flowc.compiled import Compiled
from flowc.diagnostics import error
from flowc.equations.editing import with_rows
from flowc.equations.form import Equations, Floats
from flowc.equations.points import compact
from flowc.plant.plant import NamedExpression
from flowc.presolve.scaling import typical_sizes
from flowc.tolerances import BONUS_CANCELLATION

from flowc_runtime.result.assembly import TARGETS_ONLY
from flowc_runtime.result.result import Result
from flowc_runtime.solvers import Outcome, SolverFault, warm_solvers
from flowc_runtime.studies.runner import Runner
from flowc_runtime.studies.study import Study


@dataclass
class SolveSeries:
    """Runs the solves of a ranking or a front, and notes what they leave unproved."""

    runner: Runner
    doubt: str
    """What follows for the study from a solve that is not proved."""
    notes: list[str] = field(default_factory=list)
    solves: int = 0
    interrupted: bool = False

    @contextmanager
    def running(self) -> Iterator[None]:
        """Keeps the solvers' process warm. Ctrl-C ends the block, so that the study keeps what it has."""
        try:
            with warm_solvers():
                yield
        except KeyboardInterrupt:
            self.interrupted = True
            self.notes.append("interrupted")

    def note_approximations(self, model: Compiled) -> None:
        """Notes that the search runs on physics that is confirmed only at each answer, or leaves out a network."""
        if model.plant.heat.network:
            self.notes.append(TARGETS_ONLY)
        if model.readouts.approximations.statements():
            self.notes.append(f"the search rests on assumed phases or local models, so {self.doubt}")

    def finish(self, study: Study, results: Iterable[Result], notes: Iterable[str]) -> Study:
        """Gives a study its results, and the series' notes after the given ones."""
        distinct = tuple(dict.fromkeys((*notes, *self.notes)))
        return replace(study, results=tuple(results), notes=distinct, interrupted=self.interrupted)

    def solve(self, task: str, equations: Equations, start: Floats | None = None) -> Outcome:
        """Solves once. A fault after the first solve becomes a note. Raises KeyboardInterrupt after Ctrl-C."""
        self.solves += 1
        try:
            outcome = self.runner.doing(task).solve(equations, start=start)
        except SolverFault as fault:
            if self.solves == 1:
                raise
            self.notes.append(f"a solve failed ({fault}), so {self.doubt}")
            return Outcome("no_solution")
        if outcome.interrupted:
            raise KeyboardInterrupt
        if outcome.status not in ("optimal", "infeasible", "unbounded"):
            self.notes.append(f"not every solve is proved, so {self.doubt}")
        return outcome


def require_objective(model: Compiled, purpose: str) -> NamedExpression:
    """Returns the objective, and refuses a flowsheet with none."""
    if model.plant.objective is None:
        raise error(f"the flowsheet has no objective {purpose}", hint="add a `maximize` or `minimize` line")
    return model.plant.objective


def why_no_answer(outcome: Outcome) -> str:
    """Words the note of a study whose first solve has no answer."""
    if outcome.status == "no_solution":
        return "no design was found, which does not prove that there is none"
    return f"the flowsheet is {outcome.status}; `flowc solve` says why"


def merit(equations: Equations, outcome: Outcome) -> float:
    """Returns the objective as the solver saw it, which may be piecewise, with the sign that makes more better."""
    value = outcome.objective if outcome.approximate_objective is None else outcome.approximate_objective
    assert value is not None
    return value if equations.objective.maximize else -value


def turnover(equations: Equations, point: Floats) -> float:
    """Returns the size of the objective's terms, by which its rounding errors go."""
    costs = np.abs(equations.objective.coefficients.table(len(equations.scenarios)))
    weights = equations.scenarios.weights
    at_point = weights @ (costs * np.abs(point)).sum(axis=1)
    return float(at_point or (weights @ costs @ typical_sizes(equations)) * 1e-2)


def with_least_merit(equations: Equations, least: float, bonus: Floats | float = 0.0) -> Equations:
    """Adds the row: the merit, plus the bonus times the variables, is at least `least`."""
    objective = equations.objective
    count = len(equations.variables)
    sense = 1.0 if objective.maximize else -1.0
    factors = sense * compact(objective.coefficients) + bonus
    return with_rows(
        equations,
        [replace(objective.origin, role="floor", purpose="limit")],
        np.zeros(count),
        np.arange(count),
        np.where(np.abs(factors) <= BONUS_CANCELLATION * np.abs(bonus), 0.0, factors),
        least - sense * objective.constant,
        mean=len(equations.scenarios) > 1,
    )
