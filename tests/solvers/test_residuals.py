import numpy as np
import pytest
from flowc.equations.draft import Level
from flowc.equations.form import Scenarios
from flowc.equations.points import complete_point
from flowc_runtime.check.residuals import worst_violation
from support.solver_models import Model, boilers, column, shift

any_units = pytest.mark.parametrize("flow", [1e-4, 1.0, 1e6])


def boiler_point(flow, built=(1, 0, 1), loads=(60, 0, 40)):
    return np.column_stack([built, np.array(loads) * flow]).reshape(1, -1).astype(float)


@any_units
def test_an_exact_point_passes_and_so_does_noise(flow):
    assert worst_violation(boilers(flow), boiler_point(flow)).size < 1e-15
    assert worst_violation(boilers(flow), boiler_point(flow, loads=(60, 1e-11, 40))).is_acceptable


@any_units
@pytest.mark.parametrize(
    ("changes", "kind"),
    [
        ({"loads": (60, 1e-4, 40 - 1e-4)}, "row"),
        ({"loads": (60, 0, 40.001)}, "row"),
        ({"loads": (60.001, 0, 39.999)}, "bound"),
        ({"built": (1, 0.01, 1)}, "whole number"),
        ({"loads": (60, np.nan, 40)}, "bound"),
    ],
)
def test_each_kind_of_error_is_caught(flow, changes, kind):
    violation = worst_violation(boilers(flow), boiler_point(flow, **changes))
    assert (violation.is_acceptable, violation.kind) == (False, kind)


def test_a_huge_limit_hides_no_flow_through_an_unbuilt_unit():
    model = Model()
    built, load, other = model.binary(), model.var("load", 0, 1e9), model.var("other", 0, 1e9)
    model.require(load <= 0, unless=built)
    model.require(load + other == 1)
    assert not worst_violation(model.equations(), np.array([[0, 1e-4, 1 - 1e-4]])).is_acceptable


@any_units
def test_a_small_equilibrium_product_is_held_to_its_own_size(flow):
    equations = shift(flow, constant=1e-12)

    def at(share):
        point = np.zeros((1, len(equations.variables)))
        amounts = {"CO": 1 - share, "H2O": 1 - share, "CO2": share, "H2": share}
        for name, amount in amounts.items():
            point[0, [column(equations, name), column(equations, f"x {name}")]] = amount * flow, amount / 2
        point[0, [column(equations, "extent"), column(equations, "total")]] = share * flow, 2 * flow
        return complete_point(equations, point)

    assert worst_violation(equations, at(1e-6 / (1 + 1e-6))).is_acceptable
    assert not worst_violation(equations, at(1.1e-6)).is_acceptable
    assert not worst_violation(equations, at(0.0)).is_acceptable


def test_a_term_must_have_its_value():
    model = Model()
    equations = model.minimize(model.var("x", 0, 10) * model.var("y", 0, 10))
    assert worst_violation(equations, np.array([[2.0, 3, 6]])).is_acceptable
    assert worst_violation(equations, np.array([[0.0, 0, 1e-9]])).kind == "term"
    assert worst_violation(equations, np.array([[2.0, 3, 6.01]])).kind == "term"


def test_a_design_is_the_same_in_every_scenario():
    model = Model(Scenarios(("wet", "dry"), np.array([0.5, 0.5])))
    model.var("size", 0, 10, level=Level.DESIGN)
    violation = worst_violation(model.equations(), np.array([[1.0], [2.0]]))
    assert (violation.kind, violation.scenario, violation.origin.owner) == ("design", 1, "size")
