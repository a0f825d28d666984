"""Sizes, capital costs, utilities and money."""
