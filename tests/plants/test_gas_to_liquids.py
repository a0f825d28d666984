"""The refinery as it compiles. Its designs are tested by `pytest benchmarks`, as each takes many seconds."""

import flowc
import pytest
from flowc.sheet import compile_sheet
from flowc_runtime.backends.problem import ScaledProblem
from support.flowsheets import FLOWSHEETS

REFINERY = FLOWSHEETS / "gas_to_liquids.flow"


def test_a_misspelt_route_is_refused():
    with pytest.raises(flowc.FlowError, match="cobalt_low"):
        flowc.load(REFINERY, synthesis="cobalt_lo")


@pytest.mark.long
def test_the_robust_refinery_has_the_sources_53_uncertain_params():
    sheet = flowc.load(FLOWSHEETS / "gas_to_liquids_robust.flow")
    model = compile_sheet(sheet)
    assert len({deviation.parameter for deviation in model.nominal.deviations}) == 53
    assert model.robust_size == pytest.approx(10.2299, abs=5e-5)  # Table S2


@pytest.mark.long
@pytest.mark.parametrize("route", [{"reforming": "steam_reformer"}, {"upgrading": "methanol_to_olefins"}])
def test_ruling_units_out_leaves_no_coefficient_that_highs_would_drop(route):
    model = compile_sheet(flowc.load(REFINERY, **route))
    sizes = abs(ScaledProblem.of(model.exact, model.prepared).equations.rows.coefficients.base)
    assert sizes[sizes > 0].min() > 1e-9  # HiGHS's small_matrix_value
