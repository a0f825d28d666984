"""Moved to flowc_runtime.answer.solution."""

from flowc_runtime.answer.solution import Solution

__all__ = ["Solution"]
