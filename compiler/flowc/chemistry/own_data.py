"""The data that a flowsheet gives for a species of its own."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class OwnData:
    """Properties in K, Pa and J/mol, each of which replaces the data bank's. The curves are functions of T."""

    Tc: float | None = None
    Pc: float | None = None
    acentric: float | None = None
    formation_enthalpy: float | None = None
    """Of the ideal gas, or of a solid, at 298.15 K."""
    vapour_pressure: Callable[[float], float] | None = None
    latent_heat: Callable[[float], float] | None = None
    """The enthalpy of the ideal gas less that of the liquid."""
    heat_capacity: Callable[[float], float] | None = None
    """Of the ideal gas, or of a solid."""

    @property
    def describes_fluid(self) -> bool:
        """Whether it holds a property that only a fluid has."""
        return any(
            value is not None for value in (self.Tc, self.Pc, self.acentric, self.vapour_pressure, self.latent_heat)
        )
