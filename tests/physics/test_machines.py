"""Compressors, expanders, pumps and valves, and the pressures between them."""

import pytest
from flowc_runtime import solve
from support.flowsheets import errors_in, load_text

R = 8.314462618


def solved(text):
    result = solve(load_text(text), time_limit=100)
    assert result.status == "optimal"
    return result, {name: value.value for name, value in result.values.items()}


# The closed form: every stage discharges at (T1 T2 T3 10^k)^(1/3).
@pytest.mark.parametrize(
    ("T", "expected"), [(300, (2.154435, 4.641589, 6.421848)), (320, (2.504573, 5.004571, 6.691618))]
)
def test_where_to_put_the_intermediate_pressures(T, expected):
    _, found = solved(f"""
        species N2 {{ heat_capacity = {3.5 * R} J/(mol*K) }}
        type stage: compressor {{ efficiency = 100 % }}
        unit feed: source {{ supplies = N2; flow = 1 mol/s; T = 300 K; P = 1 bar }}
        unit first, second: stage {{ P = 1..10 bar }}
        unit third: stage {{ P = 10 bar }}
        unit cooler1, cooler2: heater {{ T = {T} K }}
        unit user: sink
        stream feed -> first -> cooler1 -> second -> cooler2 -> third -> user
        report p2 = first.P as bar
        report p3 = second.P as bar
        report work = first.shaft_power + second.shaft_power + third.shaft_power as kW
        minimize first.shaft_power + second.shaft_power + third.shaft_power
    """)
    assert found["work"] == pytest.approx(expected[2], rel=1e-4)
    assert (found["p2"], found["p3"]) == pytest.approx(expected[:2], rel=5e-3)


def test_a_rankine_cycle():
    """The figures are the steam tables', as recalled from the first Rankine cycle in Cengel and Boles's textbook."""
    _, found = solved("""
        species water
        unit feed: source { supplies = water; flow = 1 kg/s; P = 75 kPa; vapour_fraction = 0 }
        unit feed_pump: pump { P = 3 MPa; efficiency = 100 % }
        unit boiler: heater { T = 350 degC }
        unit turbine: expander { P = 75 kPa; efficiency = 100 % }
        unit drain: sink
        stream feed -> feed_pump -> boiler -> turbine -> drain
        report pumping = feed_pump.shaft_power as kW
        report boiling = boiler.heat as kW
        report made = turbine.shaft_power as kW
        report quality = turbine.outlet.vapour_fraction
    """)
    assert found == pytest.approx({"pumping": 3.03, "boiling": 2728.6, "made": 713.1, "quality": 0.8861}, rel=2e-3)


ARGON = "species Ar\nthermo { model = ideal }\nunit user: sink\nutility power: MWh { buy = 50 USD/MWh }\n"


def argon_work(T, ratio):
    return 2.5 * R * T * (ratio**0.4 - 1) / 0.8


def test_a_compressor_reads_the_pressure_of_the_branch_that_is_built():
    _, found = solved(
        ARGON
        + """
        unit low: source optional { supplies = Ar; flow = 1 mol/s; T = 300 K; P = 2 bar }
        unit high: source optional { supplies = Ar; flow = 1 mol/s; T = 300 K; P = 5 bar }
        unit booster: compressor { P = 10 bar; require inlet.moles == 1 mol/s }
        stream low, high -> booster -> user
        report work = booster.shaft_power as W
        minimize cost
        """
    )
    assert found["work"] == pytest.approx(argon_work(300, 2), rel=1e-3)


def test_temperatures_and_pressures_vary_by_period():
    _, found = solved(
        ARGON
        + """
        periods season {
          | name   | length [h] | air [K] | line [bar] |
          | winter | 4380       | 270     | 4          |
          | summer | 4380       | 310     | 9          |
        }
        unit feed: source { supplies = Ar; flow = 1 mol/s; T = season.air; P = 1 bar }
        unit booster: compressor { P = season.line }
        stream feed -> booster -> user
        report work = booster.shaft_power as W
        """
    )
    assert found["work"] == pytest.approx((argon_work(270, 4) + argon_work(310, 9)) / 2, rel=1e-4)


def test_a_pressure_that_is_a_decision_cannot_rise_for_free():
    _, found = solved(
        ARGON
        + """
        unit feed: source { supplies = Ar; flow = 1 mol/s; T = 300 K; P = 10 bar }
        unit warmer: heater { T = 400 K; pressure_drop = 5 % }
        unit line: mixer { P = 1..50 bar }
        stream feed -> warmer -> line -> user
        report reached = line.P as bar
        maximize line.P
        """
    )
    assert found["reached"] == pytest.approx(9.5)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("unit it: compressor { P = 2 bar }", "`it` cannot lower the pressure of what enters it, at 5 bar"),
        ("unit it: valve { P = 8 bar }", "`it` cannot raise the pressure of what enters it, at 5 bar"),
        ("unit it: heater { T = 350 K; pressure_drop = 6 bar }", "this drop leaves no pressure"),
        ("unit it: expander { P = 2 bar; efficiency = 0 % }", "`efficiency` must be above zero"),
    ],
)
def test_nonsense_is_refused_at_its_line(lines, message):
    feed = "\nunit feed: source { supplies = Ar; flow = 1 mol/s; T = 300 K; P = 5 bar }\nstream feed -> it -> user"
    (error,) = errors_in(ARGON + lines + feed)
    assert (error.span.line, error.message) == (5, message)


def test_the_kind_and_the_library_type_work_in_one_file():
    _, found = solved(
        'import "library/machines.flow"\n'
        + ARGON
        + """
        unit feed: source { supplies = Ar; flow = 1 mol/s; T = 300 K; P = 1 bar }
        unit real: compressor { P = 4 bar; efficiency = 80 % }
        unit plain: compressor(2 kJ/mol)
        stream feed -> real -> plain -> user
        report used = power.bought as W
        """
    )
    assert found["used"] == pytest.approx(argon_work(300, 4) + 2000, rel=1e-4)
