"""An operating problem with its balances substituted away, in a way that holds for any prices."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

import numpy as np
from flowc.equations.editing import with_bounds, with_objective, with_variables
from flowc.equations.form import Equations, Floats
from flowc.equations.reformulation import Reformulation
from flowc.lp.session import Budget
from flowc.presolve.range_reduction import Contraction

from flowc_runtime.decomposition.lagrangian.box import Box
from flowc_runtime.decomposition.master import ADDED
from flowc_runtime.local.elimination import condensed

_MOST_WORK = 50_000_000


class Compact:
    """The links stay its first columns, and need not be whole. Its last is fixed at 1, and carries constants."""

    def __init__(self, restated: Reformulation, links: int) -> None:
        self._restated = restated
        variables = restated.equations.variables
        is_link = np.arange(len(variables)) < links
        held = replace(restated.equations, variables=replace(variables, integer=variables.integer | is_link))
        small = condensed(with_objective(held, 0.0))
        whole = (variables.integer & ~is_link)[small.kept]
        loose = replace(small.equations, variables=replace(small.equations.variables, integer=whole))
        self.equations = with_variables(loose, [ADDED], 1.0, 1.0)
        self._kept = small.kept
        self._width = len(variables)
        forms = {column: {place: 1.0} for place, column in enumerate(small.kept.tolist())}
        for column, constant, others in reversed(small.definitions):
            form = defaultdict(float, {len(small.kept): constant})
            for other, factor in others.items():
                for place, value in forms[other].items():
                    form[place] += factor * value
            forms[column] = form
        entries = [(column, place, value) for column, form in forms.items() for place, value in form.items()]
        self._old, self._new, self._factor = (np.array(part) for part in zip(*entries, strict=True))

    def narrow(self) -> None:
        """Bounds the arguments of the terms by linear programs, for any prices."""
        contraction = Contraction(self.equations, Budget(_MOST_WORK))
        next(contraction.rounds(frozenset({"compositions"})), None)
        if not contraction.is_closed:
            self.equations = contraction.equations

    def cost(self, cost: Floats) -> Floats:
        """Columns that a pass appended cost nothing."""
        padded = np.concatenate([cost, np.zeros(self._width - len(cost))])
        return np.bincount(self._new, self._factor * padded[self._old], len(self._kept) + 1).astype(np.float64)

    def bounds(self, box: Box) -> tuple[Floats, Floats]:
        variables = self.equations.variables
        return box.imposed(variables.lower.base, variables.upper.base)

    def posed(self, cost: Floats, box: Box) -> Equations:
        return with_objective(with_bounds(self.equations, *self.bounds(box)), self.cost(cost))

    def shrunk(self, point: Floats) -> Floats:
        return np.append(self._restated.forward(point[None])[0, self._kept], 1.0)

    def expanded(self, point: Floats) -> Floats:
        full = np.bincount(self._old, self._factor * point[self._new], self._width).astype(np.float64)
        expanded: Floats = self._restated.backward(full[None])[0]
        return expanded
