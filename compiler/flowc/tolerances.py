"""Every tolerance: how far two numbers may differ and still count as the same, and how small one is as good as zero."""

SOLVER_FEASIBILITY = 1e-6
"""How far a solver's point may miss a row, a bound or a whole number of scaled equations."""
LP_FEASIBILITY = 1e-7
"""HiGHS's primal and dual feasibility tolerance for a linear program."""
SCALED_ZERO = 1e-9
"""In scaled equations, a smaller value is as good as zero."""
SHARE_ROUNDING = 1e-9
"""How far shares that a user wrote may pass 100 % by rounding alone."""
CANCELLATION = 1e-12
"""A sum smaller than this share of its terms is zero."""
