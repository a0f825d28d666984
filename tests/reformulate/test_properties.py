"""Generated models: no bound or relaxation loses a feasible point, and no pass moves the optimum."""

import numpy as np
import pytest
from flowc.equations import intervals
from flowc.equations.editing import with_bounds
from flowc.equations.expression import Op, apply, exp, log, maximum, total
from flowc.equations.form import Terms
from flowc.equations.layout import Evaluator, Layout, Periods
from flowc.equations.operators import Exp, Log, Power
from flowc.equations.points import complete_point, settle_epigraphs
from flowc.presolve.bounds import derive_bounds
from flowc.reformulate.pipeline import prepare
from flowc.relax.mccormick import linear_relaxation
from support.algebra import Sketch, enumerated, optimum, scenarios, solved, violation

PERIODS = Periods(("a", "b"), np.array([0.3, 0.7]))


def around_a_point(seed):
    """Nonlinear equations made to hold at a chosen point, many of them with no slack, and that point."""
    random = np.random.default_rng(seed)
    count, scale = random.choice([1, 3]), 10.0 ** random.integers(-2, 4)
    model = Sketch(scenarios(*range(1, count + 1)))
    known = np.round(random.uniform(-2, 3, (count, 6)), 1) * (random.random(6) < 0.9)
    known[:, :2] = np.abs(known[:, :2]) + 0.1
    known[:, 5] *= scale
    below, above = random.choice([0, 0.05, 2, np.inf], (2, 6), p=[0.2, 0.2, 0.2, 0.4])
    lower = known.min(axis=0) - below
    lower[:2] = np.maximum(lower[:2], 0)
    x = [model.var(low, high) for low, high in zip(lower, known.max(axis=0) + above, strict=True)]
    x[5], switch, on = x[5] / scale, model.binary(), random.random() < 0.5
    known = np.hstack([known, np.full((count, 1), float(on))])
    value = Evaluator(Layout(np.arange(7)[None], scenarios(*range(1, count + 1))), known)

    def part():
        a, b, positive = x[random.integers(6)], x[random.integers(6)], x[random.integers(2)]
        curves = [a * b, a**2, a**3, (a - b) ** 2, exp(a), log(positive), positive**0.6, positive**-1.0, a * switch]
        chosen = a if random.random() < 0.6 else curves[random.integers(len(curves))]
        return chosen * np.round(random.uniform(-2, 2, (random.choice([1, count]), 1)), 1)

    for _ in range(8):
        expr = total(part() for _ in range(random.integers(1, 4)))
        expr = apply(Op.MEAN, expr) if random.random() < 0.15 else expr
        side, slack = value(expr), random.choice([0.0, 1.0])
        side = float(side[0, 0]) if (side == side[0]).all() else side
        relation = [expr == side, expr <= side + slack, expr >= side - slack][random.integers(3)]
        draw = random.random()
        if draw < 0.15:
            model.holds(expr == side + 5, **{"unless" if on else "when": switch})
        else:
            model.holds(relation, **({"when" if on else "unless": switch} if draw < 0.3 else {}))
    equations = model.minimising(x[0])
    return equations, complete_point(equations, np.pad(known, ((0, 0), (0, len(equations.variables) - 7))))


@pytest.mark.parametrize("seed", [*range(40), 1325, 1411])  # the last two mislead the LP solver
def test_bounds_and_relaxation_keep_a_feasible_point(seed):
    equations, point = around_a_point(seed)
    assert violation(equations, point) < 1e-9
    bounds = derive_bounds(equations)
    assert not bounds.infeasible
    assert violation(linear_relaxation(with_bounds(equations, *bounds.variables)), point) < 1e-7


def network(seed):
    """Optional, sized units in a row, with recycles, under scenarios and periods."""
    random = np.random.default_rng(seed)
    model = Sketch(scenarios(1, 2), PERIODS)
    backs = [model.var() for _ in range(3)]
    arriving, goal = model.var(), []
    supply = random.uniform(5, 20, (2, 2))
    model.holds(arriving <= supply if seed % 3 else apply(Op.MEAN, arriving) <= supply.mean())
    for back in backs:
        taken, passed, sold, size, built = model.var(), model.var(), model.var(), model.design(), model.binary()
        load = taken + back
        model.holds(taken + passed == arriving, sold + back == random.uniform(0.5, 0.9, (2, 1)) * load)
        model.holds(size >= load, epigraph=size)
        model.holds(size <= 0, unless=built)
        options = [size >= random.uniform(0, 25), load >= 0.3 * size, sold <= supply / 2, sold == 0.4 * load]
        model.holds(options[random.integers(4)], when=built)
        goal += [random.uniform(1, 4, (2, 2)) * sold, random.uniform(0, 0.6) * back - 0.3 * size]
        goal += [-random.uniform(0, 6) * built, -0.2 * maximum(load - 4, sold)]
        arriving = passed
    return model.maximising(total(goal))


@pytest.mark.parametrize("seed", range(9))
def test_prepare_keeps_the_optimum(seed):
    equations = network(seed)
    prepared = prepare(equations)
    value, point = solved(prepared.equations)
    assert value == pytest.approx(enumerated(equations), abs=1e-5)
    assert violation(equations, settle_epigraphs(equations, prepared.backward(point))) < 1e-5


@pytest.mark.parametrize("seed", range(5))
def test_pieces_give_the_best_corner_of_a_concave_cost(seed):
    random = np.random.default_rng(seed)
    model, costs, powers = Sketch(), random.uniform(1, 3, 3), random.uniform(0.4, 0.9, 3)
    sizes = [model.design() for _ in costs]
    model.holds(total(sizes) == 50)
    goal = total(cost * size**power for cost, size, power in zip(costs, sizes, powers, strict=True))
    equations = model.minimising(apply(Op.PIECEWISE, goal, parameters=(8, 0.2)))
    assert optimum(prepare(equations).equations) == pytest.approx((costs * 50**powers).min())


def test_intervals_hold_every_value():
    random = np.random.default_rng(0)
    ends = [-np.inf, -3.0, -0.5, 0.0, 0.5, 3.0, np.inf]

    def draw():
        low, high = np.sort(random.choice(ends, (2, 20_000)), axis=0)
        low, high = np.minimum(low, 3), np.maximum(high, -3)
        return (low, high), np.clip(random.uniform(-4, 4, 20_000), low, high)

    def holds(interval, values, where=...):
        lower, upper = intervals.widen(interval, 1e-12)
        return ((lower <= values) & (values <= upper))[where].all()

    (left, x), (right, y) = draw(), draw()
    assert holds(intervals.product(left, right), x * y)
    assert holds(intervals.other_factor((x * y - 0.1, x * y), right), x)
    operation = random.choice([1, 1, 1, 1, 2, 3], len(x))
    exponent = random.choice([-2, -1, -0.5, 0.6, 1.5, 2, 3], len(x)) * (operation == 1)
    unused = np.zeros(len(x), np.int64)
    curves = Terms(operation, unused, unused, unused, exponent, (Power, Log, Exp)).curves
    values = curves.apply("value_in_domain", x)
    defined = np.isfinite(values) & ((x >= 0) | (exponent % 1 == 0))
    assert holds(curves.apply("image", left), values, defined)
    assert holds(curves.apply("preimage", (values - 0.1, values + 0.1), left), x, defined)


def test_rounding_is_outward_and_leaves_nothing_tiny():
    values = np.array([100 + 1e-12, 1 / 3, -2 / 3, 123_456_789, 1e-8, -1e-8, 0.0, np.inf])
    lower, upper = intervals.round_outward((values, values))
    assert lower.tolist() == [100, 0.333333, -0.666667, 123_456_000, 0, -1e-5, 0, np.inf]
    assert upper.tolist() == [100, 0.333334, -0.666666, 123_457_000, 1e-5, 0, 0, np.inf]


def test_the_relaxation_of_a_product_and_a_curve_is_the_textbook_one():
    model = Sketch()
    x, y = model.var(0, 4), model.var(1, 3)
    model.holds(x == 2, y == 2)
    assert optimum(linear_relaxation(model.maximising(x * y))) == pytest.approx(6)
    assert optimum(linear_relaxation(model.minimising(x * y))) == pytest.approx(2)
    assert optimum(linear_relaxation(model.minimising(x**0.5))) == pytest.approx(1)
    assert optimum(linear_relaxation(model.maximising(x**0.5))) == pytest.approx(2**0.5)
