"""A load, price, cost or utility that is counted on a component which cannot be there."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cache

from flowc.diagnostics import Diagnostic, listed
from flowc.equations.expression import Expr
from flowc.plant.assets import Asset
from flowc.plant.plant import Network, Plant
from flowc.plant.symbols import Flow, Place, flows_in

_CASH_PROPERTIES = {"running": "`running_cost`", "fixed": "`fixed_cost`", "penalties": "`shortfall`"}


def absent_components(plant: Plant) -> Iterator[Diagnostic]:
    """A warning for each line that counts a component which cannot be there."""
    present_at = cache(plant.network.present_at)
    for asset in plant.assets.values():
        for what, expr in counted_lines(asset):
            flows = flows_in(expr)
            absent = [flow for flow in flows if flow.component and flow.component not in present_at(flow.place)]
            if len(absent) < len(flows):
                # A list that is shared by several units, such as a table of prices, rightly holds more than each gets.
                arriving = {flow.component for flow in flows if flow.component in present_at(flow.place)}
                absent = [flow for flow in absent if flow.component not in arriving and _is_named_in_its_line(flow)]
            if absent:
                yield _warning(what, absent, plant.network)


def counted_lines(asset: Asset) -> Iterator[tuple[str, Expr]]:
    """An asset's prices, costs, utilities and load, each with how a message names it."""
    for cash in asset.cash:
        yield _CASH_PROPERTIES.get(cash.account, "`price`"), cash.rate
    for use in asset.utilities:
        yield f"amount of `{use.utility}`", use.rate
    if asset.load is not None:
        yield "`load`", asset.load
    if asset.capex:
        yield "`capex`", asset.capex[0]


def _is_named_in_its_line(flow: Flow) -> bool:
    span = flow.span
    if span is None or span.used_at is not None:
        return False
    return flow.component in re.findall(r"\w+", span.excerpt[span.column - 1 : span.end_column - 1])


def _warning(what: str, absent: list[Flow], network: Network) -> Diagnostic:
    first = absent[0]
    names = list(dict.fromkeys(flow.component for flow in absent))
    it = "it" if len(names) == 1 else "them"
    message = f"no {listed(names, 'or', 5)} can {_pass(first.place, network)}, so this {what} counts nothing for {it}"
    return Diagnostic(message, first.span, f"name what does flow there, or add a stream that brings {it}", "warning")


def _pass(place: Place, network: Network) -> str:
    if isinstance(place, str):
        return f"be in `{place}`"
    return f"reach `{place}`" if network.units[place.unit].is_inlet(place) else f"leave `{place}`"
