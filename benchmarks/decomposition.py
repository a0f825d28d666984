"""Measures decomposition against the single model, side by side, and prints Markdown tables.

    python benchmarks/decomposition.py [linear] [flexible] [scenarios] [prices] [thesis] [parts] [turndown]

With no names, all parts run. Times are on the wall clock, from compiled equations to a checked answer, and include
starting the processes. The default method's are medians of three runs, with one process and two taking turns.
A baseline is stopped once the ratio is shown, and `>` marks a time that was cut short.
"""

from __future__ import annotations

import argparse
import itertools
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path

import flowc
import numpy as np
from flowc.compiled import Compiled
from flowc.sheet import compile_sheet
from flowc_runtime.decomposition import solve_model
from flowc_runtime.decomposition.classic.settings import CLASSIC_METHODS
from flowc_runtime.decomposition.driver import Algorithm, solve_decomposed
from flowc_runtime.decomposition.lagrangian.algorithm import LagrangianBranchAndCut
from flowc_runtime.decomposition.workspace import Workers
from flowc_runtime.solvers import Outcome, SolveOptions

FLOWSHEETS = Path(__file__).resolve().parents[1] / "flowsheets"
GAP = 0.01
TIMEOUT = 1800.0
RUNS = 3
COUNTS = {8: "flexible", 24: "flexible_24", 72: "flexible_72"}
VARIANT_RATIO = 6
"""A variant is stopped once it has taken this many times as long as the default."""

PARTS = {
    "points shared between scenarios": LagrangianBranchAndCut(share_columns=False),
    "bounds carried between scenarios": LagrangianBranchAndCut(share_bounds=False),
    "accuracy set by the outer gap": LagrangianBranchAndCut(inexact=False),
    "its own branch and bound (SCIP instead)": LagrangianBranchAndCut(use_tree=False),
}


def refinery(scenarios: int) -> str:
    """An invented plant: 24 processes turn 4 feeds into 6 products. Supplies, demands and prices all vary."""
    random = np.random.default_rng(1)
    feeds, middles, goods = ([f"{kind}{i}" for i in range(n)] for kind, n in (("feed", 4), ("middle", 5), ("good", 6)))
    heads = [f"{x}_limit [t/h]" for x in feeds + goods] + [f"{x}_price [USD/t]" for x in feeds + goods]
    means = np.concatenate([np.full(4, 100), np.full(6, 30), random.uniform(30, 60, 4), random.uniform(300, 500, 6)])
    lines = [f"material {', '.join(feeds + middles + goods)}: t", "scenarios year {", f"| name | {' | '.join(heads)} |"]
    for scenario in range(scenarios):
        lines.append(f"| s{scenario} | {' | '.join(f'{v:.4g}' for v in means * random.uniform(0.5, 1.5, 20))} |")
    lines.append("}")
    lines += [f"unit buy_{x}: source {{ supplies = {x}; max = year.{x}_limit; price = year.{x}_price }}" for x in feeds]
    lines += [f"unit sell_{x}: sink {{ accepts = {x}; max = year.{x}_limit; price = year.{x}_price }}" for x in goods]
    lines += [f"unit dump_{x}: sink {{ accepts = {x}; price = -5 USD/t }}" for x in middles + goods]
    lines.append("require contract: sell_good0.inlet.mass >= 50 % * year.good0_limit")
    for index in range(24):
        inputs, outputs = (feeds, middles) if index % 2 else (middles, goods)
        main, other = random.choice(outputs, 2, replace=False)
        made = f"{random.uniform(0.4, 0.6):.3f} t {main} + {random.uniform(0.1, 0.3):.3f} t {other}"
        fixed, running = f"{random.uniform(10, 30):.1f} USD/t * size", f"{random.uniform(5, 20):.1f} USD/t * load"
        recipe = f"1 t {inputs[index // 2 % len(inputs)]} -> {made}"
        lines.append(f"unit p{index}: process {{ recipe = {recipe}; fixed_cost = {fixed}; running_cost = {running} }}")
    return "\n".join([*lines, "connect materials", "maximize profit as MUSD/yr"])


@cache
def plant(name: str, **params: str) -> Compiled:
    return compile_sheet(flowc.load(FLOWSHEETS / f"polygeneration_{name}.flow", **params))


def solved(model: Compiled, options: SolveOptions, method: str = "auto", jobs: int | None = None) -> Outcome:
    return solve_model(model.exact, options, prepared=model.prepared, method=method, jobs=jobs)


@cache
def flexible_runs(name: str) -> dict[int, list[Outcome]]:
    """By the number of processes, the quickest first."""
    options = SolveOptions(gap=GAP, time_limit=TIMEOUT)
    rounds = [{jobs: solved(plant(name), options, jobs=jobs) for jobs in (1, 2)} for _ in range(RUNS)]
    return {jobs: sorted((each[jobs] for each in rounds), key=lambda outcome: outcome.seconds) for jobs in (1, 2)}


def flexible_run(name: str, jobs: int) -> Outcome:
    return flexible_runs(name)[jobs][RUNS // 2]


def table(title: str, *heads: str) -> Callable[..., None]:
    """Prints the head, and returns a function that prints a line."""
    print(f"\n### {title}\n\n| {' | '.join(heads)} |\n|{'---|' * len(heads)}")
    return lambda *cells: print(f"| {' | '.join(map(str, cells))} |", flush=True)


def figures(outcome: Outcome, against: Outcome, digits: int = 1) -> tuple[str, ...]:
    """Objective, gap, seconds, and seconds as a multiple of the other's."""
    for note in outcome.notes:
        print(f"note: {note}", file=sys.stderr)
    more = "" if outcome.status == "optimal" else "> "
    return (
        "none" if outcome.objective is None else f"{outcome.objective:,.{digits}f}",
        "none" if outcome.gap is None else f"{100 * outcome.gap:.2f} %",
        f"{more}{outcome.seconds:.1f}",
        f"{more}{outcome.seconds / against.seconds:.1f}",
    )


def sizes(model: Compiled, outcome: Outcome) -> str:
    if outcome.point is None:
        return "none"
    pairs = zip(model.exact.variables.origins, outcome.point[0], strict=True)
    return ", ".join(f"{size:.0f}" for origin, size in pairs if origin.role == "size" and "system" in origin.owner)


def linear() -> None:
    line = table("A linear plant", "Scenarios", "Method", "Profit, MUSD/yr", "Gap", "Seconds", "Ratio")
    for scenarios, ratio in ((500, 100), (2000, 4)):
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "refinery.flow")).write_text(refinery(scenarios))
            model = compile_sheet(flowc.load(path))
        benders = solved(model, SolveOptions(time_limit=TIMEOUT), "benders", jobs=1)
        line(scenarios, "Benders, one process", *figures(benders, benders, 5))
        limit = TIMEOUT if ARGUMENTS.finish else ratio * benders.seconds
        line(
            scenarios,
            "HiGHS, single model",
            *figures(solved(model, SolveOptions("highs", time_limit=limit)), benders, 5),
        )


def flexible() -> None:
    line = table("The flexible plant, 8 scenarios, to 1 %", "Method", "Sizes", "NPV, MUSD", "Gap", "Seconds", "Ratio")
    model, ours = plant("flexible"), flexible_run("flexible", 1)
    line("Nonconvex Benders, one process", sizes(model, ours), *figures(ours, ours))
    single = solved(model, SolveOptions("scip", GAP, TIMEOUT if ARGUMENTS.finish else 11 * ours.seconds))
    line("SCIP, single model", sizes(model, single), *figures(single, ours))


def scenarios() -> None:
    heads = "Scenarios", "Processes", "Sizes", "NPV, MUSD", "Gap", "Seconds", "Over 8", "Range, s", "One over this"
    line = table("More scenarios and more processes, to 1 %", *heads)
    for (count, name), jobs in itertools.product(COUNTS.items(), (1, 2)):
        outcome, runs = flexible_run(name, jobs), flexible_runs(name)[jobs]
        cells = sizes(plant(name), outcome), *figures(outcome, flexible_run("flexible", jobs))
        speed_up = flexible_run(name, 1).seconds / outcome.seconds
        line(count, jobs, *cells, f"{runs[0].seconds:.1f} to {runs[-1].seconds:.1f}", f"{speed_up:.2f}")


def prices() -> None:
    heads = "Scenarios", "Diesel", "Sizes", "NPV, MUSD", "Gap", "Seconds", "Over the usual price"
    line = table("Where Fischer-Tropsch pays or nearly does, two processes, to 1 %", *heads)
    for count, price in ((8, "1300 USD/t"), (72, "1080 USD/t")):
        model = plant(COUNTS[count], diesel_price=price)
        outcome = solved(model, SolveOptions(gap=GAP, time_limit=TIMEOUT), jobs=2)
        line(count, price, sizes(model, outcome), *figures(outcome, flexible_run(COUNTS[count], 2)))


def stopped_at(name: str, ratio: float, without: tuple[str, ...] = ()) -> SolveOptions:
    """Options that stop a variant once it has taken `ratio` times as long as the default in one process."""
    seconds = TIMEOUT if ARGUMENTS.finish else ratio * flexible_run(name, 1).seconds
    return SolveOptions(gap=GAP, time_limit=seconds, without=frozenset(without))


def variant(name: str, algorithm: Algorithm, options: SolveOptions) -> Outcome:
    return solve_decomposed(plant(name).exact, options, plant(name).prepared, "ngbd", algorithm, Workers(1))


def thesis() -> None:
    line = table("The methods of Chen's thesis: 8 scenarios, to 1 %", "Method", "NPV, MUSD", "Gap", "Seconds", "Ratio")
    for method in CLASSIC_METHODS:
        outcome = solved(plant("flexible"), stopped_at("flexible", VARIANT_RATIO), method, jobs=1)
        line(f"`{method}`", *figures(outcome, flexible_run("flexible", 1)))


def parts() -> None:
    heads = "Without", "Scenarios", "NPV, MUSD", "Gap", "Seconds", "Ratio"
    line = table("The default with one part off, to 1 %", *heads)
    changes = {name: (algorithm, ()) for name, algorithm in PARTS.items()}
    for name, (algorithm, without) in (
        changes | {"composition cuts": (LagrangianBranchAndCut(), ("compositions",))}
    ).items():
        for count, ratio in ((8, VARIANT_RATIO), (72, 2.5)):
            outcome = variant(COUNTS[count], algorithm, stopped_at(COUNTS[count], ratio, without))
            line(name, count, *figures(outcome, flexible_run(COUNTS[count], 1)))


def turndown() -> None:
    line = table("Thirty continuous sizes with a turndown, for 30 s", "Method", "NPV, MUSD", "Gap")
    for name, method in (("Nonconvex Benders", "ngbd"), ("APOPT and SCIP, single model", "single")):
        outcome = solved(plant("turndown"), SolveOptions(gap=GAP, time_limit=30), method)
        line(name, *figures(outcome, outcome)[:2])


if __name__ == "__main__":
    known = {part.__name__: part for part in (linear, flexible, scenarios, prices, thesis, parts, turndown)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="part", help=", ".join(known))
    parser.add_argument("--finish", action="store_true", help="let baselines and variants run for up to half an hour")
    ARGUMENTS = parser.parse_args()
    if unknown := [name for name in ARGUMENTS.names if name not in known]:
        parser.error(f"there is no part called {unknown[0]}")
    for name in ARGUMENTS.names or known:
        known[name]()
