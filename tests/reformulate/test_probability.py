import math

import numpy as np
import pytest
from flowc.reformulate.probability import _by_corners, a_priori_size, violation_probability, worst_case
from scipy import optimize, stats

# Matthews, Guzman, Onel, Niziolek and Floudas (2018), doi 10.1021/acs.iecr.8b01638, supporting information, Table S2:
# sizes for probabilities of violation 0, 0.05, ..., 1.
TABLE_S2 = {
    ("box", 8): (
        "1.0000 0.9632 0.9264 0.8896 0.8528 0.8161 0.7792 0.7424 0.7054 0.6681 0.6303"
        " 0.5920 0.5527 0.5121 0.4698 0.4251 0.3770 0.3237 0.2622 0.1840 0.0000"
    ),
    ("ellipsoidal", 8): (
        "2.8284 1.3589 1.2026 1.0975 1.0147 0.9445 0.8823 0.8255 0.7726 0.7223 0.6739"
        " 0.6266 0.5798 0.5330 0.4854 0.4364 0.3846 0.3285 0.2647 0.1848 0.0000"
    ),
    ("polyhedral", 8): (
        "8.0000 3.8435 3.4014 3.1042 2.8700 2.6714 2.4955 2.3349 2.1851 2.0429 1.9059"
        " 1.7722 1.6400 1.5076 1.3731 1.2342 1.0879 0.9291 0.7486 0.5227 0.0000"
    ),
    ("box", 53): (
        "1.0000 0.9632 0.9264 0.8896 0.8528 0.8161 0.7792 0.7424 0.7054 0.6681 0.6303"
        " 0.5920 0.5527 0.5121 0.4698 0.4251 0.3770 0.3237 0.2622 0.1840 0.0000"
    ),
    ("ellipsoidal", 53): (
        "7.2801 1.4052 1.2336 1.1206 1.0327 0.9588 0.8939 0.8349 0.7802 0.7285 0.6789"
        " 0.6306 0.5830 0.5355 0.4873 0.4377 0.3855 0.3291 0.2650 0.1849 0.0000"
    ),
    ("polyhedral", 53): (
        "53.0000 10.2299 8.9806 8.1579 7.5181 6.9804 6.5075 6.0784 5.6801 5.3037 4.9424"
        " 4.5909 4.2443 3.8982 3.5476 3.1865 2.8067 2.3956 1.9291 1.3461 0.0000"
    ),
}


@pytest.mark.parametrize(("kind", "parameters"), TABLE_S2)
def test_sizes_are_those_published(kind, parameters):
    computed = [f"{a_priori_size(kind, step / 20, parameters):.4f}" for step in range(21)]
    assert computed == TABLE_S2[kind, parameters].split()


def test_sizes_at_extreme_probabilities():
    assert 1 - a_priori_size("box", 1e-9, 1) == pytest.approx(2e-9 / math.e, rel=1e-4)
    assert a_priori_size("ellipsoidal", 0.05, 10**8) == pytest.approx(math.sqrt(2 / 3 * math.log(20)), rel=1e-6)
    assert a_priori_size("polyhedral", 0.05, 0) == 0
    with pytest.raises(ValueError, match="between 0 and 1"):
        a_priori_size("box", 5, 1)


@pytest.mark.parametrize("size", [0.3, 1.0, 1.5, 2.2, 9.0])
@pytest.mark.parametrize("kind", ["box", "ellipsoidal", "polyhedral"])
def test_worst_case_is_what_a_direct_search_finds(kind, size):
    swings = np.array([5.0, -0.3, 1.0, 0.0, -2.0, 0.9])
    inside = {
        "box": lambda z: size - z,
        "ellipsoidal": lambda z: size**2 - z @ z,
        "polyhedral": lambda z: size - z.sum(),
    }
    search = optimize.minimize(
        lambda z: -z @ np.abs(swings),
        np.full(6, 0.01),
        bounds=[(0, 1)] * 6,
        constraints={"type": "ineq", "fun": inside[kind]},
        tol=1e-10,
    )
    assert worst_case(kind, size, swings) == pytest.approx(-search.fun, rel=1e-6)


@pytest.mark.parametrize("count", [1, 2, 10, 11, 53, 200])
def test_equal_swings_follow_irwin_and_hall(count):
    for margin in np.array([-0.4, 0.0, 0.3, 0.95, 2.0]) * math.sqrt(count):
        expected = stats.irwinhall(count).sf((margin + count) / 2)
        assert violation_probability(np.full(count, -3.0), 3 * margin) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("decades", [0.5, 3, 8])
def test_the_series_agrees_with_the_exact_volume(decades):
    swings = np.logspace(0, -decades, 12)
    for margin in (0.0, 0.5, 0.999, 1.0, 1.001, 0.9 * swings.sum()):
        assert violation_probability(swings, margin) == pytest.approx(_by_corners(swings, margin), abs=1e-8)


def test_one_swing_among_specks_is_uniform():
    swings = np.array([1.0, *[1e-9] * 199])
    assert violation_probability(swings, 0.5) == pytest.approx(0.25, abs=1e-8)
    assert violation_probability(swings, 1.0) == pytest.approx(0.0, abs=1e-5)


@pytest.mark.parametrize("count", [3, 40, 200])
def test_monte_carlo_confirms_the_probability(count):
    random = np.random.default_rng(count)
    swings = 10 ** random.uniform(-4, 2, count)
    margin = 0.7 * np.linalg.norm(swings)
    sampled = (random.uniform(-1, 1, (40_000, count)) @ swings > margin).mean()
    assert violation_probability(swings, margin) == pytest.approx(sampled, abs=0.006)


def test_nothing_swings():
    assert [violation_probability(np.zeros(3), margin) for margin in (-1.0, 0.0, 1.0)] == [1, 0, 0]
    assert worst_case("ellipsoidal", 2.0, np.empty(0)) == 0
