"""The properties that name components have their effect, whatever a component is counted in."""

import pytest
from support.doubts import only_warning, warnings_in
from support.flowsheets import solve_text

# The declaration of A and B, the fractions that they can have, and how those count them.
COMPONENTS = {
    "species by moles": ("species A = N2, B = O2", "mole_fractions", "moles", "kmol"),
    "species by mass": ("species A = N2, B = O2", "mass_fractions", "mass", "t"),
    "mass": ("material A: t\nmaterial B: kg", "mass_fractions", "mass", "t"),
    "moles": ("material A: kmol\nmaterial B: Nm3", "mole_fractions", "moles", "kmol"),
    "volume": (
        "material A: L { density = 0.8 kg/L }\nmaterial B: m3 { density = 2 t/m3 }",
        "mass_fractions",
        "mass",
        "t",
    ),
    "mixed": ("species A = N2\nmaterial B: kmol", "mole_fractions", "moles", "kmol"),
}
MIXTURES = {
    "source": "unit it: source { MIXTURE; flow = 100 UNIT/h }\nstream it -> out",
    "split": """
        unit it: source { MIXTURE; flow = 200 UNIT/h }
        unit spill: sink { flow = 100 UNIT/h }
        stream it -> out, spill""",
    "pools": "unit it: source { MIXTURE; flow = 100 UNIT/h }\nconnect materials",
    "block": """
        unit raw: source { supplies = B; flow = 1 UNIT/h }
        unit it: block { balance = none; outlet made { MIXTURE }; require made.COUNT == 100 UNIT/h }
        stream raw -> it -> out""",
}


@pytest.mark.parametrize("plant", MIXTURES)
@pytest.mark.parametrize("components", COMPONENTS)
def test_a_mixture_keeps_its_fractions_against_a_price(components, plant):
    declaration, fractions, count, unit = COMPONENTS[components]
    text = f"{declaration}\n{MIXTURES[plant]}\nunit out: sink {{ price = {{A: 1 USD/UNIT}} }}\nmaximize profit as USD/h"
    text = text.replace("MIXTURE", f"{fractions} = {{A: 15 %, B: rest}}").replace("UNIT", unit).replace("COUNT", count)
    assert solve_text(text).objective == pytest.approx(15, rel=1e-5)


@pytest.mark.parametrize("unit", ["t", "kmol", "Nm3", "L", "MWh", "ha"])
def test_a_material_in_any_measure_passes_through_every_kind(unit):
    text = """
    material raw, good: UNIT
    periods hour = 1..2 { cyclic = true }
    unit feed: source { supplies = raw; max = 100 UNIT/h if hour == 1 else 0 UNIT/h; price = 1 USD/UNIT }
    unit tee: splitter { fractions = {cut: 80 %} }
    unit cut: separator { outlet kept = {raw: 50 %}; outlet lost = rest }
    unit mill: process { recipe = 1 UNIT raw -> 2 UNIT good }
    unit road: transport { travel_time = 1 h; loss = 25 % }
    unit tank: storage { holds = good; efficiency = 50 %; fixed_cost = 1 USD/(UNIT*h) * size }
    unit buyer: sink { accepts = good; price = 10 USD/UNIT; max = 15 UNIT/h }
    unit waste: sink
    stream feed -> tee -> cut, waste
    stream cut.kept -> mill -> road -> tank -> buyer
    stream cut.lost -> waste
    maximize profit as USD/h
    """
    sold = 100 * 0.8 * 0.5 * 2 * 0.75 * 0.5 / 2
    assert solve_text(text.replace("UNIT", unit)).objective == pytest.approx(10 * sold - 100 / 2 - sold)


FUEL = """
material fuel: t { LINES }
unit a: source { supplies = fuel; flow = 1 kg/s }
unit b: sink
stream a -> b
report lhv = b.inlet.heating_value as MW
"""
METHANE = "elements = {C: 74.868 %, H: rest}; "


@pytest.mark.parametrize(
    ("lines", "right"),
    [
        (METHANE + "heating_value = 55.51 MJ/kg", 50.03),
        (METHANE + "lower_heating_value = 50.03 MJ/kg", 50.03),
        (METHANE + "lower_heating_value = 50.03 MJ/kg; moisture = 20 %", 0.8 * 50.03 - 0.2 * 2.442),
        ("lower_heating_value = 18 MJ/kg; moisture = 50 %", 0.5 * 18 - 0.5 * 2.442),
    ],
)
def test_the_lower_heating_value_as_received(lines, right):
    text = FUEL.replace("LINES", lines)
    assert warnings_in(text) == []
    assert solve_text(text)["lhv"] == pytest.approx(right, abs=0.01)


def test_a_higher_heating_value_is_warned_of_only_where_it_is_counted():
    text = FUEL.replace("LINES", "heating_value = 30 MJ/kg")
    assert "higher heating value" in only_warning(text.replace("report lhv", "amend a { price = 4 USD/GJ }\n#"))
    assert warnings_in(text.replace("report lhv", "#")) == []
