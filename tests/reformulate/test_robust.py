import itertools
import pickle

import numpy as np
import pytest
from flowc.equations.expression import Expr, Op, Uncertain, apply, total
from flowc.equations.layout import Periods
from flowc.equations.points import objective_value, settle_epigraphs
from flowc.reformulate.pipeline import prepare
from flowc.reformulate.probability import a_priori_size, violation_probability, worst_case
from flowc.reformulate.robust import robust_counterpart
from flowc_runtime.solvers import SolveOptions, solve_equations
from support.algebra import Sketch, by_scenario, optimum, scenarios, solved, violation

KINDS = ["box", "ellipsoidal", "polyhedral"]


def z(name):
    return Expr.of(Uncertain(str(name)))


def allocation(count):
    """Bertsimas and Sim, Operations Research 52(1), 2004: their portfolio, for 150 outlets."""
    index = np.arange(1, count + 1)
    returns, spreads = 1.15 + 0.05 * index / count, 0.05 / (3 * count) * np.sqrt(2 * index * count * (count + 1))
    model = Sketch()
    shares = [model.var() for _ in index]
    model.holds(total(shares) == 1)
    goal = total((returns[i] + spreads[i] * z(i)) * share for i, share in enumerate(shares))
    return model.maximising(goal), returns, spreads


def best_of(equations):
    if equations.is_linear:
        return solved(prepare(equations).equations)
    outcome = solve_equations(equations, SolveOptions(solver="scip", time_limit=60))
    return outcome.objective, outcome.point


@pytest.mark.parametrize(("budget", "best"), [(0, 1.2), (5, 1.1708896), (20, 1.1472806), (150, 1.1266847)])
def test_allocation_with_a_budget(budget, best):
    """1.17089 is published; the other figures are from an independent HiGHS model."""
    assert optimum(robust_counterpart(allocation(150)[0], "polyhedral", budget).equations) == pytest.approx(
        best, abs=1e-7
    )


@pytest.mark.parametrize(
    ("budget", "profit", "plan"),
    [(0, 17700, [650, 1100]), (0.5, 17691, [647, 1103]), (1, 17682, [644, 1106]), (2, 17673, [641, 1109])],
)
def test_two_products_with_uncertain_copper(budget, profit, plan):
    """mobook/MO-book, notebook 08/01, for budgets 0 and 2; the others from an independent HiGHS model."""
    model = Sketch()
    logic, memory = model.var(0, 1000, integer=True), model.var(0, 1500, integer=True)
    model.holds(logic + memory <= 1750, (4 + 0.01 * z(1)) * logic + (2 + 0.01 * z(2)) * memory <= 4800)
    value, point = solved(robust_counterpart(model.maximising(12 * logic + 9 * memory), "polyhedral", budget).equations)
    assert (value, point[0, :2]) == (pytest.approx(profit), pytest.approx(plan))


@pytest.mark.parametrize("kind", KINDS)
def test_the_guarantee_is_the_worst_case_and_fails_as_often_as_predicted(kind):
    equations, returns, spreads = allocation(8)
    size = a_priori_size(kind, 0.3, 8)
    robust = robust_counterpart(equations, kind, size)
    assert robust.equations.is_linear == (kind != "ellipsoidal")
    guaranteed, point = best_of(robust.equations)
    shares = robust.backward(point)[0, :8]
    margin = returns @ shares - guaranteed
    assert margin == pytest.approx(worst_case(kind, size, spreads * shares), rel=1e-4)
    draws = np.random.default_rng(1).uniform(-1, 1, (100_000, 8))
    sampled = ((returns + draws * spreads) @ shares < guaranteed).mean()
    assert violation_probability(spreads * shares, margin) == pytest.approx(sampled, abs=0.004)
    assert sampled <= 0.3


@pytest.mark.parametrize("solver", ["scip", "apopt"])
@pytest.mark.parametrize(("others", "best"), [(0.1, 4.0), (1.0, 6 / (1 + 0.5 * 1.3 / 3**0.5))])
def test_the_cone_at_its_tip_and_away_from_it(solver, others, best):
    """With one flow in use the box binds and the norm is zero; with three alike each z is 1.3 / sqrt(3)."""
    model = Sketch()
    flows = [model.var(0, 10) for _ in range(3)]
    model.holds(total((1 + 0.5 * z(i)) * flow for i, flow in enumerate(flows)) <= 6)
    robust = robust_counterpart(model.maximising(flows[0] + others * (flows[1] + flows[2])), "ellipsoidal", 1.3)
    outcome = solve_equations(robust.equations, SolveOptions(solver=solver, time_limit=60))
    assert outcome.status in ("optimal", "locally_optimal")
    assert outcome.objective == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize("kind", KINDS)
def test_a_conditional_row_and_the_size_that_it_holds_up_stay_bounded(kind):
    model = Sketch()
    a, b, size, built = model.var(3, 3), model.var(4, 4), model.design(), model.binary()
    model.holds(size >= (1 + z(1)) * a + (1 + z(2)) * b, when=built, epigraph=size)
    model.holds(size <= 0, unless=built)
    robust = robust_counterpart(model.minimising(size - 100 * built), kind, 0.9).equations
    protection = {"box": 0.9 * 7, "ellipsoidal": 0.9 * 5, "polyhedral": 0.9 * 4}[kind]
    assert best_of(robust)[0] == pytest.approx(7 + protection - 100, rel=1e-6)


def mixed_model(seed, moved):
    """Rows of every scope, which hold for each of the given values of the three parameters."""
    random = np.random.default_rng(seed)
    model = Sketch(scenarios(1, 2), Periods(("a", "b"), np.array([0.25, 0.75])))
    x, y, w, worst = model.var(-3, 5), model.var(0, 5), model.design(0, 5), model.design(-np.inf)
    figures, costs = random.uniform(-1, 1, (4, 3)), random.uniform(0.5, 2, (3, 2, 2))
    for values in moved:
        first, second, third, fourth = (
            total(f * value * v for f, value, v in zip(line, values, (x, y * by_scenario(1, 2), w), strict=True))
            for line in figures
        )
        model.holds(x + y + first + values[0] <= 4, y - w + second >= -2, apply(Op.MEAN, x + third) + w <= 3)
        goal = costs[0] * x + costs[1] * y + costs[2] * w + fourth
        if len(moved) > 1:
            model.holds(worst <= apply(Op.MEAN, goal))
    return model.maximising(worst if len(moved) > 1 else goal)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("kind", "size", "corner"),
    [
        ("box", 0.6, (0.6, 0.6, 0.6)),
        ("box", 4, (1, 1, 1)),
        ("polyhedral", 0.5, (0.5, 0, 0)),
        ("polyhedral", 1.5, (1, 0.5, 0)),
    ],
)
def test_the_counterpart_equals_a_row_for_each_corner_of_the_set(seed, kind, size, corner):
    signs = itertools.product([-1, 1], repeat=3)
    corners = sorted({tuple(np.multiply(s, c)) for s in signs for c in itertools.permutations(corner)})
    uncertain = mixed_model(seed, [(z(1), z(2), z(3))])
    robust = robust_counterpart(uncertain, kind, size)
    value, point = solved(robust.equations)
    assert value == pytest.approx(optimum(mixed_model(seed, corners)))
    point = settle_epigraphs(robust.equations, point)
    assert violation(robust.equations, point) < 1e-7
    assert objective_value(robust.equations, point) == pytest.approx(value)


@pytest.mark.parametrize("kind", KINDS)
def test_a_nominal_point_carries_over(kind):
    equations = allocation(5)[0]
    robust = pickle.loads(pickle.dumps(robust_counterpart(equations, kind, 1.5)))
    point = solved(equations)[1]
    assert violation(robust.equations, robust.forward(point)) < 1e-9
    assert (robust.backward(robust.forward(point)) == pytest.approx(point)) and not robust.equations.deviations
