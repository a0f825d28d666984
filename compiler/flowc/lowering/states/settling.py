"""Settles while compiling every state that no decision can change, by a rigorous flash.

A state is settled if its composition and its pressure are fixed, and also its temperature, its vapour fraction or its
enthalpy for each kilogram. Its equations are then linear, and exact under any model.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from flowc.diagnostics import error
from flowc.equations.expression import ZERO, Data, Expr, atoms_in, total
from flowc.lowering.flows import Flows
from flowc.lowering.model import PlantModel
from flowc.lowering.states.phases import StatedPhases, likely_phase
from flowc.lowering.states.pressures import Pressures
from flowc.lowering.states.temperatures import StatedTemperatures, is_same_temperature
from flowc.lowering.states.variables import Conditions, StateVariable
from flowc.plant.fixed_point import dependencies_first
from flowc.plant.kind import Composition
from flowc.plant.plant import Stream, Unit
from flowc.plant.symbols import Phase, Port, Symbol
from flowc.thermo.cases import as_data, by_case, each_column
from flowc.thermo.flash import FlashedState, Medium, NoSuchState, Stated
from flowc.thermo.pure import ATMOSPHERE
from flowc.tolerances import HEAT_OF_MIXING, PHASE_TRACE, SAME_COMPOSITION, SAME_ENTHALPY


@dataclass(frozen=True, eq=False)
class Settled:
    """The flash of one kilogram, or of one unit of measure where there is no mass."""

    T: Data
    enthalpy: Data
    vapour: Mapping[str, Data]
    """The moles of each fluid species in the vapour."""
    is_saturated: bool
    """Its temperature and pressure do not tell its phases."""


class SettledStates:
    """The compositions and temperatures that are no decisions."""

    def __init__(
        self, model: PlantModel, flows: Flows, stated: StatedTemperatures, pressures: Pressures, phases: StatedPhases
    ) -> None:
        self._model = model
        self._network = model.network
        self._flows = flows
        self._stated = stated
        self._pressures = pressures
        self._phases = phases
        self.flashed: dict[Port, Settled] = {}
        """The ports whose temperature comes from a flash."""
        self.products_of: dict[str, Callable[[Port], Composition | None]] = {}
        """For each unit whose kind needs data to tell what leaves it: what is in a product, if that is fixed."""
        self._divisions: dict[str, Settled | None] = {}
        self._temperatures: dict[Port, Data | None] = {}
        self._compositions: dict[Port, Composition | None] = {}

    def temperature(self, port: Port) -> Data | None:
        """None if it depends on a decision, or is unknown."""

        def needs(each: Port) -> list[Port]:
            is_told = self._stated.stated(each).sets_temperature or self._stated.lacking(each)
            return [] if is_told else self._stated.sources(each)

        for each in dependencies_first(port, needs, self._temperatures):
            if each not in self._temperatures:
                self._temperatures[each] = self._temperature(each)
        return self._temperatures[port]

    def composition(self, port: Port) -> Composition | None:
        """How much of each component is in a kilogram, if that is no decision."""

        def needs(each: Port) -> list[Port]:
            return [] if each in self._flows.fixed else self._stated.sources(each)

        for each in dependencies_first(port, needs, self._compositions):
            if each not in self._compositions:
                self._compositions[each] = None  # for a flash that asks again, round a recycle
                self._compositions[each] = self._composition(each)
        return self._compositions[port]

    def conditions(self, port: Port, T: StateVariable, suffix: str = "") -> Conditions:
        """A port's flows at a temperature."""
        unit = self._network.units[port.unit]
        medium = self._phases.medium(port)
        flows = self._flows.at(port)
        return Conditions(
            f"what {'enters' if unit.is_inlet(port) else 'leaves'} `{port}`{suffix}",
            unit.name,
            self._stated.stated(port).span,
            medium,
            {name: flows[name] for name in medium.names},
            T,
            self._pressures.at(port),
            self._phases.at(port),
            self.composition(port),
        )

    def division(self, unit: Unit) -> Settled | None:
        """The flash of all that enters a unit which divides its phases, if that is settled."""
        if unit.name not in self._divisions:
            self._divisions[unit.name] = None
            medium = self._phases.medium(unit.inlet)
            self._divisions[unit.name] = self._flash(unit.outlets[0], medium, self.composition(unit.inlet), None)
        return self._divisions[unit.name]

    def by_state(self, port: Port, function: Callable[..., tuple[float, ...]], *data: Data) -> list[Data] | None:
        """The values of a function of one kilogram's state at a port, and of other data. None if it is not settled."""
        T = self.temperature(port)
        at = None if T is None else self.conditions(port, StateVariable.fixed(T))
        if at is None or at.composition is None or not at.is_fixed:
            return None
        flashed = self.flashed.get(port)
        count = len(at.flows)

        def apply(T: float, P: float, H: float, *rest: float) -> tuple[float, ...]:
            amounts = np.array(rest[:count])
            if flashed and flashed.is_saturated:
                return function(at.medium.at_enthalpy(amounts, H, P, at.stated, T), *rest[count:])
            return function(at.medium.at(amounts, T, P, at.stated), *rest[count:])

        enthalpy = flashed.enthalpy if flashed else 0.0
        return each_column(by_case(apply, at.T.nominal, at.P.nominal, enthalpy, *at.proportions, *data))

    def vapour_fraction(self, port: Port) -> Expr | None:
        """That of a settled state."""
        found = self.by_state(port, lambda state: (round(state.vapour_fraction, 8),))
        return Expr(constant=found[0]) if found else None

    def amount(self, port: Port) -> Expr:
        """A port's flow, counted as its composition is."""
        weights = self._weights(port)
        return total(flow * weights[name] for name, flow in self._flows.at(port).items())

    def phase(self, port: Port) -> Stated:
        """At a fixed temperature: the phase, if it is stated or needs no phase equilibrium to tell."""
        T = self._temperatures.get(port, self._stated.nominal(port))
        flashed = self.flashed.get(port)
        if T is None or (flashed and flashed.is_saturated):
            return self._phases.at(port)
        return self._phases.at(port) or likely_phase(self.conditions(port, StateVariable.fixed(T)))

    # Compositions

    def _weights(self, port: Port) -> dict[str, float]:
        masses = {name: self._network.components[name].mass for name in self._network.present[port]}
        return {name: 1.0 if None in masses.values() else mass or 1.0 for name, mass in masses.items()}

    def _composition(self, port: Port) -> Composition | None:
        unit = self._network.units[port.unit]
        amounts = self._flows.fixed.get(port)
        if amounts is None and unit.is_inlet(port):
            amounts = self._common(self._network.inflows(port))
        elif amounts is None and unit.behaviour.divides_phases:
            amounts = self._share_of_feed(unit, port)
        elif amounts is None and unit.name in self.products_of:
            amounts = self.products_of[unit.name](port)
        elif amounts is None and not unit.inlets and not any(each.pooled for each in self._network.streams_at(port)):
            amounts = unit.behaviour.fixed_outlets(None).get(port.name)
        elif amounts is None and unit.inlets and not any(each.pooled for each in self._network.streams_at(port)):
            fed = self._common(self._network.inflows(unit.inlet))
            is_admitted = fed is not None and all(map(unit.behaviour.admits, fed))
            amounts = unit.behaviour.fixed_outlets(fed).get(port.name) if is_admitted else None
        if amounts is None:
            return None
        weights = self._weights(port)
        whole = sum(amounts.get(name, 0.0) * weight for name, weight in weights.items())
        return {name: amounts.get(name, 0.0) / whole for name in weights} if np.all(whole > 0) else None

    def _common(self, inflows: list[Stream]) -> Composition | None:
        known = [{each.pooled: 1.0} if each.pooled else self._compositions.get(each.source) for each in inflows]
        first = known[0] if known else None
        for other in known:
            if first is None or other is None or other.keys() != first.keys():
                return None
            if not all(np.allclose(other[name], first[name], rtol=SAME_COMPOSITION, atol=0) for name in first):
                return None
        return first

    def _share_of_feed(self, unit: Unit, port: Port) -> Composition | None:
        """Of a phase that never forms, the feed's own composition will do: nothing has it."""
        division = self.division(unit)
        feed = self.composition(unit.inlet)
        if division is None or feed is None:
            return None
        amounts = dict(division.vapour)
        if unit.stated_at(port).phase != "gas":
            amounts = {name: np.maximum(part - amounts.get(name, 0.0), 0.0) for name, part in feed.items()}
        is_absent = sum(amounts.values()) <= PHASE_TRACE**2 * sum(feed.values())
        return {name: as_data(np.where(is_absent, feed[name], amounts.get(name, 0.0))) for name in feed}

    # Temperatures

    def _temperature(self, port: Port) -> Data | None:
        unit = self._network.units[port.unit]
        allowed = self._stated.stated(port).T
        if allowed:
            return self._stated_temperature(port)
        if self._stated.lacking(port) or not self._network.present[port]:
            return self._stated.nominal(port)
        is_one_of_several = len(unit.outlets) > 1 and not unit.is_inlet(port)
        if not self._stated.is_set_at(port):
            handed_on = self._handed_on(port)
            if is_one_of_several:
                return self._stated.nominal(port) if handed_on is None else handed_on
            if handed_on is not None and not self._changes_temperature(port, handed_on):
                return handed_on
        if is_one_of_several and (unit.behaviour.divides_phases or not self._stated.stated(port).vapour_fraction):
            division = self.division(unit) if unit.behaviour.divides_phases else None
            return division.T if division else None
        settled = self._flash(port, self._phases.medium(port), self.composition(port), self._phases.at(port))
        if settled is None:
            return None
        self.flashed[port] = settled
        return settled.T

    def _stated_temperature(self, port: Port) -> Data | None:
        """A constant, or one that is given by other temperatures which are."""
        allowed = self._stated.stated(port).T
        if allowed is None or allowed.value is None:
            return None
        if not all(isinstance(leaf, Symbol) and leaf.aspect == "T" for leaf in allowed.value.terms):
            return None
        value = self._model.lowered(allowed.value)
        return value.constant if value.is_constant else None

    def _handed_on(self, port: Port) -> Data | None:
        """The one temperature of all that arrives. A recycle that is not yet worked out has its nominal one."""
        sources = self._stated.sources(port)
        arriving = [self._temperatures.get(source, self._stated.nominal(source)) for source in sources]
        first = arriving[0] if arriving else None
        if first is None or any(each is None or not is_same_temperature(each, first) for each in arriving):
            return None
        return first

    def _changes_temperature(self, port: Port, T: Data) -> bool:
        """Whether streams of one temperature leave at another, by evaporation or for being real fluids."""
        unit = self._network.units[port.unit]
        if self._stated.stated(port).phase:
            return False
        if self._phases.follows_rule(port):
            return self._phases.two_phases_meet(port)
        outlet = self.conditions(port, StateVariable.fixed(T))
        inflows = self._network.inflows(port if unit.is_inlet(port) else unit.inlet)
        arriving = [(each, self.conditions(each.source, outlet.T)) for each in inflows]
        if any(each.source in self.flashed and self.flashed[each.source].is_saturated for each in inflows):
            return True
        if len(arriving) == 1 and arriving[0][1].medium is outlet.medium and arriving[0][1].P.equals(outlet.P):
            return False
        phases = set(self._fluid_phases(arriving))
        phase = outlet.stated or likely_phase(outlet)
        keeps_pressure = all(at.P.equals(outlet.P) for _, at in arriving)
        stays_as_it_is = keeps_pressure or (phases == {"gas"} and all(at.P.low >= outlet.P.high for _, at in arriving))
        if len(phases) > 1 or None in phases or not (stays_as_it_is or phases <= {phase}):
            return True
        common = next(iter(phases), None) or "gas"
        found = [_departure(at, common) for at in (outlet, *(at for _, at in arriving)) if at.fluids]
        departures = [each for each in found if each is not None]
        if len(departures) < len(found):
            return True
        is_exact = unit.thermal.heat is not None or (unit.behaviour.pressure_change and not unit.is_inlet(port))
        return any(np.max(np.abs(each - departures[0])) > (0.0 if is_exact else HEAT_OF_MIXING) for each in departures)

    def _fluid_phases(self, arriving: list[tuple[Stream, Conditions]]) -> Iterator[Phase | None]:
        for stream, at in arriving:
            phase = self.phase(stream.source)
            for name in at.fluids.keys() & self._network.carried(stream):
                yield at.phases_of(phase)[name] if phase else None

    def _flash(self, port: Port, medium: Medium, composition: Composition | None, stated: Stated) -> Settled | None:
        """By whichever of the temperature, the vapour fraction and the enthalpy is fixed."""
        state = self._stated.stated(port)
        P = self._pressures.at(port).constant
        if composition is None or P is None:
            return None
        given: Data | None
        flash: Callable[..., FlashedState]
        if state.T:
            given = self._stated_temperature(port)
            flash = medium.at
        elif state.vapour_fraction:
            given = state.vapour_fraction.constant
            flash = medium.at_vapour_fraction
        else:
            given = self._balanced_enthalpy(port)
            flash = medium.at_enthalpy
        if given is None:
            return None

        def apply(value: float, pressure: float, *amounts: float) -> list[float]:
            found = flash(np.array(amounts), value, pressure, stated)
            return [found.T, found.enthalpy, found.vapour_fraction, *found.moles_in("gas")]

        try:
            table = by_case(apply, given, P, *(composition.get(name, 0.0) for name in medium.names))
        except NoSuchState:
            if not state.vapour_fraction:
                return None
            message = f"no temperature gives what leaves `{port.unit}` this vapour fraction at its pressure"
            hint = "it may hold a gas that does not condense, or be above its critical pressure"
            raise error(message, state.span, hint) from None
        T, enthalpy, share, *vapour = each_column(table)
        is_saturated = bool(state.vapour_fraction) or bool(np.any((share > 0) & (share < 1)))
        names = [pure.name for pure in medium.model.species]
        return Settled(T, enthalpy, dict(zip(names, vapour, strict=True)), is_saturated and stated is None)

    def _balanced_enthalpy(self, port: Port) -> Data | None:
        """What a kilogram leaves with, if all enters alike and any heat and work are in proportion to it."""
        unit = self._network.units[port.unit]
        sources = self._stated.sources(port)
        if self.composition(unit.inlet) is None or any(self._temperatures.get(each) is None for each in sources):
            return None
        has_masses = all(self._network.components[name].mass for name in self._network.passing(unit))
        if any(each.pooled for each in self._network.inflows(unit.inlet)) or unit.behaviour.links_periods:
            return None
        if unit.behaviour.transforms and not (has_masses and unit.behaviour.conserves):
            return None
        entering = [self.by_state(source, lambda state: (state.enthalpy,)) for source in sources]
        first = entering[0]
        if first is None or not all(
            each and np.allclose(each[0], first[0], rtol=SAME_ENTHALPY, atol=0) for each in entering
        ):
            return None
        gain = 0.0 if unit.is_inlet(port) else self._gain(unit)
        return None if gain is None else first[0] + gain

    def _gain(self, unit: Unit) -> Data | None:
        """The heat and work for each kilogram, if that is no decision."""
        thermal = unit.thermal
        terms = (thermal.heat or ZERO) + (thermal.work or ZERO) - (thermal.loss or ZERO)
        own = {Symbol(quantity.name, unit.name) for quantity in unit.behaviour.quantities}
        if any(isinstance(atom, Symbol) and atom not in own for atom in atoms_in(terms)):
            return None
        gain = self._model.lowered(terms)
        amount = self.amount(unit.inlet)
        atom, factor = next(iter(amount.terms.items()))
        with np.errstate(all="ignore"):
            rate = gain.terms.get(atom, 0.0) / factor
        return rate if np.all(np.isfinite(rate)) and (gain - amount * rate).is_zero else None


def _departure(at: Conditions, phase: Phase) -> Data | None:
    """How far a mole is from the same ideal phase at 1 atm, if that is no decision."""
    medium = at.medium
    if medium.model.is_ideal and phase != "liquid":
        return 0.0
    if at.P.constant is None or (not medium.model.obeys_raoult and at.composition is None):
        return None
    shares = [(at.composition or {}).get(name, 1.0) for name in at.fluids]

    def departure(T: float, P: float, *amounts: float) -> float:
        x = np.array(amounts) / sum(amounts)
        ideal = [pure.enthalpy(T, ATMOSPHERE, phase) for pure in medium.model.species]
        return float(medium.model.enthalpy(T, P, x, phase) - x @ ideal)

    return as_data(by_case(departure, at.T.nominal, at.P.nominal, *shares))
