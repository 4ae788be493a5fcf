"""A sensitivity is right to five digits, or it warns."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sensitivity.scaled import scaled

import perpsolve as ps

pytestmark = pytest.mark.filterwarnings("error")


def by_p(fun, x0, p, **keywords):
    result = ps.solve(fun, x0, args=(p,), sensitivity=True, **keywords)
    return result.sensitivity @ np.eye(np.size(p))


def test_in_any_units_and_at_any_offset_it_is_right_or_warns():
    right, quiet, count = 0, 0, 300
    for seed in range(count):
        problem = scaled(seed)
        with warnings.catch_warnings(record=True, action="always") as caught:
            found = by_p(problem.fun, problem.x, problem.p) / problem.units
        sizes = np.abs(problem.exact).max(axis=0)
        is_right = np.all(np.abs(found - problem.exact) <= 1e-5 * np.where(sizes > 1e-6, sizes, 1))
        assert is_right or caught, seed
        right, quiet = right + is_right, quiet + (not caught)
    assert right >= 0.95 * count and quiet >= 0.85 * count


@pytest.mark.parametrize("k", [1e-3, 1e-6, 1e-9, 1e-12])
def test_saturation_at_a_low_concentration(k):
    found = by_p(lambda x, p: x + k * x / (k + x) - p, [k], k)
    assert_allclose(found, (5 + 5**0.5) / 10, rtol=1e-6)


@pytest.mark.parametrize("day", [0, 60_000, 2_460_000, 10**8])
def test_a_period_that_divides_the_step(day):
    found = by_p(lambda x, p: x - p - np.sin(2 * np.pi * p), [day], day + 0.1)
    assert_allclose(found, 1 + 2 * np.pi * np.cos(0.2 * np.pi), rtol=1e-5)


def test_a_weak_dependence_under_an_offset_beside_a_plain_one():
    found = by_p(lambda x, p: [x[0] - (1e9 + 1e-4 * p), x[1] - p], [1e9, 0], 1.0)
    assert_allclose(found, [[1e-4], [1]], rtol=1e-5)


def test_a_loose_tol_does_not_spoil_it():
    result = ps.solve(lambda x, p: x**3 - p, [3.0], args=(8.0,), tol=0.3, sensitivity=True)
    assert abs(result.x - 2) > 1e-4
    assert_allclose(result.sensitivity @ [1], 1 / 12, rtol=1e-6)


def test_a_stationary_solution_has_the_derivative_zero():
    assert by_p(lambda x, p: x - np.cos(p), [0], 0.0) == 0


def test_noise_warns():
    def fun(x, p):
        return x - np.tanh(p) + 1e-4 * np.random.default_rng(np.array([p]).view(np.uint64)).normal()

    with pytest.warns(RuntimeWarning, match=r"inaccurate.*by args\[0\]"):
        assert_allclose(by_p(fun, [0], 0.5), np.cosh(0.5) ** -2, rtol=0.05)


def test_a_kink_at_the_parameter_warns_and_one_close_by_does_not():
    with pytest.warns(RuntimeWarning, match="kink"):
        by_p(lambda x, p: x - min(p, 1), [0], 1.0)
    assert_allclose(by_p(lambda x, p: x - min(p, 1), [0], 1 - 1e-6), 1, rtol=1e-6)


def test_an_approximate_jac_warns():
    with pytest.warns(RuntimeWarning, match="jac disagrees .* row 0"):
        by_p(lambda x, p: x + x**3 / 100 - p, [1.0], 1.0, jac=lambda x, p: 1)


def test_a_pattern_that_lacks_an_entry_is_not_believed():
    matrix = np.array([[1, 0.01], [0, 1]])
    found = by_p(lambda x, p: matrix @ x - p, [0, 0], np.ones(2), jac_sparsity=np.eye(2))
    assert_allclose(found, np.linalg.inv(matrix), atol=1e-9)
