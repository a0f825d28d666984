"""Bounds that pass between scenarios, workers and turns are judged by plain SCIP on each scenario alone."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from flowc.equations.editing import with_bounds, with_objective
from flowc.equations.extensive import in_scenarios
from flowc.sheet import compile_sheet
from flowc_runtime.backends.problem import Problem
from flowc_runtime.backends.scip import solve_with_scip
from flowc_runtime.decomposition.lagrangian import subproblem
from flowc_runtime.decomposition.lagrangian.lower_bounding import BoxBounding, allowances
from flowc_runtime.decomposition.lagrangian.preparation import opened_ledger
from flowc_runtime.decomposition.lagrangian.queries import THOROUGH
from flowc_runtime.decomposition.lagrangian.turns import SharedSolve
from flowc_runtime.decomposition.workspace import Workers, Workspace
from flowc_runtime.solvers import Options
from support.flowsheets import load_text
from support.scenario_plants import pooling_plant

SCENARIOS = 12
NOISE = 2e-5


@cache
def problem_of(seed, supplies):
    model = compile_sheet(load_text(pooling_plant(seed, SCENARIOS, supplies=supplies)))
    return Problem.of(model.exact, model.prepared)


def ledger_of(seed, supplies=1, jobs=1, **settings):
    workspace = Workspace(problem_of(seed, supplies), Options(time_limit=120), lambda news: None)
    return opened_ledger(workspace, Workers(jobs), None, **settings)


def scips_value(cut_pool, scenario, box, slopes):
    """Of a feasible point near the optimum: no valid bound is higher."""
    one = in_scenarios(cut_pool.workspace.stages.operation, np.array([scenario]))
    cost = np.concatenate([-slopes, one.objective.coefficients.base[len(slopes) :]])
    one = with_objective(with_bounds(one, *box.imposed(one.variables.lower.base, one.variables.upper.base)), cost)
    return cost @ solve_with_scip(one, cut_pool.workspace.request(1e-4, 60), {"limits/nodes": 5}).point


def global_solves(cut_pool, monkeypatch, margin):
    """The scenarios that a proof of the whole box solves."""
    box, solved, begin = cut_pool.designs.whole, set(), SharedSolve.__init__

    def noted(solve, query):
        solved.add(query.scenario)
        begin(solve, query)

    monkeypatch.setattr(SharedSolve, "__init__", noted)
    cut_pool.survey(box, cut_pool.flat)
    for _ in range(5):  # a better point ends a proof
        proof = BoxBounding(cut_pool, box, cut_pool.flat)
        proof.relax()
        proof.run(margin * abs(cut_pool.weights @ cut_pool.reached(box, cut_pool.flat)), THOROUGH)
    reached, proved = (cut_pool.weights @ each(box, cut_pool.flat) for each in (cut_pool.reached, cut_pool.proved))
    assert reached - proved <= 1.02 * margin * abs(reached)
    return solved


@pytest.mark.parametrize(("seed", "supplies", "jobs"), [(0, 1, 1), (7, 2, 2)])
def test_no_carried_bound_passes_a_feasible_point(seed, supplies, jobs, monkeypatch):
    with ledger_of(seed, supplies, jobs) as cut_pool:
        assert len(set(cut_pool.regions)) == supplies
        assert global_solves(cut_pool, monkeypatch, 0.003)
        whole = cut_pool.designs.whole
        smaller = whole.with_range(0, whole.lower[0], whole.upper[0] / 3)
        for box, slope in ((whole, 0.0), (smaller, -3.0)):
            slopes = cut_pool.flat + slope
            cut_pool.survey(box, slopes)
            BoxBounding(cut_pool, box, slopes).relax()
            for scenario, bound in list(enumerate(cut_pool.proved(box, slopes)))[::3]:
                value = scips_value(cut_pool, scenario, box, slopes[scenario])
                assert -math.inf < bound <= value + NOISE * (1 + abs(value))


def test_carried_bounds_spare_global_solves(monkeypatch):
    counts = []
    for carrying in (True, False):
        with ledger_of(0, carrying=carrying) as cut_pool:
            counts.append(len(global_solves(cut_pool, monkeypatch, 0.01)))
    assert 0 < counts[0] < counts[1]


@pytest.mark.parametrize("foreign", [False, True], ids=["same columns", "a worker with other columns"])
def test_a_solve_shared_among_three_workers_ends_at_its_target(foreign, monkeypatch):
    monkeypatch.setattr(subproblem, "TURN", 4)
    with ledger_of(0, carrying=False) as cut_pool:
        box, slopes = cut_pool.designs.whole, cut_pool.flat[0]
        value = scips_value(cut_pool, 0, box, slopes)
        query = replace(
            cut_pool.query(0, box, slopes), target=value - 1e-3 * abs(value), effort=THOROUGH, in_turns=True
        )
        solve, bounds, turns = SharedSolve(replace(query, known=value)), [], []
        while solve.has_turns or turns:
            while solve.has_turns and len(turns) < 3:
                turns.append(solve.next_turn(3, 60.0))
                if turns[-1].frontier is None:
                    break
            turn = sent = turns.pop(0)
            if foreign and len(bounds) == 1:
                sent = replace(turn, frontier=replace(turn.frontier, layout=0))
            solve.hear(turn, dict(cut_pool.pool.map(subproblem.answer, [sent]))[0])
            bounds.append(solve.bound)
    assert len(bounds) > 3
    assert bounds[0] < query.target <= bounds[-1]
    assert max(bounds) <= value + NOISE * abs(value)


def test_allowances_use_the_margin_and_favour_the_wider_gaps():
    gaps, weights = np.array([0.0, 0.1, 4.0, 16.0]), np.full(4, 0.25)
    allowed = allowances(gaps, weights, 1.0)
    assert weights @ allowed == pytest.approx(1.0)
    assert (allowed <= gaps).all()
    assert (np.diff(allowed) > 0).all()
