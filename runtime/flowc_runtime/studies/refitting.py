"""Solves a plant whose physics holds local models or assumptions, until the rigorous physics confirms the answer.

Each round compiles the plant again, with its local models expanded about the last answer and without the assumptions
that failed. If the answers swing to and fro, move limits hold them near the last one.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from flowc.compiled import Compiled, compile_plant
from flowc.diagnostics import FlowError
from flowc.equations.draft import index_of
from flowc.equations.expression import Expr
from flowc.equations.form import Equations, Floats
from flowc.equations.points import complete_point
from flowc.lowering.states.local_models import References, Review

from flowc_runtime.answer.solution import Solution
from flowc_runtime.explain.limits import least_violation
from flowc_runtime.outcome import Outcome, SolverFault
from flowc_runtime.solvers.driver import allowed_seconds
from flowc_runtime.studies.runner import Runner

Restriction = Callable[[Compiled], Equations]
"""Gives the equations to solve for a compiled plant: its own, with any rows that a study adds."""


@dataclass(frozen=True)
class RefitSettings:
    """How long the rounds may take, and when move limits come in."""

    rounds: int = 30
    search_seconds: float = 3.0
    """For the global search of a model that holds only locally, which no proof is worth waiting for."""
    search_variables: int = 300
    """A larger model gets more seconds, nearly in proportion."""
    branched_variables: int = 1000
    """A larger model gets the local search alone, as branching would not end in that time."""
    search_share: float = 0.4
    """Of the time limit, the most that one such search takes."""
    proof_share: float = 0.75
    """Of the time left, the most that a solve takes if its fits may still need correcting."""
    search_gap: float = 1e-2
    overtime: float = 2.0
    """In seconds: how long after the time limit a round may still begin."""
    stalled_rounds: int = 8
    """After this many rounds with no smaller error, the rounds end."""
    closing_rounds: int = 4
    unchanged: float = 2e-3
    """If refitting moves the objective by a smaller share, the first global search stands."""
    searches: int = 2
    """How often a converged answer is tried against a new global search."""
    contraction: float = 0.7
    """A step that turns back, and is not this much shorter than the one before, brings in move limits."""
    free_rounds: int = 3
    least_step: float = 1e-3
    """Within a move limit this small, an answer counts as a local optimum."""


SETTINGS = RefitSettings()


def solve_refitted(
    model: Compiled, runner: Runner, start: Floats | None = None, restriction: Restriction | None = None
) -> tuple[Compiled, Outcome]:
    """Returns the outcome, and the model that it is an outcome of."""
    rounds = _Rounds(runner, restriction, allowed_seconds(model.equations, runner.options))
    if not model.readouts.approximations:
        return model, rounds.solve(model, runner, start)
    model, outcome = rounds.run(model, start)
    return model, replace(outcome, seconds=time.monotonic() - rounds.began)


def refit_at_optimum(model: Compiled, runner: Runner) -> Compiled:
    """The model with its local models expanded about its best design, for a study that solves it many times."""
    if not model.readouts.approximations:
        return model
    solved, outcome = solve_refitted(model, runner)
    return model if outcome.point is None else refit(solved, outcome.point)


def refit(model: Compiled, point: Floats) -> Compiled:
    """The model with its local models expanded about a point, and no move limits."""
    return compile_plant(model.plant, replace(review(model, point).references, move_limit=None))


def confirm(model: Compiled, outcome: Outcome, runner: Runner, restriction: Restriction) -> tuple[Compiled, Outcome]:
    """Refits an answer of a study, under the rows that set it apart from the others, until it is confirmed."""
    if outcome.point is None or not model.readouts.approximations:
        return model, outcome
    rounds = _Rounds(runner, restriction, allowed_seconds(model.equations, runner.options))
    found = rounds.converge(model, outcome)
    return (model, rounds.unsettled(outcome)) if found is None else (found[0], _as_local(*found))


def review(model: Compiled, point: Floats) -> Review:
    """Tests a model's local models and assumptions at a point."""
    return model.readouts.approximations.review(Solution(model, point).without_noise)


@dataclass
class _Rounds:
    runner: Runner
    restriction: Restriction | None
    seconds: float
    began: float = field(default_factory=time.monotonic)
    count: int = 0
    worst: str = ""
    may_prove: bool = True
    """False once a global search has run out of time."""

    def run(self, model: Compiled, start: Floats | None) -> tuple[Compiled, Outcome]:
        first = model
        outcome = self._search(model, start)
        if outcome.point is None and not outcome.interrupted:
            model, outcome = self._find_any(model, outcome)
        if outcome.point is None:
            return model, outcome
        best = self.converge(model, outcome)
        for _ in range(SETTINGS.searches):
            if best is None or best[1].interrupted or not best[0].readouts.approximations.is_approximate:
                break
            if math.isclose(best[1].objective or 0.0, outcome.objective or 0.0, rel_tol=SETTINGS.unchanged):
                break
            better = self._better_elsewhere(*best)
            if better is None:
                break
            best = better
        if best is None:
            return first, self.unsettled(outcome)
        return best[0], _as_local(*best)

    def unsettled(self, outcome: Outcome) -> Outcome:
        """The outcome of rounds that confirm no design."""
        note = f"no design was found at which {self.worst or 'the assumed phases'} would settle"
        notes = (note, "stopped at the time limit") if self._left < 0 else (note,)
        return Outcome("no_solution", solver=outcome.solver, notes=notes, interrupted=outcome.interrupted)

    def solve(self, model: Compiled, runner: Runner, start: Floats | None) -> Outcome:
        self.count += 1
        if self.restriction is None:
            return runner.solve(model.exact, model.prepared, start)
        return runner.solve(self.restriction(model), start=start)

    @property
    def _left(self) -> float:
        return self.seconds - (time.monotonic() - self.began)

    def _search(self, model: Compiled, start: Floats | None) -> Outcome:
        """A solve with the user's solver. Where the model holds only locally, it is cut short once it has a design."""
        runner = self.runner if self.count == 0 else self.runner.doing("refitting")
        whole = runner if math.isinf(self.seconds) else runner.within(max(self._left, 0.1 * self.seconds))
        approximations = model.readouts.approximations
        if model.equations.is_linear or not approximations.is_refitted:
            return self.solve(model, whole, start)
        if not approximations.is_approximate:
            seconds = max(SETTINGS.proof_share * self._left, 1.0)
            outcome = self.solve(model, whole if math.isinf(seconds) else runner.within(seconds), start)
            self.may_prove = outcome.status != "feasible"
            return outcome
        seconds = _search_seconds(model)
        short = runner.within(min(seconds, SETTINGS.search_share * self.seconds, max(self._left, 1.0)))
        short = replace(short, options=replace(short.options, gap=max(short.options.gap, SETTINGS.search_gap)))
        if len(model.exact.variables) > SETTINGS.branched_variables and short.options.solver == "auto":
            short = replace(short, options=replace(short.options, solver="apopt"))
        outcome = self.solve(model, short, start)
        if outcome.status == "no_solution" and not outcome.interrupted:
            outcome = self.solve(model, whole.within(min(max(0.7 * self._left, 1.0), 10 * seconds)), start)
        return outcome

    def _descends_locally(self, model: Compiled) -> bool:
        is_unprovable = model.readouts.approximations.is_approximate or not self.may_prove
        return is_unprovable and not model.equations.is_linear

    def _descend(self, model: Compiled, start: Floats) -> Outcome:
        """A local solve from the last answer, where there will be no proof anyway."""
        if not self._descends_locally(model):
            return self._search(model, start)
        runner = self.runner.doing("refitting").within(min(max(self._left, 2.0), 20.0))
        local = replace(runner, method="single", options=replace(runner.options, solver="apopt", stays_local=True))
        try:
            outcome = self.solve(model, local, start)
        except SolverFault:
            outcome = Outcome("no_solution")
        return outcome

    def converge(self, model: Compiled, outcome: Outcome) -> tuple[Compiled, Outcome] | None:
        """Refits until the answer is confirmed. None if it never is.

        Where the rounds or the time run out, a few short steps give a design that is confirmed but only `feasible`.
        """
        before: Review | None = None
        errors: list[float] = []
        limit: float | None = None
        is_polished = not model.readouts.approximations.is_approximate or model.equations.is_linear
        last_chances = SETTINGS.closing_rounds
        began = time.monotonic()
        for number in range(SETTINGS.rounds):
            assert outcome.point is not None
            found = review(model, outcome.point)
            errors.append(found.error)
            is_closing = last_chances < SETTINGS.closing_rounds or self._must_close(errors, began)
            if found.is_confirmed and (is_polished or outcome.interrupted or not model.plant.objective):
                if limit is None or found.step < 0.9 * limit or (limit < SETTINGS.least_step and not is_closing):
                    return model, outcome
                if is_closing:
                    return model, replace(outcome, status="feasible")
                limit *= 2
            elif is_closing:
                last_chances -= 1
                # The error of a first-order expansion falls with the square of the step.
                limit = max(found.step * 0.5 / math.sqrt(max(found.error, 1.0)), SETTINGS.least_step / 10)
            elif before and number >= SETTINGS.free_rounds and not found.refuted:
                limit = _next_limit(limit, found, before)
            self.worst = found.worst
            before = found
            is_polished = True
            if outcome.interrupted or last_chances < 0 or self._left < -SETTINGS.overtime:
                return None
            following = self._next(model, outcome.point, found.references, limit)
            if following is None:
                return None
            model, outcome = following
            limit = model.readouts.approximations.references.move_limit
        return None

    def _must_close(self, errors: list[float], began: float) -> bool:
        """Whether the rounds have stalled, or there are only enough of them, or of the time, to close with."""
        has_stalled = min(errors[-SETTINGS.stalled_rounds :]) > min(errors) > 1
        each = (time.monotonic() - began) / max(len(errors) - 1, 1)
        is_late = len(errors) > 2 and self._left < 2 * each
        return has_stalled or is_late or len(errors) >= SETTINGS.rounds - SETTINGS.closing_rounds

    def _next(
        self, model: Compiled, point: Floats, references: References, limit: float | None
    ) -> tuple[Compiled, Outcome] | None:
        """The next round. If it has no design nearby, it drops its move limits and generated rows, and searches."""
        for each in (None,) if limit is None else (limit, 4 * limit, None):
            refitted = compile_plant(model.plant, replace(references, move_limit=each))
            outcome = self._descend(refitted, carry_point(point, model, refitted))
            if outcome.point is not None or outcome.interrupted:
                return None if outcome.point is None else (refitted, outcome)
        if relaxed := refitted.readouts.approximations.relaxed():
            loose = compile_plant(model.plant, relaxed)
            outcome = self._descend(loose, carry_point(point, model, loose))
            if outcome.point is not None:
                return loose, outcome
        if self._descends_locally(refitted):
            outcome = self._search(refitted, carry_point(point, model, refitted))
            if outcome.point is not None:
                return refitted, outcome
        refitted, outcome = self._find_any(refitted, outcome)
        return None if outcome.point is None else (refitted, outcome)

    def _better_elsewhere(self, model: Compiled, outcome: Outcome) -> tuple[Compiled, Outcome] | None:
        """Searches the converged model globally, and follows any better design to its own convergence."""
        needed = max(0.2 * min(self.seconds, 60.0), min(2 * _search_seconds(model), 0.4 * self.seconds))
        if not model.plant.objective or model.equations.is_linear or self._left < needed:
            return None
        assert outcome.point is not None
        free = refit(model, outcome.point)
        rival = self._search(free, carry_point(outcome.point, model, free))
        if not self._beats(rival, outcome, model):
            return None
        found = self.converge(free, rival)
        return found if found and self._beats(found[1], outcome, model) else None

    def _beats(self, rival: Outcome, outcome: Outcome, model: Compiled) -> bool:
        if rival.objective is None or outcome.objective is None:
            return False
        gain = (rival.objective - outcome.objective) * (1 if model.exact.objective.maximize else -1)
        return gain > max(self.runner.options.gap, 1e-4) * abs(outcome.objective)

    def _find_any(self, model: Compiled, failed: Outcome) -> tuple[Compiled, Outcome]:
        """After a solve with no design: tries with nothing assumed, and then with models fitted beside the limits."""
        approximations = model.readouts.approximations
        if failed.status == "unbounded" or failed.interrupted:
            return model, failed
        careful, outcome = model, failed
        if approximations.assumptions or approximations.refinements:
            try:
                careful = compile_plant(model.plant, replace(approximations.references, assumes_nothing=True))
                outcome = self._search(careful, None)
            except (FlowError, SolverFault):
                outcome = Outcome("no_solution")
        if outcome.point is not None:
            return careful, outcome
        if not approximations.is_approximate and outcome.status == "infeasible":
            return model, failed
        for each in dict.fromkeys((model, careful)):
            found = self._fitted_nearby(each)
            if found:
                return found
        note = "the approximate physics has no design, which does not prove that the plant has none"
        is_unproved = failed.status == "infeasible"
        return model, replace(failed, status="no_solution", proved_by="", notes=(*failed.notes, *[note] * is_unproved))

    def _fitted_nearby(self, model: Compiled) -> tuple[Compiled, Outcome] | None:
        """Fits the local models at the design that misses the flowsheet's limits by least, and tries those."""
        for _ in range(SETTINGS.free_rounds):
            if not model.readouts.approximations.is_refitted or self._left < 0:
                return None
            runner = self.runner.doing("refitting").within(min(SETTINGS.search_seconds, self._left))
            nearest = runner.solve(least_violation(model))
            if nearest.point is None:
                return None
            point = nearest.point[:, : len(model.exact.variables)]
            found = review(model, point)
            if found.is_confirmed:
                return None
            refitted = compile_plant(model.plant, replace(found.references, move_limit=None))
            outcome = self._search(refitted, carry_point(point, model, refitted))
            if outcome.point is not None:
                return refitted, outcome
            model = refitted
        return None


def _search_seconds(model: Compiled) -> float:
    return SETTINGS.search_seconds * float(max(len(model.exact.variables) / SETTINGS.search_variables, 1.0) ** 0.75)


def _next_limit(limit: float | None, found: Review, before: Review) -> float | None:
    """Answers that swing to and fro get a tighter limit, and those that press on against it a wider one."""
    if found.goes_on_from(before):
        return 2 * limit if limit is not None and found.step > 0.9 * limit else limit
    if found.step > SETTINGS.contraction * before.step:
        return min(found.step, limit or math.inf) / 2
    return limit


def _as_local(model: Compiled, outcome: Outcome) -> Outcome:
    """A proof about a local model is none about the plant. With no objective, any design is as good as another."""
    if not model.readouts.approximations.is_approximate:
        return outcome
    notes = tuple(note for note in outcome.notes if note != "stopped at the time limit" or outcome.status == "feasible")
    if not model.plant.objective:
        return replace(outcome, status="optimal", notes=())
    status = "locally_optimal" if outcome.status == "optimal" else outcome.status
    return replace(outcome, status=status, bound=None, gap=None, proved_by="", notes=notes)


def carry_point(point: Floats, before: Compiled, after: Compiled) -> Floats:
    """A start for a new model: each variable has the value that the model suggests, or that of its namesake."""
    old, new = before.exact, after.exact
    if old is new:
        return point

    def names(equations: Equations) -> list[tuple[str, str, int, int]]:
        seen: dict[tuple[str, str, int], int] = {}
        found = []
        for origin, period in zip(equations.variables.origins, equations.variables.period.tolist(), strict=True):
            name = (origin.owner, origin.role, period)
            seen[name] = seen.get(name, -1) + 1
            found.append((*name, seen[name]))
        return found

    columns = {name: column for column, name in enumerate(names(old))}
    places = np.array([columns.get(name, -1) for name in names(new)], np.int64)
    start = np.where(places >= 0, point[:, places], 0.0)
    for variable, value in after.readouts.approximations.starts:
        ((index, factor),) = variable.terms.items()
        start[:, after.layout.columns[:, index_of(Expr.of(index))]] = value / factor
    return complete_point(new, np.clip(start, new.variables.lower.base, new.variables.upper.base))
