"""Roots are told apart by what F does between them, whatever digits they share."""

import numpy as np
import pytest
from find_all.known import assert_same_points

import perpsolve as ps

BRISK = {"options": {"effort": 0.15}, "max_solutions": 30}
seeded = pytest.mark.parametrize("seed", range(4))


def test_two_julian_dates_a_day_apart():
    found = ps.find_all(ps.solve, lambda t: (t - 2460000) * (t - 2460001), 2.4e6, **BRISK)
    assert_same_points(found, [2460000, 2460001], atol=1e-4)


@seeded
def test_close_roots_at_any_offset_and_in_any_units(seed):
    rng = np.random.default_rng(seed)
    offset, (unit, size) = 10.0 ** (6 + seed), 10 ** rng.uniform(-6, 6, 2)
    roots = offset + np.array([0, rng.uniform(0.5, 2)])
    found = ps.find_all(
        ps.solve,
        lambda t: size * np.prod(t / unit - roots),
        unit * (offset + rng.uniform(-3, 3)),
        jac=lambda t: size * np.sum(t / unit - roots) / unit,
        **BRISK,
    )
    assert_same_points(found, roots, unit, atol=0.01)


@pytest.mark.parametrize("offset", [0, 6e4, 2.46e6])
@pytest.mark.parametrize(
    ("fun", "period"), [(np.sin, np.pi), (lambda u: (u + 0.5) % 1 - 0.5, 1)], ids=["sine", "angle"]
)
def test_periodic_events_at_an_offset(fun, period, offset):
    box = {"lower": offset - 3.3 * period, "upper": offset + 3.3 * period}
    found = ps.find_all(ps.solve, lambda t: fun(t - offset), offset + 0.2, **box, **BRISK)
    assert_same_points(found, offset + period * np.arange(-3, 4), atol=1e-4)


@pytest.mark.parametrize("seed", [2, 5, 24])
def test_rounding_within_f_makes_no_further_root(seed):
    rng = np.random.default_rng(seed)
    unit, slope = 10 ** rng.uniform(-6, 6, 3)[2], rng.uniform(0.5, 2)
    for fun, count in [
        (lambda x: np.exp(x / unit) - 1 - (1.5 + slope) * x / unit, 2),
        (lambda x: np.exp(x / unit) - 1 - x / unit, 1),
        (lambda x: np.float32(x / unit) ** 2 - np.float32(slope), 2),
        (lambda x: (x / unit) ** 2 - slope + 1e-10 * rng.normal(), 2),
    ]:
        assert len(ps.find_all(ps.solve, fun, -unit * slope, **BRISK)) == count


@pytest.mark.parametrize("power", [2, 4, 6])
def test_a_multiple_root_in_a_curved_valley_is_listed_once(power):
    def fun(x):
        return [x[1] - 1.3 * (x[0] - 1) ** 2, (x[0] - 1) ** power]

    assert_same_points(ps.find_all(ps.solve, fun, [2, 1.3], **BRISK), [[1, 0]], atol=0.05)


def test_a_gap_in_the_domain_sets_roots_apart():
    def fun(x):
        return np.nan if 100.4 < x < 101.6 else abs(x - 101) - 1

    assert_same_points(ps.find_all(ps.solve, fun, 99.0, **BRISK), [100, 102])
