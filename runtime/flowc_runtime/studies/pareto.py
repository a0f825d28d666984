"""The trade-off between the objective and a report, by the epsilon-constraint method.

Each point takes two solves: the best objective with the report no worse than a limit, and then the best report with
the objective no worse than that. Without the second, a point could be matched in one aim and beaten in the other.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from os import PathLike

import flowc
import numpy as np
from flowc import limits
from flowc.compiled import Compiled, compile_plant
from flowc.diagnostics import Span, did_you_mean, error, listed
from flowc.equations.draft import index_of
from flowc.equations.editing import with_fixed, with_objective
from flowc.equations.expression import Op, apply
from flowc.equations.form import Equations, Floats
from flowc.equations.points import objective_value
from flowc.measures import DIMENSIONLESS, parse_measure
from flowc.plant.assets import Requirement
from flowc.plant.plant import Decision, NamedExpression, Plant, Range
from flowc.plant.symbols import symbol
from flowc.tolerances import FRONT_RESOLUTION, FRONT_SLACK

from flowc_runtime.answer.data import Column
from flowc_runtime.answer.solution import Solution
from flowc_runtime.result.assembly import result_of
from flowc_runtime.result.result import Result
from flowc_runtime.solvers import Outcome, Progress, SolveOptions, SolverName
from flowc_runtime.studies.counterfactuals import Changes, apply_changes
from flowc_runtime.studies.refitting import confirm, refit_at_optimum
from flowc_runtime.studies.runner import Runner
from flowc_runtime.studies.series import (
    SolveSeries,
    merit,
    require_objective,
    turnover,
    why_no_answer,
    with_least_merit,
)
from flowc_runtime.studies.study import Study, study_of
from flowc_runtime.studies.summaries import check_trait, summarise

_LIMIT = "limit of the front"


def pareto_front(
    sheet: flowc.Flowsheet,
    *,
    minimize: str | None = None,
    maximize: str | None = None,
    points: int = 7,
    to: float | None = None,
    by: str = "auto",
    solver: SolverName = "auto",
    gap: float = 1e-4,
    time_limit: float | None = None,
    force_in: Iterable[str] = (),
    force_out: Iterable[str] = (),
    fix: Mapping[str, str | float] | None = None,
    drop: Iterable[str] = (),
    design: Result | str | PathLike[str] | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Study:
    """Traces the front from the best objective to the named report's best value, or `to` a given one.

    After Ctrl-C it returns the points so far.
    """
    series = SolveSeries(Runner(SolveOptions(solver, gap, time_limit), progress), "the true front may be better")
    if isinstance(points, bool) or not isinstance(points, int) or not 2 <= points <= limits.STUDY_POINTS:
        raise error(f"a front has from 2 to {limits.STUDY_POINTS:,} points, not {points!r}")
    if to is not None and not math.isfinite(to):
        raise error(f"a front ends at a number, not at {to}")
    check_trait(by)
    sheet, notes = apply_changes(sheet, Changes(force_in, force_out, fix, drop, design))
    report = _second_objective(sheet._plant, minimize, maximize)
    front = _Front(sheet._plant, report, 1.0 if maximize is None else -1.0, series)
    with series.running():
        front.trace(points, to)
    results = front.results()
    solves = [((number,), summarise(result)) for number, result in enumerate(results, 1)]
    return series.finish(study_of("front", sheet._plant, [Column("point")], solves, by, report.name), results, notes)


def _second_objective(plant: Plant, minimize: str | None, maximize: str | None) -> NamedExpression:
    reports = {report.name: report for report in plant.reports}
    name = maximize if minimize is None else minimize
    known = f"the reports are {listed(reports)}" if reports else "add one, as in `report co2 = stack.inlet.mass[CO2]`"
    if name is None or None not in (minimize, maximize):
        raise error("a front needs one report, either to minimize or to maximize", hint=known)
    if name not in reports:
        raise error(f"the flowsheet has no report `{name}`", hint=did_you_mean(name, reports, known))
    return reports[name]


class _Front:
    """Finds the points of a front. `sign` times the report is better when it is less.

    The limit is one more design variable, so that all solves share their columns and can start from each other.
    """

    def __init__(self, plant: Plant, report: NamedExpression, sign: float, series: SolveSeries) -> None:
        self._report = report
        self._sign = sign
        self._series = series
        self._plant = plant
        model = compile_plant(_with_limit(plant, report, sign))
        require_objective(model, f"to weigh against `{report.name}`")
        self._model = refit_at_optimum(model, series.runner)
        series.note_approximations(self._model)
        self._equations = self._model.exact
        self._column = _limit_column(self._model)
        self._found: list[Outcome] = []

    def trace(self, points: int, to: float | None) -> None:
        """Solves for both ends, and then at evenly spaced limits between them."""
        first = self._series.solve("best objective", self._equations)
        if first.point is None:
            self._series.notes.append(why_no_answer(first))
        loose = self._add(first, "best objective")
        if loose is None:
            return
        task = f"best {self._report.name}"
        high = float(loose[0, self._column])
        start = loose
        if to is not None:
            low = self._sign * to
        else:
            other = self._best_report(task, self._equations, loose)
            if other.point is None:
                return
            low = float(other.point[0, self._column])
            start = other.point
        same = FRONT_RESOLUTION * max(abs(high), abs(low))
        if high - low <= same:
            reason = "is also best in" if to is None else "already meets the end given for"
            self._series.notes.append(f"there is no trade-off: the best design {reason} `{self._report.name}`")
            return
        # The far end comes first, as its design meets every other limit.
        tight = self._add(self._best_at(low, task, start), task, is_end=to is None)
        reached = high
        for number, limit in enumerate(np.linspace(high, low, points)[1:-1], 2):
            if limit < reached - same:  # or else the last point is the best here too
                task = f"point {number} of {points}"
                found = self._add(self._best_at(limit, task, start if tight is None else tight), task)
                reached = limit if found is None else found[0, self._column]

    def results(self) -> list[Result]:
        """Returns the points, best objective first, less any that is dominated, as can be if a solve is not proved."""
        results = [result for result in map(self._result, self._found) if result.has_answer]
        sense = 1.0 if self._model.plant.maximize else -1.0
        name = self._report.name
        aims = np.array([(sense * float(r.objective or 0.0), -self._sign * r.values[name].value) for r in results])
        same = FRONT_RESOLUTION * np.abs(aims).max(axis=0, initial=0.0)
        kept = list(range(len(results)))
        for index in reversed(range(len(results))):
            if any(other != index and (aims[other] >= aims[index] - same).all() for other in kept):
                kept.remove(index)
        return [results[index] for index in sorted(kept, key=lambda index: -aims[index, 0])]

    def _result(self, outcome: Outcome) -> Result:
        """A point of the front, with its physics confirmed at the same value of the report."""
        assert outcome.point is not None
        limit = self._limit_at(outcome.point)

        def at_the_limit(model: Compiled) -> Equations:
            is_first = outcome is self._found[0]
            return model.exact if is_first else with_fixed(model.exact, [_limit_column(model)], limit)

        model, outcome = confirm(self._model, outcome, self._series.runner, at_the_limit)
        return result_of(replace(model, plant=self._plant), outcome)

    def _limit_at(self, point: Floats) -> float:
        """The least limit that a design meets."""
        (report,) = (each for each in self._model.readouts.reports if each.name == self._report.name)
        solution = Solution(self._model, point)
        return self._sign * solution.summarise(solution.without_noise(report.value), "").value

    def _best_at(self, limit: float, task: str, start: Floats) -> Outcome:
        """Optimises the objective with the report held to a limit."""
        start = start.copy()
        start[:, self._column] = limit
        best = self._series.solve(task, with_fixed(self._equations, [self._column], limit), start)
        if best.point is None:
            self._series.notes.append(f"no design was found with `{self._report.name}` at {self._sign * limit:.6g}")
        return best

    def _best_report(self, task: str, equations: Equations, start: Floats) -> Outcome:
        """Optimises the report, and refuses one that improves without limit."""
        costs = self._sign * np.eye(1, len(equations.variables), self._column)[0]
        best = self._series.solve(task, with_objective(equations, costs, maximize=self._sign < 0), start)
        if best.point is None and best.status == "unbounded":
            message = f"`{self._report.name}` improves without limit, or can be 0/0, so the front has no end"
            raise error(message, self._report.span, "say where to stop with `--to`, or limit it with a `require`")
        return best

    def _add(self, best: Outcome, task: str, *, is_end: bool = False) -> Floats | None:
        """Keeps, and returns, the design with the best report among those that are as good in the objective."""
        if best.point is None:
            return None
        point = best.point.copy()
        point[:, self._column] = self._limit_at(point)
        if not np.isfinite(point).all():
            self._series.notes.append(f"designs at which `{self._report.name}` is undefined are left out")
            return None
        self._found.append(best)
        if is_end:
            return point
        floor = merit(self._equations, best) - FRONT_SLACK * turnover(self._equations, point)
        second = self._best_report(task, with_least_merit(self._equations, floor), point)
        if second.point is None:
            return point
        value = objective_value(self._equations, second.point)
        self._found[-1] = replace(best, point=second.point, objective=value, max_violation=second.max_violation)
        return second.point


def _limit_column(model: Compiled) -> int:
    return int(model.layout.columns[0, index_of(model.readouts.decisions[_LIMIT])])


def _with_limit(plant: Plant, report: NamedExpression, sign: float) -> Plant:
    """Adds the epsilon constraint, with a design variable as its right-hand side."""
    span = report.span or Span(plant.file, 1)
    limit = Decision(_LIMIT, span, parse_measure(""), True, False, Range(None, None))
    mean = apply(Op.MEAN, report.value) if len(plant.scenarios) * len(plant.periods) > 1 else report.value
    bound = symbol("decision", _LIMIT, span)
    within = Requirement("front", report.name, span, mean <= bound if sign > 0 else mean >= -bound, DIMENSIONLESS)
    return replace(plant, decisions={**plant.decisions, _LIMIT: limit}, requirements=(*plant.requirements, within))
