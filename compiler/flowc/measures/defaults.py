"""The unit in which a value is shown when the flowsheet names none."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache

from flowc.measures.dimension import SI_UNITS, Dimension, Exponent, in_common_terms
from flowc.measures.measure import Measure, MeasureError
from flowc.measures.parsing import parse_measure

_READABLE = {
    "mass": "t",
    "amount": "kmol",
    "energy": "MWh",
    "power": "MW",
    "volume": "m3",
    "area": "ha",
    "length": "m",
    "temperature": "K",
    "pressure": "bar",
}


@lru_cache(maxsize=256)
def default_measure(dimension: Dimension, time: str = "h") -> Measure:
    """A readable unit for a dimension. Flows are per `time`, but money and land are always per year."""
    terms = dict(in_common_terms(dimension))
    yearly = terms.get("time", 0) < 0 and (dimension.currencies or "area" in terms)
    units = _READABLE | {"time": "yr" if yearly else time}
    if terms:
        with suppress(MeasureError):  # a currency to a power that no one could type; SI always works
            return parse_measure(_spell((units.get(name, name), power) for name, power in terms.items()))
    return Measure(_spell((SI_UNITS.get(base, base), power) for base, power in dimension.powers), 1.0, dimension)


def _spell(powers: Iterable[tuple[str, Exponent]]) -> str:
    """The text of a product of units, such as `USD/(t*yr)`."""
    factors = [(_spell_power(unit, abs(Fraction(power))), power) for unit, power in powers]
    above = "*".join(text for text, power in factors if power > 0)
    below = "*".join(text for text, power in factors if power < 0)
    if "*" in below:
        below = f"({below})"
    return f"{above or 1}/{below}" if below else above


def _spell_power(unit: str, power: Fraction) -> str:
    if power.denominator == 1:
        return unit if power == 1 else f"{unit}^{power}"
    return f"{unit}^{float(power)}" if 1000 % power.denominator == 0 else f"{unit}^({power})"
