"""The primal heuristic: solves the Dantzig-Wolfe master with its integers, and then each scenario at that design."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from flowc.equations.extensive import Extensive, extensive_form
from flowc.equations.form import Equations, Floats
from flowc.lp.program import LpData
from flowc.presolve.substitution import Substitution, eliminate_variables
from flowc.tolerances import CATALOGUE_STEP

from flowc_runtime.decomposition.lagrangian.box import Box
from flowc_runtime.decomposition.lagrangian.coordinator import Coordinator
from flowc_runtime.decomposition.lagrangian.dantzig_wolfe import MasterSolution
from flowc_runtime.decomposition.lagrangian.settings import SETTINGS
from flowc_runtime.decomposition.master import cost_of, exact_point, solve_master
from flowc_runtime.local.restoration import restore_feasibility
from flowc_runtime.local.slp import SlpSettings, run_slp


class PrimalHeuristic:
    """Finds designs for the incumbent, and remembers those that it has tried."""

    def __init__(self, coordinator: Coordinator) -> None:
        self._coordinator = coordinator
        self._workspace = coordinator.workspace
        self._designs = coordinator.designs
        self._evaluated: set[bytes] = set()
        self._stepped_down: set[bytes] = set()
        self._calls = 0

    def improve(self, box: Box, solution: MasterSolution) -> None:
        """Tries designs in a box, for as long as the master promises a new one that beats the incumbent."""
        self._calls += 1
        for _ in range(SETTINGS.heuristic_rounds):
            wanted = self._workspace.cutoff(SETTINGS.worthwhile_gain * self._workspace.gap)
            if solution.value >= wanted:
                return
            value, design = self._solve_integer_master(box, solution.multipliers, wanted)
            is_new = design is not None and value < wanted and self._evaluate(design)
            if self._designs.is_continuous:
                if design is not None and self._calls.bit_count() == 1:  # ever more rarely
                    self._search_jointly(design, box, solution.multipliers)
                return
            if not (is_new or self._step_down()):
                return

    def offer(self, problem: Equations, point: Floats) -> None:
        """Tries the design in a master's point with the known columns alone. `problem` is the design problem."""
        self._coordinator.offer_design(self._exact_design(problem, point))

    def _solve_integer_master(self, box: Box, multipliers: Floats, wanted: float) -> tuple[float, Floats | None]:
        """Returns the value and the design of the master with integers, over each scenario's best columns."""
        master = self._coordinator.dantzig_wolfe_master(box)
        problem, _ = master.restrict(master.best_columns(multipliers, SETTINGS.heuristic_columns)).formulate()
        gap = self._workspace.gap / 50
        if self._designs.is_continuous:
            found = solve_master(problem, self._workspace.request(gap, SETTINGS.rough_seconds))
        else:
            request = self._workspace.request(gap, SETTINGS.heuristic_seconds)
            found = solve_master(problem, request, objective_bound=wanted)
        if found.point is None:
            return np.inf, None
        return cost_of(problem, found.point), self._exact_design(master.design, found.point)

    def _evaluate(self, design: Floats) -> bool:
        """Solves every scenario locally at a design, and offers it. False if it was solved before."""
        links = design[self._designs.links]
        key = np.round(links, 6).tobytes()
        is_new = key not in self._evaluated
        if is_new:
            self._evaluated.add(key)
            self._coordinator.generate_columns(Box.at(links), self._coordinator.zero_multipliers)
        self._coordinator.offer_design(design)
        return is_new

    def _step_down(self) -> bool:
        """Seeks columns for the next size down of each of the incumbent's links, since the master can only round up.

        False if that has been done.
        """
        links = self._coordinator.incumbent_links
        if links is None or links.tobytes() in self._stepped_down:
            return False
        self._stepped_down.add(links.tobytes())
        whole = self._designs.whole
        smaller = []
        for link in np.flatnonzero(links > whole.lower + CATALOGUE_STEP).tolist():
            below = whole.with_range(link, whole.lower[link], links[link] - CATALOGUE_STEP)
            size = min(-self._designs.least(below, link, -1), links[link])
            if size > -np.inf:
                smaller.append(Box.at(links).with_range(link, size, size))
        self._coordinator.generate_smaller_columns(Box.at(links), smaller)
        return True

    def _search_jointly(self, design: Floats, box: Box, multipliers: Floats) -> None:
        """Runs SLP on the extensive form. With a turndown, neither the sizes nor a scenario can move alone."""
        workspace = self._workspace
        points = self._coordinator.best_points(box, multipliers)
        if points is None or len(points) * len(workspace.equations.rows.columns) > SETTINGS.joint_search_entries:
            return
        extensive, small = self._extensive_form
        start = small.forward(extensive.flat(workspace.stages.joined(design, points)))
        program = LpData.of(small.equations)
        program = program.holding(program.integer, np.round(start))
        request = workspace.request(0.0)
        point = run_slp(small.equations, program, start, request, SlpSettings(radius=SETTINGS.far_radius))
        exact = restore_feasibility(small.equations, program, point, request)
        if exact is not None:
            found = extensive.point(small.backward(exact))
            if workspace.offer_point(found):
                self._coordinator.generate_columns_from(found)

    @cached_property
    def _extensive_form(self) -> tuple[Extensive, Substitution]:
        extensive = extensive_form(self._workspace.equations)
        return extensive, eliminate_variables(extensive.equations)

    def _exact_design(self, problem: Equations, point: Floats) -> Floats:
        """Rounds a master's design. Nothing is optimised again: the design problem alone would build nothing."""
        return exact_point(problem, point[: len(problem.variables)], self._workspace.request(0.0), final=False)
