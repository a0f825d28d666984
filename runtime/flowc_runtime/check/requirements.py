"""Evaluates every requirement as the user wrote it, before any was multiplied through or switched."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from flowc.compiled import Compiled
from flowc.diagnostics import Diagnostic
from flowc.equations.expression import Expr, Node, Op, atoms_in
from flowc.equations.form import Flags, Floats
from flowc.equations.layout import Evaluator
from flowc.plant.assets import Requirement
from flowc.plant.symbols import Symbol
from flowc.tolerances import CLOSURE

from flowc_runtime.check.sizes import Sizes
from flowc_runtime.outcome import SolverFault

_AT_THE_LIMIT = 1.01


def checked_requirements(model: Compiled, point: Floats) -> list[Diagnostic]:
    """Checks the requirements at an answer, and raises SolverFault if one fails.

    Returns a warning for any whose ratio is 0/0, and so lets a rewarded variable go free.
    """
    evaluate = Evaluator(model.layout, point)
    size = Sizes(model, point)
    warnings = []
    for written in model.readouts.requirements:
        requirement = written.requirement
        difference = written.difference
        if any(isinstance(atom, Node) and atom.op is Op.PIECEWISE for atom in atoms_in(difference)):
            continue  # the solve's notes tell where pieces and exact laws differ
        applies = evaluate(written.applies) > 0.5
        value = evaluate(difference)
        excess = {"<=": value, ">=": -value, "==": np.abs(value)}[requirement.relation.sense]
        if (applies & (excess > 0)).any():
            fails = applies & (excess > CLOSURE * size(difference))
            if fails.any() and (fails & _is_defined(difference, evaluate)).any():
                raise SolverFault(f"the answer breaks the requirement at {requirement.span}, and is withheld")
        if (applies & np.isnan(value)).any() and (name := _rewarded_decision(requirement, model)):
            message = f"nothing flows here, so the ratio is 0/0 and this line does not hold `{name}`"
            hint = "give the flow a `min`, or write the line in flows"
            warnings.append(Diagnostic(message, requirement.span, hint, "warning"))
    return warnings


def least_flows_reached(model: Compiled, point: Floats) -> Iterator[Diagnostic]:
    """Warns where the answer runs on the least flow that counts, and might gain from less."""
    evaluate = Evaluator(model.layout, point)
    spans = []
    for each in model.readouts.least_flows:
        flow = np.abs(evaluate(each.denominator))
        if ((flow > 0) & (flow <= _AT_THE_LIMIT * each.least)).any():
            spans.append(each.span)
    for span in dict.fromkeys(spans):
        message = "a ratio here rests on a trickle: its denominator is the least that flowc tells from zero"
        yield Diagnostic(message, span, "give that flow a `min`", "warning")


def _is_defined(difference: Expr, evaluate: Evaluator) -> Flags:
    """Where no denominator is zero. Elsewhere a limit on a ratio means what it does when multiplied through."""
    defined = np.ones(evaluate(difference).shape, np.bool_)
    for atom in atoms_in(difference):
        if isinstance(atom, Node) and atom.op is Op.QUOTIENT:
            defined &= evaluate(atom.arguments[1]) != 0
    return defined


def _rewarded_decision(requirement: Requirement, model: Compiled) -> str:
    """A `var` or `design` variable that stands both in the requirement and in the objective."""
    objective = model.readouts.objective
    for leaf in requirement.relation.difference.terms:
        if isinstance(leaf, Symbol) and leaf.aspect == "decision" and objective is not None:
            (variable,) = model.readouts.decisions[str(leaf.owner)].terms
            if variable in atoms_in(objective.value):
                return str(leaf.owner)
    return ""
