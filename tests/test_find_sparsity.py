import math

import numpy as np
import pytest
from scipy import sparse

import perpsolve as ps

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("shape", [(5, 5), (40, 70), (3000, 2000)])
@pytest.mark.parametrize("start", [0, 1e-9, 1, 1e9])
def test_it_finds_exactly_the_entries(shape, start):
    rng = np.random.default_rng(0)
    places = np.repeat(np.arange(shape[0]), 3), rng.integers(shape[1], size=3 * shape[0])
    matrix = sparse.csr_array((rng.uniform(1, 2, places[0].size), places), shape=shape)
    found = ps.find_sparsity(
        lambda x, m: m @ (x - start) ** 2, np.full(shape[1], start), args=matrix
    )
    assert found.dtype == bool and (found != (matrix != 0)).nnz == 0


def test_a_grid_takes_few_calls_and_its_pattern_serves_a_solve():
    calls = []

    def fun(u):
        calls.append(1)
        padded = np.pad(u, 1)
        return 5 * u + u**3 - padded[2:, 1:-1] - padded[:-2, 1:-1] - padded[1:-1, 2:] - 1

    start = np.zeros((100, 100))
    pattern = ps.find_sparsity(fun, start)
    assert pattern.nnz == 4 * start.size - 300 and len(calls) < 600
    assert ps.solve(fun, start, jac_sparsity=pattern).success


def test_a_dense_row_leaves_the_others_sparse():
    found = ps.find_sparsity(lambda x: np.append(x**2, x.sum()), np.ones(200))
    assert np.array_equal(found.toarray(), np.vstack([np.eye(200), np.ones(200)]))


def test_both_sides_of_a_switch_at_the_start():
    def upwind(u):
        return np.maximum(u, 0) * np.roll(u, 1) + np.minimum(u, 0) * np.roll(u, -1)

    assert ps.find_sparsity(upwind, np.zeros(100)).nnz == 300


def test_unknowns_in_very_different_units():
    found = ps.find_sparsity(lambda x: np.tanh(x / [1e-12, 1, 1e12]).sum(), [1e-12, 1, 1e12])
    assert found.toarray().all()


def test_it_keeps_to_the_bounds_and_the_domain():
    def fun(x):
        assert x[0] <= 1 and x[2] == 3
        return [math.sqrt(1 - x[0]) * x[2], math.sqrt(x[1])]

    found = ps.find_sparsity(fun, [7, 0, 3], lower=[None, None, 3], upper=[1, None, 3])
    assert np.array_equal(found.toarray(), np.eye(2, 3))


def test_misuse_raises():
    with pytest.raises(ValueError, match="x0"):
        ps.find_sparsity(np.sin, [np.nan])
    with pytest.raises(ValueError, match="not finite"):
        ps.find_sparsity(lambda x: x * np.nan, [1.0])
    with pytest.raises(KeyError):
        ps.find_sparsity(lambda x: {0: 1}[x[0]], [0.0])
