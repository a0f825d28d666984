"""The status and the objective, as they head both the terminal's summary and the page."""

from __future__ import annotations

from flowc_runtime.records import ResultData, objective_unit
from flowc_runtime.report.text import number_text

STATUSES = {
    "optimal": ("optimal", "green"),
    "locally_optimal": ("locally optimal: a better design may exist", "yellow"),
    "feasible": ("feasible: the best design found, not proved optimal", "yellow"),
    "infeasible": ("infeasible: no design meets every requirement", "red"),
    "unbounded": ("unbounded: the objective improves without limit", "red"),
    "no_solution": ("no solution found, which does not prove that there is none", "red"),
}
"""The words and the colour for each status."""


def objective_label(result: ResultData) -> str:
    """Names the objective, and says if it is a guarantee or a mean."""
    if result.robust:
        return f"guaranteed {result.objective_name}"
    if result.objective and result.objective.low is not None:
        return f"mean {result.objective_name}"
    return result.objective_name


def objective_text(result: ResultData, value: float) -> tuple[str, str]:
    """Formats a value of the objective, and gives its unit: the one in the flowsheet, unless the result was saved."""
    objective = result._solution.plant.objective if result._solution else None
    if objective and objective.written_in:
        return number_text(value * objective.measure.factor / objective.written_in.factor, 6), objective.written_in.text
    return number_text(value, 6), objective_unit(result)
