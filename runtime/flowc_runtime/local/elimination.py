"""Shim, until its callers import from flowc.presolve.substitution."""

from flowc.presolve.substitution import Substitution, eliminate_variables

Condensed = Substitution
condensed = eliminate_variables
