"""Look-ups by several keys, as in `costs[wind, investment]` for a table of technology, parameter, value and unit."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

from flowc import limits
from flowc.diagnostics import FlowError, Span, did_you_mean, error, listed
from flowc.files.cells import CellGrid, column_key
from flowc.syntax.lexemes import plain_name

VALUE_HEADINGS = ("value", "values", "wert")
UNIT_HEADINGS = ("unit", "units", "einheit")


class KeyIndex:
    """Finds rows by their first few columns, leaving out those of the value and its unit."""

    def __init__(self, name: str, grid: CellGrid) -> None:
        self._name = name
        self._grid = grid
        others = VALUE_HEADINGS + UNIT_HEADINGS
        self._columns = [index for index, column in enumerate(grid.columns) if column.key not in others]
        self._rows: dict[int, dict[tuple[str, ...], list[int]]] = {}

    def row(self, keys: Sequence[str], span: Span) -> int:
        """The one row with these keys. An exact spelling wins over a loose one."""
        if len(keys) > len(self._columns):
            raise error(f"`{self._name}` has too few columns for {len(keys)} indices", span)
        rows = self._rows_by(len(keys)).get(tuple(map(column_key, keys)), [])
        if len(rows) > 1:
            rows = [row for row in rows if self._keys(row, len(keys)) == tuple(keys)] or rows
        if not rows:
            raise self._no_row(keys, span)
        if len(rows) > 1:
            lines = " and ".join(str(self._grid.rows[row][0].span.line) for row in rows[:2])
            following = self._columns[len(keys) :]
            hint = f"add an index for the column `{self._grid.columns[following[0]].name}`" if following else ""
            raise error(f"`{self._name}` has several rows for {listed(keys)}, at lines {lines}", span, hint)
        return rows[0]

    def has_later_key(self, name: str) -> bool:
        """Whether the name can be a second key, in a table whose rows need one."""
        return column_key(name) in self._second_keys

    @cached_property
    def _second_keys(self) -> set[str]:
        if len(self._columns) < 2 or len(self._rows_by(1)) == len(self._grid.rows):
            return set()
        return {second for _, second in self._rows_by(2)}

    def _keys(self, row: int, count: int) -> tuple[str, ...]:
        return tuple(plain_name(self._grid.rows[row][index].unquoted) for index in self._columns[:count])

    def _rows_by(self, count: int) -> dict[tuple[str, ...], list[int]]:
        """The rows by their first `count` keys, loosely spelt."""
        if count not in self._rows:
            rows: dict[tuple[str, ...], list[int]] = {}
            for row in range(len(self._grid.rows)):
                rows.setdefault(tuple(map(column_key, self._keys(row, count))), []).append(row)
            self._rows[count] = rows
        return self._rows[count]

    def _no_row(self, keys: Sequence[str], span: Span) -> FlowError:
        """The error that names the first key that no row has, given those before it."""
        loose = tuple(map(column_key, keys))
        count = next(count for count in range(1, len(keys) + 1) if loose[:count] not in self._rows_by(count))
        rows = self._rows_by(count - 1).get(loose[: count - 1], [])
        known = list(dict.fromkeys(self._keys(row, count)[-1] for row in rows))
        heading = self._grid.columns[self._columns[count - 1]].name
        within = f" for {listed(keys[: count - 1])}" if count > 1 else ""
        hint = did_you_mean(
            keys[count - 1], known[: limits.SPELLING_CANDIDATES], f"it has {listed(known)}" if known else ""
        )
        return error(f"`{self._name}` has no {heading} `{keys[count - 1]}`{within}", span, hint)
