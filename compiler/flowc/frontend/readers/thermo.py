"""Reads the `thermo` block, and a species' own property data."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from flowc.chemistry.own_data import OwnData
from flowc.diagnostics import Span, error, listed
from flowc.equations.expression import Expr, LeafSubstitution, atoms_in
from flowc.frontend.evaluation.scope import Label, Scope
from flowc.frontend.evaluation.values import Quantity
from flowc.frontend.properties import Given, Properties
from flowc.frontend.substances import component_of
from flowc.frontend.tables.table import TableValue
from flowc.measures import AMOUNT, DIMENSIONLESS, ENERGY, MASS, PRESSURE, TEMPERATURE, Dimension
from flowc.plant.plant import Interaction, ThermoSettings
from flowc.plant.properties import MODELS, ModelName
from flowc.plant.symbols import Flow, Symbol

_OWN_T = Symbol("T of a property")
_NRTL_COLUMNS = ("a12", "a21", "b12", "b21", "alpha")
_USUAL_ALPHA = 0.3
_PAIRS = "the first two columns name a pair; then `k` for Peng-Robinson, or `b12 [K]`, `b21 [K]` and `alpha` for NRTL"


def read_model(given: Given) -> ModelName:
    """The name of a thermodynamic model."""
    return given.choice(MODELS)


def read_thermo(properties: Properties | None, scope: Scope, *, has_own_model: bool) -> ThermoSettings:
    """The plant's model and its interaction data. `has_own_model` says that some unit names a model."""
    if properties is None:
        return ThermoSettings()
    settings = ThermoSettings(properties.span, properties.read("model", read_model))
    given = properties.get("interactions")
    properties.refuse_others()
    if given is None:
        return settings
    if settings.model in (None, "ideal") and not has_own_model:
        cure = "write `model = peng_robinson` or `model = nrtl`"
        scope.context.diagnostics += properties.without_effect(["interactions"], "the model is ideal", cure)
    if isinstance(given.value, Label) and given.value.name == "none" and not given.value.is_declared:
        return replace(settings, uses_bank=False)
    pairs: dict[frozenset[str], Interaction] = {}
    for span, names, interaction in _interactions(given, scope):
        if pairs.setdefault(frozenset(names), interaction) is not interaction:
            raise error(f"the pair {listed(names)} is listed twice", span)
    return replace(settings, interactions=pairs)


def _interactions(given: Given, scope: Scope) -> Iterator[tuple[Span, list[str], Interaction]]:
    table = given.value.resolved()
    if not isinstance(table, TableValue):
        raise table.unlike("`none`, or a table of pairs", given.span, _PAIRS)
    columns = {name: table.column(name) for name in ("k", "kij", *_NRTL_COLUMNS)}
    if all(column is None or column < 2 for column in columns.values()):
        raise error("this table has no column of interaction data", given.span, _PAIRS)
    for index, row in enumerate(table.grid.rows):
        pair = [component_of(table.cell(index, column), row[column].span, scope) for column in (0, 1)]
        names = [component.name for component in pair]
        if names[0] == names[1] or not all(component.is_species for component in pair):
            raise error("a pair is two different species", row[0].span)
        numbers = {}
        for name, column in columns.items():
            if column is not None and row[column].text:
                cell = Given(name, table.cell(index, column), row[column].span)
                dimension = TEMPERATURE if name in ("b12", "b21") else DIMENSIONLESS
                numbers[name] = cell.number(dimension, least=-math.inf)
        a12, a21, b12, b21 = (numbers.get(name, 0.0) for name in _NRTL_COLUMNS[:4])
        alpha = numbers.get("alpha", _USUAL_ALPHA) if numbers.keys() & _NRTL_COLUMNS else None
        yield (
            row[0].span,
            names,
            Interaction(names[0], numbers.get("k", numbers.get("kij")), (a12, a21), (b12, b21), alpha),
        )


def with_own_temperature(scope: Scope) -> Scope:
    """The scope of a species' block, in which `T` is the temperature that a property depends on."""
    return scope.with_local("T", Quantity(Expr.of(_OWN_T), TEMPERATURE, point=True))


def read_own_data(properties: Properties, molar_mass: float) -> OwnData | None:
    """The data that a species' block gives in place of the data bank's."""

    def per_mole(given: Given, dimension: Dimension) -> Expr:
        is_by_mass = given.quantity().dimension == dimension / MASS
        return given.expr(dimension / MASS) * molar_mass if is_by_mass else given.expr(dimension / AMOUNT)

    def constant(expr: Expr, given: Given) -> float:
        return Quantity(expr).number(f"`{given.name}`", given.span)

    own = OwnData(
        Tc=properties.read("Tc", lambda given: given.absolute().positive()),
        Pc=properties.read("Pc", lambda given: given.absolute().positive()),
        acentric=properties.read("acentric", lambda given: float(given.within(given.number(least=-1.0), -1.0, 3.0))),
        formation_enthalpy=properties.read(
            "formation_enthalpy", lambda given: constant(per_mole(given, ENERGY), given)
        ),
        vapour_pressure=properties.read("vapour_pressure", lambda given: _curve(given.expr(PRESSURE), given)),
        latent_heat=properties.read("latent_heat", lambda given: _curve(per_mole(given, ENERGY), given)),
        heat_capacity=properties.read(
            "heat_capacity", lambda given: _curve(per_mole(given, ENERGY / TEMPERATURE), given)
        ),
    )
    return None if own == OwnData() else own


def _curve(expr: Expr, given: Given) -> Callable[[float], float]:
    """An expression in `T` as a function, which is NaN where the expression has no value."""

    @lru_cache(4096)
    def at(T: float) -> float:
        with np.errstate(all="ignore"):
            value = LeafSubstitution(lambda _: Expr(constant=np.float64(T)))(expr)
        return float(np.asarray(value.constant).item()) if value.is_constant else math.nan

    is_own = all(atom == _OWN_T for atom in atoms_in(expr) if isinstance(atom, Symbol | Flow))
    with np.errstate(all="ignore"):
        varies = np.ndim(LeafSubstitution(lambda _: Expr(constant=np.float64(300.0)))(expr).constant)
    if not is_own or varies:
        raise error(f"`{given.name}` may depend on `T`, but not on a decision, a scenario or a period", given.span)
    if not any(at(T) > 0 for T in np.geomspace(4.0, 3000.0, 60).tolist()):
        raise error(f"`{given.name}` is above zero at no temperature", given.span)
    return at
