"""What does not apply imposes nothing: a unit that is left out, the untaken side of `if`, another scenario's line."""

import math

import pytest
from flowc_runtime import solve
from support.flowsheets import load_text

BYPASSED = """
material oil: t
economics {{ capital_charge = 100 %/yr }}
unit well: source {{ supplies = oil; max = 100 t/yr }}
unit kiln: mixer optional {{
  min = 5 t/yr
  var temp: K in 400..600
  let rate = inlet.mass / 1 t/yr
  {lines}
}}
unit buyer: sink {{ price = 10 USD/t }}
stream well -> kiln, buyer
stream kiln -> buyer
{outside}
maximize profit - extra
"""
# Each with its least value in a kiln that is built.
LAWS = {
    "3000 K / temp": 5,
    "(temp / 100 K)^-2": 1 / 36,
    "(temp / 1 K - 300)^0.5": 10,
    "log(temp / 1 K - 399)": 0,
    "exp(-1200 K / temp)": math.exp(-3),
    "200 / rate": 2,
    "rate^-0.5": 0.1,
    "(rate - 1)^0.5": 2,
    "log(rate)": math.log(5),
    "log(1 + 100 / rate)": math.log(2),
    "temp / 1 K / rate": 4,
}


def solved(lines="", outside="let extra = 0 USD/yr", **options):
    result = solve(load_text(BYPASSED.format(lines=lines, outside=outside)), time_limit=30, **options)
    assert result.status == "optimal"
    return result


@pytest.mark.parametrize("law", LAWS)
def test_a_cost_lapses_with_its_unit(law):
    lines = f"fixed_cost = 100 USD/yr + 1 USD/yr * {law}"
    left_out = solved(lines)
    assert (left_out.built, left_out.objective.value) == ((), pytest.approx(1000))
    assert solved(lines, force_in=["kiln"]).objective.value == pytest.approx(900 - LAWS[law], rel=1e-4)


@pytest.mark.parametrize("law", LAWS)
def test_a_requirement_lapses_with_its_unit(law):
    result = solved(f"fixed_cost = 100 USD/yr; require {law} <= 50")
    assert (result.built, result.objective.value) == ((), pytest.approx(1000))


@pytest.mark.parametrize("law", ["200 / kiln.rate", "log(kiln.rate)", "kiln.rate^-0.5", "(kiln.rate - 1)^0.5"])
def test_the_untaken_side_of_if_has_no_domain(law):
    outside = f"let extra = 1 USD/yr * {law} if kiln.built else 7 USD/yr\nreport paid = extra as USD/yr"
    result = solved("fixed_cost = 100 USD/yr", outside)
    assert (result.built, result.objective.value, result.notes) == ((), pytest.approx(993), ())
    assert result.values["paid"].value == pytest.approx(7)


@pytest.mark.parametrize(("condition", "profit"), [("kiln.built", 1000), ("not kiln.built", 900)])
def test_a_conditional_requirement_has_no_domain_elsewhere(condition, profit):
    outside = f"let extra = 0 USD/yr\nrequire log(kiln.rate) >= 2 if {condition}"
    assert solved("fixed_cost = 100 USD/yr", outside).objective.value == pytest.approx(profit)


def test_a_line_that_needs_an_optional_unit_says_so():
    result = solved("fixed_cost = 100 USD/yr", "let extra = 200 USD/yr / kiln.rate")
    assert (result.built, result.objective.value) == (("kiln",), pytest.approx(898))
    assert "`kiln` has to be built" in result.notes[0]


@pytest.mark.parametrize(
    ("line", "flow"),
    [
        ("log(rate) >= 1", math.e),
        ("1 / rate + log(rate) >= 1.5", 3.314446),
        ("rate^-2 <= 0.25", 2),
        ("(rate - 3)^0.5 >= 1", 4),
    ],
)
def test_a_requirement_has_no_domain_in_other_periods(line, flow):
    """The second flow is the root above 1 of 1/x + ln x = 1.5, by bisection."""
    text = f"""
    material oil: t
    periods day = 1..2
    unit well: source {{ supplies = oil; price = 1 USD/t; max = 10 t/d if day == 1 else 0 t/d }}
    unit buyer: sink
    stream well -> buyer
    let rate = buyer.inlet.mass / 1 t/d
    require rate >= 1 if day == 1
    require {line} if day == 1
    minimize cost as USD/d
    """
    result = solve(load_text(text), time_limit=30)
    assert (result.status, result.objective.value) == ("optimal", pytest.approx(flow / 2, rel=1e-4))


@pytest.mark.parametrize("fraction", ["30 %", "30..50 %"])
@pytest.mark.parametrize("feeds", ["well", "well, spring"])
def test_the_fraction_of_an_optional_stream_holds_only_if_it_is_built(fraction, feeds):
    text = f"""
    material oil, water: t
    unit well: source {{ supplies = oil; max = 100 t/yr }}
    {"unit spring: source { supplies = water; max = 0 t/yr }" if "spring" in feeds else ""}
    unit tee: mixer
    unit buyer: sink {{ price = 10 USD/t }}
    unit other: sink {{ price = 2 USD/t }}
    stream {feeds} -> tee -> buyer
    stream side: tee -> other optional {{ fraction = {fraction}; fixed_cost = 50 USD/yr }}
    maximize profit
    """
    assert solve(load_text(text)).objective.value == pytest.approx(1000)
    assert solve(load_text(text), force_in=["side"]).objective.value == pytest.approx(700 + 60 - 50)


def test_reactions_that_undo_each_other_earn_nothing_in_a_reactor_that_is_left_out():
    text = """
    species A = C4H8, B = C4H8
    reaction there: A -> B
    reaction back: B -> A
    unit well: source { supplies = A; max = 100 kmol/yr }
    unit tank: reactor optional { react there; react back; fixed_cost = 900 USD/yr
      running_cost = -1 USD/kmol * extent[there] }
    unit buyer: sink { price = 10 USD/kmol }
    stream well -> tank, buyer
    stream tank -> buyer
    require tank.extent[there] <= 500 kmol/yr
    maximize profit
    """
    assert solve(load_text(text)).objective.value == pytest.approx(1000)


@pytest.mark.parametrize(
    ("law", "flow", "cost"),
    [
        ("100 + 0.1 * s^2", 4, 101.6),
        ("100 + 0.1 * s^2", 400, 4400),
        ("s^1.5", 4, 8),
        ("s^1.5", 40, 4 * 10**1.5),
        ("5 * log(1 + s) + s^2", 2, 5 * math.log(3) + 4),
        ("5 * log(1 + s) + s^2", 30, 3 * (5 * math.log(11) + 100)),
    ],
)
@pytest.mark.parametrize("form", ["{", "optional {", "{ sizes = [2 t/yr, 4 t/yr, 30 t/yr, 40 t/yr, 400 t/yr];"])
def test_scale_limit_holds_for_any_law(law, flow, cost, form):
    text = f"""
    material oil: t
    economics {{ capital_charge = 100 %/yr }}
    unit well: source {{ supplies = oil; flow = {flow} t/yr }}
    unit kiln: mixer {form} let s = size / 1 t/yr; capex = 1 USD * ({law}); scale_limit = 10 t/yr }}
    unit buyer: sink
    stream well -> kiln -> buyer
    minimize cost
    """
    result = solve(load_text(text), time_limit=30)
    assert (result.status, result.objective.value) == ("optimal", pytest.approx(cost, rel=1e-4))


@pytest.mark.parametrize(("least", "cost"), [(5, 365_000 + 5_000 + 5 * 365), (0, 365_000)])
def test_a_tank_whose_level_nothing_limits_holds_stock_only_if_built(least, cost):
    text = f"""
    material oil: t
    periods day = 1..3 {{ cyclic = true }}
    unit well: source {{ supplies = oil; price = 100 USD/t; max = 30 t/d }}
    unit tank: storage optional {{ holds = oil; fixed_cost = 5000 USD/yr; running_cost = 1 USD/(t*d) * level }}
    unit user: sink {{ accepts = oil; flow = 10 t/d }}
    stream well -> tank, user
    stream tank -> user
    var reserve: t
    require reserve == tank.level
    require reserve >= {least} t
    minimize cost
    """
    result = solve(load_text(text), time_limit=30)
    assert (result.status, result.objective.value) == ("optimal", pytest.approx(cost))
