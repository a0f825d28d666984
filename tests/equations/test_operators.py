"""Every elementary function agrees with itself, on seeded samples."""

import numpy as np
import pytest
from extending.softplus import Softplus
from flowc.equations import intervals
from flowc.equations.expression import apply
from flowc.equations.operators import BUILT_IN, Power
from flowc.equations.points import complete_point
from flowc.relax.mccormick import linear_relaxation
from support.algebra import Sketch, violation

FUNCTIONS = [kind() for kind in (*BUILT_IN, Softplus) if kind is not Power]
FUNCTIONS += [Power(exponent) for exponent in (-3.0, -2.0, -0.5, 0.5, 0.6, 1.5, 2.0, 3.0)]
pytestmark = pytest.mark.parametrize("f", FUNCTIONS, ids=lambda f: f"{f.name} {f.exponent:g}")


@pytest.fixture(autouse=True)
def _quiet():
    with np.errstate(all="ignore"):
        yield


def sample(f, count=2000):
    """Intervals in the domain, a third of which end at zero, and a point of each."""
    random = np.random.default_rng(0)
    ends = random.uniform(0 if f.needs_nonnegative else -4, 4, (2, count))
    ends[0, ::3] = 0.0
    ends.sort(axis=0)
    return ends, ends[0] + random.uniform(0.01, 0.99, count) * (ends[1] - ends[0])


def holds(interval, values):
    lower, upper = intervals.widen(interval, 1e-9)
    return ((lower <= values) & (values <= upper)).all()


def test_the_domain_is_where_it_has_a_value(f):
    assert np.isfinite(f.value(np.array([-1.5, 0.0, 1.0]))).tolist() == [
        not f.needs_nonnegative,
        not f.is_singular,
        True,
    ]


def test_the_derivative_is_the_limit_of_differences(f):
    _, x = sample(f)
    step = 1e-5 * np.abs(x)
    assert f.derivative(x) == pytest.approx((f.value(x + step) - f.value(x - step)) / (2 * step), rel=1e-5)


def test_intervals_enclose_the_samples(f):
    ends, x = sample(f)
    y = f.value(x)
    assert holds(f.image(ends), y)
    assert holds(f.preimage(np.array([y - 0.1, y + 0.1]), ends), x)
    assert holds(f.preimage(f.image(ends), ends), x)


def test_tangents_lie_on_the_side_that_the_curvature_says(f):
    ends, x = sample(f)
    other = ends.mean(axis=0)
    above_tangent = f.value(other) - f.value(x) - f.derivative(x) * (other - x)
    assert (f.curvature(ends) * above_tangent >= -1e-9 * (1 + np.abs(f.value(x)))).all()


@pytest.mark.parametrize("sign", [-1, 0, 1])
def test_signs_hold(f, sign):
    _, x = sample(f)
    x = x[sign * x >= 0]
    assert (f.sign(sign) * f.value(x) >= 0).all()
    assert (f.monotonicity(sign) * f.derivative(x) >= 0).all()


def test_only_a_homogeneous_function_keeps_its_form_in_other_units(f):
    _, x = sample(f)
    assert np.allclose(f.value(4 * x), 4**f.exponent * f.value(x)) == f.is_homogeneous


def test_the_relaxation_holds_every_point_of_the_curve(f):
    ends, x = sample(f, 60)
    model = Sketch()
    arguments = [model.var(low, high) for low, high in ends.T]
    parameters = (f.exponent,) if isinstance(f, Power) else ()
    equations = model.minimising(sum(apply(type(f), argument, parameters=parameters) for argument in arguments))
    point = np.zeros((1, len(equations.variables)))
    point[0, : len(x)] = x
    relaxed = linear_relaxation(equations)
    assert len(relaxed.rows) > len(x)
    assert violation(relaxed, complete_point(equations, point)) < 1e-7
