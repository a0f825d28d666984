"""Nonconvex generalised Benders decomposition as Chen's thesis has it (MIT, 2013, chapters 5 and 6).

Benders cuts from a convex relaxation rank the designs, each of which is visited once. Those that the relaxation cannot
rule out are solved globally, the most promising first. It is the yardstick for `ngbd.py`, whose subproblem solver it
shares.
"""

from __future__ import annotations

import heapq
import math
from dataclasses import dataclass, replace

import numpy as np
from flowc.equations.editing import fixed, with_rows
from flowc.equations.form import NONE, Floats
from flowc.presolve.fbbt import Propagation

from flowc_runtime.decomposition.classic.bounding_problems import Visit, bound_scenario, kkt_slopes
from flowc_runtime.decomposition.lagrangian.box import Box
from flowc_runtime.decomposition.lagrangian.cut_pool import CutPool
from flowc_runtime.decomposition.lagrangian.preparation import opened_ledger
from flowc_runtime.decomposition.lagrangian.queries import GLOBAL, MOST_EFFORT, THOROUGH
from flowc_runtime.decomposition.master import ADDED, Cut, bound_of, cost_of, exact_point, solve_master, with_cuts
from flowc_runtime.decomposition.workspace import Stuck, Workers, Workspace

_ACCURACY = 0.8
"""The share of the gap that the scenarios of a design may use up."""


@dataclass(frozen=True)
class Enumeration:
    multicuts: bool = False
    """A cut for each scenario, rather than one for their mean."""
    dual_cuts: bool = False
    """Each new best design adds cuts from the nonconvex problems themselves."""
    pieces: int = 1
    """Of each fraction's range, in the piecewise McCormick relaxation."""
    adaptive: bool = False
    """Breakpoints go where the best operating points are."""
    lift_and_project: bool = False
    """The pieces give cuts for the linear relaxation, in place of mixed-integer programs."""

    def __call__(self, workspace: Workspace, workers: Workers, start: Floats | None) -> None:
        with opened_ledger(workspace, workers, start, sharing=False, monotony=False) as cut_pool:
            _ClassicNgbd(cut_pool, self).run()


@dataclass(frozen=True, eq=False)
class _Candidate:
    design: Floats
    slopes: Floats
    """(scenarios, links), from the relaxation."""


class _ClassicNgbd:
    def __init__(self, cut_pool: CutPool, settings: Enumeration) -> None:
        self._cut_pool = cut_pool
        self._workspace = cut_pool.workspace
        self._settings = settings
        self._links = cut_pool.designs.links
        self._unvisited = cut_pool.designs.within(cut_pool.designs.whole)
        variables = self._unvisited.variables
        self._binaries = np.flatnonzero(variables.integer & (variables.lower.base == 0) & (variables.upper.base == 1))
        self._weights = cut_pool.weights if settings.multicuts else np.ones(1)
        self._cuts: list[Cut] = []
        self._waiting: list[tuple[float, int, _Candidate]] = []
        self._landmarks: list[list[Floats]] = [[] for _ in cut_pool.scenarios]

    def run(self) -> None:
        workspace = self._workspace
        solved = math.inf
        rest = -math.inf
        design = None
        while True:
            if design is None and rest < workspace.cutoff():
                rest, design = self._next_design(rest)
            first = self._waiting[0][0] if self._waiting else math.inf
            workspace.raise_bound(min(solved, first, rest))
            if workspace.is_proved:
                return
            workspace.check_time()
            if first <= rest and first < workspace.cutoff():
                solved = min(solved, self._solve(heapq.heappop(self._waiting)[2]))
            elif design is not None and rest < workspace.cutoff():
                self._visit(design)
                design = None
            else:
                raise Stuck("a scenario could not be bounded closely enough")

    def _next_design(self, floor: float) -> tuple[float, Floats | None]:
        """A bound on the designs not yet visited, and the most promising of them."""
        master = with_cuts(self._unvisited, self._links, self._weights, self._cuts)
        found = solve_master(master, self._workspace.request(self._workspace.gap / 50))
        is_valid = found.status == "infeasible" or len({cut.group for cut in self._cuts} - {NONE}) == len(self._weights)
        bound = max(floor, bound_of(found)) if is_valid else floor
        if found.point is None:
            return bound, None
        return bound, exact_point(master, found.point, self._workspace.request(0.0))[: len(self._unvisited.variables)]

    def _visit(self, design: Floats) -> None:
        cut_pool = self._cut_pool
        settings = self._settings
        links = design[self._links]
        self._exclude(design)
        seconds = self._workspace.seconds_left
        visits = [
            Visit(s, links, seconds, settings.pieces, settings.lift_and_project, self._landmarks[s])
            for s in cut_pool.scenarios
        ]
        found = dict(cut_pool.pool.map(bound_scenario, visits, tick=self._workspace.check_time))
        replies = [found[scenario] for scenario in cut_pool.scenarios]
        self._add([reply.cuts[0] for reply in replies])
        if any(len(reply.cuts) > 1 for reply in replies):
            self._add([reply.cuts[-1] for reply in replies])
        if np.isfinite(values := [reply.value for reply in replies]).all():
            candidate = _Candidate(design, np.array([reply.cuts[0].slopes for reply in replies]))
            value = cost_of(self._unvisited, design) + float(cut_pool.weights @ values)
            heapq.heappush(self._waiting, (value, len(self._unvisited.rows), candidate))

    def _exclude(self, design: Floats) -> None:
        chosen = np.round(design[self._binaries])
        lower, upper = Propagation(fixed(self._unvisited, self._binaries, chosen)).bounds_of(self._links)
        if Box(lower, upper).is_open.any():
            raise Stuck("the designs are not made of yes/no choices alone")
        rows = np.zeros(len(chosen))
        self._unvisited = with_rows(self._unvisited, [ADDED], rows, self._binaries, 1 - 2 * chosen, 1 - chosen.sum())

    def _add(self, cuts: list[Cut]) -> None:
        """One for each scenario."""
        barriers = [cut for cut in cuts if cut.group == NONE]
        weights = self._cut_pool.weights
        if self._settings.multicuts or barriers:
            self._cuts += cuts if self._settings.multicuts else barriers
        else:
            self._cuts.append(Cut(0, float(weights @ [c.constant for c in cuts]), weights @ [c.slopes for c in cuts]))

    def _solve(self, candidate: _Candidate) -> float:
        """The bound that global solves give for the design."""
        cut_pool = self._cut_pool
        workspace = self._workspace
        links = candidate.design[self._links]
        box = Box(links, links)
        before = workspace.incumbent
        own = cost_of(self._unvisited, candidate.design)
        proved = self._proved(box, cut_pool.flat, own)
        cut_pool.offer(candidate.design)
        if np.isinf(proved).any():
            return math.inf if np.isposinf(proved).any() else -math.inf
        points = [
            point for s in cut_pool.scenarios if (point := cut_pool.start_for(s, box, cut_pool.flat[s])) is not None
        ]
        if self._settings.adaptive and len(points) == len(proved):
            self._landmarks = [[*old, point] for old, point in zip(self._landmarks, points, strict=True)]
        if self._settings.dual_cuts and workspace.incumbent < before:
            local = dict(cut_pool.pool.map(kkt_slopes, [(s, links, point) for s, point in enumerate(points)]))
            for slopes in (candidate.slopes, np.array([local[scenario] for scenario in cut_pool.scenarios])):
                if np.isfinite(heights := self._proved(cut_pool.designs.whole, slopes, None)).all():
                    self._add([Cut(s, float(heights[s]), slopes[s]) for s in cut_pool.scenarios])
        return own + float(cut_pool.weights @ proved)

    def _proved(self, box: Box, slopes: Floats, own: float | None) -> Floats:
        """Each scenario to within the gap. With the design's `own` cost, it tries ever harder; a cut can do without."""
        cut_pool = self._cut_pool
        workspace = self._workspace
        cut_pool.survey(box, slopes)
        for effort in range(THOROUGH, GLOBAL if own is None else MOST_EFFORT):
            reached = cut_pool.reached(box, slopes)
            proved = cut_pool.proved(box, slopes)
            value = math.inf if own is None or np.isinf(reached).any() else own + float(cut_pool.weights @ reached)
            scale = abs(best) if math.isfinite(best := min(value, workspace.incumbent)) else 0.0
            targets = reached - _ACCURACY * workspace.gap * scale - 1e-7 * np.abs(np.nan_to_num(reached, posinf=0.0))
            if np.isposinf(proved).any() or not len(short := np.flatnonzero(proved < targets).tolist()):
                break
            queries = [
                replace(cut_pool.query(s, box, slopes[s]), start=cut_pool.start_for(s, box, slopes[s])) for s in short
            ]
            cut_pool.ask([replace(query, target=targets[query.scenario], effort=effort) for query in queries])
        return cut_pool.proved(box, slopes)
