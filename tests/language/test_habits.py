"""What engineers write out of habit is read as meant, or refused or warned of with the way to say it."""

import flowc
import pytest
from flowc.sheet import compile_sheet
from flowc_runtime import solve
from support.flowsheets import errors_in, load_text, solve_text

PLANT = """
species CH4, O2, CO2, H2O, CO
material ore, slag: t
unit mine: source { supplies = ore; price = 10 USD/t; flow = 100 t/h }
unit buyer: sink { price = 15 USD/t }
stream mine -> buyer
"""
BURNER = """
reaction partial: CH4 + 1.5 O2 -> CO + 2 H2O
reaction finish: CO + 0.5 O2 -> CO2
unit gas: source { mole_fractions = {CH4: 50 %, O2: rest} }
unit stack: sink
stream gas -> burner -> stack
"""


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("param most = max(120,000, 5)", "no thousands separator"),
        ("param sizes = [1,500 t, 2 t]", "no thousands separator"),
        ("param share = 1-20 %", "two dots"),
        ("param T = 200-300 degC", "two dots"),
        ("require 90 degC - 20 degC >= 10 degC", "a difference in K"),
        ("amend mine { T = 90 degC - 10 degC }", "90 degC - 10 K"),
        ("amend mine { P = 9 barg - 1 barg }", "in K or bar"),
        ("param share = 3 wt", "`wt%`"),
        ("param price = $40", "follows its number"),
        ("param rate = 15 t / h", "no spaces"),
        ("param price = 20 USD per t", "no spaces"),
        ("param sizes = [80, 160] t/h", "follows each number"),
        ("param x = log10(5)", "log(x) / log(10)"),
        ("param x = 5 // five", "starts with `#`"),
        ("unit R-101: mixer", "write `_`"),
        ("unit chiller: cooler", "`heater`"),
        ("unit k: pump(3 bar)", "library/machines.flow"),
        ("species Ca(OH)2", "slaked_lime = Ca(OH)2"),
        ("species S02", "`SO2`"),
        ("amend mine { temperature = 300 K }", "`T`"),
        ("amend buyer { opex = 1 USD/h }", "`running_cost` or `fixed_cost`"),
        ("amend buyer { running_cost = 2 USD/t }", "inlet.mass"),
        ("amend buyer { fixed_cost = 2 MUSD }", "a rate"),
        ("amend buyer { capex = 5 MUSD * size^0.6 }", "a plain ratio"),
        ("amend buyer { max = 5 m3/h }", "`Nm3`"),
        ("report r[n] = n for n in 1..3", "inside the loop"),
        (
            BURNER + "unit burner: reactor { react partial; react finish { conversion = 50 % of CO } }",
            "a second reactor",
        ),
    ],
)
def test_a_slip_is_refused_with_the_way_to_write_it(line, hint):
    assert hint in errors_in(PLANT + line)[0].hint


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("species H20", "`H20` is 20 H"),
        ("species Co2", "`Co2` is 2 Co"),
        ("param rise = 10 degC\nreport q = 4.2 kJ/(kg*K) * 1 kg/s * rise", "counts from absolute zero"),
        ("maximize revenue - cost", "counts the revenue twice"),
        ("report profit = revenue\nmaximize profit", "not the report"),
        ("param load = 5 t/h\namend buyer { max = load }", "`load` here is that of `buyer`"),
        (
            "unit pit: source { supplies = ore }\nunit mill: process { recipe = 1 t ore -> 1 t slag }\n"
            "unit market: sink { price = 9 USD/t }\nconnect materials",
            "pays one price for `ore` and `slag`",
        ),
        (BURNER + "unit burner: reactor { react partial { conversion = 80 % of CH4 } }", "takes more `O2`"),
        ("periods year = 1..10\neconomics { discount_rate = 8 %; life = 10 yr }", "does not discount them"),
    ],
)
def test_a_likely_slip_is_warned_of(lines, message):
    sheet = load_text(PLANT + lines)
    (warning,) = (*sheet.warnings, *compile_sheet(sheet).readouts.warnings)
    assert message in warning.message


@pytest.mark.parametrize(
    "lines",
    [
        "species Co, C20H42, C10H8",
        "param sizes = [100,200,300]\nparam kept = (1-20 %) * 5\nparam left = 1 - 20 %",
        "param T = 40 degC\nreport work = 1 kmol/h * 8.314 J/(mol*K) * T",
        "report profit as MUSD/yr\nmaximize profit",
        'import "library/markets.flow"\nparam load = 3 MW\nparam cost = 1 USD/yr\nmaximize revenue - cost',
        BURNER + "unit burner: reactor { react partial { conversion = 100 % of O2 } }",
        "periods month = 1..12\neconomics { discount_rate = 8 %; life = 10 yr }",
    ],
)
def test_what_only_looks_like_a_slip_passes(lines):
    sheet = load_text(PLANT + lines)
    assert not sheet.warnings and not compile_sheet(sheet).readouts.warnings


@pytest.mark.parametrize(("written", "hours"), [("8000 h/yr", 8000), ("330 d/a", 7920), ("8000 h", 8000)])
def test_operating_hours_may_be_given_per_year(written, hours):
    assert solve_text(f"{PLANT}economics {{ hours = {written} }}\nmaximize profit").objective == pytest.approx(
        500 * hours
    )


def test_periods_can_be_discounted_one_by_one():
    text = f"{PLANT}periods year = 1..3\nmaximize total((revenue - operating_cost) / 1.08^year.position) - total_capex"
    assert solve_text(text).objective == pytest.approx(500 * 8760 * (1 / 1.08 + 1 / 1.08**2 + 1 / 1.08**3))


@pytest.mark.parametrize("order", [1, -1])
def test_a_type_hides_an_imported_one_from_its_own_file_only(order):
    lines = ['import "library/machines.flow"', "type compressor(power_each): mixer { uses power = power_each }"]
    plant = """
        utility power: MWh { buy = 70 USD/MWh }
        unit air: source { supplies = N2; flow = 1 mol/s }
        unit own: compressor(2 kW)
        unit theirs: staged_compressor(ratio = 2^3.5, efficiency = 100 %, suction = 300 K)
        unit user: sink
        stream air -> own -> theirs -> user
        report used = power.used as W
    """
    assert solve_text("\n".join(lines[::order]) + plant)["used"] == pytest.approx(2000 + 3.5 * 8.314462618 * 300)


def test_a_type_may_be_optional():
    plant = (
        "type depot: mixer optional { fixed_cost = 1 USD/h }\nunit yard: depot\nstream mine -> yard -> buyer\n"
        "maximize profit as USD/h"
    )
    solved = solve_text(PLANT + plant)
    assert (solved.built, solved.objective) == ([], pytest.approx(500))


def test_a_material_is_described_in_the_measures_of_its_trade():
    solved = solve_text("""
        material gas: Nm3 { heating_value = 36 MJ/Nm3 }
        material diesel: t { density = 0.8 kg/L }
        unit main: source { supplies = gas; flow = 1000 Nm3/h; price = 10 USD/GJ }
        unit tank: source { supplies = diesel; flow = 1 m3/h; price = 1 USD/L }
        unit burner, engine: sink
        stream main -> burner
        stream tank -> engine
        report fired = burner.inlet.heating_value as MW
        report burnt = engine.inlet.mass as t/h
        minimize cost as USD/h
    """)
    assert (solved["fired"], solved["burnt"], solved.objective) == pytest.approx((10, 0.8, 360 + 1000))


def test_a_table_may_state_the_basis_of_its_shares(tmp_path):
    (tmp_path / "assay.csv").write_text("name,share (wt%)\nCH4,40\nCO2,60\n")
    path, plant = tmp_path / "gas.flow", 'species CH4, CO2\ntable assay from "assay.csv"\nunit user: sink\n'
    plant += "unit well: source { BASIS = {row: row.share for row in assay}; flow = 1 t/h }\nstream well -> user\n"
    path.write_text(plant.replace("BASIS", "mass_fractions") + "report methane = user.inlet.mass[CH4] as t/h")
    assert solve(flowc.load(path)).values["methane"].value == pytest.approx(0.4)
    path.write_text(plant.replace("BASIS", "mole_fractions"))
    with pytest.raises(flowc.FlowError, match="use `mass_fractions`"):
        flowc.load(path)


def test_a_report_that_is_undefined_in_one_scenario_is_shown_for_the_others():
    result = solve(
        load_text("""
        material ore: t
        scenarios market {
          | name | demand [t/h] |
          | shut | 0            |
          | open | 4            |
        }
        unit mine: source { supplies = ore; price = 12.5 USD/t }
        unit buyer: sink { flow = market.demand }
        stream mine -> buyer
        report unit_cost = cost / buyer.inlet.mass as USD/t
        minimize cost
    """)
    )
    assert next(line for line in str(result).splitlines() if line.startswith("  open")).endswith("12.5")


def test_a_payback_time_is_shown_in_years():
    lines = "amend buyer { capex = 8.76 MUSD }\nreport payback = total_capex / (revenue - operating_cost)"
    assert solve_text(PLANT + lines)["payback"] == pytest.approx(2)


@pytest.mark.parametrize("text", ["", "# to come\n"])
def test_an_empty_flowsheet_is_refused(text):
    assert errors_in(text)[0].message == "this flowsheet is empty"


@pytest.mark.parametrize(("name", "encoding"), [("нефть", "cp1251"), ("原油", "gbk"), ("원유", "cp949")])
def test_a_name_in_another_code_page_is_refused_but_a_comment_is_not(name, encoding, tmp_path):
    path = tmp_path / "plant.flow"
    path.write_bytes(f"param price = 5 USD/t\nmaterial {name}: t".encode(encoding))
    with pytest.raises(flowc.FlowError, match="line 2 cannot be read"):
        flowc.load(path)
    path.write_bytes(f"param price = 5 USD/t  # {name}".encode(encoding))
    assert flowc.load(path).params["price"].value == 5


def test_the_k_values_of_a_flash_may_follow_a_decision():
    # With K = 4 s and s, the vapour is 65 % light at s = 0.35 + 0.65 / 4, and the lever rule gives its flow.
    solved = solve_text("""
        species light = C6H6, heavy = C7H8
        var s in 0.3..0.9
        unit feed: source { mole_fractions = {light: 50 %, heavy: rest}; flow = 100 kmol/h }
        unit drum: flash { K = {light: 4 * s, heavy: s} }
        unit top, bottom: sink
        stream feed -> drum
        stream drum.vapour -> top
        stream drum.liquid -> bottom
        require top.inlet.x[light] >= 65 %
        maximize top.inlet.moles as kmol/h
    """)
    x = 0.65 / (4 * (0.35 + 0.65 / 4))
    assert solved.objective == pytest.approx(100 * (0.5 - x) / (0.65 - x), rel=1e-5)


def test_a_heading_in_capitals_gives_its_unit_in_the_usual_spelling(tmp_path):
    (tmp_path / "feeds.csv").write_text("NAME,LIMIT [T/H]\nore,12\n")
    (path := tmp_path / "plant.flow").write_text('table feeds from "feeds.csv"\nparam most = feeds[ore].limit')
    assert str(flowc.load(path).params["most"]) == "12.0 t/h"
