"""The spatial branch and bound alone, with no range reduction before it. SCIP on the plain equations is the judge."""

import math
from functools import cache

import numpy as np
import pytest
from flowc.equations.builder import Builder
from flowc.equations.form import Origin
from flowc.lp.program import LpData
from flowc.presolve.substitution import without_aliases
from flowc.presolve.tightening import strengthen_formulation
from flowc.reformulate.pipeline import prepare
from flowc.sheet import compile_sheet
from flowc_runtime.backends.interface import SolverRequest
from flowc_runtime.backends.problem import ScaledProblem
from flowc_runtime.backends.scip import solve_with_scip
from flowc_runtime.local.restoration import restore_feasibility
from flowc_runtime.spatial.branching import ReliabilityBranching
from flowc_runtime.spatial.nodes import NodeRelaxation, TreeNode
from flowc_runtime.spatial.tree import BranchAndBound
from support.effort import by_effort
from support.flowsheets import load_text
from support.nonconvex_plants import KINDS

NOISE = 2e-5


def tree_of(equations, cutoff):
    program = LpData.of(equations)
    tree = BranchAndBound(NodeRelaxation(equations), ReliabilityBranching(len(program.cost), 2), program.cost, True)
    tree.cutoff = cutoff
    tree.add([TreeNode(-math.inf, program.lower, program.upper, is_solved=False)])
    return tree


@cache
def plant_and_design(kind, seed):
    """The reformulated equations, and an exact point of them near the optimum."""
    model = compile_sheet(load_text(kind(seed)))
    plain = ScaledProblem.of(model.exact, model.prepared).equations
    found = solve_with_scip(plain, SolverRequest(1e-3), {"limits/nodes": 20, "heuristics/mpec/freq": -1}).point
    program = LpData.of(plain)
    exact = restore_feasibility(plain, program.holding(program.integer, np.round(found)), found, SolverRequest())
    tight = strengthen_formulation(plain, {"sizes"}).then(without_aliases)
    return tight.equations, tight.forward(exact)


@pytest.mark.parametrize("seed", range(by_effort(1, 2)))
@pytest.mark.parametrize("kind", KINDS)
def test_a_design_below_the_cutoff_survives_branching_and_obbt(kind, seed):
    equations, point = plant_and_design(kind, seed)
    program = LpData.of(equations)
    cost = program.cost @ point + program.constant
    tree = tree_of(equations, cost + 1e-4 * (1 + abs(cost)))
    for _ in range(40):
        holders = [n for n in tree.open_nodes() if (n.lower - 1e-6 <= point).all() and (point <= n.upper + 1e-6).all()]
        assert min(node.bound for node in holders) <= cost + NOISE * (1 + abs(cost))
        if not tree.step():
            break


@pytest.mark.parametrize(
    ("objective", "optimum"),
    [
        (lambda x, n: -(x * x) + x, -6.0),
        (lambda x, n: x**3 - 3 * x, -2.0),
        (lambda x, n: (x + 2) ** 0.5 - 0.5 * x, 5**0.5 - 1.5),
        (lambda x, n: x * n - 2 * n + x, -12.0),
    ],
    ids=["square", "convex and concave", "root", "integer"],
)
def test_the_bound_closes_on_the_optimum(objective, optimum):
    model = Builder()
    x = model.variable(Origin("x", ""), lower=-1.5, upper=3)
    n = model.variable(Origin("n", ""), upper=10, integer=True)
    model.require(2 * n <= 7, Origin("n", "limit"))
    model.optimise(objective(x, n), Origin("cost", ""), maximize=False)
    equations = prepare(model.finish()[0]).equations
    short, beyond = tree_of(equations, optimum - 1e-3), tree_of(equations, optimum + 1e-3)
    for tree in (short, beyond):
        for _ in range(200):
            if tree.lowest.bound >= tree.cutoff or not tree.step():
                break
    assert short.lowest.bound >= optimum - 1e-3
    assert beyond.lowest.bound <= optimum + 1e-9
