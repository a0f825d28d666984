"""Every input and output is in the recipe's proportion to the rate at which the process runs."""

from __future__ import annotations

import numpy as np

from flowc.equations.expression import ZERO
from flowc.kinds.process import Process
from flowc.lowering.parts import Parts
from flowc.measures import DIMENSIONLESS, TIME
from flowc.plant.plant import Unit


def lower_process(unit: Unit, process: Process, parts: Parts) -> None:
    model = parts.model
    inlet = parts.flows.at(unit.inlet)
    author = model.author(unit.name, process.span)
    first, amount = next(iter(process.inputs.items()))
    if np.all(amount > 0):
        rate = inlet.get(first, ZERO) / amount
    else:
        rate = author.variable("rate", model.plant.working_units.of(DIMENSIONLESS / TIME))
    for name, amount in process.inputs.items():
        author.require(inlet.get(name, ZERO) == rate * amount, f"{name} used", model.flow_measure(name))
    for port in unit.outlets:
        made = parts.flows.at(port)[port.name]
        author.require(made == rate * process.outputs[port.name], f"{port.name} made", model.flow_measure(port.name))
