import pickle
import random
import runpy
from pathlib import Path

import pytest
from flowc.measures import (
    AMOUNT,
    DIMENSIONLESS,
    ENERGY,
    LENGTH,
    MASS,
    POWER,
    PRESSURE,
    TEMPERATURE,
    TIME,
    VOLUME,
    MeasureError,
    currency,
    default_measure,
    parse_measure,
)
from flowc.measures.registry import defined_units

USD = currency("USD")
YEAR = 8760 * 3600


def test_stored_units_are_what_pint_makes_of_the_definitions():
    script = runpy.run_path(str(Path(__file__).parents[2] / "scripts" / "resolve_units.py"))
    assert defined_units() == script["resolve_with_pint"](), "run scripts/resolve_units.py"


@pytest.mark.parametrize(
    ("text", "factor", "dimension"),
    [
        ("", 1, DIMENSIONLESS),
        ("%", 0.01, DIMENSIONLESS),
        ("t/h", 1 / 3.6, MASS / TIME),
        ("J/(mol*K)", 1, ENERGY / AMOUNT / TEMPERATURE),
        ("J/mol/K", 1, ENERGY / AMOUNT / TEMPERATURE),
        ("J mol-1 K-1", 1, ENERGY / AMOUNT / TEMPERATURE),
        ("kJ/(mol*K^2)", 1e3, ENERGY / AMOUNT / TEMPERATURE**2),
        ("m^3", 1, VOLUME),
        ("m3", 1, VOLUME),
        ("m³", 1, VOLUME),
        ("m**3", 1, VOLUME),
        ("cm3", 1e-6, VOLUME),
        ("kg·m⁻³", 1, MASS / VOLUME),
        ("s^−1", 1, TIME**-1),
        ("1/yr", 1 / YEAR, TIME**-1),
        ("%/yr", 0.01 / YEAR, TIME**-1),
        ("Nm³", 1000 / 22.414, AMOUNT),
        ("Nm^3", 1000 / 22.414, AMOUNT),
        ("kg Nm-3", 0.022414, MASS / AMOUNT),
        ("µg", 1e-9, MASS),
        ("tonnes per day", 1 / 86.4, MASS / TIME),
        ("(t/h)^0.5", 3.6**-0.5, (MASS / TIME) ** 0.5),
        ("MUSD", 1e6, USD),
        ("BUSD", 1e9, USD),
        ("k$/t", 1, USD / MASS),
        ("M€", 1e6, currency("EUR")),
        ("USD/(ha*yr)", 1e-4 / YEAR, USD / LENGTH**2 / TIME),
        ("kJ/(kg*degC)", 1e3, ENERGY / MASS / TEMPERATURE),
        ("degF/h", 5 / 9 / 3600, TEMPERATURE / TIME),
        ("delta_degC", 1, TEMPERATURE),
        ("barg/km", 100, PRESSURE / LENGTH),
    ],
)
def test_spellings(text, factor, dimension):
    measure = parse_measure(text)
    assert (measure.text, measure.dimension, measure.offset) == (text, dimension, 0)
    assert measure.factor == pytest.approx(factor, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("number", "text", "si"),
    [
        (25, "degC", 298.15),
        (25, "°C", 298.15),
        (25, "ºC", 298.15),
        (25, "℃", 298.15),
        (212, "degF", 373.15),
        (1, "barg", 201325),
        (100, "psig", 790800.7293),
    ],
)
def test_lone_temperatures_and_gauge_pressures_have_an_offset(number, text, si):
    measure = parse_measure(text)
    assert number * measure.factor + measure.offset == pytest.approx(si, rel=1e-9)


def test_the_operating_year():
    rate = parse_measure("Mt/yr").with_year(7500 * 3600)
    assert 1042 * parse_measure("t/h").factor / rate.factor == pytest.approx(7.815)
    assert rate.with_year(7500 * 3600) == rate
    assert parse_measure("month").with_year(1200).factor == pytest.approx(100)
    assert parse_measure("day").with_year(1200).factor == 86400


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("ton", "short_ton"),
        ("USD/tons", "short_ton"),
        ("mt", "`Mt`"),
        ("MT", "`Mt`"),
        ("MBtu", "MMBtu"),
        ("Mm3", "MNm3"),
        ("C", "degC"),
        ("kwh", "`kWh`"),
        ("tonn", "`tonne`"),
        ("J/mol*K", "J/(mol*K)"),
        ("W/m2 K", "brackets"),
        ("USD/1000", "prefix"),
        ("9^9^9", "prefix"),
        ("m^9^9", "t/h"),
        ("m^99", "t/h"),
        ("USD2020", "t/h"),
        ("(" * 49 + "m", "t/h"),
        ("((Gt^12)^12)^12", "t/h"),
        ("t/", "t/h"),
        ("m^(1/0)", "t/h"),
        ("(" * 9999, ""),
    ],
    ids=lambda text: text[:20],
)
def test_refusals_say_what_to_write(text, advice):
    with pytest.raises(MeasureError) as refusal:
        parse_measure(text)
    assert refusal.value.message and advice in refusal.value.hint


def test_headings_may_change_case_where_that_leaves_one_reading():
    for text, meant in {
        "T/HA": "t/ha",
        "usd/mwh": "USD/MWh",
        "Usd/(Acre*Yr)": "USD/(acre*yr)",
        "NM3/H": "Nm3/h",
    }.items():
        assert parse_measure(text, any_case=True).factor == parse_measure(meant).factor
    for text in ("MT", "mW", "MMOL", "mpa", "TON", "MBTU"):
        with pytest.raises(MeasureError):
            parse_measure(text, any_case=True)


def test_random_text_is_a_unit_or_a_clean_error():
    rng = random.Random(0)
    scraps = [*"()/*^-.1239 ²⁻%$°_\0٣", "m", "Gt", "yr", "degC", "Nm3", "^12", "^-0.5", "^(1/3)", "per"]
    read = 0
    for _ in range(1500):
        try:
            measure = parse_measure("".join(rng.choices(scraps, k=rng.randint(1, 5))))
        except MeasureError:
            continue
        read += 1
        assert 0 < measure.factor < 1e100
        assert default_measure(measure.dimension).dimension == measure.dimension
    assert read > 50


def test_dimensions_cancel_exactly_and_survive_pickling():
    assert (MASS / TIME) ** 0.65 / (MASS**0.65 * TIME**-0.65) == DIMENSIONLESS
    assert {MASS: 1}[MASS**0.1 * MASS**0.2 * MASS**0.7] == 1
    assert VOLUME ** (1 / 3) == LENGTH
    assert pickle.loads(pickle.dumps(USD / MASS**0.5)) == USD / MASS**0.5
    assert (USD / currency("EUR") / MASS).currencies == {"USD": 1, "EUR": -1}


@pytest.mark.parametrize(
    ("dimension", "words", "unit"),
    [
        (DIMENSIONLESS, "a plain number", ""),
        (MASS / TIME, "mass per time", "t/h"),
        (POWER, "power", "MW"),
        (AMOUNT / TIME, "moles per time", "kmol/h"),
        (USD, "USD", "USD"),
        (USD / TIME, "USD per time", "USD/yr"),
        (USD / MASS, "USD per mass", "USD/t"),
        (USD / ENERGY, "USD per energy", "USD/MWh"),
        (PRESSURE, "pressure", "bar"),
        (LENGTH**2 / TIME, "area per time", "ha/yr"),
        (VOLUME / TIME, "volume per time", "m3/h"),
        (TEMPERATURE, "temperature", "K"),
        (MASS**0.65, "mass^0.65", "kg^0.65"),
    ],
)
def test_words_and_default_units(dimension, words, unit):
    assert dimension.describe() == words
    assert default_measure(dimension) == parse_measure(unit)


def test_default_time_leaves_money_alone():
    assert default_measure(MASS / TIME, "yr").text == "t/yr"
    assert default_measure(USD / TIME, "d").text == "USD/yr"
