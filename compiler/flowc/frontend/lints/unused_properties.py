"""Properties that are accepted, but have no effect without another one."""

from __future__ import annotations

from collections.abc import Iterator

from flowc.diagnostics import Diagnostic
from flowc.equations.expression import atoms_in
from flowc.frontend.declarations import Declarations
from flowc.frontend.properties import Properties
from flowc.frontend.substances import ComponentValue
from flowc.frontend.utility_values import UtilityValue
from flowc.measures import ENERGY
from flowc.plant.assets import Asset
from flowc.plant.plant import Plant
from flowc.plant.symbols import Symbol

_OF_A_COST_LAW = ("scale_limit", "pieces", "piece_growth")
_OF_AN_ANNUITY = ("life", "discount_rate", "capital_charge")
_OF_CAPITAL = ("depreciation", "cost_index", "installation")
_OF_NPV = (
    *("tax", "depreciation", "degradation", "construction", "working_capital", "land", "carry_losses"),
    *("loan", "loan_rate", "loan_term", "first_year_sales", "first_year_variable_cost"),
)


def unused_properties(plant: Plant, declared: Declarations) -> Iterator[Diagnostic]:
    """A warning for each such property, and the warnings of each unit's own kind."""
    economics = declared.economics
    for item in declared.instances:
        yield from _of_costs(item.properties, plant.assets[item.name], economics)
        yield from _of_capital(item.properties, plant.assets[item.name], plant, economics)
        yield from item.behaviour().lint(item, plant)
    for component in declared.components.values():
        yield from _of_material(component())
    for utility in declared.utilities:
        yield from _of_utility(utility())
    if economics:
        yield from _of_economics(economics, plant)


def _of_costs(properties: Properties, asset: Asset, economics: Properties | None) -> Iterator[Diagnostic]:
    if asset.capex is None:
        unused = _OF_A_COST_LAW if asset.has_listed_costs else _OF_A_COST_LAW + _OF_AN_ANNUITY + _OF_CAPITAL
        yield from properties.without_effect(unused, f"`{asset.name}` has no `capex`", "give it one")
        return
    if properties.has("capital_charge"):
        yield from properties.without_effect(("discount_rate",), "`capital_charge` sets the annuity", "remove that")
    if not properties.has("pieces") and not (economics and economics.has("pieces")):
        yield from properties.without_effect(("piece_growth",), "the cost law is not in pieces", "give `pieces`")


def _of_capital(
    properties: Properties, asset: Asset, plant: Plant, economics: Properties | None
) -> Iterator[Diagnostic]:
    if asset.capex is None and not asset.has_listed_costs:
        return
    if plant.economics.financing.cost_index is None:
        reason = "`economics` has no `cost_index` to bring it to"
        yield from properties.without_effect(("cost_index",), reason, "give the plant's")
    if properties.has("depreciation") and not (economics and economics.has("tax") and _has_npv(plant)):
        reason = "there is no tax in an `npv` for it to save"
        yield from properties.without_effect(("depreciation",), reason, "give the `tax`, `discount_rate` and `life`")


def _of_material(value: ComponentValue) -> Iterator[Diagnostic]:
    component = value.component
    properties = value.properties
    if component.atoms is not None:
        return
    if component.measure.dimension == ENERGY:
        reason = f"`{component.name}` is itself counted in {component.measure.text}"
        unused = ("heating_value", "lower_heating_value", "moisture")
        yield from properties.without_effect(unused, reason, "count it by mass or by volume")
    elif component.heating_value is None:
        reason = f"`{component.name}` has no `elements` or `heating_value`"
        yield from properties.without_effect(("moisture",), reason, "give those of the dry matter")


def _of_utility(value: UtilityValue) -> Iterator[Diagnostic]:
    properties = value.properties
    if not properties.has("buy") and not value.service:
        reason = f"`{value.name}` cannot be bought"
        yield from properties.without_effect(("max_bought", "demand_charge"), reason, "give it a `buy` price")
    if not properties.has("demand_charge"):
        yield from properties.without_effect(("billing_period",), "there is no `demand_charge`", "give one")
    if not properties.has("sell"):
        reason = f"`{value.name}` cannot be sold"
        yield from properties.without_effect(("max_sold",), reason, "give it a `sell` price, which may be 0")


def _of_economics(properties: Properties, plant: Plant) -> Iterator[Diagnostic]:
    if not _has_npv(plant):
        reason = "it counts only in `npv`, and not in `profit` or `cost`"
        yield from properties.without_effect(_OF_NPV, reason, "give the `discount_rate` and `life` that `npv` needs")
    else:
        if not properties.has("tax"):
            untaxed = ("depreciation", "carry_losses")
            yield from properties.without_effect(untaxed, "there is no tax for it to save", "give the `tax`")
        if not properties.has("loan"):
            yield from properties.without_effect(("loan_rate", "loan_term"), "nothing is borrowed", "give the `loan`")
    if all(asset.financing.cost_index is None for asset in plant.assets.values()):
        reason = "no unit states the index of its `capex`"
        yield from properties.without_effect(("cost_index",), reason, "give a unit its own `cost_index`")
    if not properties.has("pieces") and all(asset.financing.pieces is None for asset in plant.assets.values()):
        yield from properties.without_effect(("piece_growth",), "no cost law is in pieces", "give `pieces`")


def _has_npv(plant: Plant) -> bool:
    """Whether a result has an NPV. With a rate and a life every one does, and with a rate alone only `npv(8 yr)`."""
    financing = plant.economics.financing
    if financing.discount_rate is None or financing.life is not None:
        return financing.discount_rate is not None
    asking = [each.value for each in plant.named_expressions]
    asking += [requirement.relation.difference for requirement in plant.requirements]
    return any(isinstance(atom, Symbol) and atom.aspect == "npv" for expr in asking for atom in atoms_in(expr))
