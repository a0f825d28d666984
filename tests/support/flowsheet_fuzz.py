"""Seeded fuzzing with damaged flowsheets. For a long run: `python tests/support/flowsheet_fuzz.py SECONDS`."""

import itertools
import random
import re
import signal
import sys
import time
import traceback
import warnings
from functools import cache
from pathlib import Path

import flowc
from flowc.frontend.resolver import ResolveRequest

ROOT = Path(__file__).resolve().parents[2]
TOKEN = re.compile(r"\w+(?:\.\d+)?|->|\.\.|[<>=!]=|\s+|.", re.DOTALL)
SCRAPS = [
    *'{}[]()|;:,.=+-*/^#"%\n\t\0→²₂°−é\u00a0\u2028',
    *[
        "0",
        "-1",
        "1e308",
        "1e-320",
        "inf",
        "rest",
        "0.5",
        "100 %",
        "0 t/h",
        "1 K",
        "-5 degC",
        "3 USD",
        "[]",
        "{}",
        '""',
    ],
    *["optional", "for x in 1..3", "if", "else", "not", "and", "of", "in", "as", "+- 10 %", "..", "true", "99999"],
    *["size", "load", "inlet", "outlet", "built", "capex", "heat", "T", "level", "profit", "npv", "mass", "x", "w"],
    *["sum", "max", "mean", "log", "previous", "cvar", "peak", "total", "sqrt", "adiabatic", "binary", "integer"],
    *["source", "sink", "mixer", "splitter", "separator", "flash", "reactor", "process", "block", "heater", "duty"],
    *["storage", "transport", "heat_engine", "equipment", "connect materials\n", "periods day = 1..3\n"],
    *["scenarios s = [a, b]\n", "heat { approach = 5 K }\n", "robust { set = box; size = 1 }\n", "amend"],
]


@cache
def samples():
    """Small flowsheets that between them use the whole language."""
    files = [*(ROOT / "flowsheets" / "cases").glob("*.flow"), *(ROOT / "tests" / "language" / "bad").glob("*.flow")]
    files += [
        ROOT / "flowsheets" / f"{name}.flow" for name in ("methanol", "sugarcane", "biomass_to_jet", "ammonia_shipping")
    ]
    texts = [path.read_text(encoding="utf-8") for path in sorted(files)]
    for page in sorted((ROOT / "docs").rglob("*.md")):
        texts += re.findall(r"^```flow\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL) * 2
    return [re.sub(r" *#.*", "", text) for text in texts]


def damaged(seed):
    rng = random.Random(seed)
    text = rng.choice(samples())
    for _ in range(rng.choice((1, 1, 1, 2, 3))):
        text = rng.choice((_swap_token, _swap_token, _swap_value, _move_line))(text, rng)
    return text


def _swap_token(text, rng):
    tokens = TOKEN.findall(text)
    places = [place for place, token in enumerate(tokens) if token.strip(" ")] or [0]
    at = rng.choice(places)
    alike = [token for token in tokens if token[0].isalpha() == text[:1].isalpha() and token.strip()] or [""]
    tokens[at : at + rng.choice((0, 1, 1, 1, 2))] = rng.choice(
        ("", rng.choice(SCRAPS), rng.choice(alike), rng.choice(alike))
    )
    return "".join(tokens)


def _swap_value(text, rng):
    """The text stays well formed, so that the later stages are reached."""
    pattern = rng.choice((r"(?<== )[^;{}\n]+", r"(?<![\w.])\d+(?:\.\d+)?", r"\w+(?= = )"))
    if not (found := list(re.finditer(pattern, text))):
        return text
    match = rng.choice(found)
    pool = (
        re.findall(pattern, rng.choice((text, rng.choice(samples()))))
        + ["0", "-1", "1e300", "1e-300", "inf"][: 5 * ("d" in pattern)]
    )
    return text[: match.start()] + rng.choice(pool or [""]) + text[match.end() :]


def _move_line(text, rng):
    lines = text.split("\n")
    at = rng.randrange(len(lines))
    donor = rng.choice((lines, rng.choice(samples()).split("\n")))
    lines[at : at + rng.randint(0, 1)] = rng.sample(donor, rng.randint(0, 1))
    return "\n".join(lines)


def check(seed):
    """Whether it compiled. Anything but a placed FlowError is a fault, and so is a Python warning."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        try:
            model = flowc.compile(
                flowc.Flowsheet(ResolveRequest(ROOT / "flowsheets" / "cases" / "fuzz.flow", damaged(seed)))
            )
            model.to_listing()
            model.to_gams()
        except flowc.FlowError as error:
            assert str(error)
            assert all(diagnostic.span for diagnostic in error.diagnostics), str(error)
            return False
    return True


def _hung(*_):
    raise TimeoutError


if __name__ == "__main__":
    signal.signal(signal.SIGVTALRM, _hung)
    first = int(sys.argv[2]) if len(sys.argv) > 2 else 0
    compiled, faults = 0, set()
    for seed in itertools.count(first):
        if time.process_time() > float(sys.argv[1]):
            break
        signal.setitimer(signal.ITIMER_VIRTUAL, 20)
        try:
            compiled += check(seed)
        except Exception as fault:
            place = traceback.extract_tb(fault.__traceback__)[-1]
            if (kind := (place.filename, place.lineno, str(fault)[:30])) not in faults:
                faults.add(kind)
                print(f"seed {seed}: {fault!r:.200} at {place.filename}:{place.lineno}")
    print(f"{seed - first} flowsheets, {compiled} compiled, {len(faults)} kinds of fault")
    sys.exit(bool(faults))
