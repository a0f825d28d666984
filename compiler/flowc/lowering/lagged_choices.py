"""Lets a requirement depend on a yes/no choice of an earlier period, as in `require x == 0 if not previous(on)`."""

from __future__ import annotations

from flowc.equations.draft import Level
from flowc.equations.expression import Expr, Node
from flowc.lowering.model import PlantModel
from flowc.plant.plant import Requirement


def lowered_condition(requirement: Requirement, model: PlantModel) -> Expr | None:
    """A row can be switched only by a variable of its own period, so an earlier choice is copied into one."""
    if requirement.when is None:
        return None
    condition = model.lowered(requirement.when)
    if not any(isinstance(atom, Node) for atom in condition.terms):
        return condition
    author = model.author(requirement.owner, requirement.span)
    copy = author.binary("earlier choice", Level.PERIOD)
    author.require(copy == condition, "earlier choice")
    return copy
