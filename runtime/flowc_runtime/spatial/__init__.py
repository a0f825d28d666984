"""Spatial branch and bound, which proves global optima."""
