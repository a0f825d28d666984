import dataclasses
import math
import pickle

import flowc
import pytest
from flowc_runtime import Value, solve
from pytest import approx
from support.flowsheets import FLOWSHEETS, load_text
from support.small_plants import HEATED_MIXTURE, SMELTER, TANK


@pytest.fixture(scope="module")
def smelter():
    return solve(load_text(SMELTER))


@pytest.fixture(scope="module")
def farmer():
    return solve(flowc.load(FLOWSHEETS / "cases/farmer.flow"))


def by(key, table):
    return {row[key]: row for row in table.records()}


def test_values_are_in_the_flowsheets_units(smelter):
    assert (smelter.status, smelter.sense, smelter.objective_name) == ("optimal", "maximize", "profit")
    assert smelter.objective == Value(approx(7800), "USD/yr")
    assert smelter.values == {"metal_out": Value(approx(40_000), "kg/yr")}
    assert smelter.sizes == {"kiln": Value(approx(80), "t/yr")}
    assert smelter.capex == {"kiln": Value(approx(8000), "USD")}
    assert smelter.feeds == {"mine": Value(approx(80), "t/yr")}
    assert smelter.products == {"market": Value(approx(40), "t/yr")}
    assert float(smelter.totals["revenue"]) == approx(12_000)


def test_costs_are_broken_down_by_account(smelter):
    costs = {(row["account"], row["name"]): row["amount"] for row in smelter.tables["costs"].records()}
    assert costs == approx({("feeds", "mine"): 3200, ("fixed", "kiln"): 200, ("capital", "kiln"): 800})


def test_money_follows_the_prefix_of_the_objective():
    result = solve(load_text(SMELTER.replace("maximize profit", "maximize profit as kUSD/yr")))
    assert result.capex["kiln"] == Value(approx(8), "kUSD")
    assert result.totals["annuity"] == Value(approx(0.8), "kUSD/yr")


def test_a_result_cannot_be_changed(smelter):
    with pytest.raises(dataclasses.FrozenInstanceError):
        smelter.status = "feasible"
    with pytest.raises(TypeError):
        smelter.values["metal_out"] = None


def test_a_misspelt_name_gets_a_suggestion(smelter):
    with pytest.raises(KeyError, match="did you mean `metal_out`"):
        smelter.values["metal_uot"]


def test_a_result_can_be_sent_to_another_process(farmer):
    assert pickle.loads(pickle.dumps(farmer)) == farmer


def test_solve_wants_a_flowsheet_rather_than_its_path():
    with pytest.raises(TypeError, match=r"flowc\.load"):
        solve("plant.flow")


def test_an_infeasible_plant_has_no_values():
    result = solve(load_text(SMELTER + "require market.inlet.mass >= 60 t/yr"))
    assert (result.status, result.has_answer, result.objective, result.built) == ("infeasible", False, None, ())
    assert not result.values and "streams" not in result.tables


def test_a_ratio_of_nothing_is_undefined():
    result = solve(load_text(SMELTER + "report oven_yield = oven.metal.mass / oven.inlet.mass"))
    assert math.isnan(result.values["oven_yield"].value)
    assert "undefined" in str(result)


def test_scenarios_match_birge_and_louveaux(farmer):
    assert farmer.objective == Value(approx(108_390), "USD/yr", approx(48_820), approx(167_000))
    profits = {name: scenario.objective.value for name, scenario in farmer.scenarios.items()}
    assert profits == approx({"poor": 48_820, "average": 109_350, "good": 167_000})
    assert farmer.scenarios["poor"].values["wheat_area"] == Value(approx(170), "acre")
    assert farmer.feeds["dealer[corn]"] == Value(approx(16), "t/yr", approx(0), approx(48))
    spread = by("name", farmer.tables["spread"])["profit"]
    assert spread["median"] == approx(109_350)
    assert spread["deviation"] == approx(math.sqrt((59_570**2 + 960**2 + 58_610**2) / 3))


def test_streams_are_listed_in_each_scenario(farmer):
    rows = farmer.tables["streams_by_case"].records()
    assert [row["beets"] for row in rows if row["to"] == "quota"] == approx([4000, 5000, 6000])


def test_each_scenario_has_its_own_constant_and_its_own_npv():
    text = """
    scenarios rent {
      | name | weight | due [USD/yr] |
      | low  | 0.75   | 100          |
      | high | 0.25   | 500          |
    }
    economics { discount_rate = 0 %; life = 2 yr }
    material oil: t
    unit well: source { supplies = oil; max = 10 t/yr; fixed_cost = rent.due }
    unit buyer: sink { price = 100 USD/t }
    stream well -> buyer
    maximize npv
    """
    result = solve(load_text(text))
    assert [scenario.objective.value for scenario in result.scenarios.values()] == approx([1800, 1000])
    assert result.objective.value == approx(1600)


def test_levels_and_reports_by_period():
    result = solve(load_text(TANK))
    assert result.tables["storage"].rows == (("1", approx(20)), ("2", approx(10)), ("3", approx(0)))
    assert [row["making"] for row in result.tables["periods"].records()] == approx([30, 0, 0])
    assert result.values["making"] == Value(approx(10), "t/d", approx(0), approx(30))


def test_the_stream_table_has_temperatures_that_nothing_asked_for():
    result = solve(load_text(HEATED_MIXTURE))
    streams = by("stream", result.tables["streams"])
    assert streams["mixture"]["T"] == approx(500 - 273.15)
    assert streams["flue"]["T"] == approx(600 - 273.15)
    assert (streams["flue"]["P"], streams["flue"]["N2"], streams["flue"]["moles"]) == approx((2, 1, 2))
    assert by("name", result.tables["duties"])["furnace"]["heat"] == approx(0.007)


def test_a_sink_of_unlike_materials_has_a_flow_for_each():
    text = """
    material sand: t
    material spirit: L
    unit pit: source { supplies = sand; flow = 2 t/h }
    unit still: source { supplies = spirit; flow = 5 L/h }
    unit tip: sink
    stream pit, still -> tip
    """
    result = solve(load_text(text))
    assert result.products == {"tip[sand]": Value(approx(2), "t/h"), "tip[spirit]": Value(approx(5), "L/h")}
    assert (result.objective, result.gap) == (None, None)


def test_pinch_and_curves_match_linnhoffs_problem_table():
    tables = solve(flowc.load(FLOWSHEETS / "cases/four_streams.flow")).tables
    to_kw = {"MW": 1000, "kW": 1}[tables["composite"].columns[-1].unit]
    assert tables["pinch"].rows == (("process", 90, 80),)
    grand = {T: heat * to_kw for T, heat in tables["grand_composite"].rows}
    assert grand == approx({165: 20, 145: 80, 140: 82.5, 85: 0, 55: 75, 25: 60})
    curves = {(curve, T): heat * to_kw for curve, T, heat in tables["composite"].rows}
    ends = {
        ("hot", 30): 0,
        ("hot", 90): 180,
        ("hot", 170): 510,
        ("cold", 20): 60,
        ("cold", 80): 180,
        ("cold", 140): 530,
    }
    assert {end: curves[end] for end in ends} == approx(ends)
    assert {row[0]: row[-1] * to_kw for row in tables["heat_utilities"].rows} == approx({"steam": 20, "water": 60})


def test_a_threshold_problem_is_named_as_one():
    text = """
    heat { approach = 10 K }
    utility water: cooling { T = 5 degC; buy = 3 USD/MWh }
    unit hot: duty { T_in = 200 degC; T_out = 100 degC; CP = 3 kW/K }
    unit cold: duty { T_in = 20 degC; T_out = 60 degC; CP = 1 kW/K }
    minimize cost
    """
    assert solve(load_text(text)).tables["pinch"].rows == (("threshold: no heating", 200, 190),)


def test_the_error_of_a_piecewise_cost_is_reported():
    """One piece from 0 to 100 t/yr costs 10 USD for each t/yr, where the law gives 100 * sqrt(25) = 500 USD."""
    text = """
    material oil: t
    unit well: source { supplies = oil; capex = 100 USD * (size / 1 t/yr)^0.5; max_size = 100 t/yr; pieces = 1 }
    unit buyer: sink { price = 40 USD/t; max = 25 t/yr }
    unit tip: sink
    stream well -> buyer, tip
    maximize revenue * 1 yr - total_capex
    """
    result = solve(load_text(text))
    assert result.objective.value == approx(1000 - 500)
    assert (result.approximation.objective, result.approximation.error) == approx((1000 - 250, 1 / 3))


def test_an_engines_power_is_the_heat_that_does_not_reach_the_cooling_water():
    text = """
    heat { approach = 10 K }
    utility water: cooling { T = 15 degC; buy = 1 USD/MWh }
    utility power: MWh { sell = 60 USD/MWh }
    unit furnace: duty { T = 700 degC; releases = 100 MW }
    unit engine: heat_engine {
      boiler_pressures = [40 bar]; condenser_pressures = [0.1 bar]; turbine_temperatures = [400 degC]
      produces power = output
    }
    maximize profit
    """
    tables = solve(load_text(text)).tables
    ((_, _, power),), ((*_, cooling),) = tables["engines"].rows, tables["heat_utilities"].rows
    assert 20 < power < 100 * (1 - 288.15 / 973.15)
    assert power + cooling == approx(100)
    assert {row[0]: row[1] for row in tables["duties"].rows} == approx({"furnace": -100, "engine": power})
