"""Four published problems, in the terms of the separate costing. flowsheets/cases/network_*.flow name the sources."""

from networks.separate_costing import Problem, Side


def _problem(streams, utilities, approach, law, zero=273.15):
    """A stream is its name, supply, target, CP and film. A utility has its price in place of CP."""
    sides = [Side(n, n[0] == "H", a + zero, b + zero, film, CP * abs(a - b)) for n, a, b, CP, film in streams]
    sides += [Side(n, n[0] == "H", a + zero, b + zero, film, price=price) for n, a, b, price, film in utilities]
    return Problem(tuple(sides), approach, law)


FOUR = _problem(
    [("H1", 650, 370, 10, 1), ("H2", 590, 370, 20, 1), ("C1", 410, 650, 15, 1), ("C2", 350, 500, 13, 1)],
    [("HU", 680, 680, 80, 5), ("CU", 300, 320, 15, 1)],
    10,
    (5500, 150, 1),
    zero=0,
)
TEN = _problem(
    [
        ("H1", 160, 93.3, 8.8, 1.7),
        ("H2", 248.9, 137.8, 10.6, 1.7),
        ("H3", 226.7, 65.6, 14.8, 1.7),
        ("H4", 271.1, 148.9, 12.6, 1.7),
        ("H5", 198.9, 65.6, 17.7, 1.7),
        ("C1", 60, 160, 7.6, 1.7),
        ("C2", 115.6, 221.7, 6.1, 1.7),
        ("C3", 37.8, 221.1, 8.4, 1.7),
        ("C4", 82.2, 176.7, 17.3, 1.7),
        ("C5", 93.3, 204.4, 13.9, 1.7),
    ],
    [("HU", 240, 240, 200, 3.4), ("CU", 25, 40, 10, 1.7)],
    10,
    (4000, 146, 0.6),
)
AROMATICS = _problem(
    [
        ("H1", 327, 40, 100, 0.5),
        ("H2", 220, 160, 160, 0.4),
        ("H3", 220, 60, 60, 0.14),
        ("H4", 160, 45, 400, 0.3),
        ("C1", 100, 300, 100, 0.35),
        ("C2", 35, 164, 70, 0.7),
        ("C3", 85, 138, 350, 0.5),
        ("C4", 60, 170, 60, 0.14),
        ("C5", 140, 300, 200, 0.6),
    ],
    [("HU", 330, 250, 60, 0.5), ("CU", 15, 30, 6, 0.5)],
    1,
    (2000, 70, 1),
)
FIFTEEN = _problem(
    [
        ("H1", 180, 75, 30, 2),
        ("H2", 280, 120, 60, 1),
        ("H3", 180, 75, 30, 2),
        ("H4", 140, 40, 30, 1),
        ("H5", 220, 120, 50, 1),
        ("H6", 180, 55, 35, 2),
        ("H7", 200, 60, 30, 0.4),
        ("H8", 120, 40, 100, 0.5),
        ("C1", 40, 230, 20, 1),
        ("C2", 100, 220, 60, 1),
        ("C3", 40, 190, 35, 2),
        ("C4", 50, 190, 30, 2),
        ("C5", 50, 250, 60, 2),
        ("C6", 90, 190, 50, 1),
        ("C7", 160, 250, 60, 3),
    ],
    [("HU", 325, 325, 80, 1), ("CU", 25, 40, 10, 2)],
    1,
    (8000, 500, 0.75),
)
