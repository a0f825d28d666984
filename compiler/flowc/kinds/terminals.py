"""Sources and sinks."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from flowc.diagnostics import Diagnostic, Span, error, listed
from flowc.equations.expression import is_zero
from flowc.frontend.evaluation.bases import stated_basis
from flowc.frontend.evaluation.scope import Scope
from flowc.frontend.instances import Instance
from flowc.frontend.readers.properties import Properties
from flowc.frontend.readers.substances import by_component, components_of, whole_fractions
from flowc.measures import AMOUNT, MASS, Dimension
from flowc.plant.behaviour import Behaviour, Composition, Names
from flowc.plant.plant import Component
from flowc.plant.symbols import OUTLET

FRACTIONS = {"mass_fractions": MASS, "mole_fractions": AMOUNT}


@dataclass(frozen=True, eq=False)
class Source(Behaviour):
    composition: Composition
    counted_in: Dimension

    @property
    def has_inlet(self) -> bool:
        return False

    @property
    def conserves(self) -> bool:
        return False

    @property
    def usual_load(self) -> tuple[str, Dimension]:
        return "", self.counted_in

    def leaving(self, arriving: Names) -> Mapping[str, Names]:
        return {OUTLET: self.composition.keys()}

    def fixed_outlets(self, inlet: Composition | None) -> Mapping[str, Composition]:
        return {OUTLET: self.composition}


def read_source(unit: Instance) -> Source:
    given = unit.properties.one_of("supplies", *FRACTIONS)
    if given is None:
        raise unit.properties.missing("supplies", "mass_fractions", "mole_fractions")
    if given != "supplies":
        mixed = by_component(unit.properties[given], unit.scope)
        return Source(read_composition(unit.properties, given, unit.scope), usual_measure(list(mixed)))
    supplies = unit.properties[given]
    components = components_of(supplies.value, supplies.span, unit.scope)
    if len(components) != 1:
        hint = "for a mixture, give its `mass_fractions` or `mole_fractions`"
        raise error("a source `supplies` one species or material", supplies.span, hint)
    return Source({components[0].name: 1.0}, usual_measure(components))


def read_composition(properties: Properties, name: str, scope: Scope) -> Composition:
    given = properties[name]
    parts = by_component(given, scope)
    composition = {}
    for (component, part), share in zip(parts.items(), whole_fractions(list(parts.values()), given), strict=True):
        if (per_unit := component.counted_in(FRACTIONS[name])) is None:
            lacks = "formula" if FRACTIONS[name] == AMOUNT else "mass"
            raise error(f"`{component.name}` has no {lacks}, so it cannot be among `{name}`", part.span)
        if (written := stated_basis(part.value)) not in (None, FRACTIONS[name]):
            other = next(word for word, basis in FRACTIONS.items() if basis == written)
            raise error(f"this share is given on another basis than `{name}`", part.span, f"use `{other}`")
        if not is_zero(share):
            composition[component.name] = share / per_unit
    return composition


def usual_measure(components: list[Component]) -> Dimension:
    return next((component.measure.dimension for component in components if component.mass is None), MASS)


@dataclass(frozen=True, eq=False)
class Sink(Behaviour):
    accepts: Names | None
    counted_in: Dimension
    span: Span

    @property
    def outlets(self) -> tuple[str, ...]:
        return ()

    @property
    def conserves(self) -> bool:
        return False

    @property
    def usual_load(self) -> tuple[str, Dimension]:
        return "", self.counted_in

    def admits(self, component: str) -> bool:
        return self.accepts is None or component in self.accepts

    def absorbs(self, component: str) -> bool:
        return self.admits(component)

    def wanted(self, offered: Names) -> Names:
        return offered if self.accepts is None else self.accepts

    def problems(self, name: str, arriving: Names) -> Iterator[Diagnostic]:
        if self.accepts is not None and not self.accepts & arriving:
            message = f"`{name}` accepts {listed(sorted(self.accepts))}, which cannot arrive"
            yield Diagnostic(message, self.span, severity="warning")


def read_sink(unit: Instance) -> Sink:
    if "accepts" not in unit.properties:
        return Sink(None, MASS, unit.span)
    given = unit.properties["accepts"]
    components = components_of(given.value, given.span, unit.scope)
    return Sink({component.name for component in components}, usual_measure(components), given.span)
