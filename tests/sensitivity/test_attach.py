"""`sensitivity=True`, against closed forms and against differences of whole solves."""

import math
import pickle
from collections import namedtuple

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from support import PROTOTYPE

import perpsolve as ps

pytestmark = pytest.mark.filterwarnings("error")


def written_out(sensitivity):
    """The matrix, on which forward and adjoint must agree."""
    rows, columns = sensitivity.shape
    forward, adjoint = sensitivity @ np.eye(columns), sensitivity.T @ np.eye(rows)
    assert_allclose(forward, adjoint.T, rtol=1e-7, atol=1e-9 * np.abs(forward).max())
    return forward


def by_solves(solve, p, step=1e-5):
    moves = step * np.eye(p.size)
    return np.column_stack([(solve(p + move).x - solve(p - move).x) / (2 * step) for move in moves])


@pytest.mark.parametrize("form", ["none", "dense", "sparse", "operator", "paired", "pattern"])
@pytest.mark.parametrize("seed", range(3))
def test_a_complementarity_problem_with_every_form_of_jacobian(form, seed):
    rng = np.random.default_rng(seed)
    n = 12
    skew, mixing = rng.normal(size=(n, n)), rng.normal(size=(n, 4))
    matrix = 2 * np.eye(n) + 0.3 * (skew - skew.T)
    lower, upper = np.full(n, -0.4), np.full(n, 0.5)
    lower[0] = upper[0] = 0.1
    lower[1], upper[2] = -np.inf, np.inf

    def fun(x, p):
        assert np.all((lower <= x) & (x <= upper))
        return matrix @ x + np.sinh(p[0] * x) + mixing @ p**2

    def jac(x, p):
        return matrix + np.diag(p[0] * np.cosh(p[0] * x))

    keywords = {
        "none": {"fun": fun},
        "dense": {"fun": fun, "jac": jac},
        "sparse": {"fun": fun, "jac": lambda x, p: sparse.coo_matrix(jac(x, p))},
        "operator": {"fun": fun, "jac": lambda x, p: aslinearoperator(jac(x, p))},
        "paired": {"fun": lambda x, p: (fun(x, p), jac(x, p)), "jac": True},
        "pattern": {"fun": fun, "jac_sparsity": matrix != 0},
    }[form] | {"x0": np.zeros(n), "lower": lower, "upper": upper}
    p = rng.uniform(0.5, 1, 4)
    result = ps.solve_mcp(**keywords, args=(p,), sensitivity=True)
    assert isinstance(result.sensitivity, LinearOperator)
    assert 1 < np.count_nonzero((result.x < lower + 1e-7) | (result.x > upper - 1e-7)) < n
    expected = by_solves(lambda p: ps.solve_mcp(**keywords, args=(p,), tol=1e-13), p)
    assert_allclose(written_out(result.sensitivity), expected, atol=1e-7)


@pytest.mark.parametrize("form", [np.array, sparse.csc_array, aslinearoperator])
def test_an_lcp_is_differentiated_by_q(form):
    rng = np.random.default_rng(0)
    root, q = rng.normal(size=(15, 15)), 5 * rng.normal(size=15)
    matrix = root @ root.T + root - root.T + np.eye(15)
    result = ps.solve_lcp(form(matrix), q, upper=0.6, sensitivity=True)
    assert result.x.min() < 1e-8 and result.x.max() > 0.6 - 1e-8
    expected = by_solves(lambda q: ps.solve_lcp(matrix, q, upper=0.6, tol=1e-13), q)
    assert_allclose(written_out(result.sensitivity), expected, atol=1e-7)


Pair = namedtuple("Pair", "a b")


@pytest.mark.parametrize(
    "p",
    [4, 4.0, np.float32(4), np.array(4), [4, 4], (4.0, 4.0), Pair(4, 4), np.full((2, 1, 3), 4)],
    ids=repr,
)
def test_the_parameter_reaches_fun_in_its_own_form(p):
    def fun(x, given, power):
        assert np.shape(given) == np.shape(p) and x.shape == (2, 2)
        assert type(given) is type(p) or np.isscalar(p)
        return x**power - np.mean(given)

    result = ps.solve(fun, np.ones((2, 2)), args=(p, 2), sensitivity=True)
    assert result.sensitivity.shape == (4, np.size(p))
    assert_allclose(written_out(result.sensitivity), 0.25 / np.size(p), rtol=1e-7)
    assert (result.sensitivity @ np.ones(np.size(p))).shape == (4,)
    assert (result.sensitivity.T @ np.ones(4)).shape == (np.size(p),)


@pytest.mark.parametrize("x_unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize("p_unit", [1e-12, 1e-4, 1e9])
@pytest.mark.parametrize("f_unit", [1e-6, 1e8])
def test_units_do_not_matter(x_unit, p_unit, f_unit):
    def fun(x, p):
        (a, b), k = x / x_unit, p / p_unit
        return f_unit * np.array([a / (1 + a) - k / (k + 2) + b, b + math.log(1 + k) + a])

    start = [0.5 * x_unit, 0]
    result = ps.solve_ncp(fun, start, args=(p_unit,), tol=1e-9 * f_unit, sensitivity=True)
    assert_allclose(result.x / x_unit, [0.5, 0], atol=1e-7)
    assert_allclose(written_out(result.sensitivity) * p_unit / x_unit, [[0.5], [0]], rtol=1e-6)


@pytest.mark.parametrize("size", [1, 1e6, 1e12])
def test_a_parameter_at_zero_among_large_terms(size):
    result = ps.solve(lambda x, p: x - (size + p / 3), [size], args=(0.0,), sensitivity=True)
    assert_allclose(written_out(result.sensitivity), 1 / 3, rtol=1e-4 if size > 1e9 else 1e-7)


def test_a_parameter_at_the_end_of_its_domain():
    def fun(x, p):
        if p > 1:
            raise ValueError("not a probability")
        return x - p**2

    assert_allclose(ps.solve(fun, 0, args=(1.0,), sensitivity=True).sensitivity @ [1], 2)


def test_an_infinite_slope_at_a_held_unknown_does_no_harm():
    def fun(x, p):
        return [x[0] - p[0] + math.sqrt(x[1]), math.sqrt(x[1]) + 1 + math.sqrt(p[1])]

    result = ps.solve_ncp(fun, [2, 0], args=([2, 0],), sensitivity=True)
    assert_allclose(written_out(result.sensitivity), [[1, 0], [0, 0]])


def test_a_function_in_single_precision():
    def fun(x, p):
        return np.exp(x.astype(np.float32)) - np.float32(p) ** 2

    p = np.array([1.3, 2.1], np.float32)
    result = ps.solve(fun, [0, 0], args=(p,), tol=1e-6, sensitivity=True)
    assert_allclose(written_out(result.sensitivity), np.diag(2 / p), rtol=1e-3)


def test_differences_stay_within_a_convex_set():
    def fun(x, p):
        assert x @ x <= 1 + 1e-12
        return x**3 - p

    def project(x):
        return x / max(1, np.linalg.norm(x))

    x = np.array([0.6, 0.79999])
    result = ps.solve(fun, x, project=project, args=(x**3,), sensitivity=True)
    assert_allclose(written_out(result.sensitivity), np.diag(1 / (3 * x**2)), rtol=1e-7)


def test_a_failed_solve_has_none():
    result = ps.solve(lambda x, p: x**2 + p, [1.0], args=(1.0,), max_iter=20, sensitivity=True)
    assert not result.success and result.sensitivity is None
    assert ps.solve_lcp([[-1]], [-1], sensitivity=True).sensitivity is None


def test_misuse_raises_before_fun_is_called():
    def fun(x, *args):
        raise AssertionError

    for args, error in [((), ValueError), (({},), TypeError), ((np.nan,), ValueError)]:
        with pytest.raises(error, match=r"sensitivity=True .* args\[0\]"):
            ps.solve(fun, [1.0], args=args, sensitivity=True)
    with pytest.raises(TypeError, match="compiled"):
        ps.solve(PROTOTYPE(lambda *_: -1), [1.0], sensitivity=True)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_it_pickles_and_outlives_changes_to_the_users_arrays(form):
    dense = np.array([[2.0, 1], [0, 4]])
    matrix, p, upper = form(dense), np.array([1.0, 2]), np.array([9.0, 8])
    results = [
        ps.solve_lcp(matrix, -p, upper=upper, sensitivity=True),
        ps.solve(lambda x, p: matrix @ x + p, p, args=p, jac=lambda *_: matrix, sensitivity=True),
    ]
    for array in (p, upper, matrix.data if sparse.issparse(matrix) else matrix):
        array *= 0
    for result in results:
        result.x *= 0
        for kept in (result, pickle.loads(pickle.dumps(result))):
            assert_allclose(written_out(kept.sensitivity), -np.linalg.inv(dense), atol=1e-12)
        assert "2x2 LinearOperator" in repr(result)


def test_every_call_is_counted_and_products_need_none():
    calls = {"fun": 0, "jac": 0}

    def fun(x, p):
        calls["fun"] += 1
        return x**3 - p

    def jac(x, p):
        calls["jac"] += 1
        return np.diag(3 * x**2)

    result = ps.solve(fun, [1, 1], args=([8, 27],), jac=jac, sensitivity=True)
    written_out(result.sensitivity)
    assert calls == {"fun": result.nfev, "jac": result.njev}


def test_a_stack_of_vectors_is_refused():
    sensitivity = ps.solve_lcp(np.eye(2), [-1, 1], sensitivity=True).sensitivity
    with pytest.raises(ValueError):
        sensitivity.matvec(np.eye(2))
