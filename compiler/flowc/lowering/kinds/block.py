"""A block conserves species, atoms, mass or nothing."""

from __future__ import annotations

from flowc.diagnostics import error, listed
from flowc.equations.expression import ZERO
from flowc.kinds.block import Balance, Block
from flowc.lowering.parts import Parts
from flowc.measures import MASS, TIME
from flowc.plant.plant import Network, Unit


def balance_kept(unit: Unit, block: Block, network: Network) -> Balance:
    names = {name for port in (unit.inlet, *unit.outlets) for name in network.present[port]} - block.passes
    no_atoms = sorted(name for name in names if network.components[name].atoms is None)
    no_mass = [name for name in no_atoms if network.components[name].mass is None]
    balance = block.balance or ("mass" if no_atoms else "atoms")
    if unknown := {"atoms": no_atoms, "mass": no_mass}.get(balance):
        hint = f"give the material its `{'elements' if balance == 'atoms' else 'density'}`, or choose another `balance`"
        raise error(f"`{unit.name}` cannot balance {balance}, unknown for {listed(unknown)}", unit.asset.span, hint)
    return balance


def lower_block(unit: Unit, block: Block, parts: Parts) -> None:
    model = parts.model
    flows = parts.flows
    author = model.author(unit.name)
    balance = balance_kept(unit, block, model.network)
    entering = dict(flows.at(unit.inlet))
    leaving = dict(flows.leaving(unit))
    for name in {**entering, **leaving}:
        if balance == "species" or name in block.passes:
            author.require(
                leaving.pop(name, ZERO) == entering.pop(name, ZERO), f"{name} balance", model.flow_measure(name)
            )
    if balance == "mass":
        relation = flows.counted(leaving, MASS) == flows.counted(entering, MASS)
        author.require(relation, "mass balance", model.plant.working_units.of(MASS / TIME))
    if balance == "atoms":
        elements = dict.fromkeys(
            e for name in (*entering, *leaving) for e in model.network.components[name].atoms or ()
        )
        for element in elements:
            relation = flows.atoms(leaving, element) == flows.atoms(entering, element)
            author.require(relation, f"{element} atom balance", model.molar_flow)
