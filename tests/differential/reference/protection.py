"""The worst case of a sum of uncertain terms."""

import math
from itertools import permutations

from pyscipopt import Model, quicksum, sqrt


def add_protection(model: Model, uncertainty_set: tuple[str, float], swings: list):
    """An expression that is at least the largest sum of z times swing over the set. No swing may be negative."""
    shape, size = uncertainty_set
    if shape == "box":
        return min(size, 1.0) * quicksum(swings)
    if shape == "polyhedral":
        return _over_vertices(model, size, swings)
    return _over_ball(model, size, swings)


def _over_vertices(model: Model, budget: float, swings: list):
    """At a vertex, whole deviations and at most one partial one use up the budget."""
    whole = math.floor(budget)
    vertex = ([1.0] * whole + [budget - whole] + [0.0] * len(swings))[: len(swings)]
    worst = model.addVar()
    for deviations in sorted(set(permutations(vertex))):
        model.addCons(worst >= quicksum(z * swing for z, swing in zip(deviations, swings, strict=True)))
    return worst


def _over_ball(model: Model, radius: float, swings: list):
    """The support function of a ball within a box: the cheapest division of the swings between the two."""
    in_ball = [model.addVar() for _ in swings]
    in_box = [model.addVar() for _ in swings]
    for swing, ball, box in zip(swings, in_ball, in_box, strict=True):
        model.addCons(ball + box == swing)
    norm = model.addVar()
    model.addCons(sqrt(quicksum(ball * ball for ball in in_ball)) <= norm)
    return quicksum(in_box) + radius * norm
