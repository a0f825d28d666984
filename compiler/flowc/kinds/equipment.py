"""Equipment is sized and costed, and may use and produce utilities, but no stream touches it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from flowc.diagnostics import Diagnostic
from flowc.equations.expression import Expr, Node, Op, total
from flowc.frontend.instances import Instance
from flowc.frontend.properties import Given
from flowc.lowering.periods import keep_one_way
from flowc.lowering.readouts import UnitReadouts
from flowc.lowering.units import UnitWriter
from flowc.measures import Measure
from flowc.plant.assets import Asset
from flowc.plant.kind import Kind
from flowc.plant.plant import Plant
from flowc.plant.properties import FLAG, Property
from flowc.tolerances import SHARE_ROUNDING


@dataclass(frozen=True, eq=False)
class Equipment(Kind):
    """Something with no ports. If it both uses and produces one utility, as a battery does, it is a store."""

    name = "equipment"
    help = "something sized and costed that is no single unit"
    inlet_ports = ()
    outlet_ports = ()
    properties = (Property("simultaneous", FLAG, "whether it may use and produce one utility in the same period"),)
    is_drawn = False
    serves_other_units = True

    simultaneous: bool | None
    """None where the flowsheet does not say."""

    @classmethod
    def read(cls, unit: Instance) -> Equipment:
        return cls(unit.properties.read("simultaneous", Given.flag))

    def lint(self, unit: Instance, plant: Plant) -> Iterator[Diagnostic]:
        if _bus_exchange(plant.assets[unit.name]) is None:
            reason = "it does not both use and produce one utility"
            yield from unit.properties.without_effect(("simultaneous",), reason, "add its `uses` and `produces`")

    def equations(self, unit: UnitWriter) -> None:
        exchange = _bus_exchange(unit.resolved.asset)
        if exchange and self.simultaneous is False:
            measure = unit.model.plant.utilities[exchange.utility].measure
            keep_one_way(unit.author(), unit.when_built(exchange.used), unit.when_built(exchange.produced), measure)

    def lossy_exchange(self, unit: UnitReadouts) -> tuple[Expr, Expr, Measure] | None:
        asset = unit.plant.assets[unit.name]
        exchange = _bus_exchange(asset)
        if self.simultaneous is not None or exchange is None or not _stores_with_loss(asset, exchange):
            return None
        rates = unit.readouts.utilities[exchange.utility]
        return rates.used[unit.name], rates.produced[unit.name], unit.plant.utilities[exchange.utility].measure

    def one_way(self) -> Equipment:
        return replace(self, simultaneous=False)


@dataclass(frozen=True, eq=False)
class _BusExchange:
    """The rates at which one asset draws on a utility and feeds the same one."""

    utility: str
    used: Expr
    produced: Expr


def _bus_exchange(asset: Asset) -> _BusExchange | None:
    for utility in dict.fromkeys(use.utility for use in asset.utilities):
        lines = [use for use in asset.utilities if use.utility == utility]
        used = [line.rate for line in lines if not line.produces]
        produced = [line.rate for line in lines if line.produces]
        if used and produced:
            return _BusExchange(utility, total(used), total(produced))
    return None


def _stores_with_loss(asset: Asset, exchange: _BusExchange) -> bool:
    """Whether it has a balance over periods in which what it draws counts for less than what it delivers."""
    if len(exchange.used.terms) != 1 or len(exchange.produced.terms) != 1:
        return False
    ((charge, drawn),) = exchange.used.terms.items()
    ((discharge, delivered),) = exchange.produced.terms.items()
    for requirement in asset.requirements:
        terms = requirement.relation.difference.terms
        carries_over = any(isinstance(atom, Node) and atom.op is Op.PREVIOUS for atom in terms)
        if carries_over and charge in terms and discharge in terms:
            gained = np.abs(terms[charge] * delivered)
            spent = np.abs(terms[discharge] * drawn)
            if np.any(gained < spent * (1 - SHARE_ROUNDING)):
                return True
    return False
