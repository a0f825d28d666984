"""Streams out of one outlet share its composition."""

from __future__ import annotations

from collections.abc import Hashable
from functools import reduce
from operator import mul

from flowc.equations.expression import ONE, Expr, LeafSubstitution, total
from flowc.equations.form import Purpose
from flowc.lowering.exclusion import Exclusion
from flowc.lowering.existence import Existence
from flowc.lowering.flows import Flows
from flowc.lowering.model import PlantModel, limit_role
from flowc.plant.plant import Stream
from flowc.plant.symbols import Port, Symbol, symbol


class Splits:
    """Writes flow = split fraction * outlet flow, for each outlet that needs it."""

    def __init__(self, model: PlantModel, flows: Flows) -> None:
        self._model = model
        self._flows = flows
        self._fractions: dict[str, Expr] = {}
        self._exclusion = Exclusion(model.plant)
        self._either_or: set[Port] = set()
        for unit in model.network.units.values():
            for port in unit.outlets:
                self._declare(port)
        model.symbol_table["fraction"] = lambda symbol: self.fraction(model.network.streams[str(symbol.owner)])

    def fraction(self, stream: Stream) -> Expr:
        """A stream's share of the outlet that it leaves."""
        if stream.name in self._fractions:
            return self._fractions[stream.name]
        if len(self._model.network.streams_at(stream.source)) == 1 or not self._flows.at(stream.name):
            return ONE
        if stream.source in self._either_or:
            built = (self._model.lowered(symbol("built", name)) for name in self._exclusion.switches(stream))
            return reduce(mul, built)
        return self._share_of_flow(stream)

    def as_reported(self, expr: Expr) -> Expr:
        """A report with each free split fraction taken from the flows, as the variable means nothing with no flow."""

        def measured(leaf: Hashable) -> Expr | None:
            if not (isinstance(leaf, Symbol) and leaf.aspect == "fraction"):
                return None
            stream = self._model.network.streams[str(leaf.owner)]
            return None if self._fractions.get(stream.name, ONE).is_constant else self._share_of_flow(stream)

        return LeafSubstitution(measured)(expr)

    def _share_of_flow(self, stream: Stream) -> Expr:
        return self._flows.amount(self._flows.at(stream.name)) / self._flows.amount(self._flows.at(stream.source))

    def write_limits(self, existence: Existence) -> None:
        """Writes the stated fractions that are not constants of a split already."""
        for stream in self._model.network.streams.values():
            already_written = stream.name in self._fractions and self._constant_share(stream) is not None
            if stream.fraction and not already_written:
                with self._model.reporting():
                    share, span = stream.fraction
                    if existence.switch(stream.name) is None:
                        self._model.author(stream.name, span).limit(self.fraction(stream), share, "fraction")
                        continue
                    for relation in share.relations(self.fraction(stream), self._model.lowered):
                        existence.require(stream.name, relation, limit_role(relation, "fraction"), span)

    def _declare(self, port: Port) -> None:
        """Writes a split. It is linear with one composition, one stream open at a time or one share to choose."""
        streams = [stream for stream in self._model.network.streams_at(port) if not stream.pooled]
        if len(streams) < 2 or port in self._flows.fixed or not self._model.network.present[port]:
            return
        if not any(stream.fraction for stream in streams) and self._exclusion.at_most_one_flows(streams):
            self._either_or.add(port)
            return
        given = {stream.name: share for stream in streams if (share := self._constant_share(stream)) is not None}
        free = [stream for stream in streams if stream.name not in given]
        author = self._model.author(port.unit)
        if len(free) > 1:
            outlet = self._flows.give_own_variables(port)
            shares = dict(given)
            for stream in free:
                shares[stream.name] = self._model.author(stream.name).variable("fraction", upper=1.0)
            author.require(total(shares.values()) == 1.0, f"{port.name} fractions sum")
            written = streams
        else:
            outlet = self._flows.at(port)
            last = (free or streams)[-1]
            written = [stream for stream in streams if stream is not last]
            shares = {**given, last.name: 1.0 - total(given[stream.name] for stream in written)}
        self._fractions |= shares
        for stream in written:
            span = stream.fraction[1] if stream.fraction else None
            for name, flow in self._flows.at(stream.name).items():
                relation = flow == shares[stream.name] * outlet[name]
                purpose: Purpose = "limit" if stream.name in given else "law"
                measure = self._model.flow_measure(name)
                self._model.author(stream.name, span).require(relation, f"{name} split", measure, purpose)

    def _constant_share(self, stream: Stream) -> Expr | None:
        """A stream's fixed share. An optional stream has none, since its share holds only if it is built."""
        share = stream.fraction[0].value if stream.fraction and not stream.asset.switch else None
        return share if share is not None and share.is_constant else None
