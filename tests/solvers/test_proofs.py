"""What a proof rests on, and who is credited with it."""

import math

import flowc
import numpy as np
import pytest
from flowc.lp.program import LpData
from flowc_runtime import solve
from flowc_runtime.backends.highs import solve_program
from flowc_runtime.backends.interface import SolverRequest
from scipy import sparse
from support.flowsheets import FLOWSHEETS, load_text


def program(cost, upper, whole, matrix, lower_sides, upper_sides):
    rows = sparse.csr_array(np.array(matrix, float))
    figures = (np.array(each, float) for each in (cost, upper, lower_sides, upper_sides))
    cost, upper, *sides = figures
    return LpData(cost, 0.0, np.zeros(len(cost)), upper, np.array(whole), rows.indptr, rows.indices, rows.data, *sides)


def test_presolve_is_kept_off_a_mixed_integer_program_with_a_wide_span():
    """With presolve, HiGHS 1.16 calls -7.8 optimal. With both binaries at 0, the fifth variable is 3.2: -25.6."""
    wide = program(
        [-4, 5, 4, 5, -8, 1],
        [1, 1, 10, 100, 10, 100],
        [True, True, False, False, False, False],
        [[0, 8, 1e-8, -6e-11, 5, 0], [4, -8e-8, 7, 8e-8, 0, 0]],
        [16, -math.inf],
        [16, 0],
    )
    assert solve_program(wide, SolverRequest()).bound == pytest.approx(-25.6)


@pytest.mark.parametrize("seed", range(5))
def test_any_prices_give_a_valid_bound(seed):
    """The most of 3 x + 2 y with x + y <= 4, x + 3 y <= 6 and both below 3 is 11, at (3, 1)."""
    region = program([0, 0], [3, 3], [False, False], [[1, 1], [1, 3]], [-math.inf] * 2, [4, 6])
    gains, point = np.array([3.0, 2.0]), np.array([3.0, 1.0])
    assert -region.dual_bound(-gains, -np.random.default_rng(seed).normal(size=2), point) >= 11
    assert -region.dual_bound(-gains, -np.array([2.0, 0.0]), point) == pytest.approx(11)


def test_prices_that_leave_an_endless_variable_a_gain_prove_nothing():
    region = program([0], [math.inf], [False], [[1]], [-math.inf], [4])
    assert -region.dual_bound(-np.ones(1), -np.array([0.999]), np.array([4.0])) == math.inf


@pytest.mark.parametrize(
    ("case", "options", "solver", "finder", "prover"),
    [
        ("farmer", {}, "highs", "highs", "highs"),
        ("farmer", {"method": "benders", "jobs": 1}, "benders", "benders", "benders"),
        ("haverly", {}, "scip", "search", "scip"),
        ("haverly", {"solver": "apopt"}, "apopt", "search", ""),
        ("adhya", {"solver": "scip"}, "scip", "search", "branch_and_bound"),
        ("haverly", {"solver": "scip", "without": ["all"]}, "scip", "scip", "scip"),
    ],
)
def test_the_result_says_who_did_the_work(case, options, solver, finder, prover):
    result = solve(flowc.load(FLOWSHEETS / "cases" / f"{case}.flow"), time_limit=60, **options)
    assert (result.solver, result.found_by, result.proved_by) == (solver, finder, prover)


@pytest.mark.parametrize(
    ("lines", "status"),
    [
        ("capex = 1 MUSD * (size / 1 t/h)^0.9", "unbounded"),
        ("capex = 1 MUSD * log(1 + size / 1 t/h)", "unbounded"),
        ("capex = 9 MUSD * (size / 1 t/h)^0.6; scale_limit = 1e6 t/h", "unbounded"),
        ("capex = 1 MUSD * (size / 1 t/h)^0.6; require capex <= 1e5 MUSD", "optimal"),
        ("capex = 1 MUSD * (size / 1 t/h)^0.6; scale_limit = 10 t/h", "optimal"),
        ("capex = 1 USD * (size / 1 t/h)^1.5", "optimal"),
    ],
)
def test_only_a_gain_that_outgrows_every_cost_and_limit_is_unbounded(lines, status):
    """A tonne an hour earns 87,600 USD/yr."""
    text = f"""
    material oil: t
    economics {{ capital_charge = 100 %/yr }}
    unit well: source {{ supplies = oil }}
    unit mill: mixer {{ {lines} }}
    unit buyer: sink {{ price = 10 USD/t }}
    stream well -> mill -> buyer
    maximize profit
    """
    assert solve(load_text(text), time_limit=20, explain=False).status == status


@pytest.mark.parametrize(("least", "status"), [("", "feasible"), ("min_size = 1 t/h", "optimal")])
def test_a_cost_that_falls_without_limit_at_zero_size_allows_no_proof(least, status):
    text = f"""
    material brine: t
    unit well: source {{ supplies = brine; flow = 50 t/h }}
    unit filter: mixer optional {{ fixed_cost = 900 USD/h + 2 USD/h * log(size / 1 t/h); {least} }}
    unit user: sink
    stream well -> filter, user
    stream filter -> user
    minimize cost
    """
    result = solve(load_text(text), solver="scip", time_limit=20)
    assert result.status == status
    assert any("give that size or flow a `min_size`" in note for note in result.notes) == (not least)


def test_the_endless_route_is_named_beside_a_much_larger_limit():
    text = """
    material ore: t
    unit near: source { supplies = ore; price = 60 USD/t; max = 800 Mt/yr }
    unit far: source { supplies = ore; price = 90 USD/t }
    unit home: sink { flow = 900 t/yr }
    unit export: sink { price = 100 USD/t }
    stream near, far -> home, export
    maximize profit
    """
    assert solve(load_text(text)).explanation.route == ("far -> export",)
