"""Cost laws, curves and discounting, as the manual defines them."""

from itertools import pairwise

from differential.plant import Curve, Economics, Plant, Sizing
from pyscipopt import Model, exp, log, quicksum, sqrt

# No generated plant gains from a flow, a level or a size this large, except along an endless route.
CEILING = 1000.0
PIECE_GROWTH = 0.05


def curve_at(curve: Curve, x):
    """A curve, at a variable that is positive."""
    match curve.shape:
        case "power":
            return curve.coefficient * x**curve.exponent
        case "quotient":
            return curve.coefficient * x**-1.0
        case "root":
            return curve.coefficient * sqrt(x)
        case "log":
            return curve.coefficient * log(x)
        case "inverse_log":
            return curve.coefficient * log(x) ** -1.0
        case "decay":
            return curve.coefficient * exp(-(x**-1.0))
    raise ValueError(curve.shape)


def variable_for(model: Model, expression):
    """A variable that equals an expression."""
    variable = model.addVar(lb=None)
    model.addCons(variable == expression)
    return variable


def present_value(economics: Economics) -> float:
    """What 1 at the end of each year of the plant's life is worth at its start."""
    return sum((1 + economics.discount_rate) ** -year for year in range(1, economics.life + 1))


def capital_charge(economics: Economics) -> float:
    """The annuity of a capex of 1."""
    if economics.capital_charge is not None:
        return economics.capital_charge
    return 1 / present_value(economics)


def law_at(sizing: Sizing, size: float) -> float:
    """The capex of a size: the law itself up to the scale limit, and in proportion to size past it."""
    if sizing.scale_limit is not None and size > sizing.scale_limit:
        return law_at(sizing, sizing.scale_limit) * size / sizing.scale_limit
    return sizing.constant + sizing.coefficient * (size / sizing.base) ** sizing.exponent


def add_size(model: Model, sizing: Sizing):
    """Adds the size of a unit that is built. Returns the size and its exact capex."""
    least = max(sizing.min_size or 0.0, sizing.existing or 0.0)
    size = model.addVar(lb=least, ub=sizing.max_size or CEILING)
    if sizing.catalogue:
        chosen = {entry: model.addVar(vtype="B") for entry in sizing.catalogue}
        model.addCons(quicksum(chosen.values()) == 1)
        model.addCons(size == quicksum(entry * chosen[entry] for entry in chosen))
        return size, quicksum(sizing.catalogue[entry] * chosen[entry] for entry in chosen)
    owned = 0.0
    if sizing.existing is not None:
        owned = law_at(sizing, sizing.existing)
    if sizing.scale_limit is None:
        return size, _law(model, sizing, size) - owned
    limit = sizing.scale_limit
    is_past = model.addVar(vtype="B")
    below = model.addVar(ub=limit)
    beyond = model.addVar(ub=CEILING)
    model.addCons(size == below + beyond)
    model.addCons(below >= limit * is_past)
    model.addCons(beyond <= CEILING * is_past)
    return size, _law(model, sizing, below) + law_at(sizing, limit) / limit * beyond - owned


def _law(model: Model, sizing: Sizing, size):
    factor = sizing.coefficient / sizing.base**sizing.exponent
    if sizing.exponent == 1:
        return sizing.constant + factor * size
    return sizing.constant + factor * variable_for(model, size**sizing.exponent)


def chord_error(sizing: Sizing) -> float:
    """The most by which the pieces of a law can miss its capex.

    The pieces span some range within 0..max_size. For an exponent of at most 2, the whole of that range is the worst.
    """
    growth = 1 + PIECE_GROWTH
    points = [sizing.max_size * (growth**n - 1) / (growth**sizing.pieces - 1) for n in range(sizing.pieces + 1)]
    worst = 0.0
    for left, right in pairwise(points):
        slope = (right**sizing.exponent - left**sizing.exponent) / (right - left)
        tangent_point = (slope / sizing.exponent) ** (1 / (sizing.exponent - 1))
        chord = left**sizing.exponent + slope * (tangent_point - left)
        worst = max(worst, abs(chord - tangent_point**sizing.exponent))
    return worst * sizing.coefficient / sizing.base**sizing.exponent


def piecewise_errors(plant: Plant) -> tuple[float, float]:
    """The most by which the piecewise model can understate the plant's annuity, and the most it can overstate it."""
    sizings = [unit.sizing for unit in plant.units.values() if unit.sizing and unit.sizing.pieces]
    under = sum(chord_error(sizing) for sizing in sizings if sizing.exponent < 1)
    over = sum(chord_error(sizing) for sizing in sizings if sizing.exponent > 1)
    charge = capital_charge(plant.economics)
    return charge * under, charge * over
