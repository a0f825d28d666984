"""Rows and terms that tie one period to another."""

from __future__ import annotations

import numpy as np

from flowc.equations.draft import Level
from flowc.equations.expression import Expr, Node, Op, rebuild_node
from flowc.equations.form import Ints
from flowc.equations.layout import Periods
from flowc.lowering.model import PlantModel, ScopedBuilder
from flowc.measures import Measure
from flowc.plant.assets import Requirement

_LIMIT_THE_STORE = "give it a `max_size`"


def positions(periods: Periods) -> Ints:
    """The number of each period, from 0, as data that vary by period."""
    return np.arange(len(periods))[None]


def previous(expr: Expr, steps: int) -> Expr:
    """The expression as it was `steps` periods before."""
    return rebuild_node(Node(Op.PREVIOUS, (), (steps,)), (expr,)) if steps else expr


def keep_one_way(author: ScopedBuilder, filling: Expr, emptying: Expr, measure: Measure) -> None:
    """Lets a binary variable choose, in each period, between filling and emptying a store."""
    fills = author.binary("fills", Level.PERIOD)
    author.require(filling <= 0.0, "filling", measure, "switch", unless=fills, advice=_LIMIT_THE_STORE)
    author.require(emptying <= 0.0, "emptying", measure, "switch", when=fills, advice=_LIMIT_THE_STORE)


def lower_condition(requirement: Requirement, model: PlantModel) -> Expr | None:
    """The yes/no choice on which a requirement depends, as in `require x == 0 if not previous(on)`."""
    if requirement.when is None:
        return None
    return as_switch(model.lowered(requirement.when), model.author(requirement.owner, requirement.span))


def as_switch(condition: Expr, author: ScopedBuilder) -> Expr:
    """A row can be switched only by a variable of its own period, so an earlier choice is copied into one."""
    if not condition.nodes:
        return condition
    copy = author.binary("earlier choice", Level.PERIOD)
    author.require(copy == condition, "earlier choice")
    return copy
