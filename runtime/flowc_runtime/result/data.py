"""Moved to flowc_runtime.answer.data."""

from flowc_runtime.answer.data import Cell, Column, Table, Value, table

__all__ = ["Cell", "Column", "Table", "Value", "table"]
