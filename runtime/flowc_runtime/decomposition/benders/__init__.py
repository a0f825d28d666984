"""Benders decomposition, for linear operation."""
