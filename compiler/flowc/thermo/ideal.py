"""The ideal model, on which the others build: ideal gases, ideal solutions and Raoult's law, y P = x Psat(T)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np

from flowc.equations.form import Floats
from flowc.plant.symbols import Phase
from flowc.thermo.pure import STANDARD_P, Pure, R

LARGEST_LOG_K = 60.0
"""A K value beyond this stands for infinity, and one below its negative for zero."""


@dataclass(frozen=True, eq=False)
class Part:
    """One phase of a stream: the moles of each species in it."""

    phase: Phase
    moles: Floats


class IdealModel:
    """A thermodynamic model of some fluid species. Compositions are arrays of mole fractions, in their order."""

    name: ClassVar[str] = "ideal"
    is_ideal: ClassVar[bool] = True
    obeys_raoult: ClassVar[bool] = True
    """Whether its K values are those of `raoult_log_k`, whatever the composition."""

    def __init__(self, species: Sequence[Pure]) -> None:
        self.species = species
        self._log_pressures = lru_cache(256)(self._log_vapour_pressures)

    def enthalpy(self, T: float, P: float, x: Floats, phase: Phase) -> float:
        """The molar enthalpy of one phase."""
        return sum(share * pure.enthalpy(T, P, phase) for pure, share in self._present(x))

    def entropy(self, T: float, P: float, x: Floats, phase: Phase) -> float:
        """The molar entropy of one phase."""
        mixed = sum(share * (pure.entropy(T, P, phase) - R * math.log(share)) for pure, share in self._present(x))
        return mixed - R * math.log(P / STANDARD_P) if phase == "gas" else mixed

    def log_fugacity_coefficients(self, T: float, P: float, y: Floats) -> Floats:
        """ln phi of each species in the gas."""
        return np.zeros(len(y))

    def log_k_values(self, T: float, P: float, z: Floats) -> Floats:
        """ln(y / x) for a feed z. Where it is one phase, the other is its first drop or bubble."""
        return self.raoult_log_k(T, P)

    def log_k_between(self, T: float, P: float, x: Floats, y: Floats) -> Floats:
        """ln K between a liquid and a vapour of these compositions."""
        return self.raoult_log_k(T, P)

    def log_vapour_pressure(self, index: int, T: float) -> float:
        """ln(Pa) of one species."""
        return self.species[index].log_vapour_pressure(T)

    def raoult_log_k(self, T: float, P: float) -> Floats:
        """ln(Psat / P) of each species."""
        return np.clip(self._log_pressures(T) - math.log(P), -LARGEST_LOG_K, LARGEST_LOG_K)

    def split(self, T: float, P: float, z: Floats) -> list[Part]:
        """The phases of one mole at equilibrium."""
        K = np.exp(self.log_k_values(T, P, z))
        share = rachford_rice(z, K)
        if share in (0.0, 1.0):
            return [Part("gas" if share else "liquid", z)]
        x = z / (1 - share + share * K)
        return [Part("gas", share * K * x), Part("liquid", (1 - share) * x)]

    def liquids(self, T: float, P: float, z: Floats) -> list[Part]:
        """The phases of one mole that is stated to be liquid."""
        return [Part("liquid", z)]

    def _log_vapour_pressures(self, T: float) -> Floats:
        return np.array([self.log_vapour_pressure(index, T) for index in range(len(self.species))])

    def _present(self, x: Floats) -> list[tuple[Pure, float]]:
        """A liquid needs no data for a gas that does not dissolve in it."""
        return [(pure, share) for pure, share in zip(self.species, x.tolist(), strict=True) if share > 1e-18]


def rachford_rice(z: Floats, K: Floats) -> float:
    """The vapour fraction of a feed: 0 at or below its bubble point, and 1 at or above its dew point."""
    from fluids.numerics import brenth

    def excess(share: float) -> float:
        # Bounded, since the sum has a pole at each end if a species is wholly in one phase.
        return math.atan(z @ ((K - 1) / (1 - share + share * K)))

    if excess(1.0) >= 0:
        return 1.0
    if excess(0.0) <= 0:
        return 0.0
    return float(brenth(excess, 0.0, 1.0, xtol=1e-15, maxiter=300))


def phase_fractions(z: Floats, K: Floats) -> tuple[Floats, Floats]:
    """The mole fractions of the liquid and of the vapour, or of the first drop or bubble of one that is absent."""
    share = rachford_rice(z, K)
    x = z / (1 - share + share * K)
    return x / x.sum(), K * x / (K @ x)
