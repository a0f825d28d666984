"""Chooses the explanation that a solve's status calls for."""

from __future__ import annotations

from flowc.compiled import Compiled

from flowc_runtime.explain.findings import Explanation
from flowc_runtime.explain.infeasible import explain_infeasible
from flowc_runtime.explain.trials import Trials
from flowc_runtime.explain.unbounded import explain_unbounded
from flowc_runtime.solvers import Outcome, warm_solvers

_SECONDS = 60.0


def explanation_of(model: Compiled, outcome: Outcome, time_limit: float | None) -> Explanation | None:
    """It may take as long again as the solve was allowed."""
    ran_out = outcome.status == "no_solution" and time_limit is not None and outcome.seconds >= time_limit
    if outcome.point is not None or outcome.interrupted or ran_out:
        return None
    if outcome.ray is not None:
        return explain_unbounded(model, outcome.ray)
    trials = Trials(_SECONDS if time_limit is None else time_limit)
    with warm_solvers():
        return explain_infeasible(model, outcome.status == "infeasible", trials)
