"""The thesis's methods, by their public names, on plants whose answers can be worked out by hand."""

import flowc
import pytest
from flowc.sheet import compile_sheet
from flowc_runtime import solve, sweep
from flowc_runtime.decomposition import solve_model
from flowc_runtime.decomposition.driver import ALGORITHMS, solve_decomposed
from flowc_runtime.decomposition.workspace import Workers
from flowc_runtime.solvers import SolveOptions, warm_solvers
from support.flowsheets import load_text
from support.scenario_plants import blending_plant

# These names are a promise to users.
NAMES = [
    "classic",
    "classic-dual-cuts",
    "classic-multicuts",
    "classic-piecewise",
    "classic-adaptive",
    "classic-lift-and-project",
]

# With x + y <= n the product is at most n^2 / 4, so only n = 4 and n = 5 reach the 3.5 that `high` needs.
# The gain, 2.5 x y - 6 n on average, is then -14 or -14.375. McCormick's relaxation also admits n = 2 and n = 3.
PRODUCT = """
param most = 3.5
scenarios case {
  | name | need | price |
  | low  | 0    | 2     |
  | high | 1    | 3     |
}
design n: integer in 1..5
var x, y in 0..5
require x + y <= n
require x * y >= most * case.need
maximize case.price * x * y - 6 * n
"""
MINIMISING = PRODUCT.replace("maximize case.price * x * y - 6 * n", "minimize 6 * n - case.price * x * y")


@pytest.fixture(scope="module", autouse=True)
def one_solver_process():
    with warm_solvers():
        yield


def solved(text, method, options=None, **more):
    model = compile_sheet(load_text(text))
    return solve_model(model.exact, options or SolveOptions(gap=0.01, time_limit=60), method=method, jobs=1, **more)


@pytest.mark.parametrize("method", NAMES)
def test_the_optimum_is_proved(method):
    result = solve(load_text(MINIMISING), gap=0.01, method=method, jobs=1)
    assert (result.status, result.solver, result.proved_by, result.notes) == ("optimal", method, method, ())
    assert result.objective.value == pytest.approx(14, rel=1e-4)
    assert 14 * 0.99 <= result.bound <= 14 * (1 + 1e-6)
    assert "classic nonconvex Benders" in str(result)


@pytest.mark.parametrize("method", NAMES)
def test_a_plant_that_only_the_relaxation_can_run_is_infeasible(method):
    model = compile_sheet(load_text(PRODUCT.replace("3.5", "6.5")))
    outcome = solve_decomposed(model.exact, SolveOptions(), model.prepared, method, ALGORITHMS[method], Workers(1))
    assert (outcome.status, outcome.solver, outcome.notes) == ("infeasible", method, ())


def test_the_scenario_to_blame_is_named():
    outcome = solved(PRODUCT.replace("x * y", "x").replace("3.5", "6.5"), "classic")
    assert (outcome.status, outcome.solver) == ("infeasible", "classic")
    assert outcome.notes == ("no design can serve scenario `high`",)


def test_a_continuous_variable_that_no_scenario_sees_is_optimised_too():
    outcome = solved(PRODUCT.replace("- 6 * n", "- 6 * n + z * (n - z)") + "design z in 0..5", "classic")
    assert (outcome.status, outcome.solver, outcome.notes) == ("optimal", "classic", ())
    assert outcome.objective == pytest.approx(-14.375 + 6.25, rel=1e-4)


def test_a_plant_with_no_design_to_choose():
    outcome = solved(PRODUCT.replace("design n: integer in 1..5", "param n = 4"), "classic")
    assert (outcome.status, outcome.solver, outcome.notes) == ("optimal", "classic", ())
    assert outcome.objective == pytest.approx(-14, rel=1e-4)


@pytest.mark.parametrize(
    ("text", "message", "words"),
    [
        (PRODUCT.replace(": integer", ""), "n is continuous", "design n"),
        (PRODUCT.replace(" in 1..5", ""), "n has no end to its range", "design n"),
        (blending_plant(0, "pooled", "concave"), "plain: size is continuous", "unit plain"),
        (PRODUCT + "require mean(x) >= 1", "ties them together", "mean(x)"),
    ],
    ids=["continuous", "endless", "size", "mean"],
)
def test_a_model_that_does_not_fit_is_refused_at_its_line(text, message, words):
    with pytest.raises(flowc.FlowError, match=message) as refusal:
        solved(text, "classic-piecewise")
    (diagnostic,) = refusal.value.diagnostics
    assert words in diagnostic.span.excerpt
    assert "use the method" in diagnostic.hint


def test_an_unbounded_plant_is_left_to_the_single_model():
    outcome = solved(PRODUCT.replace("x * y", "x").replace("- 6 * n", "+ w") + "var w", "classic")
    assert outcome.status == "unbounded"
    assert "solved in one piece" in outcome.notes[0]


def test_with_no_time_the_start_is_the_answer():
    outcome = solved(PRODUCT, "classic", SolveOptions(time_limit=0), start=solved(PRODUCT, "classic").point)
    assert (outcome.status, outcome.notes) == ("feasible", ("stopped at the time limit",))


def test_a_sweep_takes_the_method():
    study = sweep(load_text(PRODUCT), {"most": [3.5, 5]}, gap=0.01, method="classic-multicuts", jobs=1)
    assert [row["objective"] for row in study.table.records()] == pytest.approx([-14, -14.375], rel=1e-4)


def test_ctrl_c_returns_the_best_design():
    def interrupt(report):
        if report.incumbent is not None:
            raise KeyboardInterrupt

    outcome = solved(PRODUCT, "classic", progress=interrupt)
    assert (outcome.interrupted, outcome.notes) == (True, ("interrupted",))
    assert outcome.objective <= -14 + 1e-6 <= outcome.bound + 1e-5
