"""Utilities: plant-wide buses, and the heating and cooling that close the heat cascade."""

from __future__ import annotations

import numpy as np

from flowc.diagnostics import error
from flowc.equations.expression import ZERO, Expr
from flowc.frontend.evaluation.evaluator import evaluate_measure
from flowc.frontend.evaluation.scope import Scope
from flowc.frontend.properties import Given, Properties
from flowc.frontend.readers.blocks import BLOCKS
from flowc.frontend.readers.heat import read_utility_transfer
from flowc.frontend.readers.states import read_temperatures
from flowc.frontend.utility_values import UtilityValue
from flowc.measures import ENERGY, TIME, Measure, default_measure, parse_measure
from flowc.plant.assets import Requirement
from flowc.plant.heat import HeatTransfer
from flowc.plant.plant import Service, Utility
from flowc.syntax import tree

_SERVICES: dict[str, Service] = {"heating": "heating", "cooling": "cooling"}


def declare_utility(name: str, statement: tree.Utility, scope: Scope) -> UtilityValue:
    """A utility with its properties not yet read, since they may mention it."""
    node = statement.measure
    service = _SERVICES.get(node.value) if isinstance(node, tree.Text) else None
    measure = parse_measure("MWh") if service else evaluate_measure(node, scope)
    if measure.dimension == ENERGY / TIME:
        measure = parse_measure("MWh")  # `utility power: MW` means the same bus
    properties = Properties.of(f"the utility `{name}`", statement.span, statement.body, scope, BLOCKS["utility"])
    return UtilityValue(name, statement.span, measure, service, properties, scope)


def read_utility(declared: UtilityValue) -> Utility:
    """A utility's prices, limits and temperatures."""
    properties = declared.properties
    context = declared.scope.context
    amount = declared.measure.dimension

    def price(given: Given) -> Expr:
        return given.expr(context.money() / amount)

    buy = properties.read("buy", price)
    sell = properties.read("sell", price)
    demand_charge = properties.read("demand_charge", price)
    gain = ZERO if buy is None or sell is None else sell - buy
    if gain.is_constant and np.any(gain.constant > 0):
        hint = "unless buying or selling is limited, it earns without limit"
        context.warn(f"`{declared.name}` sells for more than it costs", properties.line("sell"), hint)
    limits = [properties.read(f"max_{rate}", lambda given: _limit(declared, given)) for rate in ("bought", "sold")]
    temperatures = None
    transfer = HeatTransfer()
    if declared.service:
        start, end = read_temperatures(properties)
        direction, change = ("cooler", start - end) if declared.service == "heating" else ("warmer", end - start)
        if change < 0:
            raise error(f"a {declared.service} utility must leave {direction} than it enters", properties.line("T_out"))
        if sell is not None:
            raise error("heating and cooling are only bought", properties.line("sell"), "a negative `buy` is an income")
        temperatures = min(start, end), max(start, end)
        transfer = read_utility_transfer(declared)
    properties.refuse_others()
    measure = _rate_measure(declared.measure)
    requirements = tuple(filter(None, limits))
    return Utility(
        declared.name,
        declared.span,
        measure,
        buy,
        sell,
        demand_charge,
        requirements,
        declared.service,
        temperatures,
        transfer,
    )


def _rate_measure(amount: Measure) -> Measure:
    """The unit in which the rates of a utility are shown."""
    if amount.dimension != ENERGY:
        return Measure(f"{amount.text}/h", amount.factor / 3600, amount.dimension / TIME)
    return parse_measure("kW") if amount.text == "kWh" else default_measure(ENERGY / TIME)


def _limit(declared: UtilityValue, given: Given) -> Requirement:
    rate = declared.member(given.name.removeprefix("max_"), given.span).quantity(given.span)
    limit = given.quantity(rate.dimension)
    line = declared.properties.line(given.name)
    return Requirement(declared.name, given.name, line, rate.expr <= limit.expr, rate.dimension, None, limit.measure)
