"""Finds good designs: the best for blends of the known operating points, which is then run for real."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from flowc.equations.extensive import Extensive, extensive_form
from flowc.equations.form import Equations, Floats

from flowc_runtime.backends.highs import LpData
from flowc_runtime.decomposition.lagrangian.box import STEP, Box
from flowc_runtime.decomposition.lagrangian.cut_pool import CutPool
from flowc_runtime.decomposition.lagrangian.dantzig_wolfe import Forecast, blended
from flowc_runtime.decomposition.master import cost_of, exact_point, solve_master
from flowc_runtime.local.elimination import Condensed, condensed
from flowc_runtime.local.restoration import restore_feasibility
from flowc_runtime.local.slp import run_slp

_MOST_TRIES = 4
_SECONDS = 3.0
_ROUGH_SECONDS = 0.5
"""For the best blend. With continuous sizes it is only the start of a local search."""
_POINTS = 20
_WORTHWHILE = 0.05
"""The share of the gap that a design must promise to gain."""
_MOST_ENTRIES = 100_000
"""In the model of all scenarios, for a local search on it."""


class Designer:
    def __init__(self, cut_pool: CutPool) -> None:
        self._cut_pool = cut_pool
        self._workspace = cut_pool.workspace
        self._links = cut_pool.designs.links
        self._tried: set[bytes] = set()
        self._trimmed: set[bytes] = set()
        self._calls = 0

    def improve(self, box: Box, outlook: Forecast) -> None:
        """Goes on while the blends promise a design better than the best, and than any tried before."""
        workspace = self._workspace
        design = self._cut_pool.designs.within(box)
        self._calls += 1
        for attempt in range(_MOST_TRIES):
            wanted = workspace.cutoff(_WORTHWHILE * workspace.gap)
            if outlook.value >= wanted:
                return
            value, point = self._best_blend(design, box, outlook.slopes, wanted)
            is_new = point is not None and value < wanted and self._run(point)
            if self._cut_pool.designs.is_continuous:
                if point is not None and not attempt and self._calls.bit_count() == 1:  # ever more rarely
                    self._descend(point, box, outlook.slopes)
                return
            if not (is_new or self._trim()):
                return

    def take(self, design: Equations, point: Floats) -> None:
        """A design that came up by the way is tried with the known points alone."""
        self._cut_pool.offer(self._exact(design, point))

    def _best_blend(self, design: Equations, box: Box, slopes: Floats, wanted: float) -> tuple[float, Floats | None]:
        cut_pool = self._cut_pool
        options = [cut_pool.column_pool.options(scenario, box) for scenario in cut_pool.scenarios]
        options = [each.take(np.argsort(each.priced(s))[:_POINTS]) for each, s in zip(options, slopes, strict=True)]
        problem = blended(design, self._links, box, cut_pool.weights, options).equations
        seconds = _ROUGH_SECONDS if cut_pool.designs.is_continuous else _SECONDS
        request = self._workspace.request(self._workspace.gap / 50, seconds)
        point = solve_master(
            problem, request, objective_bound=np.inf if cut_pool.designs.is_continuous else wanted
        ).point
        return (np.inf, None) if point is None else (cost_of(problem, point), self._exact(design, point))

    def _run(self, design: Floats) -> bool:
        """False if it has been run before."""
        cut_pool = self._cut_pool
        links = design[self._links]
        if is_new := (key := np.round(links, 6).tobytes()) not in self._tried:
            self._tried.add(key)
            cut_pool.survey(Box(links, links), cut_pool.flat)
        cut_pool.offer(design)
        return is_new

    def _trim(self) -> bool:
        """Looks for points that do with the next size down from the best design's, since a blend can only round up.

        False if that has been done.
        """
        cut_pool = self._cut_pool
        links = self._cut_pool.best_links
        if links is None or (key := links.tobytes()) in self._trimmed:
            return False
        self._trimmed.add(key)
        whole = cut_pool.designs.whole
        boxes = []
        for link in np.flatnonzero(links > whole.lower + STEP).tolist():
            below = whole.with_range(link, whole.lower[link], links[link] - STEP)
            if (size := -cut_pool.designs.least(below, link, -1)) > -np.inf:
                smaller = np.where(np.arange(len(links)) == link, min(size, links[link]), links)
                boxes.append(Box(smaller, smaller))
        cut_pool.squeeze(links, boxes)
        return True

    def _descend(self, design: Floats, box: Box, slopes: Floats) -> None:
        """Moves the sizes and all scenarios together. With a turndown, neither can move alone."""
        cut_pool = self._cut_pool
        workspace = self._workspace
        if len(cut_pool.weights) * len(workspace.equations.rows.columns) > _MOST_ENTRIES:
            return
        flat, small = self._whole
        points = np.array([cut_pool.start_for(scenario, box, slopes[scenario]) for scenario in cut_pool.scenarios])
        start = flat.flat(workspace.stages.joined(design, points))[small.kept]
        program = LpData.of(small.equations)
        request = workspace.request(0.0)
        program = program.holding(program.integer, np.round(start))
        point = run_slp(small.equations, program, start, request, radius=0.3)
        if (exact := restore_feasibility(small.equations, program, point, request)) is not None:
            found = flat.point(small.expanded(exact))
            if workspace.offer_point(found):
                cut_pool.learn(found)

    @cached_property
    def _whole(self) -> tuple[Extensive, Condensed]:
        flat = extensive_form(self._workspace.equations)
        return flat, condensed(flat.equations)

    def _exact(self, design: Equations, point: Floats) -> Floats:
        """Nothing is optimised again: the design problem alone would build nothing."""
        return exact_point(design, point[: len(design.variables)], self._workspace.request(0.0), final=False)
