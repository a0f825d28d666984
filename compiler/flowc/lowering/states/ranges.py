"""Makes the variable for a stated temperature or pressure, and knows the range that each such variable has."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from flowc.diagnostics import Span, error
from flowc.equations.expression import Expr, Node, Op
from flowc.lowering.existence import Existence
from flowc.lowering.model import PlantModel, ScopedBuilder
from flowc.lowering.states.variables import StateVariable
from flowc.measures import PRESSURE, Measure
from flowc.plant.plant import Range
from flowc.plant.symbols import Port

Ends = tuple[float, float]
_NARROWEST = 1e-5
"""A fit needs a range of some width: this share of its lower end."""
_ROOM = 2e-3


class Ranges:
    """Interval arithmetic on the bounds of variables, for the ranges over which properties are fitted."""

    def __init__(self, model: PlantModel, existence: Existence) -> None:
        self._model = model
        self._existence = existence

    def variable(self, author: ScopedBuilder, role: str, measure: Measure, low: float, high: float) -> StateVariable:
        """A new variable between two ends."""
        high = max(high, low * (1 + _NARROWEST))
        return _between(author.variable(role, measure, low, high), low, high, measure)

    def state(
        self, port: Port, name: str, allowed: Range, measure: Measure, widest: Ends, span: Span, most: float = math.inf
    ) -> StateVariable:
        """What a port's `T` or `P` stands for. `widest` supplies any end that the flowsheet leaves open."""
        lowered = self._model.lowered
        value = None if allowed.value is None else lowered(allowed.value)
        if value is not None and value.is_constant:
            if np.any(value.constant <= 0):
                raise error(f"`{name}` must be above zero", span)
            return StateVariable.fixed(value.constant)
        low = -math.inf if allowed.low is None else self.ends(lowered(allowed.low))[0]
        high = math.inf if allowed.high is None else self.ends(lowered(allowed.high))[1]
        is_open = not 0 < low <= high < math.inf
        is_optional = self._existence.switch(port.unit) is not None
        if value is not None and not (is_open or is_optional or value.nodes or low == high or high > most):
            return _between(value, low, high, measure)
        low = low if low > 0 else min(widest[0], high / 2)
        high = high if high < math.inf else max(widest[1], low * 2)
        high = min(max(high, low * (1 + _NARROWEST)), most)
        # The rows are the limits. Bounds just beyond them leave room to work out what a limit is worth.
        room = _ROOM * min(high - low, low)
        variable = self._model.author(port.unit, span).variable(
            f"{port.name} {name}".strip(), measure, low - room, min(high + room, most)
        )
        state = _between(variable, low, high, measure)
        for relation in allowed.relations(state.value, lowered):
            self._existence.require(port.unit, relation, name, span, measure)
        return replace(state, is_guessed=is_open)

    def ends(self, expr: Expr) -> Ends:
        """The least and the most that an expression can be, in any scenario and period."""
        low, high = float(np.min(expr.constant)), float(np.max(expr.constant))
        for atom, factor in expr.terms.items():
            term = _product(self._atom(atom), (float(np.min(factor)), float(np.max(factor))))
            low += term[0]
            high += term[1]
        return low, high

    def _atom(self, atom: Hashable) -> Ends:
        if isinstance(atom, int):
            return self._model.builder.bounds_of(atom)
        if isinstance(atom, Node) and atom.op in (Op.PRODUCT, Op.QUOTIENT):
            first, second = map(self.ends, atom.arguments)
            if atom.op is Op.PRODUCT:
                return _product(first, second)
            if second[0] > 0:
                return _product(first, (1 / second[1], 1 / second[0]))
        return -math.inf, math.inf


def _between(value: Expr, low: float, high: float, measure: Measure) -> StateVariable:
    usual = math.sqrt(low * high) if measure.dimension == PRESSURE else (low + high) / 2
    return StateVariable(value, low, high, usual)


def _product(first: Ends, second: Ends) -> Ends:
    corners = [a * b if a and b else 0.0 for a in first for b in second]
    return min(corners), max(corners)
