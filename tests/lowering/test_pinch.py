import random
from itertools import pairwise

import flowc
import pytest
from support.flowsheets import FLOWSHEETS, solve_sheet, solve_text

UTILITIES = """
param minimum = 10 K
heat { approach = minimum }
utility steam: heating { T = 900 K; buy = 30 USD/MWh }
utility water: cooling { T = 200 K; buy = 3 USD/MWh }
report heating = steam.bought as kW
report cooling = water.bought as kW
minimize cost
"""

# Ponce-Ortega et al., Comput. Chem. Eng. 32 (2008), examples 2 and 3: supply, target, duty (negative if absorbed).
MIXED = [(503, 308, 12948), (425, 425, 33020), (381, 381, 12870), (323, 503, -8838), (408, 408, -18413.1)]
MIXED += [(391, 391, -18498.4), (353, 353, -16347.9)]
LATENT = [(340, 340, 1900), (390, 390, 1493.1), (420, 420, 2594.4), (475, 475, 1999.1), (350, 350, -992.5)]
LATENT += [(375, 375, -1801.2), (400, 400, -4361.6)]


def duties(streams):
    lines = []
    for number, (supply, target, duty) in enumerate(streams):
        amount = "heat" if supply != target else "releases" if duty > 0 else "absorbs"
        lines.append(f"unit d{number}: duty {{ T_in = {supply} K; T_out = {target} K; {amount} = {abs(duty)} kW }}")
    return "\n".join(lines)


def problem_table(streams, approach):
    """Linnhoff's algorithm: the least heating is the deepest deficit of the cascade."""
    shifted = [(sorted(T - approach / 2 * (1 if duty > 0 else -1) for T in ends), duty) for *ends, duty in streams]
    levels = sorted({T for ends, _ in shifted for T in ends}, reverse=True)
    surplus = deepest = 0.0
    for high, low in pairwise([levels[0], *levels]):
        surplus += sum(duty * (high - low) / (b - a) for (a, b), duty in shifted if a < b and a <= low and high <= b)
        deepest = min(deepest, surplus)
        surplus += sum(duty for (a, b), duty in shifted if a == b == low)
        deepest = min(deepest, surplus)
    return -deepest, surplus - deepest


def test_the_four_stream_problem():
    solved = solve_sheet(flowc.load(FLOWSHEETS / "cases/four_streams.flow"))
    assert solved.values == pytest.approx({"heating": 20, "cooling": 60})


@pytest.mark.parametrize(("streams", "heating", "cooling"), [(MIXED, 5106.4, 1847.0), (LATENT, 1068.7, 1900)])
def test_the_isothermal_cases(streams, heating, cooling):
    solved = solve_text(UTILITIES + duties(streams), minimum=5)
    assert solved.values == pytest.approx({"heating": heating, "cooling": cooling}, abs=0.05)


@pytest.mark.parametrize("seed", range(25))
def test_the_cascade_agrees_with_the_problem_table(seed):
    chance = random.Random(seed)
    streams = []
    for _ in range(chance.randint(1, 8)):
        supply = chance.randrange(300, 700, 5)
        target = supply if chance.random() < 0.3 else chance.randrange(300, 700, 5)
        hot = supply > target or (supply == target and chance.random() < 0.5)
        streams.append((supply, target, chance.randint(10, 900) * (1 if hot else -1)))
    approach = chance.choice([0, 5, 10, 25])
    solved = solve_text(UTILITIES + duties(streams), minimum=approach)
    assert (solved["heating"], solved["cooling"]) == pytest.approx(problem_table(streams, approach), abs=1e-5)


def test_each_utility_serves_only_what_it_is_hot_enough_for():
    text = UTILITIES + duties([(300, 500, -200)])
    text += "\nutility low: heating { T = 410 K; buy = 10 USD/MWh }\nreport cheap = low.bought as kW"
    assert solve_text(text).values == pytest.approx({"heating": 100, "cheap": 100, "cooling": 0})


def test_a_threshold_problem_needs_no_heating_utility():
    text = "heat { approach = 10 degC }; utility w: cooling { T_in = 280 K; T_out = 290 K; buy = 1 USD/MWh }\n"
    solved = solve_text(text + duties([(500, 320, 180), (300, 400, -50)]) + "\nminimize w.bought as kW")
    assert solved.objective == pytest.approx(130)


def test_heat_above_every_utility_is_infeasible():
    assert solve_text(UTILITIES + duties([(950, 950, -5)])).status == "infeasible"


def test_a_unit_kept_out_is_served_by_utilities():
    solved = solve_text(UTILITIES + duties([(500, 400, 100), (300, 350, -70)]) + "\namend d1 { integrate = false }")
    assert solved.values == pytest.approx({"heating": 70, "cooling": 100})


def test_latent_heat_is_taken_at_the_boiling_point():
    # Waste heat at 90 degC can warm the water to 80 degC, and no more: 55 K at 4.18 kJ/(kg K).
    solved = solve_text(
        UTILITIES
        + """
        species H2O
        unit f: source { supplies = H2O; flow = 1 kg/s; T = 25 degC }
        unit boiler: heater { T = 150 degC }; unit s: sink; stream f -> boiler -> s
        unit waste: duty { T = 90 degC; releases = 1000 kW }
        report duty = boiler.heat as kW
        """
    )
    assert solved["duty"] - solved["heating"] == pytest.approx(55 * 4.18, rel=0.003)


ROUTES = """
species A = C2H4O, B = C2H4O
table simple {
  | name | h0 [kJ/mol] | h1 [J/(mol*K)] |
  | A    | 0           | 0              |
  | B    | -100        | 0              |
}
enthalpy { polynomials = simple }
reaction isomerise: A -> B
utility steam: heating { T = 600 K; buy = 30 USD/MWh }
utility water: cooling { T = 280 K; buy = 0 }
unit feed: source { supplies = A; flow = 10 mol/s; T = 300 K }
unit cool: reactor optional { T = 350 K; react isomerise { conversion = 100 % }; fixed_cost = 10 USD/h }
unit warm: reactor optional { T = 500 K; react isomerise { conversion = 100 % }; fixed_cost = 20 USD/h }
unit product: sink
unit reboiler: duty { T = 420 K; absorbs = 800 kW }
stream feed -> cool, warm -> product
minimize cost as USD/h
"""


def test_simultaneous_integration_beats_integrating_afterwards():
    # Only the dearer, hotter reactor can drive the reboiler, which saves 24 USD/h of steam for 10 USD/h.
    integrate = "heat { approach = 10 K }\n"
    assert solve_text(ROUTES).built == ["cool"]
    afterwards = solve_text(ROUTES + integrate + "require not warm.built")
    together = solve_text(ROUTES + integrate)
    assert (afterwards.objective, together.objective) == pytest.approx((34, 20))
    assert together.built == ["warm"]


ENGINE = """
heat { approach = 10 K }
utility water: cooling { T = 15 degC; buy = 0 }
utility power: MWh { sell = 60 USD/MWh }
param source_T = 560 degC
param allowed = 1
unit furnace: duty { T = source_T; releases = 10 MW }
unit cycles: heat_engine {
  boiler_pressures = [10 bar, 30 bar]
  condenser_pressures = [0.75 bar, 2 bar]
  turbine_temperatures = [200 degC, 350 degC]
  turbine_efficiency = 100 %; pump_efficiency = 100 %
  at_most = allowed
  produces power = output
}
report made = power.sold as MW
report rejected = water.bought as MW
maximize profit
"""


def test_a_heat_engine_picks_the_best_cycle_and_conserves_energy():
    # Cengel and Boles, Thermodynamics, example 10-1: 3 MPa, 350 degC and 75 kPa give 26.0 %.
    solved = solve_text(ENGINE)
    assert solved["made"] == pytest.approx(2.60, abs=0.01)
    assert solved["made"] + solved["rejected"] == pytest.approx(10)
    assert sum(solved.evaluate.mean(power) > 1 for power in solved.model.readouts.engines["cycles"].values()) == 1


def test_a_heat_engine_obeys_the_cascade_and_carnot():
    assert solve_text(ENGINE, source_T=205)["made"] == pytest.approx(0)
    assert solve_text(ENGINE, allowed=0)["made"] == pytest.approx(0)
    made = solve_text(ENGINE, source_T=215, allowed=4)["made"]
    assert 0 < made < 10 * (1 - (273.15 + 91.8) / (273.15 + 215))
