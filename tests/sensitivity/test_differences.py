"""Long parameters and large problems: the sparsity is found, or its absence is survived."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

import perpsolve as ps
from perpsolve._differences import _matrices
from perpsolve._sensitivity import _differences

pytestmark = pytest.mark.filterwarnings("error")
N = 6000


def dependences():
    rng = np.random.default_rng(0)
    identity = sparse.identity(N, format="csr")
    yield pytest.param(identity, 40, id="diagonal")
    yield pytest.param(identity + sparse.eye(N, k=1), 120, id="banded")
    yield pytest.param(identity + sparse.csr_array(([1e-4], ([5], [70])), (N, N)), 120, id="stray")
    yield pytest.param(identity[rng.permutation(N)], 80, id="permuted")
    yield pytest.param(identity[np.arange(N) // 8][:, : N // 8], 80, id="zones")
    yield pytest.param(sparse.hstack([identity, np.ones((N, 1))]), 120, id="field and scalar")
    yield pytest.param(sparse.random(N, 2 * N, 1 / N, random_state=rng), 750, id="random")


@pytest.mark.parametrize(("dependence", "most_calls"), list(dependences()))
def test_a_sparse_dependence_takes_few_calls(dependence, most_calls):
    rng = np.random.default_rng(1)
    p, weights = rng.uniform(1, 2, dependence.shape[1]), rng.normal(size=N)
    x = np.log(1 + dependence @ p**2)
    result = ps.solve(
        lambda x, p: np.exp(x) - 1 - dependence @ p**2,
        x,
        args=(p,),
        jac=lambda x, p: sparse.diags(np.exp(x)),
        sensitivity=True,
    )
    expected = 2 * p * (dependence.T @ (weights / np.exp(x)))
    assert_allclose(result.sensitivity.T @ weights, expected, rtol=1e-7, atol=1e-8)
    assert result.nfev < most_calls


def test_an_obstacle_problem_with_neither_jacobian_nor_pattern():
    side = 30
    line = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(side, side))
    stiffness = sparse.kronsum(line, line, format="csr") * side**2
    rng = np.random.default_rng(0)
    load, move = rng.uniform(5, 15, (side, side)), rng.normal(size=(side, side))

    def fun(u, load):
        assert u.max() <= 0.4
        return stiffness @ u.ravel() + (u**3 - load).ravel()

    def solve(load, **keywords):
        start = np.zeros((side, side))
        return ps.solve_mcp(fun, start, upper=0.4, args=(load,), tol=1e-11, **keywords)

    result = solve(load, sensitivity=True)
    assert 0.05 < np.mean(result.x > 0.4 - 1e-9) < 0.9
    assert result.nfev - solve(load).nfev < side**2 / 2
    expected = (solve(load + 1e-4 * move).x - solve(load - 1e-4 * move).x) / 2e-4
    assert_allclose(result.sensitivity @ move.ravel(), expected.ravel(), atol=1e-8)


def shared_load(x, p, gain):
    return x - gain * p.mean() * np.arange(x.size)


@pytest.fixture(params=[10**6, 100], ids=["kept", "streamed"])
def small_limits(request, monkeypatch):
    monkeypatch.setattr(_matrices, "_MOST_DENSE_COLUMNS", 70)
    monkeypatch.setattr(_differences, "_MOST_KEPT_ENTRIES", request.param)


def test_a_long_dense_dependence_is_deferred(small_limits):
    p, gain = np.linspace(-1, 2, 200), np.array([2.0])
    result = ps.solve(shared_load, np.zeros(3), args=(p, gain), sensitivity=True)
    assert result.nfev < 200
    p *= 0
    gain *= 0
    for sensitivity in (pickle.loads(pickle.dumps(result)).sensitivity, result.sensitivity):
        assert_allclose(sensitivity @ np.linspace(-3, 5, 200), [0, 2, 4], rtol=1e-7)
        assert_allclose(sensitivity.T @ [1, 1, 1], 6 / 200, rtol=1e-7)


def test_a_deferred_sensitivity_refuses_once_fun_is_changed_or_lost(small_limits):
    gain = np.array([2.0])
    fun = lambda x, p: shared_load(x, p, gain)  # noqa: E731
    result = ps.solve(fun, np.zeros(3), args=(np.ones(200),), sensitivity=True)
    with pytest.raises(RuntimeError, match="could not be pickled"):
        pickle.loads(pickle.dumps(result)).sensitivity @ np.ones(200)
    gain *= 2
    with pytest.raises(RuntimeError, match="fun has changed"):
        result.sensitivity @ np.ones(200)


@pytest.mark.parametrize("given", [False, True])
def test_a_large_dense_jacobian_is_never_formed(given):
    def product(v):
        return 2 * v + v.mean()

    operator = LinearOperator((N, N), product, product, dtype=float)
    p, v = np.linspace(-2, 3, N), np.cos(np.arange(N)) + 1
    result = ps.solve_ncp(
        lambda x, p: product(x) - p,
        np.ones(N),
        args=(p,),
        jac=(lambda x, p: operator) if given else None,
        sensitivity=True,
    )
    free = result.x > 1e-7
    expected = free * (v - v[free].sum() / (2 * N + free.sum())) / 2
    assert_allclose(result.sensitivity @ v, expected, atol=1e-7)
    if given:
        assert_allclose(result.sensitivity.T @ v, expected, atol=1e-7)
    else:
        with pytest.raises(MemoryError, match="give jac"):
            result.sensitivity.T @ v
