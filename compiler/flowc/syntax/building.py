"""Builds the syntax tree from the rules of grammar.lark."""

from __future__ import annotations

from typing import Any, TypeAlias

from lark import Transformer, Tree, v_args

from flowc.diagnostics import Span, error
from flowc.syntax import tree
from flowc.syntax.tokens import Token
from flowc.syntax.tree import Expression, Kind, Loop, Target

Expressions: TypeAlias = tuple[Expression, ...]

_DIRECT: dict[str, type[tree.Statement]] = {
    "param": tree.Param,
    "reaction": tree.Reaction,
    "utility": tree.Utility,
    "let": tree.Let,
    "import_file": tree.Import,
    "amend": tree.Amend,
    "for_each": tree.ForEach,
    "choice": tree.Choice,
    "settings": tree.Settings,
    "clause": tree.Clause,
    "property": tree.Property,
}
"""The rules whose parts are the fields of a node, in order."""


def build_statements(parsed: Tree[Any], span: Span) -> list[tree.Statement]:
    """The nodes of one statement: one for each name that it declares."""
    parts: list[Any] = parsed.children
    match parsed.data, parts:
        case "species", [items, body]:
            return [tree.Species(span, target, formula, body) for target, formula in items]
        case "material", [targets, measure, body]:
            return [tree.Material(span, target, measure, body) for target in targets]
        case "variable", [word, targets, measure, interval]:
            return [tree.Variable(span, target, word == "design", measure, interval) for target in targets]
        case "unit", [targets, kind, optional, body]:
            return [tree.Unit(span, target, kind, optional, body) for target in targets]
        case "equipment", [target, optional, body]:
            return [tree.Unit(span, target, Kind(span, "equipment"), optional, body)]
        case "stream", [name, route, optional, body]:
            return [tree.Stream(span, _target(name) if name else None, route, optional, body)]
        case "require", [name, condition]:
            return [tree.Require(span, _target(name) if name else None, condition)]
        case "report", [target, value, measure]:
            return [tree.Report(span, target, value or _reference(target), measure)]
        case "objective", [word, value, measure]:
            return [tree.Objective(span, word == "maximize", value, measure)]
        case "connect", [name]:
            return [tree.Connect(span, tree.Name(name.span, name.value))]
        case "table", [word, target, labels, file, body]:
            return [tree.Table(span, target, word, labels, file, body)]
        case "type_definition", [name, parameters, base, optional, body]:
            if optional:
                body = (tree.Property(name.span, "optional", None), *body)
            return [tree.TypeDefinition(span, Target(name.span, name.value), parameters or (), base, body)]
    fields = [part.value if isinstance(part, Token) else part for part in parts]
    return [_DIRECT[parsed.data](span, *fields)]


def _target(reference: Expression) -> Target:
    if isinstance(reference, tree.Name):
        return Target(reference.span, reference.name)
    if isinstance(reference, tree.Index) and isinstance(reference.base, tree.Name):
        return Target(reference.span, reference.base.name, reference.keys)
    raise error("expected a name to declare, such as `area` or `area[c]`", reference.span)


def _reference(target: Target) -> Expression:
    name = tree.Name(target.span, target.name)
    return tree.Index(target.span, name, target.keys) if target.keys else name


@v_args(inline=True)
class TreeBuilder(Transformer[Any, Any]):
    """Builds the parts of a statement. Lark calls the method that is named after each rule, with that rule's parts."""

    def decision(self, word: Token) -> str:
        """The keyword that was written."""
        return str(word.value)

    direction = tabular = decision

    def optional(self, word: Token | None = None) -> bool:
        """Whether `optional` was written."""
        return word is not None

    def body(self, block: Token | None = None) -> tree.Body:
        """The statements of a block that may be left out."""
        return block.value if block else ()

    otherwise = body

    def target(self, reference: Expression) -> Target:
        """A name that is declared."""
        return _target(reference)

    def kind(self, name: Token, arguments: Expressions | None) -> Kind:
        """A unit's kind or type, with its arguments."""
        return Kind(name.span, name.value, arguments or ())

    def parameter(self, name: Token, default: Expression | None) -> tuple[str, Expression | None]:
        """A type's parameter, with its default."""
        return name.value, default

    def loop(self, variable: Token, over: Expression, condition: Expression | None) -> Loop:
        """A loop: `for x in xs if condition`."""
        return Loop(variable.value, over, condition)

    def separated(self, *parts: object) -> tuple[object, ...]:
        """The parts of a list, as a tuple."""
        return parts

    items = route = species_item = separated

    def arguments(self, parts: object) -> object:
        """The list between brackets, as it is."""
        return parts

    parameters = arguments

    def repeatable(self, item: Expression, *loops: Loop) -> Expression:
        """An item of a list, with any loops that follow it."""
        return tree.Repeated(item.span, item, loops) if loops else item

    def conditional(self, value: Expression, condition: Expression, otherwise: Expression | None) -> Expression:
        """A conditional: `a if condition else b`."""
        return tree.Conditional(value.span.through((otherwise or condition).span), value, condition, otherwise)

    def conversion(self, left: Expression, right: Expression) -> Expression:
        """A reaction or a recipe: `a -> b`."""
        return tree.Chain(left.span.through(right.span), (left, right), ("->",))

    def binary(self, *parts: Any) -> Expression:
        """Operands with an operator between each two."""
        operators = tuple(token.value for token in parts[1::2])
        return tree.Chain(parts[0].span.through(parts[-1].span), parts[::2], operators)

    disjunction = conjunction = comparison = sum = product = binary

    def unary(self, operator: Token, operand: Expression) -> Expression:
        """A sign or `not`, with its operand."""
        span = operator.span.through(operand.span)
        if operator.value == "-" and isinstance(operand, tree.Number):
            return tree.Number(span, -operand.value, operand.measure)  # so that -20 degC is 253.15 K
        return tree.Unary(span, operator.value, operand)

    def number(self, token: Token) -> Expression:
        """A number, with its unit of measure."""
        return tree.Number(token.span, *token.value)

    def text(self, token: Token) -> Expression:
        """Quoted text, a formula or a unit of measure."""
        return tree.Text(token.span, token.value)

    def name(self, token: Token) -> tree.Name:
        """A bare name."""
        return tree.Name(token.span, token.value)

    def attribute(self, base: Expression, _dot: Token, name: Token) -> Expression:
        """A member: `base.name`."""
        return tree.Attribute(base.span.through(name.span), base, name.value)

    def index(self, base: Expression, _open: Token, keys: Expressions, close: Token) -> Expression:
        """An item: `base[keys]`."""
        return tree.Index(base.span.through(close.span), base, keys)

    def call(self, name: Token, _open: Token, arguments: Expressions | None, close: Token) -> Expression:
        """A call: `name(arguments)`."""
        return tree.Call(name.span.through(close.span), name.value, arguments or ())

    def collection(self, opening: Token, items: Expressions | None, close: Token) -> Expression:
        """A list: `[a, b]`."""
        return tree.Collection(opening.span.through(close.span), items or ())

    def mapping(self, opening: Token, items: Expressions | None, close: Token) -> Expression:
        """A mapping: `{a: b}`."""
        return tree.Mapping(opening.span.through(close.span), items or ())

    def keyword(self, name: Token, value: Expression) -> Expression:
        """A named argument: `name = value`."""
        return tree.Keyword(name.span.through(value.span), name.value, value)

    def pair(self, key: Expression, value: Expression) -> Expression:
        """An entry of a mapping: `key: value`."""
        return tree.Pair(key.span.through(value.span), key, value)
