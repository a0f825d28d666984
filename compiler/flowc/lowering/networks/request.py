"""What the model of a plant holds for its network: the cost of the exchangers, and the checks that one can be found."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from flowc.diagnostics import error
from flowc.equations.draft import Level
from flowc.equations.expression import ZERO, Expr
from flowc.lowering.heat.cascade import Cascade
from flowc.lowering.model import PlantModel
from flowc.lowering.networks.streams import film_of
from flowc.measures import TIME, currency
from flowc.plant.heat import EXCHANGERS, CostLaw

_FILM_HINT = "give it one, such as `film = 0.5 kW/(m2*K)`; a `film` in the `heat` block serves all that have none"


@dataclass(frozen=True, eq=False)
class ExchangerCosts:
    """The variables for what all the exchangers of a network cost. Each is ZERO if no law is of its kind."""

    rate: Expr
    capex: Expr

    def under(self, law: CostLaw) -> Expr:
        """The one of the two to which a law adds."""
        return self.capex if law.is_capital else self.rate


def declare_exchanger_costs(model: PlantModel, are_free: bool) -> ExchangerCosts:
    """Makes the variables. Unless they `are_free` they are held at zero, since the plant is solved against targets."""
    plant = model.plant
    asset = plant.assets.get(EXCHANGERS)
    if asset is None or plant.heat.network is None:
        return ExchangerCosts(ZERO, ZERO)
    author = model.author(EXCHANGERS)
    money = currency(plant.economics.currency)
    most = math.inf if are_free else 0.0
    rate = capex = ZERO
    if asset.cash:
        rate = author.variable("cost", plant.working_units.of(money / TIME), upper=most, level=Level.DESIGN)
    if asset.capex:
        capex = author.variable("capex", plant.working_units.of(money), upper=most, level=Level.DESIGN)
    model.symbol_table["exchanger_rate"] = lambda _: rate
    model.symbol_table["exchanger_capex"] = lambda _: capex
    return ExchangerCosts(rate, capex)


def check_network_request(model: PlantModel, cascades: Sequence[Cascade]) -> None:
    """Records a mistake for whatever would keep the network from being designed once the plant is solved."""
    plant = model.plant
    request = plant.heat.network
    if request is None:
        return
    with model.reporting():
        for axis, count in (("scenarios", len(plant.scenarios)), ("periods", len(plant.periods))):
            if count > 1:
                message = f"a network is designed for one set of streams, and this flowsheet has {count:,} {axis}"
                hint = "remove `network` to get the targets of each; design the network in a flowsheet of one case"
                raise error(message, request.span, hint)
        if plant.robustness:
            hint = "remove `network`, or the `robust` block"
            raise error("a network cannot be designed for uncertain params", request.span, hint)
        if request.goal == "fewest_matches" and plant.objective is None:
            message = "`fewest_matches` keeps the utility targets, and with no objective there are none"
            raise error(message, request.span, "add `minimize cost`")
    if request.goal == "cheapest":
        for cascade in cascades:
            for name in dict.fromkeys([*(exchange.owner for exchange in cascade.exchanges), *cascade.utilities]):
                with model.reporting():
                    if film_of(plant, name) is None:
                        span = plant.utilities[name].span if name in cascade.utilities else plant.assets[name].span
                        raise error(f"`{name}` needs a `film` coefficient to size its exchangers", span, _FILM_HINT)
