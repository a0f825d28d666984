"""Finds the columns of `scenarios` and `periods` that hold weights or durations."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from flowc.diagnostics import FlowError
from flowc.equations.form import Floats
from flowc.files.cells import column_key
from flowc.frontend.declarations import Declarations
from flowc.frontend.evaluation.mentions import columns_mentioned, depends_on
from flowc.frontend.readers.properties import Given
from flowc.frontend.tables.table import Table
from flowc.measures import Dimension
from flowc.syntax import tree


def stated_column(table: Table, line: str) -> int | None:
    """The column that a line of the block names, as in `length = duration` or `length = step.duration`."""
    match table.properties.written(line):
        case tree.Attribute(base=tree.Name(name=owner), name=name) if owner == table.name:
            return table.column(name)
        case tree.Name(name=name) if table.scope.binding(name) is None:
            return table.column(name)
        case tree.Text(value=name):
            return table.column(name)
    return None


def stated_weights(table: Table) -> int | None:
    """The column that the `weight` line names; None for `weight = equal`."""
    column = stated_column(table, "weight")
    if column is not None:
        return column
    given = table.properties["weight"]
    name = given.value.key(given.span)
    column = table.column(name)
    if column is None and name != "equal":
        raise table.no_column(name, given.span)
    return column


def headed(table: Table, matches: Callable[[str], object]) -> Iterator[int]:
    """The columns whose headings match, in any spelling."""
    for index, column in enumerate(table.grid.columns):
        if matches(column_key(column.name).strip(".")):
            yield index


def givens(table: Table, column: int, name: str) -> Iterator[Given]:
    for row, cells in enumerate(table.grid.rows):
        yield Given(name, table.cell(row, column), cells[column].span)


def numbers_in(table: Table, column: int, dimension: Dimension) -> Floats | None:
    """In SI units. None unless every cell is a number of that dimension, and not negative."""
    expressions = [row[column].text for row in table.grid.rows if table.is_inline and row[column].number is None]
    if expressions and depends_on(table.name, expressions, _statements(table)):
        return None  # They can be worked out only once the table's lengths and weights are known.
    try:
        return np.array([given.number(dimension) for given in givens(table, column, "")])
    except FlowError:
        return None


def is_mentioned(table: Table, column: int) -> bool:
    """Whether the flowsheet reads the column itself. To apply it as well could count it twice."""
    return column_key(table.grid.columns[column].name) in columns_mentioned(table.name, _statements(table))


def _statements(table: Table) -> list[tree.Statement]:
    declared = table.scope.root.owner
    assert isinstance(declared, Declarations)
    return list(declared.program.statements)


def warn_unused(table: Table, column: int, role: str, cause: str, hint: str) -> None:
    heading = table.grid.columns[column]
    message = f"the column `{heading.name}` does not set the {role} of `{table.name}`{cause}"
    table.scope.context.warn(message, heading.span, hint)


def how_to_weigh(table: Table, column: int) -> str:
    name = table.grid.columns[column].name
    written = name if name.isidentifier() else f'"{name}"'
    return f"write `weight = {written}` in the block of `{table.name}` to use it, or `weight = equal` not to"
