"""The stream table: a row for each stream, and a column for each species or material."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np
from flowc.equations.form import Floats
from flowc.lowering.heat.pressures import Pressure, outlet_pressures
from flowc.measures import AMOUNT, MASS, TIME, parse_measure
from flowc.plant.plant import Stream

from flowc_runtime.answer.data import Column, Table, table
from flowc_runtime.answer.solution import Solution
from flowc_runtime.answer.temperatures import temperature


def streams(solution: Solution) -> Table:
    """Tabulates the streams as means over scenarios and periods."""

    def mean(cases: Floats) -> float | None:
        known = np.isfinite(cases) & (solution.weights > 0)
        return float(np.average(cases[known], weights=solution.weights[known])) if known.any() else None

    return table("Streams", _columns(solution), _rows(solution, mean))


def streams_by_case(solution: Solution) -> Table:
    """Tabulates the streams in each period of each scenario."""
    every = list(_rows(solution, np.ravel))
    rows = (
        (*labels, *(cell[case] if isinstance(cell, np.ndarray) else cell for cell in row))
        for case, labels in enumerate(solution.case_labels)
        for row in every
    )
    return table("Streams by scenario and period", (*solution.case_columns, *_columns(solution)), rows)


def _components(solution: Solution) -> list[str]:
    carried = {name for flows in solution.readouts.flows.values() for name in flows}
    return [name for name in solution.plant.network.components if name in carried]


def _columns(solution: Solution) -> list[Column]:
    working = solution.plant.working_units
    return [
        *map(Column, ("stream", "from", "to")),
        Column("T", "degC"),
        Column("P", "bar"),
        Column("mass", working.of(MASS / TIME).text),
        Column("moles", working.of(AMOUNT / TIME).text),
        *(Column(name, solution.flow_measure(name).text) for name in _components(solution)),
    ]


def _rows(solution: Solution, shown: Callable[[Floats], Any]) -> Iterator[list[Any]]:
    """Yields a row for each stream. `shown` turns the values in each case into a cell."""
    measures = {name: solution.flow_measure(name) for name in _components(solution)}
    celsius = parse_measure("degC")
    bar = parse_measure("bar")
    working = solution.plant.working_units
    kelvin = cache(partial(temperature, solution))
    pressures = outlet_pressures(solution.plant.network, partial(_carries_anything, solution))
    for name, stream in solution.plant.network.streams.items():
        flows = solution.readouts.flows[name]
        pressure = pressures.get(stream.source, Pressure())
        sums = [(solution.total_flow(flows, each), working.of(each / TIME)) for each in (MASS, AMOUNT)]
        yield [
            name,
            str(stream.source),
            str(stream.target),
            shown(np.round(kelvin(stream.source) - celsius.offset, 9)),
            None if pressure.machine or pressure.taken is None else pressure.taken / bar.factor,
            *(None if summed is None else shown(solution.cases(summed, measure)) for summed, measure in sums),
            *(shown(solution.cases(flows[c], measure)) if c in flows else None for c, measure in measures.items()),
        ]


def _carries_anything(solution: Solution, stream: Stream) -> bool:
    flows = solution.readouts.flows[stream.name].items()
    return any((solution.cases(flow, solution.flow_measure(name)) > 0).any() for name, flow in flows)
