"""The property package of a plant: its components, and the thermodynamic model of each mixture of them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations

import numpy as np

from flowc.diagnostics import Diagnostic, warning
from flowc.plant.plant import Interaction, Plant
from flowc.plant.properties import ModelName
from flowc.thermo.flash import Medium
from flowc.thermo.ideal import IdealModel
from flowc.thermo.pure import STANDARD_T, Pure

_MOST_PAIRS_NAMED = 8


class PropertyPackage:
    """Hands out components and media. It loads no data until one of their properties is asked for."""

    def __init__(self, plant: Plant) -> None:
        self._network = plant.network
        self._settings = plant.thermo
        self.pure = {
            name: Pure(component, [each for each in plant.polynomials if each.component == name])
            for name, component in plant.network.components.items()
        }
        self._media: dict[tuple[tuple[str, ...], ModelName | None], Medium] = {}
        self._missing: dict[str, dict[str, None]] = {}

    def chosen_model(self, unit: str) -> ModelName | None:
        """The model that the unit or the flowsheet names, if either does."""
        return self._network.units[unit].thermal.model or self._settings.model

    def medium(self, names: Sequence[str], model: ModelName | None) -> Medium:
        """These components under a model. Water alone follows IAPWS under any; under none, it too is ideal."""
        key = (tuple(names), model)
        if key not in self._media:
            components = [self.pure[name] for name in names]
            self._media[key] = Medium(components, self._model([pure for pure in components if pure.is_fluid], model))
        return self._media[key]

    def warnings(self) -> Iterator[Diagnostic]:
        """Names the pairs that meet in some mixture, and for which its model has no interaction data."""
        for model, pairs in self._missing.items():
            named = list(pairs)
            if len(named) > _MOST_PAIRS_NAMED:
                named[_MOST_PAIRS_NAMED:] = [f"and {len(named) - _MOST_PAIRS_NAMED} more"]
            message = f"the data bank has no {model} interaction data for {'; '.join(named)}, so they are taken as 0"
            hint = "list each pair in a table, as in `thermo { interactions = pairs }`; or write `interactions = none`"
            yield warning(message, self._settings.span, hint)

    def _model(self, species: list[Pure], name: ModelName | None) -> IdealModel:
        if name and len(species) == 1 and species[0].is_water:
            from flowc.thermo.water import WaterModel

            return WaterModel(species)
        if name == "peng_robinson" and species:
            return self._peng_robinson(species)
        return self._nrtl(species) if name == "nrtl" and len(species) > 1 else IdealModel(species)

    def _peng_robinson(self, species: list[Pure]) -> IdealModel:
        from flowc.chemistry.interactions import peng_robinson_k
        from flowc.thermo.peng_robinson import PengRobinsonModel, PurePengRobinsonModel

        k = np.zeros((len(species), len(species)))
        for (i, first), (j, second) in combinations(enumerate(species), 2):
            own = self._own(first, second)
            found = own.k if own else None
            if found is None and self._settings.uses_bank:
                found = peng_robinson_k(*numbers) if (numbers := _cas_numbers(first, second)) else None
                if found is None:
                    self._note_missing(PengRobinsonModel.name, first, second)
            k[i, j] = k[j, i] = found or 0.0
        return (PengRobinsonModel if len(species) > 1 else PurePengRobinsonModel)(species, k)

    def _nrtl(self, species: list[Pure]) -> IdealModel:
        from flowc.chemistry.interactions import nrtl_pair
        from flowc.thermo.nrtl import NrtlModel

        a, b, alpha = np.zeros((3, len(species), len(species)))
        for (i, first), (j, second) in combinations(enumerate(species), 2):
            own = self._own(first, second)
            if own and own.alpha is not None:
                forward, backward = ((i, j), (j, i)) if own.first == first.name else ((j, i), (i, j))
                a[forward], a[backward] = own.a
                b[forward], b[backward] = own.b
                alpha[i, j] = alpha[j, i] = own.alpha
            elif self._settings.uses_bank:
                found = nrtl_pair(*numbers) if (numbers := _cas_numbers(first, second)) else None
                if found:
                    b[i, j], b[j, i], alpha[i, j] = found
                    alpha[j, i] = alpha[i, j]
                elif _can_be_liquid((first, second)):
                    self._note_missing(NrtlModel.name, first, second)
        return NrtlModel(species, a, b, alpha)

    def _own(self, first: Pure, second: Pure) -> Interaction | None:
        return self._settings.interactions.get(frozenset((first.name, second.name)))

    def _note_missing(self, model: str, first: Pure, second: Pure) -> None:
        self._missing.setdefault(model, {})[f"`{first.name}` with `{second.name}`"] = None


def _cas_numbers(first: Pure, second: Pure) -> tuple[str, str] | None:
    numbers = first.substance.cas, second.substance.cas
    return (numbers[0], numbers[1]) if numbers[0] and numbers[1] else None


def _can_be_liquid(species: Iterable[Pure]) -> bool:
    """Whether each is a liquid at room temperature and 50 bar. A permanent gas needs no activity coefficient."""
    return all((pure.boiling_point(50e5) or 0.0) > 0.95 * STANDARD_T for pure in species)
