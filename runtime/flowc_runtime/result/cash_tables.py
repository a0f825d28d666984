"""The yearly cash flow, and the figures of merit that are read from it. Both are means over the scenarios."""

from __future__ import annotations

import numpy as np
from flowc.lowering.economics.projection import Projection

from flowc_runtime.answer.data import Column, Table, table
from flowc_runtime.answer.solution import Solution


def cash_flow(solution: Solution, projection: Projection) -> Table:
    """Tabulates each year's money. The columns from `capital` to `tax` add up to `cash flow`."""
    money = solution.money
    assert money is not None
    amounts = projection.amounts(solution.without_noise)
    yearly = projection.table(amounts)
    present_value = yearly.cash_flow * yearly.discount
    columns = {
        **{str(line): flows for line, flows in yearly.lines.items()},
        "cash flow": yearly.cash_flow,
        "cumulative": np.cumsum(yearly.cash_flow),
        "present value": present_value,
        "cumulative present value": np.cumsum(present_value),
        "depreciation": yearly.depreciation,
        "taxable income": yearly.taxable_income,
        "losses carried": yearly.losses_carried,
    }
    entries = zip(projection.entries, amounts, strict=True)
    renewed = [entry for entry, amount in entries if entry.line == "replacements" and amount.any()]
    replaced = [", ".join(e.owner for e in renewed if e.cash[place]) or None for place in range(len(yearly.years))]
    headings = (Column("year"), *(Column(name, money.text) for name in columns), Column("replaced"))
    rows = zip(yearly.years, *(flows / money.factor for flows in columns.values()), replaced, strict=True)
    return table("Cash flow", headings, rows)


def profitability(solution: Solution, projection: Projection) -> Table:
    """Tabulates the capital, the NPV, the IRR and the payback time. The last two are blank if there is none."""
    money = solution.money
    assert money is not None
    yearly = projection.table(projection.amounts(solution.without_noise))
    before_operation = yearly.years <= 0
    fixed = -yearly.lines["capital"].sum()
    tied_up = -(yearly.lines["land"] + yearly.lines["working capital"])[before_operation].sum()
    rows = [
        ("fixed capital", fixed / money.factor, money.text),
        ("total capital", (fixed + tied_up) / money.factor, money.text),
        ("npv", yearly.npv / money.factor, money.text),
        ("irr", 100 * yearly.irr, "%"),
        ("payback", yearly.payback, "yr"),
    ]
    return table("Profitability", ("name", "value", "unit"), rows)
