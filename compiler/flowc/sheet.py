"""A flowsheet as users meet it from Python."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from os import PathLike
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from flowc.compiled import Compiled, compile_plant
from flowc.diagnostics import Diagnostic, FlowError, did_you_mean_or_list, error
from flowc.frontend.resolver import ResolveRequest, resolve
from flowc.kinds import kind_table
from flowc.model import Model
from flowc.plant.plant import Parameter

if TYPE_CHECKING:
    import networkx as nx


@dataclass(frozen=True)
class Param:
    """A param's value, in the unit in which it is declared."""

    value: Any
    """A number in `unit`, or text; a tuple where it varies by scenario or period."""
    unit: str

    def __str__(self) -> str:
        return f"{self.value} {self.unit}".strip()


class Flowsheet:
    """A resolved and checked .flow file. Make one with `flowc.load`."""

    def __init__(self, request: ResolveRequest) -> None:
        self._request = request
        self._plant = resolve(request, kind_table())
        self._compiled: Compiled | None = None

    @property
    def path(self) -> Path:
        """The file that was loaded."""
        return self._request.path

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        """What is valid in the flowsheet, but may not be what was meant."""
        return self._plant.warnings

    @property
    def params(self) -> Mapping[str, Param]:
        """The params by name, with their present values."""
        return MappingProxyType(_Params({name: _param(each) for name, each in self._plant.parameters.items()}))

    def with_params(self, /, **params: str | float) -> Flowsheet:
        """The same flowsheet with other values for some params."""
        return Flowsheet(replace(self._request, overrides={**self._request.overrides, **_as_text(params)}))

    @cached_property
    def graph(self) -> nx.MultiDiGraph:
        """A node for each declared unit, and an edge for each stream. Changing it changes nothing else."""
        from flowc.graph.building import build_graph

        return build_graph(self._plant)

    def species(self, stream: str) -> tuple[str, ...]:
        """The species and materials that can be in a stream, by its name or as `"drum.vapour -> bleed"`."""
        found: dict[str, set[str]] = {}
        for source, target, name, edge in self._own_graph.edges(keys=True, data=True):
            ends = (f"{source} -> {target}", f"{source}.{edge['source_port']} -> {target}")
            for alias in (name, name.partition(": ")[0], *ends):
                found.setdefault(alias, set()).update(edge["species"])
        if stream not in found:
            stream = " -> ".join(end.strip() for end in stream.split("->"))
        if stream not in found:
            raise FlowError([_unknown("stream", stream, found)])
        return tuple(name for name in self._plant.network.components if name in found[stream])

    def loops(self, *, limit: int = 100) -> list[tuple[str, ...]]:
        """The units round each recycle loop, up to `limit` loops."""
        from flowc.graph.paths import loops

        return loops(self._own_graph, _checked_limit(limit))

    def routes(self, feed: str | None = None, product: str | None = None, *, limit: int = 100) -> list[tuple[str, ...]]:
        """The `limit` shortest routes between two units; by default, from any source and to any sink."""
        from flowc.graph.paths import routes

        units = self._plant.network.units.values()
        feeds = self._ends(feed, [unit.name for unit in units if unit.behaviour.is_feed])
        products = self._ends(product, [unit.name for unit in units if unit.behaviour.is_product])
        return routes(self._own_graph, feeds, products, _checked_limit(limit))

    def unusable_units(self) -> dict[str, str]:
        """The units that the plant's shape and its limits of zero keep idle, each with the reason."""
        from flowc.graph.unusable import unusable_units

        return unusable_units(self._plant)

    def write_graph(self, path: str | PathLike[str]) -> None:
        """Writes the graph as .svg, .png, .dot, .graphml or .json."""
        from flowc.graph.drawing import write_graph

        write_graph(self._plant, Path(path))

    @cached_property
    def _own_graph(self) -> nx.MultiDiGraph:
        """A second graph for queries, since the user may edit `graph`."""
        from flowc.graph.building import build_graph

        return build_graph(self._plant)

    def _ends(self, name: str | None, default: list[str]) -> list[str]:
        if name is None:
            return default
        if name not in self._own_graph:
            raise FlowError([_unknown("unit", name, self._own_graph)])
        return [name]

    def _repr_svg_(self) -> str | None:
        from flowc.graph.drawing import can_draw, draw_svg

        return draw_svg(self._plant) if can_draw(self._plant) else None

    def __repr__(self) -> str:
        return f"<Flowsheet {self.path}>"


def load(path: str | PathLike[str], /, **params: str | float) -> Flowsheet:
    """Reads and checks a flowsheet. Each keyword sets a param; a bare number is in the param's declared unit."""
    return Flowsheet(ResolveRequest(Path(path), overrides=_as_text(params)))


def compile(sheet: Flowsheet) -> Model:
    """Writes a flowsheet's equations. Raises FlowError for a mistake that only they reveal."""
    return Model(compile_sheet(sheet))


def compile_sheet(sheet: Flowsheet) -> Compiled:
    """The flowsheet's equations at every stage, compiled on first use."""
    if sheet._compiled is None:
        sheet._compiled = compile_plant(sheet._plant)
    return sheet._compiled


def _as_text(params: Mapping[str, str | float]) -> dict[str, str]:
    return {name: _spelling(value) for name, value in params.items()}


def _spelling(value: object) -> str:
    """A Python value as a flowsheet would write it."""
    if isinstance(value, bool):
        return str(value).lower()
    return repr(float(value)) if isinstance(value, Real) else str(value)


class _UnknownParamError(FlowError, KeyError):
    """Also a KeyError, so that `params.get` works as on any mapping."""


class _Params(dict[str, Param]):
    """Params by name, with a hint for an unknown one."""

    def __missing__(self, name: str) -> Param:
        raise _UnknownParamError([_unknown("param", name, self)])


def _param(parameter: Parameter) -> Param:
    if isinstance(parameter.value, str):
        return Param(parameter.value, parameter.unit)
    return Param(_as_written(np.squeeze(parameter.value).tolist()), parameter.unit)


def _as_written(value: Any) -> Any:
    """The numbers without the rounding error of the trip to SI units and back."""
    return tuple(map(_as_written, value)) if isinstance(value, list) else float(f"{value:.14g}")


def _unknown(what: str, name: str, known: Iterable[str]) -> Diagnostic:
    return Diagnostic(f"the flowsheet has no {what} `{name}`", hint=did_you_mean_or_list(str(name), known))


def _checked_limit(limit: int) -> int:
    if limit < 0:
        raise error("`limit` cannot be negative")
    return limit
