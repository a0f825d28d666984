"""Rigorous flashes of a stream: at a temperature, an enthalpy, an entropy or a vapour fraction, and a pressure."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from flowc.diagnostics import Span
from flowc.equations.form import Floats
from flowc.plant.symbols import Phase
from flowc.thermo.ideal import IdealModel, Part
from flowc.thermo.pure import ABOVE_CRITICAL, Pure
from flowc.tolerances import FLASH_TEMPERATURE

Stated: TypeAlias = Phase | tuple[Phase, ...] | None
"""The phase of all a stream's fluid, or of each of its components; None to have it at equilibrium."""

COLDEST = 2.0
HOTTEST = 6000.0
_FROZEN = 0.2
"""Below this share of the highest critical temperature, a bubble point is only that of a dissolved gas."""


class NoSuchState(ArithmeticError):
    """No temperature between COLDEST and HOTTEST meets a flash's specification."""


@dataclass(frozen=True, eq=False)
class Medium:
    """The components that can be in a stream, with the model of those that are fluids.

    Amounts are arrays in the order of `components`. They may be flows, or any multiple of them.
    """

    components: Sequence[Pure]
    model: IdealModel

    @cached_property
    def names(self) -> list[str]:
        """The components' names."""
        return [pure.name for pure in self.components]

    @cached_property
    def is_fluid(self) -> np.typing.NDArray[np.bool_]:
        """For each component, whether the model covers it."""
        return np.array([pure.is_fluid for pure in self.components], bool)

    @cached_property
    def pure(self) -> dict[str, Pure]:
        """The components by name."""
        return {pure.name: pure for pure in self.components}

    def specific_enthalpy(self, name: str, phase: Phase, span: Span | None, T: float, P: float) -> float:
        """Of one component by itself: by IAPWS for water alone, and otherwise as in an ideal mixture."""
        pure = self.pure[name]
        if pure.is_fluid and self.model.obeys_raoult and not self.model.is_ideal:
            return self.model.enthalpy(T, P, np.ones(1), phase)
        return pure.enthalpy(T, P, phase, span)

    def at(self, amounts: Floats, T: float, P: float, stated: Stated = None) -> FlashedState:
        """The state at a temperature and a pressure."""
        moles = amounts[self.is_fluid]
        whole = moles.sum()
        if not whole > 0:
            parts = []
        elif stated is None or stated == "liquid":
            divide = self.model.liquids if stated else self.model.split
            parts = [Part(part.phase, part.moles * whole) for part in divide(T, P, moles / whole)]
        elif isinstance(stated, str):
            parts = [Part(stated, moles)]
        else:
            phases = np.array(stated)[self.is_fluid]
            parts = [Part(phase, moles * (phases == phase)) for phase in dict.fromkeys(stated)]
        return FlashedState(self, amounts, T, P, [part for part in parts if part.moles.sum() > 0], stated)

    def at_enthalpy(
        self, amounts: Floats, H: float, P: float, stated: Stated = None, guess: float = 300.0
    ) -> FlashedState:
        """The state that has this enthalpy."""
        return self._where(lambda state: state.enthalpy - H, amounts, P, stated, guess)

    def at_entropy(
        self, amounts: Floats, S: float, P: float, stated: Stated = None, guess: float = 300.0
    ) -> FlashedState:
        """The state that has this entropy."""
        return self._where(lambda state: state.entropy - S, amounts, P, stated, guess)

    def at_vapour_fraction(self, amounts: Floats, share: float, P: float, stated: Stated = None) -> FlashedState:
        """The state with this molar share of vapour: the bubble point for 0, and the dew point for 1."""
        inside = min(max(share, 1e-9), 1 - 1e-9)
        found = _solve(lambda T: self.at(amounts, T, P), lambda state: state.vapour_fraction - inside, 300.0)
        present = [pure for pure, moles in zip(self.model.species, amounts[self.is_fluid], strict=True) if moles]
        critical = [pure.boiling_point(ABOVE_CRITICAL) or 0.0 for pure in present]
        is_supercritical = 0.9995 * max(critical, default=0.0) < found.T
        if is_supercritical or _FROZEN * max(critical) > found.T:
            raise NoSuchState
        return found

    def _where(
        self, excess: Callable[[FlashedState], float], amounts: Floats, P: float, stated: Stated, guess: float
    ) -> FlashedState:
        """Tests of stability are slow, so a state is first sought as a gas, and then tested once."""
        if stated is None and not self.model.obeys_raoult:
            with suppress(NoSuchState):
                gas = _solve(lambda T: self.at(amounts, T, P, "gas"), excess, guess)
                stable = self.at(amounts, gas.T, P)
                if stable.vapour_fraction == 1 and abs(excess(stable)) <= abs(excess(replace(gas, T=gas.T + 1e-4))):
                    return stable
        return _solve(lambda T: self.at(amounts, T, P, stated), excess, guess)


@dataclass(frozen=True, eq=False)
class FlashedState:
    """A stream, divided into its phases."""

    medium: Medium
    amounts: Floats
    T: float
    P: float
    parts: Sequence[Part]
    stated: Stated = None

    @cached_property
    def enthalpy(self) -> float:
        """With heats of formation."""
        return self._total(self.medium.model.enthalpy, Pure.enthalpy)

    @cached_property
    def entropy(self) -> float:
        """From a zero of each component's own, so only a difference at one composition means anything."""
        return self._total(self.medium.model.entropy, Pure.entropy)

    @property
    def vapour_fraction(self) -> float:
        """The molar share of the fluid that is vapour; zero if there is no fluid."""
        vapour = self.moles_in("gas").sum()
        condensed = sum(part.moles.sum() for part in self.parts if part.phase != "gas")
        return float(vapour / (vapour + condensed)) if vapour else 0.0

    def moles_in(self, phase: Phase) -> Floats:
        """Of each fluid species."""
        none = np.zeros(len(self.medium.model.species))
        return sum((part.moles for part in self.parts if part.phase == phase), none)

    def _total(
        self,
        of_phase: Callable[[float, float, Floats, Phase], float],
        of_pure: Callable[[Pure, float, float, Phase], float],
    ) -> float:
        value = 0.0
        for part in self.parts:
            moles = part.moles.sum()
            value += moles * of_phase(self.T, self.P, part.moles / moles, part.phase)
        for index, pure in self._carried():
            phase = self.stated[index] if isinstance(self.stated, tuple) else self.stated
            value += self.amounts[index] * of_pure(pure, self.T, self.P, phase or "gas")
        return float(value)

    def _carried(self) -> list[tuple[int, Pure]]:
        """The solids and materials that it holds."""
        components = self.medium.components
        return [(index, pure) for index, pure in enumerate(components) if not pure.is_fluid and self.amounts[index]]


def _solve(
    state_at: Callable[[float], FlashedState], excess: Callable[[FlashedState], float], guess: float
) -> FlashedState:
    """Finds the temperature at which `excess`, which rises with it, is zero.

    A pure fluid boils at one temperature, where the excess jumps. The states on either side are then mixed.
    """
    from fluids.numerics import brenth

    nearest: dict[bool, tuple[FlashedState, float]] = {}

    def at(T: float) -> float:
        state = state_at(T)
        value = excess(state)
        side = value >= 0
        if side not in nearest or (nearest[side][0].T > T) == side:
            nearest[side] = state, value
        return value

    T = min(max(guess, COLDEST), HOTTEST)
    step = 1.02
    while True:
        is_too_hot = at(T) >= 0
        if len(nearest) == 2:
            break
        if (COLDEST if is_too_hot else HOTTEST) == T:
            raise NoSuchState
        T = max(T / step, COLDEST) if is_too_hot else min(T * step, HOTTEST)
        step = min(step**2, 1.5)
    (cold, below), (hot, above) = nearest[False], nearest[True]
    if above:
        brenth(at, cold.T, hot.T, fa=below, fb=above, xtol=FLASH_TEMPERATURE, maxiter=200)
    (cold, below), (hot, above) = nearest[False], nearest[True]
    weight = below / (below - above)
    parts = [
        Part(part.phase, part.moles * share)
        for side, share in ((cold, 1 - weight), (hot, weight))
        for part in side.parts
        if share
    ]
    return replace(hot, T=cold.T + weight * (hot.T - cold.T), parts=parts)
