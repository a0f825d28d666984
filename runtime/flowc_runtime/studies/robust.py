"""Solves under an uncertainty set, sizes the set to the design, and prices the protection."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

from flowc.compiled import Compiled
from flowc.diagnostics import FlowError, error
from flowc.equations.form import Floats
from flowc.equations.points import objective_value
from flowc.reformulate.pipeline import prepare
from flowc.reformulate.probability import Kind
from flowc.reformulate.robust import robust_counterpart

from flowc_runtime.records import Robust
from flowc_runtime.solvers import Outcome, SolverFault
from flowc_runtime.studies.exposure import Exposure, greatest_exposure
from flowc_runtime.studies.runner import Runner

_CLOSE_ENOUGH = 0.01
"""As a share of the probability that was asked for."""
_MOST_ROUNDS = 15
_MAIN_SHARE = 0.75
"""Of a time limit. The rest is for the solve without protection."""


@dataclass(frozen=True, eq=False)
class Trial:
    """A solve with one set of one size."""

    model: Compiled
    kind: Kind
    size: float
    outcome: Outcome

    @cached_property
    def point(self) -> Floats | None:
        """Of the nominal equations."""
        return None if self.outcome.point is None else self.outcome.point[:, : len(self.model.nominal.variables)]

    @cached_property
    def exposure(self) -> Exposure | None:
        if self.point is None or self.outcome.objective is None:
            return None
        return greatest_exposure(self.model.nominal, self.point, self.outcome.objective)

    @property
    def nominal(self) -> float | None:
        return None if self.point is None else objective_value(self.model.nominal, self.point) + 0.0

    def summary(self, accepted: float | None, unprotected: float | None) -> Robust | None:
        if self.exposure is None:
            return None
        found = Robust(self.kind, self.size, accepted, self.exposure.probability)
        if self.model.plant.objective is None or (guaranteed := self.outcome.objective) is None:
            return found
        found = replace(found, guaranteed=guaranteed, nominal=self.nominal, unprotected=unprotected)
        if unprotected is None:
            return found
        price = max(0.0, (unprotected - guaranteed) * (1 if self.model.plant.maximize else -1))
        return replace(found, price=price, relative_price=price / abs(unprotected) if unprotected else None)


def require_uncertainty(model: Compiled) -> None:
    if not model.nominal.deviations:
        hint = "give a price or a limit a spread, as in `param gas_price = 5 USD/GJ +- 30 %`"
        raise error("nothing in this flowsheet's objective or requirements is uncertain", hint=hint)


def solve_robust(model: Compiled, runner: Runner, calibrate: bool) -> tuple[Compiled, Outcome, Robust | None]:
    """With the set that the flowsheet states. The model that is returned has the size that was used in the end."""
    stated = model.plant.robustness
    limit = None if calibrate else runner.options.time_limit
    assert stated is not None
    first = runner if limit is None else runner.within(_MAIN_SHARE * limit)
    trial = Trial(model, stated.set, model.robust_size or 0.0, first.solve(model.exact, model.prepared))
    if calibrate and stated.violation is not None:
        trial = calibrated(trial, stated.violation, runner)
    outcome = trial.outcome
    if trial.point is None or outcome.interrupted or model.plant.objective is None:
        return trial.model, outcome, trial.summary(stated.violation, None)
    rest = runner if limit is None else runner.within(limit - outcome.seconds)
    free = unprotected_optimum(trial, rest)
    outcome = replace(
        outcome, seconds=outcome.seconds + free.seconds, notes=outcome.notes + free.notes, interrupted=free.interrupted
    )
    return trial.model, outcome, trial.summary(stated.violation, free.objective)


def tried(model: Compiled, kind: Kind, size: float, runner: Runner, start: Floats | None = None) -> Trial:
    counterpart = robust_counterpart(model.nominal, kind, size)
    model = replace(model, exact=counterpart.equations, prepared=prepare(counterpart.equations), robust_size=size)
    first = None if start is None else counterpart.forward(start)
    return Trial(model, kind, size, runner.solve(model.exact, model.prepared, first))


def unprotected_optimum(trial: Trial, runner: Runner) -> Outcome:
    """Starts from the trial's design. Its notes say only what that means for the price of robustness."""
    if trial.size == 0:
        return replace(trial.outcome, seconds=0.0, notes=())
    try:
        free = tried(trial.model, trial.kind, 0.0, runner.doing("without protection"), trial.point).outcome
    except (FlowError, SolverFault):
        free = Outcome("no_solution")
    if free.objective is None or free.interrupted:
        reason = "was interrupted" if free.interrupted else "is unbounded" if free.status == "unbounded" else "failed"
        return replace(free, objective=None, notes=(f"no price of robustness: the solve without protection {reason}",))
    best: Callable[[float, float], float] = max if trial.model.plant.maximize else min
    objective = free.objective if trial.nominal is None else best(free.objective, trial.nominal)
    unproved = ("the best objective without protection is not proved, so the price of robustness may be higher",)
    return replace(free, objective=objective, notes=() if free.status == "optimal" else unproved)


def calibrated(trial: Trial, accepted: float, runner: Runner) -> Trial:
    """Changes the size until the design's own probability of violation is within 1 % of that accepted.

    Each round takes the size that would be right if the design stayed as it is, or else halves the range that is left.
    A size with no design counts as too large.
    """
    too_small = 0.0
    too_large = float("inf")
    trials = [trial]
    while len(trials) < _MOST_ROUNDS and not (_is_close(trial, accepted) or trial.outcome.interrupted):
        if trial.exposure and trial.exposure.probability > accepted:
            too_small = trial.size
        elif trial.exposure or trial.outcome.status == "infeasible":
            too_large = trial.size
        else:
            break
        if too_small >= too_large * (1 - 1e-3) or (
            trial.exposure and not trial.exposure.swings.size and too_small == 0
        ):
            break
        size = trial.exposure.size_for(trial.kind, accepted) if trial.exposure else too_large
        if not too_small * 1.0001 < size < too_large * 0.9999:
            size = (too_small + too_large) / 2 if too_large < float("inf") else 1.1 * too_small
        start = next((each.point for each in reversed(trials) if each.point is not None), None)
        trial = tried(trial.model, trial.kind, size, runner.doing(f"size {size:.4g}"), start)
        trials.append(trial)
    return _chosen(trials, accepted)


def _is_close(trial: Trial, accepted: float) -> bool:
    return trial.exposure is not None and abs(trial.exposure.probability - accepted) <= _CLOSE_ENOUGH * accepted


def _chosen(trials: list[Trial], accepted: float) -> Trial:
    """The last if it is close; otherwise the one that is safe enough with the smallest set."""
    last = trials[-1]
    notes = []
    safe = [each for each in trials if each.exposure and each.exposure.probability <= accepted]
    chosen = last if _is_close(last, accepted) else min(safe, key=lambda each: each.size, default=trials[0])
    if chosen.exposure and not _is_close(chosen, accepted):
        notes = ["no size that was tried brings the probability of violation within 1 % of that accepted"]
    outcome = replace(
        chosen.outcome,
        seconds=sum(each.outcome.seconds for each in trials),
        notes=(*chosen.outcome.notes, *notes),
        interrupted=last.outcome.interrupted,
    )
    return replace(chosen, outcome=outcome)
