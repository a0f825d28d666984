"""Two-stage decomposition: the design is the first stage, and each scenario's operation is its recourse."""

from flowc_runtime.decomposition.driver import solve_model

__all__ = ["solve_model"]
