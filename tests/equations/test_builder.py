import numpy as np
import pytest
from flowc.diagnostics import FlowError
from flowc.equations.draft import Level
from flowc.equations.expression import Expr, Op, Uncertain, apply, exp, log, maximum
from flowc.equations.extensive import extensive_form, in_scenarios
from flowc.equations.form import RowScope
from flowc.equations.layout import Evaluator, Periods
from flowc.equations.points import objective_value, row_values, settle_epigraphs
from flowc.reformulate.pipeline import prepare
from support.algebra import HERE, Sketch, by_scenario, optimum, scenarios, solved, violation

Z = Expr.of(Uncertain("price"))


def periods(*weights, cyclic=False):
    return Periods(tuple(map(str, range(len(weights)))), np.array(weights) / sum(weights), cyclic)


def mean(expr):
    return apply(Op.MEAN, expr)


def previous(expr, steps=1):
    return apply(Op.PREVIOUS, expr, parameters=(steps,))


def generated(seed):
    """A random expression that gains from no maximum being large, as the objective and in a row."""
    random = np.random.default_rng(seed)
    shape = random.choice([1, 3]), random.choice([1, 2, 4])
    axes = scenarios(*random.uniform(1, 2, shape[0])), periods(*random.uniform(1, 2, shape[1]), cyclic=seed % 2 == 0)
    model = Sketch(*axes)
    leaves = [model.var(level=level) for level in [*Level, Level.PERIOD]]

    def data():
        size = tuple(random.choice([1, length]) for length in shape)
        return random.uniform(0.5, 1.5, size) if random.random() < 0.5 else random.uniform(0.5, 1.5)

    def grown(depth):
        if depth == 0:
            return leaves[random.integers(4)] * data()
        a, b = grown(depth - 1), grown(depth - 1)
        return [
            lambda: a + b + data(),
            lambda: a * (b + data()),
            lambda: (a + data()) ** random.choice([0.7, 2.0]),
            lambda: exp(a * 0.1),
            lambda: maximum(a, b - data()),
            lambda: apply(Op.PEAK, a),
            lambda: mean(a) * data() + b,
            lambda: mean(a) + leaves[0],
            lambda: apply(Op.AVERAGE, a),
            lambda: previous(a + data(), random.integers(1, 3)) + b,
        ][random.integers(10)]()

    expr = grown(3) + log(leaves[3] + data()) - leaves[2] * leaves[1]
    limited = grown(2)
    model.require(limited <= 0, HERE)
    equations = model.minimising(expr)
    point = random.uniform(0.5, 1.5, (shape[0], len(equations.variables)))
    return model, equations, np.where(equations.variables.design, point[0], point), expr, limited


@pytest.mark.parametrize("seed", range(60))
def test_the_equations_say_what_the_expressions_do(seed):
    model, equations, point, expr, limited = generated(seed)
    point = settle_epigraphs(equations, point)
    value = Evaluator(model.layout, point)
    assert objective_value(equations, point) == pytest.approx(value.mean(expr))
    own = [row for row, origin in enumerate(equations.rows.origins) if origin is HERE]
    found = (row_values(equations, point) - equations.rows.upper.table(len(point)))[:, own]
    assert np.broadcast_to(found, value(limited).shape) == pytest.approx(value(limited))

    extensive = extensive_form(equations)
    flat = extensive.flat(point)[None]
    assert objective_value(extensive.equations, flat) == pytest.approx(value.mean(expr))
    assert row_values(extensive.equations, flat)[0, extensive.rows] == pytest.approx(row_values(equations, point))
    assert extensive.point(settle_epigraphs(extensive.equations, flat)) == pytest.approx(point)


@pytest.mark.parametrize(("cyclic", "cost"), [(False, (9 + 2 * 1) / 3), (True, 1.0)])
def test_storage_carries_over_periods(cyclic, cost):
    model = Sketch(periods=periods(1, 1, 1, cyclic=cyclic))
    bought, stock = model.var(), model.var()
    model.holds(stock == previous(stock) + bought - 1)
    assert optimum(model.minimising(np.array([[9.0, 1.0, 5.0]]) * bought)) == pytest.approx(cost)


def test_cvar_is_the_mean_of_the_worst_share():
    model = Sketch(scenarios(0.5, 0.4, 0.1))
    loss = model.var()
    model.holds(loss >= by_scenario(1, 2, 10))
    risk = apply(Op.CVAR, 1000 * loss, parameters=(0.75,))
    value, point = solved(model.minimising(risk + loss))
    expected = 1000 * (0.1 * 10 + 0.15 * 2) / 0.25
    assert (value, Evaluator(model.layout, point).mean(risk)) == pytest.approx((expected + 2.3, expected))


def test_a_relation_among_means_is_one_row():
    model = Sketch(scenarios(1, 3), periods(1, 1))
    flow, size = model.var(), model.design()
    model.holds(mean(flow + by_scenario(4, 0)) <= size)
    rows = model.minimising(size).rows
    assert (rows.scope.tolist(), rows.upper.base.tolist()) == ([RowScope.MEAN], [-1])


def test_a_mean_may_be_required_by_a_choice_made_in_each_scenario():
    model = Sketch(scenarios(1, 1))
    flow, running = model.var(0, 10), model.var(0, 1, integer=True)
    model.holds(mean(flow) <= 2, when=running)
    equations = model.maximising(flow + by_scenario(-1, 100) * running)
    assert optimum(prepare(equations).equations) == pytest.approx(52)


def test_a_limit_on_a_ratio_is_linear_and_holds_when_nothing_flows():
    model = Sketch()
    sulfur, oil = model.var(), model.var(0, 97)
    model.holds(sulfur / (sulfur + oil) <= 0.03)
    equations = model.maximising(sulfur)
    assert optimum(equations) == pytest.approx(3)
    assert violation(equations, np.zeros((1, 2))) == 0


def test_a_share_in_an_objective_is_a_variable_between_zero_and_one():
    model = Sketch()
    a, b = model.var(), model.var()
    equations = model.maximising(5 * a / (a + b))
    assert equations.variables.upper.base[2] == 1
    point = settle_epigraphs(equations, np.array([[1.0, 3.0, 0.25, 0, 0]]))
    assert (violation(equations, point), objective_value(equations, point)) == (0, 1.25)


def test_a_root_of_an_earlier_value_keeps_it_from_going_negative():
    model = Sketch(periods=periods(1, 1, cyclic=True))
    stock = model.var(-np.inf)
    assert model.minimising(previous(stock) ** 0.5).variables.lower.base[:2].tolist() == [0, 0]


@pytest.mark.parametrize(
    ("use", "epigraph"),
    [
        (lambda model, size, other: size**0.7, True),
        (lambda model, size, other: (2 + Z) * size**0.7 * other**0.5, True),
        (lambda model, size, other: model.holds(size + other >= 10) or size, True),
        (lambda model, size, other: (1 + 2 * Z) * size, False),
        (lambda model, size, other: -size, False),
        (lambda model, size, other: 1 / size, False),
        (lambda model, size, other: (size - 5) ** 2, False),
        (lambda model, size, other: size * (other - 1), False),
        (lambda model, size, other: model.holds(size == 2 * other) or size, False),
        (lambda model, size, other: model.holds(size * other >= 3) or size, False),
    ],
)
def test_a_size_is_an_epigraph_variable_only_if_nothing_gains_from_more(use, epigraph):
    model = Sketch()
    size, other = model.design(), model.var()
    model.holds(size >= model.var(), epigraph=size)
    assert model.minimising(use(model, size, other)).variables.epigraph[0] == epigraph


@pytest.mark.parametrize(
    ("write", "words"),
    [
        (lambda model, x: model.holds(maximum(x, 2 * x - 1) >= 1), "`max` of a decision"),
        (lambda model, x: model.holds(apply(Op.PEAK, x) == 1), "`peak` of a decision"),
        (lambda model, x: model.holds((1 + Z) * x == 1), "in an equality"),
        (lambda model, x: model.holds(exp(Z * x) <= 1), "nonlinearly"),
        (lambda model, x: model.holds((1 + Z) * (x + Z) <= 1), "nonlinearly"),
        (lambda model, x: model.holds(x * np.inf <= 1), "infinite or undefined"),
    ],
)
def test_what_cannot_be_written_exactly_is_refused(write, words):
    model = Sketch()
    x = model.var()
    write(model, x)
    with pytest.raises(FlowError, match=words):
        model.minimising(x)


def test_each_period_of_an_uncertain_row_has_its_own_swing():
    model = Sketch(periods=periods(1, 1))
    x = model.var()
    model.holds((2 + 0.5 * Z) * x <= 9)
    equations = model.maximising((3 + Z) * x)
    point = settle_epigraphs(equations, np.pad([[2.0, 4.0]], ((0, 0), (0, len(equations.variables) - 2))))
    swings = [(d.parameter, d.row >= 0, point[0, d.variable]) for d in equations.deviations]
    assert swings == [("price", True, 1), ("price", True, 2), ("price", False, 3)]


def test_some_scenarios_alone():
    model = Sketch(scenarios(1, 2, 6))
    x = model.var()
    model.holds(x * by_scenario(1, 2, 4) >= by_scenario(5, 6, 4))
    equations = model.minimising(x * by_scenario(1, 1, 7))
    assert optimum(in_scenarios(equations, np.array([1, 2]))) == pytest.approx(0.25 * 3 + 0.75 * 7)
