"""Rewrites equations into forms that every solver and target accepts."""
