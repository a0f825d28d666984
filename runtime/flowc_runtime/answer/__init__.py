"""Reads a checked point as numbers with units, for the explanations and the result above it."""
