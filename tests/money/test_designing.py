"""Designs chosen by `npv` with carried losses and by `break_even`, against scans of an independent table."""

import flowc
import numpy as np
import pytest
from flowc_runtime import solve
from support import gams
from support.cash_flow import Item, Study
from support.flowsheets import load_text, solve_text

TERMS = """
param carry = true
economics {
  discount_rate = 10 %; life = 15 yr; tax = 35 %; depreciation = 3 yr; carry_losses = carry
  construction = [40 %, 60 %]; working_capital = 10 %; loan = 50 %; loan_rate = 7 %; loan_term = 8 yr
  first_year_sales = 60 %
}
material ore: t
"""


def study(capital, volume, variable, carry=True):
    terms = {"construction": [0.4, 0.6], "working_capital": 0.1, "loan": 0.5, "loan_rate": 0.07, "loan_term": 8}
    items = [Item(capital, [1 / 3] * 3)]
    return Study(items, volume, variable, 0, life=15, tax=0.35, carry=carry, first_sales=0.6, **terms)


def test_the_best_npv_with_carried_losses_is_that_of_a_scan():
    # The second market pays only while its depreciation can be set against the first one's profit.
    solved = solve_text(f"""{TERMS}
        unit old: source {{ supplies = ore; flow = 100 t/yr }}
        unit near: sink {{ price = 100 USD/t }}
        unit new: source {{ supplies = ore; max = 2000 t/yr; capex = 600 USD/(t/yr) * size }}
        unit far: sink {{ price = 100 USD/t }}
        stream old -> near
        stream new -> far
        report size = new.size as t/yr
        maximize npv
    """)
    sizes = np.linspace(0, 400, 801)
    scan = [study(600 * size, 100 + size, 0).npv(100) for size in sizes]
    assert solved.model.problem_class == "LP"
    assert 0 < np.argmax(scan) < len(sizes) - 1
    assert solved["size"] == pytest.approx(sizes[np.argmax(scan)], abs=0.5)
    assert max(scan) - 1e-6 <= solved.objective <= max(scan) * (1 + 1e-4)
    assert solved.objective == pytest.approx(study(600 * solved["size"], 100 + solved["size"], 0).npv(100))


CASES = f"""{TERMS}
scenarios market {{
  | name | weight | price [USD/t] |
  | low  | 0.3    | 40            |
  | high | 0.7    | 150           |
}}
periods season {{
  | name | demand [t/yr] |
  | wet  | 60            |
  | dry  | 140           |
}}
unit pit: source optional {{ supplies = ore; price = 10 USD/t; max = 500 t/yr; capex = 300 USD/(t/yr) * size }}
unit port: sink {{ price = market.price; min = season.demand; max = season.demand; shortfall = 20 USD/t }}
stream pit -> port
report size = pit.size as t/yr
report value = npv
maximize npv
"""


def by_scenario(size):
    volume = (min(size, 60) + min(size, 140)) / 2
    return np.array([study(300 * size, volume, 10 * volume + 20 * (100 - volume)).npv(price) for price in (40, 150)])


def test_each_scenario_carries_its_own_losses_over_the_mean_of_its_periods():
    result = solve(load_text(CASES), gap=1e-8)
    best = max(range(0, 141, 5), key=lambda size: by_scenario(size) @ [0.3, 0.7])
    assert result.values["size"].value == pytest.approx(best)
    assert [each.objective.value for each in result.scenarios.values()] == pytest.approx(by_scenario(best))
    last = result.tables["cash_flow"].records()[-1]
    assert last["cumulative present value"] == pytest.approx(by_scenario(best) @ [0.3, 0.7])


SCALED = f"""{TERMS}
unit pit: source {{
  supplies = ore; max = 900 t/yr
  capex = 30 kUSD * (size / 100 t/yr)^0.6; running_cost = 0.1 USD*yr/t^2 * outlet.mass^2
}}
unit port: sink
stream pit -> port
report size = pit.size as t/yr
report price = break_even(port) as USD/t
minimize break_even(port) as USD/t
"""


@pytest.mark.parametrize("carry", [False, True])
def test_the_lowest_break_even_price_is_that_of_a_scan(carry):
    solved = solve_text(SCALED, carry=str(carry).lower())
    scan = {
        size: study(3e4 * (size / 100) ** 0.6, size, 0.1 * size**2, carry).break_even() for size in range(120, 220, 4)
    }
    best = min(scan, key=scan.get)
    assert solved.status == "optimal"
    assert solved["size"] == pytest.approx(best, abs=4)
    assert (solved.objective, solved["price"]) == pytest.approx((scan[best], scan[best]), rel=1e-4)


@pytest.mark.parametrize("carry", [False, True])
def test_a_fixed_flow_keeps_the_break_even_price_linear(carry):
    text = f"""{TERMS}
        periods season {{
          | name | demand [t/yr] |
          | wet  | 60            |
          | dry  | 140           |
        }}
        unit pit: source {{ supplies = ore; capex = 300 USD/(t/yr) * size }}
        unit trader: source {{ supplies = ore; price = 65 USD/t }}
        unit port: sink {{ flow = season.demand }}
        stream pit, trader -> port
        minimize break_even(port) as USD/t
    """
    solved = solve_text(text, carry=str(carry).lower())
    assert solved.model.problem_class == "LP"
    assert solved.objective == pytest.approx(study(300 * 60, 100, 65 * 40, carry).break_even())


@pytest.mark.parametrize("carry", [False, True])
def test_a_fixed_mean_keeps_the_break_even_price_linear(carry):
    text = f"""{TERMS}
        periods season {{
          | name | cost [USD/t] |
          | wet  | 10           |
          | dry  | 500          |
        }}
        unit pit: source {{ supplies = ore; price = season.cost; capex = 300 USD/(t/yr) * size }}
        unit port: sink
        stream pit -> port
        require mean(port.inlet.mass) == 100 t/yr
        minimize break_even(port) as USD/t
    """
    solved = solve_text(text, carry=str(carry).lower())
    assert solved.model.problem_class == "LP"
    assert solved.objective == pytest.approx(study(300 * 200, 100, 10 * 100, carry).break_even())


def test_decomposition_and_gams_agree_with_the_scan():
    best = max(by_scenario(size) @ [0.3, 0.7] for size in range(0, 141, 5))
    assert solve(load_text(CASES), method="benders", jobs=1).objective.value == pytest.approx(best, rel=1e-4)
    model = flowc.compile(load_text(CASES))
    (solution,) = gams.solve_all([model.to_gams()], "scip")
    assert solution.objective == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize("carry", [False, True])
def test_the_most_that_a_feed_may_cost(carry):
    text = f"""{TERMS}
        unit pit: source {{ supplies = ore; price = 5 USD/t; flow = 100 t/yr; capex = 20 kUSD }}
        unit port: sink {{ price = 90 USD/t }}
        stream pit -> port
        report most = break_even(pit) as USD/t
        maximize break_even(pit) as USD/t
    """
    solved = solve_text(text, carry=str(carry).lower())
    assert solved.objective == pytest.approx(solved["most"])
    assert not solve(load_text(text, carry=str(carry).lower())).tables["limits"].rows  # its dual would mislead
    assert study(2e4, 100, 100 * solved["most"], carry).npv(90) == pytest.approx(0, abs=1e-6)


def test_a_break_even_price_can_be_limited():
    text = SCALED.replace("minimize", "require break_even(port) <= 60 USD/t\nmaximize port.inlet.mass as t/yr #")
    size = solve_text(text, carry="false").objective
    assert study(3e4 * (size / 100) ** 0.6, size, 0.1 * size**2, carry=False).break_even() == pytest.approx(60)
