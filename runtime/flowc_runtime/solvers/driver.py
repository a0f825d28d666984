"""Chooses the solvers for a model, runs them in turn in a child process, and goes on when one fails."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, cast

import numpy as np
from flowc.diagnostics import error
from flowc.equations.form import Equations, Floats
from flowc.equations.horizon import is_long_horizon
from flowc.equations.reformulation import Reformulation
from flowc.mixing.network import as_network
from flowc.reformulate.pipeline import prepare

from flowc_runtime.backends.highs import solve_with_highs
from flowc_runtime.backends.interface import Answer, BackEnd
from flowc_runtime.backends.problem import ScaledProblem
from flowc_runtime.backends.scip import solve_with_scip
from flowc_runtime.horizon import solve_long_horizon
from flowc_runtime.local.multistart import descend_with_apopt, search_beside, solve_with_apopt
from flowc_runtime.outcome import Outcome, Progress, SolveOptions, SolverFault
from flowc_runtime.solvers.lines import Line, Race, Turn
from flowc_runtime.solvers.outcome_builder import OutcomeBuilder
from flowc_runtime.spatial.branch_and_reduce import FEWEST_TERMS, solve_tightened
from flowc_runtime.workers import usable_cores
from flowc_runtime.workers.isolation import Child, child_process


@dataclass(frozen=True)
class Timing:
    """How the time of a solve is shared out."""

    auto_seconds: float = 60.0
    """The time limit of `auto` on a nonlinear model, if the user gives none."""
    local_share: float = 0.7
    """Of the time, the most that the local search takes when a global solver is to follow."""
    usual_local_share: float = 0.35
    """The same, once it has found a design."""
    share_beside: float = 0.98
    """The same, on a core of its own."""
    few_terms: int = 100
    second_core_delay: float = 0.4
    """A model with few terms gets a second process only if the first has not solved it within these seconds."""
    grace_seconds: float = 5.0
    """How long a solver may overrun its time before it is killed."""
    large_entries: int = 200_000
    """A model with more entries gets more grace in proportion, since each step of its solver takes longer."""


TIMING = Timing()
BACK_ENDS: dict[str, BackEnd] = {
    "apopt": solve_with_apopt,
    "highs": solve_with_highs,
    "scip": solve_with_scip,
    "piqp": solve_long_horizon,
}
_SEARCH_AND_PROOF = ("apopt", "scip")
_DEFAULTS = SolveOptions()


def solve_equations(
    equations: Equations,
    options: SolveOptions = _DEFAULTS,
    *,
    prepared: Reformulation | None = None,
    start: Floats | None = None,
    progress: Callable[[Progress], None] | None = None,
    jobs: int | None = None,
) -> Outcome:
    """Solves equations as first lowered, in one piece. `start` is a point of them, which need not be feasible.

    A nonlinear model uses two cores under `auto`, unless `jobs` is 1.
    """
    began = time.monotonic()
    prepared = prepare(equations) if prepared is None else prepared
    solvers = _solvers_for(prepared.equations, options)
    if start is not None:
        start = np.broadcast_to(start, (len(equations.scenarios), len(equations.variables)))
    deadline = began + allowed_seconds(prepared.equations, options)
    has_two_cores = solvers[-2:] == _SEARCH_AND_PROOF and (jobs or usable_cores()) > 1
    with child_process() as child, closing(Child()) as second:
        if len(equations.variables):
            _start_early([child, second] if has_two_cores and not _has_few_terms(prepared.equations) else [child])
        problem = ScaledProblem.of(equations, prepared, _network(prepared.equations, solvers, options))
        builder = OutcomeBuilder(problem, options.gap, began)
        if not len(problem.equations.variables):
            return _evaluate(problem, builder, solvers[0])
        patience = max(1.0, len(problem.equations.rows.columns) / TIMING.large_entries)
        race = Race(builder, options.gap, deadline, patience * TIMING.grace_seconds, start, progress, patience)
        turns = [_turn(solver, problem, options, is_last=solver == solvers[-1]) for solver in solvers]
        try:
            race.run([Line(child, turns[:-2] if has_two_cores else turns)])
            if has_two_cores and not builder.is_decided:
                race.run(_two_lines(turns[-2], turns[-1], child, second))
        except KeyboardInterrupt:
            builder.notes.append("interrupted")
            return builder.outcome(interrupted=True)
        return race.outcome()


def allowed_seconds(prepared: Equations, options: SolveOptions) -> float:
    """The time limit of a solve: the user's, or else that of `auto` on a nonlinear model, or else infinity."""
    if options.time_limit is not None:
        return options.time_limit
    return TIMING.auto_seconds if options.solver == "auto" and not prepared.is_linear else math.inf


def _solvers_for(prepared: Equations, options: SolveOptions) -> tuple[str, ...]:
    if options.solver == "auto":
        usual = ("highs", "scip") if prepared.is_linear else ("apopt", "scip")
        return ("piqp", *usual) if is_long_horizon(prepared) else usual
    if options.solver == "highs" and not prepared.is_linear:
        origin = prepared.variables.origins[prepared.terms.result[0]]
        hint = "use the solver `auto`, `scip` or `apopt`"
        raise error(f"HiGHS solves only linear models, and {origin} is nonlinear", origin.span, hint)
    return (options.solver,)


def _evaluate(problem: ScaledProblem, builder: OutcomeBuilder, solver: str) -> Outcome:
    """The outcome of a model without variables, whose one point decides."""
    design = problem.design(np.empty(0))
    if design.is_sound:
        builder.hear(solver, design)
        builder.conclude(solver, Answer("optimal", bound=design.value))
    else:
        builder.conclude(solver, Answer("infeasible"))
    return builder.outcome()


def _start_early(children: list[Child]) -> None:
    """Lets the children load their libraries while the model is made ready. A failure is reported later."""
    for child in children:
        with suppress(SolverFault):
            child.start()


def _has_few_terms(equations: Equations) -> bool:
    return len(equations.terms) * len(equations.scenarios) <= TIMING.few_terms


def _network(prepared: Equations, solvers: tuple[str, ...], options: SolveOptions) -> Reformulation | None:
    """For a global solve of a network that mixes and splits, the form that suits it."""
    is_global = solvers in (_SEARCH_AND_PROOF, ("scip",))
    is_worth_it = len(prepared.terms) * len(prepared.scenarios) >= FEWEST_TERMS
    return as_network(prepared, options.without) if is_global and is_worth_it else None


def _turn(solver: str, problem: ScaledProblem, options: SolveOptions, *, is_last: bool) -> Turn:
    back_end = BACK_ENDS[solver]
    if back_end is solve_with_scip:
        back_end = partial(solve_tightened, without=options.without, may_be_network=problem.unreduced is not None)
    elif back_end is solve_with_apopt and options.stays_local:
        back_end = descend_with_apopt
    if solver == "apopt" and not is_last:
        return Turn(solver, back_end, problem, TIMING.local_share, TIMING.usual_local_share)
    return Turn(solver, back_end, problem)


def _two_lines(search: Turn, proof: Turn, first: Child, second: Child) -> list[Line]:
    """One core works on the bound. The other searches for designs, and then seeks the proof in another way."""
    beside = replace(search, share=TIMING.share_beside, usual_share=TIMING.share_beside)
    rival = proof
    if BACK_ENDS["apopt"] is solve_with_apopt:
        beside = replace(beside, back_end=search_beside)
    if BACK_ENDS["scip"] is solve_with_scip:
        rival = replace(proof, back_end=partial(cast(Any, proof.back_end), is_second=True))
    if _has_few_terms(proof.problem.equations):
        return [Line(first, [search, proof]), Line(second, [beside, rival], TIMING.second_core_delay)]
    return [Line(first, [proof]), Line(second, [beside, rival])]
