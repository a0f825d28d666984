"""Shim, until its callers import from obbt.py."""

from flowc.presolve.obbt import NARROWEST_RANGE, obbt_candidates, tighten_bounds

NARROWEST = NARROWEST_RANGE
narrow = tighten_bounds
worth_bounding = obbt_candidates
