"""Cases with known answers that take too long for the tests. Run them with `pytest benchmarks`."""

import pytest
from physics.test_machines import R, solved


def test_how_many_stages_for_carbon_dioxide():
    """The values are from a local search for each number of stages, by an independent script."""
    result, found = solved(f"""
        species CO2 {{ heat_capacity = {R * 1.28 / 0.28} J/(mol*K) }}
        thermo {{ model = ideal }}
        economics {{ hours = 8000 h }}
        utility power: MWh {{ buy = 60 USD/MWh }}
        unit feed: source {{ supplies = CO2; flow = 1000 kmol/h; T = 293.15 K; P = 1.5 bar }}
        unit user: sink {{ require inlet.P >= 60 bar }}
        for n in 1..6 {{
          unit stage[n]: compressor optional {{
            P = 1.5..61 bar; efficiency = 80 %; phase = gas
            require outlet.T <= 423.15 K
            fixed_cost = 40 kUSD/yr
            running_cost = 120 kUSD/yr * (shaft_power / 1 MW)^0.8
          }}
          unit cooler[n]: heater {{ T = 313.15 K; pressure_drop = 0.3 bar; phase = gas }}
          stream stage[n] -> cooler[n] -> user
        }}
        stream feed -> stage[1]
        for n in 1..5 {{ stream cooler[n] -> stage[n + 1] }}
        report power_used = power.bought as kW
        minimize cost as kUSD/yr
    """)
    assert len(result.built) == 4
    assert (result.objective.value, found["power_used"]) == pytest.approx((2403.754, 3733.71), rel=1e-4)
