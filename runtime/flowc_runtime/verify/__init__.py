"""Verifies a solver's points and claims (optimal, infeasible, unbounded) before they are reported."""
