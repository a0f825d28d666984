"""Convex relaxations, and the reformulations and cuts that make them tighter."""
