"""The columns of `scenarios` and `periods`, as candidates for their weights and lengths."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from flowc.diagnostics import FlowError
from flowc.equations.form import Floats
from flowc.files.cells import Cell, Heading
from flowc.frontend.declarations import Declarations
from flowc.frontend.evaluation.mentions import columns_mentioned, depends_on
from flowc.frontend.properties import Given
from flowc.frontend.tables.table import TableValue
from flowc.measures import DIMENSIONLESS, Dimension
from flowc.syntax import tree


@dataclass(frozen=True)
class AxisColumn:
    """One column of a table of scenarios or periods."""

    table: TableValue
    index: int

    @property
    def heading(self) -> Heading:
        """Its name, unit and place."""
        return self.table.grid.columns[self.index]

    @property
    def cells(self) -> list[Cell]:
        """Its cells as they are written."""
        return self.table.grid.cells(self.index)

    @property
    def what(self) -> str:
        """Its name for messages."""
        return f"the column `{self.heading.name}`"

    def givens(self, name: str) -> Iterator[Given]:
        """Its cells as values of the property `name`."""
        for row, cell in enumerate(self.cells):
            yield Given(name, self.table.cell(row, self.index), cell.span)

    def numbers(self, dimension: Dimension = DIMENSIONLESS) -> Floats | None:
        """Its values in SI units. None unless every cell is a number of that dimension, and not negative."""
        expressions = [cell.text for cell in self.cells if cell.number is None]
        if self.table.is_inline and expressions and depends_on(self.table.name, expressions, self._flowsheet()):
            return None  # They can be worked out only once the table's lengths and weights are known.
        try:
            return np.array([given.number(dimension) for given in self.givens("")])
        except FlowError:
            return None

    def is_mentioned(self) -> bool:
        """Whether the flowsheet reads the column itself. To apply it as well could count it twice."""
        return self.heading.key in columns_mentioned(self.table.name, self._flowsheet())

    def warn(self, message: str, hint: str) -> None:
        """Records a warning at its heading."""
        self.table.scope.context.warn(message, self.heading.span, hint)

    def _flowsheet(self) -> list[tree.Statement]:
        declared = self.table.scope.root.owner
        assert isinstance(declared, Declarations)
        return list(declared.program.statements)


def all_columns(table: TableValue) -> list[AxisColumn]:
    """Every column of the table."""
    return [AxisColumn(table, index) for index in range(len(table.grid.columns))]


def column_named(table: TableValue, name: str) -> AxisColumn | None:
    """The column with this name, in any spelling."""
    index = table.column(name)
    return None if index is None else AxisColumn(table, index)


def stated_column(table: TableValue, line: str) -> AxisColumn | None:
    """The column that a line of the block names, as in `length = duration` or `length = step.duration`."""
    match table.properties.written(line):
        case tree.Attribute(base=tree.Name(name=owner), name=name) if owner == table.name:
            return column_named(table, name)
        case tree.Name(name=name) if table.scope.binding(name) is None:
            return column_named(table, name)
        case tree.Text(value=name):
            return column_named(table, name)
    return None
