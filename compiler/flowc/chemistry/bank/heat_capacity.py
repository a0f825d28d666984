"""Heat capacities of ideal gases."""

import math
from collections.abc import Mapping
from functools import partial

from chemicals import Lastovka_Shaw, Poling, TRCCp, similarity_variable
from chemicals.dippr import EQ100

from flowc.chemistry.bank import tables
from flowc.chemistry.bank.curves import STANDARD_T, Correlation, Curve, interpolate, last_where, reference_fit
from flowc.chemistry.formulas import molar_mass

R = 8.314462618
_FULL_RANGE_T = 3000
# H2S and SO2, whose TRC enthalpies run about 3 % above NASA's at flame temperatures.
_BETTER_IN_JANAF = ("7783-06-4", "7446-09-5")
# TRC's cold hydrogen has ortho and para forms at equilibrium, which takes a catalyst.
_HYDROGEN = "1333-74-0"
_NORMAL_HYDROGEN_BELOW = 250.0
_ESTIMATE_RANGE = (200.0, 1000.0)


def of_gas(cas: str | None, atoms: Mapping[str, float]) -> Curve | None:
    """The ideal gas's heat capacity, from the best table that has it, or else estimated."""
    if cas is None:
        return None
    atom_count = sum(atoms.values())
    if measured := measured_gas(cas, atom_count):
        return measured
    estimate = _estimate(cas, atoms)
    return _continued(estimate, atom_count) if estimate else None


def measured_gas(cas: str, atom_count: float) -> Curve | None:
    """The ideal gas's heat capacity, from the best table that has it."""
    trc = _trc(cas)
    if trc and trc.high >= _FULL_RANGE_T and cas not in _BETTER_IN_JANAF:
        return _continued(_with_cold_end(trc, cas), atom_count)
    if janaf := tables.entry(tables.JANAF_GAS, cas):
        temperatures, values = janaf
        start = 1 if temperatures[0] == 0 else 0  # JANAF writes zero at 0 K, which no gas comes near
        return partial(interpolate, temperatures[start:], values[start:])
    if atom_count == 1:
        return lambda _: 2.5 * R
    fit = trc or _poling(cas) or reference_fit(cas, "HeatCapacityGas")
    return _continued(_with_cold_end(fit, cas), atom_count) if fit else None


def _with_cold_end(fit: Correlation, cas: str) -> Correlation:
    """Continues a fit below its range in the shape of the reference equation of state, if that reaches further."""
    join = _NORMAL_HYDROGEN_BELOW if cas == _HYDROGEN else fit.low
    reference = reference_fit(cas, "HeatCapacityGas")
    if reference is None or reference.low >= join:
        return fit
    scale = fit(join) / reference(join)
    return Correlation(lambda T: fit(T) if join <= T else scale * reference(T), reference.low, fit.high)


def einstein(share: float) -> Curve:
    """The share of its classical heat capacity that a vibration has, given that share at 298.15 K."""

    def excited(frequency: float, T: float) -> float:
        half = min(frequency / (2 * T), 100.0)
        return (half / math.sinh(half)) ** 2

    frequency = last_where(lambda guess: excited(guess, STANDARD_T) > share, 1.0, 5000.0)
    return partial(excited, frequency)


def _trc(cas: str) -> Correlation | None:
    row = tables.row(tables.TRC, cas)
    if not row:
        return None
    coefficients = [row[f"a{index}"] for index in range(8)]
    fit = Correlation(lambda T: TRCCp(T, *coefficients), row["Tmin"], row["Tmax"])
    return fit if min(fit(fit.low), fit(STANDARD_T), fit(fit.high)) > 0 else None  # one row is misprinted


def _poling(cas: str) -> Correlation | None:
    row = tables.row(tables.POLING, cas)
    if "a0" not in row or "Tmax" not in row:
        return None
    coefficients = [row[f"a{index}"] for index in range(5)]
    return Correlation(lambda T: Poling(T, *coefficients), row["Tmin"], row["Tmax"])


def _estimate(cas: str, atoms: Mapping[str, float]) -> Correlation | None:
    """Joback's or Lastovka and Shaw's estimate, or one vibration; through the value at 298.15 K if that is measured."""
    measured = tables.first(cas, "Cpg", tables.CRC, tables.POLING, tables.JANAF)
    joback = tables.row(tables.JOBACK, cas)
    shape: Curve
    if "Cpg0" in joback and _is_plausible(cubic := _cubic(joback), sum(atoms.values())):
        shape = cubic
    elif {"C", "H"} <= atoms.keys():
        grams = 1000 * molar_mass(atoms)
        shape = partial(Lastovka_Shaw, similarity_variable=similarity_variable(atoms, grams), MW=grams)
    elif measured:
        shape = _vibrating(measured, sum(atoms.values()))
    else:
        return None
    shift = measured - shape(STANDARD_T) if measured else 0.0
    return Correlation(lambda T: shape(T) + shift, *_ESTIMATE_RANGE)


def _cubic(joback: Mapping[str, float]) -> Curve:
    coefficients = [joback.get(f"Cpg{power}", 0.0) for power in range(4)]
    return lambda T: EQ100(T, *coefficients)


def _is_plausible(heat_capacity: Curve, atom_count: float) -> bool:
    """Whether it lies between those of the rigid molecule and of the fully excited one."""
    low, high = _ESTIMATE_RANGE
    return 3.5 * R < heat_capacity(low) < heat_capacity(high) < 3 * atom_count * R


def _vibrating(measured: float, atom_count: float) -> Curve:
    rigid, vibrations = (3.5 * R, R) if atom_count == 2 else (4 * R, (3 * atom_count - 6) * R)
    excited = einstein((measured - rigid) / vibrations)
    return lambda T: rigid + vibrations * excited(T)


def _continued(fit: Correlation, atom_count: float) -> Curve:
    """Extends a fit: constant below its range, and above it rising smoothly to the fully excited molecule's value."""
    high = fit.high
    end = fit(high)
    gap = max((3 * atom_count - 2) * R - end, 0.0)
    power = max(end - fit(high - 1), 0.0) * high / gap if gap else 0.0
    return lambda T: fit(T) if high >= T else end + gap * (1 - math.pow(high / T, power))
