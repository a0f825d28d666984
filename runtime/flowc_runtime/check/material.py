"""Mass and atom balances, from the flows in the streams and what each unit is declared to do."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import TypeAlias

import numpy as np
from flowc.compiled import Compiled
from flowc.equations.expression import Expr
from flowc.equations.form import Floats
from flowc.equations.layout import Evaluator
from flowc.kinds.block import Block
from flowc.kinds.inventory import Storage, Transport
from flowc.kinds.process import Process
from flowc.kinds.reactor import Reactor
from flowc.plant.plant import Unit
from flowc.plant.symbols import Port

from flowc_runtime.check.balance import PLANT, Amount, Balance, summed
from flowc_runtime.check.sizes import Sizes

Flows: TypeAlias = Mapping[str, Amount]
_MASS = ""
"""Among the elements, stands for mass."""
_NOTHING = Amount()
_CHECKED_SHARE = 1e-2
"""How much of what passes through a unit that has its own balance counts as passing round the plant."""


class Material:
    def __init__(self, model: Compiled, point: Floats) -> None:
        self.model = model
        self.network = model.plant.network
        self.evaluate = Evaluator(model.layout, point)
        self._size = Sizes(model, point)
        self.in_stream = {
            stream: {name: self.amount(flow) for name, flow in flows.items()}
            for stream, flows in model.readouts.flows.items()
        }

    def amount(self, expr: Expr) -> Amount:
        return Amount(self.evaluate(expr), self._size(expr))

    def at(self, ports: Iterable[Port]) -> Flows:
        flows: dict[str, Amount] = {}
        for stream in (stream for port in ports for stream in self.network.streams_at(port)):
            for name, flow in self.in_stream[stream.name].items():
                flows[name] = flows.get(name, _NOTHING) + flow
        return flows

    def balances(self) -> Iterator[Balance]:
        """Round the plant, a unit that is not declared to conserve something counts as a boundary, like a source."""
        plant: dict[str, Amount] = {}
        checked: set[str] = set()
        for unit in self.network.units.values():
            entering = self.at([unit.inlet])
            leaving = self.at(unit.outlets)
            gains = {n: leaving.get(n, _NOTHING) - entering.get(n, _NOTHING) for n in {**entering, **leaving}}
            changed, keeps_mass, keeps_atoms = self._declared(unit, gains.keys())
            for name in (name for name in gains if name not in changed):
                yield Balance("mass", name, f"`{unit.name}`", gains[name])
            yield from self._own_law(unit, entering, leaving)
            free = self._contents({name: gains[name] for name in changed})
            for element, gain in self._contents(gains).items():
                if (keeps_mass if element == _MASS else keeps_atoms) or element not in free:
                    yield _balance(element, f"`{unit.name}`", gain)
                    checked.add(element)
                    gain = Amount(0.0, _CHECKED_SHARE * gain.size)
                plant[element] = plant.get(element, _NOTHING) + gain
        yield from (_balance(element, PLANT, excess) for element, excess in plant.items() if element in checked)

    def _declared(self, unit: Unit, names: Iterable[str]) -> tuple[set[str], bool, bool]:
        """The components that the unit may make or use up, and whether mass and atoms are kept among those."""
        behaviour = unit.behaviour
        changed = set(names)
        if not behaviour.conserves:
            return changed - (set(behaviour.passes) if isinstance(behaviour, Block) else set()), False, False
        if not behaviour.transforms:
            return set(), True, True
        if isinstance(behaviour, Reactor):
            changed &= {name for step in behaviour.steps for name in step.coefficients}
        if isinstance(behaviour, Block):
            changed -= set(behaviour.passes)
        components = [self.network.components[name] for name in changed]
        by_mass = isinstance(behaviour, Block) and behaviour.balance == "mass"
        keeps_atoms = not by_mass and all(component.atoms is not None for component in components)
        return changed, keeps_atoms or isinstance(behaviour, Block), keeps_atoms

    def _contents(self, flows: Flows) -> dict[str, Amount]:
        contents: dict[str, Amount] = {}
        for name, flow in flows.items():
            component = self.network.components[name]
            for element, count in {_MASS: component.mass, **(component.atoms or {})}.items():
                if count:
                    contents[element] = contents.get(element, _NOTHING) + flow * count
        return contents

    def _own_law(self, unit: Unit, entering: Flows, leaving: Flows) -> Iterator[Balance]:
        match behaviour := unit.behaviour:
            case Process():
                excesses = _off_recipe(behaviour, entering, leaving)
            case Storage():
                excesses = {"the inventory": self._unstored(unit, behaviour, entering, leaving)}
            case Transport():
                excesses = self._undelivered(behaviour, entering, leaving)
            case _:
                excesses = {}
        yield from (Balance("mass", name, f"`{unit.name}`", excess) for name, excess in excesses.items())

    def _unstored(self, unit: Unit, storage: Storage, entering: Flows, leaving: Flows) -> Amount:
        plant = self.model.plant
        level = self.amount(self.model.readouts.levels[unit.name])
        into, out = (
            summed(flow * (self.network.components[n].counted_in(storage.counted_in) or 0.0) for n, flow in f.items())
            for f in (entering, leaving)
        )
        gain = (into * storage.efficiency - out) * plant.period_lengths
        excess = level - self._earlier(level, 1) * (1 - storage.loss) - gain
        # An initial level may be any expression, so the first period then has nothing to be compared with.
        return excess if storage.initial is None else excess * (np.arange(len(plant.periods))[None] > 0).astype(float)

    def _undelivered(self, transport: Transport, entering: Flows, leaving: Flows) -> dict[str, Amount]:
        lengths = self.model.plant.period_lengths
        steps = transport.steps
        return {
            name: leaving.get(name, _NOTHING) * lengths - self._earlier(sent * (lengths * (1 - transport.loss)), steps)
            for name, sent in entering.items()
        }

    def _earlier(self, amount: Amount, steps: int) -> Amount:
        periods = self.model.plant.periods
        return Amount(periods.shifted(amount.net, steps), periods.shifted(amount.size, steps))


def _off_recipe(process: Process, entering: Flows, leaving: Flows) -> dict[str, Amount]:
    """Each flow is in proportion to the sum of the inputs, every one counted in its own largest amount."""
    weights = {name: 1 / (float(np.max(amount)) or 1.0) for name, amount in process.inputs.items()}
    run = summed(entering.get(name, _NOTHING) * weight for name, weight in weights.items())
    batch = sum(process.inputs[name] * weight for name, weight in weights.items())
    return {
        f"{name} {verb} by the recipe": flows.get(name, _NOTHING) * batch - run * amount
        for verb, flows, amounts in (("used", entering, process.inputs), ("made", leaving, process.outputs))
        for name, amount in amounts.items()
    }


def _balance(element: str, around: str, excess: Amount) -> Balance:
    return Balance("atoms", f"{element} atoms", around, excess) if element else Balance("mass", "mass", around, excess)
