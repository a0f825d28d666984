"""Periods, storage and transport, against schedules worked out by hand."""

import numpy as np
import pytest
from support.flowsheets import errors_in, solve_text

SHOP = """
param cyclic = false
material oil: t
periods day {
  | name | price [USD/t] | need [t/d] |
  | 1    | 5             | 10         |
  | 2    | 1             | 10         |
  | 3    | 9             | 10         |
  cyclic = cyclic
}
unit well: source { supplies = oil; price = day.price }
unit user: sink { flow = day.need }
report bought = well.outlet.mass as t/d
minimize total(cost) as USD
"""
TANK = "unit tank: storage { holds = oil }\nstream well -> tank -> user\nreport level = tank.level as t\n"
PIPE = "unit pipe: transport\nstream well -> pipe -> user\n"


def schedule(solved, name):
    return solved.evaluate(next(report.value for report in solved.model.readouts.reports if report.name == name))


@pytest.mark.parametrize(
    ("lines", "cyclic", "bought", "rent"),
    [
        ("", "false", [10, 20, 0], 0),
        ("", "true", [0, 30, 0], 0),
        ("max_size = 4 t", "false", [10, 14, 6], 0),
        ("initial = 7 t", "false", [3, 20, 0], 0),
        ("final = 5 t", "false", [10, 25, 0], 0),
        ("loss = 50 %", "false", [10, 30, 0], 0),
        ("loss = 50 %", "true", [0, 70, 0], 0),
        ("loss = 75 % if day == 3 else 0", "false", [10, 50, 0], 0),
        ("fixed_cost = 2 USD/(t*d) * size", "true", [10, 20, 0], 60),
        ("fixed_cost = 1 USD/(t*d) * size; initial = 25 t", "false", [0, 5, 0], 75),
        ("sizes = [20 t]; initial = 50 % * size; final = 25 % * size", "false", [0, 25, 0], 0),
        ("max = 15 t/d", "false", [15, 15, 0], 0),
    ],
)
def test_storage(lines, cyclic, bought, rent):
    solved = solve_text(f"{SHOP}{TANK}amend tank {{ {lines} }}", cyclic=cyclic)
    assert solved.model.problem_class == "LP"
    assert schedule(solved, "bought")[0] == pytest.approx(bought, abs=1e-6)
    assert solved.objective == pytest.approx(np.dot(bought, [5, 1, 9]) + rent)


@pytest.mark.parametrize(("rent", "built", "cost"), [(10, ["tank"], 25 + 20 + 30), (50, [], 150)])
def test_an_optional_tank_brings_its_stock_only_if_built(rent, built, cost):
    lines = f"optional; initial = 5 t; max_size = 50 t; max = 50 t/d; fixed_cost = {rent} USD/d"
    solved = solve_text(f"{SHOP}{TANK}stream well -> user\namend tank {{ {lines} }}")
    assert (solved.built, solved.objective) == (built, pytest.approx(cost))


def test_periods_of_unequal_length():
    solved = solve_text("""
        material charge: MWh
        periods tariff {
          | name  | length [h] | price [USD/MWh] |
          | night | 6          | 20              |
          | light | 18         | 100             |
          cyclic = true
        }
        unit grid: source { supplies = charge; price = tariff.price }
        unit battery: storage { holds = charge; fixed_cost = 10 USD/(MWh*d) * size }
        unit works: sink { flow = 1 MW }
        stream grid -> battery -> works
        report size = battery.size as MWh
        report mean_price = average(tariff.price) as USD/MWh
        minimize cost as USD/d
    """)
    assert (solved["size"], solved["mean_price"], solved.objective) == pytest.approx((18, 80, 24 * 20 + 180))


@pytest.mark.parametrize(("name", "hours"), [("hour", 1), ("day", 24), ("weeks", 168), ("month", 500), ("step", 1500)])
def test_usual_lengths(name, hours):
    text = f"economics {{ hours = 6000 h }}\nperiods {name} = 1..4\nreport length = {name}.length as h\nminimize 0"
    assert solve_text(text)["length"] == pytest.approx(hours)


def test_each_scenario_has_its_own_schedule_in_one_tank():
    solved = solve_text(
        SHOP.replace("flow = day.need", "flow = day.need * weather.factor")
        + TANK
        + """
        scenarios weather {
          | name | factor | loss [%] |
          | mild | 1      | 50       |
          | cold | 3      | 0        |
        }
        amend tank { fixed_cost = 0.1 USD/(t*d) * size; loss = weather.loss }
        """
    )
    assert schedule(solved, "level") == pytest.approx(np.array([[0, 20, 0], [0, 30, 0]]), abs=1e-6)
    assert solved.objective == pytest.approx((80 + 210) / 2 + 9)


@pytest.mark.parametrize(
    ("lines", "cyclic", "need", "bought"),
    [
        ("travel_time = 0", "false", (1, 2, 3), [1, 2, 3]),
        ("travel_time = 1", "false", (0, 2, 3), [2, 3, 0]),
        ("travel_time = 48 h", "false", (0, 0, 3), [3, 0, 0]),
        ("travel_time = 1 d", "true", (1, 2, 3), [2, 3, 1]),
        ("travel_time = 4 d", "true", (1, 2, 3), [2, 3, 1]),
        ("travel_time = 1 d; loss = 50 %", "false", (0, 2, 3), [4, 6, 0]),
        ("travel_time = 1 d; loss = 50 % if day.first else 0", "false", (0, 2, 3), [4, 3, 0]),
    ],
)
def test_transport(lines, cyclic, need, bought):
    text = SHOP
    for amount in need:
        text = text.replace("| 10 ", f"| {amount} ", 1)
    solved = solve_text(f"{text}{PIPE}amend pipe {{ {lines} }}", cyclic=cyclic)
    assert schedule(solved, "bought")[0] == pytest.approx(bought, abs=1e-9)


def test_nothing_arrives_before_it_could_have_left():
    assert solve_text(f"{SHOP}{PIPE}amend pipe {{ travel_time = 1 }}").status == "infeasible"


def test_nothing_is_lost_beyond_the_horizon():
    text = SHOP.replace("flow = day.need", "") + PIPE + "amend pipe { travel_time = 1 }\namend well { flow = 1 t/d }"
    assert solve_text(text).status == "infeasible"


def test_transport_keeps_a_mixture_and_conserves_it_over_unequal_periods():
    solved = solve_text("""
        species N2, O2
        periods shift {
          | name | length [h] | sent [kmol/h] |
          | a    | 2          | 10            |
          | b    | 4          | 0             |
        }
        unit air: source { mole_fractions = {O2: 20 %, N2: rest}; flow = shift.sent }
        unit lorry: transport { travel_time = 1 }
        unit user: sink
        stream air -> lorry -> user
        report oxygen = user.inlet[O2] as kmol/h
        minimize 0
    """)
    assert schedule(solved, "oxygen")[0] == pytest.approx([0, 1])


def test_a_ramp_limit():
    ramp = "require well.outlet.mass - previous(well.outlet.mass) <= 4 t/d if not day.first"
    assert schedule(solve_text(SHOP + TANK + ramp), "bought")[0] == pytest.approx([13, 17, 0])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{SHOP}{TANK}amend tank {{ loss = 2 }}", "between 0 and 100 %"),
        (f"{SHOP}{TANK}amend tank {{ initial = -2 t }}", "negative"),
        (f"{SHOP}{TANK}amend tank {{ initial = 2 t/d }}", "`initial`"),
        (f"{SHOP.replace('false', 'true')}{TANK}amend tank {{ initial = 2 t }}", "no `initial`"),
        (f"{SHOP}{PIPE}amend pipe {{ travel_time = -1 }}", "negative"),
        (f"{SHOP}{TANK}amend tank {{ max = 2 t }}", "flow into a storage"),
        (f"{SHOP}{PIPE}", "needs `travel_time`"),
        ("material oil: t\nunit well: source { supplies = oil }\nunit user: sink\n" + TANK, "periods"),
        (f"{SHOP}{TANK}periods week = 1..2", "periods"),
    ],
    ids=range(9),
)
def test_mistakes(text, message):
    error = errors_in(text)[0]
    assert message in error.message
    assert error.span is not None
