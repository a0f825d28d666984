"""Links a network to its plant: what heat and exchangers are worth there, and the answer with the network in it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from flowc.compiled import Compiled
from flowc.diagnostics import error
from flowc.equations.editing import flags_at, keeping_rows, with_fixed
from flowc.equations.expression import Expr, atoms_in, lift, total
from flowc.equations.form import Equations, Floats, Ints
from flowc.equations.layout import Evaluator
from flowc.equations.points import settle_epigraphs
from flowc.lowering.heat.cascade import BALANCE_ROLE
from flowc.lowering.networks.stagewise import cost_law_of
from flowc.lowering.networks.streams import KILOWATT, HeatStream, utility_streams

from flowc_runtime.answer.solution import Solution
from flowc_runtime.networks.costing import CostedUnit
from flowc_runtime.networks.specification import Specification, UtilityLimit

_BUS_PASSES = 4
"""One utility may draw on another, and that on a third."""


def specify(solution: Solution, streams: Sequence[HeatStream]) -> tuple[Specification, bool]:
    """The problem of the cheapest network, and whether it is priced by the plant's objective.

    An objective that does not count the exchangers gives way to `cost`.
    """
    plant = solution.plant
    readouts = solution.readouts
    if readouts.objective:
        merit = readouts.objective.value * (-1.0 if plant.maximize else 1.0)
        if specification := _priced_by(merit, solution, streams):
            return specification, True
    if "profit" in readouts.totals and (specification := _priced_by(-readouts.totals["profit"], solution, streams)):
        return specification, False
    hint = "add `economics { discount_rate = 10 %; life = 20 yr }`"
    message = "to weigh exchangers against utilities, flowc needs to charge capex by the year"
    raise error(message, cost_law_of(plant).span, hint)


def _priced_by(merit: Expr, solution: Solution, streams: Sequence[HeatStream]) -> Specification | None:
    """Prices things by the slopes of an expression at the answer. None if exchangers do not add to it."""
    plant = solution.plant
    readouts = solution.readouts

    def slope(variable: Expr, step: float) -> float:
        point = solution.point.copy()
        _set(solution.model, point, variable, solution.evaluate.mean(variable) + step)
        return (Evaluator(solution.model.layout, point).mean(merit) - solution.evaluate.mean(merit)) / step

    utilities = utility_streams(plant)
    weights = {}
    for law in (cost_law_of(plant), *(cost_law_of(plant, utility) for utility in utilities)):
        weights[law.is_capital] = slope(readouts.exchanger_costs.under(law), float(law.at(np.array([100.0]))[0]) or 1.0)
    if not all(weight > 0 for weight in weights.values()):
        return None
    step = 0.01 * sum(stream.heat for stream in streams) * KILOWATT
    prices = {each.name: slope(readouts.utilities[each.name].bought, step) * KILOWATT for each in utilities}
    limits = tuple(_limits(solution, prices))
    rate_weight = weights.get(False, 0.0)
    return Specification(plant, tuple(streams), tuple(utilities), prices, rate_weight, weights.get(True, 0.0), limits)


def target_duty(solution: Solution, utility: str) -> float:
    """What all the cascades draw of a utility, in kW."""
    return float(solution.without_noise(_drawn(solution.model, utility)).mean()) / KILOWATT


def _drawn(model: Compiled, utility: str) -> Expr:
    return total(cascade.utilities.get(utility, 0.0) for cascade in model.readouts.cascades)


def _limits(solution: Solution, utilities: Iterable[str]) -> Iterator[UtilityLimit]:
    """The requirements that are upper limits on what is bought of heating and cooling, and mention nothing else."""
    bought = {name: next(iter(solution.readouts.utilities[name].bought.terms.items())) for name in utilities}
    variables = {variable for variable, _ in bought.values()}
    for written in solution.readouts.requirements:
        excess = written.difference * (-1.0 if written.requirement.relation.sense == ">=" else 1.0)
        if not excess.terms or not excess.terms.keys() <= variables or solution.evaluate.mean(written.applies) < 0.5:
            continue
        factors = {name: float(np.mean(excess.terms.get(atom, 0.0) / unit)) for name, (atom, unit) in bought.items()}
        if min(factors.values()) >= 0:
            largest = max(factors.values())
            used = sum(factor * target_duty(solution, name) for name, factor in factors.items())
            room = max(-solution.evaluate.mean(excess) / KILOWATT, 0.0)
            yield UtilityLimit({name: factor / largest for name, factor in factors.items()}, (used + room) / largest)


def with_network_in(solution: Solution, units: Sequence[CostedUnit]) -> tuple[Equations, Floats]:
    """The plant's equations with the network's utilities and cost in place of its cascades, and a point for them.

    The point has the buses and the sizes that follow from the new utilities. It need not meet every requirement.
    """
    model = solution.model
    readouts = solution.readouts
    point = solution.point.copy()
    draws = []
    for cascade in readouts.cascades:
        own = [unit for unit in units if cascade in (unit.hot.stream.cascade, unit.cold.stream.cascade)]
        for name, draw in cascade.utilities.items():
            duty = sum(unit.duty for unit in own if unit.utility and unit.utility.name == name)
            draws.append(_set(model, point, draw, duty * KILOWATT))
    costs = []
    for variable in (readouts.exchanger_costs.rate, readouts.exchanger_costs.capex):
        if variable.terms:
            cost = sum(unit.cost for unit in units if readouts.exchanger_costs.under(unit.law) is variable)
            costs.append(_set(model, point, variable, cost))
    equations = with_fixed(_without_cascades(model, draws), [*draws, *costs], point[0, [*draws, *costs]])
    for _ in range(_BUS_PASSES):
        _balance_buses(model, point, solution.evaluate)
    evaluate = Evaluator(model.layout, point)
    for name, load in readouts.loads.items():
        if name in readouts.sizes and evaluate.mean(load) > solution.evaluate.mean(load):
            size = readouts.sizes[name]
            _set(model, point, size, max(evaluate.mean(size), evaluate.mean(load)))
    return equations, settle_epigraphs(equations, point)


def stream_columns(model: Compiled) -> Ints:
    """The variables on which the streams of the network depend."""
    exchanges = (exchange for cascade in model.readouts.cascades for exchange in cascade.exchanges)
    parts = [lift(part) for exchange in exchanges for part in (exchange.heat, exchange.low, exchange.high)]
    variables = sorted({atom for part in parts for atom in atoms_in(part) if isinstance(atom, int)})
    columns: Ints = model.layout.columns[0, variables]
    return columns


def _set(model: Compiled, point: Floats, variable: Expr, value: float) -> int:
    """Gives a variable a value in SI units, and returns its column."""
    ((index, unit),) = variable.terms.items()
    assert isinstance(index, int)
    column = int(model.layout.columns[0, index])
    point[:, column] = value / unit
    return column


def _without_cascades(model: Compiled, draws: list[int]) -> Equations:
    rows = model.exact.rows
    drawing = flags_at(len(rows), rows.row_of_entry[np.isin(rows.columns, draws)])
    integrating = {cascade.owner for cascade in model.readouts.cascades if cascade.zone is not None}
    kept = [
        origin.owner in model.plant.utilities
        or not (draws_heat or origin.owner in integrating or origin.role.startswith(BALANCE_ROLE))
        for origin, draws_heat in zip(rows.origins, drawing, strict=True)
    ]
    return keeping_rows(model.exact, np.array(kept, np.bool_))


def _balance_buses(model: Compiled, point: Floats, at_target: Evaluator) -> None:
    """Buys or sells what each bus now lacks or has over."""
    for name, rates in model.readouts.utilities.items():
        need = _drawn(model, name) + total(rates.used.values()) - total(rates.produced.values())
        now = Evaluator(model.layout, point).mean(need)
        if now != at_target.mean(need):
            for variable, amount in ((rates.bought, now), (rates.sold, -now)):
                if variable.terms:
                    _set(model, point, variable, max(amount, 0.0))
