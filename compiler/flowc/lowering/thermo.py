"""The properties of a plant's components: from its own polynomials, a fuel's analysis, or the data bank."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from typing import TYPE_CHECKING

from flowc.diagnostics import FlowError, Span, error
from flowc.plant.data_errors import chemistry_at
from flowc.plant.plant import Component, EnthalpyPolynomial
from flowc.plant.symbols import Phase
from flowc.tolerances import AT_STANDARD_TEMPERATURE

if TYPE_CHECKING:
    from flowc.chemistry.substances import Substance

ATMOSPHERE = 101325.0
_STANDARD_T = 298.15


class Thermo:
    """The thermodynamic properties of a plant's components, each looked up once."""

    def __init__(self, components: Mapping[str, Component], polynomials: Sequence[EnthalpyPolynomial]) -> None:
        self._components = components
        self._polynomials: dict[str, list[EnthalpyPolynomial]] = {}
        for polynomial in polynomials:
            self._polynomials.setdefault(polynomial.component, []).append(polynomial)
        self._substances: dict[str, Substance] = {}
        self._enthalpies: dict[tuple[str, float, float | None, Phase], float] = {}

    def substance(self, name: str) -> Substance:
        """The data bank's entry for a species."""
        from flowc.chemistry.substances import identify

        if name not in self._substances:
            component = self._components[name]
            with chemistry_at(component.span):
                self._substances[name] = identify(component.atoms or {}, [name, component.formula], component.chemical)
        return self._substances[name]

    def enthalpy(self, name: str, T: float, P: float | None, phase: Phase, span: Span | None = None) -> float:
        """A component's enthalpy per SI unit, with its heat of formation."""
        key = (name, T, P, phase)
        if key not in self._enthalpies:
            self._enthalpies[key] = self._enthalpy(self._components[name], T, P, phase, span)
        return self._enthalpies[key]

    def lower_heating_value(self, name: str, span: Span | None) -> float:
        """A component's lower heating value, per SI unit."""
        from flowc.chemistry.fuels import lower_heating_value

        component = self._components[name]
        if component.is_species:
            with chemistry_at(span or component.span):
                return self.substance(name).lower_heating_value
        if component.heating_value is None:
            raise error(f"`{name}` can be here, and cannot be counted by energy", span, "give it a `heating_value`")
        if not component.atoms:
            return component.heating_value
        with chemistry_at(component.span):
            return lower_heating_value(component.atoms, component.heating_value)

    def boiling_point(self, name: str, P: float | None) -> float | None:
        """The boiling point, or above the critical pressure the critical temperature. None if there are no data."""
        if not self._components[name].is_species:
            return None
        try:
            with chemistry_at(self._components[name].span):
                return self.substance(name).liquid_below(P or ATMOSPHERE)
        except FlowError:
            return None

    def usual_phase(self, names: Iterable[str], T: float, P: float | None) -> Phase:
        """The phase where none is stated: liquid if every species is below its boiling point, and otherwise gas."""
        species = [name for name in names if self._components[name].is_species]
        return "liquid" if species and all(self._is_liquid(name, T, P) for name in species) else "gas"

    def liquids(self, names: Iterable[str], T: float, P: float | None) -> list[str]:
        """The species that would be liquid by themselves, and not solid."""
        fluids = (n for n in names if n in self._polynomials or self.boiling_point(n, P) is not None)
        return [name for name in fluids if self._components[name].is_species and self._is_liquid(name, T, P)]

    def _is_liquid(self, name: str, T: float, P: float | None) -> bool:
        if own := {polynomial.phase for polynomial in self._polynomials.get(name, ())}:
            if not {"gas", "liquid"} <= own:
                return "gas" not in own
        elif self.substance(name).is_solid:
            return True
        return (self.boiling_point(name, P) or 0.0) > T

    def _enthalpy(self, component: Component, T: float, P: float | None, phase: Phase, span: Span | None) -> float:
        if own := self._polynomials.get(component.name):
            polynomial = _nearest(component, own, P, phase, span)
            rise = T - polynomial.origin  # by products, which overflow to the infinity that the builder reports
            return reduce(lambda value, factor: value * rise + factor, reversed(polynomial.coefficients), 0.0)
        if component.is_species:
            substance = self.substance(component.name)
            with chemistry_at(span or component.span):
                return substance.enthalpy(T, phase)
        return _material_enthalpy(component, T)


def _nearest(
    component: Component, polynomials: list[EnthalpyPolynomial], P: float | None, phase: Phase, span: Span | None
) -> EnthalpyPolynomial:
    """Of those for the phase, the one for the nearest pressure. A component with no gas data is always condensed."""
    fitting = [polynomial for polynomial in polynomials if polynomial.phase == phase]
    if not fitting and len({polynomial.phase for polynomial in polynomials}) == 1 and polynomials[0].phase != "gas":
        fitting = polynomials
    if not fitting:
        hint = f"add a row for it to an `enthalpy {{ polynomials = ...; phase = {phase} }}`"
        raise error(f"`{component.name}` has no enthalpy polynomial as a {phase}", span or component.span, hint)
    return min(fitting, key=lambda polynomial: abs((polynomial.P or ATMOSPHERE) - (P or ATMOSPHERE)))


def _material_enthalpy(component: Component, T: float) -> float:
    from flowc.chemistry.fuels import formation_enthalpy

    atoms = component.atoms or {}
    formation = 0.0
    if atoms.keys() - {"ash"}:
        if component.heating_value is None:
            hint = "give it a `heating_value`: the higher one, of the dry matter"
            raise error(f"an energy balance needs the heat of formation of `{component.name}`", component.span, hint)
        with chemistry_at(component.span):
            formation = formation_enthalpy(atoms, component.heating_value)
    if component.heat_capacity is None and abs(T - _STANDARD_T) > AT_STANDARD_TEMPERATURE:
        hint = "give it a `heat_capacity`, as in `{ heat_capacity = 1.3 kJ/(kg*K) }`"
        raise error(f"an energy balance needs the enthalpy of `{component.name}`", component.span, hint)
    return formation + (component.heat_capacity or 0.0) * (T - _STANDARD_T)
