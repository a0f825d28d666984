"""Warnings about lines that are valid, but do not do what they seem to. Each needs the whole resolved plant."""

from __future__ import annotations

from flowc.diagnostics import Diagnostic
from flowc.frontend.declarations import Declarations
from flowc.frontend.lints.absent_components import absent_components
from flowc.frontend.lints.energy_terms import unused_energy_terms
from flowc.frontend.lints.heat_exchange import unused_heat_exchange
from flowc.frontend.lints.heating_values import higher_heating_values_used_as_lower
from flowc.frontend.lints.operation import limits_on_a_free_size, ramps_from_zero
from flowc.frontend.lints.overrides import failed_overrides
from flowc.frontend.lints.unused_properties import unused_properties
from flowc.plant.plant import Plant


def lint(plant: Plant, declared: Declarations) -> list[Diagnostic]:
    """The warnings of all the lints."""
    return [
        *failed_overrides(declared),
        *absent_components(plant),
        *higher_heating_values_used_as_lower(plant, declared),
        *unused_properties(plant, declared),
        *unused_energy_terms(plant, declared),
        *unused_heat_exchange(plant, declared),
        *ramps_from_zero(plant),
        *limits_on_a_free_size(plant),
    ]
