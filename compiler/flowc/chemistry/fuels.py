"""Solid fuels given by analysis, as mol of each element per kg with moisture included. Heats are in J/kg."""

import math
from collections.abc import Mapping

from flowc.chemistry.errors import ChemistryError

# CODATA heats of formation at 298.15 K, in J per mol of the element burnt: CO2, H2O as vapour, SO2.
_FLUE_GAS = {"C": -393_510.0, "H": -241_826.0 / 2, "S": -296_810.0}
_WATER_CONDENSATION = 44_004.0


def flue_gas_enthalpy(atoms: Mapping[str, float]) -> float:
    """Heat of formation of the products of complete combustion, with water as vapour."""
    return sum(atoms.get(element, 0.0) * heat for element, heat in _FLUE_GAS.items())


def water_condensation(atoms: Mapping[str, float]) -> float:
    """The heat of condensing the water that the hydrogen burns to: the higher heating value less the lower."""
    return atoms.get("H", 0.0) / 2 * _WATER_CONDENSATION


def lower_heating_value(atoms_per_kg: Mapping[str, float], higher_heating_value: float) -> float:
    """The heat of combustion with water left as vapour."""
    if not 0 <= higher_heating_value < math.inf:
        raise ChemistryError("a higher heating value must be finite and not negative")
    return higher_heating_value - water_condensation(atoms_per_kg)


def formation_enthalpy(atoms_per_kg: Mapping[str, float], higher_heating_value: float) -> float:
    """A fuel's heat of formation, from its heat of combustion by Hess's law."""
    return flue_gas_enthalpy(atoms_per_kg) + lower_heating_value(atoms_per_kg, higher_heating_value)
