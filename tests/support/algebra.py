"""Small models written straight into the algebraic form, and a plain way to solve and check them."""

import itertools
from dataclasses import replace

import highspy
import numpy as np
from flowc.equations.builder import Builder
from flowc.equations.draft import Level, index_of
from flowc.equations.editing import keeping_rows, with_fixed
from flowc.equations.extensive import extensive_form
from flowc.equations.form import NONE, Origin, Scenarios
from flowc.equations.points import applicable_rows, compact, objective_value, row_values, term_values

HERE = Origin("test", "")


def scenarios(*weights):
    return Scenarios(tuple(f"s{index}" for index in range(len(weights))), np.array(weights) / sum(weights))


def by_scenario(*values):
    return np.array(values, dtype=float)[:, None]


class Sketch(Builder):
    """A builder that asks for no origins."""

    def var(self, lower=0.0, upper=np.inf, **options):
        return self.variable(HERE, lower, upper, **options)

    def design(self, lower=0.0, upper=np.inf, **options):
        return self.var(lower, upper, level=Level.DESIGN, **options)

    def binary(self):
        return self.design(0, 1, integer=True)

    def holds(self, *relations, **options):
        for relation in relations:
            self.require(relation, HERE, **options)

    def minimising(self, expr):
        return self._finished(expr, maximize=False)

    def maximising(self, expr):
        return self._finished(expr, maximize=True)

    def column(self, variable, period=0):
        return self.layout.columns[period, index_of(variable)]

    def _finished(self, expr, maximize):
        self.optimise(expr, HERE, maximize=maximize)
        equations, self.layout = self.finish()
        return equations


def solved(equations):
    """(objective, point) of linear equations by HiGHS; (None, None) if they are infeasible."""
    assert equations.is_linear and (equations.rows.condition == NONE).all()
    extensive = extensive_form(equations)
    variables, rows, objective = extensive.equations.variables, extensive.equations.rows, extensive.equations.objective
    highs, every = highspy.Highs(), np.arange(len(variables), dtype=np.int32)
    for option, value in {"output_flag": False, "mip_rel_gap": 0.0, "time_limit": 60.0}.items():
        highs.setOptionValue(option, value)
    highs.addVars(len(every), variables.lower.base, variables.upper.base)
    highs.changeColsCost(len(every), every, objective.coefficients.base * (-1 if objective.maximize else 1))
    highs.changeColsIntegrality(len(every), every, variables.integer.astype(np.uint8))
    matrix = rows.starts[:-1].astype(np.int32), rows.columns.astype(np.int32), rows.coefficients.base
    highs.addRows(len(rows), rows.lower.base, rows.upper.base, len(rows.columns), *matrix)
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None, None
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    point = extensive.point(np.array(highs.getSolution().col_value))
    return objective_value(equations, point), point


def optimum(equations):
    return solved(equations)[0]


def enumerated(equations):
    """The optimum over every setting of the design switches, each solved with just the rows that then apply."""
    rows, found = equations.rows, []
    switches = np.unique(rows.condition[rows.condition != NONE])
    for setting in itertools.product([0.0, 1.0], repeat=len(switches)):
        point = np.zeros((1, len(equations.variables)))
        point[0, switches] = setting
        case = keeping_rows(with_fixed(equations, switches, setting), applicable_rows(equations, point)[0])
        found.append(optimum(replace(case, rows=replace(case.rows, condition=np.full(len(case.rows), NONE)))))
    return (max if equations.objective.maximize else min)((value for value in found if value is not None), default=None)


def violation(equations, point):
    variables, rows = equations.variables, equations.rows
    values = row_values(equations, point)
    excesses = [
        np.where(
            applicable_rows(equations, point), np.maximum(compact(rows.lower) - values, values - compact(rows.upper)), 0
        ),
        np.maximum(compact(variables.lower) - point, point - compact(variables.upper)),
        np.abs(term_values(equations, point) - point[:, equations.terms.result]),
        np.abs(point - point.round())[:, variables.integer],
        np.abs(point - point[0])[:, variables.design],
    ]
    return np.max([excess.max(initial=0.0) for excess in excesses])
