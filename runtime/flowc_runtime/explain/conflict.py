"""Finds the scenarios and the limits that make a flowsheet infeasible: an IIS, by the deletion filter."""

from __future__ import annotations

from contextlib import suppress
from functools import partial

import numpy as np
from flowc.diagnostics import FlowError
from flowc.equations.extensive import in_scenarios
from flowc.equations.form import Equations, RowScope

from flowc_runtime.decomposition.iis import deletion_filter, scenario_iis
from flowc_runtime.explain.limits import Limit, group_rows, loosen, row_sizes
from flowc_runtime.explain.trials import TRIAL_SETTINGS, Trials


def conflicting_scenarios(equations: Equations, known: tuple[int, ...], trials: Trials) -> tuple[int, ...]:
    """Returns the scenarios that the conflict needs. None are named if there is only one, or a mean needs them all.

    The IIS that the solve has found, `known`, is taken over if it holds for these equations too: they lack the
    piecewise approximations and the protection against uncertainty.
    """
    if len(equations.scenarios) == 1:
        return ()
    means = group_rows(equations.rows, np.flatnonzero(equations.rows.scope == RowScope.MEAN).tolist())
    is_infeasible = partial(_is_infeasible, dropped=means, trials=trials)
    if known and is_infeasible(in_scenarios(equations, np.array(known))):
        return known
    if means and not is_infeasible(equations):
        return ()
    return scenario_iis(equations, is_infeasible)


def conflicting_limits(equations: Equations, limits: list[Limit], trials: Trials) -> list[Limit]:
    """Returns an IIS of the limits, or of the laws if those contradict one another without any limit."""

    def iis_among(candidates: list[Limit], dropped: list[Limit]) -> list[Limit]:
        def is_infeasible(kept: list[Limit]) -> bool:
            staying = set(kept)
            return _is_infeasible(equations, [*dropped, *(c for c in candidates if c not in staying)], trials)

        return deletion_filter(candidates, is_infeasible)

    laws = (row for row, origin in enumerate(equations.rows.origins) if origin.purpose == "law")
    return iis_among(limits, []) or iis_among(group_rows(equations.rows, laws), limits)


def _is_infeasible(equations: Equations, dropped: list[Limit], trials: Trials) -> bool:
    """Says whether the equations are proved infeasible without some limits."""
    if trials.is_over:
        return False
    far = TRIAL_SETTINGS.far * row_sizes(equations)
    for room in (None, far) if equations.is_linear else (far,):  # a proof about products needs their bounds
        with suppress(FlowError):
            return trials.feasibility(loosen(equations, dropped, room)) == "infeasible"
    return False
