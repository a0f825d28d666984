"""The flexible plants against chapters 4 and 7 of Chen's thesis.

The seasonal price factors were fitted to the thesis's mean profit, and three temperatures to its net power. So NPV and
net power are no independent check here. The design, the capital and the flows are.
"""

import flowc
import pytest
from flowc.sheet import compile_sheet
from flowc_runtime import solve
from support.flowsheets import FLOWSHEETS, load_text

# At the peaks, and off-peak.
TABLE_7_12 = {
    "coal_in": (1172, 1172),
    "naphtha_out": (0, 0),
    "diesel_out": (0, 0),
    "methanol_out": (0, 831),
    "co2_sequestered": (0, 1389),
    "co2_emitted": (2684, 153),
}


def splits(**shares):
    """Each share is a number, or one for the peaks and one for off-peak. Fixed, they leave little that is nonlinear."""
    pairs = {stream: share if isinstance(share, tuple) else (share, share) for stream, share in shares.items()}
    return "require gasifier.straw_share == 0\n" + "".join(
        f"amend {stream} {{ fraction = {peak} if power_factor > 1 else {off_peak} }}\n"
        for stream, (peak, off_peak) in pairs.items()
    )


def power_or_methanol():
    """Table 4.5 rounds the recycle up to 0.971, which is past the reactor's limit on CO2."""
    return splits(
        to_liquids=(0, 1), methanol_recycle=0.9706, to_capture=0, to_ft=0, to_psa=0, to_reformer=0, ft_recycle=0
    )


def solved(file, lines, gap=1e-4, **params):
    return solve(load_text(f'import "{file}"\n{lines}', **params), solver="scip", gap=gap, time_limit=200)


def assert_operation(result, expected, rel):
    for name, scenario in result.scenarios.items():
        found = {figure: scenario.values[figure].value for figure in expected}
        wanted = {figure: pair["off_peak" in name] for figure, pair in expected.items()}
        assert found == pytest.approx(wanted, rel=rel, abs=0.01), name


@pytest.mark.parametrize(("form", "count"), [("flexible", 8), ("flexible_24", 24), ("flexible_72", 72)])
def test_seventy_choices_are_shared_by_the_scenarios(form, count):
    sheet = flowc.load(FLOWSHEETS / f"polygeneration_{form}.flow")
    equations = compile_sheet(sheet).nominal
    assert not sheet.warnings
    assert len(equations.scenarios) == count
    assert (equations.variables.integer & equations.variables.design).sum() == equations.variables.integer.sum() == 70


def test_the_published_design_and_splits_give_tables_7_12_and_7_14():
    result = solved("polygeneration_flexible.flow", power_or_methanol(), published_design="true")
    assert len(result.scenarios) == 8
    assert_operation(result, TABLE_7_12, 0.005)
    assert result.values["capital"].value == pytest.approx(5363, rel=0.005)

    # Inputs were fitted to these two.
    assert result.scenarios["fall_peak"].values["net_power"].value == pytest.approx(3966, rel=0.01)
    assert result.objective.value == pytest.approx(9046, rel=0.005)

    # The thesis has 72 MW off-peak. An independent model has 104.9 MW, with 1 % more CO2 to compress.
    assert result.scenarios["fall_off_peak"].values["net_power"].value == pytest.approx(104.9, rel=0.02)


@pytest.mark.parametrize(("power", "methanol", "off_peak"), [(1.30, 1.02, False), (0.56, 0.94, True)])
def test_left_free_the_published_design_runs_as_in_table_7_12(power, methanol, off_peak):
    """The two closest calls: the fall peak, and off-peak in summer."""
    lines = 'import "polygeneration/middle_prices.flow"\nmaximize npv as MUSD'
    result = solved(
        "polygeneration/catalogues.flow", lines, published_design="true", power_factor=power, methanol_factor=methanol
    )
    expected = {name: pair[off_peak] for name, pair in TABLE_7_12.items()} | {"biomass_in": 0}
    assert {name: result.values[name].value for name in expected} == pytest.approx(expected, rel=0.005, abs=0.01)


def test_full_flexibility_gives_table_4_6():
    lines = power_or_methanol() + "amend to_storage { fraction = 1 }\nrequire dry_feed == gasifier_capacity"
    result = solved("polygeneration_turndown.flow", lines, gap=0.05, least_load=0)
    assert_operation(result, {"coal_in": (1172, 1172), "methanol_out": (0, 831), "co2_sequestered": (0, 1403)}, 0.005)


def test_a_plant_that_must_keep_half_its_load_cannot_stop_making_methanol():
    result = solved("polygeneration_turndown.flow", power_or_methanol(), least_load=50)
    assert result.status == "optimal"
    assert result.values["methanol_out"].value == pytest.approx(0, abs=0.01)
