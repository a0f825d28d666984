"""flowc's runtime: from a flowsheet to a checked answer."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from flowc_runtime.answer.data import Table as Table
    from flowc_runtime.answer.data import Value as Value
    from flowc_runtime.outcome import SolverFault as SolverFault
    from flowc_runtime.result.result import Result as Result
    from flowc_runtime.result.result import load_result as load_result
    from flowc_runtime.solving import solve as solve
    from flowc_runtime.studies.pareto import pareto_front as pareto_front
    from flowc_runtime.studies.robust_curve import robust_curve as robust_curve
    from flowc_runtime.studies.structures import best_structures as best_structures
    from flowc_runtime.studies.study import Study as Study
    from flowc_runtime.studies.sweep import sweep as sweep

# Each is loaded on first use, so that `flowc check` and the solvers' child processes start fast.
_HOMES = {
    "Result": "result.result",
    "SolverFault": "outcome",
    "Study": "studies.study",
    "Table": "answer.data",
    "Value": "answer.data",
    "best_structures": "studies.structures",
    "load_result": "result.result",
    "pareto_front": "studies.pareto",
    "robust_curve": "studies.robust_curve",
    "solve": "solving",
    "sweep": "studies.sweep",
}

if not TYPE_CHECKING:
    __all__ = list(_HOMES)

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(_HOMES)
