"""Mistakes in the lines of a cash flow, and names that a flowsheet already uses."""

import pytest
from support.flowsheets import errors_in, load_text, solve_text

PLANT = """material oil: t
unit well: source { supplies = oil; price = 20 USD/t; flow = 10 t/yr; capex = 1000 USD }
unit buyer: sink { price = 65 USD/t }
stream well -> buyer
economics { discount_rate = 10 %; life = 20 yr; tax = 30 % }
"""


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("economics { construction = [30 %, 60 %] }", "add up to 100 %, but come to 90 %"),
        ("economics { construction = [] }", "add up to 100 %"),
        ("economics { construction = [120 %, -20 %] }", "between 0 and 100 %"),
        ("economics { construction = 3 yr }", "a list with a share for each year"),
        ("economics { depreciation = macrs(8) }", "no recovery period of 8 years"),
        ("economics { depreciation = macrs(7 t) }", "must be a plain number"),
        ("economics { depreciation = [50 %, 30 %] }", "add up to 100 %"),
        ("economics { depreciation = 7 }", "must be time"),
        ("economics { working_capital = 5 }", "cannot be above 100 %"),
        ("economics { land = -1 MUSD }", "cannot be negative"),
        ("economics { land = 1 % * npv }", "cannot depend on `npv`"),
        ("economics { depreciation = MACRS7 }", "needs its recovery period"),
        ("economics { land = 1 MEUR }", "USD"),
        ("economics { loan = 60 %; loan_term = 5 yr }", "needs a `loan_rate`"),
        ("economics { loan = 60 %; loan_rate = 5 % }", "needs a `loan_term`"),
        ("economics { loan = 1 MUSD; loan_rate = 5 %; loan_term = 5 yr }", "not an amount"),
        ("economics { loan = 60 %; loan_rate = 5 %; loan_term = 25 yr }", "longer than `life`"),
        ("economics { loan = 60 %; loan_rate = 5 %; loan_term = 2.5 yr }", "whole number of years"),
        ("economics { first_year_sales = 87.5 }", "between 0 and 100 %"),
        ("amend well { cost_index = 0 }", "above zero"),
        ("amend well { installation = -2 }", "above zero"),
        ("report x = break_even(oil)", "expected a sink or a source"),
        ("report x = break_even(e); equipment e { capex = 1 USD }", "expected a sink or a source"),
        ("report x = break_even(buyer); amend buyer { price = {oil: 1 USD/t} }", "a price for each component"),
        ("report x = break_even(buyer); equipment e { capex = revenue * 1 yr }", "depends on `revenue`"),
        ("maximize irr", "only in a report"),
        ("require payback <= 5 yr", "only in a report"),
        ("maximize break_even(buyer); economics { carry_losses }", "can only be minimized"),
        ("require break_even(buyer) <= 50 USD/t; economics { carry_losses }", "a report or the objective"),
        ("report x = npv(500 yr); economics { land = 1 USD }", "cannot pass 100 years"),
    ],
)
def test_a_mistake_is_refused_at_its_line(line, message):
    (error,) = errors_in(PLANT + line)
    assert message in error.message
    assert error.span.line == 6


@pytest.mark.parametrize("name", ["irr", "payback", "break_even(buyer)"])
def test_an_indicator_needs_a_rate_and_a_life(name):
    (error,) = errors_in(PLANT.replace("life = 20 yr; ", "") + f"report x = {name}")
    assert ("needs a `discount_rate` and a `life`" in error.message, error.span.line) == (True, 6)


@pytest.mark.parametrize(
    "line", ["economics { loan_rate = 5 % }", "economics { cost_index = 800 }", "amend well { cost_index = 500 }"]
)
def test_a_line_that_needs_another_is_warned_of(line):
    assert ["has no effect" in warning.message for warning in load_text(PLANT + line).warnings] == [True]


def test_a_flowsheets_own_names_win():
    solved = solve_text(f"""{PLANT}
        param irr = 3
        report payback = total_capex / (revenue - operating_cost)
        report twice = 2 * payback
        report three = irr
        minimize payback
    """)
    assert (solved["twice"], solved["three"]) == pytest.approx((2000 / 450, 3))


def test_a_word_may_be_called_as_an_indicator_is():
    assert solve_text(f"{PLANT}param goal = irr\nreport x = 1 if goal == irr else 2")["x"] == 1


def test_capital_is_escalated_and_installed_wherever_it_counts():
    solved = solve_text(f"""{PLANT}
        economics {{ cost_index = 800; installation = 2; land = 5 USD/(t/yr) * buyer.size }}
        amend well {{ cost_index = 400; installation = 3; fixed_cost = 1 %/yr * capex }}
        equipment shed {{ sizes = {{1 t/yr: 50 USD}} }}
        report capital = total_capex
        report running = operating_cost
        maximize npv
    """)
    assert (solved["capital"], solved["running"]) == pytest.approx((6100, 260))
    worth = sum(1.1**-year for year in range(1, 21))
    assert solved.objective == pytest.approx((0.7 * 390 + 0.3 * 305) * worth - 6100 - 50 * (1 - 1.1**-20))
