"""The former name of OutcomeBuilder."""

from flowc_runtime.solvers.outcome_builder import OutcomeBuilder as Incumbent

__all__ = ["Incumbent"]
