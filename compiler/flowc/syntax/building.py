"""Builds the syntax tree: one method for each rule of grammar.lark."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

from lark import Transformer, v_args

from flowc.diagnostics import Span, error
from flowc.syntax import tree
from flowc.syntax.tokens import Token
from flowc.syntax.tree import Expression, Kind, Loop, Target

Statements: TypeAlias = Callable[[Span], list[tree.Statement]]
"""A statement's rule leaves its span to the parser, which has seen all of its tokens."""
Expressions: TypeAlias = tuple[Expression, ...]


def _body(block: Token | None) -> tree.Body:
    return block.value if block else ()


def _target(reference: Expression) -> Target:
    if isinstance(reference, tree.Name):
        return Target(reference.span, reference.name)
    if isinstance(reference, tree.Index) and isinstance(reference.base, tree.Name):
        return Target(reference.span, reference.base.name, reference.keys)
    raise error("expected a name to declare, such as `area` or `area[c]`", reference.span)


@v_args(inline=True)
class TreeBuilder(Transformer[Any, Any]):
    def param(self, target: Target, value: Expression | None, spread: Expression | None) -> Statements:
        return lambda span: [tree.Param(span, target, value, spread)]

    def species(self, items: tuple[tuple[Target, Expression | None], ...], block: Token | None) -> Statements:
        return lambda span: [tree.Species(span, target, formula, _body(block)) for target, formula in items]

    def material(self, targets: tuple[Target, ...], measure: Expression, block: Token | None) -> Statements:
        return lambda span: [tree.Material(span, target, measure, _body(block)) for target in targets]

    def reaction(self, target: Target, equation: Expression) -> Statements:
        return lambda span: [tree.Reaction(span, target, equation)]

    def utility(self, target: Target, measure: Expression, block: Token | None) -> Statements:
        return lambda span: [tree.Utility(span, target, measure, _body(block))]

    def variable(
        self, word: str, targets: tuple[Target, ...], measure: Expression | None, interval: Expression | None
    ) -> Statements:
        return lambda span: [tree.Variable(span, target, word == "design", measure, interval) for target in targets]

    def let(self, target: Target, value: Expression) -> Statements:
        return lambda span: [tree.Let(span, target, value)]

    def require(self, name: Expression | None, condition: Expression) -> Statements:
        return lambda span: [tree.Require(span, _target(name) if name else None, condition)]

    def report(self, target: Target, value: Expression | None, measure: Expression | None) -> Statements:
        name = tree.Name(target.span, target.name)
        itself = tree.Index(target.span, name, target.keys) if target.keys else name
        return lambda span: [tree.Report(span, target, value or itself, measure)]

    def objective(self, word: str, value: Expression, measure: Expression | None) -> Statements:
        return lambda span: [tree.Objective(span, word == "maximize", value, measure)]

    def import_file(self, path: Token) -> Statements:
        return lambda span: [tree.Import(span, path.value)]

    def unit(self, targets: tuple[Target, ...], kind: Kind, optional: str | None, block: Token | None) -> Statements:
        return lambda span: [tree.Unit(span, target, kind, bool(optional), _body(block)) for target in targets]

    def equipment(self, target: Target, optional: str | None, block: Token | None) -> Statements:
        return lambda span: [tree.Unit(span, target, Kind(span, "equipment"), bool(optional), _body(block))]

    def stream(
        self, name: Expression | None, route: tuple[Expressions, ...], optional: str | None, block: Token | None
    ) -> Statements:
        return lambda span: [tree.Stream(span, _target(name) if name else None, route, bool(optional), _body(block))]

    def connect(self, what: Token) -> Statements:
        return lambda span: [tree.Connect(span, self.name(what))]

    def type_definition(
        self,
        name: Token,
        parameters: tuple[tuple[str, Expression | None], ...] | None,
        base: Kind | None,
        optional: str | None,
        block: Token | None,
    ) -> Statements:
        target = Target(name.span, name.value)
        body = (tree.Property(name.span, "optional", None), *_body(block)) if optional else _body(block)
        return lambda span: [tree.TypeDefinition(span, target, parameters or (), base, body)]

    def amend(self, subject: Expression, block: Token) -> Statements:
        return lambda span: [tree.Amend(span, subject, block.value)]

    def table(
        self, word: str, target: Target, labels: Expression | None, file: Expression | None, block: Token | None
    ) -> Statements:
        return lambda span: [tree.Table(span, target, word, labels, file, _body(block))]

    def for_each(self, loop: Loop, block: Token) -> Statements:
        return lambda span: [tree.ForEach(span, loop, block.value)]

    def choice(self, condition: Expression, block: Token, otherwise: Token | None) -> Statements:
        return lambda span: [tree.Choice(span, condition, block.value, _body(otherwise))]

    def settings(self, word: Token, block: Token) -> Statements:
        return lambda span: [tree.Settings(span, word.value, block.value)]

    def clause(self, word: Token, subject: Expression, value: Expression | None, block: Token | None) -> Statements:
        return lambda span: [tree.Clause(span, word.value, subject, value, _body(block))]

    def property(self, name: Token, value: Expression | None) -> Statements:
        return lambda span: [tree.Property(span, name.value, value)]

    def decision(self, word: Token) -> str:
        return str(word.value)

    direction = tabular = optional = decision

    def target(self, reference: Expression) -> Target:
        return _target(reference)

    def kind(self, name: Token, arguments: Expressions | None) -> Kind:
        return Kind(name.span, name.value, arguments or ())

    def parameter(self, name: Token, default: Expression | None) -> tuple[str, Expression | None]:
        return name.value, default

    def loop(self, variable: Token, over: Expression, condition: Expression | None) -> Loop:
        return Loop(variable.value, over, condition)

    def separated(self, *parts: object) -> tuple[object, ...]:
        return parts

    items = route = species_item = separated

    def arguments(self, parts: object) -> object:
        return parts

    parameters = arguments

    def repeatable(self, item: Expression, *loops: Loop) -> Expression:
        return tree.Repeated(item.span, item, loops) if loops else item

    def conditional(self, value: Expression, condition: Expression, otherwise: Expression | None) -> Expression:
        return tree.Conditional(value.span.through((otherwise or condition).span), value, condition, otherwise)

    def conversion(self, left: Expression, right: Expression) -> Expression:
        return tree.Chain(left.span.through(right.span), (left, right), ("->",))

    def binary(self, *parts: Any) -> Expression:
        operators = tuple(token.value for token in parts[1::2])
        return tree.Chain(parts[0].span.through(parts[-1].span), parts[::2], operators)

    disjunction = conjunction = comparison = sum = product = binary

    def unary(self, operator: Token, operand: Expression) -> Expression:
        span = operator.span.through(operand.span)
        if operator.value == "-" and isinstance(operand, tree.Number):
            return tree.Number(span, -operand.value, operand.measure)  # so that -20 degC is 253.15 K
        return tree.Unary(span, operator.value, operand)

    def number(self, token: Token) -> Expression:
        return tree.Number(token.span, *token.value)

    def text(self, token: Token) -> Expression:
        return tree.Text(token.span, token.value)

    def name(self, token: Token) -> tree.Name:
        return tree.Name(token.span, token.value)

    def attribute(self, base: Expression, _dot: Token, name: Token) -> Expression:
        return tree.Attribute(base.span.through(name.span), base, name.value)

    def index(self, base: Expression, _open: Token, keys: Expressions, close: Token) -> Expression:
        return tree.Index(base.span.through(close.span), base, keys)

    def call(self, name: Token, _open: Token, arguments: Expressions | None, close: Token) -> Expression:
        return tree.Call(name.span.through(close.span), name.value, arguments or ())

    def collection(self, opening: Token, items: Expressions | None, close: Token) -> Expression:
        return tree.Collection(opening.span.through(close.span), items or ())

    def mapping(self, opening: Token, items: Expressions | None, close: Token) -> Expression:
        return tree.Mapping(opening.span.through(close.span), items or ())

    def keyword(self, name: Token, value: Expression) -> Expression:
        return tree.Keyword(name.span.through(value.span), name.value, value)

    def pair(self, key: Expression, value: Expression) -> Expression:
        return tree.Pair(key.span.through(value.span), key, value)
