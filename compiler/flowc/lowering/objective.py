"""The objective, whose ratios range over designs in which something flows."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace

from flowc.equations.expression import Expr, LeafSubstitution, atoms_in
from flowc.lowering.guarding.forcing import warn_of_forced_units
from flowc.lowering.guarding.ratios import Ratios
from flowc.lowering.guards import ALWAYS
from flowc.lowering.model import PlantModel
from flowc.plant.plant import NamedExpression
from flowc.plant.symbols import Symbol

_AMOUNTS = (
    *("revenue", "operating_cost", "total_capex", "annuity", "npv", "npv_at_no_price"),
    *("capex", "used", "produced", "heat"),
)
"""Sums of what units cost or use, in which a ratio already has its meaning."""


class Goal:
    """The objective in two steps: made once the requirements are written, and written once `Ratios` has finished."""

    def __init__(self, objective: NamedExpression, model: PlantModel, ratios: Ratios) -> None:
        self._model = model
        self._ratios = ratios
        self._author = model.author(objective.name, objective.span)
        self._origin = self._author.origin("", objective.measure)
        self._own_text: Expr | None = None
        self.shown: NamedExpression | None = None
        """The objective to evaluate at an answer. None if it has a mistake."""
        with model.reporting():
            own_text = ratios.in_objective(LeafSubstitution(self._unless_amount)(objective.value), self._author)
            self.shown = replace(objective, value=model.lowered(own_text))
            self._own_text = own_text
            warn_of_forced_units(own_text, ALWAYS, self._author, model)
            self._follow_decision(objective.value)

    def write(self) -> None:
        """Hands the objective to the builder, unless it has a mistake."""
        if self._own_text is not None:
            model = self._model
            value = model.guards.safe(model.lowered(self._ratios.without_idle_cases(self._own_text)))
            model.builder.optimise(value, self._origin, maximize=model.plant.maximize)

    def _unless_amount(self, leaf: Hashable) -> Expr | None:
        return None if isinstance(leaf, Symbol) and leaf.aspect in _AMOUNTS else self._model.lowered(Expr.of(leaf))

    def _follow_decision(self, objective: Expr) -> None:
        """An objective that is one variable, which one requirement ties to a ratio, is that ratio by another name."""
        plant = self._model.plant
        decisions = [leaf for leaf in objective.terms if isinstance(leaf, Symbol) and leaf.aspect == "decision"]
        if len(objective.terms) != 1 or not decisions:
            return
        owned = (requirement for asset in plant.assets.values() for requirement in asset.requirements)
        ties = [r for r in (*plant.requirements, *owned) if decisions[0] in atoms_in(r.relation.difference)]
        if len(ties) == 1:
            (tie,) = ties
            when = None if tie.when is None else self._model.lowered(tie.when)
            guard = self._model.guards.under(when, guard=self._model.guard_of(tie.owner))
            difference = LeafSubstitution(self._unless_amount)(tie.relation.difference)
            self._ratios.demand_flow(difference, self._author, guard)
