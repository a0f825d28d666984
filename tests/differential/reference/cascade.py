"""The problem table of a heat cascade, with its utilities and its heat engine.

The manual does not say by which straight pieces a cycle's exchangers follow the enthalpy of steam. So steam is taken at
the `leaning` most in the plant's favour (1) or most against it (-1) that any such pieces could give, or along its true
curve (0). Where no pinch lies inside a curved duty, the three agree.
"""

from functools import cache
from itertools import combinations, product

import numpy as np
from differential.plant import Duty, Engine, Heat
from differential.reference.laws import CEILING
from differential.reference.steam import rankine
from pyscipopt import Model, quicksum

# Kelvin between the temperatures at which a curved duty is checked, and below an isothermal duty.
GRID = 10.0
JUST_BELOW = 1e-7


def add_cascade(model: Model, heat: Heat, flows: dict, leaning: int = 0):
    """Adds the cascade, given each unit's flow. Returns the incomes, with costs as negative ones, and the power."""
    loads = []
    incomes = []
    for duty in heat.duties:
        loads.append((duty, 1.0 if duty.unit is None else flows[duty.unit]))
    for utility in heat.utilities:
        bought = model.addVar()
        loads.append((Duty(utility.name, utility.temperature, utility.temperature, 1.0, utility.is_hot), bought))
        incomes.append(-utility.price * bought)
    power = None
    if heat.engine is not None:
        power = _add_engine(model, heat.engine, loads)
        incomes.append(heat.engine.power_price * power)
    _add_problem_table(model, loads, heat.approach, leaning)
    return incomes, power


def _add_engine(model: Model, engine: Engine, loads: list):
    """Adds each cycle's duties to the loads, and returns the net power."""
    works = []
    running = []
    for conditions in product(engine.boiler_pressures, engine.condenser_pressures, engine.turbine_temperatures):
        cycle = rankine(*conditions, engine.turbine_efficiency, engine.pump_efficiency)
        steam = model.addVar()
        runs = model.addVar(vtype="B")
        model.addCons(steam <= CEILING * runs)
        loads.extend((duty, steam) for duty in cycle.duties)
        works.append(cycle.work * steam)
        running.append(runs)
    model.addCons(quicksum(running) <= engine.at_most)
    return quicksum(works)


def _shifted(duty: Duty, approach: float) -> list[float]:
    """A duty's lower and upper shifted temperatures."""
    shift = -approach / 2 if duty.is_hot else approach / 2
    return sorted([duty.start + shift, duty.end + shift])


def _add_problem_table(model: Model, loads: list, approach: float, leaning: int) -> None:
    """No negative heat passes down past any temperature, and none is left at the bottom."""
    ends = [end for duty, _ in loads for end in _shifted(duty, approach)]
    steps = [_shifted(duty, approach)[0] for duty, _ in loads if duty.start == duty.end]
    grid = np.arange(min(ends), max(ends), GRID)
    temperatures = np.unique([*ends, *grid, *(np.array(steps) - JUST_BELOW)])
    columns = [_released_above(duty, approach, temperatures, leaning) for duty, _ in loads]
    for index, row in enumerate(np.transpose(columns).tolist()):
        surplus = quicksum(heat * amount for heat, (_, amount) in zip(row, loads, strict=True) if heat)
        model.addCons(surplus == 0 if index == 0 else surplus >= 0)


def _released_above(duty: Duty, approach: float, temperatures: np.ndarray, leaning: int) -> np.ndarray:
    """The heat that a duty releases above each shifted temperature, which is negative if it absorbs."""
    low, high = _shifted(duty, approach)
    if low == high:
        shares = (temperatures < low).astype(float)
    else:
        profile = _envelope(duty.profile, -leaning if duty.is_hot else leaning)
        shares = 1 - np.interp(temperatures, np.linspace(low, high, len(profile)), profile)
    return shares * (duty.heat if duty.is_hot else -duty.heat)


@cache
def _envelope(profile: tuple[float, ...], side: int) -> np.ndarray:
    """The upper (1) or lower (-1) envelope of a profile and all its chords."""
    envelope = np.array(profile)
    if side == 0:
        return envelope
    extreme = np.maximum if side > 0 else np.minimum
    for left, right in combinations(range(len(profile)), 2):
        chord = np.linspace(profile[left], profile[right], right - left + 1)
        envelope[left : right + 1] = extreme(envelope[left : right + 1], chord)
    return envelope
