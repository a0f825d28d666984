"""The enthalpy of a stream at each temperature on its way through a heater, with any boiling or condensing."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from flowc.equations.expression import Data, Expr, total
from flowc.lowering.states.phases import likely_phase
from flowc.lowering.states.states import States
from flowc.lowering.states.variables import Conditions, StateVariable
from flowc.plant.plant import Stream, Unit
from flowc.thermo.flash import NoSuchState, Stated
from flowc.thermo.saturation import saturated
from flowc.tolerances import HEAT_CURVE_CHORD

_SMALL_MODEL = 600
"""In variables. In a larger model, a stream of varying composition changes phase only at the end of its way."""
_LEAST_SPACING = 2.5
_MOST_KNOTS = 24
_BOILING_WIDTH = 0.01
"""In kelvin: a pure fluid's latent heat is spread over twice this."""


@dataclass(eq=False)
class HeatingPath:
    """One stream into a unit, at the pressure of what leaves, over all the temperatures that it can have."""

    states: States
    unit: Unit
    stream: Stream
    low: float
    high: float
    _enthalpies: dict[bytes, Expr] = field(default_factory=dict)

    @cached_property
    def conditions(self) -> Conditions:
        """As the equations take it. In a large model, a mixture that varies changes phase only at the end."""
        at = self.rigorous
        return replace(at, stated=self._entering_phase or "gas") if self.is_costly else at

    @cached_property
    def is_costly(self) -> bool:
        """Whether it is a varying mixture of no stated phase, in a large model."""
        at = self.rigorous
        is_varying = at.composition is None and len(at.fluids) > 1 and not at.stated
        return is_varying and self.states.variable_count > _SMALL_MODEL

    @cached_property
    def _entering_phase(self) -> Stated:
        at = self.states.settled.conditions(self.stream.source, self.states.estimator.expected(self.stream.source))
        return at.stated or likely_phase(at)

    @cached_property
    def rigorous(self) -> Conditions:
        """Over its whole range. It keeps a stated phase only if the unit's outlets have that too."""
        states = self.states
        T = StateVariable(Expr.of("on its way"), self.low, self.high, (self.low + self.high) / 2)
        at = states.settled.conditions(self.stream.source, T)
        flows = states.flows.at(self.stream.name)
        words = {states.phases.word(port) for port in self.unit.outlets if states.network.present[port]}
        stated: Stated = words.pop() if len(words) == 1 and words != {None} else None
        if isinstance(at.stated, tuple) or stated != self._entering_phase:
            stated = at.stated if isinstance(at.stated, tuple) else None
        return replace(
            at,
            name=f"`{self.stream.name}` in `{self.unit.name}`",
            unit=self.unit.name,
            flows={name: flows.get(name, Expr()) for name in at.flows},
            P=states.pressures.at(self.unit.outlets[0]),
            stated=stated,
        )

    @cached_property
    def changes_phase(self) -> bool:
        """Whether it may boil or condense on its way."""
        return bool(self.conditions.fluids) and not (self.conditions.stated or likely_phase(self.conditions))

    @property
    def is_known_while_compiling(self) -> bool:
        """Whether one flash for each temperature gives its curve, in every scenario and period."""
        at = self.conditions
        return at.composition is not None and not any(map(np.ndim, at.proportions)) and at.P.low == at.P.high

    def enthalpy(self, T: Data) -> Expr:
        """At a temperature that is no decision."""
        key = np.round(T, 7).tobytes()
        if key not in self._enthalpies:
            at = replace(self.conditions, T=StateVariable.fixed(T), key_suffix=f" at {np.mean(T):.3f} K")
            self._enthalpies[key] = self.states.enthalpies.on_path(at)
        return self._enthalpies[key]

    def enthalpy_at(self, T: StateVariable, *, is_rigorous: bool) -> Expr:
        """At its end, whose temperature may be a decision."""
        if T.constant is not None and not (is_rigorous and self.is_costly):
            return self.enthalpy(T.constant)
        return self.states.enthalpies.of(replace(self.rigorous, T=T)).total

    @cached_property
    def knots(self) -> list[float]:
        """The temperatures inside its range at which its curve bends, where it changes phase."""
        if not self.changes_phase:
            return []
        at = self.conditions
        if self.is_known_while_compiling:
            ends = [
                T + side * _BOILING_WIDTH * (len(at.fluids) == 1)
                for (T, _), side in zip(self._saturation, (-1, 1), strict=False)
            ]
            inside = [T for T in ends if self.low < T < self.high]
            return [T for T, _ in self._refined([(T, self._specific(T)) for T in (self.low, *inside, self.high)])][1:-1]
        points = [T for pure in at.medium.model.species for P in (at.P.low, at.P.high) if (T := pure.boiling_point(P))]
        low, high = max(self.low, min(points) - 1), min(self.high, max(points) + 1)
        count = min(math.ceil((high - low) / _LEAST_SPACING), _MOST_KNOTS)
        return [T for T in np.linspace(low, high, max(count, 0) + 1).tolist() if self.low < T < self.high]

    def curve(self, first: Expr, last: Expr) -> list[tuple[float, Expr]]:
        """The corners of its curve between two enthalpies, each a temperature and an enthalpy.

        The temperatures rise. A pure fluid boils between two corners at the same one.
        """
        at = self.conditions
        amount = total(at.flows.values()) / sum(at.proportions) if self.is_known_while_compiling else Expr()
        ends = [_per_unit(each, amount) for each in (first, last)]
        if ends[0] is None or ends[1] is None:
            return [(self.low, first), *((T, self.enthalpy(T)) for T in self.knots), (self.high, last)]
        amounts = np.array(at.proportions)
        guesses = zip(ends, (self.low, self.high), strict=True)
        coldest, hottest = (
            (_snapped(at.medium.at_enthalpy(amounts, h or 0.0, at.P.usual, at.stated, T).T, T), h or 0.0)
            for h, T in guesses
        )
        inside = [each for each in self._saturation if coldest[1] < each[1] < hottest[1]]
        corners = self._refined([coldest, *inside, hottest])
        return [(corners[0][0], first), *((T, amount * h) for T, h in corners[1:-1]), (corners[-1][0], last)]

    @cached_property
    def _saturation(self) -> list[tuple[float, float]]:
        """The temperature and the specific enthalpy at its bubble point and its dew point, where it has them."""
        at = self.conditions
        found = []
        for is_vapour in () if at.stated else (False, True):
            with suppress(NoSuchState):
                state = saturated(at.medium, np.array(at.proportions), at.P.usual, is_vapour=is_vapour).state
                found.append((state.T, state.enthalpy))
        return found

    def _specific(self, T: float) -> float:
        at = self.conditions
        return at.medium.at(np.array(at.proportions), T, at.P.usual, at.stated).enthalpy

    def _refined(self, corners: list[tuple[float, float]]) -> list[tuple[float, float]]:
        """Halves each chord until its middle is close to the curve."""

        def between(first: tuple[float, float], last: tuple[float, float]) -> Iterator[tuple[float, float]]:
            if last[0] - first[0] > 4 * HEAT_CURVE_CHORD and last[1] > first[1]:
                T = (first[0] + last[0]) / 2
                middle = T, self._specific(T)
                miss = ((middle[1] - first[1]) / (last[1] - first[1]) - 0.5) * (last[0] - first[0])
                if abs(miss) > HEAT_CURVE_CHORD and first[1] < middle[1] < last[1]:
                    yield from between(first, middle)
                    yield from between(middle, last)
                    return
            yield last

        return [corners[0], *(each for first, last in pairwise(corners) for each in between(first, last))]


def _per_unit(enthalpy: Expr, amount: Expr) -> float | None:
    """The one number by which an enthalpy flow is a multiple of an amount, if there is one."""
    if not amount.terms:
        return None
    ratio = np.ravel(sum(enthalpy.terms.get(atom, 0.0) for atom in amount.terms) / sum(amount.terms.values()))
    return float(ratio[0]) if np.ptp(ratio) == 0 and enthalpy.terms.keys() <= amount.terms.keys() else None


def _snapped(T: float, stated: float) -> float:
    """A flash's temperature, or the stated one if they differ only by rounding."""
    return stated if abs(T - stated) < 1e-4 else T
