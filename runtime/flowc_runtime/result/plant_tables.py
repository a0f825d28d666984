"""Tables of what is built, what it trades, and what that costs. Figures are means over scenarios and periods."""

from __future__ import annotations

from collections.abc import Mapping

from flowc.equations.expression import Expr, total
from flowc.measures import Measure

from flowc_runtime.answer.data import Column, Table, Value, table
from flowc_runtime.answer.solution import Solution

_ACCOUNTS = ("feeds", "utilities", "running", "fixed", "disposal", "penalties", "capital")


def named_values(title: str, values: Mapping[str, Value]) -> Table:
    rows = ((name, each.value, each.low, each.high, each.unit) for name, each in values.items())
    return table(title, ("name", "value", "low", "high", "unit"), rows)


def equipment(solution: Solution, sizes: Mapping[str, Value], capex: Mapping[str, Value]) -> Table:
    """Everything that is optional, sized or costed."""
    plant = solution.plant
    readouts = solution.readouts
    built = set(solution.built)
    rows = []
    for name, asset in plant.assets.items():
        if asset.optional or name in sizes or name in capex:
            unit = plant.network.units.get(name)
            size = sizes.get(name)
            load = readouts.loads.get(name)
            rows.append(
                (
                    name,
                    unit.type if unit else "stream",
                    "yes" if not asset.switch or asset.switch in built else "no",
                    size and size.value,
                    solution.mean(load, asset.sizing.measure) if load is not None and asset.sizing else None,
                    size and size.unit,
                    capex[name].value if name in capex else None,
                )
            )
    money = Column("capex", solution.money.text if solution.money else "")
    return table("Equipment", ("name", "type", "built", "size", "load", "unit", money), rows)


def utilities(solution: Solution) -> Table:
    rows = []
    for name, rates in solution.readouts.utilities.items():
        measure = solution.plant.utilities[name].measure
        used = total([*rates.used.values(), *(c.utilities.get(name, 0.0) for c in solution.readouts.cascades)])
        figures = (total(rates.produced.values()), used, rates.bought, rates.sold)
        rows.append((name, *(solution.mean(figure, measure) for figure in figures), measure.text))
    return table("Utilities", ("name", "produced", "used", "bought", "sold", "unit"), rows)


def utility_users(solution: Solution) -> Table:
    rows = []
    for name, rates in solution.readouts.utilities.items():
        measure = solution.plant.utilities[name].measure
        for owner in {**rates.produced, **rates.used}:
            means = (solution.mean(by[owner], measure) if owner in by else None for by in (rates.produced, rates.used))
            rows.append((name, owner, *means, measure.text))
    return table("Utilities by unit", ("utility", "name", "produced", "used", "unit"), rows)


def revenue(solution: Solution, measure: Measure) -> Table:
    return _breakdown("Revenue", _by_account(solution, measure, ("sales",)), measure)


def costs(solution: Solution, measure: Measure) -> Table:
    return _breakdown("Costs", _by_account(solution, measure, _ACCOUNTS), measure)


def _by_account(solution: Solution, measure: Measure, accounts: tuple[str, ...]) -> list[tuple[str, str, float]]:
    rates: dict[tuple[str, str], list[Expr]] = {("capital", n): [a] for n, a in solution.readouts.annuities.items()}
    for cash in solution.readouts.cash:
        rates.setdefault((cash.account, cash.owner), []).append(cash.rate)
    rows = [(*key, solution.mean(total(parts), measure)) for key, parts in rates.items() if key[0] in accounts]
    return sorted(rows, key=lambda row: (accounts.index(row[0]), -row[2]))


def _breakdown(title: str, rows: list[tuple[str, str, float]], measure: Measure) -> Table:
    whole = sum(amount for _, _, amount in rows)
    shared = ((account, name, amount, 100 * amount / whole if whole else None) for account, name, amount in rows)
    return table(title, ("account", "name", Column("amount", measure.text), Column("share", "%")), shared)
