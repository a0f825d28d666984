"""What the stirred tank and the tube share: rate laws, a volume or a mass of catalyst, and a cooled wall."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from flowc.diagnostics import Diagnostic, Span, error, warning
from flowc.equations.draft import Level
from flowc.equations.expression import ZERO, Expr, LeafSubstitution, atoms_in
from flowc.equations.layout import Evaluator
from flowc.frontend.evaluation.values import BaseValue, Interval, Quantity, only_key
from flowc.frontend.flow_values import Indexed
from flowc.frontend.instances import Instance
from flowc.frontend.properties import Given
from flowc.frontend.substances import component_of
from flowc.kinds.reactors.contents import Contents
from flowc.kinds.reactors.kinetics import LOCAL_P, LOCAL_T, Kinetics, Local
from flowc.kinds.reactors.rate_laws import RATE_LINE, read_rate_line
from flowc.kinds.reactors.react_lines import read_steps
from flowc.kinds.reactors.reactor import Reactor
from flowc.lowering.heat.duties import Duty, duty_at
from flowc.lowering.readouts import UnitReadouts
from flowc.lowering.states.phases import likely_phase
from flowc.lowering.states.variables import StateVariable
from flowc.lowering.units import UnitWriter
from flowc.measures import AMOUNT, DIMENSIONLESS, MASS, POWER, PRESSURE, TEMPERATURE, VOLUME
from flowc.plant.kind import Composition
from flowc.plant.plant import Range, Thermal
from flowc.plant.properties import Property
from flowc.plant.symbols import OUTLET, Phase, Port, Symbol, symbol
from flowc.thermo.pure import STANDARD_T, Pure

_BASES = {"volume": VOLUME, "catalyst": MASS}
_FRACTIONS = {"p": PRESSURE, "x": DIMENSIONLESS, "w": DIMENSIONLESS}
_PERMANENT_LOG_K = 5.0
_OTHER_PHASE = 0.05


@dataclass(frozen=True, eq=False)
class Wall:
    """The heat that passes is `transfer` * (volume or mass) * (`coolant` - the contents' temperature)."""

    coolant: Expr
    transfer: Expr


@dataclass(frozen=True, eq=False)
class KineticReactor(Reactor):
    """A reactor of one phase whose extents follow from rate laws."""

    clauses = (RATE_LINE,)
    properties = (
        Property("volume", VOLUME, "a value, a range or an expression"),
        Property("catalyst", MASS, "in place of volume: the mass that the rates are per"),
        Property("coolant", TEMPERATURE, "the temperature beyond its wall"),
        Property("heat_transfer", "power per volume and kelvin", "U times the wall's area per volume, or per mass"),
    )
    hideable_quantities = (
        Property("volume", VOLUME, "its volume"),
        Property("catalyst", MASS, "its mass of catalyst"),
        Property("c", "a concentration", "c[A]: local in a rate, and otherwise at the outlet"),
        Property("p", PRESSURE, "p[A]: the partial pressure"),
        Property("x", DIMENSIONLESS, "x[A]: the mole fraction"),
        Property("w", DIMENSIONLESS, "w[A]: the mass fraction"),
        Property("wall_heat", POWER, "the heat that its coolant puts in"),
    )

    basis: str
    """`volume` or `catalyst`."""
    amount: Range
    span: Span
    wall: Wall | None

    @classmethod
    def read(cls, unit: Instance) -> KineticReactor:
        basis = cls.load_name(unit)
        given = unit.properties[basis]
        amount = given.range(_not_negative)
        steps = read_steps(unit, partial(read_rate_line, _BASES[basis]))
        wall = None
        unit.properties.allow("coolant", "heat_transfer")
        if "coolant" in unit.properties or "heat_transfer" in unit.properties:
            transfer = unit.properties["heat_transfer"]
            coolant = unit.properties["coolant"].absolute().expr()
            wall = Wall(coolant, _not_negative(replace(transfer, dimension=POWER / TEMPERATURE / _BASES[basis])))
        return cls(steps, basis, amount, unit.properties.line(basis), wall)

    @classmethod
    def load_name(cls, unit: Instance) -> str:
        basis = unit.properties.one_of(*_BASES)
        if basis is None:
            raise unit.properties.missing(*_BASES)
        return basis

    @classmethod
    def member(cls, unit: Instance, name: str, span: Span) -> BaseValue | None:
        def of_component(keys: Sequence[BaseValue], at: Span) -> Quantity:
            component = component_of(only_key(keys, at), at, unit.scope)
            dimension = _FRACTIONS.get(name) or component.measure.dimension / VOLUME
            return Quantity(symbol(name, unit.name, at, component.name), _FRACTIONS.get(name, dimension))

        if name in ("c", *_FRACTIONS):
            return Indexed(name, of_component)
        if name not in _BASES:
            return super().member(unit, name, span) if name == "extent" else None
        if name != cls.load_name(unit):
            raise error(f"{unit.what} is sized by its `{cls.load_name(unit)}`", span)
        written = unit.properties[name].value.resolved()
        like = (written.high or written.low) if isinstance(written, Interval) else written
        return Quantity(symbol(name, unit.name, span), _BASES[name], getattr(like, "measure", None))

    def thermal(self, unit: Instance, stated: Thermal) -> Thermal:
        if self.wall is None:
            return stated
        unit.properties.one_of("adiabatic", "coolant")
        return replace(stated, heat=symbol("wall_heat", unit.name, unit.span) + (stated.heat or 0.0))

    def coolants(self) -> list[Expr]:
        return [self.wall.coolant] if self.wall else []

    def fixed_outlets(self, inlet: Composition | None) -> Mapping[str, Composition]:
        return {}

    def quantity(self, unit: UnitWriter, asked: Symbol) -> Expr:
        if asked.aspect == "extent":
            return super().quantity(unit, asked)
        if asked.aspect in _BASES:
            return self._size(unit)
        if asked.aspect == "wall_heat":
            return self.wall_heat(unit) if self.wall else ZERO
        leaf = Local(asked.aspect, str(asked.detail))
        if leaf.component not in unit.at(OUTLET):
            return ZERO
        kinetics = self.kinetics(unit, also=leaf)
        kinetics.check(leaf, replace(self.steps[0], span=asked.span or self.span))
        return self.at_outlet(unit, kinetics, also=leaf).ratio(leaf)

    def wall_heat(self, unit: UnitWriter) -> Expr:
        """The heat that the coolant puts in."""
        raise NotImplementedError

    def reacting_size(self, unit: UnitWriter) -> Expr:
        """The volume or mass for the equations. A constant stays one in an optional unit, which then holds nothing."""
        constant = self.amount.constant
        return unit.model.lowered(symbol(self.basis, unit.name)) if constant is None else Expr(constant=constant)

    def extents(self, unit: UnitWriter) -> list[Expr]:
        """The variable for each reaction's extent over the whole reactor."""
        return [unit.model.lowered(symbol("extent", unit.name, detail=step.name)) for step in self.steps]

    def kinetics(self, unit: UnitWriter, also: Local | None = None) -> Kinetics:
        """Its rate laws in the model's variables. Volumes are looked up only if they, or `also`, need them."""
        present = {name: unit.model.network.components[name] for name in unit.at(OUTLET)}
        outlet = Port(unit.name, OUTLET)

        def local(leaf: Hashable) -> Expr | None:
            if not isinstance(leaf, Symbol):
                return None
            if leaf.owner == unit.name and leaf.aspect in ("c", *_FRACTIONS):
                return Expr.of(Local(leaf.aspect, str(leaf.detail))) if leaf.detail in present else ZERO
            return Expr.of(Local(leaf.aspect)) if leaf.owner == outlet and leaf.aspect in ("T", "P") else None

        rates = [unit.model.lowered(LeafSubstitution(local)(step.rate or ZERO)) for step in self.steps]
        kinetics = Kinetics(self.steps, rates, present, [], {})
        aspects = {leaf.aspect for leaf in (*kinetics.leaves, also) if leaf}
        if aspects & {"c", "p"}:
            fluids = [pure for pure in map(unit.states.package.pure.__getitem__, present) if _counts(pure)]
            if self.phase(unit) == "gas":
                kinetics = replace(kinetics, gases=[pure.name for pure in fluids])
            else:
                kinetics = replace(kinetics, liquids={each.name: each.volume for each in fluids if each.is_fluid})
        for step, rate in zip(self.steps, rates, strict=True):
            if rate.is_zero and step.rate is not None and not step.rate.is_zero:
                raise error(f"this rate is always zero: what it depends on cannot be in `{unit.name}`", step.span)
            for leaf in (atom for atom in atoms_in(rate) if isinstance(atom, Local)):
                kinetics.check(leaf, step)
        return kinetics

    def at_outlet(self, unit: UnitWriter, kinetics: Kinetics, also: Local | None = None) -> Contents:
        """The contents as they leave. They need a temperature only if a rate law or a volume does."""
        (outlet,) = unit.resolved.outlets
        T = StateVariable.fixed(STANDARD_T)
        if self.needs_temperature(kinetics, also):
            T = unit.states.temperature(outlet, self.steps[0].span)
        reaching = unit.states.pressures.reaching(outlet)
        needs_pressure = bool(kinetics.gases) or any(each.aspect in ("p", LOCAL_P.aspect) for each in kinetics.leaves)
        if needs_pressure and (reaching.doubt or not reaching.is_known):
            doubt = f", and {reaching.doubt}" if reaching.doubt else ""
            raise error(f"this rate depends on pressure{doubt}", self.steps[0].span, f"give `{unit.name}` a `P`")
        return Contents(unit, kinetics, "", unit.at(OUTLET), T, unit.states.pressures.at(outlet))

    @staticmethod
    def needs_temperature(kinetics: Kinetics, also: Local | None = None) -> bool:
        """Whether a rate law reads the temperature, or a concentration that changes with it."""
        has_concentration = any(leaf.aspect == "c" for leaf in (*kinetics.leaves, also) if leaf)
        return LOCAL_T in kinetics.leaves or (has_concentration and bool(kinetics.gases or kinetics.liquids))

    def phase(self, unit: UnitWriter) -> Phase:
        """The one that is stated, or else the one that is likely. A caveat tells if the answer contradicts it."""
        states = unit.states
        (outlet,) = unit.resolved.outlets
        stated = states.phases.word(outlet) or states.phases.word(unit.resolved.inlet)
        medium = states.phases.medium(outlet) if stated is None else None
        if medium is None or not medium.model.species:
            return stated or "liquid"
        states.known(outlet, self.steps[0].span)
        expected = states.estimator.expected(outlet)
        likely = likely_phase(states.settled.conditions(outlet, expected))
        if likely is None and not states.stated.lacking(unit.resolved.inlet):
            entering = states.settled.vapour_fraction(unit.resolved.inlet)
            if entering is not None and not unit.resolved.thermal.state.T:
                likely = "gas" if np.mean(entering.constant) > 0.5 else "liquid"
        log_k = medium.model.raoult_log_k(expected.usual, states.pressures.at(outlet).usual)
        found: Phase = likely or ("gas" if log_k.max() > _PERMANENT_LOG_K or np.median(log_k) > 0 else "liquid")
        unit.keep("vapour fraction", Expr(constant=float(found == "gas")))
        return found

    def duties(self, unit: UnitWriter) -> Iterator[Duty]:
        """The heat that passes the wall counts at the coolant's temperature."""
        if self.wall:
            T = unit.own_temperature("coolant", Range(self.wall.coolant, self.wall.coolant))
            yield duty_at(unit.name, self.span, unit.energy.balance(unit.resolved, self.span).heat, T)

    def caveats(self, unit: UnitReadouts, evaluate: Evaluator) -> Iterator[Diagnostic]:
        taken = unit.readouts.kept.get(unit.name, {}).get("vapour fraction")
        if taken is not None:
            other = float(np.nan_to_num(np.abs(unit.state(OUTLET).vapour_fraction(evaluate) - evaluate(taken))).max())
            if other > _OTHER_PHASE:
                phase, found = ("gas", "liquid") if taken.constant else ("liquid", "vapour")
                message = f"the rates in `{unit.name}` are those of a {phase}, but what leaves is {other:.0%} {found}"
                yield warning(message.replace("%", " %"), self.span, "state its `phase`, or correct its `T` or `P`")

    def _size(self, unit: UnitWriter) -> Expr:
        """A range is a decision of the design, since a vessel is the same in every scenario and period."""
        if self.amount.value is not None:
            return unit.when_built(self.amount.value)
        sizing = unit.resolved.asset.sizing
        measure = unit.model.plant.working_units.of(_BASES[self.basis])
        if sizing and sizing.measure.dimension == measure.dimension:
            measure = sizing.measure
        size = unit.author(self.span).variable(self.basis, measure, level=Level.DESIGN)
        unit.existence.vanishes_with(unit.name, size)
        for relation in self.amount.relations(size, unit.model.lowered):
            if not (relation.sense == ">=" and unit.model.builder.never_negative(relation.difference)):
                unit.existence.require(unit.name, relation, self.basis, self.span, measure)
        if self.amount.high is None or not self.amount.high.is_constant:
            unit.existence.switch_off(unit.name, size, self.basis, measure, "give its range an end", self.span)
        return size


def _counts(pure: Pure) -> bool:
    """Whether a component can be part of a gas: a fluid species, or a material that is counted in moles."""
    return pure.is_fluid or (not pure.component.is_species and pure.component.measure.dimension == AMOUNT)


def _not_negative(given: Given) -> Expr:
    expr = given.expr()
    return Expr(constant=given.data()) if expr.is_constant else expr
