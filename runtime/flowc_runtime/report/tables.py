"""Makes a result's tables short enough to read on a screen."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import PurePath

from flowc_runtime.answer.data import Cell, Column, Table
from flowc_runtime.records import CONDITIONS
from flowc_runtime.report.screen import widest

_NOISE = 1e-8
_LEAST_SCALE = 1e-3
_WITH_TRACES = ("Streams", "Reported", "Feeds", "Products and discharges")
"""Tables whose rounding error is gone already, and in which a tiny figure is meant."""


def denoised(table: Table) -> Table:
    """A figure that is a tiny share of the largest in the same unit is a solver's rounding, and becomes zero."""
    if table.title in _WITH_TRACES:
        return table
    names = [column.name for column in table.columns]
    own = names.index("unit") if "unit" in names else None

    def with_units(row: tuple[Cell, ...]) -> Iterator[tuple[Cell, Cell]]:
        for cell, column in zip(row, table.columns, strict=True):
            yield cell, column.unit or (column.name if own is None else row[own])

    largest: dict[Cell, float] = {}
    for cell, unit in (pair for row in table.rows for pair in with_units(row)):
        if isinstance(cell, float):
            largest[unit] = max(largest.get(unit, _LEAST_SCALE), abs(cell))
    rows = (
        tuple(0.0 if isinstance(c, float) and abs(c) < _NOISE * largest[unit] else c for c, unit in with_units(row))
        for row in table.rows
    )
    return replace(table, rows=tuple(rows))


def without_idle_rows(table: Table, but: Collection[str] = ()) -> Table:
    return replace(table, rows=tuple(row for row in table.rows if row[0] in but or not _is_idle(row)))


def with_columns(table: Table, flags: Sequence[bool]) -> Table:
    kept = [index for index, flag in enumerate(flags) if flag]
    rows = tuple(tuple(row[index] for index in kept) for row in table.rows)
    return Table(table.title, tuple(table.columns[index] for index in kept), rows)


def largest_by_account(table: Table, most: int) -> Table:
    """Of a table of costs or revenue: the small items of each account become one row."""
    accounts: dict[Cell, list[tuple[Cell, ...]]] = {}
    for row in table.rows:
        accounts.setdefault(row[0], []).append(row)
    for account, items in accounts.items():
        items.sort(key=lambda row: -abs(float(row[2] or 0.0)))
        if len(items) > most:
            rest = items[most - 1 :]
            sums = [sum(float(row[index] or 0.0) for row in rest) for index in (2, 3)]
            items[most - 1 :] = [(account, f"{len(rest)} others", *sums)]
    return replace(table, rows=tuple(row for items in accounts.values() for row in items))


def most_valuable(limits: Table, most: int) -> Table:
    """Of the limits that bind, with each file named without its folder."""
    rows = sorted(limits.rows, key=lambda row: -float(row[4] or 0.0))[:most]
    title = limits.title + (f" ({most} of {len(limits.rows):,})" if len(limits.rows) > most else "")
    return Table(title, limits.columns, tuple((PurePath(str(row[0])).name, *row[1:]) for row in rows))


def stream_blocks(table: Table, width: int) -> Iterator[Table]:
    """The streams that flow, side by side as on a flow diagram, as many at a time as fit."""
    labels = [str(column) for column in table.columns]
    blocks: list[list[tuple[Cell, ...]]] = []
    used = room = width - 2 - widest(labels)
    for row in table.rows:
        if not _is_idle(row[CONDITIONS - 2 :]):
            name = str(row[0]).partition(": ")[0]
            column = ("" if " -> " in name else name, *row[1:])
            if used + (needs := widest(column) + 2) > room:
                blocks.append([])
                used = 0
            blocks[-1].append(column)
            used += needs
    for block in blocks:
        lines = ((label, *(column[i] for column in block)) for i, label in enumerate(labels))
        shown = (line for line in lines if any(line[1:]) or (line[0] == "T [degC]" and 0.0 in line))
        yield Table(table.title if block is blocks[0] else "", (Column("name"),) * (len(block) + 1), tuple(shown))


def _is_idle(row: tuple[Cell, ...]) -> bool:
    return not any(cell for cell in row if isinstance(cell, float))
