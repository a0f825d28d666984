"""GAMS gets the physics of the solve, and says where that holds only locally."""

import pytest
from scipy.optimize import fsolve
from support.commands import run
from support.gams import solve_all

DRUM = """
species ethanol, water
thermo { model = MODEL }
unit feed: source { mole_fractions = {ethanol: 20 %, water: rest}; flow = 1 kmol/h }
unit drum: flash { T = 355..370 K; P = 1 atm; require vapour.moles <= 0.4 kmol/h }
unit top, bottom: sink
stream feed -> drum
stream drum.vapour -> top
stream drum.liquid -> bottom
maximize drum.vapour[ethanol] as kmol/h
"""


def exported(tmp_path, model):
    path = tmp_path / "drum.flow"
    path.write_text(DRUM.replace("MODEL", model), encoding="utf-8")
    return run("compile", path, "--target", "gams").out


def test_an_independent_reader_reaches_the_rigorous_answer_and_is_told_of_the_local_model(tmp_path):
    thermo = pytest.importorskip("thermo")
    text = exported(tmp_path, "nrtl")
    assert "Local model: the NRTL K values in `drum`, which holds only near flowc's answer." in text
    numbers = ["64-17-5", "7732-18-5"]
    pressures = [thermo.VaporPressure(CASRN=number) for number in numbers]
    pairs = {
        f"{name}s": thermo.interaction_parameters.IPDB.get_ip_asymmetric_matrix("ChemSep NRTL", numbers, key)
        for name, key in (("tau_b", "bij"), ("alpha_c", "alphaij"))
    }

    def liquid_and_vapour(unknowns):
        T, x = unknowns
        gammas = thermo.NRTL(T=T, xs=[x, 1 - x], **pairs).gammas()
        return x, [
            share * gamma * pressure(T) / 101325
            for share, gamma, pressure in zip((x, 1 - x), gammas, pressures, strict=True)
        ]

    def excess(unknowns):
        x, y = liquid_and_vapour(unknowns)
        return sum(y) - 1, 0.6 * x + 0.4 * y[0] - 0.2

    _, y = liquid_and_vapour(fsolve(excess, [360.0, 0.1]))
    (solution,) = solve_all([text], "scip")
    assert solution.objective == pytest.approx(0.4 * y[0], rel=1e-3)
