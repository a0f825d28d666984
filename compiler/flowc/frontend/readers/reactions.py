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
from flowc.measures import AMOUNT, MASS, Dimension, Measure
from flowc.plant.plant import Component
from flowc.syntax import tree
from flowc.tolerances import CHARGE_ROUNDING, WRITTEN_ROUNDING

_Side: TypeAlias = list[tuple[float, Component]]


@dataclass(frozen=True, eq=False)
class ReactionValue(BaseValue):
    """A declared reaction."""

    name: str
    coefficients: Mapping[str, float]
    """Negative for what is consumed. Each is in its component's SI unit, for one SI unit of the extent."""
    counted_in: Dimension = AMOUNT
    """The dimension of its extent: that of its first material, if it has one."""
    species: frozenset[str] = frozenset()

    @property
    def what(self) -> str:
        return f"the reaction `{self.name}`"

    def key(self, span: Span) -> str:
        return self.name


def read_reaction(name: str, statement: tree.Reaction, scope: Scope) -> ReactionValue:
    """The stoichiometric coefficients of a reaction, whose atoms or mass must balance where they are known."""
    span = statement.equation.span
    equation = evaluate(statement.equation, scope)
    if not isinstance(equation, Conversion):
        raise equation.unlike("a reaction, such as `CO + H2O -> CO2 + H2`", span)
    left = _side(equation.inputs, scope)
    right = _side(equation.outputs, scope)
    _check_charge(name, left, right, span, scope)
    measure = _extent_measure([*left, *right], span)
    left, right = ([(count * _in_units_of(part, measure), part) for count, part in side] for side in (left, right))
    if all(part.atoms is not None for _, part in (*left, *right)):
        _check_atoms(name, left, right, span)
    elif all(part.measure.dimension == MASS for _, part in (*left, *right)):
        _check_mass(name, left, right, measure, span)
    coefficients: dict[str, float] = {}
    for sign, side in ((-1, left), (1, right)):
        for count, component in side:
            coefficients[component.name] = coefficients.get(component.name, 0.0) + sign * count
    if not any(coefficients.values()):
        raise error(f"reaction `{name}` changes nothing", span)
    species = frozenset(part.name for _, part in (*left, *right) if part.is_species)
    return ReactionValue(
        name, {each: count for each, count in coefficients.items() if count}, measure.dimension, species
    )


def _extent_measure(parts: _Side, span: Span) -> Measure:
    materials = [part for _, part in parts if not part.is_species]
    by_amount = [part for part in materials if part.measure.dimension == AMOUNT]
    if materials and len(materials) < len(parts) and not by_amount:
        first = materials[0]
        hint = f"write `unit NAME: process {{ recipe = 1 {first.measure.text} {first.name} -> ... }}` instead"
        raise error(f"`{first.name}` is not counted in moles, so it cannot react with species", span, hint)
    return (materials if len(materials) == len(parts) else by_amount or [parts[0][1]])[0].measure


def _in_units_of(part: Component, measure: Measure) -> float:
    """A material counts in its own measure, and a species in that of the extent."""
    return 1.0 if part.is_species else part.measure.factor / measure.factor


def _check_atoms(name: str, left: _Side, right: _Side, span: Span) -> None:
    atoms = [[(count, part.atoms or {}) for count, part in side] for side in (left, right)]
    if wrong := imbalance(*atoms):
        element, (before, after) = next(iter(wrong.items()))
        others = "; ".join(f"{other} is {a:g} and {b:g}" for other, (a, b) in wrong.items() if other != element)
        message = f"reaction `{name}` does not balance: {element} is {before:g} on the left and {after:g} on the right"
        raise error(message, span, f"also, {others}" if others else "")


def _check_mass(name: str, left: _Side, right: _Side, measure: Measure, span: Span) -> None:
    before, after = (sum(count for count, _ in side) for side in (left, right))
    if not math.isclose(before, after, rel_tol=WRITTEN_ROUNDING):
        message = f"reaction `{name}` does not conserve mass: {before:g} {measure.text} become {after:g}"
        raise error(message, span, "materials that are counted by mass react by mass, as in `A + B -> 2 C`")


def _check_charge(name: str, left: _Side, right: _Side, span: Span, scope: Scope) -> None:
    before, after = (
        sum(count * without_charge(part.formula)[1] for count, part in side if part.formula) for side in (left, right)
    )
    if not math.isclose(before, after, abs_tol=CHARGE_ROUNDING):
        message = f"the charge in reaction `{name}` is {before:g} on the left and {after:g} on the right"
        scope.context.warn(message, span, "add the other half-reaction, or write the formulas without their charges")


def _side(amounts: Amounts, scope: Scope) -> _Side:
    side = []
    for entry in amounts.entries:
        component = component_of(entry.key, entry.span, scope)
        side.append((Given("coefficient", entry.value, entry.span).number(), component))
    return side
