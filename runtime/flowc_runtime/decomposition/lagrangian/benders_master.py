"""The Benders master of a box: the design problem with the Lagrangian cuts that hold there. Its value is a bound."""

from __future__ import annotations

import math

import numpy as np
from flowc.equations.editing import continuous
from flowc.equations.form import Equations, Floats

from flowc_runtime.backends.interface import Answer
from flowc_runtime.decomposition.lagrangian.box import Box
from flowc_runtime.decomposition.lagrangian.coordinator import Coordinator
from flowc_runtime.decomposition.lagrangian.settings import SETTINGS
from flowc_runtime.decomposition.master import Cut, bound_of, covers_every_group, solve_master, with_cuts


def bound_box(coordinator: Coordinator, box: Box, multipliers: Floats, cutoff: float) -> float:
    """Returns a lower bound on the cost of the box's designs, from the cheapest master that will do.

    The LP relaxation and the MILP with one cut come first. The full master is solved only if it might reach the cutoff.
    """
    cuts = coordinator.cut_pool.master_cuts(box)
    if cuts is None:
        return math.inf
    design = coordinator.designs.within(box)
    master = with_cuts(design, coordinator.designs.links, coordinator.weights, cuts)
    if not covers_every_group(cuts, len(multipliers)):
        return math.inf if _solve(coordinator, master).status == "infeasible" else -math.inf
    quick = -math.inf
    if master.is_linear and master.variables.integer.any() and cutoff < math.inf:
        quick = bound_of(_solve(coordinator, continuous(master)))
        if quick < cutoff and np.isfinite(bounds := coordinator.cut_pool.lower_bounds(box, multipliers)).all():
            quick = max(quick, bound_of(solve_with_mean_cut(coordinator, design, bounds, multipliers)))
        reach = SETTINGS.full_master_reach * coordinator.workspace.gap * abs(cutoff)
        if quick >= cutoff or -math.inf < quick < cutoff - reach:
            return quick
    return max(quick, bound_of(_solve(coordinator, master)))


def solve_with_mean_cut(coordinator: Coordinator, design: Equations, constants: Floats, multipliers: Floats) -> Answer:
    """Solves the master for one cut from each scenario, whose mean says as much as they do."""
    mean = Cut(0, float(coordinator.weights @ constants), coordinator.weights @ multipliers)
    return _solve(coordinator, with_cuts(design, coordinator.designs.links, np.ones(1), [mean]))


def _solve(coordinator: Coordinator, master: Equations) -> Answer:
    workspace = coordinator.workspace
    return solve_master(master, workspace.request(workspace.gap / 50, SETTINGS.master_seconds))
