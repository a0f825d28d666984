import pytest

pytest.importorskip("CoolProp")
from physics.random_units import draw, faults


@pytest.mark.parametrize("seed", range(30))
def test_a_unit_agrees_with_the_reference_fluids(seed):
    assert not faults(draw(seed))


@pytest.mark.parametrize("seed", [0, 2, 3, 4, 5, 7, 8, 9])
def test_so_it_does_when_its_temperature_or_pressure_is_a_decision(seed):
    assert not faults(draw(seed), as_decisions=True)
