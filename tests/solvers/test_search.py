"""The parts of the local search. Optima are published or in closed form: see support.solver_models."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from flowc.equations.expression import total
from flowc.equations.points import complete_point, objective_value
from flowc.lp.program import LpData
from flowc.presolve.substitution import eliminate_variables
from flowc.reformulate.pipeline import prepare
from flowc_runtime.backends.apopt_presolve import live_part
from flowc_runtime.backends.highs import solve_program
from flowc_runtime.backends.interface import SolverRequest
from flowc_runtime.backends.problem import ScaledProblem
from flowc_runtime.check.residuals import worst_violation
from flowc_runtime.local.diving import dive
from flowc_runtime.local.search import LocalSearch
from flowc_runtime.local.starts import Starts
from support.solver_models import NONLINEAR, Model, boilers, column, economies_of_scale, haverly, three_process


def balances(seed):
    """A linear model in which each new flow is a mix of earlier ones, some of them with limits of their own."""
    random, model = np.random.default_rng(seed), Model()
    flows = [model.var("feed", 0, 10) for _ in range(4)]
    for _ in range(25):
        sources = random.choice(len(flows), random.integers(1, 4), replace=False)
        mix = total(float(random.uniform(-0.4, 1)) * flows[source] for source in sources)
        flows.append(model.var("flow", 0, random.choice([np.inf, np.inf, 3.0])))
        model.require(flows[-1] == mix + float(random.choice([0, 0.5])))
    return model.maximize(total(float(random.uniform(-1, 1)) * flow for flow in flows) + 3)


@pytest.mark.parametrize("seed", range(20))
def test_substituting_balances_keeps_the_optimum(seed):
    equations = balances(seed)
    small = eliminate_variables(equations)
    plain, short = (solve_program(LpData.of(each), SolverRequest()) for each in (equations, small.equations))
    assert len(small.kept) < len(equations.variables)
    assert short.status == plain.status
    if plain.point is not None:
        point = small.backward(short.point)[None]
        assert worst_violation(equations, point).size < 1e-7
        assert [-objective_value(equations, point), short.bound] == pytest.approx([plain.bound] * 2)


def test_a_dive_ends_on_whole_numbers_or_nowhere():
    equations = prepare(boilers()).equations
    assert worst_violation(equations, dive(LpData.of(equations), SolverRequest())[None]).is_acceptable
    model = Model()
    count = model.var("count", 0, 9, integer=True)
    model.require(2 * count == 3)
    assert dive(LpData.of(model.maximize(count)), SolverRequest()) is None


def test_what_is_not_built_leaves_the_model_and_a_contradiction_is_seen():
    equations = prepare(three_process()).equations
    program, point = LpData.of(equations), np.ones(len(equations.variables))
    point[[column(equations, "p2"), column(equations, "p3")]] = 0
    unbuilt = program.holding(program.integer, point)
    live = live_part(equations, unbuilt)[1]
    assert live.upper[column(equations, "B2")] == 0
    assert len(live.row_lower) < len(program.row_lower)
    lower = unbuilt.lower.copy()
    lower[column(equations, "B2")] = 0.1
    assert live_part(equations, replace(unbuilt, lower=lower)) is None


def best_by_moves_alone(equations, start, monkeypatch):
    """Every start is the one given, which is a local optimum."""
    problem = ScaledProblem.of(equations, prepare(equations))
    vector = problem.vector(complete_point(equations, start[None]))
    monkeypatch.setattr(Starts, "generate", lambda self: itertools.repeat(vector))
    search = LocalSearch(problem.equations, SolverRequest())
    stuck = problem.design(search.follow(search.with_integers_fixed(vector), vector)).objective
    search.explore(None)
    return stuck, problem.design(search.designs[0]).objective


def test_closing_a_unit_escapes_economies_of_scale(monkeypatch):
    equations = economies_of_scale()
    start = np.zeros(len(equations.variables))
    start[[j for j, origin in enumerate(equations.variables.origins) if origin.owner == "load"][:3]] = 80, 20, 0
    expected = 10 * 80**0.6 + 14 * 20**0.6, NONLINEAR[economies_of_scale]
    assert best_by_moves_alone(equations, start, monkeypatch) == pytest.approx(expected)


def test_rerouting_a_pool_escapes_haverlys_local_optimum(monkeypatch):
    """Equal parts of A and C make product X, for a profit of 100."""
    equations = haverly()
    start = np.zeros(len(equations.variables))
    start[:12] = 50, 0, 50, 0, 1.5, 48.5, 1, 0, 1.5, 48.5, 0, 0
    assert best_by_moves_alone(equations, start, monkeypatch) == pytest.approx((100, 400))


def test_reversing_choices_finds_the_three_process_optimum(monkeypatch):
    equations = three_process()
    start = np.zeros(len(equations.variables))
    start[[column(equations, "p1"), column(equations, "p2")]] = 1
    stuck, best = best_by_moves_alone(equations, start, monkeypatch)
    assert stuck < best == pytest.approx(NONLINEAR[three_process])
