"""Chemical equilibrium in a reactor: the law of mass action, with K given or from the data bank."""

from __future__ import annotations

import numpy as np

from flowc.diagnostics import error
from flowc.equations.expression import ONE, ZERO, Expr, exp, total
from flowc.kinds.react_lines import ReactionStep
from flowc.lowering.units import UnitWriter
from flowc.plant.data_errors import chemistry_at
from flowc.tolerances import LOG_K_FIT, SAME_MOLES

_STANDARD_PRESSURE = 1e5
_LARGEST_LOG = 60.0


def write_equilibria(steps: list[ReactionStep], unit: UnitWriter) -> None:
    """Requires the product of x^coefficient to be K. Where no reaction changes the moles, flows stand for x."""
    model = unit.model
    (outlet,) = unit.resolved.outlets
    names = dict.fromkeys(name for step in steps for name in step.coefficients)
    if any(map(_changes_moles, steps)):
        x = {name: unit.flows.mole_fraction(outlet, name) for name in names}
        unit.require(total(x.values()) <= 1.0, "mole fractions sum")
    else:
        x = {name: unit.flows.at(outlet).get(name, ZERO) / model.molar_flow.factor for name in names}
    for step in steps:
        constant = _constant_from_data(step, unit) if step.equilibrium is None else model.lowered(step.equilibrium)
        products = ONE
        reactants = ONE
        for name, order in step.coefficients.items():
            if order > 0:
                products *= x[name] ** order
            else:
                reactants *= x[name] ** -order
        unit.author(step.span).require(products == constant * reactants, f"{step.name} equilibrium")


def _changes_moles(step: ReactionStep) -> bool:
    return abs(sum(step.coefficients.values())) > SAME_MOLES


def _constant_from_data(step: ReactionStep, unit: UnitWriter) -> Expr:
    """K in the mole fractions of an ideal gas, at the outlet's temperature and pressure."""
    from flowc.chemistry.equilibrium import log_equilibrium_constant

    energy = unit.energy
    (outlet,) = unit.resolved.outlets
    substances = {name: energy.thermo.substance(name) for name in step.coefficients}
    if solid := next((name for name, substance in substances.items() if substance.is_solid), None):
        hint = "it may not form at all, so give the reaction a `conversion` instead"
        raise error(f"`{step.name}` involves solid `{solid}`, and flowc solves equilibria of gases", step.span, hint)
    pressure = energy.conditions.pressure(outlet)
    if (pressure.taken is None or pressure.doubt) and _changes_moles(step):
        message = f"the equilibrium of `{step.name}` depends on pressure"
        if pressure.doubt:
            message += f", and {pressure.doubt}"
        hint = f"give `{unit.name}` a `P`"
        if len(pressure.stated) > 1:
            hint += "; to choose among pressures, declare a reactor for each"
        raise error(message, step.span, hint)
    stoichiometry = [(substances[name], count) for name, count in step.coefficients.items()]

    def log_constant(T: float) -> float:
        with chemistry_at(step.span):
            value = log_equilibrium_constant(stoichiometry, T, pressure.taken or _STANDARD_PRESSURE)
        if abs(value) > _LARGEST_LOG:
            how_far = "to completion" if value > 0 else "nowhere"
            message = f"at {T:g} K `{step.name}` goes {how_far}: ln K is {value:.0f}"
            raise error(message, step.span, "give it a `conversion` instead")
        return value

    fixed = energy.conditions.fixed_temperature(outlet)
    if fixed is not None:
        constant = np.exp(np.vectorize(log_constant)(fixed))
        return Expr(constant=constant if constant.ndim else float(constant))
    energy.known(outlet, step.span)
    free = energy.free_temperature(outlet, step.span)
    if not free.range_is_given:
        hint = f"give `{unit.name}` a range, such as `T = 700..1100 degC`"
        raise error(f"the equilibrium of `{step.name}` needs to know roughly how hot it is", step.span, hint)
    fit = free.fitted(log_constant, LOG_K_FIT)
    return exp(total(free.power(degree) * factor for degree, factor in enumerate(fit)))
