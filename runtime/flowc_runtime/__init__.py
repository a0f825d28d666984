"""flowc's runtime: from a flowsheet to a checked answer."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from flowc_runtime.answer.data import Table, Value
    from flowc_runtime.outcome import SolverFault
    from flowc_runtime.result.result import Result, load_result
    from flowc_runtime.solving import solve
    from flowc_runtime.studies.pareto import pareto_front
    from flowc_runtime.studies.robust_curve import robust_curve
    from flowc_runtime.studies.structures import best_structures
    from flowc_runtime.studies.study import Study
    from flowc_runtime.studies.sweep import sweep

__all__ = [
    "Result",
    "SolverFault",
    "Study",
    "Table",
    "Value",
    "best_structures",
    "load_result",
    "pareto_front",
    "robust_curve",
    "solve",
    "sweep",
]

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

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
