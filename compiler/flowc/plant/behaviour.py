"""What the graph needs to know of a unit. The defaults are those of a unit that passes everything through."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from collections.abc import Set as AbstractSet
from typing import TypeAlias

from flowc.diagnostics import Diagnostic
from flowc.equations.expression import Data
from flowc.measures import MASS, Dimension
from flowc.plant.symbols import OUTLET

Names: TypeAlias = AbstractSet[str]
Composition: TypeAlias = Mapping[str, Data]
"""The proportions of components, each in its own SI unit."""


class Behaviour:
    @property
    def has_inlet(self) -> bool:
        return True

    @property
    def outlets(self) -> tuple[str, ...]:
        return (OUTLET,)

    @property
    def conserves(self) -> bool:
        """Nothing leaves unless something enters, and mass and atoms close."""
        return True

    @property
    def transforms(self) -> bool:
        """Components may become others."""
        return False

    @property
    def usual_load(self) -> tuple[str, Dimension]:
        """What it is sized on unless it says otherwise: a component (or all), and how that is counted."""
        return "", MASS

    def leaving(self, arriving: Names) -> Mapping[str, Names]:
        return dict.fromkeys(self.outlets, arriving)

    def admits(self, component: str) -> bool:
        return True

    def absorbs(self, component: str) -> bool:
        """The component can end here."""
        return False

    def may_withhold(self, component: str) -> bool:
        """It can run with none of the component leaving, even though some could."""
        return False

    def wanted(self, offered: Names) -> Names | None:
        """What its inlet would draw from the pools of `connect materials`; None if it cannot say."""
        return None

    def problems(self, name: str, arriving: Names) -> Iterator[Diagnostic]:
        yield from ()

    def fixed_outlets(self, inlet: Composition | None) -> Mapping[str, Composition]:
        """The outlets whose composition is no decision, given that of the inlet if it is none."""
        return {} if inlet is None else dict.fromkeys(self.outlets, inlet)


class Mixer(Behaviour):
    """Also a splitter, a heater or a pool: the streams round it do the rest."""


class Portless(Behaviour):
    """Equipment, a section, or anything else that no stream touches."""

    @property
    def has_inlet(self) -> bool:
        return False

    @property
    def outlets(self) -> tuple[str, ...]:
        return ()
