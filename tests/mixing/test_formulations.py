"""The formulations of networks that mix and split: what they keep, and what they cut off."""

import math

import flowc
import numpy as np
import pytest
from flowc.equations.editing import with_bounds
from flowc.lp.maximum import Budget, LinearProgram
from flowc.mixing.compositions import by_composition
from flowc.mixing.concentrations import concentration_bounds
from flowc.mixing.network import as_network, network_splits
from flowc.mixing.splits import trace_inflows
from flowc.presolve.fbbt import Fbbt
from flowc.relax.mccormick import linear_relaxation
from flowc.sheet import compile_sheet
from flowc_runtime import solve
from flowc_runtime.backends.highs import solve_program
from flowc_runtime.backends.interface import SolverRequest
from flowc_runtime.backends.problem import ScaledProblem
from flowc_runtime.backends.scip import solve_with_scip
from flowc_runtime.check.residuals import worst_violation
from flowc_runtime.local.network_search import NetworkSearch, pooling_splits
from flowc_runtime.local.restrictions import restriction
from flowc_runtime.solvers import SolveOptions, solve_equations
from flowc_runtime.verify.solution_checker import SolutionChecker
from support.effort import by_effort
from support.flowsheets import FLOWSHEETS
from support.mixing_networks import KINDS, generated

HAVERLY = (FLOWSHEETS / "cases" / "haverly.flow").read_text(encoding="utf-8")
TREATERS = """
material water, salt, oil: t
unit dirty: source { mass_fractions = {salt: 4 %, oil: 16 %, water: rest}; flow = 10 t/h }
unit desalter: separator { outlet removed = {salt: 90 %}; outlet treated = rest }
unit skimmer: separator { outlet removed = {oil: 50 %}; outlet treated = rest }
require skimmer.inlet[oil] <= 0.1 * skimmer.inlet[water]
unit sludge: sink
unit river: sink { require inlet[salt] <= 0.01 * inlet[water]; require inlet[oil] <= 0.08 * inlet[water] }
stream desalter.removed, skimmer.removed -> sludge
stream dirty, desalter.treated, skimmer.treated -> desalter, skimmer, river
minimize desalter.inlet[water] + skimmer.inlet[water] as t/h
"""


def network_problem(text):
    model = compile_sheet(flowc.loads(text))
    network = as_network(model.equations)
    assert network is not None
    return ScaledProblem.of(model.exact, model.prepared, network)


def bounded(equations):
    box = Fbbt(equations)
    return with_bounds(equations, box.lower, box.upper)


def highest_concentrations(text):
    """For each treater, the bound on each contaminant over the water, in t/t."""
    problem = network_problem(text)
    equations = problem.equations
    splits = network_splits(equations)
    found = {}
    for split, bounds in zip(
        splits, concentration_bounds(equations, splits, trace_inflows(equations, splits), Budget()), strict=True
    ):
        sizes = problem.sizes[split.flows]
        for column, ratio in zip(split.flows, bounds.upper * sizes / sizes[bounds.carrier], strict=True):
            origin = equations.variables.origins[column]
            found[origin.owner, origin.substance] = ratio
    return found


@pytest.mark.parametrize("seed", range(by_effort(1, 40)))
@pytest.mark.parametrize("kind", KINDS)
def test_a_generated_network_has_the_optimum_of_its_reference(kind, seed):
    network = generated(kind, seed)
    result = solve(flowc.loads(network.text()), time_limit=30, explain=False)
    status, best, bound = network.reference(seconds=by_effort(0.5, 10))
    assert result.status == ("infeasible" if status == "infeasible" else "optimal")
    if best is not None:
        assert bound - 2e-4 * abs(bound) <= result.objective.value <= best + 2e-4 * abs(best)


@pytest.mark.parametrize("seed", range(1, by_effort(3, 30)))
@pytest.mark.parametrize("kind", ["pools", "tanks"])
def test_a_design_of_the_plain_equations_is_one_of_each_formulation(kind, seed):
    problem = network_problem(generated(kind, seed).text())
    found = solve_equations(problem.original, SolveOptions("apopt", time_limit=20, stays_local=True), start=0.0)
    vector = problem.vector(found.point)
    assert worst_violation(problem.equations, vector[None]).is_acceptable
    for fractions in ("dropped", "relaxed"):
        form = by_composition(problem.equations, network_splits(problem.equations), fractions)
        assert worst_violation(form.equations, form.forward(vector)[None]).is_acceptable
        back = problem.design(form.backward(form.forward(vector)))
        assert (back.is_sound, back.objective) == (True, pytest.approx(found.objective))


def test_a_pool_is_split_by_its_feeds_however_many_qualities_they_have():
    qualities = [f"q{k}" for k in range(30)]
    feeds = [", ".join(f"{q}: {1 + (k * n) % 3} %" for k, q in enumerate(qualities)) for n in (1, 2)]
    lines = [f"material oil, {', '.join(qualities)}: t", "unit pool: mixer", "unit X, Y, Z: sink { price = 1 USD/t }"]
    lines += [f"unit F{n}: source {{ mass_fractions = {{{f}, oil: rest}}; max = 1 t/h }}" for n, f in enumerate(feeds)]
    problem = network_problem("\n".join([*lines, "stream F0, F1 -> pool", "stream pool -> X, Y, Z", "maximize profit"]))
    assert len(problem.equations.terms) == 2 * 3


def test_the_relaxation_of_haverly_s_problem_takes_only_blends_of_the_feeds():
    # With the pool's envelopes, X gets 50 of A and 50 of C (profit 100), and Y 100 of B and 100 of C (400).
    problem = network_problem(HAVERLY)
    tight = by_composition(problem.equations, network_splits(problem.equations), "dropped").equations
    found = LinearProgram(linear_relaxation(bounded(tight))).maximum(tight.objective.coefficients.base)
    assert found.bound * problem.scaling.objective == pytest.approx(500, rel=1e-5)


def test_concentrations_are_bounded_by_limits_and_by_the_richest_feed():
    # The feed has 4/80 of salt and 16/80 of oil. The skimmer takes at most 0.1 of oil, and halves it.
    expected = {
        ("desalter", "salt"): 0.005,
        ("desalter", "oil"): 0.2,
        ("skimmer", "salt"): 0.05,
        ("skimmer", "oil"): 0.05,
    }
    found = highest_concentrations(TREATERS)
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=1e-5)


def test_a_contaminant_that_is_wanted_may_circulate_beyond_the_richest_feed():
    # The desalter does not remove oil, so the equations let any amount go round its own recycle.
    wanted = (
        TREATERS + "require desalter.inlet[oil] <= 0.5 * desalter.inlet[water]\nrequire desalter.inlet[oil] >= 1 t/h"
    )
    assert highest_concentrations(wanted)["desalter", "oil"] == pytest.approx(0.5, rel=1e-5)


def test_a_tank_that_cannot_fill_and_draw_at_once_draws_only_what_it_held():
    # It holds 1 t, and the feed's 9 t could reach the buyer only by passing through.
    problem = network_problem("""
material oil, sulfur: t
unit held: source { mass_fractions = {sulfur: 1 %, oil: rest}; flow = 1 t/yr }
unit feed: source { mass_fractions = {sulfur: 2 %, oil: rest}; max = 9 t/yr }
unit tank: mixer
unit later: sink
unit buyer: sink { price = 1 USD/t }
stream held -> tank
stream fill: feed -> tank optional
stream draw: tank -> buyer optional
stream tank -> later
require fill.built + draw.built <= 1
maximize profit""")
    relaxed = linear_relaxation(problem.equations)
    found = LinearProgram(relaxed).maximum(relaxed.objective.coefficients.base)
    assert found.bound * problem.scaling.objective == pytest.approx(1, rel=1e-6)


def test_a_pool_with_a_size_is_a_network_still():
    sized = HAVERLY + "amend pool { load = inlet.mass; fixed_cost = 1 USD/yr * (size / 1 t/yr)^0.6 }"
    assert len(network_splits(network_problem(sized).equations)) == 1


@pytest.mark.parametrize("measure", ["ppm", "ppb"])
def test_a_trace_that_can_go_round_a_recycle_is_not_lost(measure):
    sheet = flowc.loads(f"""
material oil, sulfur, mercury: t
unit sour: source {{ mass_fractions = {{sulfur: 0.4 {measure}, mercury: 0.3 {measure}, oil: rest}}; price = 2 USD/t }}
unit sweet: source {{ mass_fractions = {{sulfur: 0.1 {measure}, mercury: 0.1 {measure}, oil: rest}}; price = 5 USD/t }}
unit first: mixer {{ max = 80 t/yr }}
unit second: mixer {{ max = 45 t/yr }}
unit fussy: sink {{ max = 35 t/yr; price = 6 USD/t; require inlet.w[sulfur] <= 0.09 {measure} }}
unit buyer: sink {{ max = 30 t/yr; price = 4.5 USD/t; require inlet.w[sulfur] <= 0.3 {measure} }}
stream sour -> first, second
stream sweet -> first, fussy
stream first -> fussy, buyer, second
stream second -> fussy, first
maximize profit""")
    assert as_network(compile_sheet(sheet).equations) is None
    result = solve(sheet, time_limit=60)
    # No feed is clean enough for `fussy`, and `buyer` takes two parts of sour to one of sweet.
    assert (result.status, result.objective.value) == ("optimal", pytest.approx(30 * 4.5 - 20 * 2 - 10 * 5, rel=1e-4))


def test_a_reacting_plant_is_left_as_it_is():
    assert as_network(compile_sheet(flowc.load(FLOWSHEETS / "polygeneration.flow")).equations) is None


@pytest.mark.parametrize(("levels", "profit"), [(1, 400), (3, 400)])
def test_a_restriction_of_haverly_s_problem_gives_a_design(levels, profit):
    problem = network_problem(HAVERLY)
    equations = bounded(problem.equations)
    program = restriction(equations, [], np.empty(0), network_splits(equations), levels)
    design = problem.design(solve_program(program, SolverRequest().within(20)).point[: len(equations.variables)])
    assert (design.is_sound, design.objective) == (True, pytest.approx(profit))


def test_the_search_for_pools_finds_the_published_optimum_of_adhya_s_problem():
    problem = network_problem((FLOWSHEETS / "cases" / "adhya.flow").read_text(encoding="utf-8"))
    request = SolverRequest().within(30)
    search = NetworkSearch(problem.equations, pooling_splits(problem.equations), request)
    search.begin()
    search.improve(10, request.deadline)
    design = problem.design(search.incumbent.best)
    assert (design.is_sound, design.objective) == (True, pytest.approx(549.80, abs=0.01))


def test_a_flow_that_is_substituted_away_comes_back_as_zero_and_not_as_rounding_error():
    # The still makes up what the wells lack, at a loss. Its brine is the only flow of salt.
    text = (
        HAVERLY
        + """
material fresh, salt: t
unit wells: source { supplies = fresh; price = 1 USD/t }
unit sea: source { mass_fractions = {salt: 3.3 %, fresh: rest}; price = 7 USD/t }
unit still: separator { outlet brine = [salt]; outlet sweet = rest }
unit town: sink { flow = 0.7 t/yr }
unit ponds: sink
stream sea -> still
stream still.brine -> ponds
stream wells, still.sweet -> town
"""
    )
    problem = network_problem(text)
    sent = []
    checker = SolutionChecker(problem, math.inf, sent.append)
    answer = solve_with_scip(problem.equations, SolverRequest().within(20))
    noisy = answer.point * (1 + 1e-11 * np.cos(np.arange(len(answer.point))))
    assert checker.offer_polished(noisy, checker.units)
    assert sent[-1].objective == pytest.approx(400 - 0.7)
