"""Optional units and streams: one that is left out has no flow and no cost, and its requirements lapse."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from flowc.diagnostics import Span
from flowc.equations.draft import Level, index_of
from flowc.equations.expression import ONE, Expr, Relation, total
from flowc.equations.form import Purpose
from flowc.lowering.flows import ByComponent, Flows
from flowc.lowering.guarding.ratios import Ratios
from flowc.lowering.guards import Switch, is_number
from flowc.lowering.model import PLAIN, PlantModel
from flowc.measures import Measure
from flowc.plant.assets import Asset

_LIMIT_THE_FLOW = (
    "give it a `max`, or limit a source upstream or a sink downstream; in a recycle, limit the purge from below"
)
_LIMIT_THE_TERMS = "give the variables in this line a range, or limit the flows in it"


class Existence:
    """Makes a binary variable for each optional unit or stream, and writes what depends on it."""

    def __init__(self, model: PlantModel, flows: Flows) -> None:
        self._model = model
        self._flows = flows
        self._assets = model.plant.assets
        self.ratios = Ratios(model)
        self.built = {
            name: model.author(name).binary("built") for name, asset in self._assets.items() if asset.optional
        }
        model.switches |= {name: self.built[asset.switch] for name, asset in self._assets.items() if asset.switch}
        for name, built in self.built.items():
            self.vanishes_with(name, built)
        if self.built:
            for stream in model.network.streams.values():
                for owner in (stream.name, stream.source.unit, stream.target.unit):
                    self.vanishes_with(owner, *flows.at(stream.name).values())
                self.vanishes_with(stream.source.unit, *flows.at(stream.source).values())
        model.symbol_table["built"] = lambda symbol: self.built[str(symbol.owner)]

    def switch(self, owner: str) -> Expr | None:
        """The binary variable that says whether the owner is built; None if it always is."""
        return self._model.switches.get(owner)

    def vanishes_with(self, owner: str, *variables: Expr, to: float = 0.0) -> None:
        """Records that the variables are zero, or go `to` another value, when the owner is left out."""
        for switch in self._switches(self._assets.get(owner)):
            for atom in (atom for variable in variables for atom in variable.terms):
                self._model.guards.set_idle_value(self.built[switch], atom, to)

    def switch_off(
        self, owner: str, amount: Expr, role: str, measure: Measure, advice: str, span: Span | None = None
    ) -> None:
        """Requires `amount` to be at most zero unless the owner is built."""
        if (built := self.switch(owner)) is not None:
            self._model.author(owner, span).require(amount <= 0.0, role, measure, "switch", unless=built, advice=advice)

    def write_switches(self) -> None:
        """Writes the rows that stop the flows of what is left out."""
        for name, asset in self._assets.items():
            outer = self.switch(asset.section)
            if asset.optional and outer is not None:
                self._model.author(name).require(self.built[name] <= outer, "only in its section", purpose="switch")
            if name in self._model.network.streams and asset.optional:
                self._stop(name, "flow", self._flows.at(name))
        for unit in self._model.network.units.values():
            if unit.asset.switch:
                self._stop(unit.name, "inlet flow", self._flows.at(unit.inlet))
                if not unit.behaviour.stops_with_its_inlet:
                    self._stop(unit.name, "outlet flow", self._flows.leaving(unit))

    def when_built(self, owner: str, expr: Expr) -> Expr:
        """`expr` if the owner is built, and otherwise zero."""
        expr = self._model.guards.safe(expr, self._model.guard_of(owner))
        expr = self.ratios.zero_when_idle(expr, owner)
        built = self.switch(owner)
        if built is None:
            return expr
        expr, idle = self._safe_when_idle(owner, expr, built)
        return expr - idle * (1.0 - built) if is_number(idle) else expr * built

    def require(
        self,
        owner: str,
        relation: Relation,
        role: str,
        span: Span,
        measure: Measure = PLAIN,
        *,
        purpose: Purpose = "limit",
        when: Expr | None = None,
        epigraph: Expr | None = None,
    ) -> None:
        """Writes a condition that lapses with its owner. Where its idle value is known, that takes no big-M."""
        for each in self._model.on_worst_day(relation):
            self._require(owner, each, role, span, measure, purpose, when, epigraph)

    def _require(
        self,
        owner: str,
        relation: Relation,
        role: str,
        span: Span,
        measure: Measure,
        purpose: Purpose,
        when: Expr | None,
        epigraph: Expr | None,
    ) -> None:
        author = self._model.author(owner, span)
        builder = self._model.builder
        conditions = [] if when is None else [when]
        built = self.switch(owner)
        scaled = Relation(relation.difference / measure.factor, relation.sense)
        cleared = builder.clear_denominators(scaled) if built is not None or conditions else scaled
        if cleared is not scaled:
            relation = cleared
            measure = PLAIN
        guards = self._model.guards
        written = relation.difference
        safe = guards.safe(written, guards.under(built, when))
        if when is not None and safe is not written:
            # What has lost its domain may have no bounds, and so no big-M.
            safe = safe * when
            conditions = []
        relation = Relation(safe, relation.sense)
        if built is not None:
            difference, idle = self._safe_when_idle(owner, relation.difference, built)
            if is_number(idle):
                difference = difference - idle * (1.0 - built)
            elif relation.sense == "==" or not builder.never_negative(idle if relation.sense == ">=" else -idle):
                if safe is written:
                    conditions.append(built)
                else:
                    difference = difference * built
            relation = Relation(difference, relation.sense)
        condition = self._all_of(conditions, owner, span)
        if condition is None or condition.is_constant:
            relation = Relation(relation.difference * (ONE if condition is None else condition), relation.sense)
            author.require(relation, role, measure, purpose, epigraph=epigraph)
            return
        on, off = (condition, None) if condition.constant == 0 else (None, 1.0 - condition)
        author.require(
            relation, role, measure, purpose, when=on, unless=off, epigraph=epigraph, advice=_LIMIT_THE_TERMS
        )

    def _all_of(self, conditions: list[Expr], owner: str, span: Span) -> Expr | None:
        if len(conditions) < 2:
            return conditions[0] if conditions else None
        author = self._model.author(owner, span)
        both = author.binary("condition applies", Level.PERIOD)
        author.require(both >= total(conditions) - 1.0, "condition applies", purpose="switch")
        return both

    def _switches(self, asset: Asset | None) -> Iterator[str]:
        while asset and asset.switch:
            yield asset.switch
            asset = self._assets.get(self._assets[asset.switch].section)

    def _stop(self, owner: str, role: str, flows: ByComponent) -> None:
        groups: dict[Measure, list[Expr]] = defaultdict(list)
        for name, flow in flows.items():
            groups[self._model.flow_measure(name)].append(flow)
        for measure, parts in groups.items():
            self.switch_off(owner, total(parts), role, measure, _LIMIT_THE_FLOW)

    def _safe_when_idle(self, owner: str, expr: Expr, built: Expr) -> tuple[Expr, Expr]:
        """The expression, with log(0) and 1/0 kept out of a unit that is left out; and its value there."""
        guards = self._model.guards
        expr = guards.safe(expr, self._model.guard_of(owner))
        return expr, guards.idle(expr, Switch(index_of(built)))
