"""Heat capacities of ideal gases and solids, and the enthalpy and entropy that follow from them."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from flowc.chemistry import tables

R = 8.314462618
STANDARD_T = 298.15
HIGHEST_T = 6000.0
_CALORIE = 4.184
_FULL_RANGE_T = 3000
# H2S and SO2, whose TRC enthalpies run about 3 % above NASA's at flame temperatures.
_BETTER_IN_JANAF = ("7783-06-4", "7446-09-5")
_GRID = (1.0, *range(10, 1000, 10), *range(1000, int(HIGHEST_T) + 1, 25))

HeatCapacity = Callable[[float], float]


class Integrals:
    """Exact integrals from 298.15 K of a heat capacity taken as linear between the points of a fine grid."""

    def __init__(self, heat_capacity: HeatCapacity) -> None:
        self._values = [heat_capacity(T) for T in _GRID]
        self._sums = [(0.0, 0.0)]
        for index, T in enumerate(_GRID[1:]):
            self._sums.append(self._from_point(index, T))
        self._standard = self._at(STANDARD_T)

    def enthalpy(self, T: float) -> float:
        """The rise in enthalpy from 298.15 K."""
        return self._at(T)[0] - self._standard[0]

    def entropy(self, T: float) -> float:
        """The rise in entropy from 298.15 K."""
        return self._at(T)[1] - self._standard[1]

    def _at(self, T: float) -> tuple[float, float]:
        return self._from_point(max(bisect_left(_GRID, T) - 1, 0), T)

    def _from_point(self, index: int, T: float) -> tuple[float, float]:
        start = _GRID[index]
        value = self._values[index]
        enthalpy, entropy = self._sums[index]
        slope = (self._values[index + 1] - value) / (_GRID[index + 1] - start)
        rise = T - start
        return (
            enthalpy + rise * (value + slope * rise / 2),
            entropy + (value - slope * start) * math.log(T / start) + slope * rise,
        )


def of_gas(cas: str, atom_count: float) -> HeatCapacity | None:
    """The ideal gas's heat capacity, from the best table that has it."""
    trc = tables.row(tables.TRC, cas)
    if trc and trc["Tmax"] >= _FULL_RANGE_T and cas not in _BETTER_IN_JANAF:
        return _continued(partial(_trc, trc), trc["Tmin"], trc["Tmax"], atom_count)
    if janaf := tables.entry(tables.JANAF_GAS, cas):
        return partial(_interpolated, *janaf)
    if atom_count == 1:
        return lambda T: 2.5 * R
    if trc:
        return _continued(partial(_trc, trc), trc["Tmin"], trc["Tmax"], atom_count)
    poling = tables.row(tables.POLING, cas)
    if "a0" in poling and "Tmax" in poling:
        return _continued(partial(_poling, poling), poling["Tmin"], poling["Tmax"], atom_count)
    return None


def of_solid(cas: str) -> HeatCapacity | None:
    """The solid's heat capacity, from the best table that has it."""
    if janaf := tables.entry(tables.JANAF_SOLID, cas):
        return partial(_interpolated, *janaf)
    perry = (tables.entry(tables.PERRY_SOLID, cas) or {}).get("c")
    if perry and perry["Tmin"] and perry["Tmax"] and perry["Tmin"] <= STANDARD_T <= perry["Tmax"]:
        return partial(_perry, perry)
    constant = tables.first(cas, "Cps", tables.CRC)
    return None if constant is None else lambda T: constant


def _trc(c: Mapping[str, float], T: float) -> float:
    value = c["a0"] + c["a1"] / T**2 * math.exp(-c["a2"] / T)
    if c["a7"] < T:
        y = (T - c["a7"]) / (T + c["a6"])
        value += c["a3"] * y**2 + (c["a4"] - c["a5"] / (T - c["a7"]) ** 2) * y**8
    return R * value


def _poling(c: Mapping[str, float], T: float) -> float:
    return R * sum(c[f"a{power}"] * T**power for power in range(5))


def _perry(c: Mapping[str, float], T: float) -> float:
    T = min(max(T, c["Tmin"]), c["Tmax"])
    return _CALORIE * (c["Const"] + c["Lin"] * T + c["Quadinv"] / T**2 + c["Quad"] * T**2)


def _interpolated(temperatures: Sequence[float], values: Sequence[float], T: float) -> float:
    above = bisect_right(temperatures, T)
    if above in (0, len(temperatures)):
        return values[max(above - 1, 0)]
    share = (T - temperatures[above - 1]) / (temperatures[above] - temperatures[above - 1])
    return values[above - 1] + share * (values[above] - values[above - 1])


def _continued(fit: HeatCapacity, low: float, high: float, atom_count: float) -> HeatCapacity:
    """Extends a fit: constant below its range, and above it rising smoothly to the fully excited molecule's value."""
    end = fit(high)
    gap = max((3 * atom_count - 2) * R - end, 0.0)
    power = max(end - fit(high - 1), 0.0) * high / gap if gap else 0.0
    return lambda T: fit(max(T, low)) if high >= T else end + gap * (1 - math.pow(high / T, power))
