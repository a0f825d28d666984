"""Types: binds their parameters, and gives each of their blocks a scope in the unit that uses them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from flowc.diagnostics import Span, did_you_mean, error, listed
from flowc.frontend import suggestions
from flowc.frontend.declarations import declarations_of
from flowc.frontend.evaluation.evaluator import evaluate_name
from flowc.frontend.evaluation.scope import Binding, Bindings, Lazy, Scope
from flowc.frontend.evaluation.values import BaseValue
from flowc.frontend.instances import Instance
from flowc.plant.kind import Kind, KindTable
from flowc.syntax import tree


@dataclass(frozen=True, eq=False)
class Template(BaseValue):
    """A `type` definition, with the scope that it stands in."""

    definition: tree.TypeDefinition
    scope: Scope
    hides: Template | None = None
    """One of the same name in a file that this one's file imports."""

    def as_seen_from(self, span: Span) -> Template:
        """The definition that a place uses: an imported file goes on using its own."""
        if self.hides and declarations_of(self.scope).program.overrides(self.definition.span, span):
            return self.hides.as_seen_from(span)
        return self

    @property
    def what(self) -> str:
        return f"the type `{self.definition.target.name}`"


def visible_kinds(kinds: KindTable, statements: Iterable[tree.Statement]) -> KindTable:
    """The kinds that a flowsheet can name. Its own type hides a kind of the same name, wherever it is declared."""
    hidden = set(_type_names(statements)).difference(kinds.reserved)
    named = {name: kind for name, kind in kinds.named.items() if name not in hidden}
    return replace(kinds, named=named, hidden={name: kind for name, kind in kinds.named.items() if name in hidden})


def _type_names(statements: Iterable[tree.Statement]) -> Iterator[str]:
    for statement in statements:
        match statement:
            case tree.TypeDefinition():
                yield statement.target.name
            case tree.ForEach():
                yield from _type_names(statement.body)
            case tree.Choice():
                yield from _type_names((*statement.body, *statement.otherwise))


def ancestry(kind: tree.Kind, scope: Scope, body: tree.Body = ()) -> tuple[list[Template], type[Kind]]:
    """The types that a unit is built from, outermost first, and the built-in kind at the bottom."""
    kinds = declarations_of(scope).kinds
    templates: list[Template] = []
    current: tree.Kind | None = kind
    while current is not None:
        binding = scope.binding(current.name, "type")
        if binding is None and current.name in kinds.named:
            if current.arguments:
                hint = "give its properties between braces"
                if current.name in ("compressor", "pump"):
                    hint += '; the type with arguments needs `import "library/machines.flow"`'
                raise error(f"`{current.name}` takes no arguments", current.span, hint)
            return templates, kinds.named[current.name]
        if binding is None:
            known = f"the kinds are {listed(kinds.named, most=20)}; a type may need an `import`"
            hint = suggestions.KINDS.get(current.name) or did_you_mean(current.name, kinds.named, known)
            raise scope.unknown("kind of unit", current.name, ("type",), current.span, hint)
        template = binding.get()
        assert isinstance(template, Template)
        template = template.as_seen_from(current.span)
        hidden = kinds.hidden.get(current.name)
        if (
            hidden
            and not hidden.joins_a_bus
            and _means_the_kind(
                current, template, hidden, [*body, *(line for each in templates for line in each.definition.body)]
            )
        ):
            return templates, hidden
        if template in templates:
            raise error(f"{template.what} is defined in terms of itself", current.span)
        templates.append(template)
        current = template.definition.base
        scope = template.scope
    return templates, kinds.section


def _means_the_kind(use: tree.Kind, template: Template, kind: type[Kind], lines: list[tree.Statement]) -> bool:
    """Whether a name that is both a type and a kind is used in a way that only the kind allows.

    It has no arguments; and either the type needs some, or a line gives one of the kind's own properties or a range
    of pressure.
    """
    if use.arguments:
        return False
    given = {line.name: line.value for line in lines if isinstance(line, tree.Property)}
    if "P" in given and any(default is None for _, default in template.definition.parameters):
        return True
    return _is_range(given.get("P")) or any(each.name in given for each in kind.properties)


def _is_range(node: tree.Expression | None) -> bool:
    return isinstance(node, tree.Chain) and ".." in node.operators


def least_units(templates: list[Template], known: dict[Template, int]) -> int:
    """How many units these types hold outside any loop or condition, with all that those hold in turn."""
    for template in templates:
        if template not in known:
            known[template] = 0  # a type that holds itself is refused for its depth
            parts = (line.kind.name for line in template.definition.body if isinstance(line, tree.Unit))
            bindings = (template.scope.binding(name, "type") for name in parts)
            inner = (binding.get() for binding in bindings if binding)
            known[template] = sum(1 + least_units([part], known) for part in inner if isinstance(part, Template))
    return sum(known[template] for template in templates)


def layers(unit: Instance, statement: tree.Unit, templates: list[Template]) -> list[tuple[tree.Body, Scope]]:
    """The unit's own block and those of its types, each with the scope it is read in."""
    unit.layers = len(templates)
    scope = Scope(unit.scope.context, unit, unit.scope, use=unit.scope.use, layer=unit.layers)
    found = [(statement.body, scope)]
    kind = statement.kind
    use = unit.span
    for template in templates:
        parameters: Bindings = {}
        inner = Scope(scope.context, unit, template.scope, parameters, use, scope.layer - 1)
        _bind_arguments(template.definition, kind, scope, inner)
        found.append((template.definition.body, inner))
        kind = template.definition.base or kind
        scope = inner
    return found[::-1]


def _bind_arguments(definition: tree.TypeDefinition, kind: tree.Kind, caller: Scope, inner: Scope) -> None:
    names = [name for name, _ in definition.parameters]
    signature = f"its parameters are {listed(names)}" if names else ""
    given: dict[str, tree.Expression] = {}
    for position, argument in enumerate(kind.arguments):
        if isinstance(argument, tree.Keyword):
            name = argument.name
            argument = argument.value
            if name not in names:
                hint = did_you_mean(name, names, signature)
                raise error(f"`{kind.name}` has no parameter `{name}`", argument.span, hint)
        elif position < len(names) and not isinstance(argument, tree.Repeated):
            name = names[position]
        else:
            raise error(f"`{kind.name}` has no parameter for this argument", argument.span, signature)
        if name in given:
            raise error(f"`{name}` is given twice", argument.span)
        given[name] = argument
    for name, default in definition.parameters:
        node = given.get(name, default)
        if node is None:
            raise error(f"`{kind.name}` needs a value for `{name}`", kind.span, signature)
        inner.local["name", name] = _argument(inner.qualified(f"({name})"), node, caller if name in given else inner)


def _argument(name: str, node: tree.Expression, scope: Scope) -> Binding:
    span: Span = scope.place(node.span)
    return Binding(Lazy(name, span, scope, lambda: evaluate_name(node, scope)), span, "value")
