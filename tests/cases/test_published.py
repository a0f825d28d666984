"""Published optima. Each flowsheet names its source; the long figures are MINLPLib's."""

import flowc
import pytest
from support import gams
from support.flowsheets import FLOWSHEETS, solve_sheet

OPTIMA = {
    "haverly1": ("haverly", {}, 400),
    "haverly2": ("haverly", {"x_demand": 600}, 600),
    "haverly3": ("haverly", {"crude_b_price": 13}, 750),
    "bental4": ("bental4", {}, 450),
    "foulds2": ("foulds2", {}, 1100),
    "adhya1": ("adhya", {}, 549.80305),
    "adhya2": ("adhya", {"qualities": 6}, 549.80305),
    "three_process": ("three_process", {}, 1.923098738),
    "eight_process": ("eight_process", {}, 68.00974405),
    "water_network": ("water_network", {}, 606763.1675),
    "farmer": ("farmer", {}, 108390),
}
REFORMED = {"x[CH4]": 0.0196, "x[H2O]": 0.0980, "x[CO]": 0.1743, "x[CO2]": 0.0371, "x[H2]": 0.6710}


def load(name, **params):
    return flowc.load(FLOWSHEETS / "cases" / f"{name}.flow", **params)


@pytest.mark.parametrize("case", OPTIMA)
def test_the_published_optimum_is_proved(case):
    name, params, optimum = OPTIMA[case]
    solved = solve_sheet(load(name, **params), gap=1e-4, time_limit=200)
    assert solved.status == "optimal"
    assert solved.objective == pytest.approx(optimum, rel=1e-4)


def test_the_eight_process_network_builds_the_published_units():
    assert solve_sheet(load("eight_process")).built == ["u2", "u4", "u6", "u8"]


@pytest.mark.parametrize("case", ["haverly1", "three_process"])
def test_apopt_alone_reaches_the_optimum_and_claims_no_proof(case):
    name, params, optimum = OPTIMA[case]
    solved = solve_sheet(load(name, **params), "apopt")
    assert solved.status == "locally_optimal"
    assert solved.objective == pytest.approx(optimum, rel=1e-4)


@pytest.mark.parametrize("solver", ["apopt", "scip"])
def test_the_equilibria(solver):
    assert solve_sheet(load("reforming_equilibrium"), solver).values == pytest.approx(REFORMED, abs=2e-4)
    assert solve_sheet(load("shift_equilibrium"), solver)["carbon_dioxide"] == pytest.approx(0.54498, abs=2e-4)


def test_the_four_stream_problem():
    assert solve_sheet(load("four_streams")).values == pytest.approx({"heating": 20, "cooling": 60})


@pytest.mark.parametrize("chosen", [("haverly1", "bental4", "three_process", "eight_process", "farmer")])
def test_the_gams_text_is_solved_to_the_published_optimum_by_an_independent_reader(chosen):
    cases = {case: OPTIMA[case] for case in chosen}
    texts = [flowc.compile(load(name, **params)).to_gams() for name, params, _ in cases.values()]
    for (case, (_, _, optimum)), found in zip(cases.items(), gams.solve_all(texts, "scip", timeout=220), strict=True):
        assert (found.status, found.objective) == ("optimal", pytest.approx(optimum, rel=1e-4)), case
