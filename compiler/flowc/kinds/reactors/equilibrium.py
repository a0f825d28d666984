"""Chemical equilibrium in a reactor: the law of mass action, with K given or from the data bank.

With the data bank's K, a gas counts by its mole fraction in the gas, times its fugacity coefficient under an equation
of state. A solid has an activity of 1 if it is there, and of at most 1 if it is not.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from flowc.diagnostics import Diagnostic, error, warning
from flowc.equations.expression import ONE, ZERO, Expr, exp, total
from flowc.kinds.reactors.react_lines import ReactionStep
from flowc.lowering.readouts import UnitReadouts
from flowc.lowering.states.local_models import Argument, Evaluate, LocalModel
from flowc.lowering.states.phase_equilibrium import mole_fraction_arguments
from flowc.lowering.states.variables import Curves, StateVariable
from flowc.lowering.units import UnitWriter
from flowc.plant.closure import Amount
from flowc.plant.data_errors import chemistry_at
from flowc.plant.symbols import OUTLET
from flowc.thermo.flash import FlashedState
from flowc.thermo.package import PropertyPackage
from flowc.thermo.pure import STANDARD_P
from flowc.tolerances import LOG_K_FIT, PHASE_SPLIT_CHECK, PROOF_FIT_ERROR, SAME_MOLES

_WIDEST_GUESS = 3.0
_LARGEST_LOG = 60.0
_NOTICEABLE_LIQUID = 0.05


def write_equilibria(steps: list[ReactionStep], unit: UnitWriter) -> None:
    """Requires the product of activity^coefficient to be K. Where no reaction changes the moles, flows stand for x."""
    model = unit.model
    (outlet,) = unit.resolved.outlets
    names = list(dict.fromkeys(name for step in steps for name in step.coefficients))
    uses_data = any(step.equilibrium is None for step in steps)
    solids = _solids([*names, *unit.at(OUTLET)], unit.states.package) if uses_data else []
    if solids:
        activities = _activities(names, solids, unit)
    elif any(_gas_made(step, ()) for step in steps):
        activities = {name: unit.flows.mole_fraction(outlet, name) for name in names}
        unit.require(total(activities.values()) <= 1.0, "mole fractions sum")
    else:
        activities = {name: unit.flows.at(outlet).get(name, ZERO) / model.molar_flow.factor for name in names}
    constants = _constants_from_data([step for step in steps if step.equilibrium is None], solids, unit)
    for step in steps:
        constant = constants[step.name] if step.equilibrium is None else model.lowered(step.equilibrium)
        products = ONE
        reactants = ONE
        for name, order in step.coefficients.items():
            if order > 0:
                products *= activities[name] ** order
            else:
                reactants *= activities[name] ** -order
        unit.author(step.span).require(products == constant * reactants, f"{step.name} equilibrium")


def check_equilibria(steps: Sequence[ReactionStep], unit: UnitReadouts, evaluate: Evaluate) -> dict[str, Amount]:
    """How much further each reaction would run, by one step of Newton's method on K with no fit."""
    state = unit.state(OUTLET)
    found = {}
    for step in steps:
        log_constant = _log_constant(step, unit.readouts.package)
        orders = np.array([step.coefficients.get(name, 0.0) for name in state.flows])

        def distance(
            at: FlashedState, orders: np.ndarray = orders, log_constant: Callable[[float], float] = log_constant
        ) -> list[float]:
            medium = at.medium
            moles = np.maximum(at.amounts[medium.is_fluid], 1e-300)
            y = moles / moles.sum()
            gases = orders[medium.is_fluid]
            log_activities = np.log(y * at.P / STANDARD_P) + medium.model.log_fugacity_coefficients(at.T, at.P, y)
            with np.errstate(over="ignore"):
                stiffness = (gases**2 / moles).sum()
            extent = (log_constant(at.T) - gases @ log_activities) / stiffness
            for order, amount in zip(orders[~medium.is_fluid], at.amounts[~medium.is_fluid], strict=True):
                if order * extent < 0:  # it stops when a solid is used up
                    extent = math.copysign(min(abs(extent), amount / abs(order)), extent)
            return [extent, PHASE_SPLIT_CHECK / stiffness, moles.sum()]

        table = state.of_each_unit(evaluate, distance, size=3)
        found[f"the equilibrium of `{step.name}`"] = Amount(table[..., 0], table[..., 2], table[..., 1])
    return found


def liquid_warnings(steps: Sequence[ReactionStep], unit: UnitReadouts, evaluate: Evaluate) -> Iterator[Diagnostic]:
    """The data bank's K is that of a gas, so it says little of a mixture that would condense."""
    if steps and unit.state(OUTLET).stated is None:
        liquid = float(np.nan_to_num(1 - unit.state(OUTLET).vapour_fraction(evaluate)).max())
        if liquid > _NOTICEABLE_LIQUID:
            message = (
                f"`{steps[0].name}` is at the equilibrium of a gas, but {100 * liquid:.0f} % of what leaves is liquid"
            )
            yield warning(message, steps[0].span, "give `equilibrium` your own constant, or the reactor `phase = gas`")


def _solids(names: list[str], package: PropertyPackage) -> list[str]:
    pures = (package.pure[name] for name in dict.fromkeys(names))
    return [pure.name for pure in pures if pure.component.is_species and not pure.is_fluid]


def _gas_made(step: ReactionStep, solids: Sequence[str]) -> float:
    made = sum(order for name, order in step.coefficients.items() if name not in solids)
    return made if abs(made) > SAME_MOLES else 0.0


def _activities(names: list[str], solids: list[str], unit: UnitWriter) -> dict[str, Expr]:
    """A gas's flow is its activity times all the gas. A solid's is its activity times itself."""
    flows = unit.at(OUTLET)
    gas = unit.states.fluid_moles(unit.resolved.outlets[0])
    activities = {}
    for name in names:
        flow = flows.get(name, ZERO)
        activities[name] = unit.author().variable(f"activity of {name}", upper=1.0)
        whole = flow if name in solids else gas
        unit.require(flow == activities[name] * whole, f"activity of {name}", unit.model.molar_flow)
    unit.require(total(each for name, each in activities.items() if name not in solids) <= 1.0, "mole fractions sum")
    return activities


def _log_constant(step: ReactionStep, package: PropertyPackage) -> Callable[[float], float]:
    """ln K at 1 bar, as a function of the temperature."""
    from flowc.chemistry.equilibrium import log_equilibrium_constant

    stoichiometry = [(package.pure[name].substance, count) for name, count in step.coefficients.items()]

    def at(T: float) -> float:
        with chemistry_at(step.span):
            return log_equilibrium_constant(stoichiometry, T, STANDARD_P)

    return at


def _constants_from_data(steps: list[ReactionStep], solids: list[str], unit: UnitWriter) -> Mapping[str, Expr]:
    """K in mole fractions, at the outlet's temperature and pressure."""
    if not steps:
        return {}
    states = unit.states
    (outlet,) = unit.resolved.outlets
    for step in steps:
        if _gas_made(step, solids):
            _require_pressure(step, unit)
    T = states.temperature(outlet, steps[0].span)
    if T.is_guessed and T.high > _WIDEST_GUESS * T.low:
        hint = f"give `{unit.name}` a range, such as `T = 700..1100 degC`"
        raise error(f"the equilibrium of `{steps[0].name}` needs to know roughly how hot it is", steps[0].span, hint)
    P = states.pressures.at(outlet)
    functions = [_log_constant(step, states.package) for step in steps]
    for step, function in zip(steps, functions, strict=True):
        _require_moderate(step, function, T, _gas_made(step, solids) * math.log(P.usual / STANDARD_P))
    curves = Curves(T, functions, "1/T", [LOG_K_FIT] * len(steps))
    logs = [
        each - (P.log - math.log(STANDARD_P)) * _gas_made(step, solids)
        for step, each in zip(steps, curves.each(), strict=True)
    ]
    for local in _corrections(steps, functions, curves, T, unit):
        states.approximations.add(local, unit.author())
        logs = [each + local.intensive(index) for index, each in enumerate(logs)]
    return {step.name: exp(each) for step, each in zip(steps, logs, strict=True)}


def _corrections(
    steps: list[ReactionStep],
    functions: list[Callable[[float], float]],
    curves: Curves,
    T: StateVariable,
    unit: UnitWriter,
) -> Iterator[LocalModel]:
    """What a poor fit of ln K misses, and the fugacity coefficients of a real gas."""
    states = unit.states
    (outlet,) = unit.resolved.outlets
    flow = total(unit.at(OUTLET).values())
    if curves.error > 1:
        yield LocalModel(
            f"{unit.name} ln K",
            f"the equilibrium constants in `{unit.name}`",
            lambda at: [function(at) for function in functions] - curves.at(at),
            [Argument.of(T)],
            LOG_K_FIT,
            flow,
            curves.error > PROOF_FIT_ERROR,
            size=len(steps),
        )
    if states.package.chosen_model(unit.name) == "peng_robinson":
        at = states.settled.conditions(outlet, T)
        model = at.medium.model
        orders = np.array([[step.coefficients.get(name, 0.0) for name in at.fluids] for step in steps])
        yield LocalModel(
            f"{unit.name} fugacities",
            f"the {model.name} fugacities in `{unit.name}`",
            lambda T, P, *y: -orders @ model.log_fugacity_coefficients(T, P, np.array(y) / sum(y)),
            [Argument.of(T), Argument.of(at.P), *mole_fraction_arguments(at, unit.model)],
            LOG_K_FIT,
            flow,
            True,
            size=len(steps),
        )


def _require_pressure(step: ReactionStep, unit: UnitWriter) -> None:
    pressure = unit.states.pressures.reaching(unit.resolved.outlets[0])
    if (pressure.taken is None and not pressure.varying) or pressure.doubt:
        message = f"the equilibrium of `{step.name}` depends on pressure"
        if pressure.doubt:
            message += f", and {pressure.doubt}"
        hint = f"give `{unit.name}` a `P`"
        if len(pressure.stated) > 1:
            hint += "; to choose among pressures, give it a range"
        raise error(message, step.span, hint)


def _require_moderate(
    step: ReactionStep, log_constant: Callable[[float], float], T: StateVariable, shift: float
) -> None:
    for end in (T.low, T.high):
        value = log_constant(end) - shift
        if abs(value) > _LARGEST_LOG:
            how_far = "to completion" if value > 0 else "nowhere"
            message = f"at {end:g} K `{step.name}` goes {how_far}: ln K is {value:.0f}"
            raise error(message, step.span, "give it a `conversion` instead")
