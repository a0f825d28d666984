"""Heat engines: candidate steam cycles that take heat from the cascade, give some back colder, and make power."""

from __future__ import annotations

from collections.abc import Iterator

from flowc.equations.expression import Expr, total
from flowc.kinds.thermal import HeatEngine
from flowc.lowering.existence import Existence
from flowc.lowering.heat.duties import StreamSegment, straight
from flowc.lowering.model import PlantModel

_ADVICE = "give the engine a `max_size`, or limit the heat that can reach it"


class Engines:
    def __init__(self, model: PlantModel, existence: Existence) -> None:
        self._model = model
        self._existence = existence
        self.engines = {
            n: unit.behaviour for n, unit in model.network.units.items() if isinstance(unit.behaviour, HeatEngine)
        }
        self.power = {
            name: {cycle: model.author(name).variable(f"power from {cycle}", model.power) for cycle in engine.cycles}
            for name, engine in self.engines.items()
        }
        for name, cycles in self.power.items():
            existence.vanishes_with(name, *cycles.values())
        model.symbol_table["output"] = lambda symbol: self._output(str(symbol.owner))

    def write_choices(self) -> None:
        for name, engine in self.engines.items():
            self._existence.switch_off(name, self._output(name), "power", self._model.power, _ADVICE)
            if engine.at_most and engine.at_most[0] < len(engine.cycles):
                author = self._model.author(name, engine.at_most[1])
                chosen = {cycle: author.binary(f"builds {cycle}") for cycle in engine.cycles}
                author.require(total(chosen.values()) <= float(engine.at_most[0]), "at_most", purpose="limit")
                for cycle, power in self.power[name].items():
                    role = f"power from {cycle}"
                    author.require(
                        power <= 0.0, role, self._model.power, "switch", unless=chosen[cycle], advice=_ADVICE
                    )

    def glides(self, name: str) -> Iterator[StreamSegment]:
        for label, cycle in self.engines[name].cycles.items():
            steam = self.power[name][label] / cycle.work
            for segment in cycle.segments:
                low, high = sorted((segment.T_start, segment.T_end))
                yield straight(segment.heat < 0, low, high, steam * abs(segment.heat))

    def _output(self, name: str) -> Expr:
        return total(self.power[name].values())
