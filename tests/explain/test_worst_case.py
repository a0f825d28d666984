from support.doubts import result_of


def test_a_change_names_the_scenario_that_needs_it():
    # Only a kiln of 45 t/h serves the boom, and its least load of 18 t/h is 8 t/h over the slump's demand.
    text = """
    material stone, lime: t
    scenarios market {
      | name  | demand [t/h] |
      | slump | 10           |
      | boom  | 40           |
    }
    unit quarry: source { supplies = stone; max = 200 t/h }
    unit kiln: process { recipe = 1 t stone -> 1 t lime; sizes = [15 t/h, 45 t/h]; turndown = 40 % }
    unit buyer: sink { accepts = lime; flow = market.demand }
    connect materials
    """
    assert "would have to rise by 8 t/h, most in the scenario `slump`" in str(result_of(text).explanation)
