import flowc
import pytest
from flowc_runtime import solve
from pytest import approx
from support.flowsheets import FLOWSHEETS, load_text
from support.small_plants import SMELTER

# A capacity costs 3 USD/t, and what it cannot make is bought at 10. Designed for both: 300 t/yr, 900. For the mean of
# 200: 600 + 0.5 * 1000 = 1,100. Knowing the demand: 600.
CAPACITY = """
material part: t
scenarios market {
  | name | demand [t/yr] |
  | slow | 100           |
  | boom | 300           |
}
unit works: source { supplies = part; fixed_cost = 3 USD/t * size }
unit dealer: source { supplies = part; price = 10 USD/t }
unit buyer: sink { accepts = part; flow = market.demand }
connect materials
minimize cost
"""


def test_the_farmer_matches_birge_and_louveaux():
    found = solve(flowc.load(FLOWSHEETS / "cases/farmer.flow"), stochastic_value=True).stochastic
    numbers = (found.mean_value_design, found.wait_and_see, found.vss, found.evpi)
    assert numbers == approx((107_240, 115_405.56, 1150, 7015.56), abs=0.005)


def test_both_are_gains_when_minimising():
    found = solve(load_text(CAPACITY), stochastic_value=True).stochastic
    assert (found.vss, found.evpi) == approx((200, 300))


def test_a_mean_design_that_cannot_serve_every_scenario_is_said_to():
    result = solve(load_text(CAPACITY + "require dealer.outlet.mass <= 0 t/yr"), stochastic_value=True)
    assert (result.status, result.stochastic.vss, result.stochastic.evpi) == ("optimal", None, approx(300))
    assert "the design for mean data, over the scenarios, is infeasible" in result.notes


def test_an_interruption_keeps_the_answer_in_hand():
    def interrupt(progress):
        if "mean data" in progress.solver:
            raise KeyboardInterrupt

    result = solve(load_text(CAPACITY), stochastic_value=True, progress=interrupt)
    assert (result.objective.value, result.interrupted) == (approx(900), True)
    assert (result.stochastic.vss, result.stochastic.evpi) == (None, None)


def test_it_needs_scenarios():
    with pytest.raises(flowc.FlowError, match="at least two `scenarios`"):
        solve(load_text(SMELTER), stochastic_value=True)
