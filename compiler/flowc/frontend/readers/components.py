"""Reads `species` and `material` statements."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from flowc.chemistry.abbreviations import looks_like_an_abbreviation, usual_formula
from flowc.chemistry.formulas import ATOMIC_MASS, hill_formula, molar_mass, parse_formula
from flowc.chemistry.fuels import water_condensation
from flowc.diagnostics import error
from flowc.frontend.evaluation.bases import check_stated_basis
from flowc.frontend.evaluation.evaluator import evaluate, evaluate_measure, evaluate_name
from flowc.frontend.evaluation.scope import Scope
from flowc.frontend.evaluation.values import (
    plain,
)
from flowc.frontend.properties import Given, Properties
from flowc.frontend.readers.blocks import BLOCKS
from flowc.frontend.readers.thermo import read_own_data, with_own_temperature
from flowc.frontend.substances import ASH, ComponentValue, element_of, entries_of, is_formula, whole_fractions
from flowc.measures import AMOUNT, ENERGY, MASS, TEMPERATURE, VOLUME, Dimension, parse_measure
from flowc.plant.data_errors import chemistry_at
from flowc.plant.plant import Component
from flowc.syntax import tree

if TYPE_CHECKING:
    from flowc.chemistry.identity import NamedChemical

ASH_MASS = 1e-3
_WATER = {"H": 2.0, "O": 1.0}
_BY_MASS = "convert it to a share of the mass, and write `wt%` or `%`"
_ATOMS_BY_MASS = f"{_BY_MASS}; for ratios of atoms, declare a species, as in `species coal = CH0.8O0.1`"
_EVERYDAY = frozenset({"H2O", "H2O2", "CO2", "N2O", "NO2", "SO2", "SO3"})


def read_species(name: str, statement: tree.Species, scope: Scope) -> ComponentValue:
    """A species, from its formula or else its name. A formula that seems mistyped gets a warning."""
    node = statement.formula
    span = statement.target.span
    named = None if node else _by_common_name(name)
    if named:
        formula = named.formula
        atoms = parse_formula(formula)
    elif isinstance(node, tree.Mapping):
        entries = entries_of(Given("formula", evaluate(node, scope), node.span))
        counts = {element_of(e.key, e.span): Given("count", e.value, e.span).number() for e in entries}
        atoms = {element: count for element, count in counts.items() if count and element != ASH}
        if not atoms:
            raise error("a formula needs an atom", node.span)
        formula = hill_formula(atoms)
    else:
        formula = evaluate_name(node, scope).key(node.span) if node else name
        hint = "" if node else _how_to_name_it(name)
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
    inner = with_own_temperature(scope)
    properties = Properties.of(f"the species `{name}`", span, statement.body, inner, BLOCKS["species"])
    chemical = properties.read("chemical", lambda given: given.value.key(given.span)) or (named.cas if named else None)
    mass = molar_mass(atoms)
    own = read_own_data(properties, mass)
    properties.refuse_others()
    component = Component(name, span, parse_measure("mol"), mass, atoms, formula, chemical, own_data=own)
    return ComponentValue(component, properties)


def _by_common_name(name: str) -> NamedChemical | None:
    """The chemical that a name stands for, if the name is no formula."""
    if is_formula(name):
        return None
    from flowc.chemistry.identity import by_name

    return by_name(name)


def _how_to_name_it(name: str) -> str:
    """The hint for a name that is neither a formula nor in the data bank."""
    if is_formula(name) or usual_formula(name):
        return _how_to_give_a_formula(name)
    from flowc.chemistry.identity import similar_names

    similar = similar_names(name)
    return (
        f"did you mean `{similar[0]}`? If not, {_how_to_give_a_formula(name)}"
        if similar
        else _how_to_give_a_formula(name)
    )


def _how_to_give_a_formula(name: str) -> str:
    if formula := usual_formula(name):
        return f"give its formula: `species {name} = {formula}`"
    return (
        "give its formula, as in `species methanol = CH3OH`; "
        f"with none, write `material {name}: t`, or `material {name}: mol`"
    )


def _likely_meant(formula: str) -> str:
    """The everyday formula that this may be a slip for: a zero for an O as in H20, or a small letter as in Co2."""
    meant = formula.upper().replace("0", "O")
    return meant if meant != formula and meant in _EVERYDAY else ""


def read_material(name: str, statement: tree.Material, scope: Scope) -> ComponentValue:
    """A material, with its analysis and heating value turned into those of one SI unit as received."""
    measure = evaluate_measure(statement.measure, scope)
    span = statement.target.span
    if measure.offset:
        raise error(f"a material cannot be counted in {measure.text}", statement.measure.span)
    per = measure.dimension
    properties = Properties.of(f"the material `{name}`", span, statement.body, scope, BLOCKS["material"])
    density = properties.read("density", lambda given: _density(given, per))
    is_per_volume = density is not None and properties["density"].quantity().dimension == per / VOLUME
    mass = 1.0 if per == MASS else None if is_per_volume else density
    volume = 1 / density if density and is_per_volume else None

    def per_unit(given: Given, dimension: Dimension, least: float = 0.0) -> float:
        """Given per mass, or per its own measure."""
        if given.quantity().dimension == dimension / per or given.quantity().fits_any:
            return given.number(dimension / per, least)
        figure = given.number(dimension / MASS, least)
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
    formation = properties.read("formation_enthalpy", lambda given: per_unit(given, ENERGY, least=-math.inf))
    properties.refuse_others()
    atoms = None
    if analysis is not None:
        if mass is None:
            raise error(f"`{name}` is not counted by mass, so its analysis needs a `density`", span)
        atoms = {element: mass * (1 - moisture) * moles for element, moles in analysis.items()}
        if moisture:
            for element, count in _WATER.items():
                atoms[element] = atoms.get(element, 0.0) + mass * moisture * count / molar_mass(_WATER)
    heating_value = None if higher is None else higher * (1 - moisture)
    if lower is not None:
        heating_value = _from_lower_heating_value(lower, moisture, mass, atoms)
    component = Component(
        name, span, measure, mass, atoms, heating_value=heating_value, heat_capacity=heat_capacity, volume=volume
    )
    return ComponentValue(replace(component, formation_enthalpy=formation), properties)


def _density(given: Given, per: Dimension) -> float:
    """Mass for each unit of a material's own measure; or, for one counted by mass or in moles, that for each volume."""
    is_per_volume = per == MASS or (per == AMOUNT and given.quantity().dimension == AMOUNT / VOLUME)
    if per == AMOUNT and given.quantity().dimension == MASS / VOLUME:
        hint = "give its moles in each volume, as in `density = 55 kmol/m3`"
        raise error("a material that is counted in moles has no molar mass", given.span, hint)
    return given.positive(per / VOLUME if is_per_volume else MASS / per)


def _from_lower_heating_value(
    dry: float, moisture: float, mass: float | None, atoms: Mapping[str, float] | None
) -> float:
    """The heating value that a component keeps: the higher one if its atoms are known, and otherwise the lower."""
    moles_of_moisture = (mass or 0.0) * moisture / molar_mass(_WATER)
    as_received = dry * (1 - moisture) - moles_of_moisture * water_condensation(_WATER)
    return as_received + water_condensation(atoms or {})


def _analysis(given: Given, scope: Scope) -> dict[str, float]:
    """Moles of each element in a kilogram of dry matter."""
    entries = entries_of(given)
    shares = whole_fractions([Given(given.name, entry.value, entry.span) for entry in entries], given)
    moles: dict[str, float] = {}
    for entry, share in zip(entries, shares, strict=True):
        element = element_of(entry.key, entry.span)
        if element in moles:
            raise error(f"`{element}` is listed twice", entry.span)
        check_stated_basis(entry.value, MASS, "`elements`", entry.span, scope, hint=_ATOMS_BY_MASS)
        moles[element] = plain(share).number("an analysis", entry.span) / ATOMIC_MASS.get(element, ASH_MASS)
    return {element: count for element, count in moles.items() if count}
