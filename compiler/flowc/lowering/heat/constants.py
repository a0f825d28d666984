"""Equilibrium constants from a reactor's temperature and pressure."""

from __future__ import annotations

import numpy as np

from flowc.diagnostics import error
from flowc.equations.expression import Expr, exp, total
from flowc.frontend.readers.substances import chemistry_at
from flowc.kinds.reactor import Step
from flowc.lowering.heat.energy import Energy
from flowc.plant.plant import Unit

_STANDARD_PRESSURE = 1e5
_LOG_TOLERANCE = 2e-4
_LARGEST_LOG = 60.0


def equilibrium_constant(unit: Unit, step: Step, energy: Energy) -> Expr:
    """K in mole fractions of an ideal gas."""
    from flowc.chemistry.equilibrium import log_equilibrium_constant

    (outlet,) = unit.outlets
    substances = {name: energy.thermo.substance(name) for name in step.coefficients}
    if solid := next((name for name, substance in substances.items() if substance.is_solid), None):
        hint = "it may not form at all, so give the reaction a `conversion` instead"
        raise error(f"`{step.name}` involves solid `{solid}`, and flowc solves equilibria of gases", step.span, hint)
    reaching = energy.conditions.pressure(outlet)
    pressure = reaching.taken
    doubt = reaching.doubt
    if (pressure is None or doubt) and abs(sum(step.coefficients.values())) > 1e-12:
        message = f"the equilibrium of `{step.name}` depends on pressure{doubt and ', and '}{doubt}"
        hint = f"give `{unit.name}` a `P`" + "; to choose among pressures, declare a reactor for each" * (
            len(reaching.stated) > 1
        )
        raise error(message, step.span, hint)

    def log_constant(T: float) -> float:
        stoichiometry = [(substances[name], count) for name, count in step.coefficients.items()]
        with chemistry_at(step.span):
            value = log_equilibrium_constant(stoichiometry, T, pressure or _STANDARD_PRESSURE)
        if abs(value) > _LARGEST_LOG:
            message = (
                f"at {T:g} K `{step.name}` goes {'to completion' if value > 0 else 'nowhere'}: ln K is {value:.0f}"
            )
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
    fit = free.fitted(log_constant, _LOG_TOLERANCE)
    return exp(total(free.power(degree) * factor for degree, factor in enumerate(fit)))
