"""A new elementary function in one file: softplus(x) = log(1 + e^x), a smooth max(0, x)."""

import numpy as np
from flowc.equations.operators import Increasing


class Softplus(Increasing):
    name = "softplus"
    help = "`softplus(x)`: log(1 + exp(x)), a smooth `max(0, x)`"
    gams = gekko = "log(1 + exp({x}))"
    nl = "o43 o0 n1 o44 x"  # log, +, 1, exp, x
    is_exponential = True  # as it is spelled here, it overflows where exp does

    def scip(self, x, pyscipopt):
        return pyscipopt.log(1 + pyscipopt.exp(x))

    def value(self, x):
        return np.logaddexp(0, x)

    def derivative(self, x):
        return 1 / (1 + np.exp(-x))

    def inverse(self, y):
        return y + np.log(-np.expm1(-y))

    def curvature(self, x):
        return 1  # convex over any interval

    def sign(self, sign):
        return 1  # never negative
