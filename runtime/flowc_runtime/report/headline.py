"""The unit in which a summary shows the objective."""

from __future__ import annotations

from flowc.frontend.readers.reports import Objective

from flowc_runtime.records import ResultData


def as_written(result: ResultData, value: float) -> tuple[float, str]:
    """A value of the objective, in the unit that the flowsheet wrote it in. Saved results keep the standard one."""
    objective = result._solution.plant.objective if result._solution else None
    if isinstance(objective, Objective) and objective.written_in:
        return value * objective.measure.factor / objective.written_in.factor, objective.written_in.text
    return value, result.objective.unit if result.objective else ""
