"""Finds good designs: the best for blends of the known operating points, which is then run for real."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from flowc.equations.extensive import Extensive, extensive_form
from flowc.equations.form import Equations, Floats

from flowc_runtime.backends.highs import Program
from flowc_runtime.decomposition.lagrangian.box import STEP, Box
from flowc_runtime.decomposition.lagrangian.cut_pool import Ledger
from flowc_runtime.decomposition.lagrangian.dantzig_wolfe import Forecast, blended
from flowc_runtime.decomposition.master import cost_of, exact_point, solve_master
from flowc_runtime.local.elimination import Condensed, condensed
from flowc_runtime.local.restoration import repaired
from flowc_runtime.local.slp import descend

_MOST_TRIES = 4
_SECONDS, _ROUGH_SECONDS = 3.0, 0.5
"""For the best blend. With continuous sizes it is only the start of a local search."""
_POINTS = 20
_WORTHWHILE = 0.05
"""The share of the gap that a design must promise to gain."""
_MOST_ENTRIES = 100_000
"""In the model of all scenarios, for a local search on it."""


class Designer:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._workspace, self._links = ledger, ledger.workspace, ledger.designs.links
        self._tried: set[bytes] = set()
        self._trimmed: set[bytes] = set()
        self._calls = 0

    def improve(self, box: Box, outlook: Forecast) -> None:
        """Goes on while the blends promise a design better than the best, and than any tried before."""
        workspace, design = self._workspace, self._ledger.designs.within(box)
        self._calls += 1
        for attempt in range(_MOST_TRIES):
            wanted = workspace.cutoff(_WORTHWHILE * workspace.gap)
            if outlook.value >= wanted:
                return
            value, point = self._best_blend(design, box, outlook.slopes, wanted)
            is_new = point is not None and value < wanted and self._run(point)
            if self._ledger.designs.is_continuous:
                if point is not None and not attempt and self._calls.bit_count() == 1:  # ever more rarely
                    self._descend(point, box, outlook.slopes)
                return
            if not (is_new or self._trim()):
                return

    def take(self, design: Equations, point: Floats) -> None:
        """A design that came up by the way is tried with the known points alone."""
        self._ledger.offer(self._exact(design, point))

    def _best_blend(self, design: Equations, box: Box, slopes: Floats, wanted: float) -> tuple[float, Floats | None]:
        ledger = self._ledger
        options = [ledger.repertoire.options(scenario, box) for scenario in ledger.scenarios]
        options = [each.take(np.argsort(each.priced(s))[:_POINTS]) for each, s in zip(options, slopes, strict=True)]
        problem = blended(design, self._links, box, ledger.weights, options).equations
        seconds = _ROUGH_SECONDS if ledger.designs.is_continuous else _SECONDS
        request = self._workspace.request(self._workspace.gap / 50, seconds)
        point = solve_master(problem, request, objective_bound=np.inf if ledger.designs.is_continuous else wanted).point
        return (np.inf, None) if point is None else (cost_of(problem, point), self._exact(design, point))

    def _run(self, design: Floats) -> bool:
        """False if it has been run before."""
        ledger, links = self._ledger, design[self._links]
        if is_new := (key := np.round(links, 6).tobytes()) not in self._tried:
            self._tried.add(key)
            ledger.survey(Box(links, links), ledger.flat)
        ledger.offer(design)
        return is_new

    def _trim(self) -> bool:
        """Looks for points that do with the next size down from the best design's, since a blend can only round up.

        False if that has been done.
        """
        ledger, links = self._ledger, self._ledger.best_links
        if links is None or (key := links.tobytes()) in self._trimmed:
            return False
        self._trimmed.add(key)
        whole, boxes = ledger.designs.whole, []
        for link in np.flatnonzero(links > whole.lower + STEP).tolist():
            below = whole.with_range(link, whole.lower[link], links[link] - STEP)
            if (size := -ledger.designs.least(below, link, -1)) > -np.inf:
                smaller = np.where(np.arange(len(links)) == link, min(size, links[link]), links)
                boxes.append(Box(smaller, smaller))
        ledger.squeeze(links, boxes)
        return True

    def _descend(self, design: Floats, box: Box, slopes: Floats) -> None:
        """Moves the sizes and all scenarios together. With a turndown, neither can move alone."""
        ledger, workspace = self._ledger, self._workspace
        if len(ledger.weights) * len(workspace.equations.rows.columns) > _MOST_ENTRIES:
            return
        flat, small = self._whole
        points = np.array([ledger.start_for(scenario, box, slopes[scenario]) for scenario in ledger.scenarios])
        start = flat.flat(workspace.stages.joined(design, points))[small.kept]
        program, request = Program.of(small.equations), workspace.request(0.0)
        program = program.holding(program.integer, np.round(start))
        point = descend(small.equations, program, start, request, radius=0.3)
        if (exact := repaired(small.equations, program, point, request)) is not None:
            found = flat.point(small.expanded(exact))
            if workspace.offer_point(found):
                ledger.learn(found)

    @cached_property
    def _whole(self) -> tuple[Extensive, Condensed]:
        flat = extensive_form(self._workspace.equations)
        return flat, condensed(flat.equations)

    def _exact(self, design: Equations, point: Floats) -> Floats:
        """Nothing is optimised again: the design problem alone would build nothing."""
        return exact_point(design, point[: len(design.variables)], self._workspace.request(0.0), final=False)
