"""Mass, atoms and energy must close round each unit and the whole plant.

The residual check shows that a point satisfies the equations. This one reads no equation, and so also shows that the
equations say what the flowsheet does.
"""

from __future__ import annotations

import numpy as np
from flowc.compiled import Compiled
from flowc.equations.form import Floats
from flowc.tolerances import CLOSURE

from flowc_runtime.check.balance import Balance
from flowc_runtime.check.energy import EnergyCheck
from flowc_runtime.check.material import MaterialCheck
from flowc_runtime.outcome import SolverFault

_MOST_SHOWN = 5


def checked_closure(model: Compiled, point: Floats) -> dict[str, float]:
    """The largest imbalance of each kind. Raises SolverFault, naming the worst, if any is too large."""
    material = MaterialCheck(model, point)
    largest: dict[str, float] = {}
    failures = []
    for balances in (material.balances(), EnergyCheck(material).balances()):
        for balance in balances:
            error = float(balance.errors.max())
            largest[balance.kind] = max(largest.get(balance.kind, 0.0), error)
            if error > CLOSURE:
                failures.append((error, _described(balance, model)))
    if failures:
        lines = [line for _, line in sorted(failures, reverse=True)]
        if len(lines) > _MOST_SHOWN:
            lines[_MOST_SHOWN:] = [f"and {len(lines) - _MOST_SHOWN} more"]
        raise SolverFault("the answer does not close its balances, and is withheld:\n  " + "\n  ".join(lines))
    largest.pop("physics", None)
    return largest


def _described(balance: Balance, model: Compiled) -> str:
    errors = balance.errors
    plant = model.plant
    scenario, period = np.unravel_index(np.argmax(errors), errors.shape)
    case = f" in scenario {plant.scenarios.names[scenario]}" if len(plant.scenarios) > 1 else ""
    case += f" in period {plant.periods.names[period]}" if len(plant.periods) > 1 else ""
    return f"{balance.what} round {balance.around}{case}: off by {100 * errors.max():.2g} %"
