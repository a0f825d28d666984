"""Explains an unbounded flowsheet. The route is what grows along the ray that proves it unbounded."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
from flowc.compiled import Compiled
from flowc.diagnostics import listed
from flowc.equations.expression import Expr
from flowc.equations.form import Floats
from flowc.equations.layout import Evaluator

from flowc_runtime.explain.findings import Explanation, Finding

_GROWS = 0.2
"""The share of a value at the ray's far point that must be new."""


def explain_unbounded(model: Compiled, ray: Floats) -> Explanation:
    """Returns the streams that grow between a ray's two points, and the places along them that lack a limit."""
    before, after = (Evaluator(model.layout, point) for point in ray)

    def grows(expr: Expr) -> bool:
        return bool((np.abs(after(expr) - before(expr)) > _GROWS * np.abs(after(expr))).any())

    route = tuple(name for name, flows in model.readouts.flows.items() if any(map(grows, flows.values())))
    goal = model.plant.objective.name if model.plant.objective else "objective"
    way = "grows" if model.plant.maximize else "falls"
    along = f" along {listed(_chains(model, route))}" if route else ""
    lines = tuple(_missing_limits(model, route, grows))
    advice = ". A limit on any one of these would limit this route:" if lines else "."
    return Explanation(f"`{goal}` {way} without limit{along}{advice}", True, lines, route=route)


def _chains(model: Compiled, route: tuple[str, ...]) -> list[str]:
    """Streams joined end to end where they can be, starting from the sources."""
    network = model.plant.network
    left = [(network.streams[name].source.unit, network.streams[name].target.unit) for name in route]
    left.sort(key=lambda ends: not network.units[ends[0]].behaviour.is_feed)
    chains = []
    while left:
        chain = list(left.pop(0))
        while onward := next((ends for ends in left if ends[0] == chain[-1]), None):
            left.remove(onward)
            chain.append(onward[1])
        chains.append(" -> ".join(chain))
    return chains


def _missing_limits(model: Compiled, route: tuple[str, ...], grows: Callable[[Expr], bool]) -> Iterator[Finding]:
    plant = model.plant
    readouts = model.readouts
    streams = [plant.network.streams[name] for name in route]
    for name in dict.fromkeys(port.unit for stream in streams for port in (stream.source, stream.target)):
        unit = plant.network.units[name]
        if unit.behaviour.is_terminal:
            yield Finding.at(unit.asset.span, name, "has no `max`")
    for name, rates in readouts.utilities.items():
        for side, rate in (("bought", rates.bought), ("sold", rates.sold)):
            if grows(rate):
                yield Finding.at(plant.utilities[name].span, name, f"nothing limits `{name}.{side}`")
    for name, value in readouts.decisions.items():
        if grows(value):
            yield Finding.at(plant.decisions[name].span, name, "has no end to its range")
    for name, size in readouts.sizes.items():
        if not route and grows(size):
            yield Finding.at(plant.assets[name].span, name, "has no `max_size`")
