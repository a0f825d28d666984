"""Nonconvex generalised Benders decomposition as published in Chen's thesis, with its enhancements."""
