"""Ranks the best few structures by integer (no-good) cuts, without any that is another with something useless added.

A structure is a set of optional units. Its merit is its best objective, and its *gross* merit is that with its fixed
charges refunded. It counts only if its gross merit beats that of each of its proper parts: every unit, and every group
of units, then does something for the plant, although perhaps too little to pay for itself.

So once T is found, any later structure either lacks a unit of T or has a higher gross merit. To need no big-M for that
"or", the search is split into bands. A band has a floor on the gross merit, and bars all that contains a structure
found above that floor. A band is solved again only when its answer has been ruled out and it may still hold the best.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike

import flowc
import numpy as np
from flowc.compiled import Compiled
from flowc.diagnostics import error
from flowc.equations.editing import with_fixed
from flowc.equations.form import Equations, Floats
from flowc.sheet import compile_sheet
from flowc.tolerances import STRUCTURE_RESOLUTION

from flowc_runtime.answer.data import Column
from flowc_runtime.result.assembly import result_of
from flowc_runtime.result.design import without_idle_choices
from flowc_runtime.result.result import Result
from flowc_runtime.solvers import Outcome, Progress, SolveOptions, SolverName
from flowc_runtime.studies.choices import Choices, Structure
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
from flowc_runtime.studies.summaries import summarise


def best_structures(
    sheet: flowc.Flowsheet,
    count: int = 5,
    *,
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
    """Ranks structures, the best first. The time limit is for each solve. After Ctrl-C it returns those so far."""
    series = SolveSeries(Runner(SolveOptions(solver, gap, time_limit), progress), "a better structure may be missing")
    if isinstance(count, bool) or not isinstance(count, int) or count < 1:
        raise error(f"the number of structures must be a whole number of 1 or more, not {count!r}")
    sheet, notes = apply_changes(sheet, Changes(force_in, force_out, fix, drop, design))
    model = compile_sheet(sheet)
    require_objective(model, "to rank structures by")
    if not model.readouts.built:
        raise error("this flowsheet has only one structure", hint="mark the units that may be left out `optional`")
    results = []
    with series.running():
        model = refit_at_optimum(model, series.runner)
        series.note_approximations(model)
        for outcome in _Ranking(model, series, gap).structures():
            same_structure = partial(_with_structure, Choices(model).built(_point(outcome)))
            result = result_of(*confirm(model, outcome, series.runner, same_structure))
            results += [result] if result.has_answer else []
            if len(results) == count:
                break
    if 0 < len(results) < count and not series.notes:
        series.notes.append("there are no more: any other structure is infeasible, or has a useless unit")
    results.sort(key=lambda result: float(result.objective or 0.0), reverse=model.plant.maximize)
    solves = [((rank,), replace(summarise(result), sized=())) for rank, result in enumerate(results, 1)]
    return series.finish(study_of("structures", model.plant, [Column("rank")], solves, "built"), results, notes)


@dataclass
class _Band:
    """The structures whose gross merit is above a floor, and the best of them that was last found."""

    floor: float
    best: float
    """The merit of its last answer. It can only fall, as more is ruled out."""
    answer: Outcome | None = None


class _Ranking:
    """The search over the bands."""

    def __init__(self, model: Compiled, series: SolveSeries, gap: float) -> None:
        self._equations = model.exact
        self._choices = Choices(model)
        self._series = series
        self._gap = gap
        self._charges: dict[str, float] = {}
        self._bars: dict[Structure, float] = {}
        """For each structure found, the gross merit that one which contains it must reach."""
        self._seen: dict[Structure, None] = {}
        self._bands = [_Band(-math.inf, math.inf)]
        self._listed: set[Structure] = set()

    def structures(self) -> Iterator[Outcome]:
        """Yields an answer for each structure that counts, the best first."""
        while found := self._best_left():
            self._charges = self._charges or self._choices.fixed_charges(_point(found))
            found = self._prune(found)
            is_new = not self._is_ruled_out(found)
            self._seen[self._built(found)] = None
            if not is_new:
                continue
            self._bar(found)
            working = self._choices.working(_point(found))
            if working not in self._listed:
                self._listed.add(working)
                yield found

    def _best_left(self) -> Outcome | None:
        """Returns the best answer that is not ruled out, and solves the bands that may hold it."""
        while self._bands:
            band = max(self._bands, key=lambda band: (band.best, band.answer is not None))
            if band.answer is not None and not self._is_ruled_out(band.answer):
                return band.answer
            answer = self._solve(self._equations_of(band))
            if answer.point is None:
                self._bands.remove(band)
                if not self._seen:
                    self._series.notes.append(why_no_answer(answer))
                continue
            if self._is_ruled_out(answer):  # it met the floor only by the solver's tolerance
                self._seen[self._built(answer)] = None
            band.answer = answer
            band.best = merit(self._equations, answer)
        return None

    def _equations_of(self, band: _Band) -> Equations:
        wholes = [structure for structure, bar in self._bars.items() if bar > band.floor]
        exact = [structure for structure in self._seen if not any(whole <= structure for whole in wholes)]
        equations = self._choices.with_cuts(self._equations, wholes, exact)
        return equations if band.floor == -math.inf else self._with_floor(equations, band.floor)

    def _prune(self, found: Outcome) -> Outcome:
        """Replaces a structure by a part that is as good, for as long as there is one.

        Such a part would have come first, unless what it lacks is free or the answer is unproved.
        """
        while True:
            structure = self._built(found)
            point = without_idle_choices(self._choices.model, _point(found))
            if self._choices.built(point) != structure:
                self._seen[structure] = None
                structure = self._choices.built(point)
                found = replace(found, point=point)
            margin = self._margin(found)
            if not any(found.status != "optimal" or self._charges[name] <= 2 * margin for name in structure):
                return found
            parts = self._choices.within(self._equations, structure)
            part = self._solve(self._with_floor(parts, self._gross(found) - margin))
            if part.point is None:
                return found
            self._seen[structure] = None
            found = part

    def _bar(self, found: Outcome) -> None:
        """Sets the gross merit that whatever contains this structure must reach, and opens a band above it."""
        bar = self._gross(found) + self._margin(found)
        self._bars[self._built(found)] = bar
        best = merit(self._equations, found)
        # No later structure has more merit than this one, so only refunds can lift one to the bar.
        if best + sum(self._charges.values()) >= bar:
            self._bands.append(_Band(bar, best))

    def _is_ruled_out(self, answer: Outcome) -> bool:
        structure = self._built(answer)
        gross = self._gross(answer) + self._margin(answer) / 2
        return structure in self._seen or any(part <= structure and gross < bar for part, bar in self._bars.items())

    def _built(self, answer: Outcome) -> Structure:
        return self._choices.built(_point(answer))

    def _gross(self, answer: Outcome) -> float:
        return merit(self._equations, answer) + math.fsum(self._charges.get(name, 0.0) for name in self._built(answer))

    def _margin(self, answer: Outcome) -> float:
        """Returns the least gain in merit that counts as one."""
        noise = STRUCTURE_RESOLUTION * turnover(self._equations, _point(answer))
        return max(self._gap * abs(merit(self._equations, answer)), noise) or STRUCTURE_RESOLUTION

    def _with_floor(self, equations: Equations, floor: float) -> Equations:
        refunds = np.zeros(len(equations.variables))
        refunds[[self._choices.columns[name] for name in self._charges]] = list(self._charges.values())
        return with_least_merit(equations, floor, refunds)

    def _solve(self, equations: Equations) -> Outcome:
        return self._series.solve(f"structure {len(self._listed) + 1}", equations)


def _with_structure(structure: Structure, model: Compiled) -> Equations:
    columns = Choices(model).columns
    return with_fixed(model.exact, list(columns.values()), np.array([float(name in structure) for name in columns]))


def _point(answer: Outcome) -> Floats:
    assert answer.point is not None
    return answer.point
