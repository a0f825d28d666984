"""Each tightening pass on a model small enough to work out by hand."""

import math

import flowc
import numpy as np
import pytest
from flowc.equations.builder import Builder
from flowc.equations.editing import with_objective
from flowc.equations.form import Origin
from flowc.lp.maximum import Budget, LinearProgram
from flowc.presolve.range_reduction import RangeReduction
from flowc.presolve.substitution import without_aliases
from flowc.presolve.switches import PASSES, parse_passes
from flowc.presolve.tightening import strengthen_formulation
from flowc.relax.mccormick import linear_relaxation
from flowc.relax.subspace import Subspace
from flowc.sheet import compile_sheet
from support.flowsheets import load_text, solve_text
from support.nonconvex_plants import pooling

HERE = Origin("plant", "")


def only(*names):
    return set(PASSES) - set(names)


def relaxed_maximum(equations):
    program = LinearProgram(linear_relaxation(equations))
    return program.maximum(equations.objective.coefficients.base).bound + equations.objective.constant


def split(relations):
    """A branch takes the same share of two species, and would like much of the first with little of the second."""
    model = Builder()
    first, second, share = (model.variable(HERE, upper=most) for most in (10, 10, 1))
    for relation in relations(model, first, second):
        model.require(relation, HERE)
    model.optimise(share * first - share * second, HERE, maximize=True)
    return model.finish()[0]


def test_a_branch_keeps_a_ratio_that_holds_upstream():
    def same_feed(model, first, second):
        feed = model.variable(HERE)
        return [first == 2 * feed, second == 2 * feed]

    equations = split(same_feed)
    tight = strengthen_formulation(equations, only("balances")).equations
    assert relaxed_maximum(equations) == pytest.approx(5)
    assert relaxed_maximum(tight) == pytest.approx(0, abs=1e-9)
    assert len(tight.terms) == 1


def test_a_product_of_two_linked_factors_is_kept():
    model = Builder()
    x, y = model.variable(HERE, upper=1), model.variable(HERE)
    model.require(x + y == 1, HERE)
    model.optimise(x * y + x * (y + 2), HERE, maximize=True)
    assert len(strengthen_formulation(model.finish()[0]).equations.terms) == 1


def blend(model, first, second):
    rich, even = model.variable(HERE, upper=10), model.variable(HERE, upper=10)
    return [first == 0.5 * rich + even, second == rich + even]


def test_a_branch_is_a_blend_of_the_feeds():
    assert relaxed_maximum(strengthen_formulation(split(blend), only("balances")).equations) > 1
    assert relaxed_maximum(strengthen_formulation(split(blend), only("basis")).equations) == pytest.approx(0, abs=1e-9)


def test_a_branch_keeps_a_limit_on_a_ratio():
    box = RangeReduction(split(lambda model, first, second: [first <= second]), Budget())
    assert box.best == pytest.approx(5)
    list(box.rounds(only("compositions")))
    assert box.best == pytest.approx(0, abs=1e-6)


def sized(least_size=0.0, loads=1):
    """Income 3 a unit, up to 4 units, and a cost of the root of the size: 12 - 2 at best."""
    model = Builder()
    flow, size = model.variable(HERE, upper=4), model.variable(HERE, least_size, 100)
    for load in (flow, model.variable(HERE, upper=1))[:loads]:
        model.require(size >= load, HERE, epigraph=size)
    model.optimise(3 * flow - size**0.5, HERE, maximize=True)
    return model.finish()[0]


def test_a_cost_law_is_relaxed_over_the_range_of_its_load():
    assert relaxed_maximum(sized()) == pytest.approx(12 - 4 / 10)
    exact = strengthen_formulation(sized(), only("sizes")).equations
    assert RangeReduction(exact, Budget()).best == pytest.approx(10, rel=1e-5)


@pytest.mark.parametrize("equations", [sized(least_size=1.0), sized(loads=2)])
def test_a_size_that_something_else_may_hold_up_stays_free(equations):
    rows = strengthen_formulation(equations, only("sizes")).equations.rows
    assert (rows.lower.base < rows.upper.base).all()


@pytest.mark.parametrize(("cutoff", "is_closed"), [(0.2499, False), (0.2501, True)])
def test_a_cutoff_closes_the_box_only_above_the_optimum(cutoff, is_closed):
    model = Builder()
    x, y = model.variable(HERE), model.variable(HERE)
    model.require(x + y <= 1, HERE)
    model.optimise(x * y, HERE, maximize=True)
    box = RangeReduction(model.finish()[0], Budget())
    box.cut_off(cutoff)
    list(box.rounds(only("bounds")))
    assert box.is_closed == is_closed


def test_aliases_pass_on_their_bounds_and_costs():
    model = Builder()
    x, y, z, fixed = model.variable(HERE), model.variable(HERE, 1, 7), model.variable(HERE), model.variable(HERE, 2, 2)
    model.require(y == 9 - 2 * x, HERE)
    model.require(z == 3 * y + fixed, HERE)
    model.optimise(z, HERE, maximize=True)
    small = without_aliases(model.finish()[0])
    found = LinearProgram(small.equations).maximum(small.equations.objective.coefficients.base)
    assert len(small.equations.variables) == 1
    assert found.bound + small.equations.objective.constant == pytest.approx(23)
    assert small.backward(found.point) == pytest.approx([1, 7, 23, 2])


@pytest.mark.parametrize("seed", range(20))
def test_rounding_error_never_passes_for_a_new_equality(seed):
    draw = np.random.default_rng(seed)
    rows = draw.normal(size=(6, 9)) * 10.0 ** draw.integers(-4, 4, size=9)
    rows[1] = rows[0] + 1e-5 * rows[1]
    space = Subspace()
    assert all(space.add(dict(enumerate(row))) for row in rows.tolist())
    assert not any(space.add(dict(enumerate(row))) for row in (draw.normal(size=(6, 6)) @ rows).tolist())


def test_a_bound_is_valid_whatever_the_prices():
    equations = linear_relaxation(split(blend))
    program, gains = LinearProgram(equations), equations.objective.coefficients.base
    found, draw = program.maximum(gains), np.random.default_rng(0)
    for noise in (1e-7, 1e-3, 1.0):
        duals = found.duals + noise * draw.normal(size=len(found.duals))
        assert -program.session.program.dual_bound(-gains, duals, found.point) >= gains @ found.point


def test_the_passes_ignore_the_objective_when_they_restate():
    equations = split(blend)
    first, second = (strengthen_formulation(each).equations for each in (equations, with_objective(equations, 0.0)))
    assert first.rows.coefficients.base.tolist() == second.rows.coefficients.base.tolist()


def test_gams_text_is_tightened_alike_each_time_unless_told_not_to():
    first, second = (compile_sheet(load_text(pooling(0))) for _ in range(2))
    assert first.to_gams() == second.to_gams()
    assert "pool0_to_p0_fraction*f0_to_pool0_flow" in first.to_gams()
    assert "split_product" not in first.to_gams()
    assert "fraction*f0_to_pool0_flow" not in first.to_gams(without=["all"])


def test_a_wrong_name_gets_a_suggestion():
    assert parse_passes("all") == set(PASSES)
    with pytest.raises(flowc.FlowError, match="did you mean `bounds`"):
        parse_passes(["bound"])


def test_an_infeasible_plant_is_still_called_infeasible():
    assert (
        solve_text(pooling(0) + "\nrequire p0.inlet.mass >= 5 t/yr; require p0.inlet.w[wax] <= 0.1 %", "scip").status
        == "infeasible"
    )


def test_a_split_with_no_flow_reports_no_fraction():
    idle = (
        "\nunit spare: mixer { max = 0 t/yr }\nstream f0, f1 -> spare\nstream unused: spare -> p0\nstream spare -> p1"
    )
    assert math.isnan(solve_text(pooling(0) + idle + "\nreport share = unused.fraction", "scip")["share"])
