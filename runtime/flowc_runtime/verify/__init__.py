"""Tests a solver's points and claims before they are reported."""
