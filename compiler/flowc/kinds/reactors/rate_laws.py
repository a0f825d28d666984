"""Reads the `react` lines of a tank or a tube, each with its rate law."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from flowc.diagnostics import error
from flowc.equations.expression import Expr, Node, Op
from flowc.equations.operators import Log
from flowc.frontend.evaluation.evaluator import evaluate_name
from flowc.frontend.evaluation.scope import Scope
from flowc.frontend.properties import Properties
from flowc.frontend.readers.reactions import ReactionValue
from flowc.kinds.reactors.react_lines import ReactionStep
from flowc.measures import MASS, TIME, Dimension
from flowc.plant.properties import Clause, Property
from flowc.syntax import tree

RATE_LINE = Clause(
    "react",
    "react r { rate = 2 / 1 s * c[A] }",
    (Property("rate", "extent per volume and time", "in the local c, p, x, w and T; per mass in a bed"),),
)


def read_rate_line(per: Dimension, clause: tree.Clause, scope: Scope) -> list[ReactionStep]:
    """The reaction of one line, whose rate is `per` volume or mass."""
    if clause.value:
        raise error("`react` takes a block, not `=`", clause.span, f"write `{RATE_LINE.help}`")
    properties = Properties.of("this `react`", scope.place(clause.span), clause.body, scope, RATE_LINE.properties)
    reaction = evaluate_name(clause.subject, scope)
    if not isinstance(reaction, ReactionValue):
        reaction = scope.lookup_in("reaction", reaction.key(clause.subject.span), "reaction", clause.subject.span)
    if not isinstance(reaction, ReactionValue):
        raise reaction.unlike("one reaction", clause.subject.span)
    if "rate" not in properties:
        raise properties.missing("rate", hint="for a conversion or an equilibrium, use a `reactor`")
    properties.refuse_others()
    given = properties["rate"]
    rate = given.quantity()
    wanted = reaction.counted_in / per / TIME
    if rate.dimension != wanted and not rate.fits_any:
        basis = "mass of catalyst" if per == MASS else "volume"
        message = f"`rate` must be {reaction.counted_in.describe()} per {basis} and time, but this is {rate.what}"
        raise error(message, given.span, f"it lacks a factor of {(wanted / rate.dimension).describe()}")
    step = ReactionStep(reaction.name, properties.span, reaction.coefficients, counted_in=reaction.counted_in)
    return [replace(step, rate=rate.expr, reversible=not _is_never_negative(rate.expr))]


def _is_never_negative(expr: Expr) -> bool:
    """Whether a rate law has no minus sign, outside its exponentials."""

    def is_positive(atom: Hashable) -> bool:
        if not isinstance(atom, Node):
            return True
        if isinstance(atom.op, Op):
            return all(map(_is_never_negative, atom.arguments))
        return atom.op is not Log and (atom.op(*atom.parameters).sign(0) == 1 or _is_never_negative(atom.arguments[0]))

    factors = (expr.constant, *expr.terms.values())
    return all(np.all(factor >= 0) for factor in factors) and all(map(is_positive, expr.terms))
