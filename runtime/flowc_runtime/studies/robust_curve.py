"""The guaranteed objective against the accepted probability of violation, for each kind of uncertainty set."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any, get_args

import flowc
from flowc import limits
from flowc.compiled import Compiled
from flowc.diagnostics import did_you_mean, error, listed
from flowc.files.text import read_text
from flowc.reformulate.probability import Kind, a_priori_size
from flowc.sheet import compile_sheet

from flowc_runtime.answer.data import Column, Table, table
from flowc_runtime.result.assembly import result_of
from flowc_runtime.result.summary_tables import in_percent
from flowc_runtime.solvers import Progress, SolveOptions, SolverName, warm_solvers
from flowc_runtime.studies.robust import (
    RobustSolve,
    calibrate_size,
    require_uncertainty,
    solve_with_set,
    unprotected_optimum,
)
from flowc_runtime.studies.runner import Runner
from flowc_runtime.studies.series import require_objective

VIOLATIONS = (0.01, 0.05, 0.1, 0.25, 0.5)
SETS: tuple[Kind, ...] = get_args(Kind)


def robust_curve(
    sheet: flowc.Flowsheet,
    *,
    violations: Iterable[float] = VIOLATIONS,
    sets: Iterable[Kind] = SETS,
    calibrate: bool = False,
    solver: SolverName = "auto",
    gap: float = 1e-4,
    time_limit: float | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Table:
    """Tabulates a solve for each set and probability, and one without protection. After Ctrl-C, those that are done."""
    runner = Runner(SolveOptions(solver, gap, time_limit), progress)
    levels, kinds = _read_choices(violations, sets)
    model = compile_sheet(with_uncertainty(sheet))
    require_uncertainty(model)
    objective = require_objective(model, "to guarantee")
    with warm_solvers():
        trials = list(_trials(model, kinds, levels, runner, calibrate))
        sense = 1 if model.plant.maximize else -1
        last = trials[-1][1]
        answered = (trial for _, trial in trials if trial.nominal is not None)
        best = max(answered, key=lambda trial: sense * (trial.nominal or 0.0), default=last)
        free = None if last.outcome.interrupted else unprotected_optimum(best, runner)
    unprotected = free.objective if free else None
    unit = objective.measure.text
    rows = [_row(level, trial, unprotected) for level, trial in trials]
    if free and unprotected is not None:
        rows.append(("none", None, 0.0, unprotected, unprotected, 0.0, None, free.status, in_percent(free.gap), None))
    columns = (
        *("set", Column("accepted", "%"), "size", Column("guaranteed", unit), Column("nominal", unit)),
        *(Column("price", "%"), Column("violation", "%"), "status", Column("gap", "%"), "built"),
    )
    return table(f"Guaranteed {objective.name} against the probability of violation", columns, rows)


def with_uncertainty(sheet: flowc.Flowsheet) -> flowc.Flowsheet:
    """Adds a `robust` block if there is none, as `+-` counts only then. The curve chooses its own sets anyway."""
    request = sheet._request
    if sheet._plant.robustness:
        return sheet
    text = read_text(request.path, limits.FLOWSHEET_BYTES) if request.text is None else request.text
    return flowc.Flowsheet(replace(request, text=text + "\nrobust { set = box; size = 0 }\n"))


def _read_choices(violations: Iterable[float], sets: Iterable[Kind]) -> tuple[list[float], list[Kind]]:
    levels = sorted(set(violations))
    kinds = [sets] if isinstance(sets, str) else list(dict.fromkeys(sets))
    for level in levels:
        if not 0 <= level <= 1:
            raise error(f"a probability lies between 0 and 1, and {level:g} does not", hint="0.05 means 5 %")
    for kind in kinds:
        if kind not in SETS:
            hint = did_you_mean(kind, SETS, f"use {listed(SETS, 'or')}")
            raise error(f"there is no uncertainty set called `{kind}`", hint=hint)
    if not (levels and kinds):
        raise error("give at least one probability and one set")
    return levels, kinds  # type: ignore[return-value]


def _trials(
    model: Compiled, kinds: list[Kind], levels: list[float], runner: Runner, calibrate: bool
) -> Iterator[tuple[float, RobustSolve]]:
    """Solves for each set and probability, starting from the design before, which a smaller set still admits."""
    count = len({deviation.parameter for deviation in model.nominal.deviations})
    start = None
    for kind in kinds:
        for level in levels:
            own = runner.doing(f"{kind} at {100 * level:g} %")
            trial = solve_with_set(model, kind, a_priori_size(kind, level, count), own, start)
            if calibrate:
                trial = calibrate_size(trial, level, own)
            yield level, trial
            if trial.outcome.interrupted:
                return
            start = start if trial.point is None else trial.point


def _row(level: float, trial: RobustSolve, unprotected: float | None) -> tuple[Any, ...]:
    result = result_of(trial.model, trial.outcome)
    found = trial.summary(level, unprotected)
    numbers: tuple[float | None, ...] = (None, None, None, None)
    if found:
        numbers = (found.guaranteed, found.nominal, in_percent(found.relative_price), in_percent(found.violation))
    return trial.kind, 100 * level, trial.size, *numbers, result.status, in_percent(result.gap), ", ".join(result.built)
