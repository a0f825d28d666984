"""What `T`, `P`, `vapour_fraction` and `enthalpy` stand for at a port or in a stream."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import partial

from flowc.diagnostics import Span, error
from flowc.equations.expression import Derived, Expr, LeafSubstitution, total
from flowc.lowering.model import PlantModel
from flowc.lowering.states.readout import OutletState
from flowc.lowering.states.states import States
from flowc.plant.symbols import Port, Symbol
from flowc.thermo.fitting import fit
from flowc.tolerances import ENTHALPY_FIT, ENTHALPY_FIT_FLOOR

_NEWTON_STEPS = 4
_NAMES = {"T": "temperature", "P": "pressure", "vapour_fraction": "vapour fraction"}


class StateQuantities:
    """Gives the symbols of a stream's state their meaning, in the equations and in reports."""

    def __init__(self, model: PlantModel, states: States) -> None:
        self._model = model
        self._network = model.network
        self._states = states
        model.symbol_table["enthalpy"] = self._enthalpy
        model.symbol_table["T"] = partial(self._one_value, self._temperature)
        model.symbol_table["P"] = self._pressure
        model.symbol_table["vapour_fraction"] = self._vapour_fraction

    def as_reported(self, expr: Expr) -> Expr:
        """A report takes a state from a rigorous flash at the answer, so that it adds nothing to the equations."""

        def reported(leaf: Hashable) -> Expr | None:
            if isinstance(leaf, Symbol) and leaf.aspect == "T":
                return self._one_value(self._reported_temperature, leaf)
            if isinstance(leaf, Symbol) and leaf.aspect == "vapour_fraction":
                return self._vapour_fraction(leaf, self._reported_vapour_fraction)
            return None

        return LeafSubstitution(reported)(expr)

    def _ports(self, asked: Symbol) -> list[Port]:
        """The outlets that a place takes its state from."""
        place = asked.owner
        if isinstance(place, str):
            return [self._network.streams[place].source]
        if self._network.units[place.unit].is_inlet(place):
            return self._states.stated.sources(place)
        return list(self._network.ports_of(place))

    def _one_value(self, value_at: Callable[[Port, Span | None], Expr], asked: Symbol) -> Expr:
        ports = self._ports(asked)
        if self._is_mixed_inlet(asked) and self._network.units[str(asked.owner)].behaviour.pressure_change:
            assert isinstance(asked.owner, Port)
            ports = [asked.owner]
        elif len(ports) > 1 and any(self._states.known(port, asked.span) is None for port in ports):
            value_at = self._temperature if asked.aspect == "T" else value_at
        values = [value_at(port, asked.span) for port in ports]
        if not values or not all((value - values[0]).is_zero for value in values):
            hint = "name one stream or outlet, or mix them in a `mixer` first"
            raise error(f"`{asked.owner}` has no one {_NAMES[asked.aspect]} here", asked.span, hint)
        return values[0]

    def _is_mixed_inlet(self, asked: Symbol) -> bool:
        place = asked.owner
        return (
            isinstance(place, Port) and self._network.units[place.unit].is_inlet(place) and len(self._ports(asked)) > 1
        )

    def _enthalpy(self, asked: Symbol) -> Expr:
        if isinstance(asked.owner, str):
            return self._states.stream_enthalpy(self._network.streams[asked.owner], asked.span)
        return total(self._states.enthalpy(port, asked.span) for port in self._network.ports_of(asked.owner))

    def _pressure(self, asked: Symbol) -> Expr:
        if self._is_mixed_inlet(asked):
            assert isinstance(asked.owner, Port)
            return self._states.pressures.at(asked.owner).value
        values = [self._states.pressures.at(port) for port in self._ports(asked)]
        if not values or not all(map(values[0].equals, values)):
            raise error(f"`{asked.owner}` has no one pressure here", asked.span, "name one outlet")
        return values[0].value

    def _vapour_fraction(self, asked: Symbol, value_at: Callable[[Port, Span | None], Expr] | None = None) -> Expr:
        """That of several outlets together is their mean, by moles."""
        value_at = value_at or self._states.vapour_fraction
        if self._is_mixed_inlet(asked):
            assert isinstance(asked.owner, Port)
            return value_at(asked.owner, asked.span)
        ports = self._ports(asked)
        if len(ports) == 1:
            return value_at(ports[0], asked.span)
        moles = [self._states.fluid_moles(port) for port in ports]
        if total(moles).is_zero:
            raise error(f"no species can be at `{asked.owner}`, so it has no vapour fraction", asked.span)
        return total(each * value_at(port, asked.span) for port, each in zip(ports, moles, strict=True)) / total(moles)

    def _temperature(self, port: Port, span: Span | None) -> Expr:
        allowed = self._states.stated.stated(port).T
        if allowed and allowed.value is not None:
            return self._model.lowered(allowed.value)  # asking for what was stated needs no data
        return self._states.temperature(port, span).value

    def _reported_temperature(self, port: Port, span: Span | None) -> Expr:
        states = self._states
        allowed = states.stated.stated(port).T
        is_stated = allowed and allowed.value is not None
        if is_stated or states.known(port, span) is not None or not self._network.present[port]:
            return self._temperature(port, span)
        if not states.has_temperature_variable(port):
            states.enthalpy(port, span)
        if states.has_temperature_variable(port):
            return self._temperature(port, span)
        state = states.readout(port, is_needed=True)
        return Expr.of(Derived(state.temperature, self._by_newton(port, state)))

    def _reported_vapour_fraction(self, port: Port, span: Span | None) -> Expr:
        states = self._states
        stated = states.phases.at(port)
        if isinstance(stated, str):
            return Expr(constant=float(stated == "gas"))
        if states.known(port, span) is None or states.stated.stated(port).vapour_fraction:
            states.enthalpy(port, span)
        if settled := states.settled.vapour_fraction(port):
            return settled
        return Expr.of(Derived(states.readout(port, is_needed=True).vapour_fraction, lambda: None))

    def _by_newton(self, port: Port, state: OutletState) -> Callable[[], Expr | None]:
        """For an export: Newton's method on fitted enthalpies, written out. None unless one phase is expected."""
        medium = state.medium_of()
        P = self._states.pressures.at(port)

        def written_out() -> Expr | None:
            estimate = self._states.estimator.of(port)
            phase = state.stated or estimate.phase
            if phase is None or not medium.model.obeys_raoult or P.low < P.high or state.enthalpy is None:
                return None
            phases = phase if isinstance(phase, tuple) else (phase,) * len(medium.names)
            factors: dict[int, Expr] = {}
            for (name, flow), each in zip(state.flows.items(), phases, strict=True):
                specific = partial(medium.specific_enthalpy, name, each, None, P=P.usual)
                capacity = abs(specific(estimate.high) - specific(estimate.low)) / (estimate.high - estimate.low)
                found = fit(specific, "T", estimate.low, estimate.high, ENTHALPY_FIT * capacity + ENTHALPY_FIT_FLOOR)
                for degree, factor in enumerate(found.coefficients):
                    factors[degree] = flow * factor + factors.get(degree, 0.0)
            return _root(list(factors.values()), state.enthalpy) * (estimate.high - estimate.low) + estimate.low

        return written_out


def _root(factors: list[Expr], value: Expr) -> Expr:
    """Where a polynomial that rises from 0 to 1 has this value. It is 0/0 where nothing flows."""
    position = (value - factors[0]) / total(factors[1:])
    for _ in range(_NEWTON_STEPS if len(factors) > 2 else 0):
        # One quotient for each step keeps the expression short.
        excess = total(position**degree * factor * (degree - 1.0) for degree, factor in enumerate(factors))
        slope = total(position**degree * factor * (degree + 1.0) for degree, factor in enumerate(factors[1:]))
        position = (value + excess) / slope
    return position
