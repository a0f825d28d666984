"""Solves equations in one piece, to a checked outcome. Importing this loads no solver library."""

from flowc_runtime.outcome import Outcome, Progress, SolveOptions, SolverFault, SolverName, Status
from flowc_runtime.solvers.driver import solve_equations
from flowc_runtime.workers.isolation import warm_solvers

__all__ = [
    "Outcome",
    "Progress",
    "SolveOptions",
    "SolverFault",
    "SolverName",
    "Status",
    "solve_equations",
    "warm_solvers",
]
