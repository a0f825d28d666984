"""What a rigorous flash of the answer says against its physics: a stated phase, the ideal model, a missing phase."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
from flowc.compiled import Compiled
from flowc.diagnostics import Diagnostic, FlowError, listed, warning
from flowc.equations.expression import Data, Expr
from flowc.equations.form import Floats
from flowc.lowering.readouts import UnitReadouts
from flowc.lowering.states.local_models import Evaluate
from flowc.lowering.states.readout import OutletState
from flowc.plant.plant import Unit
from flowc.plant.symbols import Port
from flowc.thermo.flash import FlashedState

_MOST_CASES = 4
_WRONG_PHASE = 0.05
"""The share of a stream that has to be in another phase than the stated one."""
_NEAR_SATURATION = 2.0
"""In kelvin. A stream that is this close to having its stated phase may be meant as saturated."""
_FAR_FROM_REAL = 0.05
_LEAST_KELVINS = 3.0
"""The ideal model is not far off unless the difference would move a stream's temperature by this much."""
_THIN_GAS = 2e5
"""The pressure below which a gas at 300 K is nearly ideal. It rises with the cube of the temperature."""
_NOTICEABLE_HEAT = 0.05
"""Of the largest duty in the plant. A wrong phase that moves less heat gets no note."""


def physics_warnings(model: Compiled, evaluate: Evaluate) -> Iterator[Diagnostic]:
    """Looks at a few scenarios and periods, spread over them all."""
    readouts = model.readouts
    if not any(state.enthalpy is not None for state in readouts.states.values()):
        return
    count = len(model.plant.scenarios) * len(model.plant.periods)
    cases = np.unique(np.linspace(0, count - 1, _MOST_CASES).astype(int))

    def sampled(expr: Expr) -> Floats:
        # Sampled values have a third axis, which tells them from the flowsheet's own data when they come back here.
        if np.ndim(expr.constant) == 3:
            return np.asarray(expr.constant)
        return np.reshape(evaluate(expr).ravel()[cases], (1, 1, -1))

    duties = [float(np.abs(evaluate(each.heat)).max()) for each in readouts.energy.values()]
    noticeable = _NOTICEABLE_HEAT * max(duties, default=0.0)
    for unit in model.plant.network.units.values():
        for port in unit.outlets:
            if readouts.states[port].enthalpy is not None:
                with suppress(FlowError):
                    yield from _phase_warnings(unit, port, readouts.states[port], sampled, noticeable)
        yield from _suction_warning(unit, model, sampled)
    yield from _unserved_heat(model, evaluate, noticeable)
    yield from _far_from_real(model, sampled)


def _phase_warnings(
    unit: Unit, port: Port, state: OutletState, evaluate: Evaluate, noticeable: float
) -> Iterator[Diagnostic]:
    """A stated phase that is wrong by a `noticeable` heat, two liquids, or a liquid below its melting point."""
    medium = state.medium_of()
    if not medium.model.species or any(pure.polynomials for pure in medium.components):
        return
    stated = unit.stated_at(port)
    is_users_word = stated.phase in ("gas", "liquid") and not any(each.phase for each in unit.behaviour.outlet_ports)

    def doubts(found: FlashedState) -> list[float]:
        wrong = 0.0
        if is_users_word:
            is_gas = stated.phase == "gas"
            leaning = medium.at(found.amounts, found.T + (_NEAR_SATURATION if is_gas else -_NEAR_SATURATION), found.P)
            wrong = abs(leaning.vapour_fraction - is_gas)
        liquids = [part.moles / part.moles.sum() for part in found.parts if part.phase == "liquid"]
        has_two = any(np.abs(each - liquids[0]).max() > 0.1 for each in liquids)
        frozen = 0.0
        for x in liquids:
            melting = medium.model.species[int(x.argmax())].substance.melting_point if x.max() > 0.98 else None
            if melting and melting - 0.5 > found.T and found.vapour_fraction < 0.99 and not stated.phase:
                frozen = melting
        return [wrong, has_two, frozen, found.T, found.P]

    def latent(found: FlashedState) -> float:
        return abs(medium.at(found.amounts, found.T, found.P).enthalpy - found.enthalpy)

    table = np.nan_to_num(state.intensive(evaluate, doubts, size=5)).reshape(-1, 5)
    wrong, has_two, frozen = table[:, :3].max(axis=0)
    if wrong > _WRONG_PHASE and state.of_each_unit(evaluate, latent).max() > noticeable:
        T, P = table[table[:, 0].argmax(), 3:]
        other = "liquid" if stated.phase == "gas" else "vapour"
        message = (
            f"what leaves `{port}` is stated to be {stated.phase}, but at {T - 273.15:.4g} degC and {P / 1e5:.4g} bar "
            f"it would be {100 * wrong:.0f} % {other}"
        )
        yield warning(message, stated.span, "correct its `T` or `P`, or remove its `phase`")
    if has_two and unit.behaviour.divides_phases:
        message = f"what leaves `{port}` is two liquids, which a flash does not part"
        yield warning(
            message, stated.span, "its vapour is only approximate; take the water out with a `separator` first"
        )
    if frozen:
        message = f"what leaves `{port}` is taken to be liquid, though it freezes at {frozen - 273.15:.4g} degC"
        yield warning(message, stated.span, "state its `phase`, as `solid` or as `liquid`")


def _suction_warning(unit: Unit, model: Compiled, evaluate: Evaluate) -> Iterator[Diagnostic]:
    """A type's own equations may take a temperature for its inlet that the stream does not have."""
    assumed = unit.thermal.assumed_inlet_T
    if assumed is None:
        return
    for stream in model.plant.network.inflows(unit.inlet):
        state = model.readouts.states[stream.source]
        flows = evaluate(sum(model.readouts.flows[stream.name].values(), Expr())) > 0
        T = state.temperature(evaluate)
        taken = evaluate(Expr(constant=assumed))
        error = np.nan_to_num(np.abs(T / taken - 1)) * flows
        if error.max() > _FAR_FROM_REAL:
            case = error.argmax()
            message = (
                f"`{unit.name}` works out its power for a gas at {taken.flat[case] - 273.15:.4g} degC, "
                f"but what enters it is at {T.flat[case] - 273.15:.4g} degC"
            )
            hint = "give it that `suction`; or use the kind `compressor` or `expander`, which reads its stream"
            yield warning(message, unit.asset.span, hint)
            return


def _unserved_heat(model: Compiled, evaluate: Evaluate, noticeable: float) -> Iterator[Diagnostic]:
    """A separator with no `T` keeps the temperature, even where that takes heat."""
    readouts = model.readouts
    for name in readouts.isothermal_separators if readouts.cascades else ():
        heat = evaluate(readouts.energy[name].heat)
        if np.abs(heat).max() > noticeable > 0:
            largest = heat.flat[np.abs(heat).argmax()]
            verb = "takes" if largest > 0 else "gives off"
            message = f"`{name}` changes the phase of what it parts, which {verb} {abs(largest) / 1e3:,.4g} kW"
            message += " that no utility serves"
            yield warning(
                message, model.plant.assets[name].span, "give it a `T` to count that heat, or a `phase` for each outlet"
            )


def _far_from_real(model: Compiled, evaluate: Evaluate) -> Iterator[Diagnostic]:
    """One note for all the units whose figure under the default model is far from Peng-Robinson's."""
    package = model.readouts.package
    found = []
    for unit in model.plant.network.units.values():
        if package.chosen_model(unit.name) is None and not unit.thermal.ignored:
            with suppress(FlowError, ArithmeticError):
                found += [
                    (share, what, unit) for what, share in _differences(unit, model, evaluate) if share > _FAR_FROM_REAL
                ]
    if found:
        share, what, unit = max(found, key=lambda each: each[0])
        others = list(dict.fromkeys(other.name for _, _, other in found if other is not unit))
        also = f", and by over 5 % in {listed(others, most=4)}" if others else ""
        amount = f"{100 * share:.0f} %" if share < 1 else "more than 100 %"
        message = f"the ideal model differs from Peng-Robinson by {amount} in {what} of `{unit.name}`{also}"
        yield warning(
            message, unit.asset.span, "write `thermo { model = peng_robinson }`, or `model = ideal` to keep it"
        )


def _differences(unit: Unit, model: Compiled, evaluate: Evaluate) -> Iterator[tuple[str, float]]:
    """Each figure of a unit that rests on the model, and the share by which Peng-Robinson would change it."""
    readouts = model.readouts
    inflows = model.plant.network.inflows(unit.inlet)
    own = [port for port in (unit.inlet, Port(unit.name, "outlet"), *unit.outlets) if port in readouts.states]
    states = {port: readouts.states[port] for port in (*own, *(stream.source for stream in inflows))}
    behaviour = unit.behaviour
    rests_on_model = behaviour.divides_phases or behaviour.transforms or behaviour.has_saturated_products
    if unit.name not in readouts.energy and not rests_on_model:
        return
    if any(pure.polynomials for state in states.values() for pure in state.medium_of().components):
        return
    if not any(_may_be_real(state, evaluate, _THIN_GAS) for state in states.values()):
        return
    doubtful = {port for port, state in states.items() if _may_be_real(state, evaluate, 0.0)}
    if behaviour.has_saturated_products:
        doubtful.discard(unit.inlet)
    real = {
        port: state.under(readouts.package.medium(list(state.flows), "peng_robinson"), evaluate)
        if port in doubtful
        else state
        for port, state in states.items()
    }
    as_real = UnitReadouts(unit.name, model.plant, replace(readouts, states=real, details={}))
    for what, excess in unit.behaviour.check_physics(as_real, evaluate).items():
        with np.errstate(all="ignore"):
            yield what, float(np.nan_to_num(np.abs(excess.net) / excess.size, posinf=0.0).max())
    has_balance = unit.name in readouts.energy and unit.name not in readouts.isothermal_separators
    if behaviour.has_saturated_products or not has_balance or not readouts.energy[unit.name].work.is_zero:
        return
    change = 0.0 * evaluate(Expr())
    # The other model would divide a flash's feed differently, so its outlets count as one.
    leaving = [Port(unit.name, "outlet")] if unit.behaviour.divides_phases else unit.outlets
    shares: list[tuple[Port, Data]] = [(port, 1.0) for port in leaving]
    shares += [(each.source, -_share(model, each.name, states[each.source], evaluate)) for each in inflows]
    for port, share in shares:
        if port in doubtful:
            change = change + share * _departure(states[port], real[port], evaluate)
    capacity = sum(states[port].of_each_unit(evaluate, _heat_capacity)[..., 0] for port in unit.outlets)
    heat = np.abs(evaluate(readouts.energy[unit.name].heat))
    is_adiabatic = heat < 1e-3 * capacity
    with np.errstate(all="ignore"):
        if not is_adiabatic.all():
            yield "the duty", float(np.nan_to_num(np.abs(change) / heat * ~is_adiabatic).max())
        moved = np.nanmax(
            np.abs(states[unit.outlets[0]].temperature(evaluate) - states[inflows[0].source].temperature(evaluate)),
            initial=0.0,
        )
        kelvins = float(np.nan_to_num(np.abs(change) / capacity * is_adiabatic).max())
    if kelvins > _LEAST_KELVINS:
        yield "the change of temperature", kelvins / max(moved, 1e-9)


def _may_be_real(state: OutletState, evaluate: Evaluate, thin: float) -> bool:
    """Not water, which Peng-Robinson describes worse than the default does, and not a gas thinner than `thin`."""
    medium = state.medium_of()
    if not medium.model.is_ideal or not medium.model.species:
        return False
    is_water = np.array([pure.is_water for pure in medium.model.species])

    def is_doubtful(found: FlashedState) -> bool:
        liquid = found.moles_in("liquid")
        is_dense = found.vapour_fraction > 0.01 and thin * (found.T / 300) ** 3 < found.P
        return bool(is_dense or liquid[~is_water].sum() > 0.1 * liquid.sum() > 0)

    return bool(np.nan_to_num(state.intensive(evaluate, is_doubtful)).any())


def _departure(ideal: OutletState, real: OutletState, evaluate: Evaluate) -> Floats:
    """The enthalpy flow under the real model, less that under the ideal one, at the same temperature."""
    medium = real.medium_of()

    def difference(found: FlashedState) -> float:
        if len(medium.model.species) == 1 and len(found.parts) > 1:  # it boils at one temperature, in either model
            return replace(found, medium=medium).enthalpy - found.enthalpy
        return medium.at(found.amounts, found.T, found.P, found.stated).enthalpy - found.enthalpy

    return ideal.of_each_unit(evaluate, difference)[..., 0]


def _heat_capacity(found: FlashedState) -> float:
    return replace(found, T=found.T + 1).enthalpy - found.enthalpy


def _share(model: Compiled, stream: str, outlet: OutletState, evaluate: Evaluate) -> Floats:
    own, whole = (evaluate(sum(flows.values(), Expr())) for flows in (model.readouts.flows[stream], outlet.flows))
    return np.divide(own, whole, out=np.zeros(own.shape), where=whole > 0)
