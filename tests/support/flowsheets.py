"""Loads and solves flowsheets given as text, and reads values straight off the solution."""

from dataclasses import dataclass
from pathlib import Path

import flowc
import pytest
from flowc.compiled import Compiled
from flowc.equations.layout import Evaluator
from flowc.frontend.resolver import ResolveRequest
from flowc.sheet import compile_sheet
from flowc_runtime.solvers import SolveOptions, solve_equations

FLOWSHEETS = Path(__file__).resolve().parents[2] / "flowsheets"


def load_text(text, /, **params):
    overrides = {name: str(value) for name, value in params.items()}
    return flowc.Flowsheet(ResolveRequest(Path("plant.flow"), text, overrides))


def errors_in(text, /, **params):
    """The diagnostics of a flowsheet that must not compile."""
    with pytest.raises(flowc.FlowError) as raised:
        compile_sheet(load_text(text, **params))
    return raised.value.diagnostics


@dataclass
class Solved:
    model: Compiled
    outcome: object

    def __post_init__(self):
        self.status, self.objective = self.outcome.status, self.outcome.objective
        self.values, self.built = {}, []
        if self.outcome.point is not None:
            self.evaluate = Evaluator(self.model.layout, self.outcome.point)
            self.values = {report.name: self.evaluate.mean(report.value) for report in self.model.readouts.reports}
            self.built = [name for name, built in self.model.readouts.built.items() if self.evaluate.mean(built) > 0.5]

    def __getitem__(self, report):
        return self.values[report]


def solve_sheet(sheet, solver="auto", gap=1e-6, time_limit=60):
    model = compile_sheet(sheet)
    options = SolveOptions(solver=solver, gap=gap, time_limit=time_limit)
    return Solved(model, solve_equations(model.exact, options, prepared=model.prepared))


def solve_text(text, /, solver="auto", **params):
    return solve_sheet(load_text(text, **params), solver)
