"""Reads `reaction` statements, and checks that they balance."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

from flowc.chemistry.ions import without_charge
from flowc.chemistry.stoichiometry import imbalance
from flowc.diagnostics import Span, error
from flowc.frontend.evaluation.evaluator import evaluate
from flowc.frontend.evaluation.scope import Scope
from flowc.frontend.evaluation.values import (
    Amounts,
    BaseValue,
    Conversion,
)
from flowc.frontend.properties import Given
from flowc.frontend.substances import component_of
from flowc.plant.plant import Component
from flowc.syntax import tree
from flowc.tolerances import CHARGE_ROUNDING

_Side: TypeAlias = list[tuple[float, Component]]


@dataclass(frozen=True, eq=False)
class ReactionValue(BaseValue):
    """A declared reaction."""

    name: str
    coefficients: Mapping[str, float]
    """Negative for what is consumed."""

    @property
    def what(self) -> str:
        return f"the reaction `{self.name}`"

    def key(self, span: Span) -> str:
        return self.name


def read_reaction(name: str, statement: tree.Reaction, scope: Scope) -> ReactionValue:
    """The stoichiometric coefficients of a reaction, whose atoms must balance."""
    span = statement.equation.span
    equation = evaluate(statement.equation, scope)
    if not isinstance(equation, Conversion):
        raise equation.unlike("a reaction, such as `CO + H2O -> CO2 + H2`", span)
    left = _side(equation.inputs, scope)
    right = _side(equation.outputs, scope)
    _check_charge(name, left, right, span, scope)
    atoms = [[(count, part.atoms or {}) for count, part in side] for side in (left, right)]
    if wrong := imbalance(*atoms):
        element, (before, after) = next(iter(wrong.items()))
        others = "; ".join(f"{other} is {a:g} and {b:g}" for other, (a, b) in wrong.items() if other != element)
        message = f"reaction `{name}` does not balance: {element} is {before:g} on the left and {after:g} on the right"
        raise error(message, span, f"also, {others}" if others else "")
    coefficients: dict[str, float] = {}
    for sign, side in ((-1, left), (1, right)):
        for count, component in side:
            coefficients[component.name] = coefficients.get(component.name, 0.0) + sign * count
    if not any(coefficients.values()):
        raise error(f"reaction `{name}` changes nothing", span)
    return ReactionValue(name, {species: count for species, count in coefficients.items() if count})


def _check_charge(name: str, left: _Side, right: _Side, span: Span, scope: Scope) -> None:
    before, after = (sum(count * without_charge(part.formula)[1] for count, part in side) for side in (left, right))
    if not math.isclose(before, after, abs_tol=CHARGE_ROUNDING):
        message = f"the charge in reaction `{name}` is {before:g} on the left and {after:g} on the right"
        scope.context.warn(message, span, "add the other half-reaction, or write the formulas without their charges")


def _side(amounts: Amounts, scope: Scope) -> _Side:
    side = []
    for entry in amounts.entries:
        component = component_of(entry.key, entry.span, scope)
        if not component.is_species:
            hint = (
                "in place of the reaction and its reactor, "
                f"write `unit NAME: process {{ recipe = 1 {component.measure.text} {component.name} -> ... }}`"
            )
            raise error(f"`{component.name}` is a material, so it cannot be in a reaction", entry.span, hint)
        side.append((Given("coefficient", entry.value, entry.span).number(), component))
    return side
