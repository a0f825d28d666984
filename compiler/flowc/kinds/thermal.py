"""Duties and heat engines: the kinds that exchange heat with no flow modelled."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from flowc.diagnostics import Span, error
from flowc.equations.expression import Expr
from flowc.frontend.instances import Instance
from flowc.frontend.readers.properties import Given, Properties
from flowc.frontend.readers.substances import chemistry_at
from flowc.measures import POWER, PRESSURE, TEMPERATURE
from flowc.plant.behaviour import Portless

if TYPE_CHECKING:
    from flowc.chemistry.steam import Cycle

_MOST_CYCLES = 2000


@dataclass(frozen=True, eq=False)
class Duty(Portless):
    low: float
    high: float
    hot: bool
    heat: Expr


def fixed_temperature(given: Given) -> float:
    if not given.quantity(TEMPERATURE).expr.is_constant:
        hint = "declare one optional unit for each candidate temperature, and let at most one be built"
        raise error("heat cannot be integrated at a temperature that is a decision", given.span, hint)
    return given.absolute(TEMPERATURE).positive(TEMPERATURE)


def read_temperatures(properties: Properties) -> tuple[float, float]:
    """`T`, or `T_in` and `T_out`."""
    properties.allow("T_out")
    if properties.one_of("T", "T_in") is None:
        raise properties.missing("T", "T_in")
    properties.one_of("T", "T_out")
    start, end = ("T", "T") if "T" in properties else ("T_in", "T_out")
    return fixed_temperature(properties[start]), fixed_temperature(properties[end])


def read_duty(unit: Instance) -> Duty:
    properties = unit.properties
    amount = properties.one_of("CP", "heat", "releases", "absorbs")
    start, end = read_temperatures(properties)
    if amount is None:
        raise properties.missing(*(("releases", "absorbs") if start == end else ("CP", "heat")))
    given = properties[amount]
    if start == end and amount in ("CP", "heat"):
        raise error("at one temperature, say whether it `releases` or `absorbs` the heat", properties.line(amount))
    hot = start > end or (start == end and amount == "releases")
    if amount == ("absorbs" if hot else "releases"):
        raise error(f"a duty that is {'cooled' if hot else 'heated'} cannot have `{amount}`", properties.line(amount))
    heat = given.expr(POWER / TEMPERATURE) * abs(end - start) if amount == "CP" else given.expr(POWER)
    if heat.is_constant and np.any(heat.constant < 0):
        raise error(f"`{amount}` cannot be negative", given.span, "the temperatures say which way the heat goes")
    return Duty(min(start, end), max(start, end), hot, heat)


@dataclass(frozen=True, eq=False)
class HeatEngine(Portless):
    cycles: dict[str, Cycle]
    at_most: tuple[int, Span] | None


def read_heat_engine(unit: Instance) -> HeatEngine:
    from flowc.chemistry.steam import rankine_cycle

    properties = unit.properties
    turbine, pump = (properties.read(f"{name}_efficiency", _efficiency) for name in ("turbine", "pump"))
    at_most = properties.read("at_most", lambda given: (given.whole(0), properties.line("at_most")))
    lists = {"boiler_pressures": PRESSURE, "condenser_pressures": PRESSURE, "turbine_temperatures": TEMPERATURE}
    properties.allow(*lists)
    options = [[item.positive(dimension) for item in properties[name].each()] for name, dimension in lists.items()]
    if np.prod([len(values) for values in options], dtype=np.float64) > _MOST_CYCLES:
        raise error(f"these lists make more than {_MOST_CYCLES:,} cycles", unit.span)
    cycles = {}
    for boiler, condenser, inlet in product(*options):
        with chemistry_at(unit.span):
            cycle = rankine_cycle(boiler, condenser, inlet, turbine or 0.85, pump or 0.8)
        if cycle:
            cycles[f"{boiler / 1e5:.4g} to {condenser / 1e5:.4g} bar at {inlet - 273.15:.4g} degC"] = cycle
    if not cycles:
        hint = "the turbine inlet must be above the boiling point, and the condenser below the boiler's pressure"
        raise error(f"no combination in {unit.what} is a steam cycle", unit.span, hint)
    if not any(clause.word == "produces" for clause, _ in unit.clauses):
        raise properties.missing("produces", hint="send its power to a bus: `produces power = output`")
    return HeatEngine(cycles, at_most)


def _efficiency(given: Given) -> float:
    given.positive()
    return given.fixed_share()
