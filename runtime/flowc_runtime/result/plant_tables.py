"""Tables of what is built, what it trades, and what that costs. Values are means over scenarios and periods."""

from __future__ import annotations

from collections.abc import Mapping

from flowc.equations.expression import total
from flowc.plant.heat import EXCHANGERS

from flowc_runtime.answer.data import Column, Table, Value, table
from flowc_runtime.answer.solution import Solution

_ACCOUNTS = ("feeds", "utilities", "running", "fixed", "disposal", "penalties", "capital")


def named_values(title: str, values: Mapping[str, Value]) -> Table:
    """Tabulates values with their extremes and units."""
    rows = ((name, each.value, each.low, each.high, each.unit) for name, each in values.items())
    return table(title, ("name", "value", "low", "high", "unit"), rows)


def equipment(solution: Solution, sizes: Mapping[str, Value], capex: Mapping[str, Value]) -> Table:
    """Tabulates everything that is optional, sized or costed."""
    built = set(solution.built)
    rows = []
    for name, asset in solution.plant.assets.items():
        if not (asset.optional or name in sizes or name in capex):
            continue
        unit = solution.plant.network.units.get(name)
        kind = unit.type if unit else "network" if name == EXCHANGERS else "stream"
        exists = "yes" if not asset.switch or asset.switch in built else "no"
        size = sizes.get(name)
        load = solution.readouts.loads.get(name)
        mean_load = solution.mean(load, asset.sizing.measure) if load is not None and asset.sizing else None
        rows.append((name, kind, exists, size, mean_load, size and size.unit, capex.get(name)))
    money = Column("capex", solution.money.text if solution.money else "")
    return table("Equipment", ("name", "type", "built", "size", "load", "unit", money), rows)


def utilities(solution: Solution) -> Table:
    """Tabulates how much of each utility is produced, used, bought and sold."""
    rows = []
    for name, rates in solution.readouts.utilities.items():
        measure = solution.plant.utilities[name].measure
        used = total([*rates.used.values(), *(c.utilities.get(name, 0.0) for c in solution.readouts.cascades)])
        amounts = (total(rates.produced.values()), used, rates.bought, rates.sold)
        rows.append((name, *(solution.mean(amount, measure) for amount in amounts), measure.text))
    return table("Utilities", ("name", "produced", "used", "bought", "sold", "unit"), rows)


def utility_users(solution: Solution) -> Table:
    """Tabulates how much of each utility each unit produces and uses."""
    rows = []
    for name, rates in solution.readouts.utilities.items():
        measure = solution.plant.utilities[name].measure
        for owner in {**rates.produced, **rates.used}:
            means = (solution.mean(by[owner], measure) if owner in by else None for by in (rates.produced, rates.used))
            rows.append((name, owner, *means, measure.text))
    return table("Utilities by unit", ("utility", "name", "produced", "used", "unit"), rows)


def revenue(solution: Solution) -> Table:
    """Tabulates the sales, largest first."""
    return _breakdown("Revenue", solution, ("sales",))


def costs(solution: Solution) -> Table:
    """Tabulates the yearly costs by account, largest first within each."""
    return _breakdown("Costs", solution, _ACCOUNTS)


def _breakdown(title: str, solution: Solution, accounts: tuple[str, ...]) -> Table:
    measure = solution.money_rate
    assert measure is not None
    items = [(*key, solution.mean(rate, measure)) for key, rate in solution.cash_flows(accounts).items()]
    items.sort(key=lambda item: (accounts.index(item[0]), -item[2]))
    whole = sum(amount for _, _, amount in items)
    rows = ((account, name, amount, 100 * amount / whole if whole else None) for account, name, amount in items)
    return table(title, ("account", "name", Column("amount", measure.text), Column("share", "%")), rows)
