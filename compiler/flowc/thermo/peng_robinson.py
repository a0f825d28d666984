"""The Peng-Robinson equation of state for both phases: K = phi(liquid) / phi(vapour).

The `thermo` package solves the cubic, and tests the stability of a phase by Michelsen's method.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from thermo import PR, PRMIX, CEOSGas, CEOSLiquid, ChemicalConstantsPackage, FlashVL, PropertyCorrelationsPackage

from flowc.equations.form import Floats
from flowc.plant.data_errors import chemistry_at
from flowc.plant.symbols import Phase
from flowc.thermo.ideal import LARGEST_LOG_K, IdealModel, Part, phase_fractions, rachford_rice
from flowc.thermo.pure import Pure
from flowc.tolerances import FLASH_CONVERGENCE

_CRITICAL_VOLUME = 3.951
"""Of a Peng-Robinson fluid, in units of its covolume b."""
_MOST_STEPS = 200
_TRIVIAL = 1e-3
"""Where every ln K is smaller, the two phases have become one."""
_TRACE = 1e-30
_COLDEST_BOILING = 0.3
"""Below this share of the critical temperature, the vapour pressure is continued straight in 1/T."""


class PengRobinsonModel(IdealModel):
    """The ideal gas plus the equation's departure, with van der Waals mixing rules."""

    name = "Peng-Robinson"
    is_ideal = False
    obeys_raoult = False

    def __init__(self, species: Sequence[Pure], k: Floats) -> None:
        super().__init__(species)
        points = []
        for pure in species:
            with chemistry_at(pure.component.span):
                points.append(pure.substance.critical)
        self._Tc = np.array([point.Tc for point in points])
        self._Pc = np.array([point.Pc for point in points])
        self._acentric = np.array([point.acentric for point in points])
        constants = {"Tcs": self._Tc.tolist(), "Pcs": self._Pc.tolist(), "omegas": self._acentric.tolist()}
        self._arguments = {**constants, "kijs": k.tolist()}
        self._flasher = None
        if len(species) > 1:
            masses = [1000 * (pure.component.mass or 0.0) for pure in species]
            package = ChemicalConstantsPackage(MWs=masses, CASs=[None] * len(species), **constants)
            self._flasher = FlashVL(
                package,
                PropertyCorrelationsPackage(package, skip_missing=True),
                gas=CEOSGas(PRMIX, self._arguments),
                liquid=CEOSLiquid(PRMIX, self._arguments),
            )

    def enthalpy(self, T: float, P: float, x: Floats, phase: Phase) -> float:
        if phase == "solid":
            return super().enthalpy(T, P, x, phase)
        return super().enthalpy(T, P, x, "gas") + _of_root(self._cubic(T, P, x), "H_dep", phase)

    def entropy(self, T: float, P: float, x: Floats, phase: Phase) -> float:
        return super().entropy(T, P, x, "gas") + _of_root(self._cubic(T, P, x), "S_dep", phase)

    def log_fugacity_coefficients(self, T: float, P: float, y: Floats) -> Floats:
        return self._log_phi(T, P, y, "gas")

    def log_k_between(self, T: float, P: float, x: Floats, y: Floats) -> Floats:
        return self._log_phi(T, P, x, "liquid") - self._log_phi(T, P, y, "gas")

    def split(self, T: float, P: float, z: Floats) -> list[Part]:
        is_supercritical = self._Tc[z > 0].max() < T
        if self._flasher is not None and z.max() < 1.0 and not is_supercritical:
            found = self._flash(T, P, z)
            if len(found) == 2:
                return found
        cubic = self._cubic(T, P, z)
        is_denser = _of_root(cubic, "G_dep", "liquid") < _of_root(cubic, "G_dep", "gas")
        if cubic.phase == "l/g":
            return [Part("liquid" if is_denser else "gas", z)]
        return [Part("liquid" if self._is_liquid(T, z, _of_root(cubic, "V", "gas") / cubic.b) else "gas", z)]

    def liquids(self, T: float, P: float, z: Floats) -> list[Part]:
        """Two, where water and another liquid do not mix."""
        if len(z) > 1 and any(pure.is_water for pure in self.species):
            parts = self.split(T, P, z)
            if all(part.phase == "liquid" for part in parts):
                return parts
        return super().liquids(T, P, z)

    def log_k_values(self, T: float, P: float, z: Floats) -> Floats:
        """Those of the stable split. For one phase, those of its first drop or bubble, if that is not itself.

        Far from the envelope there is none. Wilson's K values then stand in, scaled to give the right phase.
        """
        parts = {part.phase: part.moles / part.moles.sum() for part in self.split(T, P, z)}
        if len(parts) == 2:
            start = self._log_phi(T, P, parts["liquid"], "liquid") - self._log_phi(T, P, parts["gas"], "gas")
            return self._substituted(T, P, z, start)
        wilson = np.log(self._Pc / P) + 5.373 * (1 + self._acentric) * (1 - self._Tc / T)
        found = self._substituted(T, P, z, wilson)
        is_gas = "gas" in parts
        if np.abs(found[z > 0]).max() > _TRIVIAL and abs(rachford_rice(z, np.exp(found)) - is_gas) < 1e-4:
            return found
        if is_gas:
            return np.asarray(wilson + max(math.log(2 * z @ np.exp(-wilson)), 0.0))
        return np.asarray(wilson - max(math.log(2 * z @ np.exp(wilson)), 0.0))

    def _substituted(self, T: float, P: float, z: Floats, log_k: Floats) -> Floats:
        """Converges K values by successive substitution."""
        for _ in range(_MOST_STEPS):
            x, y = phase_fractions(z, np.exp(np.clip(log_k, -LARGEST_LOG_K, LARGEST_LOG_K)))
            before = log_k
            log_k = self._log_phi(T, P, x, "liquid") - self._log_phi(T, P, y, "gas")
            if np.abs(log_k - before).max() < FLASH_CONVERGENCE:
                break
        return np.clip(log_k, -LARGEST_LOG_K, LARGEST_LOG_K)

    def _flash(self, T: float, P: float, z: Floats) -> list[Part]:
        """The phases that the stability test leads to. The less closely packed of two is a gas, or a second liquid."""
        assert self._flasher is not None
        try:
            found = self._flasher.flash(T=T, P=P, zs=np.maximum(z, _TRACE).tolist())
        except Exception:  # its solvers fail in many ways, each with an exception of its own
            return self._by_substitution(T, P, z)
        parts = []
        looseness = [phase.V() / phase.eos_mix.b for phase in found.phases]
        for phase, share, volume in zip(found.phases, found.betas, looseness, strict=True):
            x = np.where(z > 0, phase.zs, 0.0)
            is_liquid = volume < max(looseness) or self._is_liquid(T, x, volume)
            parts.append(Part("liquid" if is_liquid else "gas", share * x))
        return parts

    def _by_substitution(self, T: float, P: float, z: Floats) -> list[Part]:
        """The two phases that Raoult's K values lead to; none if they lead to one."""
        K = np.exp(self._substituted(T, P, z, self.raoult_log_k(T, P)))
        share = rachford_rice(z, K)
        if share in (0.0, 1.0) or np.abs(np.log(K[z > 0])).max() < _TRIVIAL:
            return []
        x = z / (1 - share + share * K)
        return [Part("gas", share * K * x), Part("liquid", (1 - share) * x)]

    def _is_liquid(self, T: float, x: Floats, volume: float) -> bool:
        """Whether a phase is denser than at its critical point, and below Li's pseudocritical temperature."""
        covolumes = x * self._Tc / self._Pc
        return bool(volume < _CRITICAL_VOLUME and covolumes @ self._Tc / covolumes.sum() > T)

    def _log_phi(self, T: float, P: float, x: Floats, phase: Phase) -> Floats:
        cubic = self._cubic(T, P, x)
        return np.array(cubic.fugacity_coefficients(_of_root(cubic, "Z", phase)))

    def _cubic(self, T: float, P: float, x: Floats) -> Any:
        return PRMIX(T=T, P=P, zs=np.maximum(x, _TRACE).tolist(), fugacities=False, **self._arguments)


class PurePengRobinsonModel(PengRobinsonModel):
    """One species, which boils at the equation's own vapour pressure. An unstable phase is taken as saturated."""

    obeys_raoult = True

    def log_vapour_pressure(self, index: int, T: float) -> float:
        Tc, Pc, acentric = float(self._Tc[0]), float(self._Pc[0]), float(self._acentric[0])
        if not _COLDEST_BOILING * Tc < T < Tc:
            end = Tc if Tc <= T else _COLDEST_BOILING * Tc * (1 + 1e-12)
            at_end = math.log(Pc) if Tc <= T else self.log_vapour_pressure(index, end)
            return at_end + 5.373 * (1 + acentric) * (Tc / end - Tc / T)
        return math.log(self._pure.Psat(T))

    def raoult_log_k(self, T: float, P: float) -> Floats:
        # Above the critical temperature it counts as a gas at any pressure.
        return super().raoult_log_k(T, P if self._Tc[0] > T else min(P, float(self._Pc[0])))

    def split(self, T: float, P: float, z: Floats) -> list[Part]:
        return [Part("gas" if self.raoult_log_k(T, P)[0] >= 0 else "liquid", z)]

    def log_k_values(self, T: float, P: float, z: Floats) -> Floats:
        return self.raoult_log_k(T, P)

    def enthalpy(self, T: float, P: float, x: Floats, phase: Phase) -> float:
        return super().enthalpy(T, self._stable_pressure(T, P, phase), x, phase)

    def entropy(self, T: float, P: float, x: Floats, phase: Phase) -> float:
        return super().entropy(T, self._stable_pressure(T, P, phase), x, phase)

    def _stable_pressure(self, T: float, P: float, phase: Phase) -> float:
        if self._Tc[0] <= T:
            return P
        boiling = max(math.exp(self._log_pressures(T)[0]), 1e-3)
        return min(P, boiling) if phase == "gas" else max(P, boiling)

    @cached_property
    def _pure(self) -> Any:
        return PR(Tc=float(self._Tc[0]), Pc=float(self._Pc[0]), omega=float(self._acentric[0]), T=300.0, P=1e5)


def _of_root(cubic: Any, quantity: str, phase: Phase) -> float:
    """A quantity at the cubic's largest root for a gas, and at its smallest for a liquid."""
    root = cubic.phase if cubic.phase != "l/g" else "g" if phase == "gas" else "l"
    return float(getattr(cubic, f"{quantity}_{root}"))
