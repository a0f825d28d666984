"""Benders decomposition, for linear recourse."""
