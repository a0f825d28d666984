"""Evaluates expressions in their scopes, with dimensions checked."""
