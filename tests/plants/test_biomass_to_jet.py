"""Expected values come from the author's PuLP program and from an independent HiGHS model, which agree to 8 digits."""

import flowc
import pytest
from flowc.frontend.resolver import ResolveRequest
from support.flowsheets import FLOWSHEETS, solve_sheet

NO_GATE = ("gate",)
FORCED = {"refinery.built": "1"}
CHEAP_STRAW = {"ring_supply": 200000, "haulage": 2, "heat_price": 0.03, "jet_price": 22000}


def solved_with(params=(), fixed=(), dropped=(), gap=1e-6):
    overrides = {name: str(value) for name, value in dict(params).items()}
    request = ResolveRequest(
        FLOWSHEETS / "biomass_to_jet.flow", overrides=overrides, fixed=dict(fixed), dropped=dropped
    )
    solved = solve_sheet(flowc.Flowsheet(request), gap=gap)
    assert solved.status == "optimal"
    return solved


def by_scenario(solved, name):
    return solved.evaluate.by_scenario(next(r.value for r in solved.model.readouts.reports if r.name == name))


def test_base_case():
    solved = solved_with()
    assert solved.model.problem_class == "MILP"
    assert solved.objective == pytest.approx(716_053_315.59, abs=0.1)
    assert sorted(solved.built) == ["refinery", "upgrader"]
    design = [solved[name] for name in ("capacity", "straw_bought", "peak_power", "investment")]
    assert design == pytest.approx([30_000, 240_000, 8350, 1_194_190_000])
    assert by_scenario(solved, "jet_made") == pytest.approx([19_741.45, 30_000], abs=0.01)
    assert by_scenario(solved, "margin") == pytest.approx([127_240_322.72, 314_490_388.59], abs=0.1)


@pytest.mark.parametrize(
    ("params", "fixed", "dropped", "capacity", "upgrader", "margin", "npv_8", "npv_20"),
    [
        ({}, FORCED | {"upgrader.built": "0"}, NO_GATE, 30_000, False, 132_357_238.28, -284_940_082.05, 130_555_082.10),
        ({"jet_price": 17000}, {}, (), 0, False, 0, 0, 0),
        ({"jet_price": 17000}, {}, NO_GATE, 30_000, True, 200_062_843.62, -91_901_872.85, 536_134_380.64),
        ({"jet_price": 22000}, {}, (), 30_000, True, 322_138_940.11, 580_701_941.67, 1_591_958_851.67),
        ({"jet_price": 10000}, FORCED, NO_GATE, 30_000, True, 79_159_399.47, -758_044_713.80, -509_547_932.62),
        (CHEAP_STRAW, {}, (), 90_000, True, 990_583_459.02, 3_317_213_083.07, 6_426_847_601.43),
    ],
)
def test_variations(params, fixed, dropped, capacity, upgrader, margin, npv_8, npv_20):
    solved = solved_with(params, fixed, dropped)
    assert ("upgrader" in solved.built) == upgrader
    figures = [solved["capacity"], solved["margin"], solved["npv_8"], solved.objective]
    assert figures == pytest.approx([capacity, margin, npv_8, npv_20], abs=0.1)


def test_the_gate_closes_between_17763_and_17762():
    open_, closed = (solved_with({"jet_price": price}, gap=1e-4) for price in (17763, 17762))
    assert (open_["npv_8"], open_.objective) == pytest.approx((103_897.62, 680_561_072.60), abs=0.1)
    assert (closed.built, closed.objective) == ([], pytest.approx(0, abs=0.1))


def test_a_fixed_design():
    design = {"upgrader.built": "1", "refinery.size": "30000 t/yr", "dryer.inlet.mass": "200000 t/yr"}
    solved = solved_with(fixed=design, dropped=NO_GATE)
    assert solved["peak_power"] == pytest.approx(6993.65, abs=0.01)
    assert (solved["margin"], solved.objective) == pytest.approx((191_301_467.47, 460_358_077.08), abs=0.1)
