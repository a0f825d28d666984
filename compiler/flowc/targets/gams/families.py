"""Variables, rows or entries in families, each of which has at most one member in a period."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flowc.equations.folding import number_keys
from flowc.equations.form import NONE, Flags, Ints, Origin, Rows, Variables, Varying


class Families:
    """Items that are written once, with an index for the period."""

    def __init__(self, family: Ints, period: Ints, shape: tuple[int, int]) -> None:
        """`shape` is (scenarios, periods). An item of no period is alone in its family, and stands for all periods."""
        self.family = family
        self.period = period
        self.shape = shape
        self.first = np.full(family.max(initial=NONE) + 1, len(family))
        np.minimum.at(self.first, family, np.arange(len(family)))

    @staticmethod
    def by_origin(items: Variables | Rows, kind: Ints, shape: tuple[int, int]) -> Families:
        """Groups items by origin and kind. Where a period has several such, the first of each period go together."""
        first, identity = number_keys(np.fromiter(map(id, items.origins), np.int64, len(items)))
        known: dict[Origin, int] = {}
        origin = np.array([known.setdefault(items.origins[item], len(known)) for item in first.tolist()], np.int64)
        key = origin[identity] * (kind.max(initial=0) + 1) + kind
        key = np.where(items.period == NONE, -1 - np.arange(len(key)), key)
        slot = key * (shape[1] + 1) + items.period
        order = np.argsort(slot, kind="stable")
        rank = np.empty(len(key), np.int64)
        rank[order] = np.arange(len(key)) - np.searchsorted(slot[order], slot[order])
        return Families(number_keys(key * (rank.max(initial=0) + 1) + rank)[1], items.period, shape)

    def __len__(self) -> int:
        return len(self.first)

    @cached_property
    def present(self) -> Flags:
        """(families, periods): where each family has a member."""
        return self.table(np.ones(len(self.family), np.bool_), absent=False)

    def all(self, flags: Flags) -> Flags:
        """Whether all members of each family are flagged."""
        return np.asarray(np.bincount(self.family[~flags], minlength=len(self)) == 0)

    def table(self, values: NDArray[Any], absent: float) -> NDArray[Any]:
        """Returns the members' values as (families, periods)."""
        table = np.full((len(self), self.shape[1]), absent, values.dtype)
        timeless = self.period == NONE
        table[self.family, self.period] = values
        table[self.family[timeless]] = values[timeless, None]
        return table

    def gathered(self, vector: Varying, absent: float | None = None, matters: Flags | None = None) -> Varying:
        """Returns an entry for each family, which runs over every period of each scenario.

        Where a value does not matter, it repeats the first that does. Without an `absent` value, it does not matter
        where a family has no member.
        """
        scenarios, periods = self.shape
        matters = self.present if absent is None else matters
        table = self.table(vector.base, absent or 0.0)
        source = np.broadcast_to(np.arange(periods), table.shape)
        if matters is not None:
            source = np.where(matters, source, matters.argmax(axis=1)[:, None])
            table = np.take_along_axis(table, source, axis=1)
        differs = (table != table[:, :1]).any(axis=1)
        differs[self.family[vector.where]] = True
        where = np.flatnonzero(differs)
        values = np.tile(table[where].T, (scenarios, 1, 1))
        if vector.where.size:
            slot = np.searchsorted(where, self.family[vector.where])
            period = self.period[vector.where]
            values[:, period, slot] = vector.values
            values[:, :, slot[period == NONE]] = vector.values[:, None, period == NONE]
            values = np.take_along_axis(values, source[where].T[None], axis=1)
        return Varying(table[:, 0].copy(), where, values.reshape(scenarios * periods, len(where)))
