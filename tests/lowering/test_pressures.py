"""A pressure or a phase that is handed down from upstream is never in doubt without a word."""

import pytest
from chemicals import iapws
from flowc.sheet import compile_sheet
from flowc_runtime import solve
from support.flowsheets import errors_in, load_text, solve_text

SYNTHESIS = """
import "library/machines.flow"
species H2, NH3
utility power: MWh { buy = 70 USD/MWh; sell = 0 }
reaction synthesis: N2 + 3 H2 -> 2 NH3
unit feed: source { mole_fractions = {N2: 25 %, H2: rest}; flow = 100 kmol/h; P = 20 bar }
unit converter: reactor { T = 450 degC; react synthesis { equilibrium } }
unit product: sink
stream converter -> product
"""
BRANCHES = """
unit low: mixer optional { P = 50 bar; fixed_cost = 1 MUSD/yr }
unit high: mixer optional { P = 200 bar }
minimize cost
"""
WATER = """
import "library/machines.flow"
utility power: MWh { buy = 70 USD/MWh; sell = 60 USD/MWh }
unit user: sink
"""


def warnings_of(text):
    return [warning.message for warning in compile_sheet(load_text(text)).readouts.warnings]


@pytest.mark.parametrize(
    ("route", "doubt"),
    [
        (f"{BRANCHES}stream feed -> low, high -> converter", "streams come at 50 bar and at 200 bar"),
        ("unit k: staged_compressor(10)\nstream feed -> k -> converter", "`k` changes it and states no `P`"),
        ("unit k: gas_expander(2)\nstream feed -> k -> converter", "`k` changes it and states no `P`"),
    ],
    ids=["branches", "compressor", "expander"],
)
def test_an_equilibrium_at_a_pressure_in_doubt_is_refused(route, doubt):
    text = SYNTHESIS + route
    (error,) = errors_in(text)
    assert error.message.endswith(doubt)
    assert compile_sheet(load_text(text + "\namend converter { P = 200 bar }"))


def test_the_stream_table_ignores_the_pressure_of_a_branch_that_is_not_built():
    plant = "species N2\nunit feed: source { supplies = N2; flow = 1 t/h }\nunit header: mixer\nunit user: sink"
    result = solve(load_text(f"{plant}{BRANCHES}stream feed -> low, high -> header -> user"))
    assert {row["stream"]: row["P"] for row in result.tables["streams"].records()}["header -> user"] == 200


def test_water_above_its_critical_pressure_is_liquid_while_it_is_cold():
    cold, hot = (iapws.iapws95_properties(T, 250e5)[3] / 1e3 for T in (298.15, 873.15))
    plant = """
        unit feed: source { supplies = H2O; flow = 1 kg/s; T = 25 degC; P = 250 bar }
        unit boiler: heater { T = 600 degC }
        stream feed -> boiler -> user
        report duty = boiler.heat as kW
    """
    assert solve_text(WATER + plant)["duty"] == pytest.approx(hot - cold, rel=2e-3)


def test_a_turbine_does_not_keep_the_pressure_before_it():
    cold, hot = (iapws.iapws95_properties(T, P)[3] / 1e3 for T, P in ((423.15, 101325), (673.15, 40e5)))
    plant = """
        unit feed: source { supplies = H2O; flow = 1 kg/s; T = 400 degC; P = 40 bar }
        unit machine: turbine(exhaust = 150 degC, efficiency = 100 %)
        stream feed -> machine -> user
        report made = power.produced as kW
    """
    assert solve_text(WATER + plant)["made"] == pytest.approx(hot - cold, rel=5e-3)
    (warning,) = warnings_of(WATER + plant)
    assert "depends on its pressure" in warning
    assert not warnings_of(WATER + plant + "amend machine { P = 2 bar }")


@pytest.mark.parametrize(("T", "doubts"), [(40, 0), (200, 1), (500, 0)])
def test_the_phase_after_a_pump_is_in_doubt_only_where_pressure_decides_it(T, doubts):
    plant = f"""
        unit feed: source {{ supplies = H2O; flow = 1 kg/s; T = 25 degC }}
        unit machine: pump(30 bar) {{ T = 25 degC }}
        unit warmer: heater {{ T = {T} degC }}
        stream feed -> machine -> warmer -> user
    """
    assert len(warnings_of(WATER + plant)) == doubts
