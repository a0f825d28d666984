"""The syntax tree: what was written, and where."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias, dataclass_transform

from flowc.diagnostics import Span


@dataclass_transform(frozen_default=True, eq_default=False)
class Syntax:
    """A node of the tree. Every subclass is a frozen dataclass."""

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, eq=False)(cls)


class Expression(Syntax):
    """A node that has a value."""

    span: Span


class Statement(Syntax):
    """A node that stands on a line of its own."""

    span: Span


Body: TypeAlias = tuple[Statement, ...]


class Number(Expression):
    """A number with its unit of measure, which may be "": `40 USD/t`."""

    value: float
    measure: str


class Text(Expression):
    """Quoted text, a formula, a unit of measure or a cell of a table."""

    value: str


class Name(Expression):
    """A bare name."""

    name: str


class Attribute(Expression):
    """A member: `base.name`."""

    base: Expression
    name: str


class Index(Expression):
    """An item: `base[keys]`."""

    base: Expression
    keys: tuple[Expression, ...]


class Call(Expression):
    """A call: `function(arguments)`."""

    function: str
    arguments: tuple[Expression, ...]


class Unary(Expression):
    """A sign or `not`, with its operand."""

    operator: str
    operand: Expression


class Chain(Expression):
    """Operands of one precedence, with an operator between each two. The operator of `2 t cane` is ""."""

    operands: tuple[Expression, ...]
    operators: tuple[str, ...]


class Conditional(Expression):
    """A conditional: `value if condition else otherwise`."""

    value: Expression
    condition: Expression
    otherwise: Expression | None


class Collection(Expression):
    """A list: `[a, b]`."""

    items: tuple[Expression, ...]


class Mapping(Expression):
    """A mapping: `{key: value}`."""

    items: tuple[Expression, ...]


class Pair(Expression):
    """An entry of a mapping: `key: value`."""

    key: Expression
    value: Expression


class Keyword(Expression):
    """A named argument of a type: `name = value`."""

    name: str
    value: Expression


class Loop(Syntax):
    """The head of a loop: `for variable in over if condition`."""

    variable: str
    over: Expression
    condition: Expression | None


class Repeated(Expression):
    """A comprehension, `item for x in xs`, among arguments or in a list or mapping."""

    item: Expression
    loops: tuple[Loop, ...]


class Target(Syntax):
    """The name that a statement declares: `area`, or `area[c]`."""

    span: Span
    name: str
    keys: tuple[Expression, ...] = ()


class Declaration(Statement):
    """A statement that declares a name."""

    target: Target


class Param(Declaration):
    """A constant that can be set from outside: `param price = 40 USD/t +- 10 %`."""

    value: Expression | None
    spread: Expression | None


class Species(Declaration):
    """A chemical species: `species methanol = CH3OH`."""

    formula: Expression | None
    body: Body


class Material(Declaration):
    """A component with no formula: `material oil: t`."""

    measure: Expression
    body: Body


class Reaction(Declaration):
    """A named reaction: `reaction shift: CO + H2O -> CO2 + H2`."""

    equation: Expression


class Utility(Declaration):
    """Something bought or sold without streams: `utility power: MWh`."""

    measure: Expression
    body: Body


class Variable(Declaration):
    """A decision: `design area: acre in 0..500` for all scenarios, or `var purge: kmol/h` in each."""

    design: bool
    measure: Expression | None
    interval: Expression | None


class Let(Declaration):
    """A name for an expression: `let ratio = a / b`, or `set levels = [low, high]`."""

    value: Expression


class Kind(Syntax):
    """What follows a unit's colon: a built-in kind, or a type with its arguments."""

    span: Span
    name: str
    arguments: tuple[Expression, ...] = ()


class Unit(Declaration):
    """A unit of the plant: `unit drum: flash { ... }`, or `equipment pipeline { ... }`."""

    kind: Kind
    optional: bool
    body: Body


class TypeDefinition(Declaration):
    """A template for units: `type name(parameters): base { ... }`."""

    parameters: tuple[tuple[str, Expression | None], ...]
    base: Kind | None
    body: Body


class Table(Declaration):
    """A table of data, of scenarios or of periods."""

    role: str
    """table, scenarios or periods."""
    labels: Expression | None
    file: Expression | None
    body: Body


class Require(Statement):
    """A constraint: `require name: condition`."""

    target: Target | None
    condition: Expression


class Report(Statement):
    """A figure to show in the result: `report name = value as measure`."""

    target: Target
    value: Expression
    measure: Expression | None


class Objective(Statement):
    """What to `maximize` or `minimize`."""

    maximize: bool
    value: Expression
    measure: Expression | None


class Import(Statement):
    """Another file to read: `import "path"`."""

    path: str


class Stream(Statement):
    """Streams along a route: `stream feed -> reactor, bypass -> product`."""

    target: Target | None
    route: tuple[tuple[Expression, ...], ...]
    optional: bool
    body: Body


class Connect(Statement):
    """A request to draw streams by rule: `connect what`."""

    what: Name


class Amend(Statement):
    """More lines for something declared elsewhere: `amend subject { ... }`."""

    subject: Expression
    body: Body


class ForEach(Statement):
    """Statements that are repeated: `for x in xs { ... }`."""

    loop: Loop
    body: Body


class Choice(Statement):
    """Statements that depend on a condition: `if condition { ... } else { ... }`."""

    condition: Expression
    body: Body
    otherwise: Body


class Settings(Statement):
    """A block of settings: `economics`, `heat`, `robust`, `thermo` or `enthalpy`."""

    name: str
    body: Body


class Clause(Statement):
    """A line of a unit that has a subject: `react R { ... }`, `uses power = ...`, `outlet top = ...`."""

    word: str
    subject: Expression
    value: Expression | None
    body: Body


class Property(Statement):
    """A line `name = value` in a block."""

    name: str
    value: Expression | None
    """None for a bare flag, such as `adiabatic`."""


class TableRow(Statement):
    """A row of a table that is written in the flowsheet: `| a | b |`."""

    cells: tuple[Text, ...]


class Unreadable(Statement):
    """A statement with a syntax error. Its names are kept, so that their uses raise no further errors."""

    word: str
    names: tuple[str, ...]
