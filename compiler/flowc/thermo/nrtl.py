"""The NRTL model of a non-ideal liquid under an ideal gas: y P = x gamma(T, x) Psat(T)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from thermo.nrtl import NRTL

from flowc.equations.form import Floats
from flowc.plant.symbols import Phase
from flowc.thermo.ideal import IdealModel, phase_fractions
from flowc.thermo.pure import STANDARD_T, Pure
from flowc.tolerances import FLASH_CONVERGENCE

_MOST_STEPS = 400
_UNDAMPED_STEPS = 20


class NrtlModel(IdealModel):
    """One liquid phase, with tau = a + b / T and G = exp(-alpha tau) for each ordered pair."""

    name = "NRTL"
    is_ideal = False
    obeys_raoult = False

    def __init__(self, species: Sequence[Pure], a: Floats, b: Floats, alpha: Floats) -> None:
        super().__init__(species)
        even = [1 / len(species)] * len(species)
        self._excess = NRTL(T=STANDARD_T, xs=even, tau_as=a.tolist(), tau_bs=b.tolist(), alpha_cs=alpha.tolist())

    def enthalpy(self, T: float, P: float, x: Floats, phase: Phase) -> float:
        excess = self._excess.to_T_xs(T, x.tolist()).HE() if phase == "liquid" else 0.0
        return super().enthalpy(T, P, x, phase) + excess

    def entropy(self, T: float, P: float, x: Floats, phase: Phase) -> float:
        excess = self._excess.to_T_xs(T, x.tolist()).SE() if phase == "liquid" else 0.0
        return super().entropy(T, P, x, phase) + excess

    def log_k_between(self, T: float, P: float, x: Floats, y: Floats) -> Floats:
        return np.asarray(self.raoult_log_k(T, P) + np.log(self._excess.to_T_xs(T, x.tolist()).gammas()))

    def log_k_values(self, T: float, P: float, z: Floats) -> Floats:
        """By successive substitution, from a liquid that is the feed."""
        raoult = self.raoult_log_k(T, P)
        liquid = self._excess.to_T_xs(T, z.tolist())
        log_gamma = np.log(liquid.gammas())
        for step in range(_MOST_STEPS):
            x, _ = phase_fractions(z, np.exp(raoult + log_gamma))
            change = np.log(liquid.to_T_xs(T, x.tolist()).gammas()) - log_gamma
            log_gamma += change if step < _UNDAMPED_STEPS else change / 2
            if np.abs(change).max() < FLASH_CONVERGENCE:
                break
        return np.asarray(raoult + log_gamma)
