"""The changes that an engineer would try on a design, and that no small step reaches."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from flowc.equations.form import Equations, Flags, Floats, Ints

from flowc_runtime.backends.highs import LpData
from flowc_runtime.backends.linearisation import arguments_of, is_root
from flowc_runtime.local.shares import Shares

_IDLE = 1e-7
_LEAST = 1e-3
_MOST = 0.9
"""Below the first share of its split a branch is idle, and above the second it has nothing to gain from the rest."""
_SMALL_SHARE = 0.15


@dataclass(frozen=True)
class Move:
    kind: Literal["reverse", "replace", "close", "route", "branch"]
    """reverse: make a yes/no choice the other way. replace: do without what is built, and build whatever that takes.
    close: do without what has a concave cost. route: give one branch of a split all that it can take. branch: give an
    idle branch a small share."""
    column: int

    @property
    def is_bold(self) -> bool:
        """It leaves every choice open, and so takes several times as long to follow."""
        return self.kind not in ("reverse", "close")


class Moves:
    def __init__(self, equations: Equations, program: LpData, shares: list[Shares]) -> None:
        self._program = program
        self._splits = {int(column): split for split in shares if split.is_split for column in split.columns}
        self._choices = program.integer & (program.lower == 0) & (program.upper == 1)
        self._sizes = arguments_of(equations, is_root(equations)) & (program.lower <= 0)

    def open_to(self, design: Floats) -> list[Move]:
        """Those that gain most for the time they take come first."""
        program = self._program
        used = design > _IDLE
        dearest_first = np.argsort(-np.abs(program.cost), kind="stable")
        built, unbuilt = (dearest_first[(self._choices & side)[dearest_first]].tolist() for side in (used, ~used))
        branches = [column for column, split in self._splits.items() if np.abs(design[split.flows]).max() > _IDLE]
        shares = {column: design[column] / program.upper[column] for column in branches if program.upper[column] > 0}
        idle = [column for column, share in shares.items() if share < _LEAST]
        return [
            *(Move("reverse", column) for column in built),
            *(Move("route", column) for column in idle),
            *(Move("reverse", column) for column in unbuilt),
            *(Move("close", column) for column in np.flatnonzero(self._sizes & used).tolist()),
            *(Move("route", column) for column, share in shares.items() if _LEAST <= share < _MOST),
            *(Move("replace", column) for column in built),
            *(Move("branch", column) for column in idle),
        ]

    def differences(self, design: Floats, other: Floats) -> int:
        """How many things one builds and the other does not."""
        return int((((design > _IDLE) != (other > _IDLE)) & (self._choices | self._sizes)).sum())

    def routed(self, move: Move, design: Floats) -> tuple[LpData, Floats]:
        """The model with the split held and every choice open, and a start whose idle splits hide no branch."""
        program = self._program
        split = self._splits[move.column]
        shares, most = (bound[split.columns] / split.wholes for bound in (program.lower, program.upper))
        moved = split.columns == move.column
        if move.kind == "branch":
            most = np.where(moved, np.clip(_SMALL_SHARE, shares, most), most)
        for place in np.lexsort((-design[split.columns] / split.wholes, ~moved)):
            shares[place] = min(most[place], shares[place] + max(0.0, 1 - shares.sum()))
        point = design.copy()
        for other in self._splits.values():
            if np.abs(design[other.flows]).max() <= _IDLE:
                point[other.columns] = other.wholes / len(other.columns)
        point[split.columns] = shares * split.wholes
        return program.holding(self._flagged(split.columns), point), point

    def changed(self, move: Move, design: Floats) -> LpData:
        """The model with the choice reversed, or the size at zero. Whatever else is built may go."""
        program = self._program
        moved = self._flagged(move.column)
        if move.kind != "replace":
            program = program.holding(self._choices & (design < 0.5) & ~moved, design)
        if move.kind != "close":
            return program.holding(moved, 1 - design)
        return replace(program, upper=np.where(moved, 0.0, program.upper))

    def _flagged(self, columns: Ints | int) -> Flags:
        return np.isin(np.arange(len(self._program.cost)), columns)
