"""Summarises each solve of a study, and names its design by what it builds, sells or buys."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from flowc.diagnostics import did_you_mean, error, listed
from flowc.equations.expression import Expr
from flowc.plant.plant import Plant
from flowc.tolerances import DESIGN_TRACE

from flowc_runtime.answer.solution import Solution
from flowc_runtime.records import ANSWERED, ResultData

BAD_INPUT = "bad_input"
FAULT = "fault"
_BY_PRODUCT = 0.05
"""What brings in less than this share of the revenue does not make another kind of plant."""
_MOST_NAMES = 6


@dataclass(frozen=True)
class SolveSummary:
    """What a study keeps of one solve. A sweep's journal stores it as JSON, with these fields as keys."""

    status: str
    note: str = ""
    gap: float | None = None
    figures: Sequence[tuple[str, str, float]] = ()
    """The name, the unit and the number of each value. The objective, if there is one, comes first."""
    built: Sequence[str] = ()
    sized: Sequence[str] = ()
    """What is not optional, and has a size above zero."""
    products: Sequence[str] = ()
    feeds: Sequence[str] = ()

    @property
    def has_answer(self) -> bool:
        """Whether a design was found and passed the check."""
        return self.status in ANSWERED


def summarise(result: ResultData) -> SolveSummary:
    """Extracts a result's values, and the traits by which its design is told from others."""
    note = "; ".join(result.notes)
    solution = result._solution
    if solution is None:
        return SolveSummary(result.status, note)

    def present(amounts: Mapping[str, Expr]) -> list[str]:
        return [name for name, amount in amounts.items() if _is_present(solution, amount)]

    def flowing(feeds: bool) -> list[str]:
        return present({name: flow for name, (flow, _) in solution.terminal_flows(feeds=feeds).items()})

    assets = solution.plant.assets
    sized = present({name: size for name, size in solution.readouts.sizes.items() if not assets[name].switch})
    sales = {owner: rate for (_, owner), rate in solution.cash_flows(["sales"]).items()}
    earned = {name: solution.evaluate.mean(sales[name]) for name in present(sales)}
    main = [name for name, rate in earned.items() if rate >= _BY_PRODUCT * sum(earned.values())]
    products = (main or list(earned)) if sales else flowing(feeds=False)
    values = list(_values(result))
    return SolveSummary(result.status, note, result.gap, values, result.built, sized, products, flowing(feeds=True))


def value_names(plant: Plant) -> list[str]:
    """Lists the values of a study's table that are known before anything is solved."""
    return [
        *(each.name for each in (plant.objective, *plant.reports) if each),
        *(name for name, decision in plant.decisions.items() if decision.design),
        *(f"{name}.size" for name, asset in plant.assets.items() if asset.sizing),
        *(f"{name}.flow" for name, unit in plant.network.units.items() if unit.behaviour.is_terminal),
    ]


def _values(result: ResultData) -> Iterator[tuple[str, str, float]]:
    groups = (
        {result.objective_name: result.objective} if result.objective else {},
        result.values,
        {name: value for name, value in result.design.items() if not name.endswith((".built", ".size"))},
        {f"{name}.size": value for name, value in result.sizes.items()},
        {f"{name}.flow": value for name, value in (*result.feeds.items(), *result.products.items())},
    )
    return ((name, value.unit, float(f"{value.value:.12g}")) for group in groups for name, value in group.items())


def _is_present(solution: Solution, amount: Expr) -> bool:
    return bool((solution.evaluate(amount) > DESIGN_TRACE * solution.size(amount)).any())


_TRAITS: dict[str, Callable[[SolveSummary], Sequence[str]]] = {
    "built": lambda summary: (*summary.built, *summary.sized),
    "products": lambda summary: summary.products,
    "feeds": lambda summary: summary.feeds,
}


def check_trait(by: str) -> None:
    """Refuses an unknown way to tell designs apart."""
    names = ("auto", *_TRAITS)
    if by not in names:
        hint = did_you_mean(str(by), names, f"use {listed(names, 'or')}")
        raise error(f"designs cannot be told apart by `{by}`", hint=hint)


def name_designs(summaries: Sequence[SolveSummary], by: str) -> tuple[str, list[str | None]]:
    """Returns the trait that tells the designs apart, in words, and the design of each solve that has an answer."""
    answered = [summary for summary in summaries if summary.has_answer]

    def differs(trait: Callable[[SolveSummary], Sequence[str]]) -> bool:
        return len({frozenset(trait(summary)) for summary in answered}) > 1

    if by == "auto":
        order = ("built",) if differs(lambda summary: summary.built) else ("products", "built", "feeds")
        usual = "built" if any(summary.built for summary in answered) else "products"
        by = next((name for name in order if differs(_TRAITS[name])), usual)
    lists = [_TRAITS[by](summary) for summary in answered]
    common: set[str] = set()
    if max(map(len, lists), default=0) > _MOST_NAMES:
        common = set(lists[0]).intersection(*lists)
    names: dict[frozenset[str], str] = {}
    for each in lists:
        own = ", ".join(name for name in each if name not in common)
        names.setdefault(frozenset(each), own or ("nothing more" if common else "nothing"))
    title = f"{by}, beyond the {len(common)} that all have" if common else by
    return title, [names[frozenset(_TRAITS[by](each))] if each.has_answer else None for each in summaries]
