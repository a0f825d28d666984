"""Reports, as statements that follow the solve."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np

from flowc.equations.curves import Curve
from flowc.equations.expression import Data, Derived, Expr, Node, Op, atoms_in, maximum, total
from flowc.equations.form import NONE, Origin
from flowc.equations.layout import Layout
from flowc.equations.operators import ElementaryFunction
from flowc.targets.formulas import (
    BY_PERIOD,
    BY_SCENARIO,
    Formula,
    Formulas,
    Precedence,
    Summand,
    call,
    product,
    write_sum,
)
from flowc.targets.gams.data import GamsSymbol
from flowc.targets.gams.names import Symbols, quote, reference
from flowc.targets.gams.notation import GamsNotation, over
from flowc.targets.naming import identifier
from flowc.targets.reports import Report
from flowc.targets.text import wrap

_MOST_ARGUMENTS = 10


class ResultSection:
    """Writes the statements that compute each report from the solution."""

    def __init__(self, formulas: Formulas, notation: GamsNotation, symbols: Symbols, layout: Layout) -> None:
        """The first line of the layout's columns leads to those of the formulas."""
        self._formulas = formulas
        self._notation = notation
        self._symbols = symbols
        self._layout = layout
        self._origin = Origin("", "")
        self._nodes: dict[Node, Formula] = {}
        self.declarations: list[GamsSymbol] = []
        self.statements: list[str] = []
        self.shown: list[str] = []
        self.left_out: list[str] = []

    def add(self, reports: Sequence[Report]) -> None:
        """Adds the reports. One with a CVaR, a window, a rigorous flash or an IRR is only named as left out."""
        for report in reports:
            if any(map(_has_no_statement, atoms_in(report.value))):
                self.left_out.append(report.name)
            else:
                self._report(report)

    def _report(self, report: Report) -> None:
        self._origin = Origin(report.name, "")
        name = self._symbols.claim(identifier(report.name), "report")
        value = self._stored(name, quote(report.name, report.unit), self._value(report.value))
        self.shown.append(f"{name}.l")
        if value.axes:
            name = self._symbols.claim(identifier(name, "mean"))
            self._stored(name, quote(f"{report.name}, mean", report.unit), self._mean(value))
            self.shown.append(f"{name}.l")

    def _stored(self, name: str, text: str, formula: Formula, provided: str = "") -> Formula:
        """Assigns a formula to a new symbol, which is `na` where the condition `provided` fails."""
        stored = reference(name, formula.axes)
        level = reference(f"{name}.l", formula.axes).text
        self.declarations.append(GamsSymbol(stored.text, text))
        if provided:
            self.statements.append(f"{level} = na;")
            level += f"$({provided})"
        self.statements.append(wrap(f"{level} = {formula.text};"))
        return stored

    def _part(self, formula: Formula, provided: str = "", name: str = "") -> Formula:
        return self._stored(name or self._part_name(), quote(f"part of {self._origin.owner}"), formula, provided)

    def _part_name(self) -> str:
        return self._symbols.claim(identifier(self._origin.owner, "part"))

    def _average(self, value: Formula) -> Formula:
        if not value.axes & BY_PERIOD:
            return value
        shares = self._spread(self._layout.periods.weights)
        return self._notation.over_periods(
            write_sum(self._formulas.scaled([(value, shares, NONE)], Origin("periods", "")))
        )

    def _mean(self, value: Formula) -> Formula:
        value = self._average(value)
        return self._notation.mean(value) if value.axes & BY_SCENARIO else value

    def _value(self, expr: Expr) -> Formula:
        atoms = [(self._atom(a), self._spread(f), NONE) for a, f in expr.terms.items() if isinstance(a, int | Node)]
        constant = self._formulas.constant(self._spread(expr.constant), self._origin)
        return write_sum(self._formulas.scaled(atoms, self._origin) + constant)

    def _spread(self, data: Data) -> Data:
        if not isinstance(data, np.ndarray):
            return float(data)
        return np.broadcast_to(data, (len(self._layout.scenarios), len(self._layout.periods))).ravel()

    def _atom(self, atom: Hashable) -> Formula:
        if isinstance(atom, int):
            return self._formulas.columns[int(self._layout.columns[0, atom])]
        assert isinstance(atom, Node)
        if atom not in self._nodes:
            self._nodes[atom] = self._node(atom)
        return self._nodes[atom]

    def _node(self, node: Node) -> Formula:
        """A sum is stored, since it cannot stand where its index is already in use."""
        if node.op is Op.QUOTIENT:
            return self._quotient(*node.arguments)
        if node.op is Op.INTERPOLATE:
            return self._value(_as_kinks(Curve.of(node.parameters), *node.arguments))
        first, *others = map(self._value, node.arguments)
        if function := node.function:
            return self._function(function, first)
        match node.op:
            case Op.AVERAGE if first.axes & BY_PERIOD:
                return self._part(self._average(first))
            case Op.MEAN if first.axes:
                return self._part(self._mean(first))
            case Op.PEAK if first.axes:
                return self._part(over("smax", first.axes, first))
            case Op.PREVIOUS:
                return self._previous(first, int(node.parameters[0]))
            case Op.PRODUCT:
                return product(first, others[0])
            case Op.MAXIMUM if any(inner.op is Op.MAXIMUM for inner in node.arguments[0].nodes):
                return self._part(_largest([first, *others]))  # a chain, as of carried losses, would be repeated
            case Op.MAXIMUM:
                return _largest([first, *others])
        return first

    def _function(self, function: ElementaryFunction, argument: Formula) -> Formula:
        """Outside the function's domain, the value is `na`."""
        if function.clips_at_zero:
            argument = call("max", argument, Formula("0"))
        value = self._notation.function(function, argument)
        if function.needs_nonnegative and not function.clips_at_zero:
            return self._part(value, f"{argument.text} {'>' if function.is_singular else '>='} 0")
        return self._part(value, f"abs({argument.text}) > 0") if function.is_singular else value

    def _quotient(self, above: Expr, below: Expr) -> Formula:
        """Writes a quotient without the factor that turns both its parts into SI units."""
        top = self._value(above / below.largest_factor)
        bottom = self._value(below / below.largest_factor)
        text = f"{top.within(Precedence.PRODUCT)}/{bottom.within(Precedence.ATOM)}"
        return self._part(Formula(text, Precedence.PRODUCT, top.axes | bottom.axes), f"abs({bottom.text}) > 0")

    def _previous(self, value: Formula, steps: int) -> Formula:
        periods = self._layout.periods
        steps = steps % periods.cycle if periods.cyclic else steps
        if not 0 < steps < len(periods):
            return Formula("0") if steps else value
        name = self._part_name()
        axes = self._part(value._replace(axes=value.axes | BY_PERIOD), name=name).axes
        lags = [steps, steps - periods.cycle] if periods.cyclic else [steps]
        if periods.calendar is None:
            return write_sum([Summand(False, reference(name, axes, lag)) for lag in lags])
        lag_of = np.arange(len(periods)) - periods.before(steps)
        parts = [(reference(name, axes, lag), self._spread((lag_of == lag) * 1.0), NONE) for lag in lags]
        return write_sum(self._formulas.scaled(parts, self._origin))


def _as_kinks(curve: Curve, x: Expr, scale: Expr) -> Expr:
    """A curve as its first straight line, plus the change of slope past each inner point."""
    slopes = (np.diff(curve.ys) / np.diff(curve.xs)).tolist()
    xs = curve.xs.tolist()
    kinks = [maximum(x - scale * xs[at], Expr()) * (slopes[at] - slopes[at - 1]) for at in range(1, len(slopes))]
    return total([scale * float(curve.ys[0]), (x - scale * xs[0]) * slopes[0], *kinks])


def _has_no_statement(atom: Hashable) -> bool:
    return isinstance(atom, Derived) or (isinstance(atom, Node) and atom.op in (Op.CVAR, Op.WINDOW_SUM, Op.WINDOW_PEAK))


def _largest(values: list[Formula]) -> Formula:
    """In batches, since GAMS limits the arguments of a function."""
    while len(values) > 1:
        batches = [values[first : first + _MOST_ARGUMENTS] for first in range(0, len(values), _MOST_ARGUMENTS)]
        values = [call("max", *batch) if len(batch) > 1 else batch[0] for batch in batches]
    return values[0]
