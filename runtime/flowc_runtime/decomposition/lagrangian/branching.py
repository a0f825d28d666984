"""Strong branching on a box of designs, by the Dantzig-Wolfe estimates of its children.

A box's margin is eaten by sizes that fall between those on offer, and by the secants under concave costs. A split wins
some back, and narrows the flows too, so two children can be quicker to prune than their parent.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from flowc_runtime.decomposition.lagrangian.box import Box, DesignSpace
from flowc_runtime.decomposition.lagrangian.coordinator import Coordinator
from flowc_runtime.decomposition.lagrangian.dantzig_wolfe import DantzigWolfeMaster, MasterSolution
from flowc_runtime.decomposition.lagrangian.settings import SETTINGS
from flowc_runtime.workers import TaskContext


@dataclass(frozen=True, eq=False)
class Split:
    """The children of a box, and how much higher than the box each is estimated to be."""

    children: list[Box]
    gains: list[float]

    def pays(self, margin: float) -> bool:
        """Whether the children together should be quicker to prune than a parent with this margin."""
        return sum((margin / (margin + gain)) ** SETTINGS.work_exponent for gain in self.gains) < SETTINGS.break_even


@dataclass(frozen=True, eq=False)
class _TrialSplit:
    """A split for a worker to try."""

    designs: DesignSpace
    master: DantzigWolfeMaster
    parent: MasterSolution | None
    link: int
    place: float
    accuracy: float


def best_split(splits: list[Split], wanted: float) -> Split:
    """Returns the split whose children both come nearest to the gain that is wanted, by the product rule."""
    wanted = wanted if 0 < wanted < math.inf else 1.0
    return max(splits, key=lambda split: float(np.clip(np.array(split.gains) / wanted, 1e-3, 1.0).prod()))


def try_splits(coordinator: Coordinator, box: Box, solution: MasterSolution | None) -> list[Split]:
    """Tries the links with the largest multipliers and ranges, each at the master's design or else in the middle."""
    lower = np.where(np.isfinite(box.lower), box.lower, np.minimum(box.upper, 0.0) - 1)
    centre = lower
    edge = 0.5
    importance = np.full(len(lower), 1e-6)  # links without multipliers go by their range
    accuracy = 0.0
    if solution is not None:
        centre = solution.links
        edge = SETTINGS.branching_edge
        importance += coordinator.weights @ np.abs(solution.multipliers)
        accuracy = SETTINGS.branching_accuracy * coordinator.workspace.gap * abs(solution.value)
    upper = np.where(np.isfinite(box.upper), box.upper, 2 * np.abs(centre) + np.abs(lower) + 1)
    places = np.clip(centre, lower + edge * (upper - lower), upper - edge * (upper - lower))
    order = np.argsort(-importance * np.minimum(places - lower, upper - places))
    links = order[box.is_open[order]][: SETTINGS.branching_candidates].tolist()
    master = coordinator.dantzig_wolfe_master(box)
    tasks = [_TrialSplit(coordinator.designs, master, solution, link, float(places[link]), accuracy) for link in links]
    found = dict(coordinator.pool.map(_try_split, tasks, tick=coordinator.workspace.check_time))
    return [found[index] for index in range(len(tasks))]


def _try_split(context: TaskContext, task: _TrialSplit) -> Split:
    """Each child may still use all the columns of its parent: it has none of its own yet, and would seem too dear."""
    children = task.designs.split(task.master.box, task.link, task.place)
    gains = []
    for child in children:
        if task.parent is None or not all(own.fit(child).any() for own in task.master.columns):
            gains.append(math.inf)
        else:
            master = replace(task.master, design=task.designs.within(child))
            found = master.solve(task.parent.multipliers, task.accuracy)
            gains.append(0.0 if found is None else max(found.value - task.parent.value, 0.0))
    return Split(children, gains)
