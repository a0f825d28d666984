"""Costs, utilities and emissions per unit of product, against sums by hand."""

import pytest
from flowc.plant.assets import Asset
from flowc_runtime import solve
from support.flowsheets import load_text

PLANT = """
material ore, metal, slag: t
utility power: MWh { buy = 50 USD/MWh }
utility co2: t { sell = -30 USD/t }
economics { hours = 8000 h; discount_rate = 0 %; life = 10 yr }
unit mine: source { supplies = ore; price = 20 USD/t; max = 10 t/h }
unit smelter: process {
  recipe = 1 t ore -> 0.4 t metal + 0.6 t slag
  uses power = 2 MWh/t * inlet.mass; produces co2 = 0.8 * inlet.mass
  capex = 32 MUSD; fixed_cost = 1.6 MUSD/yr
}
unit road: sink { accepts = slag; price = 10 USD/t }
connect materials
"""
BY_HAND = {"mine": 50, "power": 250, "co2": 60, "fixed smelter": 50, "capital smelter": 100, "road": -15}


def costs_of(result):
    rows = result.tables["product_costs"].records()
    return {f"{row['account']} smelter" if row["name"] == "smelter" else row["name"]: row["amount"] for row in rows}


@pytest.mark.parametrize(
    ("sinks", "product"),
    [
        ("unit a: sink { accepts = metal; price = 900 USD/t }\nmaximize profit", "a"),
        ("unit a: sink { accepts = metal; flow = 4 t/h }\nminimize cost", "a"),
        ("unit a: sink { accepts = metal }\nrequire 4 t/h <= a.inlet.mass\nminimize cost", "a"),
        ("unit a, b: sink { accepts = metal; price = 900 USD/t; max = 2 t/h }\nmaximize npv", "a + b"),
        ("unit a: sink { accepts = metal }\nminimize break_even(a)", "a"),
    ],
)
def test_each_item_per_tonne(sinks, product):
    result = solve(load_text(PLANT + sinks))
    assert costs_of(result) == pytest.approx(BY_HAND)
    assert {(row["product"], row["unit"]) for row in result.tables["product_costs"].records()} == {(product, "USD/t")}
    assert result.tables["product_utilities"].rows == (
        (product, "power", "smelter", None, pytest.approx(5), "MWh/t"),
        (product, "co2", "smelter", pytest.approx(2), None, "t/t"),
    )


def test_a_sold_utility_can_be_the_product():
    result = solve(
        load_text("""
        utility power: MWh { sell = 80 USD/MWh }
        equipment farm { produces power = 5 MW; fixed_cost = 100 USD/h }
        maximize revenue - operating_cost
    """)
    )
    assert result.tables["product_costs"].rows == (("power", "fixed", "farm", pytest.approx(20), "USD/MWh", 100),)


def test_equipment_that_is_costed_after_the_solve_counts_as_a_unit_does():
    text = f"""{PLANT}
        unit a: sink {{ accepts = metal; price = 900 USD/t }}
        economics {{ tax = 30 %; depreciation = 2 yr; carry_losses; working_capital = 5 %; installation = 2 }}
        economics {{ loan = 50 %; loan_rate = 5 %; loan_term = 5 yr; construction = [50 %, 50 %] }}
        maximize npv
    """
    solution = solve(load_text(text))._solution
    added = solution.readouts.projection.with_added_costs(Asset("extra", None), 3e6, 10 / 3600)
    declared = solve(load_text(text + "equipment extra { capex = 3 MUSD; fixed_cost = 10 USD/h }"))
    assert added.table(added.amounts(solution.evaluate)).npv == pytest.approx(declared.objective.value)
