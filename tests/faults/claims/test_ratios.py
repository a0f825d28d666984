"""A ratio is never 0/0 to the solver's advantage."""

import math

import pytest
from flowc_runtime import solve
from support.flowsheets import load_text

ORES = """
material rock, gold: t
{axes}
unit rich: source {{ mass_fractions = {{gold: 60 %, rock: rest}}; max = 10 t/d; price = 2 USD/t }}
unit poor: source {{ mass_fractions = {{gold: 20 %, rock: rest}}; max = 10 t/d; price = 1 USD/t }}
unit buyer: sink {{ {buyer} }}
stream rich, poor -> buyer
let purity = buyer.inlet.w[gold]
{lines}
"""
AXES = {
    name: f"{name} day {{\n | name | need [t/d] |\n | a | 10 |\n | b | 0 |\n | c | 20 |\n }}"
    for name in ("periods", "scenarios")
}


def solved(lines, buyer="", axes=""):
    result = solve(load_text(ORES.format(lines=lines, buyer=buyer, axes=axes)), time_limit=30)
    assert result.status == "optimal"
    return result


@pytest.mark.parametrize(
    ("lines", "value"),
    [
        ("maximize purity", 0.6),
        ("minimize purity", 0.2),
        ("minimize 1 - purity", 0.4),
        ("maximize log(purity)", math.log(0.6)),
        ("minimize cost / buyer.inlet[gold] as USD/t", 2 / 0.6),
        ("maximize buyer.inlet.mass / cost as t/USD", 1),
        ("var grade: %\nrequire grade == purity\nmaximize grade as %", 60),
    ],
)
def test_an_objective_ranges_over_designs_that_flow(lines, value):
    result = solved(lines)
    assert result.objective.value == pytest.approx(value, rel=1e-4)
    assert result.products["buyer"].value > 0


@pytest.mark.parametrize("axes", AXES.values(), ids=AXES)
@pytest.mark.parametrize("objective", ["purity", "mean(purity)"])
def test_a_case_that_the_data_hold_idle_is_left_out_of_the_objective(axes, objective):
    """At 10 t/d all is rich ore, and at 20 t/d half is."""
    result = solved(f"maximize {objective}\nreport shown = purity", "flow = day.need", axes)
    assert (result.objective.value, result.values["shown"].value) == pytest.approx((0.5, 0.5))


def test_a_fixed_cost_in_an_idle_period_does_not_make_the_plant_infeasible():
    lines = "minimize cost / buyer.inlet.mass as USD/t"
    result = solved(lines, "flow = day.need; fixed_cost = 20 USD/d", AXES["periods"])
    assert result.objective.value == pytest.approx((30 / 10 + 50 / 20) / 2)


@pytest.mark.parametrize("axes", AXES.values(), ids=AXES)
@pytest.mark.parametrize(("line", "cost"), [("mean(purity) >= 45 %", 47.5), ("mean(purity) <= 30 %", 40)])
def test_an_idle_case_is_left_out_of_a_limit_on_a_mean(axes, line, cost):
    """The full case has 40 % for 30 USD/d. The other then needs 50 % for 17.5 USD/d, or can have 20 % for 10."""
    result = solved(f"require {line}\nminimize cost as USD/d", "flow = day.need", axes)
    assert result.objective.value == pytest.approx(cost / 3)


def test_an_idle_case_does_not_lower_a_mean():
    text = ORES.format(lines="require average(purity) <= 25 %", buyer="flow = day.need", axes=AXES["periods"])
    assert solve(load_text(text), explain=False).status == "infeasible"


def test_a_total_counts_an_idle_period_as_nothing():
    lines = "report gold_days = total(purity) as d\nrequire total(purity) >= 0.9 d\nminimize cost as USD/d"
    result = solved(lines, "flow = day.need", AXES["periods"])
    assert (result.objective.value, result.values["gold_days"].value) == pytest.approx((47.5 / 3, 0.9))


def test_a_bonus_for_purity_is_not_earned_by_an_idle_plant():
    """Running at 5 t/d loses at least 4 USD/d after the bonus, so the best is to stay idle."""
    buyer = "running_cost = -10 USD/d * inlet.w[gold]; var on: binary; require 5 t/d * on <= inlet.mass <= 20 t/d * on"
    result = solved("maximize profit as USD/d", buyer)
    assert (result.objective.value, result.totals["profit"].value) == pytest.approx((0, 0), abs=1e-9)


def test_a_ratio_times_its_own_flow_lets_the_plant_stand_idle():
    result = solved("maximize profit + 1 USD/t * purity * buyer.inlet.mass as USD/d")
    assert (result.objective.value, result.notes) == (pytest.approx(0, abs=1e-9), ())


def test_a_penalty_on_an_optional_unit_does_not_force_it_in():
    lines = """
    unit smelter: sink optional { fixed_cost = 100 USD/d }
    stream rich, poor -> smelter
    maximize profit - 1 USD/d * smelter.inlet.w[rock] as USD/d
    """
    result = solved(lines, "price = 3 USD/t")
    assert (result.built, result.objective.value) == ((), pytest.approx(30))


def test_an_optimum_that_only_a_trickle_approaches_says_so():
    buyer = "running_cost = 1 USD/d * (inlet.mass / 1 t/d)^2"
    text = ORES.format(lines="minimize cost / buyer.inlet.mass as USD/t", buyer=buyer, axes="")
    result = solve(load_text(text), time_limit=30)
    assert (result.status, result.objective.value) == ("feasible", pytest.approx(1, abs=0.01))
    assert "rests on a trickle" in result.notes[0]


def test_a_cheap_source_below_the_least_flow_is_not_proved_away():
    text = """
    material oil: t
    unit cheap: source { supplies = oil; price = 1 USD/t; max = 1 kg/h }
    unit dear: source { supplies = oil; price = 16 USD/t; max = 1000 t/h }
    unit user: sink { LEAST }
    stream cheap, dear -> user
    minimize cost / user.inlet.mass as USD/t
    """
    doubtful = solve(load_text(text.replace("LEAST", "")), time_limit=30)
    assert (doubtful.status, doubtful.bound) == ("feasible", None)
    explicit = solve(load_text(text.replace("LEAST", "min = 0.5 kg/h")), time_limit=30)
    assert (explicit.status, explicit.objective.value) == ("optimal", pytest.approx(1, rel=1e-4))


def test_a_ratio_that_is_the_same_at_every_flow_is_proved():
    assert solved("minimize cost / buyer.inlet.mass as USD/t").objective.value == pytest.approx(1)


def test_a_variable_that_an_idle_ratio_sets_free_is_named():
    lines = "var bonus: USD/d in 0..3\nrequire bonus <= 1 USD/d * purity\nmaximize profit + bonus as USD/d"
    assert "does not hold `bonus`" in solved(lines).notes[0]


def test_a_return_on_capital_with_a_scale_limit():
    """The return is 3 s / (10 s^0.5) up to s = 4, and stays at 60 % from there."""
    text = """
    material oil: t
    unit well: source { supplies = oil; max = 9 t/yr }
    unit mill: mixer { capex = 10 USD * (size / 1 t/yr)^0.5; scale_limit = 4 t/yr; max_size = 9 t/yr }
    unit buyer: sink { price = 3 USD/t }
    stream well -> mill -> buyer
    maximize (revenue - operating_cost) / total_capex as %/yr
    """
    result = solve(load_text(text), time_limit=30)
    assert (result.status, result.objective.value) == ("optimal", pytest.approx(60, rel=1e-4))
