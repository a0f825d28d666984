"""A limit that is written per year, as a quota would be, but holds as a rate in each period."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np
from flowc.compiled import Compiled
from flowc.diagnostics import Diagnostic
from flowc.equations.expression import Expr
from flowc.equations.form import Flags
from flowc.equations.layout import Evaluator
from flowc.plant.assets import Requirement
from flowc.plant.plant import Plant
from flowc.plant.symbols import Flow, Symbol
from flowc.tolerances import QUOTA_ROUNDING

from flowc_runtime.explain.findings import Explanation, words_at

_RATES = ("bought", "sold", "used", "produced", "extent", "output", "heat", "revenue", "operating_cost")
_PER_MONTH = re.compile(r"\b(?:months?|mo)\b")


def yearly_limits_that_bind(model: Compiled, evaluate: Evaluator) -> Iterator[Diagnostic]:
    """A warning for each such limit that binds, where a quota would have given another answer."""
    for requirement, difference in _yearly_limits(model):
        limit = np.abs(requirement.relation.difference.constant)
        binds = np.abs(evaluate(difference)) <= QUOTA_ROUNDING * limit
        # Where every period is alike, a quota would be spread evenly too.
        if binds.any() and (_varies_by_period(binds) or _objective_varies(model, evaluate)):
            yield _warning(requirement)


def yearly_limits_in_conflict(model: Compiled, explanation: Explanation) -> Iterator[Diagnostic]:
    """A warning for each such limit that is among the causes of infeasibility."""
    lines = {(finding.file, finding.line, finding.text) for finding in explanation.lines}
    for requirement, _ in _yearly_limits(model):
        span = requirement.span
        if (span.file, span.line, words_at(span)) in lines:
            yield _warning(requirement)


def _yearly_limits(model: Compiled) -> Iterator[tuple[Requirement, Expr]]:
    if len(model.plant.periods) > 1:
        for written in model.readouts.requirements:
            if _looks_like_a_quota(written.requirement, model.plant):
                yield written.requirement, written.difference


def _looks_like_a_quota(requirement: Requirement, plant: Plant) -> bool:
    measure = requirement.measure
    difference = requirement.relation.difference
    if measure is None or measure.years != -1 or requirement.relation.sense == "==":
        return False
    if np.ndim(difference.constant) and np.shape(difference.constant)[-1] > 1:
        return False  # it is given for each period
    if not np.any(difference.constant):
        return False
    term = plant.economics.year / 12 if _PER_MONTH.search(measure.text) else plant.economics.year
    if np.min(plant.period_lengths) >= term * (1 - QUOTA_ROUNDING):
        return False
    return any(_is_a_rate(atom, plant) for atom in difference.terms)


def _is_a_rate(atom: object, plant: Plant) -> bool:
    if not isinstance(atom, Symbol):
        return isinstance(atom, Flow)
    if atom.aspect == "decision":
        return not plant.decisions[str(atom.owner)].design
    return atom.aspect in _RATES


def _varies_by_period(binds: Flags) -> bool:
    return bool((binds.any(axis=1) & ~binds.all(axis=1)).any())


def _objective_varies(model: Compiled, evaluate: Evaluator) -> bool:
    """`npv` is one figure for all periods, so the cash flows are looked at too."""
    readouts = model.readouts
    figures = [flow.rate for flow in readouts.cash]
    if readouts.objective:
        figures.append(readouts.objective.value)
    values = map(evaluate, figures)
    return any(np.ptp(cases, axis=1).max() > QUOTA_ROUNDING * np.abs(cases).max() for cases in values)


def _warning(requirement: Requirement) -> Diagnostic:
    assert requirement.measure is not None
    message = f"this limit in {requirement.measure.text} holds as a rate in every period, and not on their total"
    hint = f"for a quota, write `require average(FLOW) {requirement.relation.sense} ...`; for a rate, give it per hour"
    return Diagnostic(message, requirement.span, hint, "warning")
