"""Equilibrium constants of ideal-gas reactions."""

import math
from collections.abc import Sequence

from flowc.chemistry.bank.heat_capacity import R
from flowc.chemistry.errors import ChemistryError
from flowc.chemistry.substances import Substance

_STANDARD_P = 1e5


def log_equilibrium_constant(stoichiometry: Sequence[tuple[Substance, float]], T: float, P: float) -> float:
    """ln of the product of the gases' mole fractions, each to its coefficient (negative for reactants).

    Solids have unit activity: they count in the Gibbs energy but neither in that product nor in the change of moles.
    """
    if not 0 < P < math.inf:
        raise ChemistryError(f"the pressure of an equilibrium must be above zero and finite, not {P:g} Pa")
    gibbs = sum(coefficient * substance.gibbs(T) / (R * T) for substance, coefficient in stoichiometry)
    gas_made = sum(coefficient for substance, coefficient in stoichiometry if not substance.is_solid)
    return -gibbs - gas_made * math.log(P / _STANDARD_P)
