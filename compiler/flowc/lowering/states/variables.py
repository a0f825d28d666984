"""A temperature or a pressure in the equations, and properties as functions of a temperature."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from flowc.diagnostics import Span
from flowc.equations.expression import Data, Expr, log, same, total
from flowc.equations.form import Floats
from flowc.lowering.flows import ByComponent
from flowc.plant.kind import Composition
from flowc.plant.symbols import Phase
from flowc.thermo.cases import as_data, by_case
from flowc.thermo.fitting import Shape, fit, position_of
from flowc.thermo.flash import Medium, Stated


@dataclass(frozen=True, eq=False)
class StateVariable:
    """A temperature or a pressure: data, or an expression that stays between `low` and `high`."""

    value: Expr
    low: float
    high: float
    usual: float
    """A value at which to expand a property before there is any answer."""
    is_guessed: bool = False
    """The flowsheet gives no range, so this one is flowc's own."""
    _powers: dict[tuple[Shape, int], Expr] = field(default_factory=dict)

    @staticmethod
    def fixed(data: Data) -> StateVariable:
        """One that is no decision."""
        return StateVariable(Expr(constant=data), float(np.min(data)), float(np.max(data)), float(np.mean(data)))

    @property
    def constant(self) -> Data | None:
        """Its data, if it is no decision."""
        return self.value.constant if self.value.is_constant else None

    @property
    def nominal(self) -> Data:
        """Its data, or else its usual value."""
        return self.usual if self.constant is None else self.constant

    @cached_property
    def log(self) -> Expr:
        """Its logarithm in SI units, written so that the argument is near 1."""
        return log(self.value / self.usual) + math.log(self.usual)

    def equals(self, other: StateVariable) -> bool:
        """Whether the two are the same in every design."""
        return same(self.value, other.value)

    def power(self, shape: Shape, degree: int) -> Expr:
        """A power of the variable of a fit. Every fit at this temperature shares it."""
        if (shape, degree) not in self._powers:
            is_first = degree == 1
            power = position_of(self.value, shape, self.low, self.high) if is_first else self.power(shape, 1) ** degree
            self._powers[shape, degree] = power
        return self._powers[shape, degree]


class Curves:
    """Functions of one temperature. They are exact where it is data, and fitted over its range where it is not."""

    def __init__(
        self,
        T: StateVariable,
        functions: Sequence[Callable[[float], float]],
        shape: Shape,
        tolerances: Iterable[float],
    ) -> None:
        self._T = T
        self._shape: Shape = shape
        self._functions = functions
        self._fits = []
        if T.constant is None:
            self._fits = [
                fit(each, shape, T.low, T.high, limit) for each, limit in zip(functions, tolerances, strict=False)
            ]

    @property
    def error(self) -> float:
        """The largest error of any fit, as a multiple of its tolerance."""
        return max((each.error for each in self._fits), default=0.0)

    def at(self, T: float) -> Floats:
        """What the equations take each function to be."""
        return np.array([function(T) for function in self._fits or self._functions])

    def each(self) -> list[Expr]:
        """An expression for each function."""
        return [self.weighted([Expr(constant=1.0)], [index]) for index in range(len(self._functions))]

    def weighted(self, weights: Iterable[Expr], indices: Iterable[int] | None = None) -> Expr:
        """The sum of each weight times its function, with one product for each power of the temperature."""
        pairs = list(zip(weights, indices or range(len(self._functions)), strict=True))
        if self._T.constant is not None:
            return total(weight * as_data(by_case(self._functions[i], self._T.constant)) for weight, i in pairs)
        by_degree: dict[int, list[Expr]] = {}
        for weight, index in pairs:
            for degree, factor in enumerate(self._fits[index].coefficients):
                by_degree.setdefault(degree, []).append(weight * factor)
        return total(self._T.power(self._shape, degree) * total(parts) for degree, parts in by_degree.items())

    def rise(self, weights: Sequence[Expr], start: StateVariable, end: StateVariable) -> Expr:
        """The weighted change from one temperature to another. Both lie in the range that was fitted."""
        rises = []
        for degree in range(1, max(len(each.coefficients) for each in self._fits)):
            factors = (
                weight * sum(each.coefficients[degree : degree + 1])
                for weight, each in zip(weights, self._fits, strict=True)
            )
            rises.append((end.power(self._shape, degree) - start.power(self._shape, degree)) * total(factors))
        return total(rises)


@dataclass(frozen=True, eq=False)
class Conditions:
    """Some flows at a temperature and a pressure."""

    name: str
    """What results call them. No two have the same, with their `key_suffix`."""
    unit: str
    span: Span
    medium: Medium
    flows: ByComponent
    """In the order of the medium."""
    T: StateVariable
    P: StateVariable
    stated: Stated
    composition: Composition | None
    """The proportions of the flows, if those are no decision."""
    key_suffix: str = ""

    @property
    def is_fixed(self) -> bool:
        """Whether neither the temperature nor the pressure is a decision."""
        return self.T.constant is not None and self.P.constant is not None

    @cached_property
    def fluids(self) -> ByComponent:
        """The flows of the species that can be vapour or liquid."""
        return {pure.name: self.flows[pure.name] for pure in self.medium.model.species}

    @cached_property
    def proportions(self) -> list[Data]:
        """The fixed composition, in the order of the medium."""
        assert self.composition is not None
        return [self.composition.get(name, 0.0) for name in self.medium.names]

    def phases_of(self, stated: Stated) -> Mapping[str, Phase]:
        """The phase of each component, with gas where nothing is said."""
        if isinstance(stated, tuple):
            return dict(zip(self.medium.names, stated, strict=True))
        return dict.fromkeys(self.medium.names, stated or "gas")
