"""The master problem: the first stage, with optimality and feasibility cuts in place of the recourse."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from flowc.equations.editing import flags_at, with_rows, with_variables
from flowc.equations.form import NONE, Equations, Floats, Ints, Origin
from flowc.lp.program import LpData
from flowc.relax.mccormick import linear_relaxation

from flowc_runtime.backends.highs import solve_program
from flowc_runtime.backends.interface import Answer, SolverRequest
from flowc_runtime.backends.scip import solve_with_scip
from flowc_runtime.local.restoration import polished_versions
from flowc_runtime.verify.infeasibility import has_farkas_certificate

ADDED = Origin("decomposition", "", purpose="cut")
"""The origin of every row and variable that a decomposition adds."""
_LEAN: dict[str, Any] = {"mip_heuristic_effort": 0.0, "mip_allow_restart": False} | {
    f"mip_heuristic_run_{name}": False for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost")
}
_LEAN |= {"mip_allow_cut_separation_at_nodes": False, "mip_pool_soft_limit": 1, "mip_pscost_minreliable": 0}
_LEAN_SCIP = {f"heuristics/{name}/freq": -1 for name in ("multistart", "mpec", "nlpdiving", "subnlp")}
"""Every solution of the relaxation is nearly a design, so a solver's own searches for one only take time."""


@dataclass(frozen=True, eq=False)
class Cut:
    """An optimality cut: the recourse cost of a group of scenarios is at least constant + slopes . links.

    With NONE for a group it is a feasibility cut: that sum is at most zero in every feasible design.
    """

    group: int
    constant: float
    slopes: Floats

    def at(self, links: Floats) -> float:
        """Returns the value of the cut at a design."""
        return self.constant + float(self.slopes @ links)


def with_cuts(first_stage: Equations, links: Ints, weights: Floats, cuts: Sequence[Cut]) -> Equations:
    """Returns the master problem: the first stage, an epigraph variable for each group's recourse cost, and the cuts.

    The variable of a group without a cut is held at zero.
    """
    groups = np.array([cut.group for cut in cuts], np.int64)
    reach = np.where(flags_at(len(weights), groups), np.inf, 0.0)
    master = with_variables(first_stage, [ADDED] * len(weights), -reach, reach, design=True, cost=weights)
    if not cuts:
        return master
    optimality = np.flatnonzero(groups != NONE)
    return with_rows(
        master,
        [ADDED] * len(cuts),
        np.concatenate([np.repeat(np.arange(len(cuts)), len(links)), optimality]),
        np.concatenate([np.tile(links, len(cuts)), len(first_stage.variables) + groups[optimality]]),
        np.concatenate([*(-cut.slopes for cut in cuts), np.ones(len(optimality))]),
        [cut.constant for cut in cuts],
    )


def covers_every_group(cuts: Sequence[Cut], groups: int) -> bool:
    """Says whether each group has an optimality cut. Until then the master problem's value is no bound."""
    return len({cut.group for cut in cuts} - {NONE}) == groups


def solve_master(master: Equations, request: SolverRequest, **highs_options: Any) -> Answer:
    """Solves a problem with HiGHS, or with SCIP if it is nonlinear.

    The bound is always given: inf if there is no point, and -inf if nothing is known.
    """
    if master.is_linear:
        answer = solve_program(LpData.of(master), request, **(_LEAN | highs_options))
        is_continuous = not master.variables.integer.any()
        if answer.status == "infeasible" and is_continuous and not has_farkas_certificate(master, request):
            answer = Answer("no_solution")
    else:
        try:
            answer = solve_with_scip(master, request, _LEAN_SCIP)
        except Exception:  # PySCIPOpt has no class for its numerical troubles
            relaxed = solve_master(linear_relaxation(master), request)
            answer = Answer("infeasible" if relaxed.status == "infeasible" else "no_solution", bound=relaxed.bound)
    unknown = math.inf if answer.status == "infeasible" else -math.inf
    return replace(answer, bound=unknown if answer.bound is None else answer.bound)


def bound_of(answer: Answer) -> float:
    """Returns a solver's lower bound, which is -inf if it gave none."""
    return -math.inf if answer.bound is None else answer.bound


def exact_point(master: Equations, point: Floats, request: SolverRequest, *, final: bool = True) -> Floats:
    """Polishes a solver's point, so that its integers are whole and its rows hold to rounding error."""
    if master.is_linear and not master.variables.integer.any():
        return point
    return next(polished_versions(master, point, request, final=final))


def cost_of(equations: Equations, point: Floats) -> float:
    """Returns the objective at a point, whose columns beyond those of the equations are ignored."""
    costs = equations.objective.coefficients.base
    return float(costs @ point[: len(costs)]) + equations.objective.constant
