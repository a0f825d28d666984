"""Checks a column at an answer: the shortcut method is worked again from its feed, with no local model."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from flowc.equations.expression import Expr
from flowc.kinds.columns.shortcut_models import Internals, separation_of
from flowc.kinds.columns.specification import Specification
from flowc.lowering.readouts import UnitReadouts
from flowc.lowering.states.local_models import Evaluate
from flowc.plant.closure import Amount, Amounts
from flowc.plant.symbols import INLET, Port
from flowc.thermo.cases import by_case, each_column
from flowc.thermo.flash import NoSuchState
from flowc.thermo.shortcut import Shortcut, log_odds
from flowc.tolerances import SHORTCUT_CHECK

_FIGURES = ("min_stages", "stages", "min_reflux", "reflux", "vapour", "condenser_duty", "diameter")
_SATURATED = -1e30


def check_column(unit: UnitReadouts, split: Specification, internals: Internals, evaluate: Evaluate) -> Amounts:
    """Its top product, and each figure that the flowsheet asks for."""
    kept = unit.readouts.kept.get(unit.name, {})
    names = list(unit.plant.network.present[Port(unit.name, INLET)])
    if not names:
        return {}
    asked = [name for name in _FIGURES if name in kept]
    feed = np.stack(list(unit.flows(INLET, names, evaluate).values()), axis=-1)
    amount = feed.sum(axis=-1)
    inlet = unit.readouts.states.get(Port(unit.name, INLET))
    heat = np.full(amount.shape, _SATURATED)
    if inlet is not None and inlet.enthalpy is not None:
        heat = evaluate(inlet.enthalpy) / np.maximum(amount, 1e-300)
    needs_data = split.volatilities is None or inlet is not None or not {"condenser_duty", "diameter"}.isdisjoint(asked)
    package = unit.readouts.package
    medium = (
        package.medium(names, package.chosen_model(unit.name) or "ideal") if split.has_species and needs_data else None
    )
    separation = separation_of(split, names, medium, internals.is_partial)

    # Where its products are being compared with Peng-Robinson, so is the column, for a feed in the same condition.
    is_compared = medium and any(
        unit.state(port).medium_of().model.name == "Peng-Robinson" for port in ("top", "bottom")
    )

    def figures(P: float, light: float, heavy: float, factor: float, enthalpy: float, *shares: float) -> list[float]:
        if not sum(shares) > 0:
            return [0.0] * (len(names) + len(asked))
        odds = (float(log_odds(light)), float(log_odds(heavy)))
        shortcut = Shortcut(separation, np.array(shares), P, *odds, None if enthalpy == _SATURATED else enthalpy)
        try:
            if is_compared:
                real = replace(separation, medium=package.medium(names, "peng_robinson"))
                shortcut = replace(shortcut, separation=real, given_liquid_share=shortcut.liquid_share)
            return [*(shortcut.feed * shortcut.shares), *(_figure(name, shortcut, factor, internals) for name in asked)]
        except NoSuchState:
            return [math.inf] * (len(names) + len(asked))

    settings = [unit.state("top").P, kept["top recovery"], kept["bottom recovery"], kept.get("reflux factor", Expr())]
    shares = np.round(feed / np.maximum(amount, 1e-300)[..., None], 13)
    table = by_case(figures, *map(evaluate, settings), np.asarray(heat.round(6), np.float64), *each_column(shares))
    top = np.stack(list(unit.flows("top", names, evaluate).values()), axis=-1)
    excess = np.abs(top - table[..., : len(names)] * amount[..., None]).sum(axis=-1)
    found = {"the top product": Amount(excess, amount, SHORTCUT_CHECK * amount)}
    scales: Mapping[str, object] = {"vapour": amount, "condenser_duty": amount, "diameter": np.sqrt(amount)}
    for name, right in zip(asked, each_column(table[..., len(names) :]), strict=True):
        value = right * np.asarray(scales.get(name, 1.0))
        written = evaluate(kept[name]) * (amount > 0)
        size = np.maximum(np.abs(value), np.abs(written))
        floor = (
            0.1 * amount * (3e4 if name == "condenser_duty" else 1.0) if name in ("vapour", "condenser_duty") else 0.0
        )
        found[f"the {name.replace('_', ' ')}"] = Amount(written - value, size, SHORTCUT_CHECK * np.maximum(size, floor))
    return found


def _figure(name: str, shortcut: Shortcut, factor: float, internals: Internals) -> float:
    """For one unit of feed."""
    if name == "min_stages":
        return shortcut.min_stages
    reflux = factor * shortcut.min_reflux
    vapour = (reflux + 1) * shortcut.distillate
    if name == "stages":
        X = (reflux - shortcut.min_reflux) / (reflux + 1)
        Y = 1 - math.exp((1 + 54.4 * X) / (11 + 117.2 * X) * (X - 1) / math.sqrt(X))
        return (shortcut.min_stages + Y) / (1 - Y)
    if name == "condenser_duty":
        condensed = reflux * shortcut.distillate if internals.is_partial else vapour
        return condensed * (internals.latent_heat or shortcut.latent_heat)
    if name == "diameter":
        return math.sqrt(4 / math.pi * vapour * shortcut.area_factor / internals.capacity_factor)
    return {"min_reflux": shortcut.min_reflux, "reflux": reflux, "vapour": vapour}[name]
