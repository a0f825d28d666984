"""Reads a reactor's `react` lines."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from flowc.chemistry.errors import ChemistryError
from flowc.chemistry.stoichiometry import closing_coefficients
from flowc.diagnostics import Diagnostic, Span, did_you_mean, error, listed
from flowc.equations.expression import Data, Expr
from flowc.frontend.evaluation import logic
from flowc.frontend.evaluation.evaluator import evaluate_name
from flowc.frontend.evaluation.functions import ChainShares
from flowc.frontend.evaluation.scope import AlreadyReportedError, Scope
from flowc.frontend.evaluation.values import ShareOf, plain
from flowc.frontend.instances import Instance
from flowc.frontend.properties import Given, Properties
from flowc.frontend.readers.reactions import ReactionValue
from flowc.frontend.substances import by_component, component_of, components_of, whole_fractions
from flowc.measures import AMOUNT, DIMENSIONLESS, TIME, Dimension
from flowc.plant.plant import Component, Range
from flowc.plant.properties import BY_COMPONENT, COMPONENTS, FLAG, SHARE, Clause, Property
from flowc.syntax import tree
from flowc.tolerances import CANCELLATION, STOICHIOMETRIC_ZERO

REACT = Clause(
    "react",
    "react shift { conversion = 65 % of CO }",
    (
        Property("conversion", SHARE, "65 % of CO"),
        Property("equilibrium", DIMENSIONLESS, "K in mole fractions; with no value, K follows from T and P"),
        Property("extent", AMOUNT / TIME, "fixed or bounded"),
        Property("reversible", FLAG, "a free extent may be negative"),
        Property("carbon_yields", BY_COMPONENT, "where the reactant's carbon goes"),
        Property("balanced_by", COMPONENTS, "the species that take or give the other atoms"),
    ),
)


@dataclass(frozen=True, eq=False)
class ReactionStep:
    """One reaction in one reactor."""

    name: str
    span: Span
    coefficients: Mapping[str, float]
    key: str = ""
    """The reactant that `conversion` speaks of."""
    key_coefficient: float = 1.0
    conversion: Range | None = None
    is_at_equilibrium: bool = False
    equilibrium: Expr | None = None
    """The equilibrium constant, unless it comes from the data bank."""
    extent: Range | None = None
    reversible: bool = False
    if_present: bool = False
    """One of a list of reactants, which is skipped where its key cannot arrive."""
    unclosed: Diagnostic | None = None
    """Why its atoms cannot be balanced: a mistake only if it is not skipped."""
    counted_in: Dimension = AMOUNT
    rate: Expr | None = None
    """In a tank or a tube."""

    @cached_property
    def reactants(self) -> set[str]:
        """What it consumes when it runs forwards."""
        return {name for name, count in self.coefficients.items() if count < 0}

    @cached_property
    def products(self) -> set[str]:
        """What it makes when it runs forwards."""
        return {name for name, count in self.coefficients.items() if count > 0}

    @property
    def fixed_conversion(self) -> Data | None:
        """The conversion, if it has one that is no decision."""
        return self.conversion.constant if self.conversion else None


def read_steps(
    unit: Instance, read_line: Callable[[tree.Clause, Scope], list[ReactionStep]]
) -> tuple[ReactionStep, ...]:
    """The reactions of a unit. One in its own block replaces that of the same name in its type."""
    steps: dict[str, ReactionStep] = {}
    layers: dict[str, int] = {}
    lines = [(clause, scope) for clause, scope in unit.clauses if clause.word == REACT.word]
    readable = 0
    for clause, scope in sorted(lines, key=lambda line: line[1].layer):
        with scope.reporting():
            for step in read_line(clause, scope):
                name = step.name
                if layers.get(name) == scope.layer:
                    if not step.if_present:
                        raise error(f"`{name}` is in {unit.what} twice", step.span)
                    name = f"{name} {len(steps)}"
                steps[name] = replace(step, name=name)
                layers[name] = scope.layer
            readable += 1
    if readable < len(lines):
        raise AlreadyReportedError
    if not steps:
        raise unit.properties.missing("react", hint=f"such as `{unit.kind.clauses[0].help}`")
    return tuple(steps.values())


def read_react_line(clause: tree.Clause, scope: Scope) -> list[ReactionStep]:
    """The reactions of one `react` line."""
    if clause.value:
        raise error("`react` takes a block, not `=`", clause.span, "write `react NAME { conversion = 65 % of CO }`")
    span = scope.place(clause.span)
    properties = Properties.of("this `react`", span, clause.body, scope, REACT.properties)
    if properties.has("rate"):
        raise error(
            "a `reactor` has no volume, so it takes no `rate`", properties.line("rate"), "use a `cstr` or a `pfr`"
        )
    subject = evaluate_name(clause.subject, scope)
    if properties.has("carbon_yields") or properties.has("balanced_by"):
        steps = list(_derive_reactions(components_of(subject, clause.subject.span, scope), properties, scope))
    else:
        if not isinstance(subject, ReactionValue):
            name = subject.key(clause.subject.span)
            is_component = scope.binding(name, "component")
            hint = "to convert a species by yields, give `carbon_yields` or `balanced_by`" if is_component else ""
            subject = scope.lookup_in("reaction", name, "reaction", clause.subject.span, hint)
        if not isinstance(subject, ReactionValue):
            raise subject.unlike("one reaction", clause.subject.span)
        steps = [_read_named_reaction(subject, properties, scope)]
    properties.refuse_others()
    return steps


def _read_named_reaction(reaction: ReactionValue, properties: Properties, scope: Scope) -> ReactionStep:
    reversible = bool(properties.read("reversible", Given.flag))
    step = ReactionStep(reaction.name, properties.span, reaction.coefficients, reversible=reversible)
    step = replace(step, counted_in=reaction.counted_in)
    rule = properties.one_of("conversion", "equilibrium", "extent")
    if rule is None:
        return step
    given = properties[rule]
    if rule == "extent":
        extent = replace(given, dimension=reaction.counted_in / TIME).range(Given.expr)
        if not properties.has("reversible") and extent.low is not None and _is_negative(extent.low):
            message = "a reaction runs only forwards, so its `extent` is never below zero"
            scope.context.warn(message, given.span, "add `reversible`, or start the range at 0")
        return replace(step, extent=extent)
    if properties.has("reversible") and reversible == (rule == "conversion"):
        message = f"`reversible` has no effect, since `{rule}` sets which way the reaction runs"
        scope.context.warn(message, properties.line("reversible"), "remove it")
    if rule == "equilibrium":
        if materials := [name for name in reaction.coefficients if name not in reaction.species]:
            hint = "write the equilibrium as a `require`, on a reaction with a free extent"
            raise error(f"`{materials[0]}` has no formula, so it cannot be in an `equilibrium`", given.span, hint)
        if isinstance(given.value.resolved(), logic.Truth):
            return replace(step, is_at_equilibrium=True, reversible=True) if given.flag() else step
        return replace(step, is_at_equilibrium=True, equilibrium=_read_constant(given), reversible=True)
    share = given.value.resolved()
    if isinstance(share, ShareOf):
        key = component_of(share.whole, given.span, scope).name
        given = replace(given, value=share.share)
    elif len(step.reactants) == 1:
        (key,) = step.reactants
    else:
        hint = f"write `65 % of {min(step.reactants)}`"
        raise error(f"say which reactant of `{reaction.name}` this conversion is of", given.span, hint)
    if key not in step.reactants:
        hint = did_you_mean(key, step.reactants, f"its reactants are {listed(sorted(step.reactants))}")
        raise error(f"`{key}` is not a reactant of `{reaction.name}`", given.span, hint)
    return replace(step, key=key, key_coefficient=-step.coefficients[key], conversion=given.range(Given.share))


def _is_negative(expr: Expr) -> bool:
    return expr.is_constant and bool(np.any(expr.constant < 0))


def _read_constant(given: Given) -> Expr:
    constant = given.quantity()
    if constant.dimension != DIMENSIONLESS:
        hint = "multiply by the pressure to the right power, as in `2.3e-3 / 1 bar^2 * (80 bar)^2`"
        raise error(f"`equilibrium` is in mole fractions, but this is {constant.what}", given.span, hint)
    if constant.expr.is_constant and np.any(constant.expr.constant <= 0):
        raise error("an equilibrium constant must be above zero", given.span)
    return constant.expr


def _derive_reactions(reactants: list[Component], properties: Properties, scope: Scope) -> Iterator[ReactionStep]:
    """For each reactant, the reaction that gives its carbon these yields and closes the other atoms."""
    span = properties.span
    yields = _carbon_yields(properties["carbon_yields"], scope) if "carbon_yields" in properties else {}
    closing = properties.get("balanced_by")
    closers = components_of(closing.value, closing.span, scope) if closing else []
    for component in (*reactants, *closers):
        if component.atoms is None:
            raise error(f"`{component.name}` has no formula or `elements`, so its atoms cannot be balanced", span)
    if yields and not any((reactant.atoms or {}).get("C") for reactant in reactants):
        names = listed([reactant.name for reactant in reactants])
        raise error(f"`carbon_yields` share out a reactant's carbon, and there is none in {names}", span)
    conversion = None
    if "conversion" in properties:
        given = properties["conversion"]
        share = given.value.resolved()
        if isinstance(share, ShareOf):
            if components_of(share.whole, given.span, scope) != reactants:
                message = "this conversion is of what follows `react`, and of nothing else"
                raise error(message, given.span, "leave out the `of`, or name that reactant after `react`")
            share = share.share
        conversion = replace(given, value=share).range(Given.share)
    for reactant in reactants:
        step = ReactionStep(reactant.name, span, {}, reactant.name, conversion=conversion, if_present=True)
        try:
            step = replace(step, coefficients=_coefficients(reactant, yields, closers))
        except ChemistryError as caught:
            message = f"the atoms of `{reactant.name}` cannot be balanced: {caught.message}"
            step = replace(step, unclosed=Diagnostic(message, span, "list in `balanced_by` what takes or gives them"))
        if step.coefficients or step.unclosed:
            yield step


def _carbon_yields(given: Given, scope: Scope) -> dict[Component, float]:
    """Of each product, per mole of carbon converted."""
    chain = given.value.resolved()
    parts = _by_chain_length(chain, given, scope) if isinstance(chain, ChainShares) else by_component(given, scope)
    yields = {}
    for (product, part), share in zip(parts.items(), whole_fractions(list(parts.values()), given), strict=True):
        carbon = (product.atoms or {}).get("C")
        if not carbon:
            raise error(f"`{product.name}` holds no carbon", part.span, "list it in `balanced_by` instead")
        yields[product] = plain(share).number("a carbon yield", part.span) / carbon
    return yields


def _by_chain_length(chain: ChainShares, given: Given, scope: Scope) -> dict[Component, Given]:
    """A product that is listed for several lengths, or last, is a lump. Any other must be of its own length."""
    products = [component_of(entry.key, entry.span, scope) for entry in chain.entries]
    listings = Counter(products)
    shares = dict.fromkeys(products, 0.0)
    for length, (product, entry) in enumerate(zip(products, chain.entries, strict=True), 1):
        shares[product] += entry.value.quantity(entry.span).number("a carbon yield", entry.span)
        carbon = (product.atoms or {}).get("C", 0.0)
        if product.is_species and carbon and carbon != length and listings[product] == 1 and length < len(products):
            message = f"`{product.name}` has {carbon:g} carbon atoms, but is in place {length} of the `asf` products"
            raise error(message, entry.span, "list one for each chain length from 1 up; a lump may be repeated")
    return {product: Given(given.name, plain(share), given.span) for product, share in shares.items()}


def _coefficients(reactant: Component, yields: dict[Component, float], closers: list[Component]) -> dict[str, float]:
    """The reaction of one unit of a reactant: to its carbon yields, with the closers balancing the other atoms."""
    atoms = reactant.atoms or {}
    coefficients = {reactant.name: -1.0}
    surplus = dict(atoms)
    for product, amount in yields.items():
        made = amount * atoms.get("C", 0.0)
        coefficients[product.name] = coefficients.get(product.name, 0.0) + made
        for element, count in (product.atoms or {}).items():
            surplus[element] = surplus.get(element, 0.0) - made * count
    noise = CANCELLATION * sum(atoms.values())
    surplus = {element: count for element, count in surplus.items() if abs(count) > noise}
    closing = closing_coefficients(surplus, {closer.name: closer.atoms or {} for closer in closers}) if surplus else {}
    for name, count in closing.items():
        coefficients[name] = coefficients.get(name, 0.0) + count
    return {name: count for name, count in coefficients.items() if abs(count) > STOICHIOMETRIC_ZERO}
