"""Reads the `heat` block, and what units and utilities state about exchanging heat."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from flowc.diagnostics import did_you_mean, error
from flowc.equations.expression import Expr, Node, Op, atoms_in
from flowc.frontend.evaluation.scope import Family, Scope, span_of
from flowc.frontend.evaluation.values import BaseValue, Entries, Items, Quantity
from flowc.frontend.instances import Instance
from flowc.frontend.properties import Given, Properties
from flowc.frontend.utility_values import UtilityValue
from flowc.measures import LENGTH, TIME
from flowc.plant.heat import (
    AREA,
    NETWORK_GOALS,
    CostLaw,
    HeatRules,
    HeatTransfer,
    NetworkRequest,
    exchangers_as_asset,
)
from flowc.plant.plant import Unit, Utility

_ORDINARY_AREAS = np.array([1.0, 10.0, 100.0, 1000.0])
"""In m2. A cost law is tried on these."""
_EXAMPLE_LAW = "exchanger_cost = 5500 USD/yr + 150 USD/yr * (area / 1 m2)^0.8"


def read_temperature_difference(given: Given) -> float:
    """A difference of temperature that is not negative. Here 10 degC is 10 K."""
    quantity = given.quantity(given.dimension)
    offset = quantity.measure.offset if quantity.measure and quantity.point else 0.0
    return float(given.within(quantity.number(f"`{given.name}`", given.span) - offset, 0.0))


def read_unit_transfer(unit: Instance) -> HeatTransfer:
    """A unit's `approach_share`, `film` and `zone`. It takes each that it lacks from the unit that it is part of."""
    if not unit.kind.exchanges_heat():
        return HeatTransfer()
    outer = read_unit_transfer(unit.section) if unit.section else HeatTransfer()
    properties = unit.properties
    return HeatTransfer(
        properties.read_or("approach_share", read_temperature_difference, outer.approach_share),
        properties.read_or("film", Given.positive, outer.film),
        properties.read_or("zone", lambda given: given.value.key(given.span), outer.zone),
    )


def read_utility_transfer(utility: UtilityValue) -> HeatTransfer:
    """The `approach_share`, `film` and `exchanger_cost` of a heating or cooling utility."""
    properties = utility.properties
    return HeatTransfer(
        properties.read("approach_share", read_temperature_difference),
        properties.read("film", Given.positive),
        exchanger_cost=_read_cost_law(properties, utility.scope),
    )


def read_heat(
    properties: Properties, root: Scope, units: Mapping[str, Unit], utilities: Mapping[str, Utility]
) -> tuple[float, HeatRules]:
    """The minimum approach temperature of the `heat` block, and its other rules."""
    approach = properties["approach"]
    forbidden = properties.read_or("forbid", partial(_forbidden_pairs, root, units), frozenset[frozenset[str]]())
    goal = properties.read("network", lambda given: given.choice(NETWORK_GOALS))
    law = _read_cost_law(properties, root)
    film = properties.read("film", Given.positive)
    seed = properties.read_or("seed", lambda given: given.whole(0), 0)
    properties.refuse_others()
    request = None
    if goal:
        request = NetworkRequest(goal, properties.line("network"), law, film, seed)
    elif not properties.has("network"):
        unused = ("exchanger_cost", "film", "seed")
        cure = "add `network = cheapest`"
        root.context.diagnostics += properties.without_effect(unused, "no network is asked for", cure)
    if request and goal == "cheapest":
        if not properties.has("exchanger_cost"):
            raise properties.missing("exchanger_cost", hint=f"for `network = cheapest`, such as `{_EXAMPLE_LAW}`")
        laws = [law, *(utility.transfer.exchanger_cost for utility in utilities.values())]
        request = replace(request, asset=exchangers_as_asset(list(filter(None, laws)), request.span))
    return read_temperature_difference(approach), HeatRules(forbidden, request)


def _forbidden_pairs(root: Scope, units: Mapping[str, Unit], given: Given) -> frozenset[frozenset[str]]:
    mapping = given.value.resolved()
    if not isinstance(mapping, Entries):
        raise mapping.unlike("a mapping, such as `{H1: C1, H2: [C1, C2]}`", given.span)
    pairs: set[frozenset[str]] = set()
    for entry in mapping.entries:
        sides = (Given("forbid", side, span_of(side, entry.span)) for side in (entry.key, entry.value))
        pairs.update(map(frozenset, product(*(_parties(side, root, units) for side in sides))))
    return frozenset(pairs)


def _parties(given: Given, root: Scope, units: Mapping[str, Unit]) -> Iterator[str]:
    """The units and utilities that one side of a ban names. A composite unit stands for all its parts."""
    value: BaseValue = given.value.resolved()
    if isinstance(value, Items | Family):
        for item in given.each():
            yield from _parties(replace(item, span=span_of(item.value, given.span)), root, units)
        return
    if not isinstance(value, Instance | UtilityValue | Quantity):
        name = value.key(given.span)  # text, as from a table
        value = root.lookup_in("name", name, "unit", given.span, did_you_mean(name, units))
    if isinstance(value, UtilityValue) and value.service:
        yield value.name
    elif isinstance(value, Instance) and value.kind.exchanges_heat():
        yield from (name for name in units if name == value.name or name.startswith(f"{value.name}."))
    else:
        raise value.unlike("a unit that exchanges heat, or a heating or cooling utility", given.span)


def _read_cost_law(properties: Properties, scope: Scope) -> CostLaw | None:
    """An `exchanger_cost` line, in which `area` is that of one exchanger."""
    if "exchanger_cost" not in properties:
        return None
    given = properties.given_with("exchanger_cost", "area", Quantity(Expr.of(AREA), LENGTH**2))
    quantity = given.quantity()
    money = scope.context.money()
    if quantity.dimension not in (money, money / TIME) and not quantity.fits_any:
        wanted = f"`exchanger_cost` to be {money.describe()} or {(money / TIME).describe()}"
        raise quantity.unlike(wanted, given.span, f"as in `{_EXAMPLE_LAW}`")
    if not all(map(_is_of_area_alone, atoms_in(quantity.expr))):
        raise error("`exchanger_cost` can depend on `area` and on constants, and on nothing else", given.span)
    law = CostLaw(given.span, quantity.expr, quantity.dimension == money and not quantity.fits_any)
    if _varies(law.cost):
        raise error("`exchanger_cost` cannot vary by scenario or period", given.span)
    for area, cost in zip(_ORDINARY_AREAS, law.at(_ORDINARY_AREAS), strict=True):
        if not 0 <= cost < np.inf:
            raise error(f"`exchanger_cost` is negative or has no value at {area:g} m2", given.span)
    hidden = scope.binding("area")
    if hidden and hidden.is_figure and hidden.span and AREA in atoms_in(law.cost):
        message = f"`area` here is that of an exchanger, not the one declared at line {hidden.span.line}"
        scope.warn(message, given.span, "give that one another name")
    return law


def _is_of_area_alone(atom: object) -> bool:
    if isinstance(atom, Node):
        return not isinstance(atom.op, Op) or atom.op in (Op.PRODUCT, Op.QUOTIENT, Op.MAXIMUM)
    return atom == AREA


def _varies(expr: Expr) -> bool:
    parts = [expr, *(argument for atom in atoms_in(expr) if isinstance(atom, Node) for argument in atom.arguments)]
    return any(np.ndim(data) for part in parts for data in (part.constant, *part.terms.values()))
