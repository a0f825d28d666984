"""The elementary functions of one argument, each as one class that holds all that flowc knows about it.

No pass, solver interface or target has a list of functions: each asks the class. To add a function, write a subclass of
`ElementaryFunction` or `Increasing`, and put it in `BUILT_IN`. A product has two arguments, and is not one of these.

Methods work on whole arrays. An interval is an array of shape (2, n), with the lower ends first. A sign is 1 (never
negative), -1 (never positive) or 0 (not known).
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.float64]
Fact: TypeAlias = bool | NDArray[np.bool_]
"""True or false of a function, or of each of several powers."""
Method: TypeAlias = Literal["value_in_domain", "derivative", "chord_slope", "image", "preimage", "curvature"]

_ENDLESS = np.array([[-np.inf], [np.inf]])
_ROOT_SMOOTHING = 1e-6
"""For APOPT, x^p with p < 1 is written x (x + this)^(p - 1), which is exact at zero and has a finite slope there."""


class ElementaryFunction(ABC):
    """A function f(x) that equations may hold. Unless it says otherwise, it is smooth and defined for every x."""

    name: str
    """What a flowsheet calls it."""
    help: str
    """One line for the editor."""
    gams: str
    """f in GAMS. In this and the other spellings, {x} is the argument and {p} the exponent."""
    gekko: str
    """f in GEKKO's model file, for APOPT."""
    nl: str
    """f in AMPL's .nl format, for SCIP: operators (o) in prefix order, with numbers (n), x and p."""

    needs_nonnegative: Fact = False
    """Its domain has no negative number."""
    is_singular: Fact = False
    """Its domain lacks zero."""
    clips_at_zero: Fact = False
    """A negative argument, which a solver's rounding may leave, is reported as if it were zero."""
    is_root: Fact = False
    """It has an infinite slope at zero, and grows ever more slowly."""
    is_logarithmic = False
    """It falls without limit towards zero, and grows ever more slowly."""
    is_exponential = False
    """It overflows at a moderate argument, so start points and steps are kept small."""
    is_homogeneous = False
    """f(s x) = s^exponent f(x). Only then can scaling count its argument and its value in other units."""

    def __init__(self, exponent: Any = 0.0) -> None:
        self.exponent = exponent
        """A number, or one for each of several terms. Zero for all but a power."""

    @cached_property
    def listing(self) -> str:
        """f in the listing."""
        return self.name + "({x})"

    @abstractmethod
    def scip(self, x: Any, pyscipopt: Any) -> Any:
        """Returns f(x) as an expression of the given PySCIPOpt module."""

    @abstractmethod
    def value(self, x: Array) -> Array:
        """Returns f(x)."""

    @abstractmethod
    def derivative(self, x: Array) -> Array:
        """Returns f'(x)."""

    @abstractmethod
    def image(self, x: Array) -> Array:
        """Returns an interval that holds f over the interval x: the forward step of FBBT."""

    @abstractmethod
    def preimage(self, y: Array, x: Array) -> Array:
        """Returns an interval that holds the points of x at which f is in y: the backward step of FBBT."""

    @abstractmethod
    def curvature(self, x: Array) -> Array | int:
        """Returns 1 if f is convex over the interval x, -1 if concave, and else 0. The relaxation follows from it."""

    @abstractmethod
    def monotonicity(self, sign: int) -> int:
        """Returns the sign of f', given that of the argument."""

    @abstractmethod
    def sign(self, sign: int) -> int:
        """Returns the sign of f, given that of the argument."""

    def value_in_domain(self, x: Array) -> Array:
        """Returns f(x), or f(0) where x is negative and must not be."""
        return self.value(np.maximum(x, np.where(self.needs_nonnegative, 0.0, -np.inf)))

    def chord_slope(self, x: Array) -> Array:
        """Returns the slope of the chord from 0 to x, which stands in for the infinite slope of a root at zero."""
        return (self.value(x) - self.value(np.zeros_like(x))) / x


class Increasing(ElementaryFunction):
    """A function that rises over its whole domain. Its intervals follow from its value and its inverse."""

    @abstractmethod
    def inverse(self, y: Array) -> Array:
        """Returns the x at which f(x) = y, or NaN if there is none."""

    def image(self, x: Array) -> Array:
        return np.sort(self.value_in_domain(x), axis=0)

    def preimage(self, y: Array, x: Array) -> Array:
        if self.sign(0) > 0:
            y = np.maximum(y, [[0.0], [1e-300]])  # an upper end of zero may be an underflow
        ends = self.inverse(y)
        return np.where(np.isnan(ends), _ENDLESS, ends)

    def monotonicity(self, sign: int) -> int:
        return 1


class Log(Increasing):
    """The natural logarithm."""

    name = "log"
    help = "`log(x)`: the natural logarithm of a plain number"
    gams = gekko = "log({x})"
    nl = "o43 x"
    needs_nonnegative = is_singular = is_logarithmic = True

    def scip(self, x: Any, pyscipopt: Any) -> Any:
        return pyscipopt.log(x)

    def value(self, x: Array) -> Array:
        return np.log(x)

    def derivative(self, x: Array) -> Array:
        return 1 / x

    def inverse(self, y: Array) -> Array:
        return np.exp(y)

    def curvature(self, x: Array) -> int:
        return -1

    def sign(self, sign: int) -> int:
        return 0


class Exp(Increasing):
    """The exponential function."""

    name = "exp"
    help = "`exp(x)`: e to the power of a plain number"
    gams = gekko = "exp({x})"
    nl = "o44 x"
    is_exponential = True

    def scip(self, x: Any, pyscipopt: Any) -> Any:
        return pyscipopt.exp(x)

    def value(self, x: Array) -> Array:
        return np.exp(x)

    def derivative(self, x: Array) -> Array:
        return np.exp(x)

    def inverse(self, y: Array) -> Array:
        return np.log(y)

    def curvature(self, x: Array) -> int:
        return 1

    def sign(self, sign: int) -> int:
        return 1


class Power(ElementaryFunction):
    """x^p for a constant exponent p. A flowsheet writes it with an operator, and not by name."""

    name = "power"
    nl = "o5 x p"
    is_homogeneous = True

    def __init__(self, exponent: Any) -> None:
        super().__init__(exponent)
        self.needs_nonnegative = self.clips_at_zero = exponent % 1 != 0
        self.is_singular = exponent < 0
        self.is_root = (exponent > 0) & (exponent < 1)

    @cached_property
    def listing(self) -> str:
        return "{x}^({p})" if self.exponent < 0 else "{x}^{p}"

    @cached_property
    def gams(self) -> str:  # type: ignore[override]
        """`**` fails for a negative base, and `power` for a fractional exponent."""
        if self.needs_nonnegative:
            return "sqrt({x})" if self.exponent == 0.5 else self.listing.replace("^", "**")
        return "sqr({x})" if self.exponent == 2 else "power({x}, {p})"

    @cached_property
    def gekko(self) -> str:  # type: ignore[override]
        if self.is_root:
            return f"{{x}}*({{x}}+{_ROOT_SMOOTHING})^({self.exponent - 1!r})"
        return "{x}^{p}"

    def scip(self, x: Any, pyscipopt: Any) -> Any:
        return x**self.exponent

    def value(self, x: Array) -> Array:
        return np.asarray(np.power(x, self.exponent))

    def derivative(self, x: Array) -> Array:
        return np.asarray(self.exponent * self.chord_slope(x))

    def chord_slope(self, x: Array) -> Array:
        return np.asarray(x ** (self.exponent - 1))

    def image(self, x: Array) -> Array:
        """A power is monotone on either side of zero. The sign of a zero says from which side a pole is met."""
        low = x[0] + 0.0
        high = np.where((x[1] == 0) & (low < 0), -0.0, x[1])
        across = (low < 0) & (high > 0)
        values = self.value_in_domain(np.array([low, high, np.where(across, 0.0, low), np.where(across, -0.0, high)]))
        return np.array([values.min(axis=0), values.max(axis=0)])

    def preimage(self, y: Array, x: Array) -> Array:
        p = self.exponent
        roots = (np.maximum(y, 0.0) + 0.0) ** (1 / p)
        on_the_right = ((x[0] >= 0) | self.needs_nonnegative) & (p != 0)
        is_odd = (p > 0) & (p % 2 == 1)
        ends = [np.sort(roots, axis=0), np.sign(y) * np.abs(y) ** (1 / p), np.array([-roots[1], roots[1]])]
        return np.asarray(np.select([on_the_right, is_odd, p > 0], ends, _ENDLESS))

    def curvature(self, x: Array) -> Array:
        is_even = self.exponent % 2 == 0
        return np.select(
            [x[0] >= 0, is_even & (self.exponent > 0), x[1] <= 0],
            [np.where(self.is_root, -1.0, 1.0), 1.0, np.where(is_even, 1.0, -1.0)],
            0.0,
        )

    def monotonicity(self, sign: int) -> int:
        return int(np.sign(self.exponent)) if self.needs_nonnegative or sign == 1 else 0

    def sign(self, sign: int) -> int:
        return sign if self.exponent % 2 == 1 else 1


BUILT_IN: tuple[type[ElementaryFunction], ...] = (Power, Log, Exp)


@dataclass(frozen=True, eq=False)
class TermFunctions:
    """The functions of many terms, asked all at once. The last axis of each array runs over the terms."""

    count: int
    groups: list[tuple[ElementaryFunction, NDArray[np.int64]]]
    """Each function, with the terms that apply it."""

    def where(self, fact: Callable[[ElementaryFunction], Fact]) -> NDArray[np.bool_]:
        """Flags the terms of whose function the fact is true."""
        flags = np.zeros(self.count, np.bool_)
        for function, terms in self.groups:
            flags[terms] = fact(function)
        return flags

    def apply(self, method: Method, *arguments: ArrayLike) -> Array:
        """Calls a method of each function on its own terms. At a product, the first argument is left as it is."""
        arrays = [np.asarray(argument) for argument in arguments]
        answers = np.array(arrays[0], dtype=np.float64)
        with np.errstate(all="ignore"):
            for function, terms in self.groups:
                answers[..., terms] = getattr(function, method)(*(array[..., terms] for array in arrays))
        return answers
