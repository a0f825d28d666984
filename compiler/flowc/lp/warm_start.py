"""Carries a simplex basis to a program with the same columns, and mostly the same rows with other coefficients."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from flowc.equations.form import Rows
from flowc.lp.maximum import LinearProgram


@dataclass(frozen=True, eq=False)
class WarmStart:
    """A basis whose rows are known by their pattern of entries, and not by their places."""

    columns: list[Any]
    rows: dict[float, Any]
    """The status of each row, by its fingerprint."""

    @staticmethod
    def of(program: LinearProgram) -> WarmStart:
        """The basis at which the program's last solve ended."""
        basis = program.session.basis
        return WarmStart(basis.col_status, dict(zip(_fingerprints(program.rows), basis.row_status, strict=True)))

    def give_to(self, program: LinearProgram) -> None:
        """Starts the program's next solve from this basis. A new row is basic."""
        statuses = list(map(self.rows.get, _fingerprints(program.rows)))
        program.session.set_statuses(self.columns, statuses, repair=True)


def _fingerprints(rows: Rows) -> list[float]:
    """A number for each row, from its columns, its finite side, and how many rows before it share those."""
    marks = np.bincount(rows.row_of_entry, np.sin(rows.columns + 1.0), len(rows)) + 100.0 * np.isinf(rows.lower.base)
    order = np.argsort(marks, kind="stable")
    marks[order] += 1000.0 * (np.arange(len(rows)) - np.searchsorted(marks[order], marks[order]))
    return list(marks.tolist())
