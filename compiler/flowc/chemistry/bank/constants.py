"""Critical, boiling and melting points, and heats of formation of gases."""

import math
from dataclasses import dataclass

from flowc.chemistry.bank import tables

ATMOSPHERE = 101325.0
_USUAL_REDUCED_BOILING = 0.65
_USUAL_PC = 4.5e6
_USUAL_ACENTRIC = 0.25


@dataclass(frozen=True)
class CriticalPoint:
    """The constants of corresponding states."""

    Tc: float
    Pc: float
    acentric: float


@dataclass(frozen=True)
class Constants:
    """Those of a fluid's constants that are known."""

    Tc: float | None
    Pc: float | None
    acentric: float | None


def critical_constants(cas: str | None) -> Constants:
    """The values that `chemicals` prefers, some of which are estimates."""
    with_acentric = (tables.REFERENCE_CRITICAL, tables.PSRK_CRITICAL, tables.PASSUT_CRITICAL, tables.YAWS_CRITICAL)
    return Constants(
        tables.first(cas, "Tc", *tables.CRITICAL_POINTS),
        tables.first(cas, "Pc", *tables.CRITICAL_POINTS),
        tables.first(cas, "omega", *with_acentric),
    )


def boiling_point(cas: str | None) -> float | None:
    """The normal boiling point, measured or else estimated."""
    sources = (tables.BOILING_POINTS, tables.CRC_ORGANIC, tables.CRC_INORGANIC, tables.WEBBOOK, tables.JOBACK)
    return tables.first(cas, "Tb", *sources)


def melting_point(cas: str | None) -> float | None:
    """The measured melting point."""
    return tables.first(cas, "Tm", tables.CRC_INORGANIC, tables.CRC_ORGANIC, tables.MELTING_POINTS, tables.WEBBOOK)


def gas_formation_enthalpy(cas: str | None) -> float | None:
    """From the evaluated tables, or else from a compilation."""
    evaluated = evaluated_gas_formation(cas)
    if evaluated is not None:
        return evaluated
    return tables.first(cas, "Hfg", tables.YAWS, tables.API, tables.WEBBOOK, tables.TRC)


def evaluated_gas_formation(cas: str | None) -> float | None:
    """The gas's heat of formation, from the tables that hold only critically evaluated measurements."""
    return tables.first(cas, "Hfg", tables.ATCT, tables.CRC, tables.JANAF)


def guess_critical_point(boiling: float) -> CriticalPoint:
    """That of a typical fluid with this boiling point (Guldberg's rule). It only gives curves their shape."""
    return CriticalPoint(boiling / _USUAL_REDUCED_BOILING, _USUAL_PC, _USUAL_ACENTRIC)


@dataclass(frozen=True)
class LongChain:
    """Riazi and Al-Sahhaf's (1996) estimates for an n-alkane."""

    grams: float
    """Its molar mass, in g/mol."""

    @property
    def boiling_point(self) -> float:
        """The normal boiling point."""
        return 1070 - math.exp(6.98291 - 0.02013 * self.grams ** (2 / 3))

    @property
    def critical_constants(self) -> Constants:
        """The critical temperature and pressure."""
        reduced_boiling = 1.15 - math.exp(-0.41966 - 0.02436 * self.grams**0.58)
        Pc = 1e5 * math.exp(4.65757 - 0.13423 * math.sqrt(self.grams))
        return Constants(self.boiling_point / reduced_boiling, Pc, None)

    @property
    def liquid_volume(self) -> float:
        """The molar volume of the supercooled liquid at room temperature."""
        return 1e-6 * self.grams / (0.859 - math.exp(88.01379 - 85.7446 * self.grams**0.01))
