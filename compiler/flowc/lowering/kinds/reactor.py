"""outlet = inlet + sum of coefficient * extent, each extent set by a conversion, by equilibrium, or left free."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from flowc.diagnostics import Diagnostic, did_you_mean, error
from flowc.equations.expression import ONE, ZERO, Expr, total
from flowc.kinds.reactor import Reactor, Step
from flowc.lowering.flows import ByComponent
from flowc.lowering.heat.constants import equilibrium_constant
from flowc.lowering.parts import Parts
from flowc.measures import Measure
from flowc.plant.plant import Unit
from flowc.plant.symbols import Symbol

_ROUNDING = 1e-6


def extent(asked: Symbol, parts: Parts) -> Expr:
    """A fixed conversion needs no variable."""
    unit = parts.model.network.units[str(asked.owner)]
    assert isinstance(unit.behaviour, Reactor)
    steps = {step.name: step for step in unit.behaviour.steps}
    if (step := steps.get(str(asked.detail))) is None:
        raise error(
            f"`{unit.name}` has no reaction `{asked.detail}`", asked.span, did_you_mean(str(asked.detail), steps)
        )
    fed = parts.flows.at(unit.inlet).get(step.key, ZERO)
    if (share := step.fixed_conversion) is not None or (step.if_present and fed.is_zero):
        return fed * (0.0 if share is None else share) / step.key_coefficient
    lower = -math.inf if step.reversible else 0.0
    variable = parts.model.author(unit.name, step.span).variable(f"extent of {step.name}", _measure(step, parts), lower)
    if not _can_go_round(unit.behaviour):
        parts.existence.vanishes_with(unit.name, variable)
    return variable


def _can_go_round(reactor: Reactor) -> bool:
    """Whether some reactions could undo each other, and so run with no flow."""
    free = [step.coefficients for step in reactor.steps if not step.conversion and not step.if_present]
    if len(free) < 2:
        return False
    names = list({name: None for reaction in free for name in reaction})
    table = [[reaction.get(name, 0.0) for name in names] for reaction in free]
    return bool(np.linalg.matrix_rank(table) < len(free))


def lower_reactor(unit: Unit, reactor: Reactor, parts: Parts) -> None:
    model = parts.model
    inlet = parts.flows.at(unit.inlet)
    steps = reactor.active(inlet.keys())
    changes: dict[str, list[Expr]] = {name: [flow] for name, flow in inlet.items()}
    for step in steps:
        amount = model.lowered(Expr.of(Symbol("extent", unit.name, step.name)))
        for name, count in step.coefficients.items():
            changes.setdefault(name, []).append(amount * count)
        if step.conversion and step.fixed_conversion is None:
            role = f"conversion of {step.key} by {step.name}"
            converted = amount * step.key_coefficient
            model.author(unit.name, step.span).limit(
                converted, step.conversion, role, _measure(step, parts), inlet[step.key]
            )
        elif step.if_present and not step.conversion:
            model.author(unit.name, step.span).require(
                amount <= inlet[step.key], f"{step.key} converted", _measure(step, parts)
            )
        if step.extent:
            for relation in step.extent.relations(amount, model.lowered):
                parts.existence.require(unit.name, relation, f"extent of {step.name}", step.span, model.molar_flow)
    leaving = {name: total(amounts) for name, amounts in changes.items()}
    parts.flows.balance(unit.outlets[0], leaving)
    model.warnings += _shortages(unit, steps, leaving, parts)
    _equilibria(unit, [step for step in steps if step.equilibrium is not None or step.equilibrium_from_data], parts)


def _shortages(unit: Unit, steps: list[Step], leaving: ByComponent, parts: Parts) -> Iterator[Diagnostic]:
    """Fixed conversions that take more of another reactant than any mixture of the feeds brings."""
    if any(step.fixed_conversion is None for step in steps):
        return
    for name, left in leaving.items():
        fed = parts.flows.at(unit.inlet).get(name, ZERO)
        short = [np.all(share < -_ROUNDING * fed.terms.get(flow, 0.0)) for flow, share in left.terms.items()]
        if fed.terms and short and all(short) and fed.terms.keys() <= left.terms.keys():
            step = next(step for step in steps if name in step.reactants and step.key != name)
            message = f"this conversion takes more `{name}` than its feed brings, so `{unit.name}` cannot run"
            hint = f"feed more `{name}`, or give the conversion of the limiting reactant"
            yield Diagnostic(message, step.span, hint, "warning")


def _equilibria(unit: Unit, steps: list[Step], parts: Parts) -> None:
    """The product of x^coefficient is K. Where no reaction changes the number of moles, flows can stand for x."""
    model = parts.model
    flows = parts.flows
    (outlet,) = unit.outlets
    names = dict.fromkeys(name for step in steps for name in step.coefficients)
    if all(abs(sum(step.coefficients.values())) < 1e-12 for step in steps):
        x = {name: flows.at(outlet).get(name, ZERO) / model.molar_flow.factor for name in names}
    else:
        x = {name: flows.mole_fraction(outlet, name) for name in names}
        model.author(unit.name).require(total(x.values()) <= 1.0, "mole fractions sum")
    for step in steps:
        given = step.equilibrium
        constant = equilibrium_constant(unit, step, parts.energy) if given is None else model.lowered(given)
        sides = {1: ONE, -1: ONE}
        for name, order in step.coefficients.items():
            sides[1 if order > 0 else -1] *= x[name] ** abs(order)
        model.author(unit.name, step.span).require(sides[1] == constant * sides[-1], f"{step.name} equilibrium")


def _measure(step: Step, parts: Parts) -> Measure:
    return parts.model.flow_measure(step.key) if step.if_present else parts.model.molar_flow
