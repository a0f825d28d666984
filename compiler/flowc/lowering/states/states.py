"""The state of every port in the equations: its temperature, its pressure and its enthalpy flow.

At a fixed temperature an enthalpy flow follows from the flows. Where the temperature is unknown, the enthalpy flow is a
variable, and the temperature becomes one only if something asks for it.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from flowc.diagnostics import FlowError, Span, error
from flowc.equations.expression import ZERO, Data, Expr, total
from flowc.lowering.existence import Existence
from flowc.lowering.flows import Flows
from flowc.lowering.model import PlantModel
from flowc.lowering.splits import Splits
from flowc.lowering.states.enthalpies import Enthalpies, EnthalpyFlow
from flowc.lowering.states.estimates import Estimate, Estimator
from flowc.lowering.states.local_models import Approximations, Assumption, Evaluate, References
from flowc.lowering.states.phases import StatedPhases
from flowc.lowering.states.pressures import Pressures
from flowc.lowering.states.ranges import Ranges
from flowc.lowering.states.readout import OutletState
from flowc.lowering.states.saturated import write_saturated
from flowc.lowering.states.settling import SettledStates
from flowc.lowering.states.temperatures import StatedTemperatures
from flowc.lowering.states.variables import Conditions, StateVariable
from flowc.measures import TEMPERATURE
from flowc.plant.kind import Composition
from flowc.plant.plant import Range, Stream, Unit
from flowc.plant.symbols import OUTLET, Port
from flowc.thermo.flash import COLDEST, HOTTEST, Stated
from flowc.thermo.package import PropertyPackage
from flowc.tolerances import RANGE_END


class States:
    """Makes each port's variables and rows when they are first asked for."""

    def __init__(
        self,
        model: PlantModel,
        flows: Flows,
        splits: Splits,
        existence: Existence,
        package: PropertyPackage,
        references: References,
    ) -> None:
        self._model = model
        self.network = model.network
        self.flows = flows
        self._splits = splits
        self._existence = existence
        self.package = package
        self.approximations = Approximations(references)
        self.ranges = Ranges(model, existence)
        self.stated = StatedTemperatures(model.network)
        self.pressures = Pressures(model, flows, existence, self.ranges)
        self.phases = StatedPhases(model.network, package, self.stated, self.pressures)
        self.settled = SettledStates(model, flows, self.stated, self.pressures, self.phases)
        self.enthalpies = Enthalpies(model, self.approximations)
        self.estimator = Estimator(model, self.stated, self.pressures, self.phases, self.settled, self.ranges)
        self.enthalpy_variables: dict[Port, Expr] = {}
        self.unbalanced: list[Unit] = []
        """The units with an enthalpy variable that only their energy balance can determine."""
        self._at_temperature: dict[Port, EnthalpyFlow] = {}
        self.product_guesses: dict[str, Callable[[Port], Composition]] = {}
        """For each unit whose saturated products are local models: what they hold, before there is an answer."""
        self.own_temperatures: dict[tuple[str, str], StateVariable] = {}
        """By unit and name: those that belong to no stream."""
        self._tied: set[Port] = set()
        self._free: dict[Port, StateVariable] = {}

    @property
    def variable_count(self) -> int:
        """Of the model so far."""
        return self._model.builder.variable_count

    def known(self, port: Port, span: Span | None) -> Data | None:
        """The port's temperature if it is fixed. It is a mistake if nothing determines it."""
        if unit := self.stated.lacking(port):
            hint = f"give `{unit.name}` a `T`" + (", or make it `adiabatic`" if unit.inlets else "")
            raise error(f"this needs the temperature of what leaves `{unit.name}`, which is unknown", span, hint)
        return self.settled.temperature(port)

    def temperature(self, port: Port, span: Span | None) -> StateVariable:
        """The port's temperature, with a variable and the row that ties it to the enthalpy if it is not fixed."""
        fixed = self.known(port, span)
        if fixed is not None:
            return StateVariable.fixed(fixed)
        if (origin := self.origin(port)) != port:
            return self.temperature(origin, span)
        if port not in self._free:
            self._add_temperature(port, span)
        return self._free[port]

    def has_temperature_variable(self, port: Port) -> bool:
        """Whether something in the equations has asked for the temperature."""
        return self.origin(port) in self._free

    def has_enthalpy(self, port: Port) -> bool:
        """Whether something in the equations has asked for the enthalpy flow."""
        return port in self._at_temperature or port in self.enthalpy_variables

    def has_enthalpy_at_inlet(self, unit: Unit) -> bool:
        """Whether something in the equations has asked for the enthalpy of all that enters a unit."""
        sources = self.stated.sources(unit.inlet)
        return bool(sources) and all(map(self.has_enthalpy, sources))

    def fluid_moles(self, port: Port) -> Expr:
        """The flow of the species that can be vapour or liquid."""
        return total(flow for name, flow in self.flows.at(port).items() if self.package.pure[name].is_fluid)

    def conditions(self, port: Port, span: Span | None) -> Conditions:
        """The port's flows at its temperature and pressure."""
        return self.settled.conditions(port, self.temperature(port, span))

    def origin(self, port: Port) -> Port:
        """The furthest outlet upstream whose stream arrives here unchanged."""
        seen = {port}
        while not self.stated.is_set_at(port) and not self.stated.stated(port).phase:
            unit = self.network.units[port.unit]
            sources = self.stated.sources(port)
            if len(sources) != 1 or sources[0] in seen or not (unit.is_inlet(port) or unit.behaviour.only_mixes):
                break
            is_alike = self.phases.medium(port) is self.phases.medium(sources[0])
            if not is_alike or not self.pressures.at(port).equals(self.pressures.at(sources[0])):
                break
            (port,) = sources
            seen.add(port)
        return port

    def follows_upstream(self, unit: Unit) -> bool:
        """Whether a unit divides one stream of unknown temperature, and so shares its variable."""
        unstated = not any(self.stated.is_set_at(port) or unit.stated_at(port).phase for port in unit.outlets)
        return unstated and len(unit.outlets) > 1 and len(self.network.inflows(unit.inlet)) == 1

    def at_temperature(self, port: Port, span: Span | None) -> EnthalpyFlow:
        """The port's enthalpy flow as a function of its temperature."""
        at = self.conditions(port, span)
        if port not in self._at_temperature:
            unit = self.network.units[port.unit]
            share = None if unit.behaviour.divides_phases else self.stated.stated(port).vapour_fraction
            if flashed := self.settled.flashed.get(port):
                found = self.enthalpies.settled(at, flashed.enthalpy, sum(flashed.vapour.values()))
            elif share and unit.name in self.product_guesses and share.constant in (0.0, 1.0):
                guess = self.product_guesses[unit.name](port)
                enthalpy = write_saturated(self._model, self.approximations, at, guess, is_vapour=bool(share.constant))
                found = EnthalpyFlow(
                    enthalpy, "gas" if share.constant else "liquid", self.fluid_moles(port) * share.constant
                )
            elif share:
                found = self.enthalpies.in_equilibrium(at, share)
            else:
                found = self.enthalpies.of(at, self._estimate(port).phase if at.T.is_guessed else None)
            self._at_temperature[port] = found
        return self._at_temperature[port]

    def enthalpy(self, port: Port, span: Span | None) -> Expr:
        """The enthalpy flow at an inlet or an outlet."""
        unit = self.network.units[port.unit]
        if unit.is_inlet(port):
            return total(self.stream_enthalpy(stream, span) for stream in self.network.inflows(port))
        if not self.network.present[port]:
            return ZERO
        if self.known(port, span) is not None:
            return self.at_temperature(port, span).total
        if port not in self.enthalpy_variables:
            variable = self._model.author(unit.name).variable(f"{port.name} enthalpy", self._model.power, -math.inf)
            self.enthalpy_variables[port] = variable
            self._existence.vanishes_with(unit.name, variable)
            state = unit.stated_at(port)
            if port in self._free:
                self._tie_enthalpy(port, span)
            elif (
                len(unit.outlets) > 1 or state.vapour_fraction or (state.T and not self._bounds_enthalpy(port, state.T))
            ):
                self.temperature(port, span)
            elif state.T:
                self._keep_within(port, variable, state.T)
            if not state.sets_temperature:
                self.unbalanced.append(unit)
        return self.enthalpy_variables[port]

    def stream_enthalpy(self, stream: Stream, span: Span | None) -> Expr:
        """A stream's share of the enthalpy flow at its outlet."""
        port = stream.source
        flows = self.flows.at(stream.name)
        if self.known(port, span) is not None and (specific := self.at_temperature(port, span).specific):
            return total(flow * specific[name] for name, flow in flows.items())
        if stream.pooled and len(self.network.present[port]) > 1:
            at = self.conditions(port, span)
            return self.enthalpies.of(
                replace(at, name=f"`{stream.name}`", flows=dict.fromkeys(at.flows, ZERO) | dict(flows))
            ).total
        return self._splits.fraction(stream) * self.enthalpy(port, span)

    def vapour_fraction(self, port: Port, span: Span | None) -> Expr:
        """For a requirement or a cost, which needs it in the equations."""
        port = self.origin(port)
        self.known(port, span)
        if settled := self.settled.vapour_fraction(port):
            return settled
        at = self.conditions(port, span)
        found = self.at_temperature(port, span)
        if isinstance(found.phase, str) and found.vapour is not None:
            return Expr(constant=float(found.phase == "gas"))
        vapour = found.vapour or total(
            self.enthalpies.divided(replace(at, name=f"the phases of {at.name}"))[0].values()
        )
        moles = total(at.fluids.values())
        return ZERO if moles.is_zero else vapour / moles

    def readout(self, port: Port, *, is_needed: bool) -> OutletState:
        """How to work out the port's state at an answer. Unless it `is_needed`, no data are looked up for it."""
        unit = self.network.units[port.unit]
        T = self.stated.nominal(port)
        stated: Stated = self.phases.word(port)
        if is_needed and not self.stated.lacking(port):
            with suppress(FlowError):
                T = self.settled.temperature(port)
                stated = self.phases.at(port)
        found = self._at_temperature.get(port)
        enthalpy = self.enthalpy_variables.get(port) or (found.total if found else None)
        free = self._free.get(port)
        if T is None and unit.is_inlet(port) and is_needed:
            enthalpy = self.enthalpy(port, None)
        flashed = self.settled.flashed.get(port)
        if enthalpy is None and flashed:
            enthalpy = self.settled.amount(port) * flashed.enthalpy
        is_saturated = bool(flashed and flashed.is_saturated) or bool(self.stated.stated(port).vapour_fraction)
        is_by_enthalpy = enthalpy is not None and (T is None or is_saturated)
        medium_of = self.phases.medium_later(port)
        is_ideal = found and found.specific and not is_by_enthalpy and medium_of().model.is_ideal
        variable = free.value if free else None
        return OutletState(
            {name: self.flows.at(port)[name] for name in self.network.present[port]},
            variable if T is None else Expr(constant=T),
            self.pressures.at(port).value,
            medium_of,
            stated,
            enthalpy,
            is_by_enthalpy,
            found.phase if found and is_ideal else None,
        )

    def readouts(self) -> dict[Port, OutletState]:
        """For every outlet; for the inlet of a machine; and, as the bare `outlet`, for all that leaves a flash."""
        units = self.network.units.values()
        is_saturated = any(unit.stated_at(port).vapour_fraction for unit in units for port in unit.outlets)
        is_needed = bool(self._at_temperature or self.enthalpy_variables) or is_saturated
        found: dict[Port, OutletState] = {}
        for unit in units:
            found |= {port: self.readout(port, is_needed=is_needed) for port in unit.outlets}
            if unit.behaviour.pressure_change and unit.thermal.work is not None:
                found[unit.inlet] = self.readout(unit.inlet, is_needed=True)
            if unit.behaviour.has_saturated_products and self.has_enthalpy_at_inlet(unit):
                enthalpy = self.enthalpy(unit.inlet, None)
                found[unit.inlet] = replace(
                    self.readout(unit.inlet, is_needed=True), enthalpy=enthalpy, ideal_phase=None
                )
            if unit.behaviour.divides_phases:
                vapour = self.readout(unit.outlets[0], is_needed=True)
                flows = {name: self.flows.at(unit.inlet)[name] for name in self.network.present[unit.inlet]}
                medium_of = self.phases.medium_later(unit.inlet)
                found[Port(unit.name, OUTLET)] = OutletState(flows, vapour.T, vapour.P, medium_of, None)
        return found

    def _estimate(self, port: Port) -> Estimate:
        estimate = self.estimator.of(port)
        is_trusted = estimate.is_certain or self.approximations.may_assume(f"{port} range")
        return estimate if is_trusted else replace(estimate.widened(), phase=estimate.phase)

    def _add_temperature(self, port: Port, span: Span | None) -> None:
        """The outlets that share a unit's `T` share its variable."""
        unit = self.network.units[port.unit]
        allowed = self.stated.stated(port).T
        sharing = [port]
        is_its_own = self.stated.stated(port).vapour_fraction and not unit.behaviour.divides_phases
        if not unit.is_inlet(port) and not is_its_own:
            sharing = [p for p in unit.outlets if unit.stated_at(p).T is allowed and self.known(p, span) is None]
        follows = self.follows_upstream(unit) and not unit.is_inlet(port)
        T = self.temperature(unit.inlet, span) if follows else self._new_temperature(port, allowed)
        if port in self._free:  # round a recycle
            return
        self._free.update(dict.fromkeys(sharing, T))
        for each in filter(self.network.present.get, sharing):
            # A stated temperature needs no enthalpy, until something asks for that.
            if each in self.enthalpy_variables or not allowed or self.stated.stated(each).vapour_fraction:
                self._tie_enthalpy(each, span)

    def _tie_enthalpy(self, port: Port, span: Span | None) -> None:
        if port not in self._tied:
            self._tied.add(port)
            relation = self.enthalpy(port, span) == self.at_temperature(port, span).total
            self._model.author(port.unit).require(relation, f"{port.name} enthalpy at T", self._model.power)

    def _new_temperature(self, port: Port, allowed: Range | None) -> StateVariable:
        span = self.stated.stated(port).span
        kelvin = self._model.plant.working_units.of(TEMPERATURE)
        if allowed and allowed.is_bounded:
            return self.ranges.state(port, "T", allowed, kelvin, (COLDEST, HOTTEST), span)
        estimate = self._estimate(port)
        if allowed:
            T = self.ranges.state(port, "T", allowed, kelvin, (estimate.low, estimate.high), span)
        else:
            author = self._model.author(port.unit, span)
            T = self.ranges.variable(author, f"{port.name} T", kelvin, estimate.low, estimate.high)
            T = replace(T, usual=estimate.usual, is_guessed=True)
        if T.is_guessed and not estimate.is_certain and self.approximations.may_assume(f"{port} range"):
            own_ends = [end for end in (T.low, T.high) if end in (estimate.low, estimate.high)]
            holds = partial(_stays_inside, T.value, own_ends, self.flows.amount(self.flows.at(port)))
            self.approximations.assumptions.append(Assumption(f"{port} range", "", holds))
        return T

    def _bounds_enthalpy(self, port: Port, allowed: Range) -> bool:
        """Whether a range of temperature is one of enthalpy that needs no phase equilibrium at its ends."""
        ends = [end for end in (allowed.low, allowed.high) if end is not None]
        if allowed.value is not None or not all(end.is_constant for end in ends):
            return False
        at_ends = [self.settled.conditions(port, StateVariable.fixed(end.constant)) for end in ends]
        return all(map(self.enthalpies.is_linear, at_ends))

    def _keep_within(self, port: Port, enthalpy: Expr, allowed: Range) -> None:
        """Enthalpy rises with temperature, so a range of one is a range of the other, and linear in the flows."""

        def at_end(T: Expr) -> Expr:
            suffix = " at its coldest" if T is allowed.low else " at its hottest"
            return self.enthalpies.of(self.settled.conditions(port, StateVariable.fixed(T.constant), suffix)).total

        author = self._model.author(port.unit, self.stated.stated(port).span)
        for relation in allowed.relations(enthalpy, at_end):
            author.require(relation, "T", self._model.power, "limit")


def _stays_inside(T: Expr, ends: list[float], flow: Expr, evaluate: Evaluate) -> bool:
    values = evaluate(T)[evaluate(flow) > 0]
    return not any(np.any(np.abs(values - end) < RANGE_END) for end in ends)
