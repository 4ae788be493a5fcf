"""`max_nfev` and `time_limit` hold while a sensitivity is set up."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import perpsolve as ps
from perpsolve._sensitivity import _inverses, _limits

pytestmark = pytest.mark.filterwarnings("error")


def test_max_nfev_covers_the_differences():
    calls = []

    def solve(**keywords):
        calls.clear()
        fun = lambda x, p: calls.append(1) or x**3 - p  # noqa: E731
        return ps.solve(fun, np.ones(5), args=(np.full(5, 8.0),), sensitivity=True, **keywords)

    needed = solve().nfev
    assert solve(max_nfev=needed).sensitivity is not None
    with pytest.warns(RuntimeWarning, match="max_nfev came before its sensitivity"):
        result = solve(max_nfev=needed - 1)
    assert result.success and result.sensitivity is None
    assert result.nfev == len(calls) == needed - 1


@pytest.fixture
def clock(monkeypatch):
    """The sensitivity's own, on which each reading takes an hour."""
    hours = SimpleNamespace(monotonic=itertools.count(step=3600).__next__)
    monkeypatch.setattr(_limits, "time", hours)
    return hours


def test_time_limit_covers_the_differences_but_no_later_product(clock):
    def solve(hours):
        fun = lambda x, p: x - p  # noqa: E731
        return ps.solve(fun, 0, args=(1.0,), time_limit=3600 * hours, sensitivity=True)

    with pytest.warns(RuntimeWarning, match="time_limit came before"):
        assert solve(3).sensitivity is None
    sensitivity = solve(1000).sensitivity
    clock.monotonic = lambda: np.inf
    assert_allclose(sensitivity @ [1], 1)


def singular(rows, columns, **keywords):
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(rows, columns))
    matrix[:, -1] = matrix[:, 0]
    load = matrix @ rng.normal(size=columns)
    keywords |= {"jac": lambda x, p: matrix, "square": rows == columns, "sensitivity": True}
    fun = lambda x, p: matrix @ x - p * load  # noqa: E731
    return matrix, load, ps.solve(fun, np.zeros(columns), args=(0.0,), **keywords)


@pytest.mark.parametrize("shape", [(60, 60), (90, 60), (300, 20)])
def test_a_large_dense_singular_matrix_gets_least_squares_without_an_svd(shape, monkeypatch):
    monkeypatch.setattr(_inverses, "_MOST_SVD_WORK", 0)
    monkeypatch.setattr(_inverses, "pinv", None)
    with pytest.warns(RuntimeWarning, match="singular.*least norm"):
        matrix, load, result = singular(*shape)
    assert_allclose(result.sensitivity @ [1], np.linalg.pinv(matrix, 1e-10) @ load, atol=1e-6)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_the_factors_of_a_singular_matrix_can_be_cut_short(form):
    """By the same poll that answers Ctrl-C."""
    matrix = np.random.default_rng(0).normal(size=(1500, 1500))
    with pytest.raises(_limits.LimitReached):
        _inverses._LeastSquares(form(matrix), 1e-16, _limits.Limits(time_limit=-1))
