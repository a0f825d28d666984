"""The Lagrangian subproblem of a scenario, which a worker solves:

    minimise  recourse cost - multipliers . links,  with the links anywhere in a box.

A lower bound h on that is a Lagrangian cut: recourse cost >= h + multipliers . links, for every design in the box. A
feasible point is a column of the Dantzig-Wolfe master. The means are tried from cheap to dear, until the query is
settled: one LP, local search by successive linear programming (SLP), spatial branch and bound, and SCIP.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
from flowc.equations.extensive import in_scenarios
from flowc.equations.form import Equations, Floats, Ints
from flowc.equations.reformulation import Reformulation
from flowc.lp.maximum import Budget
from flowc.lp.program import LpData
from flowc.presolve.range_reduction import RangeReduction
from flowc.presolve.tightening import strengthen_formulation
from flowc.tolerances import SCALED_ZERO, SUBPROBLEM_RESOLUTION

from flowc_runtime.backends.highs import solve_with_highs
from flowc_runtime.backends.interface import SolverRequest
from flowc_runtime.decomposition.lagrangian.box import Box
from flowc_runtime.decomposition.lagrangian.queries import GLOBAL, Frontier, Query, Reply, most_solves
from flowc_runtime.decomposition.lagrangian.reduced_problem import ReducedProblem
from flowc_runtime.decomposition.lagrangian.settings import SETTINGS
from flowc_runtime.decomposition.workspace import Stuck
from flowc_runtime.local.restoration import polished_versions, restore_feasibility
from flowc_runtime.local.slp import SlpSettings, run_slp
from flowc_runtime.spatial.branch_and_reduce import solve_tightened
from flowc_runtime.spatial.branching import ReliabilityBranching
from flowc_runtime.spatial.nodes import NodeRelaxation, TreeNode, is_bilinear
from flowc_runtime.spatial.settings import TREE
from flowc_runtime.spatial.tree import BranchAndBound
from flowc_runtime.workers import TaskContext


@dataclass(frozen=True, eq=False)
class SubproblemData:
    """What every worker is sent once."""

    equations: Equations
    """The recourse problem of all scenarios."""
    regions: Ints
    """Scenarios with the same number differ in prices alone."""
    without: frozenset[str]
    """Tightening passes to leave out."""
    uses_tree: bool
    """Whether flowc's own branch and bound comes before SCIP."""


def solve_subproblem(context: TaskContext, query: Query) -> Reply:
    """Answers a query. This is the task that workers run."""
    return _Solve(subproblem_for(context, query.scenario), query).run()


def subproblem_for(context: TaskContext, scenario: int) -> LagrangianSubproblem:
    """Returns this worker's subproblem for the scenario's region, which is built on first use."""
    data: SubproblemData = context.shared
    cache: dict[int, LagrangianSubproblem] = context.state.setdefault("subproblems", {})
    region = int(data.regions[scenario])
    if region not in cache:
        if len(cache) >= SETTINGS.cached_regions:
            cache.popitem()
        cache[region] = LagrangianSubproblem(data, scenario)
    return cache[region]


class LagrangianSubproblem:
    """The subproblem of the scenarios of one region: its equations and relaxation, which serve any multipliers."""

    def __init__(self, data: SubproblemData, scenario: int) -> None:
        self._costs = data.equations.objective.coefficients
        self.without = data.without
        one = in_scenarios(data.equations, np.array([scenario]))
        links = int(one.variables.design.sum())
        self.plain = ReducedProblem(Reformulation(one), links)
        self.tight = tight = ReducedProblem(strengthen_formulation(one, data.without), links)
        """The same points, with a stronger relaxation."""
        if "bounds" not in data.without and not one.is_linear:
            reduction = RangeReduction(tight.equations, Budget(SETTINGS.obbt_work))
            next(reduction.rounds(frozenset({"compositions"})), None)  # one round of OBBT
            if not reduction.is_closed:
                tight.equations = reduction.equations
        width = len(tight.equations.variables)
        terms = tight.equations.terms
        self.relaxation = NodeRelaxation(tight.equations)
        self.branching = ReliabilityBranching(width)
        self.layout = hash((width, *np.concatenate([terms.result, terms.left, terms.right]).tolist()))
        self.has_integers = bool(self.plain.equations.variables.integer.any())
        self.uses_tree = bool(data.uses_tree and is_bilinear(one).all() and not self.has_integers)
        self._with_cuts: dict[bytes, Equations] = {}

    def cost(self, scenario: int, multipliers: Floats) -> Floats:
        """Returns the Lagrangian objective of a scenario, on the variables of the recourse problem."""
        cost = self._costs.at(scenario).copy()
        cost[: len(multipliers)] = -multipliers
        return cost

    def root(self, box: Box, cost: Floats) -> TreeNode:
        """Solves the LP relaxation in a box."""
        lower, upper = self.tight.bounds(box)
        if (lower > upper).any():
            return TreeNode(math.inf, lower, upper)
        return self.relaxation.solve_root(self.tight.cost(cost), TreeNode(-math.inf, lower, upper))

    def with_cuts(self, box: Box, cost: Floats, deadline: float) -> Equations:
        """Returns the tight equations in a box, with RLT cuts for any objective. The first `cost` guides the cuts."""
        if box.key not in self._with_cuts:
            problem = self.tight.within(box, cost)
            if not problem.is_linear:
                reduction = RangeReduction(problem, Budget(SETTINGS.cut_work, deadline))
                list(itertools.islice(reduction.rounds(self.without | {"bounds"}), SETTINGS.cut_rounds))
                if not reduction.is_closed:
                    problem = reduction.without_slack_cuts(SETTINGS.kept_cut_slack)
            if len(self._with_cuts) >= SETTINGS.cached_boxes:
                del self._with_cuts[next(iter(self._with_cuts))]
            self._with_cuts[box.key] = problem
        return self._with_cuts[box.key]


class _Solve:
    """One query's solve, which builds up its reply."""

    def __init__(self, subproblem: LagrangianSubproblem, query: Query) -> None:
        self._subproblem = subproblem
        self._query = query
        self._cost = subproblem.cost(query.scenario, query.multipliers)
        self._request = SolverRequest().within(query.seconds)
        self._reply = Reply()

    def run(self) -> Reply:
        """Tries each means that the query's effort allows, until the query is settled."""
        subproblem = self._subproblem
        query = self._query
        root = subproblem.root(query.box, self._cost)
        self._reply.bound = root.bound
        if root.bound >= query.target:
            return self._reply
        if query.frontier is not None:
            self._reply.value = query.incumbent
        else:
            if query.start is not None:
                self._search(query.start, SETTINGS.near_radius)
            if query.explore and not self._is_optimal:
                self._search_from_node(root)
        can_branch = subproblem.uses_tree and root.point is not None
        if query.effort and can_branch and not self._is_settled:
            self._branch_and_bound()
        is_last_resort = query.effort >= GLOBAL or (query.effort and not can_branch)
        needs_point = query.explore and subproblem.has_integers  # a local search leaves the integers as they are
        if (is_last_resort or needs_point) and not self._is_settled:
            self._solve_globally()
        return self._reply

    @property
    def _is_optimal(self) -> bool:
        reply = self._reply
        return reply.value - reply.bound <= SUBPROBLEM_RESOLUTION * abs(reply.value) < math.inf

    @property
    def _is_settled(self) -> bool:
        return self._reply.bound >= self._query.target or self._reply.value < self._query.target or self._is_optimal

    def _branch_and_bound(self) -> None:
        """Runs the tree until the query is settled or its LPs are spent, with a local search ever more rarely."""
        query = self._query
        reply = self._reply
        tree, next_search = self._start_tree()
        allowed = SETTINGS.turn_solves if query.in_turns else most_solves(query.effort)
        while True:
            node = tree.lowest
            reply.bound = max(reply.bound, min(node.bound, query.target))
            reply.solves = tree.relaxation.solves
            if self._is_settled:
                return
            if reply.solves > allowed:
                if query.in_turns:
                    reply.frontier = Frontier(self._subproblem.layout, tree.open_nodes())
                return
            if reply.solves >= next_search and node.point is not None:
                self._search_from_node(node)
                next_search = 2 * (reply.solves + SETTINGS.turn_solves)
            if not self._request.seconds_left or not tree.step():
                break
        if query.effort < GLOBAL and self._request.seconds_left:  # nothing is left to branch on
            self._solve_globally()

    def _start_tree(self) -> tuple[BranchAndBound, float]:
        """Returns a tree with the query's frontier or a new root, and the LPs after which a local search is due."""
        subproblem = self._subproblem
        query = self._query
        deadline = self._request.deadline
        if query.shares_bounds:
            problem = subproblem.with_cuts(query.box, self._cost, deadline)
        else:
            problem = subproblem.tight.within(query.box, self._cost)
        relaxation = NodeRelaxation(problem, Budget(deadline=deadline))
        cost = subproblem.tight.cost(self._cost)
        uses_obbt = "cutoff" not in subproblem.without
        incumbent = min(self._reply.value, query.incumbent)
        tree = BranchAndBound(relaxation, subproblem.branching, cost, uses_obbt, query.target, incumbent)
        if query.frontier is not None and query.frontier.layout == subproblem.layout:
            tree.add(query.frontier.nodes)
            return tree, 0 if query.explore else math.inf
        subproblem.branching.distrust()
        variables = problem.variables
        root = TreeNode(-math.inf, variables.lower.base, variables.upper.base, levels=TREE.levels_between_obbt)
        tree.add([relaxation.solve_root(cost, root)])
        return tree, SETTINGS.turn_solves if self._reply.value < math.inf else 0

    def _search_from_node(self, node: TreeNode) -> None:
        if node.point is not None:
            start = self._subproblem.relaxation.with_implied_fractions(node, node.point)
            self._search(self._subproblem.tight.backward(start), SETTINGS.far_radius)

    def _search(self, start: Floats, radius: float) -> None:
        """Runs SLP from a point of the recourse problem, with its integers fixed."""
        plain = self._subproblem.plain
        incumbent = self._query.incumbent
        problem = plain.within(self._query.box, self._cost)
        start = plain.forward(start)
        program = LpData.of(problem)
        program = program.holding(program.integer, start.clip(program.lower, program.upper).round())
        point = run_slp(problem, program, start, self._request, SlpSettings(radius=radius))
        if abs(program.cost @ point - incumbent) <= SUBPROBLEM_RESOLUTION * abs(incumbent) < math.inf:
            self._reply.value = min(self._reply.value, incumbent)
        elif (exact := restore_feasibility(problem, program, point, self._request)) is not None:
            self._add_column(exact)

    def _solve_globally(self) -> None:
        """Hands the plain problem to HiGHS if it is linear, and else to the branch and reduce with SCIP."""
        plain = self._subproblem.plain
        query = self._query
        reply = self._reply
        problem = plain.within(query.box, self._cost)
        wanted = (reply.value - query.target) / max(abs(query.target), abs(reply.value), SCALED_ZERO)
        gap = 0.9 * wanted if 0 <= wanted < 1 else 1e-3 / 10**query.effort
        start = min(reply.points, key=lambda point: float(self._cost @ point), default=query.start)
        request = replace(self._request, gap=gap, start=None if start is None else plain.forward(start))
        request = request.within(SETTINGS.scip_seconds * 3 ** max(query.effort - GLOBAL, 0))
        if problem.is_linear:
            found = solve_with_highs(problem, request)
        else:
            found = solve_tightened(problem, request, self._subproblem.without)
        if found.status == "unbounded":
            raise Stuck("an operating problem is unbounded")
        if found.status == "infeasible" and reply.value == math.inf:
            reply.bound = math.inf
        if found.point is not None:
            self._add_column(next(polished_versions(problem, found.point, self._request, final=True)))
        if found.bound is not None:
            reply.bound = max(reply.bound, min(found.bound, reply.value))

    def _add_column(self, point: Floats) -> None:
        column = self._subproblem.plain.backward(point)
        self._reply.points.append(column)
        self._reply.value = min(self._reply.value, float(self._cost @ column))
