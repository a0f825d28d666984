"""Refuses keys that the thermodynamic model cannot separate: those in the wrong order, and those with an azeotrope."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from flowc.diagnostics import error
from flowc.kinds.columns.specification import Specification, wrong_order
from flowc.lowering.states.variables import StateVariable
from flowc.lowering.units import UnitWriter
from flowc.thermo.flash import NoSuchState
from flowc.thermo.package import PropertyPackage
from flowc.thermo.saturation import azeotrope, saturated


def check_keys(unit: UnitWriter, split: Specification, P: StateVariable) -> None:
    """Raoult's law has no azeotropes, so where no model is named the data bank's NRTL data are asked too."""
    if split.volatilities is not None or not split.has_species:
        return
    package = unit.states.package
    names = [split.light.name, split.heavy.name]
    for key in (split.light, split.heavy):
        if not package.pure[key.name].is_fluid:
            raise error(f"`{key.name}` is a solid, so it cannot be a key", key.span)
    chosen = package.chosen_model(unit.name)
    tried = package.medium(names, chosen) if chosen else PropertyPackage(unit.model.plant).medium(names, "nrtl")
    found = None if tried.model.obeys_raoult else azeotrope(tried.model, P.usual)
    if found:
        share, T = found
        message = (
            f"`{names[0]}` and `{names[1]}` form an azeotrope, with {100 * share:.1f} % `{names[0]}` by moles "
            f"at {T - 273.15:.1f} degC and {P.usual / 1e5:.4g} bar"
        )
        hint = "no ordinary column passes it; for a split that stays on one side, give the `volatilities` there"
        raise error(message, split.light.span, hint)
    with suppress(NoSuchState):
        even = saturated(package.medium(names, chosen or "ideal"), np.full(2, 0.5), P.usual, is_vapour=False)
        if even.log_k[0] <= even.log_k[1]:
            raise wrong_order(split.light, split.heavy, f" at {P.usual / 1e5:.4g} bar")
