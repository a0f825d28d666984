"""Each flowsheet in faults/ stands for a kind of wrong phase or enthalpy. Its header gives the right value's source."""

from pathlib import Path

import flowc
import pytest
from flowc_runtime import solve

FOLDER = Path(__file__).with_name("faults")


def duty(value):
    return pytest.approx(value, rel=0.015)


def temperature(value):
    return pytest.approx(value, abs=0.5)


RIGHT = {
    "at_boiling_point": {"q": duty(-2298.5)},
    "below_dew_point": {"q": duty(-870.7)},
    "condensation_at_outlet_T": {"Qh": pytest.approx(0, abs=1e-6)},
    "free_T_cold": {"t": temperature(-40.05)},
    "free_T_liquid": {"t": temperature(9.995)},
    "hot_solids": {"ore": duty(100.3), "iron": duty(24.2), "alumina": duty(78.0)},
    "liquid_ammonia": {"duty": duty(4.545)},
    "mineral_taken_as_gas": {"heat_in": duty(-181.5)},
    "reactor_boils": {"q": duty(288)},
    "solid_equilibrium": {"coke": pytest.approx(0, abs=1e-6)},
    "steam_near_saturation": {"q": duty(2335)},
    "trace_gas_phase": {"q": duty(4775)},
    "vapour_into_liquid": {"t": temperature(107.5)},
    "wide_fit": {"methane": pytest.approx(5.804, rel=0.005)},
}


def test_every_file_has_its_value():
    assert {path.stem for path in FOLDER.glob("*.flow")} == {*RIGHT, "machine_suction"}


@pytest.mark.parametrize("name", RIGHT)
def test_a_file_gives_its_right_value(name):
    result = solve(flowc.load(FOLDER / f"{name}.flow"), time_limit=60)
    assert result.status == "optimal"
    assert {report: result.values[report].value for report in RIGHT[name]} == RIGHT[name]


def test_a_library_machine_keeps_its_meaning_and_warns():
    (note,) = solve(flowc.load(FOLDER / "machine_suction.flow"), time_limit=60).notes
    assert "for a gas at 40 degC, but what enters it is at 900 degC" in note
