"""The command line of the differential tester."""

import argparse
import itertools
import json
import multiprocessing
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from differential.families import FAMILIES, family_of
from differential.trial import Trial, run_trial
from flowc_runtime.solvers import warm_solvers

# The seeds that a worker takes at a time, with one solver process kept for them.
BATCH = 26


def main(words: list[str] | None = None) -> int:
    """Runs the trials and prints what they find. Returns the exit status."""
    arguments = _parser().parse_args(words)
    trials = []
    for trial in _trials(_seeds(arguments), arguments.jobs, arguments.ordinary):
        trials.append(trial)
        for finding in trial.findings:
            print(trial.describe(finding), flush=True)
        if trial.is_open:
            print(f"OPEN seed {trial.seed} {trial.family}: the reference has no proof", flush=True)
        if arguments.keep is not None:
            _keep(trial, arguments.keep)
    _print_counts(trials)
    return int(any(trial.has("false") or trial.has("failure") for trial in trials))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m differential", description="Compares flowc with a SCIP reference.")
    which = parser.add_mutually_exclusive_group(required=True)
    which.add_argument("count", type=int, nargs="?", help="how many plants to try")
    which.add_argument("--seeds", type=int, nargs="+", metavar="SEED", help="try these seeds")
    parser.add_argument("--first", type=int, default=0, metavar="SEED", help="the seed to count from")
    parser.add_argument("--family", choices=list(FAMILIES), help="count only the seeds of this family")
    parser.add_argument("--jobs", type=int, default=1, metavar="N", help="how many processes to use")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="save the flowsheet of each finding here")
    parser.add_argument("--ordinary", action="store_true", help="write every plant in t/h and USD/h, unscaled")
    return parser


def _seeds(arguments: argparse.Namespace) -> list[int]:
    if arguments.seeds:
        return arguments.seeds
    seeds = (seed for seed in itertools.count(arguments.first) if arguments.family in (None, family_of(seed)))
    return list(itertools.islice(seeds, arguments.count))


def _trials(seeds: list[int], jobs: int, at_ordinary_scale: bool) -> Iterator[Trial]:
    if jobs == 1:
        yield from _in_turn(seeds, at_ordinary_scale)
        return
    batches = [seeds[start : start + BATCH] for start in range(0, len(seeds), BATCH)]
    with ProcessPoolExecutor(jobs, mp_context=multiprocessing.get_context("spawn")) as pool:
        for trials in pool.map(partial(_batch, at_ordinary_scale=at_ordinary_scale), batches):
            yield from trials


def _in_turn(seeds: list[int], at_ordinary_scale: bool) -> Iterator[Trial]:
    with warm_solvers():
        for seed in seeds:
            yield run_trial(seed, at_ordinary_scale)


def _batch(seeds: list[int], at_ordinary_scale: bool) -> list[Trial]:
    return list(_in_turn(seeds, at_ordinary_scale))


def _keep(trial: Trial, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for finding in trial.findings:
        header = f"# {trial.describe(finding)}\n# options: {json.dumps(finding.options)}\n"
        path = folder / f"{trial.family}_{trial.seed}_{finding.variant}.flow"
        path.write_text(header + finding.source, encoding="utf-8")


def _print_counts(trials: list[Trial]) -> None:
    """Prints counts of plants. A plant is proved if it has no finding; `open` counts those the reference left open."""
    print(f"\n{'family':<12}" + "".join(f"{head:>10}" for head in _counts([])))
    groups = {family: [trial for trial in trials if trial.family == family] for family in FAMILIES}
    for name, group in (groups | {"total": trials}).items():
        if group:
            print(f"{name:<12}" + "".join(f"{cell:>10}" for cell in _counts(group).values()))


def _counts(trials: list[Trial]) -> dict[str, object]:
    proved = sum(not trial.findings for trial in trials)
    count = max(len(trials), 1)
    return {
        "plants": len(trials),
        "proved": proved,
        "share": f"{proved / count:.1%}",
        "false": sum(trial.has("false") for trial in trials),
        "failure": sum(trial.has("failure") for trial in trials),
        "unproved": sum(trial.has("unproved") for trial in trials),
        "open": sum(trial.is_open for trial in trials),
        "s/plant": f"{sum(trial.seconds for trial in trials) / count:.2f}",
    }
