"""Atom balances of reactions, and the Fischer-Tropsch product distribution."""

import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

from flowc.chemistry.errors import ChemistryError
from flowc.tolerances import ATOM_BALANCE_ROUNDING

_OXYGEN_PER_ATOM = {"C": 1.0, "H": 0.25, "S": 1.0, "O": -0.5}
_MAX_CARBON_NUMBER = 10_000

_Side = Iterable[tuple[float, Mapping[str, float]]]


def imbalance(left: _Side, right: _Side) -> dict[str, tuple[float, float]]:
    """The left and right totals of each element that does not balance."""
    before = _totals(left)
    after = _totals(right)
    totals = {element: (before.get(element, 0.0), after.get(element, 0.0)) for element in before | after}
    return {element: pair for element, pair in totals.items() if not math.isclose(*pair, rel_tol=ATOM_BALANCE_ROUNDING)}


def _totals(side: _Side) -> dict[str, float]:
    totals: dict[str, float] = {}
    for coefficient, atoms in side:
        for element, count in atoms.items():
            totals[element] = totals.get(element, 0.0) + coefficient * count
    return totals


def closing_coefficients(surplus: Mapping[str, float], closers: Mapping[str, Mapping[str, float]]) -> dict[str, float]:
    """The amount of each of the `closers` that a reaction makes (negative: uses) to hold its surplus atoms."""
    if not all(math.isfinite(count) for count in surplus.values()):
        raise ChemistryError("the atoms to be balanced are not finite")
    noise = ATOM_BALANCE_ROUNDING * max(map(abs, surplus.values()), default=0.0)
    present = {element for element, count in surplus.items() if abs(count) > noise}
    if not present:
        return {}
    try:
        return _solve(surplus, _needed(present, closers), noise)
    except ChemistryError:
        # A closer may bring in an element that another takes out again, as CO and CO2 do to move oxygen.
        return _solve(surplus, closers, noise)


def _solve(surplus: Mapping[str, float], closers: Mapping[str, Mapping[str, float]], noise: float) -> dict[str, float]:
    """Solves the atom balances in exact arithmetic. Raises unless there is just one solution."""
    names = list(closers)
    elements = dict.fromkeys([*(element for atoms in closers.values() for element in atoms), *surplus])
    rows = {
        element: [_exact(atoms.get(element, 0.0)) for atoms in (*closers.values(), surplus)] for element in elements
    }
    pivots = _eliminate(rows, len(names))
    for element, row in rows.items():
        if element not in pivots.values() and abs(row[-1]) > noise:
            message = f"{element} cannot be balanced with {', '.join(names) or 'no species'}"
            raise ChemistryError(message, f"add a species that holds {element}")
    for column, name in enumerate(names):
        if column not in pivots:
            others = ", ".join(names[other] for other, element in pivots.items() if rows[element][column])
            held = " and ".join(closers[name])
            message = f"{held} can be balanced in more than one way: {name} can be made from {others}"
            raise ChemistryError(message, "leave one of these species out, or write the reaction in full")
    amounts = {names[column]: float(rows[element][-1]) for column, element in pivots.items()}
    return {name: amount for name, amount in amounts.items() if abs(amount) > noise}


def _exact(count: float) -> Fraction:
    # Through the decimal form, so that CH1.8 and C5H9 are exactly proportional.
    return Fraction(f"{count:.15g}")


def _eliminate(rows: dict[str, list[Fraction]], columns: int) -> dict[int, str]:
    """Gauss-Jordan elimination in place; returns the row that fixes each independent column."""
    pivots: dict[int, str] = {}
    for column in range(columns):
        pivot = next((key for key, row in rows.items() if row[column] and key not in pivots.values()), None)
        if pivot is None:
            continue
        pivots[column] = pivot
        unit = [entry / rows[pivot][column] for entry in rows[pivot]]
        for key, row in rows.items():
            rows[key] = unit if key == pivot else [a - row[column] * b for a, b in zip(row, unit, strict=True)]
    return pivots


def _needed(elements: set[str], closers: Mapping[str, Mapping[str, float]]) -> dict[str, Mapping[str, float]]:
    """The closers made only of the surplus elements, and of the hydrogen and oxygen that carry them off."""
    return {name: atoms for name, atoms in closers.items() if atoms and set(atoms) <= elements | {"H", "O"}}


def oxygen_demand(atoms: Mapping[str, float]) -> float:
    """Moles of O2 that burn the atoms to CO2, H2O, SO2 and N2; negative if they bring more than they need."""
    return sum(atoms.get(element, 0.0) * oxygen for element, oxygen in _OXYGEN_PER_ATOM.items())


def anderson_schulz_flory(alpha: float, last: int, light: Sequence[float] = ()) -> list[float]:
    """Shares of carbon for carbon numbers 1 to `last`, which holds the whole tail.

    `light` re-divides the total of the first len(light) numbers in its proportions.
    """
    if not 0 <= alpha < 1:
        raise ChemistryError(f"the chain growth probability must be at least 0 and below 1, not {alpha:g}")
    if not 1 <= last <= _MAX_CARBON_NUMBER:
        raise ChemistryError(f"the last carbon number must lie between 1 and {_MAX_CARBON_NUMBER}, not {last}")
    shares = [n * (1 - alpha) ** 2 * alpha ** (n - 1) for n in range(1, last)]
    shares.append(alpha ** (last - 1) * (last - (last - 1) * alpha))
    if len(light) > last:
        raise ChemistryError(f"there are {len(light)} light shares but only {last} carbon numbers")
    if light:
        if min(light) < 0 or not 0 < sum(light) < math.inf:
            raise ChemistryError("the light shares must be finite, not negative and not all zero")
        total = sum(shares[: len(light)])
        shares[: len(light)] = [total * share / sum(light) for share in light]
    return shares
