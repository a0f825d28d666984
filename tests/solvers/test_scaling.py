import numpy as np
import pytest
from flowc.equations.points import complete_point, objective_value, row_values, term_values
from flowc.presolve.scaling import scale_model, typical_sizes
from support.solver_models import LINEAR, NONLINEAR, Model, column, haverly

every_model = pytest.mark.parametrize("model", [*LINEAR, *NONLINEAR])


@every_model
def test_scaled_equations_say_the_same(model):
    equations = model(1e5, 1e8)
    rescaled, scaling = scale_model(equations)
    vector = complete_point(rescaled, np.random.default_rng(1).uniform(0.5, 2, (1, len(equations.variables))))
    point = scaling.backward(vector)
    assert term_values(equations, point) == pytest.approx(point[:, equations.terms.result])
    assert objective_value(equations, point) == pytest.approx(objective_value(rescaled, vector) * scaling.objective)
    above, above_scaled = (
        row_values(e, x) - e.rows.upper.base > 1e-6 for e, x in ((equations, point), (rescaled, vector))
    )
    assert (above == above_scaled).all()
    assert (scaling.columns[equations.variables.integer] == 1).all()


@every_model
def test_a_change_of_units_leaves_the_scaled_equations_alike(model):
    small, large = (scale_model(model(flow, money))[0] for flow, money in ((1e-4, 1e-3), (1e6, 1e10)))
    assert np.abs(np.log2(small.rows.coefficients.base / large.rows.coefficients.base)).max() <= 3


def test_scales_lose_no_digits():
    assert (np.frexp(scale_model(haverly(3.7e4))[1].columns)[0] == 0.5).all()


def test_a_limit_that_stands_for_none_is_ignored():
    model = Model()
    feed, product = model.var("feed", 0, 1e12), model.var("product", 0, 1e12)
    model.require(product == 0.8 * feed, product <= 50)
    equations = model.maximize(product)
    assert 10 < typical_sizes(equations)[column(equations, "product")] < 300
