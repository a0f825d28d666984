"""Units that can never run. Whatever cannot is struck out, which may strand others, until nothing changes.

A loop is presumed to run until shown otherwise: at steady state it needs no first charge of what it recycles.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from flowc.diagnostics import listed
from flowc.equations.expression import Relation, is_zero
from flowc.graph.building import declared_units
from flowc.plant.assets import Requirement
from flowc.plant.fixed_point import propagate, reachable
from flowc.plant.plant import Plant, Stream, Unit
from flowc.plant.symbols import Flow, Port, Symbol


def unusable_units(plant: Plant) -> dict[str, str]:
    """The units that can never run, each with the reason."""
    reasons = _Elimination(plant).reasons
    return {unit.name: reasons[unit.name] for unit in declared_units(plant.network) if unit.name in reasons}


class _Elimination:
    """Strikes out units until nothing changes. `reasons` says why each was."""

    def __init__(self, plant: Plant) -> None:
        self._network = plant.network
        self.reasons = dict(_shut(plant))
        for name, asset in plant.assets.items():
            if asset.section in self.reasons:
                self.reasons.setdefault(name, f"it is part of `{asset.section}`, which is ruled out")
        while found := dict(self._starved()) or dict(self._blocked()):
            self.reasons |= found

    def _units(self) -> list[Unit]:
        units = self._network.units.values()
        return [unit for unit in units if unit.name not in self.reasons and not unit.behaviour.is_portless]

    def _streams_at(self, port: Port) -> list[Stream]:
        return [
            stream
            for stream in self._network.streams_at(port)
            if self.reasons.keys().isdisjoint((stream.name, stream.source.unit, stream.target.unit))
        ]

    def _arriving(self) -> dict[Port, set[str]]:
        """The components that can reach each inlet through the units that are left."""
        arriving: dict[Port, set[str]] = {port: set() for unit in self._units() for port in (unit.inlet, *unit.inlets)}

        def pass_on(unit: Unit) -> Iterator[Unit]:
            for outlet, leaving in unit.leaving(arriving).items():
                for stream in self._streams_at(outlet):
                    target = self._network.units[stream.target.unit]
                    carried = [name for name in self._network.carried(stream) if name in leaving]
                    if new := set(filter(target.behaviour.admits, carried)) - arriving[stream.target]:
                        arriving[stream.target] |= new
                        arriving[target.inlet] |= new
                        yield target

        propagate((unit for unit in self._units() if unit.behaviour.may_begin), pass_on)
        return arriving

    def _starved(self) -> Iterator[tuple[str, str]]:
        """The units that lack a feed, and why."""
        arriving = self._arriving()
        for unit in self._units():
            if missing := [name for name in unit.behaviour.always_takes() if name not in arriving[unit.inlet]]:
                yield unit.name, f"it needs {listed(missing)}, which cannot arrive"
            elif not arriving[unit.inlet] and not unit.behaviour.may_begin:
                yield unit.name, "no feed reaches it"

    def _blocked(self) -> Iterator[tuple[str, str]]:
        """The units whose products have nowhere to go, and why."""

        def upstream(name: str) -> list[str]:
            return [stream.source.unit for stream in self._streams_at(self._network.units[name].inlet)]

        drained = reachable((unit.name for unit in self._units() if unit.behaviour.may_end), upstream)
        for unit in self._units():
            if stuck := [name for name in unit.behaviour.always_makes() if not self._streams_at(Port(unit.name, name))]:
                yield unit.name, f"it makes {listed(stuck)}, which nothing can take"
            elif unit.name not in drained:
                yield unit.name, "nothing leads from it to a product"


def _shut(plant: Plant) -> Iterator[tuple[str, str]]:
    """The units and streams that a line of the flowsheet rules out, and why."""
    for requirement in plant.requirements:
        if requirement.when is None:
            for name in _held_at_zero(requirement.relation, plant):
                yield name, _ruled_out_by(requirement)
    for name, asset in plant.assets.items():
        for requirement in asset.requirements:
            if requirement.when is None and name in _held_at_zero(requirement.relation, plant):
                is_limit = requirement.role in ("max", "flow")
                yield name, f"its `{requirement.role}` is 0" if is_limit else _ruled_out_by(requirement)
        if asset.sizing and asset.sizing.limits.get("max_size", (1.0,))[0] == 0:
            yield name, "its `max_size` is 0"
    for name, stream in plant.network.streams.items():
        most = stream.fraction[0].high if stream.fraction else None
        if most is not None and most.is_zero:
            yield name, "its `fraction` is 0"


def _ruled_out_by(requirement: Requirement) -> str:
    return f"it is ruled out at {requirement.span.file}:{requirement.span.line}"


def _held_at_zero(relation: Relation, plant: Plant) -> list[str]:
    """Where a sum of whole flows and yes/no choices can be no more than zero, each of them is zero."""
    terms = relation.difference.terms
    signs = {"<=": (1,), ">=": (-1,), "==": (1, -1)}[relation.sense]
    positive = any(all(np.all(sign * factor > 0) for factor in terms.values()) for sign in signs)
    names = [_measured_by(atom, plant) for atom in terms]
    return names if positive and all(names) and is_zero(relation.difference.constant) else []


def _measured_by(atom: object, plant: Plant) -> str:
    """The unit or stream that is idle if this is zero."""
    if isinstance(atom, Symbol):
        return str(atom.owner) if atom.aspect == "built" else ""
    if not isinstance(atom, Flow) or atom.component or atom.element:
        return ""
    if not isinstance(atom.place, Port):
        return atom.place
    unit = plant.network.units[atom.place.unit]
    needs_feed = unit.behaviour.always_takes() or not unit.behaviour.may_begin
    return unit.name if unit.behaviour.is_feed or (atom.place == unit.inlet and needs_feed) else ""
