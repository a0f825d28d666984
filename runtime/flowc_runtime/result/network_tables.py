"""The network of exchangers in a result: its list, and the tables of its units, its streams and its utilities."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from flowc.measures import Measure

from flowc_runtime.answer.data import Column, Table, table
from flowc_runtime.networks.accounts import target_duty
from flowc_runtime.networks.costing import CostedUnit
from flowc_runtime.networks.design import NetworkDesign
from flowc_runtime.records import Exchanger

_ZERO_CELSIUS = 273.15


def exchangers(design: NetworkDesign) -> tuple[Exchanger, ...]:
    """Lists the units of a network, or its matches."""
    sized = (
        Exchanger(unit.hot.stream.name, unit.cold.stream.name, unit.duty, unit.area, *_temperatures(unit))
        for unit in design.units
    )
    return (*sized, *(Exchanger(match.hot, match.cold, match.duty) for match in design.matches))


def network_tables(design: NetworkDesign) -> Iterator[tuple[str, Callable[[], Table]]]:
    """Yields the name of each table of a network, and the function that makes it."""
    if design.units or design.matches:
        yield "network", partial(_units if design.units else _matches, design)
        yield "network_streams", partial(_streams, design)
    if design.units:
        yield "network_utilities", partial(_utilities, design)


def _temperatures(unit: CostedUnit) -> list[float]:
    return [side.temperature(part) for side in (unit.hot, unit.cold) for part in (0.0, 1.0)]


def _units(design: NetworkDesign) -> Table:
    money = design.target.money
    rate = design.target.money_rate
    assert money is not None and rate is not None

    def cost(unit: CostedUnit, measure: Measure) -> float | None:
        return unit.cost / measure.factor if unit.law.is_capital == (measure is money) else None

    def row(number: int, unit: CostedUnit) -> Iterator[Any]:
        yield from (f"E{number}", unit.hot.stream.name, unit.cold.stream.name, unit.duty, unit.area)
        yield from (round(T - _ZERO_CELSIUS, 6) for T in _temperatures(unit))
        yield from (round(unit.approach, 6), cost(unit, rate), cost(unit, money))
        for side in (unit.hot, unit.cold):
            yield from (None, None) if side.stream.is_utility else (side.stage, 100 * side.share)

    columns: tuple[Column | str, ...] = (
        *("name", "hot", "cold", Column("duty", "kW"), Column("area", "m2")),
        *(Column(name, "degC") for name in ("hot in", "hot out", "cold in", "cold out")),
        *(Column("approach", "K"), Column("cost", rate.text), Column("capex", money.text)),
        *("hot stage", Column("hot share", "%"), "cold stage", Column("cold share", "%")),
    )
    return table("Exchangers, heaters and coolers", columns, (row(*each) for each in enumerate(design.units, 1)))


def _matches(design: NetworkDesign) -> Table:
    return table(f"Matches ({len(design.matches)})", ("hot", "cold", Column("duty", "kW")), design.matches)


def _streams(design: NetworkDesign) -> Table:
    rows = (
        (each.name, "hot" if each.hot else "cold", *(each.temperatures[[0, -1]] - _ZERO_CELSIUS).round(6), each.heat)
        for each in design.streams
    )
    columns = ("name", "side", Column("supply", "degC"), Column("target", "degC"), Column("heat", "kW"))
    return table("Streams of the network", columns, rows)


def _utilities(design: NetworkDesign) -> Table:
    rows = []
    for name, utility in design.target.plant.utilities.items():
        if utility.service:
            used = sum(unit.duty for unit in design.units if unit.utility and unit.utility.name == name)
            target = target_duty(design.target, name)
            rows.append((name, utility.service, target, used, round(used - target, 6)))
    duties = (Column(name, "kW") for name in ("target", "network", "excess"))
    return table("Utilities against the target", ("utility", "service", *duties), rows)
