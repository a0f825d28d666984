import flowc
import pytest
from flowc.sheet import compile_sheet
from flowc_runtime import SolverFault, solve
from flowc_runtime.check.closure import checked_closure
from support.flowsheets import FLOWSHEETS, load_text
from support.small_plants import HEATED_MIXTURE, SMELTER, TANK

SHIFT = """
species CO, H2O, CO2, H2
reaction shift: CO + H2O -> CO2 + H2
unit gas: source { mole_fractions = {CO: 40 %, H2O: rest}; flow = 100 kmol/h }
unit converter: reactor { react shift { extent = 0..20 kmol/h } }
unit dryer: separator { outlet water = [H2O]; outlet dry = rest }
unit drain: sink
unit user: sink
stream gas -> converter
stream shifted: converter -> dryer
stream wet: dryer.water -> drain
stream product: dryer.dry -> user
maximize product[H2]
"""

PIPE = """
material oil: t
periods day = 1..4
unit well: source { supplies = oil; max = 10 t/d }
unit line: transport { travel_time = 1 d; loss = 10 % }
unit town: sink { price = 5 USD/t }
stream well -> line
stream delivered: line -> town
maximize profit
"""

FLAME = """
species CH4, O2, N2, CO2, H2O
reaction burn: CH4 + 2 O2 -> CO2 + 2 H2O
unit mixture: source { mole_fractions = {CH4: 5 %, O2: 20 %, N2: rest}; flow = 100 kmol/h; T = 20..30 degC }
unit burner: reactor { react burn { conversion = 100 % of CH4 }; adiabatic }
unit stack: sink
stream mixture -> burner -> stack
require burner.outlet.T <= 2000 degC
"""


def failure(sheet, *changes, scenario=slice(None)):
    """What the check says once each variable, named by its origin, is multiplied by its factor."""
    solution = solve(sheet)._solution
    model, point = solution.model, solution.point.copy()
    origins = list(map(str, model.exact.variables.origins))
    for name, factor in changes:
        assert name in origins
        point[scenario, [column for column, origin in enumerate(origins) if origin == name]] *= factor
    with pytest.raises(SolverFault) as raised:
        checked_closure(model, point)
    return str(raised.value)


def test_each_kind_of_balance_is_reported_where_it_exists():
    chemical, thermal = solve(load_text(SHIFT)).closure, solve(load_text(HEATED_MIXTURE)).closure
    assert max(chemical.mass, chemical.atoms, thermal.energy) < 1e-9
    assert chemical.energy is None


def test_a_tenth_of_a_percent_too_much_is_caught():
    message = failure(load_text(SHIFT), ("wet: H2O", 1.001))
    assert "H2O round `dryer`: off by 0.09" in message or "H2O round `dryer`: off by 0.1 %" in message


def test_atoms_are_checked_where_mass_still_closes():
    """20 kmol/h each of CO and CO2 leave; the changes weigh the same."""
    changes = [(f"{s}: {c}", f) for s in ("shifted", "product") for c, f in (("CO", 1.044009), ("CO2", 1 - 0.028010))]
    message = failure(load_text(SHIFT), *changes)
    assert "C atoms round `converter`" in message and "C atoms round the whole plant" in message
    assert "mass round" not in message and "dryer" not in message


def test_a_recipe_is_checked():
    assert "metal made by the recipe round `kiln`" in failure(load_text(SMELTER), ("kiln.metal -> market: metal", 1.01))


def test_an_inventory_is_checked_period_by_period():
    assert "the inventory round `tank` in period" in failure(load_text(TANK), ("tank: level", 0.9))


def test_transport_is_checked():
    assert "oil round `line` in period" in failure(load_text(PIPE), ("delivered: oil", 1 / 0.9))


def test_the_scenario_is_named():
    sheet = flowc.load(FLOWSHEETS / "cases/farmer.flow")
    name = next(str(o) for o in compile_sheet(sheet).exact.variables.origins if "quota" in o.owner)
    assert "in scenario good" in failure(sheet, (name, 0.9), scenario=2)


def test_enthalpy_from_nowhere_is_caught():
    assert "energy round `tee`" in failure(load_text(HEATED_MIXTURE), ("tee: outlet enthalpy", 1.001))


def test_a_temperature_that_is_five_kelvin_off_is_caught():
    assert "temperature of `outlet` round `burner`" in failure(load_text(FLAME), ("burner: outlet T", 1 + 5 / 1500))


def test_heat_must_come_from_a_utility():
    message = failure(flowc.load(FLOWSHEETS / "cases/four_streams.flow"), ("heat cascade: steam", 0.99))
    assert "heat round the utilities" in message and "energy round the whole plant" in message


def test_a_balance_that_the_compiler_forgot_withholds_the_answer(monkeypatch):
    """The solver's point satisfies the equations, so only this check can know."""
    monkeypatch.setattr("flowc.kinds.separator.Separator.equations", lambda *_: None)
    with pytest.raises(SolverFault, match=r"withheld[\s\S]*`dryer`"):
        solve(load_text(SHIFT.replace("maximize", "minimize")))


def test_units_that_are_declared_not_to_conserve_raise_no_alarm():
    text = """
    species CH4, CO2
    unit gas: source { supplies = CH4; flow = 16 t/h }
    unit alchemy: block { makes = [CO2]; balance = mass }
    unit magic: block { makes = [CO2]; balance = none; require outlet.mass == 2 * inlet.mass }
    unit stack: sink
    stream gas -> alchemy -> magic -> stack
    """
    result = solve(load_text(text))
    assert result.products["stack"].value == pytest.approx(32)
    assert result.closure.mass < 1e-9
