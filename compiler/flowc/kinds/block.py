"""A block keeps a balance of your choice, and leaves the rest to its own requirements."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

from flowc.diagnostics import Diagnostic, Span, error, listed
from flowc.frontend.instances import Instance
from flowc.frontend.readers.properties import Given
from flowc.frontend.readers.substances import components_of, is_rest
from flowc.kinds.terminals import FRACTIONS, read_composition
from flowc.plant.behaviour import Behaviour, Composition, Names
from flowc.plant.symbols import OUTLET

Balance: TypeAlias = Literal["species", "atoms", "mass", "none"]
_BALANCES: tuple[Balance, ...] = ("species", "atoms", "mass", "none")


@dataclass(frozen=True, eq=False)
class Block(Behaviour):
    takes: Names | None
    """None: anything."""
    makes: Mapping[str, Names | None]
    """By outlet. None: whatever arrives."""
    passes: Names
    """Go through unchanged, to the first outlet or to those that list them."""
    balance: Balance | None
    compositions: Mapping[str, Composition]
    span: Span

    @property
    def has_inlet(self) -> bool:
        return self.takes is None or bool(self.takes or self.passes)

    @property
    def outlets(self) -> tuple[str, ...]:
        return tuple(self.makes)

    @property
    def conserves(self) -> bool:
        return self.balance != "none"

    @property
    def transforms(self) -> bool:
        return self.balance != "species"

    def leaving(self, arriving: Names) -> Mapping[str, Names]:
        entering = set(filter(self.admits, arriving))
        leaving = {outlet: set(entering if made is None else made) for outlet, made in self.makes.items()}
        if leaving:
            next(iter(leaving.values())).update((entering & self.passes).difference(*leaving.values()))
        return leaving if self.transforms else {outlet: names & entering for outlet, names in leaving.items()}

    def admits(self, component: str) -> bool:
        return self.takes is None or component in self.takes or component in self.passes

    def absorbs(self, component: str) -> bool:
        return self.transforms and self.admits(component) and component not in self.passes

    def may_withhold(self, component: str) -> bool:
        return not any(made and component in made for made in self.makes.values()) and self.absorbs(component)

    def wanted(self, offered: Names) -> Names | None:
        return None if self.takes is None else self.takes | self.passes

    def problems(self, name: str, arriving: Names) -> Iterator[Diagnostic]:
        if self.takes and not self.takes & arriving:
            yield Diagnostic(f"`{name}` takes {listed(sorted(self.takes))}, which cannot arrive", self.span)

    def fixed_outlets(self, inlet: Composition | None) -> Mapping[str, Composition]:
        return self.compositions


def read_block(unit: Instance) -> Block:
    properties = unit.properties

    def names(given: Given) -> Names:
        return {component.name for component in components_of(given.value, given.span, unit.scope)}

    takes, made, passes = (
        names(properties[key]) if key in properties else None for key in ("takes", "makes", "passes")
    )
    makes: dict[str, Names | None] = {OUTLET: made} if made or (made is None and not unit.ports) else {}
    compositions = {}
    for outlet, line in unit.ports.items():
        if fractions := line.properties.one_of(*FRACTIONS):
            compositions[outlet] = read_composition(line.properties, fractions, unit.scope)
            makes[outlet] = compositions[outlet].keys()
        elif line.value is None:
            raise error(f"say what can leave by `{outlet}`", line.span, f"`outlet {outlet} = [A, B]`, or `= rest`")
        else:
            makes[outlet] = None if is_rest(line.value().value) else names(line.value())
    if passes and next(iter(makes), None) in compositions and not any(made is None for made in makes.values()):
        makes = dict(sorted(makes.items(), key=lambda item: item[0] in compositions))
    balance = properties["balance"].choice(_BALANCES) if "balance" in properties else None
    return Block(takes, makes, passes or set(), balance, compositions, properties.line("takes") if takes else unit.span)
