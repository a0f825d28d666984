"""Keeps an expression from restricting the plant where it does not apply.

A quotient, a logarithm and a fractional or negative power each have a domain, which their equation imposes. That is
right while the expression counts. It is wrong in a unit that is left out, on the untaken side of an `if`, and in a
scenario or period where the expression is multiplied by zero. With g = 1 where it counts and 0 elsewhere,

    n / d    becomes    g n / d                  which any d satisfies while g = 0
    x ^ -p   becomes    g / x ^ p
    log(x)   becomes    log(g x + 1 - g)         and so for any other function with a domain
    x ^ p    becomes    (g x) ^ p                for a fractional p

Where x has a known value while g = 0, g x is written without a product. A decision whose range leaves out zero is
replaced by a stand-in that stays in the range, which keeps its bounds tight.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from flowc.equations.builder import Builder
from flowc.equations.draft import Level, index_of
from flowc.equations.expression import (
    ACROSS_PERIODS,
    AGGREGATES,
    ONE,
    Data,
    Expr,
    LeafSubstitution,
    Node,
    Op,
    always,
    atoms_in,
    rebuild_node,
    replace_terms,
)
from flowc.equations.operators import Power


@dataclass(frozen=True)
class Switch:
    """A binary variable, and the value at which something applies."""

    variable: int
    on_at_one: bool = True

    @property
    def value(self) -> Expr:
        """1 while the switch is on, and else 0."""
        return Expr.of(self.variable) if self.on_at_one else 1.0 - Expr.of(self.variable)


@dataclass(frozen=True, eq=False)
class Guard:
    """Where an expression applies: while all the switches are on, in the scenarios and periods where the mask is 1."""

    switches: tuple[Switch, ...] = ()
    mask: Data = 1.0

    @property
    def is_trivial(self) -> bool:
        """Whether it is on everywhere."""
        return not self.switches and not isinstance(self.mask, np.ndarray)

    @property
    def key(self) -> Hashable:
        """A hashable value that equal guards share."""
        return self.switches, np.shape(self.mask), np.asarray(self.mask).tobytes()

    def times(self, factor: Data) -> Guard:
        """Returns the guard of something that is multiplied by data, and so is off where those are zero."""
        if not isinstance(factor, np.ndarray) or factor.all():
            return self
        return replace(self, mask=self.mask * (factor != 0).astype(np.float64))


ALWAYS = Guard()


@dataclass(eq=False)
class _StandIn:
    """A variable that is made on first need, and equals a decision while its switch is on."""

    switch: Switch
    make: Callable[[], Expr]

    @cached_property
    def value(self) -> Expr:
        return self.make()


class Guards:
    """Knows what each switch turns off, and rewrites expressions so that they lapse with it."""

    def __init__(self, builder: Builder) -> None:
        self._builder = builder
        self._idle_values: dict[Switch, dict[Hashable, float]] = defaultdict(dict)
        self._stand_ins: dict[Hashable, _StandIn] = {}
        self._rewritten: dict[tuple[Node, Hashable], Expr] = {}
        self._safe: set[Node] = set()

    def set_idle_value(self, built: Expr, variable: Hashable, value: float = 0.0) -> None:
        """Records that the variable has this value whenever `built` is 0."""
        self._idle_values[Switch(index_of(built))][variable] = value

    def offer_stand_in(self, built: Expr, variable: Hashable, make: Callable[[], Expr]) -> None:
        """Records how to `make`, on first need, a variable that equals this one while `built` is 1."""
        self._stand_ins[variable] = _StandIn(Switch(index_of(built)), make)

    def idle(self, expr: Expr, switch: Switch) -> Expr:
        """Returns the expression while the switch is off, as far as that is known."""
        values = self._idle_values.get(switch, {})

        def idle_value(leaf: Hashable) -> Expr | None:
            if leaf == switch.variable:
                return Expr(constant=float(not switch.on_at_one))
            return Expr(constant=values[leaf]) if leaf in values else None

        return LeafSubstitution(idle_value)(expr)

    def switches_stopping(self, expr: Expr) -> list[Switch]:
        """Returns the switches that make the expression zero when they are off."""
        leaves = {atom for atom in atoms_in(expr) if isinstance(atom, int)}
        nearby = [switch for switch, values in self._idle_values.items() if not leaves.isdisjoint(values)]
        return [switch for switch in nearby if self.idle(expr, switch).is_zero]

    def under(self, *factors: Expr | None, guard: Guard = ALWAYS) -> Guard:
        """Returns the guard of something that these factors multiply. Only binary variables among them count."""
        found = [switch for factor in factors if factor is not None for switch in self._switches_in(factor)]
        return replace(guard, switches=tuple(dict.fromkeys([*guard.switches, *found])))

    def of_argument(self, node: Node, position: int, guard: Guard) -> Guard:
        """Returns the guard of one argument of a node that has `guard`."""
        if node.op is Op.PRODUCT:
            return self.under(node.arguments[1 - position], guard=guard)
        if node.op not in AGGREGATES and node.op not in ACROSS_PERIODS:
            return guard
        # These read other periods or scenarios, so only what is the same in all of those still guards them.
        shared = tuple(s for s in guard.switches if self._builder.level_of(s.value) is Level.DESIGN)
        by_scenario = node.op in (Op.AVERAGE, *ACROSS_PERIODS) and np.shape(guard.mask)[-1:] == (1,)
        return Guard(shared, guard.mask if by_scenario else 1.0)

    def safe(self, expr: Expr, guard: Guard = ALWAYS) -> Expr:
        """Returns an expression that equals `expr` where it applies, and has a value elsewhere; `expr` if that has."""
        safe = {node: self._safe_node(node, guard.times(expr.terms[node])) for node in expr.nodes}
        return replace_terms(expr, {node: new for node, new in safe.items() if node not in new.terms})

    def _switches_in(self, factor: Expr) -> Iterator[Switch]:
        if len(factor.terms) != 1:
            return
        ((atom, coefficient),) = factor.terms.items()
        is_plain = always(factor.constant == 0)
        if isinstance(atom, Node) and atom.op is Op.PRODUCT and is_plain:
            for argument in atom.arguments:
                yield from self._switches_in(argument)
        elif self._builder.is_binary(atom) and (is_plain or always(factor.constant + coefficient == 0)):
            yield Switch(index_of(factor), is_plain)

    def _safe_node(self, node: Node, guard: Guard) -> Expr:
        if node in self._safe:
            return Expr.of(node)
        key = (node, guard.key)
        if key not in self._rewritten:
            self._rewritten[key] = self._rewrite(node, guard)
        return self._rewritten[key]

    def _rewrite(self, node: Node, guard: Guard) -> Expr:
        arguments = tuple(
            self.safe(argument, self.of_argument(node, position, guard))
            for position, argument in enumerate(node.arguments)
        )
        protected = None if guard.is_trivial else self._protected(node, arguments, guard)
        if protected is not None:
            self._safe.update(protected.nodes)
            return protected
        return Expr.of(node) if node.has_arguments(arguments) else rebuild_node(node, arguments)

    def _protected(self, node: Node, arguments: tuple[Expr, ...], guard: Guard) -> Expr | None:
        """The node without a domain where the guard is off. None if it needs no change."""
        function = node.function
        if node.op is Op.INTERPOLATE:
            lapsing = tuple(self.zeroed(argument, guard) for argument in arguments)
            return None if node.has_arguments(lapsing) else rebuild_node(node, lapsing)
        if node.op is not Op.QUOTIENT and not (function and (function.needs_nonnegative or function.is_singular)):
            return None
        allows_zero = function is not None and not function.is_singular
        if self._is_in_domain(arguments[-1], guard, allows_zero):
            return None
        argument = self._with_stand_ins(arguments[-1], guard)
        if self._is_in_domain(argument, guard, allows_zero):
            return rebuild_node(node, (*arguments[:-1], argument))
        if node.op is Op.QUOTIENT:
            top = self.zeroed(arguments[0], guard)
            return None if top is arguments[0] and argument is arguments[1] else top / argument
        if isinstance(function, Power):
            base = self.zeroed(argument, guard) if function.needs_nonnegative else argument
            power = base ** abs(float(function.exponent))
            return power if allows_zero else self.zeroed(ONE, guard) / power
        return rebuild_node(node, (self.zeroed(argument - 1.0, guard) + 1.0,))

    def _is_in_domain(self, argument: Expr, guard: Guard, allows_zero: bool) -> bool:
        """Whether the argument is sure to be positive, or else zero if that is allowed, wherever the guard is off."""

        def is_inside(least: Data) -> bool:
            return always(least >= 0 if allows_zero else least > 0)

        if is_inside(self._builder.least_value(argument)):
            return True
        if isinstance(guard.mask, np.ndarray):
            return False
        idle_values = [self.idle(argument, switch) for switch in guard.switches]
        return all(value.is_constant and is_inside(value.constant) for value in idle_values)

    def zeroed(self, expr: Expr, guard: Guard) -> Expr:
        """Returns the expression where the guard is on, and zero elsewhere."""
        for switch in guard.switches:
            idle = self.idle(expr, switch)
            if not idle.is_zero:
                expr = expr - idle * (1.0 - switch.value) if is_number(idle) else expr * switch.value
        return expr * guard.mask if isinstance(guard.mask, np.ndarray) else expr

    def _with_stand_ins(self, expr: Expr, guard: Guard) -> Expr:
        """Puts in the stand-ins of decisions whose own unit's switch is in the guard. Elsewhere their zero is meant."""
        offered = {atom: self._stand_ins[atom] for atom in atoms_in(expr) if atom in self._stand_ins}
        chosen = {atom: offer for atom, offer in offered.items() if offer.switch in guard.switches}
        if not chosen:
            return expr
        return LeafSubstitution(lambda leaf: chosen[leaf].value if leaf in chosen else None)(expr)


def is_number(expr: Expr) -> bool:
    """Whether the expression is constant and finite."""
    return expr.is_constant and bool(np.isfinite(expr.constant).all())
