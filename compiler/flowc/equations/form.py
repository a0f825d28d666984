"""The one algebraic form: sparse linear rows, plus elementary nonlinear terms, along a scenario axis.

A point is an array of shape (scenarios, variables). A design variable has the same value in every scenario.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from flowc.diagnostics import Span
from flowc.equations.operators import BUILT_IN, ElementaryFunction, TermFunctions

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]

NONE = -1
"""In an array of indices: no variable, row or period."""

MIXTURE = "*"
"""In place of a substance: a flow of several."""

Purpose: TypeAlias = Literal["law", "limit", "definition", "switch", "cut"]


@dataclass(frozen=True, slots=True)
class Origin:
    """Where a row or a variable came from."""

    owner: str
    """The unit, stream or declaration, as the flowsheet names it."""
    role: str
    """`CO balance`, `size`, `split to burner`."""
    span: Span | None = None
    unit: str = ""
    """The unit of measure that the variable, or the row's sides, are counted in."""
    purpose: Purpose = "law"
    """law: a balance or an equilibrium. limit: a number or condition that the user chose, and could relax.
    definition: gives an auxiliary variable its value. switch: ties something to a yes/no choice. cut: implied."""
    advice: str = ""
    """For a conditional row: the limit to add if no bound can be derived for it."""
    substance: str = ""
    """For a flow: what flows, or MIXTURE. Flows of one substance can be compared in size, and others cannot."""
    as_product: bool = False
    """For a row `x <= 0` that lapses at y = 1: if x has no bound to give a big-M, write x <= x y."""

    def __str__(self) -> str:
        return f"{self.owner}: {self.role}" if self.role else self.owner

    def auxiliary(self, name: str, purpose: Purpose = "definition") -> Origin:
        """Returns the origin of a row or a variable that is added on behalf of this one."""
        return Origin(self.owner, f"{self.role} {name}".strip(), self.span, purpose=purpose)


@dataclass(frozen=True, eq=False)
class Varying:
    """A vector of which a few entries differ between scenarios."""

    base: Floats
    """The whole vector in the first scenario."""
    where: Ints
    """The entries that differ, ascending."""
    values: Floats
    """Those entries: (scenarios, len(where)). Has no meaningful first axis when `where` is empty."""

    @staticmethod
    def constant(base: Floats | Sequence[float]) -> Varying:
        """Returns a vector that is the same in every scenario."""
        return Varying(np.asarray(base, dtype=np.float64), np.empty(0, np.int64), np.empty((1, 0)))

    @staticmethod
    def of(table: Floats) -> Varying:
        """Returns the vector that a dense (scenarios, n) table holds."""
        where = np.flatnonzero((table != table[0]).any(axis=0))
        return Varying(table[0].copy(), where, table[:, where])

    @staticmethod
    def joined(parts: Sequence[Varying]) -> Varying:
        """Concatenates vectors."""
        base = np.concatenate([part.base for part in parts])
        offsets = np.cumsum([0, *(len(part.base) for part in parts)])
        varied = [(part, offset) for part, offset in zip(parts, offsets, strict=False) if part.where.size]
        if not varied:
            return Varying.constant(base)
        where = np.concatenate([part.where + offset for part, offset in varied])
        return Varying(base, where, np.hstack([part.values for part, _ in varied]))

    def at(self, scenario: int) -> Floats:
        """Returns the vector in one scenario."""
        return self._with(self.values[scenario]) if self.where.size else self.base

    def table(self, scenarios: int) -> Floats:
        """Returns a dense (scenarios, n) table."""
        dense = np.tile(self.base, (scenarios, 1))
        if self.where.size:
            dense[:, self.where] = self.values
        return dense

    def lowest(self) -> Floats:
        """Returns the least value of each entry in any scenario."""
        return self._with(self.values.min(axis=0))

    def highest(self) -> Floats:
        """Returns the greatest value of each entry in any scenario."""
        return self._with(self.values.max(axis=0))

    def take(self, entries: Ints) -> Varying:
        """Returns the listed entries, in that order."""
        slot = np.full(len(self.base), NONE)
        slot[self.where] = np.arange(len(self.where))
        where = np.flatnonzero(slot[entries] != NONE)
        return Varying(self.base[entries], where, self.values[:, slot[entries][where]])

    def times(self, factors: Floats) -> Varying:
        """Multiplies each entry by its factor."""
        return Varying(self.base * factors, self.where, self.values * factors[self.where])

    def in_scenarios(self, chosen: Ints) -> Varying:
        """Keeps only the chosen scenarios."""
        if not self.where.size:
            return self
        values = self.values[chosen]
        differs = (values != values[0]).any(axis=0)
        return Varying(self._with(values[0]), self.where[differs], values[:, differs])

    def _with(self, entries: Floats) -> Floats:
        vector = self.base.copy()
        vector[self.where] = entries
        return vector


@dataclass(frozen=True, eq=False)
class Variables:
    """The columns of a model. Each array has an entry for each variable."""

    origins: tuple[Origin, ...]
    lower: Varying
    upper: Varying
    integer: Flags
    design: Flags
    """Shared by all scenarios; the others are chosen in each."""
    epigraph: Flags
    """An epigraph variable gains nothing from exceeding what its rows demand, like a size that has to meet a load."""
    defined_by: Ints
    """The equality that gives an auxiliary variable its value from variables before it, or NONE."""
    period: Ints

    def __len__(self) -> int:
        return len(self.origins)

    def take(self, chosen: Ints) -> Variables:
        """Returns the listed variables, in that order. `defined_by` still counts the same rows."""
        origins = tuple(map(self.origins.__getitem__, chosen.tolist()))
        flags = self.integer[chosen], self.design[chosen], self.epigraph[chosen]
        bounds = self.lower.take(chosen), self.upper.take(chosen)
        return Variables(origins, *bounds, *flags, self.defined_by[chosen], self.period[chosen])

    @cached_property
    def substances(self) -> Ints:
        """A number for each substance that a variable is a flow of; NONE for a mixture, and for what is no flow."""
        return self._numbered(lambda origin: None if origin.substance == MIXTURE else origin.substance or None)

    @cached_property
    def is_flow(self) -> Flags:
        """Flags the flows of a substance or a mixture."""
        return np.asarray(self._numbered(lambda origin: origin.substance or None) != NONE)

    @cached_property
    def kinds(self) -> Ints:
        """A number for the flows of each substance, for the other amounts in each unit, and for each plain number."""
        return self._numbered(lambda origin: (origin.substance, origin.unit or (origin.owner, origin.role)))

    def largest_of_kind(self, point: Floats) -> Floats:
        """For each variable, the largest size that any of its kind has at the point, in any scenario."""
        largest = np.zeros(self.kinds.max(initial=0) + 1)
        np.fmax.at(largest, self.kinds, np.abs(np.atleast_2d(point)).max(axis=0))
        return largest[self.kinds]

    def _numbered(self, key: Callable[[Origin], Hashable]) -> Ints:
        """Looks once at each run of variables that share an origin, as the periods of one variable do."""
        identities = np.fromiter(map(id, self.origins), np.int64, len(self))
        starts = np.flatnonzero(np.diff(identities, prepend=0))
        numbers: dict[Hashable, int] = {None: NONE}
        found = [numbers.setdefault(key(self.origins[start]), len(numbers) - 1) for start in starts.tolist()]
        return np.repeat(np.array(found, np.int64), np.diff(starts, append=len(self)))


class RowScope(IntEnum):
    """How a row relates to the scenarios."""

    ONCE = 0
    """Holds design variables alone, and no data that varies."""
    EACH = 1
    """Holds in every scenario."""
    MEAN = 2
    """Bounds the weighted mean of the row's value over the scenarios."""


@dataclass(frozen=True, eq=False)
class Rows:
    """The linear constraints lower <= A x <= upper, with A in compressed sparse rows. A row may be empty."""

    origins: tuple[Origin, ...]
    starts: Ints
    columns: Ints
    coefficients: Varying
    lower: Varying
    upper: Varying
    scope: Ints
    condition: Ints
    """A binary variable, or NONE. A conditional row applies only while that variable equals `applies_at`."""
    applies_at: Flags
    period: Ints

    def __len__(self) -> int:
        return len(self.origins)

    @cached_property
    def row_of_entry(self) -> Ints:
        """The row of each entry of the matrix."""
        return np.repeat(np.arange(len(self)), np.diff(self.starts))


class Operation(IntEnum):
    """The codes of the terms that passes write themselves. Code n, from 1 up, is the nth of `Terms.functions`."""

    PRODUCT = 0
    POWER = 1


@dataclass(frozen=True, eq=False)
class Terms:
    """The nonlinear equations: result = left * right, or result = f(left). Arguments come before their result."""

    operation: Ints
    result: Ints
    left: Ints
    right: Ints
    """NONE except in a product."""
    exponent: Floats
    """Zero except in a power."""
    functions: tuple[type[ElementaryFunction], ...] = BUILT_IN
    """Pickled with the terms, so that a solver's process imports a function that is not built in."""

    def __len__(self) -> int:
        return len(self.result)

    @cached_property
    def is_product(self) -> Flags:
        """Flags the products. Every other term is a curve: an elementary function of one argument."""
        return np.asarray(self.operation == Operation.PRODUCT)

    @cached_property
    def curves(self) -> TermFunctions:
        """The functions of all terms."""
        return self.curves_of(slice(None))

    def curves_of(self, chosen: Ints | slice) -> TermFunctions:
        """Returns the functions of the chosen terms."""
        operation = self.operation[chosen]
        groups = []
        for code in np.flatnonzero(np.bincount(operation)).tolist():
            if code != Operation.PRODUCT:
                members = np.flatnonzero(operation == code)
                groups.append((self._kind(code)(self.exponent[chosen][members]), members))
        return TermFunctions(len(operation), groups)

    def function(self, term: int) -> ElementaryFunction:
        """Returns the function of one term that is no product."""
        return self._kind(self.operation[term])(float(self.exponent[term]))

    def take(self, chosen: Flags | Ints) -> Terms:
        """Returns the terms that are flagged or listed."""
        result, left, right = (columns[chosen] for columns in (self.result, self.left, self.right))
        return Terms(self.operation[chosen], result, left, right, self.exponent[chosen], self.functions)

    def renumber(self, new_column: Callable[[Ints], Ints]) -> Terms:
        """Returns the same terms over other columns."""
        right = np.where(self.is_product, new_column(self.right), NONE)
        return replace(self, result=new_column(self.result), left=new_column(self.left), right=right)

    def _kind(self, code: int) -> type[ElementaryFunction]:
        if not 0 < code <= len(self.functions):
            raise ValueError(f"no elementary function has the code {code}")
        return self.functions[code - 1]


@dataclass(frozen=True, eq=False)
class Objective:
    """The weighted mean over the scenarios of coefficients . x, plus a constant."""

    origin: Origin
    coefficients: Varying
    constant: float
    maximize: bool


@dataclass(frozen=True, eq=False)
class Scenarios:
    """The names of the scenarios, and weights that sum to 1."""

    names: tuple[str, ...]
    weights: Floats

    def __len__(self) -> int:
        return len(self.names)


ONE_SCENARIO = Scenarios(("",), np.ones(1))


@dataclass(frozen=True, slots=True)
class PiecewiseRequest:
    """A request to make the curve that defines `result` piecewise linear."""

    result: int
    pieces: int
    growth: float
    """Each piece is this much longer than the one before."""


@dataclass(frozen=True, slots=True)
class Deviation:
    """The effect of an uncertain parameter on one row.

    The row (NONE: the objective) gains z times `variable`, for an unknown z in [-1, 1] that belongs to `parameter`.
    """

    row: int
    parameter: str
    variable: int


@dataclass(frozen=True, eq=False)
class Equations:
    """A whole optimisation model. Passes make changed copies of it: see `editing.py`."""

    variables: Variables
    rows: Rows
    terms: Terms
    objective: Objective
    scenarios: Scenarios = ONE_SCENARIO
    periods: tuple[str, ...] = ()
    """Labels for the `period` of rows and variables. Periods are already written out."""
    approximations: tuple[PiecewiseRequest, ...] = ()
    deviations: tuple[Deviation, ...] = ()

    @property
    def is_linear(self) -> bool:
        """Whether there are no nonlinear terms."""
        return len(self.terms) == 0

    @property
    def problem_class(self) -> str:
        """LP, MILP, NLP or MINLP."""
        return ("MI" if self.variables.integer.any() else "") + ("LP" if self.is_linear else "NLP")
