"""Flashes with K values from the model, against published and independently computed values."""

import pytest
from flowc_runtime import solve
from support.flowsheets import errors_in, load_text

DRUM = """
unit top, bottom: sink
stream feed -> drum
stream drum.vapour -> top
stream drum.liquid -> bottom
report share = drum.vapour.moles / drum.inlet.moles
"""


def values(text, status="optimal"):
    result = solve(load_text(text + DRUM), time_limit=60)
    assert result.status == status
    return {name: value.value for name, value in result.values.items()}


def wagner(name, formula, Tc, Pc, a, b, c, d):
    t = f"(1 - T / {Tc} K)"
    law = f"{Pc} bar * exp(({a} * {t} + {b} * {t}^1.5 + {c} * {t}^3 + {d} * {t}^6) / (1 - {t}))"
    return f"species {name} = {formula} {{ vapour_pressure = {law} }}\n"


# The data and results of IDAES's test of its flash unit (idaes-pse, unit_models/tests/test_flash.py).
IDAES = wagner("benzene", "C6H6", 562.2, 48.9, -6.98273, 1.33213, -2.62863, -3.33399)
IDAES += wagner("toluene", "C7H8", 591.8, 41.0, -7.28607, 1.38091, -2.83433, -2.79168)
AROMATICS = """
unit feed: source { mole_fractions = {benzene: 50 %, toluene: rest}; flow = 1 kmol/h; P = 2 bar }
report x = drum.liquid.x[benzene]
report y = drum.vapour.x[benzene]
report hot = drum.T as K
"""


def test_raoult_with_the_published_vapour_pressures():
    found = values(IDAES + AROMATICS + "unit drum: flash { T = 368 K; P = 1 atm }")
    assert [found[name] for name in ("share", "x", "y")] == pytest.approx([0.396117, 0.412118, 0.633977], abs=1e-5)


def test_raoult_with_the_data_bank():
    """CoolProp's vapour pressures, 156,362 and 63,348 Pa, give 0.4135. IDAES's are 0.4 % lower, and give 0.3961."""
    found = values("species benzene, toluene" + AROMATICS + "unit drum: flash { T = 368 K; P = 1 atm }")
    assert found["share"] == pytest.approx(0.41351, abs=1e-3)


@pytest.mark.parametrize(("share", "T"), [(0, 365.348), (1, 372.020)])
def test_bubble_and_dew_points(share, T):
    plant = AROMATICS.replace("report x", "# ").replace("report y", "# ")
    found = values(IDAES + plant + f"unit drum: flash {{ vapour_fraction = {share}; P = 1 atm }}")
    assert found["hot"] == pytest.approx(T, abs=1e-3)


def test_the_pressure_that_gives_most_vapour_of_a_purity():
    drum = """
        unit drum: flash { T = 368 K; P = 0.5..1.5 bar; require vapour.x[benzene] >= 60 % }
        report pressure = drum.P as Pa
        maximize drum.vapour.moles
    """
    found = values(IDAES + AROMATICS + drum)
    assert (found["share"], found["pressure"]) == pytest.approx((0.550037, 98137.0), rel=2e-5)


# The first row is the example of FlashVL in the manual of `thermo` 0.6.1. An independent script gave the others.
@pytest.mark.parametrize(
    ("z", "T", "P", "share", "y"),
    [
        ((0.965, 0.018), 110, 1, 0.089032, 0.868820),
        ((0.965, 0.018), 185, 38, 0.457870, 0.969474),
        ((0.70, 0.25), 215, 50, 0.446565, 0.807935),
    ],
)
@pytest.mark.parametrize("is_decision", [False, True])
def test_peng_robinson(z, T, P, share, y, is_decision):
    drum = f"T = {T - 8}..{T + 12} K; require T == {T} K" if is_decision else f"T = {T} K"
    found = values(f"""
        species methane {{ Tc = 190.564 K; Pc = 45.992 bar; acentric = 0.01142 }}
        species ethane {{ Tc = 305.322 K; Pc = 48.722 bar; acentric = 0.0995 }}
        species N2 {{ Tc = 126.192 K; Pc = 33.958 bar; acentric = 0.0372 }}
        thermo {{ model = peng_robinson }}
        unit feed: source {{ mole_fractions = {{methane: {z[0]}, ethane: {z[1]}, N2: rest}}; flow = 1 kmol/h }}
        unit drum: flash {{ {drum}; P = {P} bar }}
        report y = drum.vapour.x[methane]
    """)
    # A local model is confirmed to 2e-4 in ln K, and the share is five times as sensitive.
    assert (found["share"], found["y"]) == pytest.approx((share, y), abs=1e-3 if is_decision else 1e-5)


# NRTL constants: DDBST's problem P05.01b. Vapour pressures: Perry's table 2-8.
ETHANOL = """
species ethanol { vapour_pressure = 1 Pa * exp(73.304 - 7122.3 K / T - 7.1424 * log(T / 1 K) + 2.8853e-6 * (T/1 K)^2) }
species water { vapour_pressure = 1 Pa * exp(73.649 - 7258.2 K / T - 7.3037 * log(T / 1 K) + 4.1653e-6 * (T/1 K)^2) }
table pairs {
  | first   | second | b12 [K]    | b21 [K]  | alpha  |
  | ethanol | water  | -61.024979 | 673.2359 | 0.2974 |
}
thermo { model = nrtl; interactions = pairs }
"""
BEER = "unit feed: source { mole_fractions = {ethanol: 20 %, water: rest}; flow = 1 kmol/h }\n"
BLEND = """
unit spirit: source { supplies = ethanol; flow = 0.2 kmol/h }
unit well: source { supplies = water; flow = 0.8 kmol/h }
unit feed: mixer
stream spirit, well -> feed
"""


@pytest.mark.parametrize(("T", "share"), [(360, 0.313876), (350, 0.0)])
def test_nrtl(T, share):
    assert values(ETHANOL + BEER + f"unit drum: flash {{ T = {T} K; P = 1 atm }}")["share"] == pytest.approx(
        share, abs=1e-5
    )


@pytest.mark.parametrize(("T", "share"), [(360, 0.313876), (350, 0.0)])
@pytest.mark.parametrize("sense", ["maximize", "minimize"])
def test_nrtl_gives_one_answer_whichever_way_the_objective_pulls(T, share, sense):
    drum = f"unit drum: flash {{ T = {T} K; P = 1 atm }}\n{sense} drum.vapour.moles"
    assert values(ETHANOL + BLEND + drum, "locally_optimal")["share"] == pytest.approx(share, abs=5e-4)


def test_nrtl_at_the_published_bubble_point():
    found = values(
        ETHANOL
        + """
        unit feed: source { mole_fractions = {ethanol: 25.2 %, water: rest}; flow = 1 kmol/h; P = 1 bar }
        unit drum: flash { T = 343.15 K; P = 0.3..1 bar; vapour_fraction = 1e-5 }
        report pressure = drum.P as Pa
        report y = drum.vapour.x[ethanol]
        """
    )
    assert (found["pressure"], found["y"]) == pytest.approx((62216.5, 0.567521), rel=3e-4)


def test_an_adiabatic_flash_of_hot_water():
    # Steam tables: liquid at 10 bar and 170 degC has 719.2 kJ/kg; at 1 bar, 417.5 and 2674.9 for the two phases.
    found = values("""
        species water
        unit feed: source { supplies = water; flow = 1 t/h; T = 170 degC; P = 10 bar }
        unit drum: flash { P = 1 bar }
        report hot = drum.T as degC
    """)
    assert (found["share"], found["hot"]) == pytest.approx(((719.2 - 417.5) / (2674.9 - 417.5), 99.61), rel=1e-3)


def test_a_pair_with_no_interaction_data_is_named():
    text = "species H2, NH3\nthermo { model = peng_robinson }\n"
    text += "unit feed: source { mole_fractions = {H2: 50 %, NH3: rest}; flow = 1 kmol/h }\n"
    text += "unit drum: flash { T = 0 degC; P = 100 bar }" + DRUM
    assert any("`H2` with `NH3`" in note for note in solve(load_text(text)).notes)
    assert not solve(load_text(text.replace("peng_robinson", "peng_robinson; interactions = none"))).notes


def test_a_gas_that_cannot_condense_has_no_bubble_point():
    text = "species N2\nunit feed: source { supplies = N2; flow = 1 kmol/h; P = 90 bar }\n"
    (error,) = errors_in(text + "unit drum: flash { vapour_fraction = 0 }" + DRUM)
    assert (error.span.line, "critical pressure" in error.hint) == (3, True)
