"""Moved to flowc_runtime.answer.temperatures."""

from flowc_runtime.answer.temperatures import heat_capacity_flow, temperature

__all__ = ["heat_capacity_flow", "temperature"]
