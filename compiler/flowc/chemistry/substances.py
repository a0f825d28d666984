"""Pure substances and their properties, in J/mol, K and Pa."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Literal

from flowc.chemistry import fuels
from flowc.chemistry.bank import constants, heat_capacity, liquids, solids, tables, volatility
from flowc.chemistry.bank.constants import ATMOSPHERE, Constants, CriticalPoint, LongChain
from flowc.chemistry.bank.curves import (
    HIGHEST_T,
    LOWEST_T,
    STANDARD_T,
    Correlation,
    Curve,
    Integrals,
    at_room_temperature,
    positive_range,
)
from flowc.chemistry.bank.volatility import Volatility
from flowc.chemistry.errors import ChemistryError
from flowc.chemistry.formulas import hill_formula, molar_mass, parse_formula
from flowc.chemistry.identity import SUPPLY_DATA, Chemical, StraightChain, resolve
from flowc.chemistry.own_data import OwnData
from flowc.chemistry.stoichiometry import oxygen_demand

Phase = Literal["gas", "liquid", "solid"]

_BURNABLE = frozenset(("C", "H", "O", "N", "S", "Cl", "He", "Ne", "Ar", "Kr", "Xe"))
_HYDROGEN_CHLORIDE = -92_310.0
_DATA_SCATTER = 500.0  # J/mol by which sources differ on a product of combustion
_PLAINLY_WRONG = 10_000.0  # J/mol by which a compiled heat of formation may miss what the measured liquid implies
_SHORTER_CHAIN = 10
_LAST_TABULATED = 20
_ALKENES_WITHOUT_DATA = (StraightChain(15, saturated=False), StraightChain(19, saturated=False))
# Yaws gives 304.4 J/(mol K) for n-butane, out of line with its neighbours; this is NASA's value (McBride et al., 1993).
_CORRECTED_ENTROPY = {"106-97-8": 309.9}
_NO_DATA = OwnData()


@dataclass(frozen=True, eq=False)
class Substance:
    """A pure substance. Each datum is looked up when first asked for, and only then can it be missed."""

    name: str
    cas: str | None
    _atoms: Mapping[str, float] = field(repr=False)
    _own: OwnData = field(default=_NO_DATA, repr=False)

    @cached_property
    def is_solid(self) -> bool:
        """Whether it is a solid at every temperature. Naphthalene and the like are not: a plant melts them."""
        return not self._own.describes_fluid and solids.is_solid(self.cas, self._atoms)

    def enthalpy(self, T: float, phase: Phase) -> float:
        """The molar enthalpy, including the heat of formation. A solid stays one, whatever stream carries it.

        A liquid's is for 1 atm: adding `standard_volume` * (P - 1 atm) gives the real liquid's.
        """
        _check_temperature(T)
        standard = self._formation if T == STANDARD_T else self._formation + self._integrals.enthalpy(T)
        if phase == "gas" or self.is_solid:
            return standard
        liquid = standard - self._condensation_heat(T)
        if phase == "liquid":
            return liquid
        fusion = tables.first(self.cas, "Hfus", tables.FUSION, tables.WEBBOOK)
        if fusion is None:
            raise ChemistryError(f"there are no data for solid {self.name}", SUPPLY_DATA)
        return liquid - fusion

    def entropy_rise(self, T: float) -> float:
        """The integral of cp / T from 298.15 K, of the ideal gas or of the solid."""
        _check_temperature(T)
        return 0.0 if T == STANDARD_T else self._integrals.entropy(T)

    def gibbs(self, T: float) -> float:
        """The Gibbs energy at 1 bar. The entropy is absolute, so only differences over a balanced reaction count."""
        if self._entropy is None:
            raise ChemistryError(f"there are no entropy data for {self.name}", "give the equilibrium constant yourself")
        return self.enthalpy(T, "gas") - T * (self._entropy + self.entropy_rise(T))

    @property
    def has_vapour_pressure(self) -> bool:
        """Whether a vapour pressure is known, or can be estimated."""
        return self._volatility is not None

    def log_vapour_pressure(self, T: float) -> float:
        """ln of the saturation pressure, continued above the critical point."""
        _check_temperature(T)
        return self._volatile().log_pressure(T)

    def vapour_pressure(self, T: float) -> float:
        """The saturation pressure."""
        return math.exp(self.log_vapour_pressure(T))

    def liquid_below(self, P: float) -> float:
        """The boiling point, or above the critical pressure the critical temperature."""
        curve = self._volatile()
        return curve.Tc if curve.pressure(curve.Tc) < P else self.boiling_point(P)

    def boiling_point(self, P: float) -> float:
        """The saturation temperature."""
        curve = self._volatile()
        highest = curve.pressure(curve.Tc)
        if not 0 < P <= highest:
            raise ChemistryError(
                f"{self.name} has no boiling point at {P / 1e5:g} bar",
                f"the pressure must be above zero and at most the critical pressure, {highest / 1e5:.4g} bar",
            )
        return curve.boiling_point(P)

    @property
    def critical(self) -> CriticalPoint:
        """The critical temperature and pressure, and the acentric factor."""
        if self._critical is None:
            missing = [name for name, value in vars(self._constants).items() if value is None]
            raise self._missing("critical point", *missing)
        return self._critical

    def liquid_volume(self, T: float) -> float:
        """The molar volume of the saturated liquid, held constant above 0.95 Tc."""
        _check_temperature(T)
        if self._volume is None:
            raise self._missing("liquid density", "Tc", "Pc", "acentric")
        return self._volume(T)

    @cached_property
    def standard_volume(self) -> float:
        """The liquid's volume at 298.15 K, or at its normal boiling point if that is lower; zero if unknown."""
        if self._volume is None:
            return 0.0
        boiling = self._volatility.boiling_point(ATMOSPHERE) if self._volatility else STANDARD_T
        return self._volume(min(boiling, STANDARD_T))

    @cached_property
    def melting_point(self) -> float | None:
        """The measured melting point, if there is one."""
        return constants.melting_point(self.cas)

    @property
    def lower_heating_value(self) -> float:
        """The heat of combustion of the gas (or of a solid) at 298.15 K; zero for what does not burn."""
        if not _BURNABLE.issuperset(self._atoms):
            if "O" in self._atoms and oxygen_demand(self._atoms) <= 0:
                return 0.0
            others = ", ".join(sorted(set(self._atoms) - _BURNABLE))
            raise ChemistryError(f"the heating value of {self.name} is unknown, because it holds {others}")
        acid = min(self._atoms.get("Cl", 0.0), self._atoms.get("H", 0.0))
        rest = {**self._atoms, "H": self._atoms.get("H", 0.0) - acid}
        heat = self._formation - fuels.flue_gas_enthalpy(rest) - acid * _HYDROGEN_CHLORIDE
        return heat if heat > _DATA_SCATTER else 0.0

    def _missing(self, what: str, *properties: str) -> ChemistryError:
        *others, last = (f"`{name}`" for name in properties)
        wanted = f"{', '.join(others)} and {last}" if others else last
        hint = f"give the species its {wanted}"
        if self.cas is None:
            hint += ", or say which `chemical` it is"
        return ChemistryError(f"there are no data for the {what} of {self.name}", hint)

    # The ideal gas, or the solid

    @cached_property
    def _formation(self) -> float:
        value = self._own.formation_enthalpy
        if value is None:
            value = solids.formation_enthalpy(self.cas) if self.is_solid else self._gas_formation()
        if value is None:
            raise self._missing("heat of formation", "formation_enthalpy")
        return value

    def _gas_formation(self) -> float | None:
        if self._own is not _NO_DATA:
            return Substance(self.name, self.cas, self._atoms)._gas_formation()
        value = constants.gas_formation_enthalpy(self.cas)
        is_trusted = self._trusted_gas_formation is not None
        if not is_trusted and self._liquid_formation is not None and self._volatility and self._gas_heat_capacity():
            from_liquid = self._liquid_formation + self._condensation_heat(STANDARD_T)
            if value is None or abs(value - from_liquid) > _PLAINLY_WRONG:
                return from_liquid
        return tables.first(self.cas, "Hfg", tables.JOBACK) if value is None else value

    @property
    def _trusted_gas_formation(self) -> float | None:
        """A value that a latent heat may not overrule. An acid's latent heat is low, as its vapour dimerises."""
        if self.name.endswith(" acid"):
            return constants.gas_formation_enthalpy(self.cas)
        return constants.evaluated_gas_formation(self.cas)

    @property
    def _liquid_formation(self) -> float | None:
        return tables.first(self.cas, "Hfl", tables.CRC)

    @cached_property
    def _entropy(self) -> float | None:
        if self.is_solid:
            return solids.entropy(self.cas)
        tabulated = tables.first(self.cas, "S0g", tables.JANAF, tables.CRC, tables.YAWS, tables.WEBBOOK)
        return _CORRECTED_ENTROPY.get(self.cas or "", tabulated)

    @cached_property
    def _integrals(self) -> Integrals:
        if not self.is_solid or self._own.heat_capacity:
            return Integrals(self._heat_capacity)
        integrals = solids.integrals(self.cas, self._atoms)
        if integrals is None:
            raise self._missing("heat capacity", "heat_capacity")
        return integrals

    @cached_property
    def _heat_capacity(self) -> Curve:
        if self._own.heat_capacity:
            return positive_range(self._own.heat_capacity, STANDARD_T, f"the `heat_capacity` of {self.name}")
        curve = self._gas_heat_capacity()
        if curve is None:
            raise self._missing("heat capacity", "heat_capacity")
        return curve

    def _gas_heat_capacity(self) -> Curve | None:
        return heat_capacity.of_gas(self.cas, self._atoms)

    # The liquid

    @cached_property
    def _constants(self) -> Constants:
        bank = self._bank_constants()
        acentric = bank.acentric if self._own.acentric is None else self._own.acentric
        return Constants(self._own.Tc or bank.Tc, self._own.Pc or bank.Pc, acentric)

    def _bank_constants(self) -> Constants:
        return constants.critical_constants(self.cas)

    def _normal_boiling_point(self) -> float | None:
        return constants.boiling_point(self.cas)

    def _measured_volume(self) -> Correlation | None:
        return liquids.measured_volume(self.cas, molar_mass(self._atoms)) if self.cas else None

    @cached_property
    def _critical(self) -> CriticalPoint | None:
        Tc, Pc, acentric = self._constants.Tc, self._constants.Pc, self._constants.acentric
        if Tc is None or Pc is None:
            return None
        if acentric is None and self._volatility:
            acentric = (math.log(Pc) - self._volatility.log_pressure(0.7 * Tc)) / math.log(10) - 1
        return None if acentric is None else CriticalPoint(Tc, Pc, acentric)

    @cached_property
    def _fitting_critical(self) -> CriticalPoint | None:
        """The critical point, unless the vapour pressure ends far from it."""
        point = self._critical
        if point and self._volatility and not 0.9 < self._volatility.Tc / point.Tc < 1.1:
            return None
        return point

    @cached_property
    def _volatility(self) -> Volatility | None:
        if self._own.vapour_pressure:
            return volatility.from_expression(self._own.vapour_pressure, self._constants.Tc, self.name)
        if self.is_solid:
            return None
        if tabulated := volatility.tabulated(self.cas):
            return tabulated
        by_acentric = None if self._own.acentric is None else volatility.estimate(self._constants, None)
        return by_acentric or volatility.estimate(self._constants, self._normal_boiling_point())

    def _volatile(self) -> Volatility:
        if self._volatility is None:
            hint = "give the species its `vapour_pressure`, or its `Tc`, `Pc` and `acentric`"
            raise ChemistryError(f"there are no vapour pressure data for {self.name}", hint)
        return self._volatility

    @cached_property
    def _volume(self) -> Curve | None:
        if self.is_solid:
            return None
        return liquids.volume_curve(self._measured_volume(), self._critical)

    @cached_property
    def _condensation_heat(self) -> Curve:
        """The enthalpy of the ideal gas less that of the liquid."""
        if self._own.latent_heat:
            near = 0.7 * self._constants.Tc if self._constants.Tc else STANDARD_T
            fit = positive_range(self._own.latent_heat, near, f"the `latent_heat` of {self.name}")
            return liquids.CondensationHeat(fit)
        gas = self._trusted_gas_formation
        liquid = self._liquid_formation
        measured = None if gas is None or liquid is None else gas - liquid
        curve = self._volatility
        if curve and curve.fit(curve.fit.low) < curve.fit(curve.fit.high):  # a constant tells no latent heat
            point = self._fitting_critical
            fluid = liquids.Liquid(self.cas, curve, point, self._heat_capacity, self._volume, self.standard_volume)
            return fluid.condensation_heat(measured)
        if measured is None or measured <= 0:
            raise self._missing("liquid", "latent_heat")
        return liquids.from_formation(self.cas, measured, self._heat_capacity)


@dataclass(frozen=True, eq=False)
class _EstimatedChain(Substance):
    """An n-alkane or 1-alkene with no data, extrapolated from C10 and C20."""

    _chain: StraightChain = field(kw_only=True, repr=False)

    @cached_property
    def is_solid(self) -> bool:
        return False

    @cached_property
    def _neighbours(self) -> list[Substance]:
        sizes = (_SHORTER_CHAIN, _LAST_TABULATED)
        return [_from_bank(StraightChain(carbons, self._chain.saturated), frozenset()) for carbons in sizes]

    @property
    def _estimates(self) -> LongChain:
        return LongChain(1000 * molar_mass(self._atoms))

    def _extend(self, of_short: float, of_long: float) -> float:
        steps = (self._chain.carbons - _LAST_TABULATED) / (_LAST_TABULATED - _SHORTER_CHAIN)
        return of_long + steps * (of_long - of_short)

    def _gas_formation(self) -> float:
        short, long = self._neighbours
        return self._extend(short._formation, long._formation)

    @cached_property
    def _entropy(self) -> float | None:
        short, long = (each._entropy for each in self._neighbours)
        return None if short is None or long is None else self._extend(short, long)

    def _gas_heat_capacity(self) -> Curve:
        short, long = (each._heat_capacity for each in self._neighbours)
        return lambda T: self._extend(short(T), long(T))

    def _bank_constants(self) -> Constants:
        return self._estimates.critical_constants

    def _normal_boiling_point(self) -> float:
        return self._estimates.boiling_point

    def _measured_volume(self) -> Correlation:
        return at_room_temperature(self._estimates.liquid_volume)


def identify(
    atoms: Mapping[str, float], names: Sequence[str], identifier: str | None, own: OwnData | None = None
) -> Substance:
    """The substance that an explicit name or CAS number means, or else the one that `names` and the formula do.

    With data of its own, it need not be one that the data bank knows or can tell from its isomers.
    """
    present = {element: count for element, count in sorted(atoms.items()) if count}
    if own is None or own == _NO_DATA:
        return _from_bank(resolve(atoms, names, identifier), frozenset(present.items()))
    label = names[0] if names else hill_formula(atoms)
    _check_own_data(own, label)
    try:
        found = resolve(atoms, names, identifier)
    except ChemistryError:
        if identifier is not None:
            raise
        return Substance(label, None, present, own)
    return _substance(found, present, own)


@cache
def _from_bank(found: Chemical | StraightChain, atoms: frozenset[tuple[str, float]]) -> Substance:
    return _substance(found, dict(sorted(atoms)), _NO_DATA)


def _substance(found: Chemical | StraightChain, atoms: Mapping[str, float], own: OwnData) -> Substance:
    if isinstance(found, StraightChain):
        atoms = parse_formula(found.formula)
        if found.carbons > _LAST_TABULATED or found in _ALKENES_WITHOUT_DATA:
            return _EstimatedChain(found.name, None, atoms, own, _chain=found)
        found = found.chemical()
    return Substance(found.name, found.cas, atoms, own)


def _check_own_data(own: OwnData, name: str) -> None:
    if own.Tc is not None and not 2 * LOWEST_T < own.Tc < math.inf:
        raise ChemistryError(f"the `Tc` of {name} must be finite and above {2 * LOWEST_T:g} K")
    if own.Pc is not None and not 0 < own.Pc < math.inf:
        raise ChemistryError(f"the `Pc` of {name} must be finite and above zero")
    if own.acentric is not None and not -0.5 <= own.acentric <= 3:
        raise ChemistryError(f"the `acentric` of {name} must lie between -0.5 and 3")


def _check_temperature(T: float) -> None:
    if not LOWEST_T <= T <= HIGHEST_T:
        raise ChemistryError(f"properties are known from 1 K to {HIGHEST_T:g} K, not at {T:g} K")
