"""Moved to flowc_runtime.studies.sweeping.grid."""

from flowc_runtime.studies.sweeping.grid import grid_of

__all__ = ["grid_of"]
