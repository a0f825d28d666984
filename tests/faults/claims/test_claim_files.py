"""Each flowsheet here stands for a kind of false claim. Its header works out the right value."""

import math
from pathlib import Path

import flowc
import pytest
from flowc_runtime import solve

HERE = Path(__file__).parent
K_TAU = 1e13 * math.exp(-10477 / 400)
OPTIMA = {
    "arrhenius": (K_TAU / (1 + K_TAU) - 0.1, ()),
    "false_infeasible_ppm": (1_358_676, ("guard",)),
    "flash_activity": (0.31388, ()),
    "if_built_else": (1000, ()),
    "log_in_other_scenario": (math.e / 2, ()),
    "ngbd_loose_limit": (20 * 8760 * 9.05 - 15_000 * 20**0.7, ("mill",)),
    "off_spec_trace": (0, ()),
    "optional_forced_in": (1000, ()),
    "optional_quotient": (1000, ()),
    "optional_stream_fraction": (1000, ()),
    "ratio_in_idle_period": (3650, ()),
    "ratio_objective": (20 + 100**0.7, ()),
    "report_changes_optimum": (0, ()),
    "scale_limit_convex": (4400, ()),
    "trace_bound_rounded": (35_040, ()),
    "trace_lost_in_export": (150, ()),
    "unbuilt_tank": (370_000, ("tank",)),
}


def sheet(name, **params):
    return flowc.load(HERE / f"{name}.flow", **params)


def test_every_file_has_its_value():
    assert {path.stem for path in HERE.glob("*.flow")} == {*OPTIMA, "unbounded_called_optimal"}


@pytest.mark.parametrize("solver", ["auto", "scip"])
@pytest.mark.parametrize("name", OPTIMA)
def test_the_optimum_is_proved(name, solver):
    value, built = OPTIMA[name]
    result = solve(sheet(name), solver=solver, time_limit=60)
    assert (result.status, result.built, result.notes) == ("optimal", built, ())
    assert result.objective.value == pytest.approx(value, rel=1e-4, abs=1e-9)


@pytest.mark.parametrize("solver", ["auto", "scip"])
def test_a_concave_cost_does_not_limit_the_profit(solver):
    result = solve(sheet("unbounded_called_optimal"), solver=solver, time_limit=60, explain=False)
    assert (result.status, result.proved_by) == ("unbounded", "ray")


@pytest.mark.parametrize("method", ["benders", "ngbd"])
def test_a_loose_limit_misleads_no_decomposition(method):
    result = solve(sheet("ngbd_loose_limit"), method=method, jobs=1, time_limit=60)
    assert (result.status, result.solver) == ("optimal", method)
    assert result.objective.value == pytest.approx(OPTIMA["ngbd_loose_limit"][0], rel=1e-4)


def test_a_flash_finds_both_phases_with_activity_coefficients():
    values = solve(sheet("flash_activity"), time_limit=60).values
    assert (values["x"].value, values["y"].value) == pytest.approx((0.09415, 0.43138), abs=1e-5)


@pytest.mark.parametrize(("kelvin", "vapour"), [(350, 0), (372, 1)])
def test_a_flash_with_activity_coefficients_may_have_one_phase(kelvin, vapour):
    result = solve(sheet("flash_activity", Td=kelvin), time_limit=60)
    assert (result.status, result.objective.value) == ("optimal", pytest.approx(vapour, abs=1e-6))


def test_a_reported_temperature_may_be_below_freezing():
    assert solve(sheet("report_changes_optimum")).values["mixed"].value == pytest.approx(-40, abs=0.6)
