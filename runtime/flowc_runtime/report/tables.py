"""Operations on a table, with columns and cells by name. Every report prepares its tables with these."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from itertools import compress
from typing import TypeAlias

from flowc.tolerances import TABLE_NOISE

from flowc_runtime.answer.data import Cell, Column, Table

Row: TypeAlias = dict[str, Cell]
"""A row's cells by column name, as `Table.records` gives them."""

_LEAST_SCALE = 1e-3
"""What the largest number in a unit is taken to be at least, so that a column of nothing but noise becomes zeros."""
_WITH_TRACES = ("Streams", "Reported", "Feeds", "Products and discharges")
"""Tables whose rounding error is gone already, and in which a tiny number is meant."""


def columns_of(table: Table) -> dict[str, Column]:
    """Returns the columns by name, in their order."""
    return {column.name: column for column in table.columns}


def cells(table: Table, name: str) -> list[Cell]:
    """Returns the cells of one column."""
    place = _place(table, name)
    return [row[place] for row in table.rows]


def select(table: Table, names: Collection[str]) -> Table:
    """Keeps the named columns, in the table's own order."""
    kept = [column.name in names for column in table.columns]
    rows = tuple(tuple(compress(row, kept)) for row in table.rows)
    return Table(table.title, tuple(compress(table.columns, kept)), rows)


def where(table: Table, keep: Callable[[Row], bool]) -> Table:
    """Keeps the rows that pass a test."""
    return replace(table, rows=tuple(compress(table.rows, map(keep, table.records()))))


def head(table: Table, most: int) -> Table:
    """Keeps the first rows."""
    return replace(table, rows=table.rows[:most])


def with_rows(table: Table, rows: Iterable[Row]) -> Table:
    """Returns the same title and columns with other rows."""
    return replace(table, rows=tuple(tuple(row[column.name] for column in table.columns) for row in rows))


def map_column(table: Table, name: str, change: Callable[[Cell], Cell]) -> Table:
    """Applies a function to each cell of one column."""
    place = _place(table, name)
    return replace(table, rows=tuple((*row[:place], change(row[place]), *row[place + 1 :]) for row in table.rows))


def group(table: Table, names: Iterable[str]) -> dict[tuple[Cell, ...], Table]:
    """Splits the rows by their cells in the named columns, in order of first appearance."""
    places = [_place(table, name) for name in names]
    groups: dict[tuple[Cell, ...], list[tuple[Cell, ...]]] = {}
    for row in table.rows:
        groups.setdefault(tuple(row[place] for place in places), []).append(row)
    return {key: replace(table, rows=tuple(rows)) for key, rows in groups.items()}


def filled_columns(table: Table) -> list[str]:
    """Returns the names of the columns that hold anything."""
    return [column.name for column, *own in zip(table.columns, *table.rows, strict=True) if set(own) - {None, ""}]


def has_number(row: Row, ignoring: Collection[str] = ()) -> bool:
    """Tells whether a row holds a number other than zero, outside the columns to ignore. If not, it is idle."""
    return any(cell for name, cell in row.items() if isinstance(cell, float) and name not in ignoring)


def active_rows(table: Table, always: Collection[str] = (), ignoring: Collection[str] = ()) -> Table:
    """Zeroes the noise, and then drops the idle rows, except those whose `name` is in `always`."""
    return where(zero_noise(table), lambda row: row.get("name") in always or has_number(row, ignoring))


def zero_noise(table: Table) -> Table:
    """Turns a solver's rounding into zeros: each number that is a tiny share of the largest in the same unit."""
    if table.title in _WITH_TRACES:
        return table
    rows = table.records()
    numbers = [
        (row, column.name, cell, column.unit or row.get("unit", column.name))
        for row in rows
        for column, cell in zip(table.columns, row.values(), strict=True)
        if isinstance(cell, float)
    ]
    largest: dict[Cell, float] = {}
    for _, _, number, unit in numbers:
        largest[unit] = max(largest.get(unit, _LEAST_SCALE), abs(number))
    for row, name, number, unit in numbers:
        if abs(number) < TABLE_NOISE * largest[unit]:
            row[name] = 0.0
    return with_rows(table, rows)


def _place(table: Table, name: str) -> int:
    return [column.name for column in table.columns].index(name)
