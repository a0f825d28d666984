"""Local models: first-order expansions of what has no exact equations, as in Boston and Britt's inside-out method.

The equations hold an ideal model, plus its difference from the rigorous one, expanded about a reference state. After a
solve, `Approximations.review` compares them with the rigorous values at the answer, and gives new references. Once
values and slopes agree there, the answer meets the optimality conditions of the rigorous model.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from flowc.equations.expression import ONE, Data, Expr, total
from flowc.equations.form import Floats
from flowc.lowering.flows import ByComponent
from flowc.lowering.model import ScopedBuilder
from flowc.lowering.states.variables import StateVariable
from flowc.thermo.cases import as_data, by_case, each_column

Evaluate = Callable[[Expr], Floats]
"""Gives an expression's value in each scenario and period of an answer, with a solver's rounding as zero."""

_STEP = 2e-5
"""Of a finite difference, as a share of its argument's scale."""
_JUMP = 50.0
"""In tolerances: a larger disagreement between the two sides of a finite difference is a discontinuity."""
_SAME_WAY = 0.7
"""The least cosine between two moves that go the same way."""


@dataclass(frozen=True, eq=False)
class References:
    """What earlier solves have shown. A plant is compiled again with it."""

    points: Mapping[str, Floats] = field(default_factory=dict)
    """For each local model, its arguments in each scenario and period; NaN where nothing has flowed."""
    grids: Mapping[str, object] = field(default_factory=dict)
    """For each refinement, what its last review returned."""
    refuted: frozenset[str] = frozenset()
    """The assumptions that an answer has contradicted."""
    assumes_nothing: bool = False
    move_limit: float | None = None
    """How far each argument may move from its reference, as a share of its scale."""


@dataclass(frozen=True, eq=False)
class Argument:
    """One argument of a local model: `value / per`."""

    value: Expr
    scale: float
    nominal: Data
    """NaN if there is no telling before a solve."""
    per: Expr = field(default_factory=lambda: ONE)
    least: float = -np.inf

    @staticmethod
    def of(state: StateVariable) -> Argument:
        """A temperature or a pressure as it stands."""
        return Argument(state.value, state.usual, state.nominal, least=state.low / 2)


def share_arguments(flows: ByComponent, proportions: Sequence[Data] | None) -> list[Argument]:
    """The share of each flow in their sum."""
    if len(flows) == 1:
        proportions = [1.0]
    if proportions is not None:
        whole = sum(proportions)
        return [Argument(Expr(constant=part / whole), 1.0, part / whole) for part in proportions]
    return [Argument(flow, 1.0, np.nan, total(flows.values()), 0.0) for flow in flows.values()]


@dataclass(eq=False)
class LocalModel:
    """A function of some arguments, with one value or several, and its expansion in each scenario and period."""

    key: str
    what: str
    """For results and exports: "Peng-Robinson's K values in `drum`"."""
    function: Callable[..., ArrayLike]
    arguments: Sequence[Argument]
    tolerance: float
    flow: Expr
    """It matters only where this flows."""
    is_approximate: bool
    """False if it only corrects a fit that is close everywhere, so that a proof still stands."""
    stand_in: Callable[..., ArrayLike] | None = None
    """Takes the function's place while a composition is unknown. By default that is zero."""
    whole: Expr | None = None
    """If `flow` is one phase of a stream: the whole stream, by which its error is weighed."""
    size: int = 1
    is_flat: bool = False
    """It has values but no slopes, as it hardly depends on its arguments."""
    reference: Floats = field(init=False)
    values: Floats = field(init=False)
    _slopes: Floats = field(init=False)

    def expand(self, point: Floats | None) -> None:
        """Works out values and slopes at a reference. Nominal values stand in for what that lacks."""
        columns = [argument.nominal for argument in self.arguments]
        if point is not None:
            columns = [
                np.where(np.isnan(seen), own, seen) for seen, own in zip(each_column(point), columns, strict=True)
            ]
        table = by_case(self._tangent, *columns)
        self.reference = np.stack(np.broadcast_arrays(*columns), axis=-1)
        self.values = table[..., 0, :]
        self._slopes = table[..., 1:, :]

    def coefficients(self, index: int = 0) -> tuple[Data, list[Data]]:
        """One of its values as a constant, and a coefficient for each argument."""
        slopes = self._slopes[..., index]
        constant = self.values[..., index] - (slopes * np.nan_to_num(self.reference)).sum(axis=-1)
        return as_data(constant), each_column(slopes)

    def intensive(self, index: int = 0) -> Expr:
        """One of its values, where no argument is a ratio."""
        constant, slopes = self.coefficients(index)
        return total([constant, *(each.value * slope for each, slope in zip(self.arguments, slopes, strict=True))])

    def extensive(self, index: int = 0) -> Expr:
        """One of its values times `flow`, which is what every argument that is a ratio is divided by."""
        constant, slopes = self.coefficients(index)
        terms = [(each.per is ONE, each.value * slope) for each, slope in zip(self.arguments, slopes, strict=True)]
        plain = total([constant, *(term for is_plain, term in terms if is_plain)])
        return self.flow * plain + total(term for is_plain, term in terms if not is_plain)

    def arguments_at(self, evaluate: Evaluate) -> Floats:
        """Its arguments at an answer; NaN where nothing flows."""
        with np.errstate(all="ignore"):
            columns = [np.maximum(evaluate(each.value) / evaluate(each.per), each.least) for each in self.arguments]
        return np.where((evaluate(self.flow) > 0)[..., None], np.stack(columns, axis=-1), np.nan)

    def error_at(self, evaluate: Evaluate) -> float:
        """How far it is from the function at an answer, as a multiple of its tolerance."""
        point = self.arguments_at(evaluate)
        flowing = np.isfinite(point).all(axis=-1)
        if not flowing.any():
            return 0.0
        moved = np.nan_to_num(point - self.reference)
        expected = self.values + (self._slopes * moved[..., None]).sum(axis=-2)
        found = by_case(self.function, *each_column(point[flowing])).reshape(-1, self.size)
        errors = np.abs(found - expected[flowing]).max(axis=-1)
        if self.whole is not None:
            errors *= evaluate(self.flow)[flowing] / evaluate(self.whole)[flowing]
        return float(errors.max()) / self.tolerance

    def _tangent(self, *point: float) -> Floats:
        """The values, and then a row of slopes for each argument, by central differences."""
        table = np.zeros((1 + len(point), self.size))
        function = self.stand_in if np.isnan(point).any() else self.function
        if function is None:
            return table
        table[0] = function(*point)
        for index, argument in enumerate(self.arguments):
            if self.is_flat or (argument.value.is_constant and argument.per is ONE) or np.isnan(point[index]):
                continue
            step = _STEP * argument.scale
            changes = []
            for sign in (1, -1) if point[index] - step >= argument.least else (1,):
                moved = (*point[:index], point[index] + sign * step, *point[index + 1 :])
                changes.append(sign * (np.asarray(function(*moved)) - table[0]))
            smaller = np.where(np.abs(changes[0]) < np.abs(changes[-1]), changes[0], changes[-1])
            jumps = np.abs(changes[0] - changes[-1]) > _JUMP * self.tolerance
            table[1 + index] = np.where(jumps, smaller, np.mean(changes, axis=0)) / step
        return table


@dataclass(frozen=True, eq=False)
class Assumption:
    """Something that is taken for granted to keep the equations small, and tested at the answer."""

    key: str
    statement: str
    """Empty if it is not worth telling."""
    holds: Callable[[Evaluate], bool]


@dataclass(frozen=True, eq=False)
class Refinement:
    """A grid that stands for a differential equation, and is made finer until it is right at the answer."""

    key: str
    what: str
    review: Callable[[Evaluate], tuple[float, object]]
    """Gives its error at an answer, as a multiple of its tolerance, and the grid for the next solve."""
    only_restricts: bool = False
    """Whether its grid is a set of rows, without which the equations are a relaxation."""


@dataclass(frozen=True, eq=False)
class Review:
    """How an answer stands to the rigorous physics."""

    error: float
    """The largest of any local model, as a multiple of its tolerance."""
    worst: str
    refuted: frozenset[str]
    step: float
    """The furthest that an argument lies from its reference, as a share of its scale."""
    references: References
    """Those for the next solve."""
    moves: Mapping[str, Floats]
    """For each local model, how far each argument lies from its reference, as a share of its scale."""

    def goes_on_from(self, before: Review) -> bool:
        """Whether the answer has moved much the same way as the one before did."""
        keys = [
            key for key, move in self.moves.items() if key in before.moves and before.moves[key].shape == move.shape
        ]
        now, then = (np.concatenate([[0.0], *(each.moves[key].ravel() for key in keys)]) for each in (self, before))
        return bool(now @ then > _SAME_WAY * np.linalg.norm(now) * np.linalg.norm(then))

    @property
    def is_confirmed(self) -> bool:
        """Whether the equations are right at the answer."""
        return self.error <= 1 and not self.refuted


class Approximations:
    """All the local models and assumptions of one compiled plant."""

    def __init__(self, references: References) -> None:
        self.references = references
        self.local_models: list[LocalModel] = []
        self.assumptions: list[Assumption] = []
        self._limited: set[Argument] = set()
        self.refinements: list[Refinement] = []
        self.starts: list[tuple[Expr, Data]] = []
        """Variables, each with a value in SI units from which the next solve should start."""

    def __bool__(self) -> bool:
        return bool(self.local_models or self.assumptions or self.refinements)

    @property
    def is_approximate(self) -> bool:
        """Whether the equations are right only near a reference, so that no proof about them counts."""
        return bool(self.refinements) or any(local.is_approximate for local in self.local_models)

    @property
    def is_refitted(self) -> bool:
        """Whether an answer can change the equations, other than by refuting an assumption."""
        return bool(self.local_models or self.refinements)

    def add(self, local: LocalModel, author: ScopedBuilder) -> LocalModel:
        """Expands a local model about its reference, and writes its move limits if there are any."""
        point = self.references.points.get(local.key)
        if point is not None and point.shape[-1] != len(local.arguments):
            point = None
        local.expand(point)
        self.local_models.append(local)
        if point is not None and self.references.move_limit is not None:
            for argument, seen in zip(local.arguments, each_column(point), strict=True):
                if not argument.value.is_constant and argument not in self._limited:
                    self._limited.add(argument)
                    distance = (argument.value - argument.per * np.nan_to_num(seen)) * np.isfinite(seen)
                    for sign in (1.0, -1.0):
                        excess = distance * (sign / argument.scale) - argument.per * self.references.move_limit
                        author.require(excess / excess.largest_factor <= 0.0, "move limit")
        return local

    def relaxed(self) -> References | None:
        """Its references without the rows that were generated; None if there are none."""
        keys = {each.key for each in self.refinements if each.only_restricts} & self.references.grids.keys()
        grids = {key: grid for key, grid in self.references.grids.items() if key not in keys}
        return replace(self.references, grids=grids) if keys else None

    def may_assume(self, key: str) -> bool:
        """Whether no earlier solve speaks against an assumption."""
        return not self.references.assumes_nothing and key not in self.references.refuted

    def statements(self) -> list[str]:
        """What a result and an export say of them."""
        local = [f"{each.what}: a local model" for each in self.local_models if each.is_approximate]
        local += [each.what for each in self.refinements]
        return list(dict.fromkeys([*local, *(each.statement for each in self.assumptions if each.statement)]))

    def for_export(self) -> list[str]:
        """Comments for an exported model, whose answer flowc will not see."""
        remarks = []
        for local in (each for each in self.local_models if each.is_approximate):
            where = (
                "flowc's answer"
                if local.key in self.references.points
                else "a first guess; `flowc compile` fits it at an answer"
            )
            remarks.append(f"Local model: {local.what}, which holds only near {where}.")
        remarks += [f"Collocation on {each.what}." for each in self.refinements]
        return list(
            dict.fromkeys([*remarks, *(f"Assumed: {each.statement}." for each in self.assumptions if each.statement)])
        )

    def review(self, evaluate: Evaluate) -> Review:
        """Tests every local model and assumption at an answer."""
        points = dict(self.references.points)
        errors = {"": 0.0}
        moves = {}
        for local in self.local_models:
            errors[local.what] = max(local.error_at(evaluate), errors.get(local.what, 0.0))
            point = local.arguments_at(evaluate)
            scales = [argument.scale for argument in local.arguments]
            moves[local.key] = np.nan_to_num((point - local.reference) / scales)
            before = points.get(local.key)
            is_comparable = before is not None and before.shape == point.shape
            points[local.key] = np.where(np.isnan(point), points[local.key], point) if is_comparable else point
        grids = dict(self.references.grids)
        for refinement in self.refinements:
            errors[refinement.what], grids[refinement.key] = refinement.review(evaluate)
        refuted = frozenset(each.key for each in self.assumptions if not each.holds(evaluate))
        worst = max(errors, key=errors.__getitem__)
        references = replace(self.references, points=points, grids=grids, refuted=self.references.refuted | refuted)
        step = max((float(np.abs(each).max()) for each in moves.values()), default=0.0)
        return Review(errors[worst], worst, refuted, step, references, moves)
