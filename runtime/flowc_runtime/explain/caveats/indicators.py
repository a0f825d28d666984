"""A reported `irr`, `payback` or `break_even` that the cash flow does not have."""

from __future__ import annotations

import math
from collections.abc import Iterator

from flowc.compiled import Compiled
from flowc.diagnostics import Diagnostic, listed
from flowc.equations.expression import atoms_in
from flowc.equations.layout import Evaluator
from flowc.lowering.economics.yearly_table import YearlyTable
from flowc.plant.symbols import BreakEven, Symbol

_USE_NPV = "judge the project by its `npv`"


def undefined_indicators(model: Compiled, evaluate: Evaluator) -> Iterator[Diagnostic]:
    """A warning for each report that has no value on that account, with the reason."""
    projection = model.readouts.projection
    for report in model.plant.reports:
        for atom in atoms_in(report.value):
            if isinstance(atom, BreakEven):
                priced = model.readouts.break_evens[atom]
                if math.isnan(priced.break_even(priced.amounts(evaluate))):
                    message = f"`{report.name}` has no value, since no price at `{atom.owner}` brings `npv` to zero"
                    yield Diagnostic(message, report.span, "if nothing flows there, give it a `min`", "warning")
            elif isinstance(atom, Symbol) and atom.aspect in ("irr", "payback") and projection:
                yearly = projection.table(projection.amounts(evaluate))
                reason = _why_no_irr(yearly) if atom.aspect == "irr" else _why_no_payback(yearly)
                if reason:
                    yield Diagnostic(f"`{report.name}` has no value, since {reason}", report.span, _USE_NPV, "warning")


def _why_no_irr(yearly: YearlyTable) -> str:
    if not math.isnan(yearly.irr):
        return ""
    if not yearly.begins_with_outlay:
        return "the cash flow has no IRR: it does not begin with an outlay"
    if not yearly.zero_npv_rates:
        return "the cash flow has no IRR: its NPV is below zero at every rate"
    rates = listed([f"{100 * rate:.4g} %" for rate in yearly.zero_npv_rates]).replace("`", "")
    return f"the cash flow has no single IRR: its NPV is zero at {rates}"


def _why_no_payback(yearly: YearlyTable) -> str:
    return "the cumulative cash flow is still below zero at the end" if math.isnan(yearly.payback) else ""
