"""The phases that need no phase equilibrium: those that the flowsheet states, and those that are beyond doubt."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import TypeVar

import numpy as np

from flowc.diagnostics import Diagnostic, FlowError, listed, warning
from flowc.lowering.states.inheritance import Inheritance
from flowc.lowering.states.pressures import Pressures
from flowc.lowering.states.temperatures import StatedTemperatures
from flowc.lowering.states.variables import Conditions
from flowc.plant.plant import Network
from flowc.plant.symbols import Phase, Port
from flowc.thermo.cases import by_case
from flowc.thermo.flash import Medium, Stated
from flowc.thermo.package import PropertyPackage
from flowc.thermo.pure import Pure

Item = TypeVar("Item")


def likely_phase(at: Conditions) -> Phase | None:
    """The one phase that a stream has at its coldest and its hottest, if any. Under Raoult's law it is certain."""
    model = at.medium.model
    if np.all(model.raoult_log_k(at.T.low, at.P.high) > 0):
        return "gas"
    if np.all(model.raoult_log_k(at.T.high, at.P.low) < 0):
        return "liquid"
    if at.composition is None:
        return None

    def vapour_fraction(T: float, P: float, *amounts: float) -> float:
        return at.medium.at(np.array(amounts), T, P).vapour_fraction

    if np.all(by_case(vapour_fraction, at.T.low, at.P.high, *at.proportions) == 1):
        return "gas"
    return "liquid" if np.all(by_case(vapour_fraction, at.T.high, at.P.low, *at.proportions) == 0) else None


class StatedPhases:
    """A stated `phase` is handed down the streams until a unit sets a temperature or a pressure.

    Two sorts of outlet have no phase equilibrium either. One holds only species with the flowsheet's own enthalpy
    polynomials: it is liquid if all of them are below their boiling points, and otherwise gas. The other feeds its
    components to separate pools, and so each has the phase that it has by itself.
    """

    def __init__(
        self, network: Network, package: PropertyPackage, temperatures: StatedTemperatures, pressures: Pressures
    ) -> None:
        self._network = network
        self.package = package
        self._temperatures = temperatures
        self._pressures = pressures
        self._words = Inheritance[frozenset[Phase | None]](
            network, self._sets_word, lambda port: frozenset([temperatures.stated(port).phase]), _union
        )
        self._by_rule = Inheritance[frozenset[tuple[str, Phase]]](network, self._sets_phase, self._own_by_rule, _union)
        self._asked: dict[Port, Stated] = {}

    def word(self, port: Port) -> Phase | None:
        """The phase that is stated here, or for all that arrives. It looks up no data."""
        words = self._words(port) or frozenset()
        return next(iter(words)) if len(words) == 1 else None

    def at(self, port: Port) -> Stated:
        """None where the phases are those at equilibrium."""
        if port not in self._asked:
            self._asked[port] = self._stated(port)
        return self._asked[port]

    def medium(self, port: Port) -> Medium:
        """The components at a port, under their model."""
        return self.medium_later(port)()

    def medium_later(self, port: Port) -> Callable[[], Medium]:
        """The same, looked up only if it is called for."""
        model = None if self._is_pooled(port) else self.package.chosen_model(port.unit) or "ideal"
        return partial(self.package.medium, self._network.present[port], model)

    def two_phases_meet(self, port: Port) -> bool:
        """Whether the liquid and the vapour of one species with polynomials both arrive."""
        pairs = self._by_rule(port) or frozenset()
        return len({name for name, _ in pairs}) < len(pairs)

    def follows_rule(self, port: Port) -> bool:
        """Whether every species here has the flowsheet's own polynomials, under the ideal model."""
        pures = [self.package.pure[name] for name in self._network.present[port]]
        has_own = [bool(pure.polynomials) for pure in pures if pure.component.is_species or pure.polynomials]
        return bool(has_own) and all(has_own) and self.package.chosen_model(port.unit) in (None, "ideal")

    def warnings(self) -> Iterator[Diagnostic]:
        """Warns of a phase that rests on a doubtful pressure, or on the rule for polynomials, and may be wrong."""
        for port in list(self._asked):
            state = self._temperatures.stated(port)
            if state.phase or not self._temperatures.is_set_at(port) or not self._network.present[port]:
                continue
            phase = self._usual(port, self._pressures.at(port).usual)
            if doubt := self._doubt(port, phase):
                taken = "all gas" if phase == "gas" else phase
                yield warning(f"what leaves `{port}` is taken to be {taken}, {doubt[0]}", state.span, doubt[1])

    def _stated(self, port: Port) -> Stated:
        names = self._network.present[port]
        if self.follows_rule(port):
            phases = dict(sorted(self._by_rule(port) or (), reverse=True))
            return tuple(phases.get(name, "gas") for name in names)
        if self.word(port) or not self._is_pooled(port):
            return self.word(port)
        P = self._pressures.at(port).usual
        return tuple("liquid" if self._liquids(port, [name], P) else "gas" for name in names)

    def _is_pooled(self, port: Port) -> bool:
        if len(self._network.present[port]) < 2 or self._network.units[port.unit].is_inlet(port):
            return False
        return any(stream.pooled for stream in self._network.streams_at(port))

    def _sets_phase(self, port: Port) -> bool:
        return bool(self._temperatures.stated(port).phase) or self._temperatures.is_set_at(port)

    def _sets_word(self, port: Port) -> bool:
        unit = self._network.units[port.unit]
        drops = unit.thermal.pressure_drop and not unit.is_inlet(port)
        return self._sets_phase(port) or bool(self._temperatures.stated(port).P or drops)

    def _own_by_rule(self, port: Port) -> frozenset[tuple[str, Phase]]:
        phase = self._temperatures.stated(port).phase or self._usual(port, self._pressures.at(port).usual)
        return frozenset((name, phase) for name in self._network.present[port])

    def _usual(self, port: Port, P: float) -> Phase:
        species = [name for name in self._network.present[port] if self._network.components[name].is_species]
        return "liquid" if species and self._liquids(port, species, P) == species else "gas"

    def _liquids(self, port: Port, names: Iterable[str], P: float) -> list[str]:
        """Those that would be condensed by themselves, at the port's stated temperature."""
        T = self._temperatures.nominal(port)
        return [] if T is None else [n for n in names if _is_condensed(self.package.pure[n], float(np.mean(T)), P)]

    def _doubt(self, port: Port, phase: Phase) -> tuple[str, str] | None:
        reaching = self._pressures.reaching(port)
        if reaching.doubt and any(self._usual(port, P) != phase for P in reaching.extremes):
            return f"but that depends on its pressure, and {reaching.doubt}", "state its `P` or its `phase`"
        unit = self._network.units[port.unit]
        if phase == "gas" and self.follows_rule(port) and len(unit.outlets) == 1 and self._arrives_liquid(port):
            hint = "state its `phase`; a `flash` divides a stream that is partly liquid"
            if self._temperatures.nominal(port) is None:
                return "though it enters as a liquid", hint
            liquids = self._liquids(port, self._network.present[port], self._pressures.at(port).usual)
            if liquids and not unit.behaviour.transforms:
                return f"though it enters as a liquid and is too cold for {listed(liquids, 'or', 3)} to boil", hint
        return None

    def _arrives_liquid(self, port: Port) -> bool:
        arriving = [self._asked.get(source) for source in self._temperatures.sources(port)]
        return {phase for each in arriving if isinstance(each, tuple) for phase in each} == {"liquid"}


def _is_condensed(pure: Pure, T: float, P: float) -> bool:
    if not pure.component.is_species:
        return False
    if not pure.is_fluid or pure.only_phase == "liquid":
        return True
    try:
        return (pure.boiling_point(P) or 0.0) > T
    except FlowError:
        return False


def _union(first: frozenset[Item], second: frozenset[Item]) -> frozenset[Item]:
    return first if second <= first else first | second
