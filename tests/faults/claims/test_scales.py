"""An answer does not depend on units, on the size of a trace, or on a limit that stands for none."""

import math

import flowc
import highspy
import pytest
from flowc.sheet import compile_sheet
from flowc_runtime import SolverFault, solve
from flowc_runtime.check.requirements import checked_requirements
from flowc_runtime.check.residuals import worst_violation
from support import gams
from support.flowsheets import load_text

HAVERLY = """
material oil, mercury: t
param flow = 1 t/h
param trace = 1 ppm
unit A: source { mass_fractions = {mercury: 3 * trace, oil: rest}; price = 6 USD/t }
unit B: source { mass_fractions = {mercury: 1 * trace, oil: rest}; price = 16 USD/t }
unit C: source { mass_fractions = {mercury: 2 * trace, oil: rest}; price = 10 USD/t }
unit tank: mixer
unit X: sink { price = 9 USD/t; max = 100 * flow; require inlet.w[mercury] <= 2.5 * trace }
unit Y: sink { price = 15 USD/t; max = 200 * flow; require inlet.w[mercury] <= 1.5 * trace }
stream A, B -> tank
stream tank, C -> X, Y
report sent = Y.inlet.w[mercury] / trace
maximize profit / flow as USD/t
"""
BLEND = """
material water, mercury: t
param trace = 1 ppm
unit dirty: source { mass_fractions = {mercury: trace, water: rest}; price = 1 USD/t }
unit clean: source { supplies = water; price = 2 USD/t }
unit tank: mixer
unit town: sink { flow = 100 t/h; require inlet.w[mercury] <= trace / 2 }
stream dirty, clean -> tank -> town
minimize cost as USD/h
"""
BOILERS = """
material steam: t
param most = 1e9 t/h
table boilers {
  | name | fixed [USD/h] | fuel [USD/t] |
  | a    | 100           | 1            |
  | b    | 40            | 5            |
  | c    | 10            | 12           |
}
for b in boilers {
  unit boiler[b]: source optional { supplies = steam; max = most; fixed_cost = b.fixed; price = b.fuel }
}
unit user: sink { min = 10 t/h }
stream boiler -> user
minimize cost as USD/h
"""


@pytest.mark.parametrize("trace", ["1 ppm", "1e-6 ppm"])
@pytest.mark.parametrize("flow", ["0.01 g/h", "1 t/h", "1 Mt/yr"])
def test_haverlys_optimum_at_any_scale(flow, trace):
    result = solve(load_text(HAVERLY, flow=flow, trace=trace), time_limit=30)
    assert (result.status, result.objective.value) == ("optimal", pytest.approx(400))
    assert result.values["sent"].value == pytest.approx(1.5)


@pytest.mark.parametrize("solver", ["auto", "highs", "scip"])
@pytest.mark.parametrize("most", ["1e6 t/h", "1e9 t/h", "1e12 t/h"])
def test_a_loose_limit_lets_nothing_through_a_unit_that_is_left_out(most, solver):
    result = solve(load_text(BOILERS, most=most), solver=solver, time_limit=30)
    assert (result.status, result.built, result.objective.value) == ("optimal", ("boiler[b]",), pytest.approx(90))


@pytest.mark.parametrize("most", ["1e9", "1e12"])
def test_a_convex_cost_that_stops_far_short_of_every_limit(most):
    """10 x - 0.1 x^2 is greatest at x = 50."""
    text = f"""
    material oil: t
    unit well: source {{ supplies = oil; max = {most} t/h; running_cost = 0.1 USD/h * (outlet.mass / 1 t/h)^2 }}
    unit buyer: sink {{ price = 10 USD/t; max = {most} t/h }}
    stream well -> buyer
    maximize profit as USD/h
    """
    result = solve(load_text(text), time_limit=30)
    assert (result.status, result.objective.value) == ("optimal", pytest.approx(250, rel=1e-4))


def test_a_loose_limit_may_be_the_one_that_binds():
    text = BOILERS.replace("{ min = 10 t/h }", "{ min = 10 t/h; price = 2 USD/t }")
    result = solve(load_text(text), time_limit=30)
    assert (result.status, result.objective.value) == ("optimal", pytest.approx(100 - 1e9))


def test_a_huge_penalty_that_is_never_paid_hides_no_cost():
    text = BOILERS.replace("min = 10 t/h", "min = 10 t/h; shortfall = 1e12 USD/t")
    result = solve(load_text(text, most="50 t/h"), time_limit=30)
    assert (result.status, result.objective.value) == ("optimal", pytest.approx(90))


@pytest.mark.parametrize(("factor", "exponent"), [(1e15, 35), (1e30, 69), (1e-9, -21)])
def test_a_rate_constant_of_any_size(factor, exponent):
    text = f"""
    species A = C4H8, B = C4H8
    reaction r: A -> B
    var T: K in 300..400
    unit feed: source {{ supplies = A; flow = 1 kmol/h }}
    unit tank: reactor {{ react r {{ extent = outlet[A] * {factor} * exp(-({exponent}) * 400 K / T) }} }}
    unit out: sink
    stream feed -> tank -> out
    maximize out.inlet[B]
    """
    best = max(factor * math.exp(-exponent * 400 / T) for T in (300, 400))
    result = solve(load_text(text), time_limit=30)
    assert (result.status, result.objective.value) == ("optimal", pytest.approx(best / (1 + best), rel=1e-4))


def test_the_rest_of_a_nearly_complete_removal_is_exact():
    """A billionth of 1 % is left, so a limit of 5 ppt lets half of the product be treated oil."""
    text = """
    material oil, mercury: t
    unit well: source { mass_fractions = {mercury: 1 %, oil: rest}; price = 1 USD/t }
    unit clean: source { supplies = oil; price = 3 USD/t }
    unit guard: separator { outlet spent = {mercury: 99.9999999 %}; outlet treated = rest }
    unit dump: sink
    unit buyer: sink { flow = 100 t/h; require inlet.w[mercury] <= 5e-6 ppm }
    stream well -> guard
    stream guard.spent -> dump
    stream guard.treated, clean -> buyer
    minimize cost as USD/h
    """
    result = solve(load_text(text))
    assert (result.status, result.objective.value) == ("optimal", pytest.approx(50 + 3 * (100 - 49.5), rel=1e-5))


def answer_with_more_mercury(trace):
    """The blend's answer, with dirty water in place of a tenth of the clean."""
    sheet = load_text(BLEND, trace=trace)
    model, point = compile_sheet(sheet), solve(sheet)._solution.point.copy()
    factors = {"dirty -> tank: flow": 1.1, "clean -> tank: water": 0.9, "tank -> town: mercury": 1.1}
    for column, origin in enumerate(model.exact.variables.origins):
        point[:, column] *= factors.get(str(origin), 1.0)
    return model, point


@pytest.mark.parametrize("trace", ["1 ppm", "1e-6 ppm"])
def test_both_checks_see_a_trace_beyond_its_limit(trace):
    model, point = answer_with_more_mercury(trace)
    assert str(worst_violation(model.exact, point).origin) == "town: require"
    with pytest.raises(SolverFault, match=r"breaks the requirement at plant\.flow:7"):
        checked_requirements(model, point)


@pytest.mark.parametrize("trace", ["1 ppb", "1e-6 ppm"])
def test_an_mps_file_keeps_a_trace_limit(trace, tmp_path):
    path = tmp_path / "blend.mps"
    path.write_text(flowc.compile(load_text(BLEND, trace=trace)).to_mps())
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(150)


def test_gams_text_keeps_a_trace_limit():
    pytest.importorskip("discopt")
    linear = flowc.compile(load_text(BLEND, trace="1e-6 ppm"))
    pooling = flowc.compile(load_text(HAVERLY, trace="1e-6 ppm"))
    texts = [linear.to_gams(), pooling.to_gams(), pooling.to_gams(without=["all"])]
    assert [found.objective for found in gams.solve_all(texts, solver="scip")] == pytest.approx(
        [150, 400, 400], rel=1e-4
    )


@pytest.mark.parametrize(("most", "count"), [("1e12 t/h", 3), ("50 t/h", 0)])
def test_an_export_warns_of_a_big_m_that_would_leak(most, count):
    assert len(compile_sheet(load_text(BOILERS, most=most)).export_warnings()) == count


def test_a_line_with_only_loose_limits_beside_one_with_real_limits():
    """The well earns 250 USD/h at 50 t/h, as above, and the quarry 3 * 20."""
    text = """
    material oil, stone: t
    unit well: source { supplies = oil; max = 1e9 t/h; running_cost = 0.1 USD/h * (outlet.mass / 1 t/h)^2 }
    unit buyer: sink { price = 10 USD/t }
    unit quarry: source { supplies = stone; max = 20 t/h }
    unit builder: sink { price = 3 USD/t }
    stream well -> buyer
    stream quarry -> builder
    maximize profit as USD/h
    """
    result = solve(load_text(text), time_limit=30)
    assert (result.status, result.objective.value) == ("optimal", pytest.approx(310, rel=1e-4))


@pytest.mark.parametrize("unit", ["t", "mg"])
def test_a_square_law_is_cut_into_pieces_in_any_unit(unit):
    """10 x - 0.1 x^2 is greatest at x = 50, which is a breakpoint of four even pieces up to 100."""
    text = f"""
    material oil: {unit}
    economics {{ hours = 8000 h; capital_charge = 10 %/yr }}
    unit well: source {{ supplies = oil }}
    unit mill: mixer {{ capex = 8000 USD * (size / 1 t/h)^2; max_size = 100 t/h; pieces = 4; piece_growth = 0 }}
    unit buyer: sink {{ price = 10 USD/t }}
    stream well -> mill -> buyer
    maximize profit as USD/h
    """
    result = solve(load_text(text), time_limit=30)
    assert (result.status, result.objective.value) == ("optimal", pytest.approx(250, rel=1e-4))
