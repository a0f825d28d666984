"""Physical dimensions, with each currency as a base dimension of its own."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache
from itertools import combinations_with_replacement, product
from typing import Final

Exponent = int | Fraction
Powers = tuple[tuple[str, Exponent], ...]

SI_UNITS = {"mass": "kg", "amount": "mol", "length": "m", "time": "s", "temperature": "K"}


class Dimension:
    """A product of base dimensions, each to a rational power."""

    __slots__ = ("_hash", "powers")

    def __init__(self, powers: Iterable[tuple[str, Exponent]] = ()) -> None:
        totals: dict[str, Exponent] = {}
        for base, power in powers:
            totals[base] = totals.get(base, 0) + power
        self.powers: Final[Powers] = tuple(
            (base, int(power) if power.denominator == 1 else power) for base, power in sorted(totals.items()) if power
        )
        self._hash = hash(self.powers)

    @property
    def currencies(self) -> dict[str, Exponent]:
        """The power of each currency in it."""
        return {base: power for base, power in self.powers if base not in SI_UNITS}

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Dimension) and self.powers == other.powers)

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[type[Dimension], tuple[object, ...]]:
        # The stored hash is wrong in another process.
        return Dimension, (self.powers,)

    def __repr__(self) -> str:
        return f"<Dimension: {self.describe()}>"

    def __mul__(self, other: Dimension) -> Dimension:
        return _product(self, other, 1) if other.powers else self

    def __truediv__(self, other: Dimension) -> Dimension:
        return _product(self, other, -1) if other.powers else self

    def __pow__(self, exponent: float) -> Dimension:
        return _power(self, exponent) if self.powers else self

    def describe(self) -> str:
        """The dimension in an engineer's words, such as "USD per mass"."""
        if not self.powers:
            return "a plain number"
        powers = in_common_terms(self) or self.powers
        above = " times ".join(_in_words(name, power) for name, power in powers if power > 0)
        below = [_in_words(name, -power) for name, power in powers if power < 0]
        return " per ".join([above or "a number", *below])


@lru_cache(maxsize=4096)
def _product(left: Dimension, right: Dimension, sign: int) -> Dimension:
    return Dimension([*left.powers, *((base, sign * power) for base, power in right.powers)])


@lru_cache(maxsize=1024)
def _power(dimension: Dimension, exponent: float) -> Dimension:
    rational = Fraction(exponent).limit_denominator(10**6)
    return Dimension((base, power * rational) for base, power in dimension.powers)


def _in_words(name: str, power: Exponent) -> str:
    word = "moles" if name == "amount" else name
    if power == 1:
        return word
    return f"{word}^{float(power):g}" if power < 10**300 else f"{word} to a huge power"


def currency(code: str) -> Dimension:
    """The dimension of money in one currency."""
    return Dimension([(code, 1)])


DIMENSIONLESS = Dimension()
MASS = Dimension([("mass", 1)])
AMOUNT = Dimension([("amount", 1)])
TIME = Dimension([("time", 1)])
LENGTH = Dimension([("length", 1)])
TEMPERATURE = Dimension([("temperature", 1)])
VOLUME = LENGTH**3
ENERGY = MASS * LENGTH**2 / TIME**2
POWER = ENERGY / TIME
PRESSURE = ENERGY / VOLUME

# Where two readings are equally short, the earlier term wins.
_COMMON_TERMS = {
    "mass": MASS,
    "amount": AMOUNT,
    "energy": ENERGY,
    "power": POWER,
    "volume": VOLUME,
    "area": LENGTH**2,
    "length": LENGTH,
    "time": TIME,
    "temperature": TEMPERATURE,
    "pressure": PRESSURE,
}


@lru_cache(maxsize=256)
def in_common_terms(dimension: Dimension) -> Powers:
    """The shortest reading in currencies and terms such as energy and volume, or () if none is short."""
    money = tuple(dimension.currencies.items())
    physical = dimension / Dimension(money)
    # A shape is the number of terms above and below the line.
    # A price is "per" something, so with money try readings with nothing above the line first.
    shapes = [(0, 0), (1, 0), (0, 1), (1, 1), (0, 2), (2, 0), (1, 2), (2, 1), (1, 3)]
    if money:
        shapes = [(0, 0), (0, 1), (1, 0), (0, 2), (1, 1), (0, 3), (1, 2)]
    for above, below in shapes:
        if terms := _readings(above, below).get(_exponents(physical)):
            return money + terms
    return money if physical == DIMENSIONLESS else ()


@lru_cache
def _readings(above: int, below: int) -> dict[tuple[Exponent, ...], Powers]:
    """Every quotient with that many common terms above and below the line, by its exponents of the SI bases."""
    readings: dict[tuple[Exponent, ...], Powers] = {}
    up = {name: _exponents(term) for name, term in _COMMON_TERMS.items()}
    down = {name: _exponents(term**-1) for name, term in _COMMON_TERMS.items()}
    quotients = product(combinations_with_replacement(up, above), combinations_with_replacement(down, below))
    # Pressure is a last resort: volume per time is also power per pressure.
    for top, bottom in sorted(quotients, key=lambda quotient: "pressure" in quotient[0] + quotient[1]):
        factors = [up[name] for name in top] + [down[name] for name in bottom]
        whole = tuple(map(sum, zip(*factors, strict=True)))
        if any(whole) and whole not in readings:
            readings[whole] = tuple({name: top.count(name) - bottom.count(name) for name in top + bottom}.items())
    return readings


def _exponents(dimension: Dimension) -> tuple[Exponent, ...]:
    return tuple(dict(dimension.powers).get(base, 0) for base in SI_UNITS)
