"""UnitSizes, and the capital that they cost."""

from __future__ import annotations

from collections.abc import Callable, Hashable

from flowc.diagnostics import error
from flowc.equations.draft import Level, index_of
from flowc.equations.expression import (
    ONE,
    ZERO,
    Expr,
    LeafSubstitution,
    Node,
    Op,
    always,
    apply,
    atoms_in,
    maximum,
    total,
)
from flowc.equations.operators import Power
from flowc.lowering.existence import Existence
from flowc.lowering.model import PlantModel
from flowc.plant.assets import Asset, Sizing
from flowc.plant.symbols import symbol

_USUAL_PIECE_GROWTH = 0.05


class UnitSizes:
    """Makes a size variable for each sized unit, and says what its capital cost is."""

    def __init__(self, model: PlantModel, existence: Existence, may_use_max: bool) -> None:
        """`may_use_max` allows the form of `scale_limit` that needs no binary, but is exact only for a cost."""
        self._may_use_max = may_use_max
        self._model = model
        self._existence = existence
        self.sizes: dict[str, Expr] = {}
        self._choices: dict[str, list[tuple[float, Expr | None, Expr]]] = {}
        """For a catalogue: each size, its listed cost, and the binary that picks it."""
        for asset in model.plant.assets.values():
            if asset.sizing:
                self._declare(asset, asset.sizing)
        model.symbol_table["size"] = lambda symbol: self.sizes[str(symbol.owner)]
        model.symbol_table["capex"] = lambda symbol: self._installed(model.plant.assets[str(symbol.owner)])

    def write(self) -> None:
        """Writes that each size covers its load, and keeps to its limits and catalogue."""
        for asset in self._model.plant.assets.values():
            if asset.sizing:
                with self._model.reporting():
                    self._write(asset.name, asset.sizing)

    def _declare(self, asset: Asset, sizing: Sizing) -> None:
        author = self._model.author(asset.name, sizing.span)
        existing = _limit(sizing, "existing")
        size = author.variable("size", sizing.measure, 0.0 if asset.switch else existing, level=Level.DESIGN)
        self.sizes[asset.name] = size
        self._existence.vanishes_with(asset.name, size)
        if options := sizing.catalogue:
            if len(options) == 1:
                built = self._existence.switch(asset.name)
                picks = [ONE if built is None else built]
            else:
                picks = [author.binary(f"size is {option / sizing.measure.factor:.6g}") for option, _ in options]
                self._existence.vanishes_with(asset.name, *picks)
            self._choices[asset.name] = [(*option, pick) for option, pick in zip(options, picks, strict=True)]

    def _write(self, name: str, sizing: Sizing) -> None:
        size = self.sizes[name]
        measure = sizing.measure
        existence = self._existence
        built = existence.switch(name)
        if sizing.load is not None:
            load = self._model.lowered(sizing.load)
            self._cover(name, sizing, load)
            if sizing.turndown:
                share, span = sizing.turndown
                on = self._model.lowered(symbol("on", name)) if self._model.plant.assets[name].commitment else None
                existence.require(name, load >= size * share, "turndown", span, measure, when=on)
        for role, (value, span) in sizing.limits.items():
            if role == "max_size":
                existence.require(name, size <= value, role, span, measure)
            elif role == "min_size" or (role == "existing" and built is not None):
                existence.require(name, size >= value, role, span, measure, epigraph=size)
        if choices := self._choices.get(name):
            author = self._model.author(name, sizing.span)
            if len(choices) > 1:
                author.require(total(pick for _, _, pick in choices) == (ONE if built is None else built), "one size")
            author.require(size == total(pick * option for option, _, pick in choices), "catalogue", measure)
        elif "max_size" not in sizing.limits:
            existence.switch_off(name, size, "size", measure, "give it a `max_size`", sizing.span)

    def _cover(self, name: str, sizing: Sizing, load: Expr) -> None:
        """Writes size >= load. Equipment has no flow to stop, so leaving it out must stop the load from others."""
        size = self.sizes[name]
        role = "size covers load"
        span = sizing.span
        covers = size >= load
        if sizing.available:
            role = "available"
            share, span = sizing.available
            covers = size * share >= load
        unit = self._model.network.units.get(name)
        if unit and unit.behaviour.serves_other_units and unit.asset.optional and not load.is_constant:
            for relation in self._model.on_worst_day(covers):
                self._model.author(name, span).require(relation, role, sizing.measure, epigraph=size)
        else:
            self._existence.require(name, covers, role, span, sizing.measure, purpose="law", epigraph=size)

    def _installed(self, asset: Asset) -> Expr:
        """The capital cost, at the plant's cost index and with installation."""
        return self._capex(asset) * asset.financing.installed(self._model.plant.economics.financing)

    def _capex(self, asset: Asset) -> Expr:
        """The capital cost of what is added to the existing capacity."""
        choices = self._choices.get(asset.name, [])
        if asset.capex is None:
            return total(self._model.lowered(cost) * pick for _, cost, pick in choices if cost is not None)
        law = self._model.lowered(asset.capex[0])
        if asset.sizing is None:
            return self._existence.when_built(asset.name, self._in_pieces(asset, law))
        cost_at = self._cost_law(asset, asset.sizing, law)
        existing = _limit(asset.sizing, "existing")
        if existing and not law.is_zero and index_of(self.sizes[asset.name]) not in atoms_in(law):
            message = "only what is added to `existing` is paid for, so `capex` must depend on `size`"
            raise error(message, asset.capex[1])
        owned = cost_at(Expr(constant=existing)) if existing else ZERO
        if choices:
            return total((cost_at(Expr(constant=option)) - owned) * pick for option, _, pick in choices)
        return self._existence.when_built(asset.name, cost_at(self.sizes[asset.name]) - owned)

    def _cost_law(self, asset: Asset, sizing: Sizing, law: Expr) -> Callable[[Expr], Expr]:
        """The cost as a function of size, which grows in proportion past any `scale_limit`."""
        variable = index_of(self.sizes[asset.name])
        threshold = _limit(sizing, "scale_limit")

        def exact(size: Expr) -> Expr:
            return LeafSubstitution(lambda leaf: size / sizing.measure.factor if leaf == variable else None)(law)

        def cost_at(size: Expr) -> Expr:
            cost = exact(size) if size.is_constant else self._in_pieces(asset, law)
            if not threshold:
                return cost
            in_proportion = exact(Expr(constant=threshold)) * size / threshold
            if size.is_constant:
                return cost if size.constant <= threshold else in_proportion
            if self._may_use_max and _has_economy_of_scale(law, variable):
                # Such a law lies below that line only past the threshold.
                return maximum(cost, in_proportion)
            within, beyond = self._sides_of_scale_limit(asset.name, sizing)
            return within * cost + beyond * in_proportion

        return cost_at

    def _sides_of_scale_limit(self, name: str, sizing: Sizing) -> tuple[Expr, Expr]:
        """Binary variables for a size up to the `scale_limit`, and for one past it."""
        threshold, span = sizing.limits["scale_limit"]
        author = self._model.author(name, span)
        size = self.sizes[name]
        within = author.binary("size within scale limit")
        beyond = author.binary("size past scale limit")
        author.require(within + beyond == 1.0, "one side of scale limit", purpose="switch")
        author.require(size >= beyond * threshold, "past scale limit", sizing.measure, "switch", epigraph=size)
        author.require(size * within <= within * threshold, "within scale limit", sizing.measure, "switch")
        return within, beyond

    def _in_pieces(self, asset: Asset, law: Expr) -> Expr:
        own = asset.financing
        usual = self._model.plant.economics.financing
        pieces = usual.pieces if own.pieces is None else own.pieces
        growth = next(g for g in (own.piece_growth, usual.piece_growth, _USUAL_PIECE_GROWTH) if g is not None)
        is_curved = any(isinstance(atom, Node) for atom in law.terms)
        return apply(Op.PIECEWISE, law, parameters=(pieces, growth)) if pieces and is_curved else law


def _has_economy_of_scale(law: Expr, size: int) -> bool:
    """Whether it is a sum of powers of the size, none negative or above 1, so that the unit cost never rises."""

    def is_root_of_size(atom: Hashable) -> bool:
        if not (isinstance(atom, Node) and atom.op is Power and 0 < atom.parameters[0] <= 1):
            return atom == size
        return atom.arguments[0].terms.keys() == {size} and always(atom.arguments[0].constant >= 0)

    return always(law.constant >= 0) and all(always(f >= 0) and is_root_of_size(a) for a, f in law.terms.items())


def _limit(sizing: Sizing, name: str) -> float:
    return sizing.limits[name][0] if name in sizing.limits else 0.0
