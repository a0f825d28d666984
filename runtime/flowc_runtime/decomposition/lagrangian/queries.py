"""The one question put to a nonconvex operating problem:

    how low can  operating cost - slopes . links  be, with the links anywhere in a box?

A bound h on that is a cut, cost >= h + slopes . links, for every design in the box.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from flowc.equations.form import Floats

from flowc_runtime.decomposition.lagrangian.box import Box
from flowc_runtime.spatial.nodes import TreeNode

GLANCE = 1
THOROUGH = 2
GLOBAL = 3
"""Efforts: a short partition, a long one, and then SCIP, which gets longer at each level beyond."""
MOST_EFFORT = 8
_SOLVES = (300, 2000, 4000)
TURN = 150
"""Linear programs in one turn of a partition. Ever more rarely, a local search starts from its lowest cell."""


@dataclass(frozen=True, eq=False)
class Frontier:
    """The cells of a partition that are still below the target."""

    layout: int
    """Stands for the columns, which rounding might lead another machine to choose otherwise."""
    cells: list[TreeNode]


@dataclass(frozen=True, eq=False)
class Query:
    scenario: int
    box: Box
    slopes: Floats
    seconds: float
    target: float = math.inf
    """A bound this high is enough, and a point below it shows that there can be none."""
    effort: int = 0
    """0 bounds by one linear program."""
    start: Floats | None = None
    """A point to improve."""
    known: float = math.inf
    """The value of the best point so far, which need not be reported again."""
    explore: bool = False
    """Whether to look for points far from the start too."""
    has_peers: bool = False
    """Whether other scenarios would gain from a stronger relaxation of the box."""
    in_turns: bool = False
    """Whether a partition stops after one turn, and hands back its frontier."""
    frontier: Frontier | None = None
    """Cells to go on with. The bound then holds for them alone."""


@dataclass(eq=False)
class Reply:
    bound: float = -math.inf
    points: list[Floats] = field(default_factory=list)
    value: float = math.inf
    """Of the best of the points."""
    frontier: Frontier | None = None
    work: int = 0


def most_solves(effort: int) -> int:
    """How many linear programs a partition may solve."""
    return _SOLVES[min(effort, len(_SOLVES)) - 1]
