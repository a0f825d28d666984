"""Warnings that depend on the answer: documented defaults that have shaped it, perhaps against the author's intent."""

from __future__ import annotations

from flowc.compiled import Compiled
from flowc.diagnostics import Diagnostic
from flowc.equations.form import Floats
from flowc.equations.layout import Evaluator
from flowc.lowering.readouts import UnitReadouts

from flowc_runtime.explain.caveats.cost_ranges import sizes_out_of_range
from flowc_runtime.explain.caveats.dumping import dumping_warnings
from flowc_runtime.explain.caveats.indicators import undefined_indicators
from flowc_runtime.explain.caveats.ratios import means_of_ratios
from flowc_runtime.explain.caveats.yearly_limits import yearly_limits_in_conflict, yearly_limits_that_bind
from flowc_runtime.explain.findings import Explanation


def caveats(model: Compiled, point: Floats | None, explanation: Explanation | None) -> list[Diagnostic]:
    """The warnings about an answer, or, with none, about the explanation of why there is none."""
    if point is None:
        return list(yearly_limits_in_conflict(model, explanation)) if explanation else []
    evaluate = Evaluator(model.layout, point)
    found = [*dumping_warnings(model, evaluate), *sizes_out_of_range(model, evaluate)]
    for name, unit in model.plant.network.units.items():
        found += unit.behaviour.caveats(UnitReadouts(name, model.plant, model.readouts), evaluate)
    found += undefined_indicators(model, evaluate)
    return [*found, *yearly_limits_that_bind(model, evaluate), *means_of_ratios(model, evaluate)]
