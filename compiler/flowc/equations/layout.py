"""The axes of a model, and the value of an expression at a point."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np

from flowc.equations.curves import Curve
from flowc.equations.expression import Data, Derived, Expr, Node, Op, over_windows
from flowc.equations.form import ONE_SCENARIO, Floats, Ints, Scenarios


@dataclass(frozen=True, eq=False)
class Periods:
    """The time axis of a model."""

    names: tuple[str, ...] = ()
    """Empty for a plant in steady state, which has one period."""
    weights: Floats = field(default_factory=lambda: np.ones(1))
    """Each period's share of the horizon."""
    cyclic: bool = False
    """The first period follows the last. With typical days, that holds within each day."""
    day_names: tuple[str, ...] = ()
    """Of the typical days. Each has the same number of periods, and they stand one after another."""
    calendar: Ints | None = None
    """The typical day that stands for each day of the year."""

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def cycle(self) -> int:
        """How many periods follow one another: all, or those of one typical day."""
        return len(self) // max(len(self.day_names), 1)

    @property
    def in_order(self) -> Ints:
        """The period at each step of time, through the calendar if there is one."""
        steps = np.arange(self.cycle)
        return steps if self.calendar is None else (self.calendar[:, None] * self.cycle + steps).ravel()

    def before(self, steps: int) -> Ints:
        """For each period, the one `steps` before it if each cycle wraps round."""
        return np.roll(np.arange(len(self)).reshape(-1, self.cycle), steps % self.cycle, axis=1).ravel()

    def shifted(self, data: Data, steps: int) -> Floats:
        """Returns, for each period, the data of `steps` periods before; zero before the start."""
        table = np.atleast_2d(data) * np.ones(len(self))
        moved: Floats = np.take(table, self.before(steps), axis=1)
        if not self.cyclic:
            moved[:, :steps] = 0.0
        return moved


@dataclass(frozen=True, eq=False)
class Layout:
    """Links expressions, which are written once, to the equations: `columns[period, variable]` is a column of those."""

    columns: Ints
    scenarios: Scenarios = ONE_SCENARIO
    periods: Periods = field(default_factory=Periods)


class Evaluator:
    """Exact values of expressions at a point, as (scenarios, periods) arrays.

    0/0 is NaN. Zero times anything is zero, and a mean leaves out the cases in which a term has no value.
    """

    def __init__(self, layout: Layout, point: Floats) -> None:
        self._layout = layout
        self._point = point
        self._shape = (len(layout.scenarios), len(layout.periods))
        self._nodes: dict[Node, Data] = {}

    def __call__(self, expr: Expr) -> Floats:
        value = np.zeros(self._shape) + expr.constant
        with np.errstate(all="ignore"):
            for atom, factor in expr.terms.items():
                value += _times(factor, self._atom(atom)) if isinstance(atom, Node) else factor * self._atom(atom)
        return value

    def by_scenario(self, expr: Expr) -> Floats:
        """Returns the average over each scenario's periods."""
        return np.asarray(sum(defined_mean(part, self._layout.periods.weights, axis=1) for part in self._parts(expr)))

    def mean(self, expr: Expr) -> float:
        """Returns the weighted mean over scenarios and periods."""
        weights = np.outer(self._layout.scenarios.weights, self._layout.periods.weights)
        return float(sum(defined_mean(part, weights) for part in self._parts(expr)))

    def _parts(self, expr: Expr) -> list[Floats]:
        """The expression's value; or, if that is undefined somewhere, the value of each term."""
        whole = self(expr)
        if np.isfinite(whole).all():
            return [whole]
        terms = [self(Expr({atom: factor})) for atom, factor in expr.terms.items()]
        return [self(Expr(constant=expr.constant)), *terms]

    def _atom(self, atom: Hashable) -> Data:
        if isinstance(atom, int):
            return self._point[:, self._layout.columns[:, atom]]
        if isinstance(atom, Derived):
            return atom.compute(self)
        if not isinstance(atom, Node):
            return 0.0
        if atom not in self._nodes:
            self._nodes[atom] = self._node(atom)
        return self._nodes[atom]

    def _node(self, node: Node) -> Data:
        first = node.arguments[0]
        if not isinstance(node.op, Op):
            function = node.op(*node.parameters)
            return function.value(np.maximum(self(first), 0.0) if function.clips_at_zero else self(first))
        match node.op:
            case Op.PRODUCT:
                return _times(self(first), self(node.arguments[1]))
            case Op.QUOTIENT:
                return self(first) / self(node.arguments[1])
            case Op.MAXIMUM:
                return np.asarray(np.max([self(argument) for argument in node.arguments], axis=0))
            case Op.PEAK:
                return float(np.fmax.reduce(self(first), axis=None))
            case Op.MEAN:
                return self.mean(first)
            case Op.AVERAGE if node.parameters:
                known = sum(np.where(np.isfinite(part), part, 0.0) for part in self._parts(first))
                return np.asarray(known @ self._layout.periods.weights)[:, None]
            case Op.AVERAGE:
                return self.by_scenario(first)[:, None]
            case Op.PREVIOUS:
                return self._layout.periods.shifted(self(first), int(node.parameters[0]))
            case Op.CVAR:
                return self._tail_mean(self.by_scenario(first), 1 - node.parameters[0])
            case Op.PIECEWISE:
                return self(first)
            case Op.WINDOW_SUM | Op.WINDOW_PEAK:
                return over_windows(node, self(first))
            case Op.INTERPOLATE:
                return Curve.of(node.parameters).value(self(first), self(node.arguments[1]))

    def _tail_mean(self, outcomes: Floats, share: float) -> float:
        """CVaR: the mean of the highest outcomes, which have this share of the weight."""
        order = np.argsort(-outcomes)
        covered = np.minimum(np.cumsum(self._layout.scenarios.weights[order]), share)
        return float(np.diff(covered, prepend=0.0) @ outcomes[order] / share)


def defined_mean(values: Floats, weights: Floats, axis: int | None = None) -> Floats:
    """The weighted mean of the values that are finite. If none is, the mean of them all."""
    defined = np.isfinite(values)
    with np.errstate(all="ignore"):
        plain: Floats = (values * weights).sum(axis=axis)
        if defined.all():
            return plain
        share = (defined * weights).sum(axis=axis)
        return np.where(share > 0, (np.where(defined, values, 0.0) * weights).sum(axis=axis) / share, plain)


def compress(table: Floats) -> Data:
    """Shrinks a (scenarios, periods) table along the axes on which nothing changes, to a number if that is both."""
    if (table == table[:, :1]).all():
        table = table[:, :1]
    if (table == table[:1]).all():
        table = table[:1]
    return float(table[0, 0]) if table.size == 1 else table


def _times(first: Data, second: Data) -> Floats:
    return np.where((first == 0) | (second == 0), 0.0, first * second)
