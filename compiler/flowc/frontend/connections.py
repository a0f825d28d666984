"""Reads every unit and stream, and joins them into a network."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from flowc.diagnostics import Span, did_you_mean, error, listed
from flowc.equations.expression import ONE, ZERO, total
from flowc.frontend.declarations import Declarations
from flowc.frontend.evaluation.scope import Scope
from flowc.frontend.instances import Instance
from flowc.frontend.properties import Given
from flowc.frontend.readers.heat import read_unit_transfer
from flowc.frontend.readers.states import read_thermal
from flowc.frontend.substances import component_of, entries_of, is_rest
from flowc.frontend.topology import structural_problems, unconnected_ports
from flowc.plant.assets import Asset
from flowc.plant.plant import Network, Range, Stream, Unit
from flowc.plant.reach import trace_components
from flowc.plant.symbols import Port
from flowc.tolerances import SHARE_ROUNDING


def read_units(declared: Declarations, assets: dict[str, Asset]) -> dict[str, Unit]:
    """The units whose lines have no mistake."""
    units = {}
    for name, instance in declared.units.items():
        with instance.scope.reporting():
            behaviour = instance.behaviour()
            transfer = read_unit_transfer(instance)
            units[name] = Unit(assets[name], instance.type_name, behaviour, read_thermal(instance, behaviour), transfer)
    return units


def read_streams(declared: Declarations, assets: dict[str, Asset]) -> dict[str, Stream]:
    """The streams, each with its share of the outlet that it leaves."""
    streams = {
        name: Stream(
            assets[name],
            source,
            target,
            instance.properties.read("fraction", _fraction),
            circulates=_working_fluid(instance),
        )
        for name, (instance, source, target) in declared.streams.items()
    }
    by_outlet: dict[Port, list[str]] = {}
    for stream in streams.values():
        by_outlet.setdefault(stream.source, []).append(stream.name)
    for unit in declared.units.values():
        has_fractions = "fractions" in unit.properties.declared and "fractions" in unit.properties
        if has_fractions and not declared.topology_is_damaged:
            with unit.scope.reporting():
                leaving = [streams[name] for name in by_outlet.get(unit.port("outlet", unit.span), [])]
                streams |= _with_fractions(unit, leaving)
    for port, names in by_outlet.items():
        with declared.units[port.unit].scope.reporting():
            _check_fractions(port, [streams[name] for name in names])
    return streams


def _working_fluid(stream: Instance) -> str:
    return stream.properties.read_or(
        "circulates", lambda given: component_of(given.value, given.span, stream.scope).name, ""
    )


def _fraction(given: Given) -> tuple[Range, Span] | None:
    return None if is_rest(given.value) else (given.range(Given.share), given.span)


def _with_fractions(splitter: Instance, leaving: list[Stream]) -> dict[str, Stream]:
    """The streams that a splitter's `fractions` name, by their own names or by the units that they lead to."""
    changed = {}
    given = splitter.properties["fractions"]
    for entry in entries_of(given):
        key = entry.key.key(entry.span)
        names = {key, splitter.scope.qualified(key)}
        matches = [s for s in leaving if names & {s.name, s.target.unit, s.target.unit.rpartition(".")[0]}]
        if len(matches) > 1:
            hint = "name the streams, and use their names"
            raise error(f"several streams lead from `{splitter.name}` to `{key}`", entry.span, hint)
        if not matches:
            known = [stream.target.unit for stream in leaving]
            hint = did_you_mean(key, known, f"they lead to {listed(known)}")
            raise error(f"no stream leads from `{splitter.name}` to `{key}`", entry.span, hint)
        if matches[0].fraction or matches[0].name in changed:
            raise error(f"the fraction of `{matches[0].name}` is given twice", entry.span)
        changed[matches[0].name] = replace(matches[0], fraction=_fraction(Given(given.name, entry.value, entry.span)))
    return changed


def _check_fractions(port: Port, streams: list[Stream]) -> None:
    given = [stream.fraction for stream in streams if stream.fraction]
    if not given:
        return
    least = total(ZERO if share.low is None else share.low for share, _ in given)
    most = total(ONE if share.high is None else share.high for share, _ in given) + float(len(streams) - len(given))
    for summed, sign in ((least, 1), (most, -1)):
        if summed.is_constant and np.any(sign * (summed.constant - 1) > SHARE_ROUNDING):
            worst = sign * np.max(sign * summed.constant)
            message = f"the fractions of the streams from `{port}` sum to {100 * worst:.6g} %, not 100 %"
            raise error(message, given[-1][1], "leave one out, or let it be `rest`")


def build_network(declared: Declarations, untraced: Network, root: Scope) -> Network | None:
    """Traces the components and checks the plant's shape. None if a mistake elsewhere has left that unknown."""
    if declared.topology_is_damaged:
        return None
    pooled = declared.connect is not None
    if len(untraced.units) < len(declared.units):
        root.context.diagnostics += unconnected_ports(untraced, pooled)
        return None
    network = trace_components(untraced, declared.connect, declared.kinds.pool())
    root.context.diagnostics += structural_problems(network, pooled)
    return network
