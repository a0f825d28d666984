"""A unit or a stream while it is being resolved: the lines of its block and of its type, and the names it offers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from flowc.diagnostics import Span, error, listed
from flowc.equations.expression import ONE
from flowc.frontend.evaluation import flows
from flowc.frontend.evaluation.flows import FlowValue, Indexed
from flowc.frontend.evaluation.scope import AlreadyReportedError, Bindings, Lazy, NotYetError, Scope
from flowc.frontend.evaluation.values import Quantity, Value, only_key
from flowc.frontend.readers.properties import Given, Properties
from flowc.frontend.readers.substances import component_of
from flowc.measures import AMOUNT, MASS, POWER, TIME, Dimension
from flowc.plant.behaviour import Behaviour
from flowc.plant.symbols import INLET, OUTLET, Port, symbol
from flowc.syntax import tree

SECTION = "section"
STREAM = "stream"

_OF_ANY = ("built", "size", "load", "capex")
_OF_KIND = {
    "source": (OUTLET,),
    "sink": (INLET,),
    "reactor": (INLET, OUTLET, "heat", "extent"),
    "flash": (INLET, OUTLET, "heat", "vapour", "liquid"),
    "storage": (INLET, OUTLET, "level"),
    "heat_engine": ("output",),
    "duty": (),
    "equipment": (),
    SECTION: (),
    STREAM: (INLET, OUTLET, "flow", "fraction"),
}
_OF_OTHERS = (INLET, OUTLET, "heat")
_PORTS_FROM_LINES = {INLET: ("block",), OUTLET: ("block", "separator", "flash", "process")}
_SIZE_LIMITS = ("max_size", "min_size", "existing")


@dataclass(frozen=True, eq=False)
class PortLine:
    """`outlet NAME = ... { ... }`, or in a composite type `inlet NAME = ...`."""

    word: str
    span: Span
    value: Callable[[], Given] | None
    properties: Properties
    layer: int


@dataclass(eq=False)
class Instance(Value):
    name: str
    span: Span
    kind: str
    type: str
    scope: Scope
    """Where it is declared."""
    marked_optional: bool
    read_behaviour: Callable[[Instance], Behaviour]
    bindings: Bindings = field(default_factory=dict)
    ports: dict[str, PortLine] = field(default_factory=dict)
    clauses: list[tuple[tree.Clause, Scope]] = field(default_factory=list)
    requirements: list[tuple[tree.Require, Scope]] = field(default_factory=list)
    size_is_used: bool = False
    layers: int = 0

    def __post_init__(self) -> None:
        self.properties = Properties(self.what, self.span)
        self.behaviour = Lazy(self.name, self.span, self.scope, lambda: self.read_behaviour(self))
        self.load = Lazy(f"{self.name}.load", self.span, self.scope, self._load)

    @property
    def what(self) -> str:
        return f"the {self.type} `{self.name}`"

    @property
    def section(self) -> Instance | None:
        return self.scope.owner if isinstance(self.scope.owner, Instance) else None

    @property
    def optional(self) -> bool:
        if self.scope.context.expanding:
            raise NotYetError
        flagged = self.properties.read("optional", Given.flag)
        return self.marked_optional if flagged is None else flagged

    @property
    def switch(self) -> str:
        return self.name if self.optional else self.section.switch if self.section else ""

    @property
    def throughput(self) -> FlowValue | None:
        """What `flow`, `min` and `max` limit."""
        side = next((name for name in (INLET, OUTLET) if name in self._own_names), None)
        return None if side is None else self._flow(side)

    def key(self, span: Span) -> str:
        return self.name

    def quantity(self, span: Span) -> Quantity:
        example = ".mass" if self.kind == STREAM else ".built" if self.throughput is None else ".inlet.mass"
        raise self.unlike("a number", span, f"ask for something of it, such as `{self.name}{example}`")

    def owns(self, name: str) -> bool:
        return name in self._own_names or name in self.ports

    def item(self, keys: Sequence[Value], span: Span) -> Value:
        if self.kind == STREAM:
            return self._flow(INLET).item(keys, span)
        return self.member(only_key(keys, span).key(span), span)

    def member(self, name: str, span: Span) -> Value:
        if binding := self.bindings.get(("name", name)):
            return binding.get()
        if self.kind == SECTION and name in self.ports:
            return self._alias(name)
        if self.owns(name):
            return self._own(name, span)
        if self.kind == STREAM and name in flows.MEMBERS:
            return self._flow(INLET).member(name, span)
        if name == "T" and OUTLET in self._own_names:
            return self._flow(OUTLET).member(name, span)
        if self.scope.context.expanding:
            raise NotYetError
        if self.kind == "process" and name in self.behaviour().outlets:
            return self._flow(name)
        if self.properties.has(name):
            return self.properties.peek(name).value
        if self.properties.damaged:
            raise AlreadyReportedError
        known = [*self._own_names, *self.behaviour().outlets, *self.ports, *(name for _, name in self.bindings)]
        raise self.lacks(name, dict.fromkeys([*known, *(flows.MEMBERS if self.kind == STREAM else ())]), span)

    def port(self, word: str, span: Span) -> Port:
        """The one inlet or outlet that is meant when a stream names the unit alone."""
        if self.kind == STREAM:
            raise self.unlike("a unit", span)
        if self.kind == SECTION:
            names = [word] if word in self.ports else [name for name, line in self.ports.items() if line.word == word]
        elif self.kind not in _PORTS_FROM_LINES[word]:
            names = [word] if word in self._own_names else []  # known even if its lines have a mistake
        elif word == INLET:
            names = [INLET] if self.behaviour().has_inlet else []
        else:
            names = [OUTLET] if OUTLET in self.behaviour().outlets else list(self.behaviour().outlets)
        if not names:
            raise error(f"{self.what} has no {word}, so no stream can {'enter' if word == INLET else 'leave'} it", span)
        if len(names) > 1:
            options = listed([f"{self.name}.{name}" for name in names], "or")
            raise error(f"{self.what} has several {word}s", span, f"name one: {options}")
        return port_of(self._alias(names[0]), word, span) if self.kind == SECTION else Port(self.name, names[0])

    def level_dimension(self) -> Dimension:
        """Of a storage. It is known before its behaviour, whose `initial` may be a share of its size."""
        holds = self.properties.get("holds")
        held = component_of(holds.value, holds.span, self.scope) if holds else None
        return held.measure.dimension if held and held.mass is None else MASS

    def size_unit(self, span: Span) -> Quantity:
        """A quantity with the dimension of its size."""
        if load := self.load():
            return load
        if name := next((name for name in _SIZE_LIMITS if name in self.properties), None):
            return self.properties[name].quantity()
        if "sizes" in self.properties and (sizes := self.properties["sizes"].each()):
            return sizes[-1].quantity()
        raise error(f"{self.what} has no size", span, "say what it is sized on: `load = ...`")

    @property
    def _own_names(self) -> tuple[str, ...]:
        return (*_OF_KIND.get(self.kind, _OF_OTHERS), *_OF_ANY)

    def _own(self, name: str, span: Span) -> Value:
        match name:
            case "built":
                return Quantity(symbol("built", self.switch, span) if self.switch else ONE, binary=True)
            case "size":
                self.size_is_used = True
                like = self.size_unit(span)
                return Quantity(symbol("size", self.name, span), like.dimension, like.measure)
            case "load":
                if not (load := self.load()):
                    raise error(f"{self.what} has no load", span, "give it one: `load = ...`")
                return load
            case "capex":
                return Quantity(symbol("capex", self.name, span), self.scope.context.money())
            case "heat" | "output":
                return Quantity(symbol(name, self.name, span), POWER)
            case "fraction":
                return Quantity(symbol("fraction", self.name, span))
            case "level":
                return Quantity(symbol("level", self.name, span), self.level_dimension())
            case "extent":
                return Indexed(name, self._extent)
        return self._flow(name)

    def _extent(self, keys: Sequence[Value], span: Span) -> Value:
        return Quantity(symbol("extent", self.name, span, only_key(keys, span).key(span)), AMOUNT / TIME)

    def _flow(self, port: str) -> FlowValue:
        if self.kind == STREAM:
            return FlowValue(self.name, (self.name,), self.scope)
        return PortValue(f"{self.name}.{port}", (Port(self.name, port),), self.scope, self)

    def _alias(self, name: str) -> Value:
        line = self.ports[name]
        if line.value is None:
            raise error(f"say which unit's port this is: `{line.word} {name} = UNIT`", line.span)
        given = line.value()
        target = given.value.resolved()
        if not isinstance(target, Instance):
            port_of(target, line.word, given.span)
            return target
        if target is self:
            raise error("a port must lead to a unit inside the type", given.span)
        port = target.port(line.word, given.span)
        return PortValue(f"{self.name}.{name}", (port,), self.scope, None)

    def _load(self) -> Quantity | None:
        if "load" in self.properties:
            return self.properties["load"].quantity()
        if self.kind in ("storage", "heat_engine"):
            return self._own("level" if self.kind == "storage" else "output", self.span).quantity(self.span)
        if (flow := self.throughput) is None:
            return None
        component, dimension = self.behaviour().usual_load
        return Quantity(flow.counted_in(dimension, self.span, component), dimension / TIME)


@dataclass(frozen=True, eq=False)
class PortValue(FlowValue):
    unit: Instance | None
    """None where the port is already known to exist."""


def port_of(value: Value, word: str, span: Span) -> Port:
    """The inlet or outlet that one end of a stream names."""
    if isinstance(value, Instance):
        return value.port(word, span)
    if not isinstance(value, PortValue) or not isinstance(port := value.places[0], Port):
        raise value.unlike("a unit or one of its ports", span)
    if (port.name == INLET) != (word == INLET):
        verb = "end" if word == INLET else "start"
        raise error(f"a stream cannot {verb} at `{value.name}`, which is no {word}", span)
    return value.unit.port(word, span) if value.unit and port.name == word else port
