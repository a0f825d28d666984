"""Pure substances and their properties, in J/mol, K and Pa."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Literal

from flowc.chemistry import fuels, heat_capacity, tables, volatility
from flowc.chemistry.errors import ChemistryError
from flowc.chemistry.formulas import molar_mass, parse_formula
from flowc.chemistry.heat_capacity import HIGHEST_T, STANDARD_T, HeatCapacity, Integrals
from flowc.chemistry.identity import SUPPLY_DATA, Chemical, StraightChain, resolve
from flowc.chemistry.stoichiometry import oxygen_demand
from flowc.chemistry.volatility import Volatility

Phase = Literal["gas", "liquid", "solid"]

_BURNABLE = frozenset(("C", "H", "O", "N", "S", "Cl", "He", "Ne", "Ar", "Kr", "Xe"))
_HYDROGEN_CHLORIDE = -92_310.0
_DATA_SCATTER = 500.0  # J/mol by which sources differ on a product of combustion
_SHORTER_CHAIN = 10
_LAST_TABULATED = 20
_ALKENES_WITHOUT_DATA = (StraightChain(15, saturated=False), StraightChain(19, saturated=False))
_ASSOCIATION = 3000.0  # J/mol by which a liquid's measured heat of formation may differ before it is preferred
# Yaws gives 304.4 J/(mol K) for n-butane, out of line with its neighbours; this is NASA's value (McBride et al., 1993).
_CORRECTED_ENTROPY = {"106-97-8": 309.9}


@dataclass(frozen=True)
class _StandardState:
    """The ideal gas, or the solid of a substance that is one, at 298.15 K and 1 bar."""

    enthalpy: float
    entropy: float | None
    heat_capacity: HeatCapacity


@dataclass(frozen=True, eq=False)
class Substance:
    """A pure substance with its thermodynamic data."""

    name: str
    is_solid: bool
    _atoms: Mapping[str, float] = field(repr=False)
    _cas: str | None = field(repr=False)
    _standard: _StandardState = field(repr=False)
    _volatility: Volatility | None = field(repr=False)

    def enthalpy(self, T: float, phase: Phase) -> float:
        """The molar enthalpy, including the heat of formation. A solid stays one, whatever stream carries it."""
        _check_temperature(T)
        standard = self._standard.enthalpy + self._integrals.enthalpy(T)
        if self.is_solid:
            return standard
        if phase == "gas":
            return standard
        liquid = self._condensed(T) + self._sensible_correction(T)
        if phase == "liquid":
            return liquid
        fusion = self._number(tables.FUSION, "Hfus")
        if fusion is None:
            raise ChemistryError(f"there are no data for solid {self.name}", SUPPLY_DATA)
        return liquid - fusion

    def gibbs(self, T: float) -> float:
        """The Gibbs energy at 1 bar. The entropy is absolute, so only differences over a balanced reaction count."""
        if self._standard.entropy is None:
            raise ChemistryError(f"there are no entropy data for {self.name}", "give the equilibrium constant yourself")
        return self.enthalpy(T, "gas") - T * (self._standard.entropy + self._integrals.entropy(T))

    def vapour_pressure(self, T: float) -> float:
        """The saturation pressure."""
        _check_temperature(T)
        return math.exp(self._volatile().log_pressure(T))

    def liquid_below(self, P: float) -> float:
        """The boiling point, or above the critical pressure the critical temperature."""
        critical = self._volatile().critical
        return critical if self.vapour_pressure(critical) < P else self.boiling_point(P)

    def boiling_point(self, P: float) -> float:
        """The saturation temperature."""
        curve = self._volatile()
        critical = self.vapour_pressure(curve.critical)
        if not 0 < P <= critical:
            raise ChemistryError(
                f"{self.name} has no boiling point at {P / 1e5:g} bar",
                f"the pressure must be above zero and at most the critical pressure, {critical / 1e5:.4g} bar",
            )
        return curve.boiling_point(P)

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
        heat = self._standard.enthalpy - fuels.flue_gas_enthalpy(rest) - acid * _HYDROGEN_CHLORIDE
        return heat if heat > _DATA_SCATTER else 0.0

    @cached_property
    def _integrals(self) -> Integrals:
        return Integrals(self._standard.heat_capacity)

    def _number(self, table: str, column: str) -> float | None:
        return tables.first(self._cas, column, table) if self._cas else None

    @cached_property
    def _condensation(self) -> Volatility | None:
        """The curve that gives the liquid's enthalpy, or None where it misses the measured heat of formation.

        That is so with acetic acid, whose vapour dimerises.
        """
        curve = self._volatility
        formation = self._number(tables.CRC, "Hfl")
        if curve is None or formation is None or self._number(tables.CRC, "Cpl") is None:
            return curve
        missed = self._standard.enthalpy - curve.condensation_heat(STANDARD_T) - formation
        return None if abs(missed) > _ASSOCIATION and self.vapour_pressure(STANDARD_T) < 1e5 else curve

    def _condensed(self, T: float) -> float:
        if self._condensation is None:
            return self._measured_liquid(T)
        return self._standard.enthalpy + self._integrals.enthalpy(T) - self._condensation.condensation_heat(T)

    def _sensible_correction(self, T: float) -> float:
        """What makes the liquid follow its measured heat capacity. A latent heat's slope is 3 % low for water."""
        fit = tables.row(tables.PERRY_LIQUID, self._cas) if self._cas else {}
        if not fit or not fit["Tmin"] <= STANDARD_T <= fit["Tmax"]:
            return 0.0
        T = min(max(T, fit["Tmin"]), fit["Tmax"])
        rise = sum(fit[column] * (T**n - STANDARD_T**n) / n for n, column in enumerate("ABCDE", 1)) / 1000
        return rise - (self._condensed(T) - self._condensed(STANDARD_T))

    def _measured_liquid(self, T: float) -> float:
        formation = self._number(tables.CRC, "Hfl")
        capacity = self._number(tables.CRC, "Cpl")
        if formation is None or capacity is None:
            raise ChemistryError(f"there are no data for liquid {self.name}", SUPPLY_DATA)
        return formation + capacity * (T - STANDARD_T)

    def _volatile(self) -> Volatility:
        if self._volatility is None:
            raise ChemistryError(f"there are no vapour pressure data for {self.name}")
        return self._volatility


def identify(atoms: Mapping[str, float], names: Sequence[str], identifier: str | None) -> Substance:
    """The substance that an explicit name or CAS number means, or else the one that `names` and the formula do."""
    found = resolve(atoms, names, identifier)
    if isinstance(found, StraightChain):
        return _chain(found)
    return _tabulated(found, frozenset((element, count) for element, count in atoms.items() if count))


def _check_temperature(T: float) -> None:
    if not 1 <= T <= HIGHEST_T:
        raise ChemistryError(f"properties are known from 1 K to {HIGHEST_T:g} K, not at {T:g} K")


@cache
def _tabulated(chemical: Chemical, formula: frozenset[tuple[str, float]]) -> Substance:
    atoms = dict(sorted(formula))
    cas = chemical.cas
    curve = volatility.tabulated(cas)
    gas = _gas(cas, sum(atoms.values()))
    solid = _solid(cas)
    # Naphthalene and the like are solid when cold, but a plant handles them as fluids.
    if solid and not (gas and curve and len(atoms) > 1):
        return Substance(chemical.name, True, atoms, cas, solid, None)
    if gas is None:
        raise ChemistryError(f"there are no thermodynamic data for {chemical.name}", SUPPLY_DATA)
    return Substance(chemical.name, False, atoms, cas, gas, curve or volatility.estimated(cas))


def _gas(cas: str, atom_count: float) -> _StandardState | None:
    formation = tables.first(cas, "Hfg", tables.ATCT, tables.CRC, tables.JANAF, tables.YAWS)
    capacity = heat_capacity.of_gas(cas, atom_count)
    if formation is None or capacity is None:
        return None
    entropy = _CORRECTED_ENTROPY.get(cas) or tables.first(cas, "S0g", tables.JANAF, tables.CRC, tables.YAWS)
    return _StandardState(formation, entropy, capacity)


def _solid(cas: str) -> _StandardState | None:
    formation = tables.first(cas, "Hfs", tables.CRC)
    capacity = None if formation is None else heat_capacity.of_solid(cas)
    if formation is None or capacity is None:
        return None
    return _StandardState(formation, tables.first(cas, "S0s", tables.CRC), capacity)


@cache
def _chain(chain: StraightChain) -> Substance:
    """An n-alkane or 1-alkene. Those without data are extrapolated from C10 and C20."""
    atoms = parse_formula(chain.formula)
    if chain.carbons <= _LAST_TABULATED and chain not in _ALKENES_WITHOUT_DATA:
        return _tabulated(chain.chemical(), frozenset(atoms.items()))
    short, long = (
        _chain(StraightChain(carbons, chain.saturated))._standard for carbons in (_SHORTER_CHAIN, _LAST_TABULATED)
    )
    steps = (chain.carbons - _LAST_TABULATED) / (_LAST_TABULATED - _SHORTER_CHAIN)

    def extended(of_short: float, of_long: float) -> float:
        return of_long + steps * (of_long - of_short)

    standard = _StandardState(
        extended(short.enthalpy, long.enthalpy),
        None if short.entropy is None or long.entropy is None else extended(short.entropy, long.entropy),
        lambda T: extended(short.heat_capacity(T), long.heat_capacity(T)),
    )
    return Substance(chain.name, False, atoms, None, standard, volatility.of_long_chain(molar_mass(atoms)))
