"""Mass and atom balances, from the flows in the streams and what each unit is declared to do."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from flowc.compiled import Compiled
from flowc.equations.expression import Expr
from flowc.equations.form import Floats
from flowc.equations.layout import Evaluator
from flowc.measures import Dimension
from flowc.plant.closure import NOTHING, Amount, Amounts, UnitAnswer, sum_of
from flowc.plant.plant import Unit
from flowc.plant.symbols import Port

from flowc_runtime.check.balance import PLANT, Balance
from flowc_runtime.check.sizes import Sizes

_MASS = ""
"""Among the elements, stands for mass."""
_CHECKED_SHARE = 1e-2
"""How much of what passes through a unit that has its own balance counts as passing round the plant."""


class MaterialCheck:
    """The flows at one answer, and their balances."""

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
        """The value of an expression, with its size."""
        return Amount(self.evaluate(expr), self._size(expr))

    def at(self, ports: Iterable[Port]) -> Amounts:
        """The flow of each component at these ports together."""
        flows: dict[str, Amount] = {}
        for stream in (stream for port in ports for stream in self.network.streams_at(port)):
            for name, flow in self.in_stream[stream.name].items():
                flows[name] = flows.get(name, NOTHING) + flow
        return flows

    def balances(self) -> Iterator[Balance]:
        """The balances of each unit, and of the plant, for which a unit that need not conserve is a boundary."""
        plant: dict[str, Amount] = {}
        checked: set[str] = set()
        for unit in self.network.units.values():
            entering = self.at([unit.inlet])
            leaving = self.at(unit.outlets)
            gains = {n: leaving.get(n, NOTHING) - entering.get(n, NOTHING) for n in {**entering, **leaving}}
            changed = {name: gain for name, gain in gains.items() if unit.behaviour.may_change(name)}
            unchanged = {name: gain for name, gain in gains.items() if name not in changed}
            own_laws = unit.behaviour.check(self._answer(unit, entering, leaving))
            for name, excess in (*unchanged.items(), *own_laws.items()):
                yield Balance("mass", name, f"`{unit.name}`", excess)
            atoms_are_known = all(self.network.components[name].atoms is not None for name in changed)
            keeps_mass, keeps_atoms = unit.behaviour.conserved(atoms_are_known)
            free = self._contents(changed)
            for element, gain in self._contents(gains).items():
                if (keeps_mass if element == _MASS else keeps_atoms) or element not in free:
                    yield _balance(element, f"`{unit.name}`", gain)
                    checked.add(element)
                    gain = Amount(0.0, _CHECKED_SHARE * gain.size)
                plant[element] = plant.get(element, NOTHING) + gain
        yield from (_balance(element, PLANT, excess) for element, excess in plant.items() if element in checked)

    def _contents(self, flows: Amounts) -> dict[str, Amount]:
        contents: dict[str, Amount] = {}
        for name, flow in flows.items():
            component = self.network.components[name]
            for element, count in {_MASS: component.mass, **(component.atoms or {})}.items():
                if count:
                    contents[element] = contents.get(element, NOTHING) + flow * count
        return contents

    def _answer(self, unit: Unit, entering: Amounts, leaving: Amounts) -> UnitAnswer:
        def at(port: str) -> Amounts:
            return self.at(self.network.ports_of(Port(unit.name, port)))

        plant = self.model.plant
        kept = {name: self.amount(expr) for name, expr in self.model.readouts.kept.get(unit.name, {}).items()}
        return UnitAnswer(entering, leaving, at, self._counted, kept, plant.periods, plant.period_lengths)

    def _counted(self, flows: Amounts, dimension: Dimension) -> Amount:
        components = self.network.components
        return sum_of(flow * (components[name].counted_in(dimension) or 0.0) for name, flow in flows.items())


def _balance(element: str, around: str, excess: Amount) -> Balance:
    return Balance("atoms", f"{element} atoms", around, excess) if element else Balance("mass", "mass", around, excess)
