"""Moved to flowc_runtime.studies.summaries."""

from flowc_runtime.studies.summaries import value_names as figure_names

__all__ = ["figure_names"]
