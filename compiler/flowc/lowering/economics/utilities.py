"""Utility buses: what is produced or bought is used or sold."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

from flowc.equations.expression import ZERO, Expr, total
from flowc.lowering.existence import Existence
from flowc.lowering.model import PlantModel
from flowc.plant.assets import UtilityUse
from flowc.plant.plant import Utility
from flowc.plant.symbols import symbol


@dataclass(frozen=True, eq=False)
class Rates:
    """The rates of one utility."""

    bought: Expr
    sold: Expr
    used: dict[str, Expr]
    """By unit."""
    produced: dict[str, Expr]


class Buses:
    """Makes the variables for what is bought and sold of each utility, and writes its balance."""

    def __init__(self, model: PlantModel, existence: Existence) -> None:
        self._model = model
        self._existence = existence
        self._uses: dict[tuple[str, bool], list[tuple[str, UtilityUse]]] = defaultdict(list)
        for asset in model.plant.assets.values():
            for use in asset.utilities:
                self._uses[use.utility, use.produces].append((asset.name, use))
        self._bought = {}
        self._sold = {}
        for name, utility in model.plant.utilities.items():
            author = model.author(name, utility.span)
            can_be_bought = utility.buy is not None or utility.service
            self._bought[name] = author.variable("bought", utility.measure) if can_be_bought else ZERO
            self._sold[name] = ZERO if utility.sell is None else author.variable("sold", utility.measure)
        model.symbol_table["bought"] = lambda symbol: self._bought[str(symbol.owner)]
        model.symbol_table["sold"] = lambda symbol: self._sold[str(symbol.owner)]
        model.symbol_table["used"] = lambda symbol: total(self._by_unit(str(symbol.owner), False).values())
        model.symbol_table["produced"] = lambda symbol: total(self._by_unit(str(symbol.owner), True).values())

    def write_balance(self, utility: Utility, into_cascades: Expr) -> Rates:
        """Writes bought + produced = sold + used + what the heat cascades draw."""
        name = utility.name
        rates = Rates(self._bought[name], self._sold[name], self._by_unit(name, False), self._by_unit(name, True))
        supply = rates.bought + total(rates.produced.values())
        demand = rates.sold + total(rates.used.values()) + into_cascades
        self._model.author(name, utility.span).require(supply == demand, "balance", utility.measure)
        return rates

    def _by_unit(self, utility: str, produces: bool) -> dict[str, Expr]:
        rates: dict[str, Expr] = {}
        for owner, use in self._uses[utility, produces]:
            rates[owner] = rates.get(owner, ZERO) + self._existence.when_built(owner, self._model.lowered(use.rate))
        return rates


def utility_expense(utility: Utility) -> Expr:
    """What is paid for a utility, over symbols."""
    bought = symbol("bought", utility.name)
    expense = ZERO if utility.buy is None else utility.buy * bought
    if utility.demand_charge is not None and utility.billed_peak is not None:
        expense = expense + utility.demand_charge * utility.billed_peak
    return expense


def utility_income(utility: Utility) -> Expr:
    """What its sales bring in, over symbols."""
    return ZERO if utility.sell is None else utility.sell * symbol("sold", utility.name)
