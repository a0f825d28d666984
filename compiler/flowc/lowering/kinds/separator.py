"""Each outlet takes its share of each component, and the `rest` outlet what the others leave."""

from __future__ import annotations

from flowc.equations.expression import Expr, total
from flowc.kinds.separator import Separator
from flowc.lowering.parts import Parts
from flowc.plant.plant import Unit
from flowc.plant.symbols import Port


def lower_separator(unit: Unit, separator: Separator, parts: Parts) -> None:
    model = parts.model
    flows = parts.flows
    inlet = {name: flow for name, flow in flows.at(unit.inlet).items() if separator.admits(name)}
    listed = [port for port in unit.outlets if port.name != separator.rest]
    taken_out: dict[str, list[Expr]] = {name: [] for name in inlet}
    for port in listed:
        amounts = {}
        for name, flow in flows.at(port).items():
            share = separator.shares[port.name][name]
            if share.value is not None:
                amounts[name] = model.lowered(share.value) * inlet[name]
            else:
                author = model.author(unit.name, separator.spans[port.name])
                author.limit(flow, share, f"share of {name} to {port.name}", model.flow_measure(name), of=inlet[name])
            # A fixed share is taken out as a figure: the rest of 99.9999 % would be lost in a difference of flows.
            taken_out[name].append(amounts[name] if share.value is not None and share.value.is_constant else flow)
        flows.balance(port, amounts, "share")
    left = {name: flow - total(taken_out[name]) for name, flow in inlet.items()}
    taken = flows.at(Port(unit.name, separator.rest)) if separator.rest else {}
    if separator.rest:
        flows.balance(Port(unit.name, separator.rest), {name: left[name] for name in taken})
    for name in filter(separator.may_withhold, left):
        if name not in taken:
            model.author(unit.name).require(left[name] == 0.0, f"{name} balance", model.flow_measure(name))
