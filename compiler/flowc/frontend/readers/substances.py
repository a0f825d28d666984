"""Species, materials and reactions."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from flowc.chemistry.abbreviations import looks_like_an_abbreviation, usual_formula
from flowc.chemistry.errors import ChemistryError
from flowc.chemistry.formulas import ATOMIC_MASS, hill_formula, molar_mass, parse_formula
from flowc.chemistry.fuels import water_condensation
from flowc.chemistry.ions import without_charge
from flowc.chemistry.stoichiometry import imbalance, oxygen_demand
from flowc.diagnostics import Span, did_you_mean, error
from flowc.equations.expression import Data, Expr
from flowc.frontend.evaluation.amounts import NamesComponent
from flowc.frontend.evaluation.bases import check_stated_basis
from flowc.frontend.evaluation.evaluator import evaluate, evaluate_measure, evaluate_name
from flowc.frontend.evaluation.scope import Family, Label, Scope, span_of
from flowc.frontend.evaluation.values import (
    REST,
    Amounts,
    Conversion,
    Entries,
    Entry,
    Items,
    Quantity,
    Value,
    measured,
    plain,
)
from flowc.frontend.readers.properties import Given, Properties
from flowc.frontend.tables.table import Table
from flowc.measures import AMOUNT, ENERGY, MASS, TEMPERATURE, VOLUME, Dimension, parse_measure
from flowc.plant.plant import Component
from flowc.syntax import tree

_Side: TypeAlias = list[tuple[float, Component]]

ASH = "ash"
ASH_MASS = 1e-3
_BY_MASS = "convert it to a share of the mass, and write `wt%` or `%`"
_ATOMS_BY_MASS = f"{_BY_MASS}; for ratios of atoms, declare a species, as in `species coal = CH0.8O0.1`"
_EVERYDAY = frozenset({"H2O", "H2O2", "CO2", "N2O", "NO2", "SO2", "SO3"})
_SUMS_TO_ONE = 1.001e-4
"""Published analyses are rounded: 99.99 % is the whole."""


@contextmanager
def chemistry_at(span: Span, hint: str = "") -> Iterator[None]:
    try:
        yield
    except ChemistryError as caught:
        raise error(caught.message, span, hint or caught.hint) from None


@dataclass(frozen=True, eq=False)
class ComponentValue(NamesComponent):
    component: Component
    properties: Properties

    @property
    def what(self) -> str:
        return f"the {'species' if self.component.is_species else 'material'} `{self.component.name}`"

    def key(self, span: Span) -> str:
        return self.component.name

    def quantity(self, span: Span) -> Quantity:
        raise self.unlike("a number", span, f"for its flow, write `inlet[{self.component.name}]`")

    def member(self, name: str, span: Span) -> Value:
        component = self.component
        members: dict[str, Value] = {"measure": measured(1.0, component.measure)}
        if component.is_species and component.atoms and component.mass:
            members["molar_mass"] = Quantity(Expr(constant=component.mass), MASS / AMOUNT)
        if component.atoms is not None:
            per = AMOUNT / component.measure.dimension
            members["atoms"] = _Atoms(
                {element: Quantity(Expr(constant=n), per) for element, n in component.atoms.items()}
            )
            members["oxygen_demand"] = Quantity(Expr(constant=oxygen_demand(component.atoms)), per)
        if name not in members:
            raise self.lacks(name, members, span)
        return members[name]


@dataclass(frozen=True, eq=False)
class _Atoms(Value):
    counts: Mapping[str, Quantity]

    @property
    def what(self) -> str:
        return "a count of atoms for each element"

    def item(self, keys: object, span: Span) -> Value:
        assert isinstance(keys, list)
        dimension = next(iter(self.counts.values())).dimension
        return self.counts.get(element_of(keys[0], span)) or Quantity(Expr(), dimension)


def element_of(value: Value, span: Span) -> str:
    name = value.key(span)
    if name != ASH and name not in ATOMIC_MASS:
        raise error(f"`{name}` is not an element", span_of(value, span), did_you_mean(name, [*ATOMIC_MASS, ASH]))
    return name


def component_of(value: Value, span: Span, scope: Scope) -> Component:
    if not isinstance(value, ComponentValue):
        name = value.key(span)
        hint = _how_to_declare(name)
        if name == "power" and scope.binding(name):
            hint = 'a utility does not flow in streams; to store it, use the `battery` of "library/battery.flow"'
        value = scope.lookup_in("component", name, "species or material", span_of(value, span), hint)
    if not isinstance(value, ComponentValue):
        raise value.unlike("one species or material", span)
    return value.component


def _how_to_declare(name: str) -> str:
    if formula := usual_formula(name):
        return f"declare it: `species {name} = {formula}`, or `material {name}: t`"
    if _is_formula(name) and not looks_like_an_abbreviation(name):
        return f"declare it: `species {name}`"
    return f"declare it: `material {name}: t`; or, if it has a formula, as in `species methanol = CH3OH`"


def _is_formula(text: str) -> bool:
    try:
        parse_formula(text)
    except ChemistryError:
        return False
    return True


def components_of(value: Value, span: Span, scope: Scope) -> list[Component]:
    """One component, or a list, family or table of them."""
    if isinstance(value, Label) and not value.is_text:
        binding = (
            scope.binding(value.name, "component") or scope.binding(value.name) or scope.binding(value.name, "builtin")
        )
        if binding and isinstance(found := binding.get(), Items | Family | Table):
            value = found
    if not isinstance(value, Items | Family | Table | Entries):
        return [component_of(value, span, scope)]
    return list(dict.fromkeys(part for item in value.items(span) for part in components_of(item, span, scope)))


def entries_of(given: Given) -> tuple[Entry, ...]:
    entries = given.value.resolved()
    if not isinstance(entries, Entries):
        raise entries.unlike("a mapping, such as `{A: 20 %, B: 80 %}`", given.span)
    return entries.entries


def by_component(given: Given, scope: Scope) -> dict[Component, Given]:
    found: dict[Component, Given] = {}
    for entry in entries_of(given):
        for component in components_of(entry.key, entry.span, scope):
            if component in found:
                raise error(f"`{component.name}` is listed twice", entry.span)
            found[component] = Given(given.name, entry.value, entry.span)
    return found


def is_rest(value: Value) -> bool:
    return value is REST or (isinstance(value, Label) and value.name == REST.text)


def whole_fractions(parts: list[Given], whole: Given) -> list[Data]:
    """Constant shares that make up a whole, of which one may be `rest`."""
    rests = [part for part in parts if is_rest(part.value)]
    if len(rests) > 1:
        raise error("only one share can be `rest`", rests[1].span)
    known = {part: Quantity(part.share()).data(f"`{whole.name}`", part.span) for part in parts if part not in rests}
    summed: Data = sum(known.values(), 0.0)
    excess = np.asarray(summed) - 1
    if np.any((excess if rests else np.abs(excess)) > _SUMS_TO_ONE):
        worst = 100 * (1 + excess.flat[np.argmax(excess if rests else np.abs(excess))])
        if rests:
            raise error(f"the `{whole.name}` sum to {worst:.6g} %, which leaves no `rest`", whole.span)
        raise error(f"the `{whole.name}` sum to {worst:.6g} %, not 100 %", whole.span, "one of them may be `rest`")
    scale = np.maximum(summed, 1.0) if rests else summed
    return [known[part] / scale if part in known else np.maximum(1 - summed, 0.0) for part in parts]


def read_species(name: str, statement: tree.Species, scope: Scope) -> ComponentValue:
    node = statement.formula
    span = statement.target.span
    if isinstance(node, tree.Mapping):
        entries = entries_of(Given("formula", evaluate(node, scope), node.span))
        counts = {element_of(e.key, e.span): Given("count", e.value, e.span).number() for e in entries}
        atoms = {element: count for element, count in counts.items() if count and element != ASH}
        if not atoms:
            raise error("a formula needs an atom", node.span)
        formula = hill_formula(atoms)
    else:
        formula = evaluate_name(node, scope).key(node.span) if node else name
        hint = "" if node else _how_to_give_a_formula(name)
        meant = _likely_meant(formula)
        with chemistry_at(node.span if node else span, f"did you mean `{meant}`?" if meant else hint):
            atoms = parse_formula(formula)
        reading = " and ".join(f"{count:g} {element}" for element, count in atoms.items())
        if meant:
            scope.context.warn(f"`{formula}` is {reading}", node.span if node else span, f"did you mean `{meant}`?")
        elif node is None and looks_like_an_abbreviation(name):
            message = f"`{name}` is read as a formula: {reading}, of {1000 * molar_mass(atoms):.4g} kg/kmol"
            hint = f"{_how_to_give_a_formula(name)}; if this formula is meant, write `species {name} = {name}`"
            scope.context.warn(message, span, hint)
    properties = Properties.of(f"the species `{name}`", span, statement.body, scope)
    chemical = properties.read("chemical", lambda given: given.value.key(given.span))
    properties.refuse_others()
    component = Component(name, span, parse_measure("mol"), molar_mass(atoms), atoms, formula, chemical)
    return ComponentValue(component, properties)


def _how_to_give_a_formula(name: str) -> str:
    if formula := usual_formula(name):
        return f"give its formula: `species {name} = {formula}`"
    return (
        "give its formula, as in `species methanol = CH3OH`; "
        f"with none, write `material {name}: t`, and convert it by the `recipe` of a `process`, not by a `reaction`"
    )


def _likely_meant(formula: str) -> str:
    """A zero for an O, or a small letter for a capital, can give another valid formula: H20, Co2."""
    meant = formula.upper().replace("0", "O")
    return meant if meant != formula and meant in _EVERYDAY else ""


def read_material(name: str, statement: tree.Material, scope: Scope) -> ComponentValue:
    measure = evaluate_measure(statement.measure, scope)
    span = statement.target.span
    if measure.offset:
        raise error(f"a material cannot be counted in {measure.text}", statement.measure.span)
    per = measure.dimension
    properties = Properties.of(f"the material `{name}`", span, statement.body, scope)
    density = properties.read("density", lambda given: given.positive(MASS / (VOLUME if per == MASS else per)))
    mass, volume = (1.0, density and 1 / density) if per == MASS else (density, None)

    def per_unit(given: Given, dimension: Dimension) -> float:
        """Given per mass, or per its own measure."""
        if given.quantity().dimension == dimension / per:
            return given.number(dimension / per)
        figure = given.number(dimension / MASS)
        if mass is None:
            raise error(f"`{name}` is not counted by mass, so this needs its `density`", given.span)
        return figure * mass

    def moisture_of(given: Given) -> float:
        check_stated_basis(given.quantity(), MASS, "`moisture`", given.span, scope, hint=_BY_MASS)
        return given.fixed_share()

    moisture = properties.read("moisture", moisture_of) or 0.0
    analysis = properties.read("elements", lambda given: _analysis(given, scope))
    properties.one_of("heating_value", "lower_heating_value")
    higher = properties.read("heating_value", lambda given: per_unit(given, ENERGY))
    lower = properties.read("lower_heating_value", lambda given: per_unit(given, ENERGY))
    heat_capacity = properties.read("heat_capacity", lambda given: per_unit(given, ENERGY / TEMPERATURE))
    properties.refuse_others()
    atoms = None
    if analysis is not None:
        if mass is None:
            raise error(f"`{name}` is not counted by mass, so its analysis needs a `density`", span)
        atoms = {element: mass * (1 - moisture) * moles for element, moles in analysis.items()}
        for element, count in (water := parse_formula("H2O")).items() if moisture else ():
            atoms[element] = atoms.get(element, 0.0) + mass * moisture * count / molar_mass(water)
    heating_value = None if higher is None else higher * (1 - moisture)
    if lower is not None:
        heating_value = _from_lower_heating_value(lower, moisture, mass, atoms)
    component = Component(
        name, span, measure, mass, atoms, heating_value=heating_value, heat_capacity=heat_capacity, volume=volume
    )
    return ComponentValue(component, properties)


def _from_lower_heating_value(
    dry: float, moisture: float, mass: float | None, atoms: Mapping[str, float] | None
) -> float:
    """The heating value that a component keeps: the higher one if its atoms are known, and otherwise the lower."""
    water = parse_formula("H2O")
    moles_of_moisture = (mass or 0.0) * moisture / molar_mass(water)
    as_received = dry * (1 - moisture) - moles_of_moisture * water_condensation(water)
    return as_received + water_condensation(atoms or {})


def _analysis(given: Given, scope: Scope) -> dict[str, float]:
    """Moles of each element in a kilogram of dry matter."""
    entries = entries_of(given)
    shares = whole_fractions([Given(given.name, entry.value, entry.span) for entry in entries], given)
    moles: dict[str, float] = {}
    for entry, share in zip(entries, shares, strict=True):
        if (element := element_of(entry.key, entry.span)) in moles:
            raise error(f"`{element}` is listed twice", entry.span)
        check_stated_basis(entry.value, MASS, "`elements`", entry.span, scope, hint=_ATOMS_BY_MASS)
        moles[element] = plain(share).number("an analysis", entry.span) / ATOMIC_MASS.get(element, ASH_MASS)
    return {element: count for element, count in moles.items() if count}


@dataclass(frozen=True, eq=False)
class ReactionValue(Value):
    name: str
    coefficients: Mapping[str, float]
    """Negative for what is consumed."""

    @property
    def what(self) -> str:
        return f"the reaction `{self.name}`"

    def key(self, span: Span) -> str:
        return self.name


def read_reaction(name: str, statement: tree.Reaction, scope: Scope) -> ReactionValue:
    span = statement.equation.span
    left, right = (_side(amounts, scope) for amounts in _sides(statement.equation, scope))
    _check_charge(name, left, right, span, scope)
    if wrong := imbalance(*([(count, part.atoms or {}) for count, part in side] for side in (left, right))):
        element, (before, after) = next(iter(wrong.items()))
        others = "; ".join(f"{other} is {a:g} and {b:g}" for other, (a, b) in wrong.items() if other != element)
        message = f"reaction `{name}` does not balance: {element} is {before:g} on the left and {after:g} on the right"
        raise error(message, span, others and f"also, {others}")
    coefficients: dict[str, float] = {}
    for sign, side in ((-1, left), (1, right)):
        for count, component in side:
            coefficients[component.name] = coefficients.get(component.name, 0.0) + sign * count
    if not any(coefficients.values()):
        raise error(f"reaction `{name}` changes nothing", span)
    return ReactionValue(name, {species: count for species, count in coefficients.items() if count})


def _check_charge(name: str, left: _Side, right: _Side, span: Span, scope: Scope) -> None:
    before, after = (sum(count * without_charge(part.formula)[1] for count, part in side) for side in (left, right))
    if not math.isclose(before, after, abs_tol=1e-9):
        message = f"the charge in reaction `{name}` is {before:g} on the left and {after:g} on the right"
        scope.context.warn(message, span, "add the other half-reaction, or write the formulas without their charges")


def _sides(node: tree.Expression, scope: Scope) -> tuple[Amounts, Amounts]:
    equation = evaluate(node, scope)
    if not isinstance(equation, Conversion):
        raise equation.unlike("a reaction, such as `CO + H2O -> CO2 + H2`", node.span)
    return equation.inputs, equation.outputs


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
