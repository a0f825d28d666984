"""What a Lagrangian subproblem is asked, and what it replies."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from flowc.equations.form import Floats

from flowc_runtime.decomposition.lagrangian.box import Box
from flowc_runtime.decomposition.lagrangian.settings import SETTINGS
from flowc_runtime.spatial.nodes import TreeNode

SHORT_TREE = 1
LONG_TREE = 2
GLOBAL = 3
"""Efforts: a short branch and bound, a long one, and then SCIP too, which gets longer at each level beyond."""
MOST_EFFORT = 8


@dataclass(frozen=True, eq=False)
class Frontier:
    """The open nodes of a branch and bound that has been set aside."""

    layout: int
    """A hash of the subproblem's variables, which rounding might lead another machine to choose otherwise."""
    nodes: list[TreeNode]


@dataclass(frozen=True, eq=False)
class Query:
    """Asks for the least of a scenario's recourse cost - multipliers . links, with the links anywhere in a box."""

    scenario: int
    box: Box
    multipliers: Floats
    seconds: float
    target: float = math.inf
    """A bound this high is enough, and a point below it shows that there can be none."""
    effort: int = 0
    """0 bounds by one LP."""
    start: Floats | None = None
    """A point for a local search to improve."""
    incumbent: float = math.inf
    """The value of the best column so far, which need not be reported again."""
    explore: bool = False
    """Whether to search from the solution of the relaxation too."""
    shares_bounds: bool = False
    """Whether other scenarios would gain from a stronger relaxation of the box."""
    in_turns: bool = False
    """Whether the branch and bound stops after one turn, and hands back its frontier."""
    frontier: Frontier | None = None
    """Nodes to go on with. The bound then holds for them alone."""


@dataclass(eq=False)
class Reply:
    """A lower bound, which is the constant of a Lagrangian cut, and feasible points, which are columns."""

    bound: float = -math.inf
    points: list[Floats] = field(default_factory=list)
    value: float = math.inf
    """Of the best of the points."""
    frontier: Frontier | None = None
    solves: int = 0
    """The LPs of the branch and bound."""


def most_solves(effort: int) -> int:
    """Returns how many LPs a branch and bound may solve at an effort of 1 or more."""
    return SETTINGS.tree_solves[min(effort, GLOBAL) - 1]
