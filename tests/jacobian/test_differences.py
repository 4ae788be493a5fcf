import numpy as np
import pytest
from scipy import sparse

import perpsolve as ps
from perpsolve import problems


def calls(fun, x0, **keywords):
    result = ps.solve(fun, x0, method="newton", **keywords)
    assert np.abs(fun(result.x)).max() <= keywords.get("tol", 1e-8)
    return result.nfev


def scattered(n):
    """Each row depends on its own unknown and on two far ones."""
    first, second = np.random.default_rng(0).integers(n, size=(2, n))
    rows = np.tile(np.arange(n), 3)
    pattern = sparse.coo_array((np.ones(3 * n), (rows, np.r_[np.arange(n), first, second])))
    return lambda x: 3 * x + x[first] * x[second] - 1, pattern


def test_a_pattern_is_coloured():
    fun, pattern = scattered(2000)
    assert calls(fun, np.zeros(2000), jac_sparsity=pattern) < 60


def test_a_scattered_pattern_is_found_though_it_vanishes_at_the_start():
    assert calls(scattered(2000)[0], np.zeros(2000)) < 1500


def test_a_band_is_guessed():
    assert calls(problems.get("B11", 20_000).fun, -np.ones(20_000)) < 30


def test_a_wrong_guess_is_noticed():
    def ring(x):
        return 2.001 * x - np.roll(x, 1) - np.roll(x, -1) + x**3 - np.linspace(0, 1, x.size)

    assert calls(ring, np.zeros(30)) < 250
    assert calls(ring, np.zeros(5000)) < 300


def test_a_pattern_that_changes_on_the_way():
    def fun(x):
        return x - 2 + 3 * np.maximum(np.roll(x, 50) - 1, 0) * (np.arange(x.size) % 2)

    assert calls(fun, np.zeros(201)) < 1000


def test_reuse_saves_evaluations():
    problem = problems.get("B6", 60, c=0.9)
    assert 2 * calls(problem.fun, problem.x0) < calls(
        problem.fun, problem.x0, options={"reuse": False}
    )


def test_single_precision_values():
    fun = problems.get("C13").fun
    assert calls(lambda x: fun(x.astype(np.float32)).astype(np.float32), -np.ones(10), tol=1e-5)


def test_unknowns_far_below_one():
    def fun(x):
        with np.errstate(all="ignore"):
            return np.array([np.log(x[0] / 1e-13), np.log(x[0] * x[1] / 1e-25)])

    assert calls(fun, [1e-10, 1e-10], lower=0) < 300


@pytest.mark.parametrize("method", ["newton", "newton-krylov"])
def test_narrow_and_fixed_bounds(method):
    lower, upper = np.array([1, 2, 0]), np.array([1 + 1e-10, 2, 5])

    def fun(x):
        assert (lower <= x).all() and (x <= upper).all()
        return np.array([x[0] - 3, x[2], x[2] ** 2 - x[0] * x[1]])

    x = ps.solve_mcp(fun, upper, lower=lower, upper=upper, method=method).x
    assert x == pytest.approx([1, 2, np.sqrt(2)])
