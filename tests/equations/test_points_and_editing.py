import numpy as np
import pytest
from flowc.equations import editing
from flowc.equations.expression import Op, apply, maximum
from flowc.equations.form import NONE, Operation, RowScope
from flowc.equations.points import complete_point, row_values, settle_epigraphs, term_values
from support.algebra import HERE, Sketch, by_scenario, optimum, scenarios, violation


def padded(equations, *lines):
    return np.pad(np.array(lines, dtype=float), ((0, 0), (0, len(equations.variables) - len(lines[0]))))


def test_a_size_settles_on_the_largest_load_that_applies():
    model = Sketch(scenarios(1, 1))
    load, size, built = model.var(), model.design(1), model.binary()
    model.holds(size >= load, epigraph=size)
    model.holds(size >= 6, when=built)
    equations = model.minimising(size**0.5)
    for loads, switch, expected in [((2, 4), 0, 4), ((2, 4), 1, 6), ((0, 0), 0, 1)]:
        point = settle_epigraphs(equations, padded(equations, *([load, 50, switch] for load in loads)))
        assert point[:, [1, 3]] == pytest.approx(np.array([[expected, expected**0.5]] * 2))


def test_sizes_that_meet_one_demand_together_share_the_slack():
    model = Sketch()
    sizes = [model.design(), model.design()]
    for size in sizes:
        model.holds(size >= 1, epigraph=size)
    model.holds(sizes[0] + sizes[1] >= 10)
    assert settle_epigraphs(model.minimising(sizes[0]), np.array([[9.0, 9.0]])) == pytest.approx(np.array([[5, 5]]))


def test_a_whole_number_of_machines_settles_upward():
    model = Sketch()
    load, machines = model.var(), model.design(integer=True)
    model.holds(4 * machines >= load, epigraph=machines)
    assert settle_epigraphs(model.minimising(machines), np.array([[9.0, 7.0]])).tolist() == [[9, 3]]


def test_a_cover_inside_a_ratio_is_left_alone():
    model = Sketch()
    a, b = model.var(), model.var()
    equations = model.minimising(maximum(a, b) / (a + b))
    point = complete_point(equations, padded(equations, [1, 3, 8, 2]))
    assert violation(equations, point) == 0 == violation(equations, settle_epigraphs(equations, point))


def test_means_are_completed_and_empty_rows_are_zero():
    model = Sketch(scenarios(1, 3))
    x = model.var()
    model.holds(0 * x >= 1)
    equations = model.minimising(apply(Op.MEAN, x) ** 2)
    point = complete_point(equations, padded(equations, [8], [4]))
    assert point[:, 1:].tolist() == [[5, 25]] * 2
    assert row_values(equations, point).tolist() == [[0, 0]] * 2


def test_appended_rows_get_their_scope_and_are_added_up():
    model = Sketch(scenarios(1, 1))
    x, size = model.var(), model.design()
    equations = editing.with_variables(model.minimising(x + size), [HERE], cost=by_scenario(1, 3), upper=9)
    sides = np.array([[1, 2, 1, 4], [1, 4, 1, 4]])
    equations = editing.with_rows(
        equations, [HERE] * 4, [3, 0, 1, 2, 0], [2, 1, 1, 0, 1], 1.0, sides, mean=[False, False, False, True]
    )
    assert equations.rows.scope.tolist() == [RowScope.ONCE, RowScope.EACH, RowScope.EACH, RowScope.MEAN]
    assert equations.rows.coefficients.base.tolist() == [2, 1, 1, 1]
    assert optimum(equations) == pytest.approx(1 + 4 + 4)
    assert optimum(editing.with_fixed(equations, [0], by_scenario(2, 6))) == pytest.approx(4 + 4 + 4)
    assert optimum(editing.keeping_rows(equations, np.array([2, 0]))) == pytest.approx(1.5)
    assert optimum(editing.with_objective(equations, [0, 0, 1], 2.0, maximize=True)) == pytest.approx(11)


def test_definitions_follow_their_rows():
    model = Sketch()
    x, y = model.var(), model.var()
    model.holds(x <= 1)
    equations = model.minimising((x + y) ** 2)
    assert editing.keeping_rows(equations, np.array([False, True])).variables.defined_by[2] == 0
    assert editing.keeping_rows(equations, np.array([True, False])).variables.defined_by[2] == NONE
    longer = editing.with_terms(editing.with_variables(equations, [HERE]), Operation.PRODUCT, [4], 0, 3)
    assert term_values(longer, complete_point(longer, padded(longer, [2, 1]))).tolist() == [[9, 18]]
