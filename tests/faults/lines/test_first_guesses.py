"""What a newcomer types first is read as meant, or answered with a hint that works."""

import re
from pathlib import Path

import pytest
from flowc.measures import MeasureError, parse_measure
from support.doubts import only_warning, result_of, warnings_in
from support.flowsheets import errors_in, solve_text

GAS = """
species CO, N2, H2O
unit clean: source { supplies = N2; price = 1 USD/kmol }
unit dirty: source { supplies = CO }
unit user: sink { flow = 1000 kmol/h }
stream clean, dirty -> user
minimize cost
"""


@pytest.mark.parametrize(
    ("written", "plain"),
    [
        ("ppmv", "ppm"), ("ppmw", "ppm"), ("ppbv", "ppb"), ("wt%", "%"), ("mol%", "%"), ("vol%", "%"),
        ("USD/tCO2", "USD/t"), ("tCO2e", "t"), ("tCO₂eq/MWh", "t/MWh"), ("kgCO2", "kg"), ("MtCO2/yr", "Mt/yr"),
        ("kWh/kgH2", "kWh/kg"), ("kWh/Nm3H2", "kWh/Nm3"), ("EUR/kW_e", "EUR/kW"), ("EUR/MWh_th", "EUR/MWh"),
        ("t_dry/h", "t/h"), ("Euro/MWh", "EUR/MWh"), ("MEuro", "MEUR"), ("kWth", "kW"), ("kWhe", "kWh"), ("MWp", "MW"),
    ],
)  # fmt: skip
def test_a_qualified_unit_is_the_plain_one(written, plain):
    ours, theirs = parse_measure(written), parse_measure(plain)
    assert (ours.factor, ours.dimension) == (theirs.factor, theirs.dimension)


@pytest.mark.parametrize(
    ("written", "hint"),
    [
        ("MTPD", "`t/d`"), ("KTA", "`kt/yr`"), ("MMTPA", "`Mt/yr`"), ("million", "`MUSD`"), ("cents", "0.05 USD"),
        ("tone", "`tonne`"), ("XYZ", "units are written like"), ("mmH2O", "units are written like"),
        ("t_yr", "units are written like"), ("MWh_HHV", "ratio of the two heating values"),
    ],
)  # fmt: skip
def test_an_unknown_unit_gets_the_one_meant_or_no_guess(written, hint):
    with pytest.raises(MeasureError) as raised:
        parse_measure(written)
    assert hint in raised.value.hint


def test_a_declared_name_is_not_taken_for_a_qualified_unit():
    assert "with spaces round it" in errors_in("param t_feed = 2 t\nparam p = 5 USD/t_feed")[0].hint


def test_a_share_holds_on_its_own_basis():
    solved = solve_text(GAS + "require user.inlet.x[CO] <= 500 ppmv\nreport co = user.inlet[CO] as kmol/h")
    assert solved["co"] == pytest.approx(0.5)


@pytest.mark.parametrize(
    "line",
    [
        "require user.inlet.x[CO] <= 500 ppmw",
        "require 2 mol % >= user.inlet.mass[CO] / user.inlet.mass",
        "require user.inlet.mass[CO] <= 2 vol% * user.inlet.mass",
        "report co = user.inlet.w[CO] as ppmv",
        "unit wet: source { mole_fractions = {H2O: 3 wt%, N2: rest} }\nstream wet -> user",
    ],
)
def test_a_share_on_the_other_basis_is_refused(line):
    assert "this share is" in errors_in(GAS + line)[0].message


def test_a_param_on_the_other_basis_is_warned_of():
    assert "by mass, but" in only_warning(GAS + "param most = 5 wt%\nrequire user.inlet.x[CO] <= most")


@pytest.mark.parametrize("name", ["water", "CH4", "slurry", "CW"])
def test_each_way_offered_to_declare_a_name_works(name):
    plant = f"unit a: source {{ supplies = {name} }}\nunit b: sink\nstream a -> b\n"
    offered = [line for line in re.findall(r"`(.*?)`", errors_in(plant)[0].hint) if name in line]
    assert offered
    assert all(warnings_in(plant + line) == [] for line in offered)


def test_components_with_no_formula_are_led_to_materials():
    assert "`material A: mol`" in errors_in("species A, D\nreaction r: A -> D")[0].hint


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("reaction boiling: H2O(l) -> H2O(g)", "write `H2O` alone"),
        ("species CH4(g)", "write `CH4` alone"),
        ("species steam = H2O(g)", "write `H2O`"),
        ("species NH4+", "species ammonium = NH4+"),
        ("species CuSO4.5H2O", "needs a name"),
        ("clean -> user", "`stream clean -> user`"),
        ("clean, dirty -> user", "`stream clean, dirty -> user`"),
        ("amend user { require inlet[N2] >= 3 inlet[CO] }", "`3 * inlet["),
        ("amend user { require inlet.mass[N2] >= 0.5 inlet.mass }", "`0.5 * inlet."),
        ("amend user { purity = 99 % }", "require inlet.x[NAME] >= 99 %"),
    ],
)
def test_the_hint_gives_the_form_to_write(line, hint):
    assert hint in errors_in(GAS + line)[0].hint


def test_the_three_slips_of_the_tutorial_are_reported_together():
    text = (Path(__file__).with_name("files") / "reforming.flow").read_text(encoding="utf-8")
    text = text.replace("4 H2", "3 H2").replace("300 USD/t", "300 USD/h").replace("stream psa.tail -> stack", "")
    messages = " ".join(error.message for error in errors_in(text))
    assert all(words in messages for words in ("does not balance", "money per amount", "no stream leaves `psa.tail`"))


def test_previous_takes_a_time():
    periods = "periods step = 1..4 { length = 2 h }\n"
    assert solve_text(periods + "report x = peak(previous(step.position, 4 h))")["x"] == 2
    assert "whole number of equal periods" in errors_in(periods + "report x = previous(step.position, 3 h)")[0].message


@pytest.mark.parametrize(
    "rule",
    [
        "require not on or not previous(on)\nrequire x <= 9 * on",
        "require x <= 0 if previous(on)\nrequire x <= 9 * on",
        "require x <= 0 if not previous(on)\nrequire x <= 0 if on",
    ],
)
def test_an_earlier_choice_is_a_choice(rule):
    """Each rule lets it run in every other hour."""
    text = f"periods hour = 1..4 {{ cyclic = true }}\nvar on: binary\nvar x in 0..9\n{rule}\nmaximize x"
    assert solve_text(text).objective == pytest.approx(4.5)


@pytest.mark.parametrize(
    ("line", "right"),
    [
        ("require load == 25 t/h; require size == load", 25),
        ("require size == 1.2 * load", 30),
        ("require built == 1; require 40 t/h == size", 40),
        ("for k in [size, load] { require size >= 50 t/h if k == size }", 50),
    ],
)
def test_a_units_own_figures_can_be_equated(line, right):
    text = f"""
    material m: t
    unit a: source {{ supplies = m; fixed_cost = 1 USD/t * size; {line} }}
    unit b: sink {{ flow = 25 t/h }}
    stream a -> b
    minimize cost as USD/h
    """
    assert solve_text(text).objective == pytest.approx(right)


def test_the_plants_totals_can_be_equated():
    text = GAS + "require cost == 700 USD/h\nreport n2 = user.inlet[N2] as kmol/h"
    assert solve_text(text)["n2"] == pytest.approx(700)


def test_a_limit_that_binds_is_shown_with_its_name():
    text = """
    heat { approach = 10 K }
    utility water: cooling { T = 15 degC }
    utility power: MWh { buy = 50 USD/MWh; max_bought = 10 MW }
    unit flue: duty { T_in = 600 degC; T_out = 120 degC; CP = 0.1 MW/K }
    unit cycles: heat_engine {
      boiler_pressures = [10 bar, 100 bar]; condenser_pressures = [1 bar]; turbine_temperatures = [400 degC]
      at_most = 1
      produces power = output
    }
    var use: MW
    equipment site { uses power = use }
    maximize use
    """
    shown = {row["limit"] for row in result_of(text).tables["limits"].records()}
    assert shown == {"at_most = 1", "max_bought = 10 MW"}
