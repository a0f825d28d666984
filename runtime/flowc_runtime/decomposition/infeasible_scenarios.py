"""Names a scenario that makes a model infeasible, by halving the set of them."""

from __future__ import annotations

import time
from collections.abc import Callable

import numpy as np
from flowc.diagnostics import FlowError, listed
from flowc.equations.editing import with_objective
from flowc.equations.extensive import in_scenarios
from flowc.equations.form import Equations, Ints, RowScope

from flowc_runtime.decomposition.stages import regions_of
from flowc_runtime.solvers import Options, SolverFault, solve_equations


def blame(equations: Equations, seconds: float) -> tuple[str, ...]:
    """A note on equations that are known to be infeasible, or none if no scenario can be singled out in time."""
    if not regions_of(equations).any() or (equations.rows.scope == RowScope.MEAN).any():
        return ()
    deadline = time.monotonic() + seconds
    bare = with_objective(equations, 0.0)

    def fails(scenarios: Ints) -> bool:
        options = Options(time_limit=max(0.0, deadline - time.monotonic()))
        outcome = solve_equations(in_scenarios(bare, scenarios), options)
        if outcome.point is None and outcome.status != "infeasible":
            raise TimeoutError
        return outcome.status == "infeasible"

    try:
        chosen = _conflict(np.arange(len(equations.scenarios)), fails)
    except (TimeoutError, SolverFault, FlowError):
        return ()
    names = listed(equations.scenarios.names[scenario] for scenario in chosen)
    return (f"no design can serve scenario {names}" if len(chosen) == 1 else f"no one design can serve {names} alike",)


def _conflict(rest: Ints, fails: Callable[[Ints], bool]) -> list[int]:
    """Some of the scenarios that fail together, and no longer do without any one of them."""
    while len(rest) > 1 and (half := next(filter(fails, np.array_split(rest, 2)), None)) is not None:
        rest = half
    chosen: list[int] = []
    while len(rest) and not (chosen and fails(np.array(chosen))):
        low, high = 0, len(rest)  # the shortest head of the rest that fails beside those chosen ends in a culprit
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if fails(np.array([*chosen, *rest[:middle]])) else (middle, high)
        chosen = [int(rest[low]), *chosen]
        rest = rest[:low]
    return chosen
