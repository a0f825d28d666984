"""What a study keeps of one solve, and the design that it counts as."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from flowc.diagnostics import did_you_mean, error, listed
from flowc.equations.expression import Expr, total
from flowc.plant.plant import Plant

from flowc_runtime.answer.solution import Solution
from flowc_runtime.check.sizes import Sizes
from flowc_runtime.result.result import Result

BAD_INPUT = "bad_input"
FAULT = "fault"
_TRACE = 1e-3
"""Below this share of the size that the check gives it, a size or a flow is none."""
_BY_PRODUCT = 0.05
"""What brings in less than this share of the revenue does not make another kind of plant."""
_MOST_NAMES = 6


@dataclass(frozen=True)
class Record:
    """Plain data, so that it can be kept as JSON."""

    status: str
    note: str = ""
    gap: float | None = None
    figures: Sequence[tuple[str, str, float]] = ()
    """Each with its name and unit. The objective, if there is one, comes first."""
    built: Sequence[str] = ()
    sized: Sequence[str] = ()
    """What is not optional, and has a size above zero."""
    products: Sequence[str] = ()
    feeds: Sequence[str] = ()

    @property
    def has_answer(self) -> bool:
        return self.status in ("optimal", "locally_optimal", "feasible")


def finding_of(result: Result) -> Record:
    note = "; ".join(result.notes)
    solution = result._solution
    if solution is None:
        return Record(result.status, note)
    plant = solution.plant
    size = Sizes(solution.model, solution.point)

    def present(amounts: Mapping[str, Expr]) -> list[str]:
        return [name for name, amount in amounts.items() if (solution.evaluate(amount) > _TRACE * size(amount)).any()]

    def flowing(kind: str) -> list[str]:
        return present({name: flow for name, (flow, _) in solution.terminal_flows(kind).items()})

    sized = present({name: size for name, size in solution.readouts.sizes.items() if not plant.assets[name].switch})
    sales = _sales(solution)
    earned = {name: solution.evaluate.mean(sales[name]) for name in present(sales)}
    main = [name for name, rate in earned.items() if rate >= _BY_PRODUCT * sum(earned.values())]
    products = (main or list(earned)) if sales else flowing("sink")
    return Record(
        result.status, note, result.gap, [*_figures(result)], result.built, sized, products, flowing("source")
    )


def figure_names(plant: Plant) -> list[str]:
    """Those that are known before anything is solved."""
    return [
        *(figure.name for figure in (plant.objective, *plant.reports) if figure),
        *(name for name, decision in plant.decisions.items() if decision.design),
        *(f"{name}.size" for name, asset in plant.assets.items() if asset.sizing),
        *(f"{name}.flow" for name, unit in plant.network.units.items() if unit.kind in ("source", "sink")),
    ]


def _figures(result: Result) -> Iterator[tuple[str, str, float]]:
    groups = (
        {result.objective_name: result.objective} if result.objective else {},
        result.values,
        {name: value for name, value in result.design.items() if not name.endswith((".built", ".size"))},
        {f"{name}.size": value for name, value in result.sizes.items()},
        {f"{name}.flow": value for name, value in (*result.feeds.items(), *result.products.items())},
    )
    return ((name, value.unit, float(f"{value.value:.12g}")) for group in groups for name, value in group.items())


def _sales(solution: Solution) -> dict[str, Expr]:
    rates: dict[str, list[Expr]] = {}
    for cash in solution.readouts.cash:
        if cash.account == "sales":
            rates.setdefault(cash.owner, []).append(cash.rate)
    return {owner: total(parts) for owner, parts in rates.items()}


_TRAITS: dict[str, Callable[[Record], Sequence[str]]] = {
    "built": lambda finding: (*finding.built, *finding.sized),
    "products": lambda finding: finding.products,
    "feeds": lambda finding: finding.feeds,
}


def check_trait(by: str) -> None:
    if by not in (names := ("auto", *_TRAITS)):
        hint = did_you_mean(str(by), names, f"use {listed(names, 'or')}")
        raise error(f"designs cannot be told apart by `{by}`", hint=hint)


def designs(findings: Sequence[Record], by: str) -> tuple[str, list[str | None]]:
    """What tells them apart, in words; and the design of each finding that has an answer."""
    answered = [finding for finding in findings if finding.has_answer]

    def differs(trait: Callable[[Record], Sequence[str]]) -> bool:
        return len({frozenset(trait(finding)) for finding in answered}) > 1

    if by == "auto":
        order = ("built",) if differs(lambda finding: finding.built) else ("products", "built", "feeds")
        usual = "built" if any(finding.built for finding in answered) else "products"
        by = next((name for name in order if differs(_TRAITS[name])), usual)
    lists = [_TRAITS[by](finding) for finding in answered]
    common: set[str] = set()
    if max(map(len, lists), default=0) > _MOST_NAMES:
        common = set(lists[0]).intersection(*lists)
    names: dict[frozenset[str], str] = {}
    for each in lists:
        own = ", ".join(name for name in each if name not in common)
        names.setdefault(frozenset(each), own or ("nothing more" if common else "nothing"))
    title = f"{by}, beyond the {len(common)} that all have" if common else by
    return title, [names[frozenset(_TRAITS[by](finding))] if finding.has_answer else None for finding in findings]
