"""Seeded formulas, well formed and damaged. For a long run: `python tests/support/formula_fuzz.py SECONDS`."""

import math
import random
import sys
import time
from collections import Counter
from contextlib import suppress

import pytest
from flowc.chemistry.errors import ChemistryError
from flowc.chemistry.formulas import parse_formula
from flowc.chemistry.ions import without_charge

ELEMENTS = ("C", "H", "O", "N", "S", "Co", "Ca", "Cl", "Na", "Os")
DAMAGE = ("(", ")", "[", "]", "0", ".", " ", "-", "x", "Q", "²", "₂", "٣", "\0", "\n", "9" * 400, "(" * 300, "e9")
DAMAGE += ("·", "*", "+", "^", "⁺", "²⁻", "−", "/", "/0", "½", ".5H2O", ".2.", "(2-)", "(aq)", "+" * 200, ".1" * 200)
SALTS = {
    "CuSO4": {"Cu": 1, "S": 1, "O": 4},
    "CaCl2": {"Ca": 1, "Cl": 2},
    "NaCl": {"Na": 1, "Cl": 1},
    "Al2(SO4)3": {"Al": 2, "S": 3, "O": 12},
    "Na2B4O7": {"Na": 2, "B": 4, "O": 7},
    "K4[Fe(CN)6]": {"K": 4, "Fe": 1, "C": 6, "N": 6},
    "C2H2O4": {"C": 2, "H": 2, "O": 4},
}
SOLVENTS = {"H2O": {"H": 2, "O": 1}, "NH3": {"N": 1, "H": 3}, "H2O2": {"H": 2, "O": 2}}
OXIDES = {"CaO": {"Ca": 1, "O": 1}, "Al2O3": {"Al": 2, "O": 3}, "SiO2": {"Si": 1, "O": 2}, "P2O5": {"P": 2, "O": 5}}
MULTIPLES = (("", 1), ("2", 2), ("5", 5), ("10", 10), ("18", 18), ("0.5", 0.5), ("1.5", 1.5), ("1/2", 0.5))
SUPERSCRIPTS = str.maketrans("234+-", "²³⁴⁺⁻")


def valid_formula(seed):
    """A formula and the atoms it was built from."""
    return valid_species(seed)[:2]


def valid_species(seed):
    """A formula, its atoms and its charge."""
    rng = random.Random(seed)
    text, atoms = rng.choice((_molecule, _adduct, _solvate, _mixed_oxide, _solid_solution))(rng)
    if rng.random() < 0.7:
        return text, atoms, 0
    size = rng.randint(1, 4)
    sign = rng.choice("+-")
    charge = f"{size}{sign}".removeprefix("1")
    endings = [f"^{charge}", f"({charge})", f"{sign}{size}", charge.translate(SUPERSCRIPTS)]
    if size > 1:
        endings.append(sign * size)
    return text + rng.choice(endings), atoms, int(f"{sign}{size}")


def _molecule(rng):
    return _group(rng, depth=3)


def _adduct(rng):
    return _joined([_group(rng, depth=1) for _ in range(rng.randint(2, 3))], rng.choice(("·", " · ", "*", "•")), rng)


def _solvate(rng):
    return _joined([rng.choice(list(table.items())) for table in (SALTS, SOLVENTS)], rng.choice(".·"), rng)


def _mixed_oxide(rng):
    parts = rng.sample(list(OXIDES.items()), rng.randint(2, 3)) + [("H2O", SOLVENTS["H2O"])] * rng.randint(0, 1)
    return _joined(parts, ".", rng, MULTIPLES[:5])


def _solid_solution(rng):
    """Each element once, with true decimals, as in LiNi0.8Co0.2O2 or C6H10.5O5.2."""
    elements = rng.sample(("C", "H", "O", "S", "Li", "Ni", "Co", "Al", "Si"), rng.randint(2, 5))
    atoms = {element: rng.choice((0.15, 0.8, 1.66, 2.5, 3, 10.25)) for element in elements}
    return "".join(f"{element}{count}" for element, count in atoms.items()), atoms


def _joined(parts, dot, rng, multiples=MULTIPLES):
    texts, atoms = [], Counter()
    for text, part in parts:
        written, multiple = rng.choice(multiples)
        texts.append(written + text)
        atoms.update({element: multiple * count for element, count in part.items()})
    return dot.join(texts), dict(atoms)


def damaged_formula(seed):
    rng = random.Random(seed)
    text, _ = valid_formula(seed)
    for _ in range(rng.randint(1, 3)):
        at = rng.randint(0, len(text))
        text = text[:at] + rng.choice(("", *DAMAGE)) + text[at + rng.randint(0, 2) :]
    return text


def _group(rng, depth):
    text, atoms = "", Counter()
    for _ in range(rng.randint(1, 3)):
        if depth and rng.random() < 0.3:
            inner, part = _group(rng, depth - 1)
            text += rng.choice(("({})", "[{}]")).format(inner)
        else:
            element = rng.choice(ELEMENTS)
            text, part = text + element, {element: 1}
        written, count = rng.choice((("", 1), ("2", 2), ("₃", 3), ("12", 12), ("0.5", 0.5), ("1.8", 1.8)))
        text += written
        atoms.update({element: count * each for element, each in part.items()})
    return text, dict(atoms)


def check(seed):
    """A well-formed formula gives its atoms and charge, and a damaged one either finite atoms or a clean error."""
    text, atoms, charge = valid_species(seed)
    assert parse_formula(text) == pytest.approx(atoms), text
    assert without_charge(text)[1] == charge, text
    with suppress(ChemistryError):
        assert all(0 <= count < math.inf for count in parse_formula(damaged_formula(seed)).values())


if __name__ == "__main__":
    seed = 0
    while time.process_time() < float(sys.argv[1]):
        check(seed := seed + 1)
    print(f"{seed} formulas, no fault")
