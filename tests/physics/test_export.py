"""GAMS gets the physics of the solve, and says where that holds only locally."""

import pytest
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
    constants, data = thermo.ChemicalConstantsPackage.from_IDs(["ethanol", "water"])
    pairs = {
        f"{name}s": thermo.interaction_parameters.IPDB.get_ip_asymmetric_matrix("ChemSep NRTL", constants.CASs, key)
        for name, key in (("tau_b", "bij"), ("alpha_c", "alphaij"))
    }
    excess = thermo.NRTL(T=360, xs=[0.5, 0.5], **pairs)
    capacities = {"HeatCapacityGases": data.HeatCapacityGases}
    liquid = thermo.GibbsExcessLiquid(data.VaporPressures, GibbsExcessModel=excess, **capacities)
    flasher = thermo.FlashVL(constants, data, gas=thermo.IdealGas(**capacities), liquid=liquid)
    rigorous = flasher.flash(P=101325, VF=0.4, zs=[0.2, 0.8])
    (solution,) = solve_all([text], "scip")
    assert solution.objective == pytest.approx(0.4 * rigorous.gas.zs[0], rel=1e-3)
