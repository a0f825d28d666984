import numpy as np
import pytest
from flowc.equations import assembly
from flowc.equations.folding import fold_periods
from flowc.presolve.scaling import typical_sizes
from flowc.sheet import compile_sheet
from support.flowsheets import load_text, solve_text

TANK = """
material fuel, trace: t
periods hour = 1..{hours} {{ cyclic = true }}
scenarios market {{
  | name | factor |
  | low  | 1      |
  | high | 2      |
}}
unit supply: source {{ supplies = fuel; price = market.factor * 10 USD/t; max = 4e6 t/h * (hour <= {hours} / 2) }}
unit tank: storage {{ holds = fuel; fixed_cost = 1 USD/(t*h) * size }}
unit user: sink {{ flow = 1e6 t/h }}
unit doser: source {{ supplies = trace; flow = 1e-3 t/h }}
unit drain: sink
stream supply -> tank -> user
stream doser -> drain
minimize cost as MUSD/h
"""


def tank(hours):
    return compile_sheet(load_text(TANK.format(hours=hours))).equations


def test_batches_give_the_same_matrix(monkeypatch):
    whole = tank(30).rows
    monkeypatch.setattr(assembly, "_BATCH", 70)
    batched = tank(30).rows
    assert batched.starts.tolist() == whole.starts.tolist()
    assert batched.columns.tolist() == whole.columns.tolist()
    assert batched.coefficients.table(2).tolist() == whole.coefficients.table(2).tolist()


def test_folding_keeps_each_variable_once():
    equations = tank(500)
    few, moved = fold_periods(equations, 10)
    assert len(few.variables) == 5
    assert [few.variables.origins[index] for index in moved] == list(equations.variables.origins)
    assert {0, 499} < set(few.rows.period.tolist())
    assert len(set(few.rows.period.tolist())) <= 12


@pytest.mark.parametrize(("owner", "size"), [("tank -> user", 1e6), ("doser -> drain", 1e-3)])
def test_sizes_are_found_from_a_sample_of_the_periods(owner, size):
    equations = tank(500)
    sizes = typical_sizes(equations)[[origin.owner == owner for origin in equations.variables.origins]]
    assert len(sizes) == 500
    assert np.abs(np.log2(sizes / size)).max() < 3


def test_the_optimum_over_many_periods():
    """The tank carries the second half, 100 h of 1 Mt/h; and the fuel costs 15 USD/t on average."""
    assert solve_text(TANK.format(hours=200)).objective == pytest.approx(100 + 15)
