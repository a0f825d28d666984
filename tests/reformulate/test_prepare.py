import pickle
import subprocess
import sys

import numpy as np
import pytest
from flowc.diagnostics import FlowError, Span
from flowc.equations.editing import with_fixed
from flowc.equations.expression import Op, apply, log, maximum, total
from flowc.equations.form import NONE, Origin
from flowc.equations.layout import Periods
from flowc.equations.points import objective_value, settle_epigraphs
from flowc.presolve.bounds import derive_bounds
from flowc.reformulate.piecewise import breakpoints
from flowc.reformulate.pipeline import prepare
from support.algebra import Sketch, by_scenario, enumerated, optimum, scenarios, solved, violation


def reach(equations):
    return derive_bounds(equations).conditional_rows[1].tolist()


def bounds_of(model, equations, variable):
    return tuple(side[model.column(variable)] for side in derive_bounds(equations).variables)


def pieces(expr, count=100, growth=0.05):
    return apply(Op.PIECEWISE, expr, parameters=(count, growth))


def recycle(model, least_purge, species=2, feed_limit=100.0):
    """The inlets of a reactor that converts 40 %, the rest being split between purge and recycle."""
    purge, back = model.var(least_purge, 1), model.var(0, 1)
    model.holds(purge + back == 1)
    inlets = []
    for _ in range(species):
        feed, inlet, gas, purged, returned = model.var(0, feed_limit), *(model.var() for _ in range(4))
        model.holds(inlet == feed + returned, gas == 0.6 * inlet, purged + returned == gas)
        model.holds(purged == purge * gas, returned == back * gas)
        inlets.append(inlet)
    return inlets


def test_big_m_is_the_limit_that_reaches_the_unit():
    model = Sketch()
    feed, made, built = model.var(0, 80), model.var(), model.binary()
    model.holds(made == 0.75 * feed)
    model.require(made == 0, Origin("mill", "flow"), unless=built)
    prepared = prepare(model.maximising(2 * made - 100 * built)).equations
    assert prepared.rows.origins[1:] == (Origin("mill", "flow"),)
    assert prepared.rows.coefficients.base[-2:].tolist() == [1, -60]
    assert optimum(prepared) == pytest.approx(20)
    assert prepared.variables.upper.base[model.column(made)] == np.inf


def test_a_limit_that_holds_only_when_built_is_enough_and_carries_downstream():
    model = Sketch()
    a, b, later, first, second = model.var(), model.var(), model.var(), model.binary(), model.binary()
    model.holds(a <= 0, b <= 0, unless=first)
    model.holds(a + 2 * b <= 50, when=first)
    model.holds(later == 3 * b)
    model.holds(later <= 0, unless=second)
    assert reach(model.maximising(later)) == [50, 25, 50, 75]


def test_an_indirect_limit_when_built_is_found_by_lp():
    model = Sketch()
    flow, heat, built = model.var(), model.var(), model.binary()
    model.holds(heat == 2 * flow)
    model.holds(flow <= 0, unless=built)
    model.holds(heat <= 50, when=built)
    equations = model.maximising(flow - built)
    assert reach(equations) == pytest.approx([25, 50], rel=1e-4)
    assert optimum(prepare(equations).equations) == pytest.approx(24)


@pytest.mark.parametrize("species", [2, 200])
def test_a_least_purge_bounds_a_recycle(species):
    model = Sketch()
    inlets = recycle(model, 0.05, species)
    equations = model.maximising(total(inlets))
    exact = 100 / (1 - 0.6 * 0.95)
    upper = prepare(equations).equations.variables.upper.base[equations.terms.right]
    assert (upper >= 0.6 * exact).all() and np.isfinite(upper).all()
    assert species > 2 or upper == pytest.approx(0.6 * exact, rel=1e-4)


def test_loops_in_many_periods_share_an_lp_and_are_then_narrowed():
    model = Sketch(periods=Periods(tuple(map(str, range(600))), np.full(600, 1 / 600)))
    flow, back = model.var(), model.var()
    model.holds(flow == model.var(0, 7) + back, back == 0.3 * flow)
    model.holds(flow <= 0, unless=model.binary())
    assert all(10 <= most < 10.1 for most in reach(model.maximising(flow)))


def test_an_inert_needs_the_purge():
    def loop(least_purge):
        model = Sketch()
        purge, gas, purged, built = model.var(least_purge, 1), model.var(), model.var(), model.binary()
        model.holds(purged == purge * gas, purged == model.var(0, 3))
        model.holds(gas <= 0, unless=built)
        return model.maximising(gas)

    assert reach(loop(0.02)) == [150]
    with pytest.raises(FlowError):
        prepare(loop(0.0))


def test_a_size_is_bounded_by_a_load_that_only_an_lp_bounds():
    model = Sketch(scenarios(1, 1))
    load, size = total(recycle(model, 0.05)), model.design()
    model.holds(size >= load * by_scenario(1, 2), epigraph=size)
    equations = model.minimising(pieces(size**0.7))
    assert bounds_of(model, equations, size)[1] == pytest.approx(400 / (1 - 0.6 * 0.95), rel=1e-4)


def test_a_size_is_bounded_by_the_largest_demand_of_any_scenario_or_period():
    model = Sketch(scenarios(1, 1), Periods(("a", "b"), np.array([0.5, 0.5])))
    load, size = model.var(), model.design()
    model.holds(load <= np.array([[10.0, 30.0], [70.0, 20.0]]))
    model.holds(size >= 1.5 * load, epigraph=size)
    assert bounds_of(model, model.minimising(size**0.6 - load), size) == (0, 105)


def test_a_size_may_have_to_reach_the_domain_of_its_cost():
    model = Sketch()
    load, size = model.var(0, 10), model.design()
    model.holds(size >= load, epigraph=size)
    assert bounds_of(model, model.minimising((size - 25) ** 0.6), size) == (25, 25)


def test_a_limit_on_a_mean_lets_one_scenario_take_it_all():
    model = Sketch(scenarios(1, 3))
    flow, built = model.var(), model.binary()
    model.holds(apply(Op.MEAN, flow) <= 10)
    model.holds(flow <= 0, unless=built)
    equations = model.maximising(flow * by_scenario(5, 1) - built)
    assert reach(equations) == [40]
    assert optimum(prepare(equations).equations) == pytest.approx(49)


def test_a_loop_fed_under_a_limit_on_a_mean_needs_all_scenarios_in_the_lp():
    model = Sketch(scenarios(1, 3))
    flow, back, built = model.var(), model.var(), model.binary()
    model.holds(apply(Op.MEAN, flow - back) <= 10, back == 0.5 * flow)
    model.holds(flow <= 0, unless=built)
    assert reach(model.maximising(flow)) == pytest.approx([80], rel=1e-4)


def test_a_loop_whose_yield_varies_is_bounded_by_its_worst_scenario():
    model = Sketch(scenarios(1, 1))
    flow, back, built = model.var(), model.var(), model.binary()
    model.holds(flow == model.var(0, 10) + back, back == by_scenario(0.5, 0.8) * flow)
    model.holds(flow <= 0, unless=built)
    assert reach(model.maximising(flow)) == pytest.approx([50], rel=1e-4)


def test_conditional_rows_of_means_and_varying_sides():
    model = Sketch(scenarios(1, 1))
    flow, built = model.var(0, 50), model.binary()
    model.holds(flow >= by_scenario(5, 20), apply(Op.MEAN, flow) >= 15, when=built)
    equations = model.minimising(flow * by_scenario(1, 2) - 100 * built)
    assert optimum(prepare(equations).equations) == pytest.approx(-75) == enumerated(equations)


def test_each_unlimited_owner_is_reported_once_at_its_line():
    model = Sketch()
    for line, owner in enumerate(["mill", "still"], 1):
        built = model.binary()
        for species in ("CO", "H2"):
            origin = Origin(owner, f"{species} flow", Span("plant.flow", line), advice=f"give `{owner}` a max")
            model.require(model.var() <= 0, origin, unless=built)
    with pytest.raises(FlowError) as caught:
        prepare(model.minimising(built))
    found = [(d.span.line, d.hint) for d in caught.value.diagnostics]
    assert found == [(1, "give `mill` a max"), (2, "give `still` a max")]
    assert "nothing limits `mill` (CO flow, H2 flow)" in str(caught.value)


@pytest.mark.parametrize(("setting", "best"), [(0.0, 0), (1.0, -7)])
def test_a_settled_choice_needs_no_limit(setting, best):
    model = Sketch()
    flow, built = model.var(), model.binary()
    model.holds(flow <= 0, unless=built)
    equations = with_fixed(model.minimising(maximum(-flow, flow - 14)), [model.column(built)], setting)
    assert optimum(prepare(equations).equations) == pytest.approx(best)


@pytest.mark.parametrize("seen_by", ["propagation", "lp"])
def test_an_infeasible_model_is_left_for_the_solver(seen_by):
    model = Sketch()
    x, y, unlimited = model.var(), model.var(), model.var()
    model.holds(*([x + y <= 1, x >= 2] if seen_by == "propagation" else [x - y >= 1, y - x >= 1]))
    model.holds(unlimited <= 0, unless=model.binary())
    assert optimum(prepare(model.maximising(x)).equations) is None


def test_products_with_binaries_are_linear():
    model = Sketch()
    x, a, b = model.var(-np.inf), model.binary(), model.binary()
    model.holds(x >= -3, x <= 8)
    equations = model.maximising(a * b * x - 2 * (1 - a) * x - 1.5 * b * b)
    value, point = solved(prepare(equations).equations)
    assert value == pytest.approx(6.5)
    assert violation(equations, point) < 1e-6


def test_a_product_with_a_fixed_factor_is_linear_whatever_the_other():
    model = Sketch()
    x, share = model.var(-np.inf), model.var(0.25, 0.25)
    y = model.var(-np.inf)
    model.holds(x * share + y == 3)
    assert optimum(prepare(model.minimising(0.25 * x + y)).equations) == pytest.approx(3)


def test_a_binary_times_something_unbounded_stays_a_product():
    model = Sketch()
    assert not prepare(model.minimising(model.var() * model.binary())).equations.is_linear


def test_breakpoints_grow_geometrically():
    assert breakpoints(2, 9, 3, 1.0) == pytest.approx([2, 3, 5, 9])
    assert breakpoints(0, 9, 3, 0.0) == pytest.approx([0, 3, 6, 9])
    assert breakpoints(4, 4, 3, 0.1).tolist() == [4, 4]
    assert np.diff(breakpoints(0, 1, 1000, 5.0)).min() > 1e-9


def test_piecewise_cost_is_that_of_optbio():
    """psrenergy/OptBio's sell_limit test: 80 t on a curve drawn up to 100 t costs 44,477.3395."""
    model = Sketch()
    size = model.design(0, 100)
    equations = model.minimising(pieces(52_000 * (size / 100) ** 0.7))
    prepared = prepare(equations)
    value, point = solved(with_fixed(prepared.equations, [model.column(size)], 80.0))
    assert value == pytest.approx(44_477.3395, abs=1e-3)
    exact = settle_epigraphs(equations, prepared.backward(point))
    assert objective_value(equations, exact) == pytest.approx(52_000 * 0.8**0.7)
    start = pickle.loads(pickle.dumps(prepared)).forward(exact)
    assert violation(prepared.equations, start) < 1e-9
    assert objective_value(prepared.equations, start) == pytest.approx(value)


def test_nested_curves_in_each_scenario():
    model = Sketch(scenarios(1, 1))
    x = model.var(0, 9)
    model.holds(x >= by_scenario(0, 9))
    equations = model.minimising(pieces(log(1 + x**0.5), 4, 0.3))
    prepared = prepare(equations)
    assert optimum(prepared.equations) == pytest.approx(np.log(4) / 2)
    start = prepared.forward(settle_epigraphs(equations, np.full((2, len(equations.variables)), [[2.0], [9.0]])))
    assert violation(prepared.equations, start) < 1e-9


@pytest.mark.parametrize(
    ("upper", "curve", "words"), [(np.inf, lambda x: x**0.5, "nothing limits"), (5, log, "infinity")]
)
def test_a_curve_needs_a_finite_range(upper, curve, words):
    model = Sketch()
    with pytest.raises(FlowError, match=words):
        prepare(model.minimising(pieces(curve(model.var(0, upper)))))


def test_nothing_is_left_that_a_solver_cannot_take():
    model = Sketch()
    x = model.var(0, 4)
    model.holds(x <= 0, unless=model.binary())
    prepared = prepare(model.minimising(pieces(x**0.5))).equations
    assert (prepared.rows.condition == NONE).all() and not prepared.approximations and prepared.is_linear


def test_a_model_that_propagation_bounds_loads_no_solver():
    script = """
import sys
from flowc.equations.builder import Builder, Origin
from flowc.reformulate import pipeline
from flowc.reformulate import probability
from flowc.reformulate import robust
model, here = Builder(), Origin("", "")
x = model.variable(here, 0, 5)
model.require(x**0.5 <= 0, here, unless=model.variable(here, 0, 1, integer=True))
pipeline.prepare(model.finish()[0])
print(sorted({"highspy", "scipy"} & set(sys.modules)))
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"
