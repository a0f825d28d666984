"""Lines that do not do what they seem to get a warning, and their innocent neighbours get none."""

import flowc
import pytest
from support.doubts import only_warning, warnings_in

PLANT = """species N2, O2, CO2
utility power: MWh { buy = 50 USD/MWh }
economics { capital_charge = 10 % }
unit feed: source { mole_fractions = {N2: 79 %, O2: rest}; flow = 1 t/h }
unit fan: mixer
unit out: sink
stream duct: feed -> fan
stream fan -> out
"""
GAUGE = "param p = 2 barg\n"


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("amend feed { price = {CO2: 5 USD/t} }", "no `CO2` can leave `feed`"),
        ("amend out { price = {O2: 5 USD/t, CO2: -9 USD/t} }", "no `CO2` can reach `out`"),
        ("amend fan { uses power = 9 kWh/t * inlet.mass[CO2] }", "this amount of `power`"),
        ("amend duct { running_cost = 9 USD/t * flow.mass[CO2] }", "no `CO2` can be in `duct`"),
        ("equipment e { load = fan.outlet[CO2] }", "this `load`"),
        ("amend fan { life = 5 yr }", "`fan` has no `capex`"),
        ("amend fan { work = 1 MW }", "the temperature of what leaves `fan` is unknown"),
        ("amend fan { T = 300 K; heat_loss = 1 MW }", "lacks a temperature"),
        ("amend fan { capex = 1 USD; capital_charge = 5 %; discount_rate = 3 % }", "`capital_charge` sets the annuity"),
        ("amend duct { outlet outlet { T = 300 K } }", "no effect in a stream"),
        ("economics { tax = 30 % }", "counts only in `npv`"),
        ("utility steam: t { buy = 5 USD/t; max_sold = 1 t/h }", "`steam` cannot be sold"),
        ("material gas: MWh { heating_value = 1 MWh/MWh }", "itself counted in MWh"),
        ("material wood: t { moisture = 20 % }", "no `elements` or `heating_value`"),
        ("material wood: t { elements = {C: 50 mol%, O: rest} }", "`elements` is by mass"),
        ("equipment e { simultaneous = false }", "does not both use and produce"),
        (GAUGE + "report w = p * 1 L/s as W", "counts from a vacuum"),
        (GAUGE + "report head = p / (1000 kg/m3 * 9.81 m/s2)", "counts from a vacuum"),
        ('report w = quantity(30, "psig") * 1 L/s', "write it in `psi`"),
        ("amend out { max = 2 MTPA }", "million tonnes a year"),
        ("periods hour = 1..2\nreport c = cost / (hour.position * 1 t/h)", "mean of a ratio"),
    ],
)
def test_a_warning_at_the_line(lines, words):
    warning = only_warning(PLANT + lines)
    assert words in warning
    assert warning.startswith(f"{len((PLANT + lines).splitlines())}: ")


@pytest.mark.parametrize(
    "lines",
    [
        "amend out { price = {c: 5 USD/t for c in all_species} }",
        "require out.inlet[CO2] <= 1 kmol/h",
        "type blower: equipment { life = 5 yr }\nunit b: blower",
        "amend feed { T = 300 K }\namend fan { T = 310 K; work = 1 kW }",
        "economics { discount_rate = 5 %; tax = 30 % }\nreport worth = npv(8 yr)",
        GAUGE + "param q = 9 barg\nreport ratio = q / p",
        GAUGE + "design q: bar in 1..9\nreport ratio = q / p",
        GAUGE + "report gas = p * 1 m3 / (8.314 J/(mol*K) * 300 K)",
        GAUGE + "report w = (9 barg - p) * 1 L/s",
        "amend out { max = 2 Mtpa }",
    ],
)
def test_no_warning(lines):
    assert warnings_in(PLANT + lines) == []


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("unit r: reactor { react fixing { extent = -5..5 kmol/h } }", "add `reversible`"),
        ("unit r: reactor { react fixing { conversion = 5 % of O2; reversible } }", "`reversible` has no effect"),
        ("unit r: block { outlet o = [N2] { mole_fractions = {N2: 50 %, O2: rest} } }", "what follows its `=`"),
        ("type t { unit m: mixer; inlet = m; outlet o = m { T = 300 K } }\nunit r: t", "port of a composite type"),
    ],
)
def test_a_line_inside_a_clause(lines, words):
    reacting = "species NO\nreaction fixing: N2 + O2 -> 2 NO\nstream feed -> r -> out\n"
    assert words in only_warning(PLANT + reacting + lines)


@pytest.mark.parametrize(
    ("lines", "hint"),
    [
        ("param Carbon_Tax = 9 USD/t", "did you mean `carbon_tax`?"),
        ("param levy = 9 USD/t", "the imported params include `carbon_tax`"),
        ("param price[wheet] = 9 USD/t", "did you mean `price[wheat]`?"),
        ("param carbon_tax = 9 USD/t\nparam price[wheat] = 9 USD/t", None),
        ("param levy = 9 USD/t\nparam carbon_tax = 2 * levy", None),
        ("param levy = 9 USD/t\nreport levy", None),
        ("param levy = 9 USD/t\nif false { report twice = 2 * levy }", None),
    ],
)
def test_an_override_needs_a_param_to_override(lines, hint, tmp_path):
    base = "param carbon_tax = 5 USD/t\nparam price[wheat] = 1 USD/t\nreport both = carbon_tax + price[wheat]"
    (tmp_path / "base.flow").write_text(base)
    (tmp_path / "case.flow").write_text(f'import "base.flow"\n{lines}')
    hints = [warning.hint for warning in flowc.load(tmp_path / "case.flow").warnings]
    assert [hint in each for each in hints] == ([True] if hint else [])
