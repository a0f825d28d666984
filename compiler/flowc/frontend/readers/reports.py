"""Reports, the objective, and what a counterfactual fixes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from flowc.diagnostics import Span, error
from flowc.equations.expression import Expr, atoms_in
from flowc.frontend.declarations import Declarations, declarations_of
from flowc.frontend.evaluation import arithmetic_lints, bases
from flowc.frontend.evaluation.evaluator import evaluate, evaluate_measure, evaluate_quantity
from flowc.frontend.evaluation.scope import Scope
from flowc.frontend.evaluation.values import Quantity, from_measure
from flowc.frontend.readers.parameters import overridden
from flowc.measures import DIMENSIONLESS, TIME, Measure, default_measure
from flowc.plant.assets import Requirement
from flowc.plant.plant import NamedExpression
from flowc.plant.symbols import Symbol
from flowc.plant.working_units import WorkingUnits
from flowc.syntax import tree
from flowc.syntax.parser import parse_expression


def _as_shown(
    quantity: Quantity, statement: tree.Report | tree.Objective, scope: Scope, working: WorkingUnits
) -> tuple[Expr, Measure]:
    """A quantity in the unit that it is shown in, and that unit."""
    arithmetic_lints.check_unit_cost(statement.value, quantity, _divisors(statement.value, scope), scope)
    measure = _measure(quantity, statement.measure, scope, working)
    if quantity.point is False:  # a difference of two temperatures has no offset
        measure = Measure(measure.text, measure.factor, measure.dimension)
    return (quantity.expr - measure.offset) / measure.factor, measure


def _measure(quantity: Quantity, node: tree.Expression | None, scope: Scope, working: WorkingUnits) -> Measure:
    if node is None:
        if quantity.dimension in (TIME, DIMENSIONLESS / TIME) and _is_about_money(quantity):
            return default_measure(quantity.dimension, "yr").with_year(working.year)  # a payback time, a return
        if quantity.measure and not quantity.dimension.currencies:
            return quantity.measure
        return working.of(quantity.dimension)
    measure = evaluate_measure(node, scope)
    if measure.dimension != quantity.dimension and not quantity.fits_any:
        raise error(f"this is {quantity.what}, which cannot be shown in {measure.text}", node.span)
    shown = from_measure(1.0, measure)
    bases.check_stated_basis(shown, quantity.basis, "the fraction that it shows", node.span, scope, refuse=True)
    return measure


def _is_about_money(quantity: Quantity) -> bool:
    return any(isinstance(atom, Symbol) and atom.aspect in ("capex", "total_capex") for atom in atoms_in(quantity.expr))


def read_reports(declared: Declarations, working: WorkingUnits) -> Iterator[NamedExpression]:
    """The reports that have no mistake."""
    for name, (statement, scope, value) in declared.reports.items():
        with scope.reporting():
            quantity = value().quantity(statement.value.span)
            yield NamedExpression(name, scope.place(statement.span), *_as_shown(quantity, statement, scope, working))


def read_objective(declared: Declarations, working: WorkingUnits) -> tuple[NamedExpression | None, bool]:
    """The objective, and whether it is maximised. A file's own replaces that of a file that it imports."""
    standing = [
        (statement, scope)
        for statement, scope in declared.objectives
        if not any(declared.program.overrides(other.span, statement.span) for other, _ in declared.objectives)
    ]
    for statement, scope in standing[1:]:
        with scope.reporting():
            raise error("a flowsheet has one objective", statement.span, f"the first is at {standing[0][0].span}")
    for statement, scope in standing[:1]:
        with scope.reporting():
            node = statement.value
            quantity = evaluate_quantity(node, scope)
            _warn_if_not_the_report(node, quantity, declared, scope)
            written = node.span.excerpt[node.span.column - 1 : node.span.end_column - 1]
            name = written if isinstance(node, tree.Name | tree.Call) else "objective"
            value, measure = _as_shown(quantity, statement, scope, working)
            written_in = None if statement.measure else _money_unit_of_a_decision(quantity)
            return NamedExpression(name, statement.span, value, measure, written_in), statement.maximize
    return None, False


def _money_unit_of_a_decision(quantity: Quantity) -> Measure | None:
    """The unit of money of a lone decision. A sum would take its unit from whichever term is first to have one."""
    atoms = list(quantity.expr.terms)
    is_a_decision = len(atoms) == 1 and isinstance(atoms[0], Symbol) and atoms[0].aspect == "decision"
    return quantity.measure if is_a_decision and quantity.dimension.currencies else None


def _divisors(node: tree.Expression, scope: Scope) -> Iterator[Quantity]:
    if isinstance(node, tree.Chain):
        for operator, operand in zip(node.operators, node.operands[1:], strict=True):
            if operator == "/":
                yield evaluate_quantity(operand, scope)


def _warn_if_not_the_report(node: tree.Expression, quantity: Quantity, declared: Declarations, scope: Scope) -> None:
    if isinstance(node, tree.Name) and node.name in declared.reports and not scope.binding(node.name):
        report = declared.reports[node.name][2]()
        if isinstance(report, Quantity) and not (report.expr - quantity.expr).is_zero:
            message = f"this is the `{node.name}` that flowc defines, not the report of that name"
            scope.context.warn(message, node.span, "give the report another name")


def read_fixed(fixed: Mapping[str, str], root: Scope) -> Iterator[Requirement]:
    """A requirement for each `--fix`, which holds a name such as `area[wheat]` or `p1.built` at its value."""
    for name, text in fixed.items():
        span = Span("--fix", 1, 1, len(name) + 1, f"{name}={text}")
        with root.reporting():
            quantity = _fixable(name, span, root)
            if quantity.expr.is_constant:
                hint = "change a param with `--set`"
                if quantity.binary:
                    hint = "only an `optional` unit can be forced in or out"
                raise error(f"`{name}` is no decision, so it cannot be fixed", span, hint)
            value = overridden(name, quantity, text, root, option="--fix").quantity(span)
            yield Requirement("fix", name, span, quantity.expr == value.expr, quantity.dimension, None, value.measure)


def _fixable(name: str, span: Span, root: Scope) -> Quantity:
    """The quantity that `--fix` names. Names from tables, and those of streams, need not be expressions."""
    declared = declarations_of(root)
    owner, _, member = name.rpartition(".")
    if instance := declared.units.get(owner) or declared.streams.get(owner, [None])[0]:
        return instance.member(member, span).quantity(span)
    if binding := root.binding(name):
        return binding.get().quantity(span)
    return evaluate(parse_expression(name, span), root).quantity(span)
