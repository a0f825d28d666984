"""The trial of one seed: its reference optimum, its three solves by flowc, and what came of each."""

import math
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path

import flowc
import flowc_runtime
from differential.families import family_of, generate
from differential.plant import Plant
from differential.reference.optimum import Optimum, Reference
from differential.variants import Variant, variants
from differential.verdict import PROOFS, Claim, contradiction, falsehood
from differential.writer import Text, write

SECONDS = 10.0


@dataclass(frozen=True)
class Finding:
    """A solve that gave a `false` claim, ended in a `failure`, or is `unproved`."""

    category: str
    reason: str
    variant: str
    expected: str
    got: str
    seconds: float
    options: dict
    source: str


@dataclass
class Trial:
    """What came of a seed. `is_open` says that the reference left one of its optima unproved."""

    seed: int
    family: str
    findings: list[Finding] = field(default_factory=list)
    is_open: bool = False
    seconds: float = 0.0

    def has(self, category: str) -> bool:
        """Whether any finding is of that category."""
        return any(finding.category == category for finding in self.findings)

    def describe(self, finding: Finding) -> str:
        """A finding, on one line."""
        options = "".join(f" {key}={value}" for key, value in finding.options.items())
        return (
            f"{finding.category.upper()} seed {self.seed} {self.family} {finding.variant}{options}: {finding.reason}; "
            f"expected {finding.expected}; got {finding.got}; {finding.seconds:.2f} s"
        )


def run_trial(seed: int, at_ordinary_scale: bool = False) -> Trial:
    """Solves a seed's plant in each variant, and judges the claims."""
    started = time.perf_counter()
    trial = Trial(seed, family_of(seed))
    plant = generate(seed)
    reference = Reference(plant)
    trusted = []
    for variant in variants(seed, plant, at_ordinary_scale):
        optimum = reference.optimum(variant.change)
        trial.is_open |= not optimum.is_proved
        finding = _try_variant(plant, variant, optimum, trusted)
        if finding is not None:
            trial.findings.append(finding)
    trial.seconds = time.perf_counter() - started
    return trial


def _try_variant(plant: Plant, variant: Variant, optimum: Optimum, trusted: list[Claim]) -> Finding | None:
    """Solves a variant. `trusted` collects the claims about the free plant that the reference did not refute."""
    text = write(plant, variant.restatement, variant.change)
    options = variant.options | text.options
    expected = _expected(optimum, plant.sign * text.factor)
    started = time.perf_counter()

    def finding(category: str, reason: str, got: str) -> Finding:
        seconds = time.perf_counter() - started
        return Finding(category, reason, variant.name, expected, got, seconds, options, text.source)

    try:
        result = _solve(text, options)
    except Exception as error:
        return finding("failure", type(error).__name__, " ".join(str(error).split())[:300])
    claim = _claim(plant, result, plant.sign * text.factor)
    got = _got(claim, plant.sign * text.factor)
    reasons = [falsehood(plant, claim, optimum)]
    if variant.change is not None:
        reasons += [contradiction(plant, claim, free, optimum) for free in trusted]
    for reason in filter(None, reasons):
        return finding("false", reason, got)
    if variant.change is None:
        trusted.append(claim)
    if claim.status not in PROOFS and options.get("solver") != "apopt":
        return finding("unproved", "no proof", got)
    return None


def _solve(text: Text, options: dict) -> flowc_runtime.Result:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "plant.flow"
        path.write_text(text.source, encoding="utf-8")
        return flowc_runtime.solve(flowc.load(path), explain=False, time_limit=SECONDS, jobs=1, **options)


def _claim(plant: Plant, result: flowc_runtime.Result, factor: float) -> Claim:
    if not result.has_answer:
        return Claim(result.status)
    bound = None if result.bound is None else result.bound / factor
    return Claim(result.status, result.objective.value / factor, bound, _off_spec(plant, result))


def _off_spec(plant: Plant, result: flowc_runtime.Result) -> float:
    """The most by which a reported quality passes its limit. Where nothing flows it is NaN, and passes nothing."""
    excesses = [0.0]
    for index, limit in enumerate(plant.quality_limits):
        holders = list(result.scenarios.values()) if len(plant.weights) > 1 else [result]
        if limit.scenario is not None:
            holders = [result.scenarios[f"case{limit.scenario}"]]
        for report in [holder.values.get(f"quality{index}") for holder in holders]:
            if report is None:
                continue
            ratios = [ratio for ratio in (report.value, report.low, report.high) if ratio is not None]
            sign = 1 if limit.is_upper else -1
            excesses += [sign * (ratio - 1) for ratio in ratios if not math.isnan(ratio)]
    return max(excesses)


def _expected(optimum: Optimum, factor: float) -> str:
    if not math.isclose(optimum.reached, optimum.bound, rel_tol=2e-5, abs_tol=1e-4):
        return f"between {optimum.reached * factor:.7g} and {optimum.bound * factor:.7g}"
    if math.isinf(optimum.reached):
        return "unbounded" if optimum.reached > 0 else "infeasible"
    return f"{optimum.reached * factor:.7g}"


def _got(claim: Claim, factor: float) -> str:
    words = [claim.status]
    if claim.gain is not None:
        words.append(f"{claim.gain * factor:.7g}")
    if claim.bound is not None:
        words.append(f"(bound {claim.bound * factor:.7g})")
    if claim.off_spec > 1e-6:
        words.append(f"(quality off by {claim.off_spec:.2g} of its limit)")
    return " ".join(words)
