"""What every back end must do. Optima are published or in closed form: see support.solver_models."""

import math

import numpy as np
import pytest
from flowc.diagnostics import FlowError, Span
from flowc.equations.draft import Level
from flowc.equations.editing import with_rows
from flowc.equations.expression import Expr, Op, apply, exp, log, total
from flowc.equations.form import Origin, Scenarios
from flowc_runtime.solvers import SolveOptions, solve_equations
from support import solver_models as models
from support.solver_models import LINEAR, NONLINEAR, Model, column

every_solver = pytest.mark.parametrize("solver", ["highs", "scip", "apopt"])
nonlinear_solvers = pytest.mark.parametrize("solver", ["scip", "apopt"])
UNITS = [(1.0, 1.0), (1e6, 1e8), (1e-4, 1e-3)]


def solved(equations, solver, expected, **arguments):
    outcome = solve_equations(equations, SolveOptions(solver), **arguments)
    assert outcome.status == ("locally_optimal" if solver == "apopt" else "optimal"), outcome.notes
    assert outcome.objective == pytest.approx(expected, rel=1e-6, abs=0 if expected else 1e-9)
    assert outcome.max_violation < 1e-8
    assert outcome.point.shape == (len(equations.scenarios), len(equations.variables))
    if solver == "apopt":
        assert (outcome.bound, outcome.gap) == (None, None)
    else:
        beyond = (outcome.bound - expected) * (1 if equations.objective.maximize else -1)
        assert beyond >= -1e-6 * abs(expected) - 1e-9
        assert outcome.gap <= 1e-4
    return outcome


@every_solver
@pytest.mark.parametrize("model", LINEAR)
def test_linear_optima_in_any_units(solver, model):
    for flow, money in UNITS:
        solved(model(flow, money), solver, LINEAR[model] * money)


@nonlinear_solvers
@pytest.mark.parametrize("model", NONLINEAR)
def test_nonlinear_optima_in_any_units(solver, model):
    for flow, money in UNITS[1:2] if model is models.adhya else UNITS[1:]:
        solved(model(flow, money), solver, NONLINEAR[model] * money)


@pytest.mark.parametrize("solver", ["apopt", "auto"])
@pytest.mark.parametrize(("changes", "profit"), [({}, 400), ({"x_demand": 600}, 600), ({"b_price": 13}, 750)])
def test_haverlys_variants(solver, changes, profit):
    solved(models.haverly(**changes), solver, profit)


@nonlinear_solvers
def test_what_is_not_built_is_exactly_idle(solver):
    equations = models.three_process()
    point = solved(equations, solver, 1.923098738).point[0]
    assert [point[column(equations, name)] for name in ("p1", "p2", "p3", "B2")] == [1, 0, 1, 0]


@nonlinear_solvers
@pytest.mark.parametrize("constant", [1e-12, 1e10])
def test_lopsided_equilibria(solver, constant):
    equations = models.shift(1e5, constant=constant)
    point = solved(equations, solver, constant**0.5 / (1 + constant**0.5)).point[0]
    assert point[column(equations, "CO")] == pytest.approx(1e5 / (1 + constant**0.5), rel=1e-6)


@nonlinear_solvers
def test_every_kind_of_term(solver):
    model = Model()
    x, y, z, w = model.var("x", -5, 5), model.var("y", 0, 50), model.var("z", 0, 50), model.var("w", -9, 9)
    cost = (exp(x) - 2 * x) + (y - 3 * log(y)) + (z + 4 * z**-1) + (w + 2) ** 2
    solved(model.minimize(cost), solver, (2 - 2 * math.log(2)) + (3 - 3 * math.log(3)) + 4)


@every_solver
@pytest.mark.parametrize("residue", [1e-16, -1e-16, 1e-25])
def test_rounding_residue_beside_whole_numbers_changes_nothing(solver, residue):
    boilers = models.boilers()
    built, load = np.flatnonzero(boilers.variables.integer), column(boilers, "load")
    equations = with_rows(boilers, [Origin("two at most", "")], [0] * 4, [*built, load], [1, 1, 1, residue], upper=2.0)
    solved(equations, solver, 190)


@every_solver
def test_scenarios_share_the_design(solver):
    """A newsvendor who buys at 1 and sells at 3 stocks the 2/3 quantile of demand: 3 * (0.5 * 10 + 0.5 * 20) - 20."""
    model = Model(Scenarios(("low", "usual", "high"), np.array([0.5, 0.3, 0.2])))
    stock, sold = model.var("stock", level=Level.DESIGN), model.var("sold")
    model.require(sold <= stock, sold <= np.array([[10.0], [20.0], [40.0]]))
    assert solved(model.maximize(3 * sold - stock), solver, 25).point == pytest.approx(
        np.array([[20, 10], [20, 20], [20, 20]])
    )


@every_solver
def test_piecewise_costs_report_both_objectives(solver):
    model = Model()
    size = model.var("size", 0, 100)
    model.require(size >= 25)
    cost = apply(Op.PIECEWISE, size**0.5, parameters=(2.0, 1.0)) + 0.01 * size
    other = model.var("other", 0, 100)
    model.require(size + other >= 40, other <= 10)
    outcome = solve_equations(model.minimize(cost), SolveOptions(solver))
    assert outcome.objective == pytest.approx(30**0.5 + 0.3)
    assert outcome.approximate_objective <= outcome.objective + 1e-9
    assert "piecewise" in outcome.notes[0]


@every_solver
def test_infeasible(solver):
    crossed, whole = Model(), Model()
    x, y = crossed.var(), crossed.var()
    crossed.require(x + y <= 1, x + 2 * y >= 3)
    count = whole.var("count", 0, 9, integer=True)
    whole.require(2 * count == 3)
    empty_row = with_rows(models.transport(), [Origin("empty", "")], [], [], [], lower=1.0)
    backwards = Model()
    for equations in (
        crossed.maximize(x),
        whole.maximize(count),
        empty_row,
        backwards.minimize(backwards.var("x", 2, 1)),
    ):
        outcome = solve_equations(equations, SolveOptions(solver))
        assert (outcome.status, outcome.point, outcome.objective) == ("infeasible", None, None)


@every_solver
@pytest.mark.parametrize("integer", [False, True])
def test_unbounded_is_told_from_infeasible(solver, integer):
    for spread, status in ((1, "unbounded"), (-1, "infeasible")):
        model = Model()
        x, y, z = (model.var(integer=integer) for _ in range(3))
        model.require(y - z <= spread, z - y <= spread, x >= y)
        assert solve_equations(model.maximize(x + y), SolveOptions(solver)).status == status


@pytest.mark.parametrize("solver", ["apopt", "auto", "scip"])
def test_a_nonlinear_plant_with_no_limit_is_unbounded(solver):
    model = Model()
    feed = model.var()
    sold, _ = model.split(model.stream({"A": 0.3 * feed, "B": 0.7 * feed}), 2)
    assert (
        solve_equations(model.maximize(3 * sold["A"] + sold["B"] - feed), SolveOptions(solver, time_limit=20)).status
        == "unbounded"
    )


def test_apopt_calls_nothing_infeasible_without_a_proof():
    model = Model()
    x, y = model.var("x", -2, 2), model.var("y", -2, 2)
    model.require(x**2 + y**2 == 1, x * y >= 0.6)
    equations = model.minimize(x)
    assert solve_equations(equations, SolveOptions("apopt")).status == "no_solution"
    assert solve_equations(equations).status == "infeasible"


@every_solver
def test_models_with_next_to_nothing_in_them(solver):
    assert solve_equations(Model().maximize(Expr(constant=7.0)), SolveOptions(solver)).objective == 7
    impossible = Model()
    impossible.require(Expr(constant=1.0) <= 0)
    assert solve_equations(impossible.equations(), SolveOptions(solver)).status == "infeasible"
    rowless, aimless = Model(), Model()
    solved(rowless.maximize(rowless.var("x", 0, 3) + rowless.var("fixed", 2, 2) + 1), solver, 6)
    aimless.require(aimless.var() * 2 == 8)
    assert solved(aimless.equations(), solver, 0).point[0, 0] == pytest.approx(4)
    solved(with_rows(models.transport(), [Origin("empty", "")], [], [], [], 0.0, 0.0), solver, 153.675)


@nonlinear_solvers
def test_more_equalities_than_variables(solver):
    model = Model()
    x, y = model.var("CO", 0, 10), model.var("Co", 0, 10)
    model.require(*(k * x + k * y == 4 * k for k in range(1, 9)), x * y == 3, 2 * x * y == 6)
    solved(model.maximize(x), solver, 3)


def test_apopt_takes_sums_longer_than_gekko_allows():
    model = Model()
    amounts = [model.var("x", 0, 1) for _ in range(700)]
    model.require(total(amount * (1 + 1e-13 * i) for i, amount in enumerate(amounts, 1)) <= 10)
    solved(
        model.maximize(total(amount * (i / 7) for i, amount in enumerate(amounts))), "apopt", sum(range(690, 700)) / 7
    )


def test_highs_refuses_a_nonlinear_model_at_its_line():
    model, span = Model(), Span("plant.flow", 7)
    x = model.var("x", 0, 2)
    model.builder.require(x * x <= 2, Origin("reactor", "equilibrium", span))
    with pytest.raises(FlowError, match="reactor") as caught:
        solve_equations(model.maximize(x), SolveOptions("highs"))
    assert caught.value.diagnostics[0].span == span


@every_solver
def test_with_no_time_a_feasible_start_is_kept(solver):
    equations = models.boilers()
    start = np.array([0, 0, 1, 100, 0, 0.0])
    outcome = solve_equations(equations, SolveOptions(solver, time_limit=0), start=start)
    assert outcome.objective <= 210
    assert outcome.status == "feasible" or outcome.objective == pytest.approx(190)


@every_solver
def test_a_start_that_is_infeasible_does_no_harm(solver):
    solved(models.boilers(), solver, 190, start=np.full(6, 0.4))


def test_progress_closes_in_on_the_optimum():
    seen = []
    solve_equations(models.adhya(), SolveOptions(gap=0.01), progress=seen.append)
    assert {step.solver for step in seen} == {"apopt", "scip"}
    assert all(step.incumbent <= 549.80306 for step in seen if step.incumbent is not None)
    assert all(step.bound >= 549.80304 for step in seen if step.bound is not None)
    assert seen[-1].gap <= 0.01


@pytest.mark.parametrize("wrong", [{"solver": "gurobi"}, {"gap": -1}, {"gap": math.nan}, {"time_limit": -1}])
def test_bad_options_are_refused(wrong):
    with pytest.raises(FlowError):
        SolveOptions(**wrong)
