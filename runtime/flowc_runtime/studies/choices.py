"""The optional units and streams of a model: which are built, which work, and what each costs to have."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import TypeAlias

from flowc.compiled import Compiled
from flowc.equations.draft import index_of
from flowc.equations.editing import with_fixed, with_rows
from flowc.equations.expression import Expr
from flowc.equations.form import Equations, Floats, Origin
from flowc.equations.layout import Evaluator
from flowc.plant.assets import Sizing

from flowc_runtime.result.design import idle_choices

Structure: TypeAlias = frozenset[str]


class Choices:
    """Reads structures from points, and rules structures out of equations."""

    def __init__(self, model: Compiled) -> None:
        self.model = model
        self.columns = {name: self._column(built) for name, built in model.readouts.built.items()}

    def built(self, point: Floats) -> Structure:
        """Returns the structure that a point builds."""
        return frozenset(name for name, column in self.columns.items() if point[0, column] > 0.5)

    def working(self, point: Floats) -> Structure:
        """Returns what is built and not idle. What has neither a stream nor a load cannot be seen to be idle."""
        plant = self.model.plant
        observed = {*self.model.readouts.loads}
        for name, stream in plant.network.streams.items():
            observed |= {name, stream.source.unit, stream.target.unit}
        observed |= {plant.assets[name].switch for name in observed}
        return self.built(point) - observed.intersection(idle_choices(self.model, point))

    def fixed_charges(self, point: Floats) -> dict[str, float]:
        """Returns what each takes from the objective by being there at its least size, with the same flows."""
        objective = self.model.readouts.objective
        layout = self.model.layout
        assert objective is not None
        charges = {}
        for name in self.columns:
            there = point.copy()
            gone = point.copy()
            for column, value in self._smallest(name).items():
                there[:, column] = value
                gone[:, column] = 0.0
            change = Evaluator(layout, gone).mean(objective.value) - Evaluator(layout, there).mean(objective.value)
            loss = change if self.model.plant.maximize else -change
            charges[name] = loss if 0 < loss < math.inf else 0.0
        return charges

    def with_cuts(self, equations: Equations, wholes: Sequence[Structure], exact: Sequence[Structure]) -> Equations:
        """Adds integer cuts against all that contains one of the `wholes`, and against the `exact` structures."""
        rows = [{name: 1.0 for name in self.columns if name in whole} for whole in wholes]
        rows += [{name: 1.0 if name in structure else -1.0 for name in self.columns} for structure in exact]
        if not rows:
            return equations
        return with_rows(
            equations,
            [Origin("structures", "another one", purpose="limit")] * len(rows),
            [number for number, row in enumerate(rows) for _ in row],
            [self.columns[name] for row in rows for name in row],
            [sign for row in rows for sign in row.values()],
            upper=[len(structure) - 1.0 for structure in (*wholes, *exact)],
        )

    def within(self, equations: Equations, structure: Structure) -> Equations:
        """Rules out all but the proper parts of a structure."""
        outside = [column for name, column in self.columns.items() if name not in structure]
        return self.with_cuts(with_fixed(equations, outside, 0.0), [structure], [])

    def _smallest(self, name: str) -> dict[int, float]:
        """Returns the values of its switch, and of its own and its parts' sizes, when it is as small as it can be."""
        values = {self.columns[name]: 1.0}
        for asset in self.model.plant.assets.values():
            sizing = asset.sizing
            if asset.switch == name and sizing:
                least = _least_size(sizing)
                values[self._column(self.model.readouts.sizes[asset.name])] = least / sizing.measure.factor
                for column, (size, _) in zip(self._catalogue(asset.name), sizing.catalogue, strict=False):
                    values[column] = float(size == least)
        return values

    def _catalogue(self, name: str) -> Iterable[int]:
        origins = self.model.exact.variables.origins
        return (column for column, o in enumerate(origins) if o.owner == name and o.role.startswith("size is "))

    def _column(self, variable: Expr) -> int:
        return int(self.model.layout.columns[0, index_of(variable)])


def _least_size(sizing: Sizing) -> float:
    floor = max((sizing.limits[role][0] for role in ("min_size", "existing") if role in sizing.limits), default=0.0)
    return min((size for size, _ in sizing.catalogue if size >= floor), default=floor)
