"""An outlet with `mass_fractions` or `mole_fractions` keeps its components in proportion."""

from __future__ import annotations

import numpy as np

from flowc.equations.expression import Data
from flowc.lowering.parts import Parts
from flowc.plant.plant import Unit
from flowc.plant.symbols import Port


def lower_mixtures(unit: Unit, parts: Parts) -> None:
    """Most such outlets have one variable for their whole flow, and need no rows.

    These are for the rest: those that feed the pools of `connect materials`, or carry a material with no mass.
    """
    model = parts.model
    flows = parts.flows
    for outlet, composition in unit.behaviour.fixed_outlets(None).items():
        port = Port(unit.name, outlet)
        if port in flows.fixed:
            continue
        leaving = flows.at(port)
        whole: Data = sum((composition.get(name, 0.0) / model.flow_measure(name).factor for name in leaving), 0.0)
        if not np.all(whole > 0):
            continue  # none of its components can arrive
        amount = flows.amount(leaving)
        for name in list(leaving)[1:]:  # the first is what the others leave
            relation = leaving[name] == amount * (composition.get(name, 0.0) / whole)
            model.author(unit.name).require(relation, f"{outlet} {name} share", model.flow_measure(name))
