"""`network = cheapest`, against published networks, closed forms and a separate costing."""

import json
import math
from dataclasses import replace
from random import Random
from xml.etree import ElementTree

import flowc
import numpy as np
import pytest
from flowc.compiled import compile_plant
from flowc.equations.editing import with_fixed
from flowc.sheet import compile_sheet
from flowc_runtime import SolverFault, best_structures, load_result, solve, sweep
from flowc_runtime.networks.search import search_cheapest
from flowc_runtime.networks.settings import SEARCH
from flowc_runtime.report.grid_diagram import grid_diagram
from flowc_runtime.solvers import SolveOptions, solve_equations
from flowc_runtime.studies import network as study
from networks.published import FOUR, TEN
from networks.separate_costing import Problem, Side, random_problem
from pytest import approx
from support.flowsheets import FLOWSHEETS, errors_in, load_text

BRIEF = replace(SEARCH, most_rounds=1, most_runs=1, chains=3, steps_per_stream=2)
STEAM = Side("steam", True, 500, 500, 1.0, price=100)
WATER = Side("water", False, 290, 290, 1.0, price=10)
PAIR = Problem(
    (Side("H", True, 420, 320, 1.0, 1000), Side("C", False, 320, 420, 1.0, 1000), STEAM, WATER), 1, (0, 50, 1)
)


@pytest.fixture
def brief(monkeypatch):
    monkeypatch.setattr(study, "search_cheapest", lambda *arguments: search_cheapest(*arguments, BRIEF))


def network_of(result):
    return json.loads(result.to_json())["network"]


@pytest.fixture(scope="module")
def four():
    return solve(flowc.load(FLOWSHEETS / "cases" / "network_four.flow"))


def test_four_streams(four):
    assert (four.status, four.bound, four.found_by) == ("feasible", None, "annealing")
    assert four.objective.value == approx(154_910.56, abs=0.01)
    assert FOUR.cost_of(network_of(four)) == approx(four.objective.value, rel=1e-9)
    assert list(network_of(four)[0]) == ["hot", "cold", "duty", "area", "hot_in", "hot_out", "cold_in", "cold_out"]
    assert [row["target"] for row in four.tables["network_utilities"].records()] == approx([450, 2100])
    assert sum(row["amount"] for row in four.tables["costs"].records()) == approx(four.objective.value)
    assert four.tables["pinch"].rows[0][1:] == approx((316.85, 306.85))


def test_a_saved_result_keeps_its_network_and_its_diagram(four, tmp_path):
    four.save(tmp_path / "result.json")
    saved = load_result(tmp_path / "result.json")
    assert saved.network == four.network
    assert "Exchangers, heaters and coolers" in str(saved)
    svg = ElementTree.fromstring(grid_diagram(saved.tables["network"], saved.tables["network_streams"]))
    assert [len(svg.findall(f".//{{*}}{tag}")) for tag in ("polyline", "circle")] == [3, 9]


def test_ten_streams_have_a_part_that_balances_by_itself(monkeypatch):
    settings = replace(SEARCH, most_rounds=3, most_runs=1)
    monkeypatch.setattr(study, "search_cheapest", lambda *arguments: search_cheapest(*arguments, settings))
    result = solve(flowc.load(FLOWSHEETS / "cases" / "network_ten.flow"))
    assert TEN.cost_of(network_of(result)) == approx(64_014.96, abs=0.01)
    assert len(result.network) == 9


@pytest.mark.parametrize("seed", range(6))
def test_every_network_passes_a_separate_costing(seed, brief):
    problem = random_problem(Random(seed), 3 + seed % 4)
    result = solve(load_text(problem.flowsheet()))
    assert problem.cost_of(network_of(result)) == approx(result.objective.value, rel=1e-8)
    assert sum(row["excess"] for row in result.tables["network_utilities"].records()) > -1e-3
    assert len(ElementTree.fromstring(grid_diagram(result.tables["network"], result.tables["network_streams"]))) > 0


def pair_cost(gap):
    """Of PAIR, with one exchanger whose sides are `gap` apart all along, a heater and a cooler."""
    utility = 10 * gap
    areas = 2 * (1000 - utility) / gap + 20 * math.log((80 + gap) / 80) + 20 * math.log((30 + gap) / 30)
    return 50 * areas + 110 * utility


def test_area_is_traded_against_utilities(brief):
    least = min(map(pair_cost, np.linspace(1, 30, 30_000)))
    assert solve(load_text(PAIR.flowsheet())).objective.value == approx(least, rel=1e-7)


def test_a_limit_on_a_utility_holds(brief):
    text = PAIR.flowsheet().replace("buy = 100", "max_bought = 40 kW; buy = 100")
    assert solve(load_text(text)).objective.value == approx(pair_cost(4), rel=1e-6)


def test_capital_enters_the_npv_and_what_follows_the_utilities_follows_them(brief):
    text = PAIR.flowsheet().replace("0 USD/yr + 50 USD/yr", "500 USD").replace("minimize cost", "maximize npv")
    text += """
    economics { discount_rate = 0 %; life = 10 yr }
    utility power: kWh { buy = 0 USD/kWh }
    equipment pumps { uses power = 0.02 * water.bought }
    var doubled: kW
    require doubled == 2 * steam.bought
    report twice = doubled as kW
    report pumping = power.bought as kW
    """
    result = solve(load_text(text))
    assert result.objective.value == approx(-10 * min(map(pair_cost, np.linspace(1, 30, 30_000))), rel=1e-7)
    assert result.totals["total_capex"].value == approx(500 * sum(unit.area for unit in result.network))
    heater = next(unit for unit in result.network if unit.hot == "steam")
    assert [value.value for value in result.values.values()] == approx([2 * heater.duty, 0.02 * heater.duty])


CONDENSING = """
species H2O
heat { approach = 10 K; network = cheapest; film = 1 kW/(m2*K); exchanger_cost = 1 USD/yr * (1 + area / 1 m2) }
utility fire: heating { T = 400 degC; buy = 1000 USD/(kW*yr) }
utility river: cooling { T = 10 degC; buy = 10 USD/(kW*yr) }
unit feed: source { supplies = H2O; flow = 1 t/h; T = 200 degC; P = 1 atm }
unit condenser: heater { T = 60 degC }
unit drain: sink
stream feed -> condenser -> drain
unit C: duty { T_in = 30 degC; T_out = 180 degC; CP = 6 kW/K }
minimize cost
"""


def test_a_condensing_stream_is_pinched_at_its_dew_point(brief):
    # From steam tables: superheat from 100 to 200 degC is 199.9 kJ/kg as real steam, and 191 as the ideal gas.
    result = solve(load_text(CONDENSING))
    recovered = sum(unit.duty for unit in result.network if (unit.hot, unit.cold) == ("condenser", "C"))
    assert recovered == approx(6 * (89.97 - 30) + 195 / 3.6, abs=2)
    assert min(row["approach"] for row in result.tables["network"].records()) == approx(10, abs=1e-4)
    assert "nothing is proved of the two together" in result.notes[-1]


def test_the_area_of_a_curved_stream_is_the_integral_along_it(brief):
    text = """
    species N2
    table gas {
      | name | h0 [kJ/mol] | h1 [kJ/(mol*K)] | h2 [kJ/(mol*K^2)] |
      | N2   | 0           | 0.01            | 0.0001            |
    }
    enthalpy { polynomials = gas }
    heat { approach = 5 K; network = cheapest; film = 1 kW/(m2*K); exchanger_cost = 1 USD/yr * area / 1 m2 }
    utility water: cooling { T_in = 290 K; T_out = 390 K; buy = 10 USD/(kW*yr) }
    unit feed: source { supplies = N2; flow = 1 mol/s; T = 600 K }
    unit chiller: heater { T = 300 K }
    unit out: sink
    stream feed -> chiller -> out
    minimize cost
    """
    T = np.linspace(300, 600, 100_001)
    heat = 0.01 * (T - 300) + 0.0001 * (T**2 - 300**2)
    (cooler,) = solve(load_text(text)).network
    assert cooler.duty == approx(30)
    assert cooler.area == approx(np.trapezoid(2 / (T - 290 - 100 * heat / 30), heat), rel=5e-4)


def test_a_sweep_counts_the_exchangers_and_a_ranking_says_that_it_does_not(brief):
    text = PAIR.flowsheet().replace("buy = 100 USD/(kW*yr)", "buy = price") + "param price = 1 USD/(kW*yr)\n"
    (row,) = sweep(load_text(text), {"price": [100]}, jobs=1).table.records()
    assert row["cost"] == approx(min(map(pair_cost, np.linspace(1, 30, 30_000))), rel=1e-7)
    ranking = best_structures(load_text(text + "amend H { optional = true }"), 1)
    assert "designs no network" in ranking.notes[0]


def test_a_utility_that_would_cross_gives_no_network(brief):
    oil = Side("oil", True, 500, 350, 1.0, price=100)
    problem = Problem((Side("C", False, 400, 420, 1.0, 100), oil, WATER), 10, (0, 50, 1))
    result = solve(load_text(problem.flowsheet()))
    assert (result.status, result.network) == ("no_solution", ())
    assert "no network was found that serves `C`" in result.notes[-1]


def test_a_network_with_a_cross_is_withheld(monkeypatch):
    def crossed(*arguments):
        found = search_cheapest(*arguments, BRIEF)
        units = [u._replace(duty=999.0 if max(u[:2]) < 2 else 1.0) for u in found.best.units]
        return replace(found, best=replace(found.best, units=tuple(units)))

    monkeypatch.setattr(study, "search_cheapest", crossed)
    with pytest.raises(SolverFault, match=r"brings `H` and `C` within 0\.1 K"):
        solve(load_text(PAIR.flowsheet()))


def test_the_answer_does_not_depend_on_the_cores(monkeypatch):
    found = []

    def both(problem, seed, *_):
        settings = replace(BRIEF, most_rounds=2, most_runs=2, steps_per_stream=1)
        found.extend(search_cheapest(problem, seed, None, jobs, lambda cost: None, settings) for jobs in (1, 2))
        return found[0]

    monkeypatch.setattr(study, "search_cheapest", both)
    solve(load_text(random_problem(Random(3), 6).flowsheet()))
    assert found[0].best.units == found[1].best.units


def test_ctrl_c_and_a_time_limit_return_the_best_so_far():
    def interrupt(progress):
        if progress.solver == "annealing":
            shown.append(progress.incumbent)
            raise KeyboardInterrupt

    shown = []
    result = solve(load_text(FOUR.flowsheet()), progress=interrupt)
    assert (result.status, result.interrupted) == ("feasible", True)
    assert [FOUR.cost_of(network_of(result))] == approx(shown, rel=1e-6)
    result = solve(load_text(TEN.flowsheet()), time_limit=0.3, jobs=1)
    assert result.notes == ("stopped at the time limit",)
    assert TEN.cost_of(network_of(result)) == approx(result.objective.value)


def test_the_stagewise_model_holds_the_published_network():
    sheet = flowc.load(FLOWSHEETS / "cases" / "network_four.flow")
    assert "Yee and Grossmann" in flowc.compile(sheet).to_gams(without=["all"])
    equations = compile_plant(compile_sheet(sheet).plant, stagewise=True).exact
    built = ["H1 to C1 in stage 1", "H1 to C2 in stage 2", "H2 to C1 in stage 2", "H1 to CU", "H2 to CU", "HU to C1"]
    binaries = np.flatnonzero(equations.variables.integer)
    held = [float(equations.variables.origins[column].role.removesuffix(" exists") in built) for column in binaries]
    outcome = solve_equations(
        with_fixed(equations, binaries, held), SolveOptions("apopt", time_limit=20, stays_local=True)
    )
    assert outcome.objective == approx(154_995.48, abs=0.02)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("T_out = 320 K; film = 1.0 kW/(m2*K)", "T_out = 320 K", "`H` needs a `film`"),
        ("; exchanger_cost = 0 USD/yr + 50 USD/yr * (area / 1 m2)^1", "", "needs `exchanger_cost`"),
        ("0 USD/yr + 50 USD/yr", "50 kW", "expected `exchanger_cost` to be"),
        ("0 USD/yr + 50", "-900 USD/yr + 50", "is negative or has no value at 1 m2"),
        ("0 USD/yr + 50", "steam.bought * 1 USD/MWh + 50", "can depend on `area` and on constants"),
        ("cheapest", "cheap", "must be `cheapest` or `fewest_matches`"),
        ("minimize cost", "periods day = 1..2\nminimize cost", "this flowsheet has 2 periods"),
    ],
)
def test_mistakes(old, new, message):
    (found,) = errors_in(PAIR.flowsheet().replace(old, new))
    assert message in found.message
    assert found.span.line <= 2
