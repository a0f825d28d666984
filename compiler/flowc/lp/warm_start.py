"""Carries a simplex basis to a program with the same columns, and mostly the same rows with other figures."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from flowc.equations.form import Rows


@dataclass(frozen=True, eq=False)
class WarmStart:
    columns: list[Any]
    rows: dict[float, Any]
    """The status of each row, by its mark."""

    @staticmethod
    def of(highs: Any, rows: Rows) -> WarmStart:
        basis = highs.getBasis()
        return WarmStart(basis.col_status, dict(zip(_marks(rows), basis.row_status, strict=True)))

    def give_to(self, highs: Any, rows: Rows) -> None:
        """HiGHS mends a basis with too many or too few members."""
        import highspy

        basis = highspy.HighsBasis()
        slack = highspy.HighsBasisStatus.kBasic
        basis.col_status = self.columns
        basis.row_status = [self.rows.get(mark, slack) for mark in _marks(rows)]
        basis.alien = True
        highs.setBasis(basis)


def _marks(rows: Rows) -> list[float]:
    """A number for each row, from its columns, its finite side, and how many rows before it share those."""
    marks = np.bincount(rows.row_of_entry, np.sin(rows.columns + 1.0), len(rows)) + 100.0 * np.isinf(rows.lower.base)
    order = np.argsort(marks, kind="stable")
    marks[order] += 1000.0 * (np.arange(len(rows)) - np.searchsorted(marks[order], marks[order]))
    return list(marks.tolist())
