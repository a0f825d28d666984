"""Species and materials as values, and the ways in which a line names them or mixes them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from flowc.chemistry.abbreviations import looks_like_an_abbreviation, usual_formula
from flowc.chemistry.errors import ChemistryError
from flowc.chemistry.formulas import ATOMIC_MASS, parse_formula
from flowc.chemistry.stoichiometry import oxygen_demand
from flowc.diagnostics import Span, did_you_mean, error
from flowc.equations.expression import Data, Expr, is_zero
from flowc.frontend.evaluation.amounts import NamesComponent
from flowc.frontend.evaluation.bases import stated_basis
from flowc.frontend.evaluation.scope import Family, Label, Scope, span_of
from flowc.frontend.evaluation.values import (
    REST,
    BaseValue,
    Entries,
    Entry,
    Items,
    Quantity,
    from_measure,
)
from flowc.frontend.properties import Given, Properties
from flowc.frontend.tables.table import TableValue
from flowc.measures import AMOUNT, MASS, Dimension
from flowc.plant.kind import Composition
from flowc.plant.plant import Component
from flowc.tolerances import ANALYSIS_ROUNDING

ASH = "ash"
FRACTIONS = {"mass_fractions": MASS, "mole_fractions": AMOUNT}


@dataclass(frozen=True, eq=False)
class ComponentValue(NamesComponent):
    """A declared species or material."""

    component: Component
    properties: Properties

    @property
    def what(self) -> str:
        return f"the {'species' if self.component.is_species else 'material'} `{self.component.name}`"

    def key(self, span: Span) -> str:
        return self.component.name

    def quantity(self, span: Span) -> Quantity:
        raise self.unlike("a number", span, f"for its flow, write `inlet[{self.component.name}]`")

    def member(self, name: str, span: Span) -> BaseValue:
        component = self.component
        members: dict[str, BaseValue] = {"measure": from_measure(1.0, component.measure)}
        if component.is_species and component.atoms and component.mass:
            members["molar_mass"] = Quantity(Expr(constant=component.mass), MASS / AMOUNT)
        if component.atoms is not None:
            per = AMOUNT / component.measure.dimension
            counts = {element: Quantity(Expr(constant=count), per) for element, count in component.atoms.items()}
            members["atoms"] = _Atoms(counts)
            members["oxygen_demand"] = Quantity(Expr(constant=oxygen_demand(component.atoms)), per)
        if name not in members:
            raise self.lacks(name, members, span)
        return members[name]


@dataclass(frozen=True, eq=False)
class _Atoms(BaseValue):
    """A component's `.atoms`."""

    counts: Mapping[str, Quantity]

    @property
    def what(self) -> str:
        return "a count of atoms for each element"

    def item(self, keys: Sequence[BaseValue], span: Span) -> BaseValue:
        dimension = next(iter(self.counts.values())).dimension
        return self.counts.get(element_of(keys[0], span)) or Quantity(Expr(), dimension)


def element_of(value: BaseValue, span: Span) -> str:
    """The chemical element, or ash, that a value names."""
    name = value.key(span)
    if name != ASH and name not in ATOMIC_MASS:
        raise error(f"`{name}` is not an element", span_of(value, span), did_you_mean(name, [*ATOMIC_MASS, ASH]))
    return name


def component_of(value: BaseValue, span: Span, scope: Scope) -> Component:
    """The one species or material that a value names."""
    if not isinstance(value, ComponentValue):
        name = value.key(span)
        hint = _how_to_declare(name)
        if name == "power" and scope.binding(name):
            hint = "a utility does not flow in streams; a `generator` supplies it, and a `storage` holds it"
        value = scope.lookup_in("component", name, "species or material", span_of(value, span), hint)
    if not isinstance(value, ComponentValue):
        raise value.unlike("one species or material", span)
    return value.component


def _how_to_declare(name: str) -> str:
    if formula := usual_formula(name):
        return f"declare it: `species {name} = {formula}`, or `material {name}: t`"
    if is_formula(name) and not looks_like_an_abbreviation(name):
        return f"declare it: `species {name}`"
    return f"declare it: `material {name}: t`; or, if it has a formula, as in `species methanol = CH3OH`"


def is_formula(text: str) -> bool:
    """Whether the text reads as a chemical formula."""
    try:
        parse_formula(text)
    except ChemistryError:
        return False
    return True


def components_of(value: BaseValue, span: Span, scope: Scope) -> list[Component]:
    """The components that a value names: one, or a list, family or table of them."""
    if isinstance(value, Label) and not value.is_text:
        name = value.name
        binding = scope.binding(name, "component") or scope.binding(name) or scope.binding(name, "builtin")
        found = binding.get() if binding else None
        if isinstance(found, Items | Family | TableValue):
            value = found
    if not isinstance(value, Items | Family | TableValue | Entries):
        return [component_of(value, span, scope)]
    return list(dict.fromkeys(part for item in value.items(span) for part in components_of(item, span, scope)))


def entries_of(given: Given) -> tuple[Entry, ...]:
    """The entries of a value that must be a mapping."""
    entries = given.value.resolved()
    if not isinstance(entries, Entries):
        raise entries.unlike("a mapping, such as `{A: 20 %, B: 80 %}`", given.span)
    return entries.entries


def by_component(given: Given, scope: Scope) -> dict[Component, Given]:
    """A mapping by component. A key may be a list of them."""
    found: dict[Component, Given] = {}
    for entry in entries_of(given):
        for component in components_of(entry.key, entry.span, scope):
            if component in found:
                raise error(f"`{component.name}` is listed twice", entry.span)
            found[component] = Given(given.name, entry.value, entry.span)
    return found


def is_rest(value: BaseValue) -> bool:
    """Whether a value is the word `rest`."""
    return value is REST or (isinstance(value, Label) and value.name == REST.text)


def whole_fractions(parts: list[Given], whole: Given) -> list[Data]:
    """Constant shares that make up a whole, of which one may be `rest`."""
    rests = [part for part in parts if is_rest(part.value)]
    if len(rests) > 1:
        raise error("only one share can be `rest`", rests[1].span)
    known = {part: Quantity(part.share()).data(f"`{whole.name}`", part.span) for part in parts if part not in rests}
    summed: Data = sum(known.values(), 0.0)
    excess = np.asarray(summed) - 1
    errors = excess if rests else np.abs(excess)
    if np.any(errors > ANALYSIS_ROUNDING):
        worst = 100 * (1 + excess.flat[np.argmax(errors)])
        if rests:
            raise error(f"the `{whole.name}` sum to {worst:.6g} %, which leaves no `rest`", whole.span)
        raise error(f"the `{whole.name}` sum to {worst:.6g} %, not 100 %", whole.span, "one of them may be `rest`")
    scale = np.maximum(summed, 1.0) if rests else summed
    return [known[part] / scale if part in known else np.maximum(1 - summed, 0.0) for part in parts]


def read_composition(given: Given, scope: Scope) -> Composition:
    """A mixture, from its `mass_fractions` or `mole_fractions`."""
    basis = FRACTIONS[given.name]
    parts = by_component(given, scope)
    composition = {}
    for (component, part), share in zip(parts.items(), whole_fractions(list(parts.values()), given), strict=True):
        per_unit = component.counted_in(basis)
        if per_unit is None:
            lacks = "formula" if basis == AMOUNT else "mass"
            raise error(f"`{component.name}` has no {lacks}, so it cannot be among `{given.name}`", part.span)
        written = stated_basis(part.value)
        if written not in (None, basis):
            other = next(word for word, each in FRACTIONS.items() if each == written)
            raise error(f"this share is given on another basis than `{given.name}`", part.span, f"use `{other}`")
        if not is_zero(share):
            composition[component.name] = share / per_unit
    return composition


def usual_measure(components: Iterable[Component]) -> Dimension:
    """How these are counted together: by mass, or as the first one that has no mass is."""
    return next((component.measure.dimension for component in components if component.mass is None), MASS)
