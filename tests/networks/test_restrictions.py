"""Targets with forbidden matches, zones and an approach for each stream."""

import pytest
from flowc_runtime import solve
from pytest import approx
from support.flowsheets import errors_in, load_text, solve_text

# 4SP1 of Papoulias and Grossmann, Comput. Chem. Eng. 7 (1983) 707. The targets are from a separate transport LP.
FOUR = """
utility steam: heating { T = 270 degC; buy = 30 USD/MWh }
utility water: cooling { T_in = 38 degC; T_out = 82 degC; buy = 0 USD/MWh }
unit H1: duty { T_in = 160 degC; T_out = 93 degC; CP = 8.79 kW/K }
unit H2: duty { T_in = 249 degC; T_out = 138 degC; CP = 10.55 kW/K }
unit C1: duty { T_in = 60 degC; T_out = 160 degC; CP = 7.62 kW/K }
unit C2: duty { T_in = 116 degC; T_out = 260 degC; CP = 6.08 kW/K }
report heating = steam.bought as kW
report cooling = water.bought as kW
minimize cost
"""


def targets(text):
    solved = solve_text(text)
    return solved["heating"], solved["cooling"]


@pytest.mark.parametrize(
    ("ban", "expected"),
    [
        ("H1: C1", (259.75, 382.21)),
        ("C1: H1", (259.75, 382.21)),
        ("H1: C2", (127.68, 250.14)),
        ("H2: C1", (300.75, 423.21)),
        ("H2: C2", (668.80, 791.26)),
        ("H1: [C1, C2], H2: [C1, C2]", (762 + 875.52, 588.93 + 1171.05)),
    ],
)
def test_forbidden_matches(ban, expected):
    assert targets(FOUR + f"heat {{ approach = 10 K; forbid = {{{ban}}} }}") == approx(expected, abs=0.005)


def test_an_approach_for_each_stream():
    shares = {"H1": 5, "H2": 15, "C1": 2.5, "C2": 10}
    text = FOUR + "".join(f"amend {name} {{ approach_share = {share} K }}\n" for name, share in shares.items())
    text = text.replace("T = 270 degC;", "T = 270 degC; approach_share = 0 K;")
    assert targets(text + "heat { approach = 10 K }") == approx((218.88, 341.34), abs=0.005)


def test_zones_exchange_heat_only_through_utilities():
    # By hand: H1 warms C2 from 116 to 150 degC, and H2 serves all of C1.
    result = solve(load_text(FOUR + "heat { approach = 10 K }\namend H1 { zone = north }\namend C2 { zone = north }"))
    assert result.values["heating"].value == approx(6.08 * 110)
    assert result.values["cooling"].value == approx(588.93 - 6.08 * 34 + 1171.05 - 762)
    assert result.tables["pinch"].rows == (
        ("north", "process", 160, 150),
        ("(none)", "threshold: no heating", 249, 239),
    )
    assert {row["zone"] for row in result.tables["composite"].records()} == {"north", "(none)"}


def test_the_parts_of_a_unit_have_its_zone_and_its_bans():
    section = "type pair { unit part: duty { T = 300 degC; releases = 100 kW } }\nunit extra: pair\n"
    assert targets(FOUR + section + "heat { approach = 10 K }")[0] == approx(27.68)
    assert targets(FOUR + section + "heat { approach = 10 K }\namend extra { zone = far }")[0] == approx(127.68)
    assert targets(FOUR + section + "heat { approach = 10 K; forbid = {extra: C2} }")[0] == approx(127.68)


def test_a_unit_whose_heat_may_go_either_way_carries_none_round_a_ban():
    text = """
    material oil: t { heat_capacity = 2 kJ/(kg*K) }
    heat { approach = 10 K; forbid = {H: C} }
    utility steam: heating { T = 300 degC; buy = 30 USD/MWh }
    utility water: cooling { T = 20 degC; buy = 3 USD/MWh }
    unit H: duty { T = 200 degC; releases = 100 kW }
    unit C: duty { T = 100 degC; absorbs = 100 kW }
    var shaft: kW in -5..5 kW
    unit feed: source { supplies = oil; flow = 1 t/h; T = 150 degC }
    unit stirred: heater { T = 150 degC; work = shaft }
    unit out: sink
    stream feed -> stirred -> out
    report heating = steam.bought as kW
    report cooling = water.bought as kW
    minimize cost
    """
    assert targets(text) == approx((95, 100))


def test_a_ban_that_leaves_a_stream_unserved_is_explained():
    result = solve(load_text(FOUR + "heat { approach = 10 K; forbid = {steam: C2} }"))
    assert result.status == "infeasible"
    assert "127.7 kW of heating is missing" in str(result.explanation).replace("0.1277 MW", "127.7 kW")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("heat { approach = 10 K; forbid = {H1: C3} }", "unknown name `C3`"),
        ("heat { approach = 10 K; forbid = [H1, C1] }", "expected a mapping"),
        ("heat { approach = 10 K; forbid = {H1: 3} }", "expected a unit that exchanges heat"),
        ("amend H1 { approach_share = -1 K }", "`approach_share` cannot be negative"),
        ("amend H1 { zone = 3 K }", "must be"),
        ("utility power: MWh { approach_share = 3 K }", "has no property `approach_share`"),
    ],
)
def test_mistakes(line, message):
    (found,) = errors_in(FOUR + line)
    assert message in found.message
    assert found.span.excerpt == line
