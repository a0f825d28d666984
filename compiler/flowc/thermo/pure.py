"""The properties of one component: from the data bank, from the flowsheet's own data, or from a fuel's analysis.

All are in SI units, and per mole for a species or per SI unit of its own measure for a material.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import TYPE_CHECKING

from flowc.diagnostics import FlowError, Span, error
from flowc.measures import VOLUME
from flowc.plant.data_errors import chemistry_at
from flowc.plant.plant import Component, EnthalpyPolynomial
from flowc.plant.symbols import Phase

if TYPE_CHECKING:
    from flowc.chemistry.substances import Substance

R = 8.314462618
ATMOSPHERE = 101325.0
STANDARD_P = 1e5
STANDARD_T = 298.15
WATER = "7732-18-5"
ABOVE_CRITICAL = 1e10
_EXPANDS_SMOOTHLY = 0.85
"""Above this share of the critical temperature, a liquid's expansion is held constant."""


@dataclass(frozen=True, eq=False)
class Pure:
    """One component. Data are looked up only when they are asked for, so that none that is not needed can be missed."""

    component: Component
    polynomials: Sequence[EnthalpyPolynomial] = ()

    @property
    def name(self) -> str:
        """The component's name in the flowsheet."""
        return self.component.name

    @cached_property
    def substance(self) -> Substance:
        """Its entry in the data bank, with the flowsheet's own data in place of the bank's."""
        from flowc.chemistry.substances import identify

        species = self.component
        with chemistry_at(species.span):
            return identify(species.atoms or {}, [species.name, species.formula], species.chemical, species.own_data)

    @cached_property
    def is_fluid(self) -> bool:
        """Whether it counts among the vapour and the liquid. Solids and materials are only carried along."""
        if not self.component.is_species:
            return False
        if self.polynomials:
            return any(polynomial.phase != "solid" for polynomial in self.polynomials)
        return not self.substance.is_solid

    @cached_property
    def is_water(self) -> bool:
        """Whether it is the data bank's water, with none of its data replaced."""
        is_plain = self.is_fluid and not self.polynomials and not self.component.own_data
        return is_plain and self.substance.cas == WATER

    @cached_property
    def only_phase(self) -> Phase | None:
        """The one phase that a fluid has data for, or None if it can be both a vapour and a liquid."""
        own = {polynomial.phase for polynomial in self.polynomials}
        if own and not {"gas", "liquid"} <= own:
            return "gas" if "gas" in own else "liquid"
        try:
            return None if self.substance.has_vapour_pressure else "gas"
        except FlowError:
            if not own:
                raise
            return "gas"

    def log_vapour_pressure(self, T: float) -> float:
        """ln(Pa), and infinite for a fluid that has only one phase."""
        if self.only_phase:
            return math.inf if self.only_phase == "gas" else -math.inf
        with chemistry_at(self.component.span):
            return self.substance.log_vapour_pressure(T)

    def boiling_point(self, P: float) -> float | None:
        """Above the critical pressure, the critical temperature. None if it does not boil."""
        if not self.is_fluid or self.only_phase:
            return None
        with chemistry_at(self.component.span):
            return self.substance.liquid_below(P)

    def enthalpy(self, T: float, P: float, phase: Phase, span: Span | None = None) -> float:
        """As an ideal gas, an incompressible liquid or a solid, with the heat of formation."""
        if self.polynomials:
            polynomial = self._polynomial(P, phase, span)
            rise = T - polynomial.origin  # by products, which overflow to the infinity that the builder reports
            return reduce(lambda value, factor: value * rise + factor, reversed(polynomial.coefficients), 0.0)
        if not self.component.is_species:
            return self._material_enthalpy(T)
        with chemistry_at(span or self.component.span):
            enthalpy = self.substance.enthalpy(T, phase)
            if phase != "liquid" or not self.is_fluid or P == ATMOSPHERE:
                return enthalpy
            return enthalpy + self.substance.standard_volume * (P - ATMOSPHERE) + self._compression(T, P)[0]

    def _compression(self, T: float, P: float) -> tuple[float, float]:
        """What a liquid's thermal expansion adds to its enthalpy and its entropy, above its vapour pressure."""
        substance = self.substance
        if P <= ATMOSPHERE or self.only_phase or not substance.standard_volume:
            return 0.0, 0.0
        excess = P - max(substance.vapour_pressure(T), ATMOSPHERE)
        if excess <= 0:
            return 0.0, 0.0
        T = min(T, _EXPANDS_SMOOTHLY * substance.liquid_below(ABOVE_CRITICAL))
        volume = substance.liquid_volume(T)
        slope = volume - substance.liquid_volume(T - 1)
        return (volume - T * slope - substance.standard_volume) * excess, -slope * excess

    def entropy(self, T: float, P: float, phase: Phase) -> float:
        """At 1 bar for a gas, from a zero of its own. A liquid's follows from its equilibrium with the gas."""
        if not self.component.is_species:
            return (self.component.heat_capacity or 0.0) * math.log(T / STANDARD_T)
        if phase == "liquid" and self.is_fluid and not self.only_phase:
            log_pressure = self.log_vapour_pressure(T)
            latent = self.enthalpy(T, P, "gas") - self.enthalpy(T, math.exp(min(log_pressure, 17.0)), "liquid")
            compression = 0.0 if self.polynomials else self._compression(T, P)[1]
            return self.entropy(T, P, "gas") - R * (log_pressure - math.log(STANDARD_P)) - latent / T + compression
        if self.polynomials:
            return _entropy_of(self._polynomial(P, phase, None), T)
        with chemistry_at(self.component.span):
            return self.substance.entropy_rise(T)

    def volume(self, T: float) -> float:
        """As a liquid, or for a material by its density. A solid species counts as having none."""
        if self.component.is_species:
            with chemistry_at(self.component.span):
                return self.substance.liquid_volume(T) if self.is_fluid else 0.0
        volume = self.component.counted_in(VOLUME)
        if volume is None:
            raise error(f"a pump needs the volume of `{self.name}`", self.component.span, "give it a `density`")
        return volume

    def lower_heating_value(self, span: Span | None) -> float:
        """The heat of burning it to water vapour."""
        from flowc.chemistry.fuels import lower_heating_value

        component = self.component
        if component.is_species:
            with chemistry_at(span or component.span):
                return self.substance.lower_heating_value
        if component.heating_value is None:
            message = f"`{self.name}` can be here, and cannot be counted by energy"
            raise error(message, span, "give it a `heating_value`")
        if not component.atoms:
            return component.heating_value
        with chemistry_at(component.span):
            return lower_heating_value(component.atoms, component.heating_value)

    def _polynomial(self, P: float, phase: Phase, span: Span | None) -> EnthalpyPolynomial:
        """Of those for the phase, the one for the nearest pressure. A component with no gas data stays condensed."""
        phases = {polynomial.phase for polynomial in self.polynomials}
        if phases in ({"liquid"}, {"solid"}):
            (phase,) = phases
        if phase not in phases:
            hint = f"add a row for it to an `enthalpy {{ polynomials = ...; phase = {phase} }}`"
            raise error(f"`{self.name}` has no enthalpy polynomial as a {phase}", span or self.component.span, hint)
        fitting = (polynomial for polynomial in self.polynomials if polynomial.phase == phase)
        return min(fitting, key=lambda polynomial: abs((polynomial.P or ATMOSPHERE) - P))

    def _material_enthalpy(self, T: float) -> float:
        material = self.component
        formation = self._formation_enthalpy
        if material.heat_capacity is None and not math.isclose(T, STANDARD_T):
            hint = "give it a `heat_capacity`, as in `{ heat_capacity = 1.3 kJ/(kg*K) }`"
            raise error(f"an energy balance needs the enthalpy of `{self.name}`", material.span, hint)
        return formation + (material.heat_capacity or 0.0) * (T - STANDARD_T)

    @cached_property
    def _formation_enthalpy(self) -> float:
        from flowc.chemistry.fuels import formation_enthalpy

        material = self.component
        atoms = material.atoms or {}
        if material.formation_enthalpy is not None or not atoms.keys() - {"ash"}:
            return material.formation_enthalpy or 0.0
        if material.heating_value is None:
            hint = "give it a `heating_value`: the higher one, of the dry matter"
            raise error(f"an energy balance needs the heat of formation of `{self.name}`", material.span, hint)
        with chemistry_at(material.span):
            return formation_enthalpy(atoms, material.heating_value)


def _entropy_of(polynomial: EnthalpyPolynomial, T: float) -> float:
    """The integral of dh / T from 298.15 K."""
    from numpy.polynomial import Polynomial

    capacity = Polynomial(polynomial.coefficients).deriv()(Polynomial([-polynomial.origin, 1.0])).coef
    rises = (factor * (T**power - STANDARD_T**power) / power for power, factor in enumerate(capacity[1:], 1))
    return float(capacity[0] * math.log(T / STANDARD_T) + sum(rises))
