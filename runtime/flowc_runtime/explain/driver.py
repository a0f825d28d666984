"""Chooses the explanation that a solve's status calls for."""

from __future__ import annotations

from dataclasses import replace

from flowc.compiled import Compiled

from flowc_runtime.decomposition.iis import infeasibility_note
from flowc_runtime.explain.findings import Explanation
from flowc_runtime.explain.infeasible import explain_infeasible
from flowc_runtime.explain.trials import Trials
from flowc_runtime.explain.unbounded import explain_unbounded
from flowc_runtime.solvers import Outcome, warm_solvers


def explanation_of(model: Compiled, outcome: Outcome, time_limit: float | None) -> Explanation | None:
    """Explains why a solve found no design, if it can. That may take as long again as the solve was allowed."""
    ran_out = outcome.status == "no_solution" and time_limit is not None and outcome.seconds >= time_limit
    if outcome.point is not None or outcome.interrupted or ran_out:
        return None
    if outcome.ray is not None:
        return explain_unbounded(model, outcome.ray)
    with warm_solvers():
        found = explain_infeasible(model, outcome, Trials(time_limit))
    if found and found.proved and outcome.status != "infeasible" and model.readouts.approximations:
        summary = "With the approximate physics, these lines cannot all hold:"
        return replace(found, summary=summary, proved=False)
    return found


def notes_beside(explanation: Explanation | None, outcome: Outcome) -> tuple[str, ...]:
    """Returns the outcome's notes, less the one on infeasible scenarios if the explanation names the same."""
    told = infeasibility_note(explanation.scenarios) if explanation and explanation.scenarios else None
    return tuple(note for note in outcome.notes if note != told)
