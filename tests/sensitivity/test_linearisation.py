"""Which solutions are degenerate or singular, and what is returned for them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import perpsolve as ps

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("method", ["auto", "lemke", "interior-point", "newton", "inexact-lm"])
def test_a_degenerate_unknown_is_held_whatever_the_method(method):
    with pytest.warns(RuntimeWarning, match="degenerate: 1 unknown.* index 1") as caught:
        result = ps.solve_lcp([[2, 1], [1, 2]], [-2, -1], method=method, sensitivity=True)
    assert [warning.filename for warning in caught] == [__file__]
    assert_allclose(result.sensitivity @ np.eye(2), [[-0.5, 0], [0, 0]])


@pytest.mark.parametrize("start", [0, 1e-17, 0.3, 5])
def test_a_degenerate_nonlinear_problem(start):
    with pytest.warns(RuntimeWarning, match="degenerate"):
        result = ps.solve_ncp(lambda x, p: np.exp(x) - p, [start], args=(1.0,), sensitivity=True)
    assert result.sensitivity @ [1] == 0


@pytest.mark.parametrize("margin", [1e-6, -1e-6])
def test_a_small_margin_is_not_degenerate(margin):
    result = ps.solve_lcp([[2, 1], [1, 2]], [-2, -1 + margin], sensitivity=True)
    assert_allclose(result.sensitivity @ [0, 1], [0, 0] if margin > 0 else [1 / 3, -2 / 3])


def test_an_equation_ignores_a_bound_that_it_touches():
    with pytest.warns(RuntimeWarning, match="degenerate.*ignored"):
        result = ps.solve(lambda x, p: x - p, [2], lower=1, args=(1,), sensitivity=True)
    assert_allclose(result.sensitivity @ [1], 1)


@pytest.mark.parametrize("power", [2, 3])
@pytest.mark.parametrize("centre", [0, 7])
@pytest.mark.parametrize("distance", [0, 1, -0.3])
def test_a_multiple_root_is_singular_although_the_solver_stops_short(power, centre, distance):
    def fun(x, p):
        return [(x[0] - centre) ** power - p, x[1] - x[0]]

    with pytest.warns(RuntimeWarning, match="singular"):
        result = ps.solve(fun, [centre + distance] * 2, args=(0.0,), tol=1e-9, sensitivity=True)
    assert result.success


def test_a_multiple_root_on_a_bound_is_singular():
    with pytest.warns(RuntimeWarning, match="singular"):
        ps.solve_ncp(lambda x, p: x**3 - p, [1e-4], args=(0.0,), tol=1e-9, sensitivity=True)


@pytest.mark.parametrize("n", [3, 200])
@pytest.mark.parametrize("exact", [True, False])
def test_a_line_of_solutions_gives_the_derivative_of_least_norm(n, exact):
    conductance = sparse.diags(np.random.default_rng(0).uniform(1, 2, n - 1))
    edges = sparse.diags([-1.0, 1.0], [0, 1], shape=(n - 1, n))
    laplacian = sparse.csr_array(edges.T @ conductance @ edges)
    source, x = np.eye(n)[0] - np.eye(n)[-1], np.linspace(1, 2, n)
    with pytest.warns(RuntimeWarning, match="singular.*least norm"):
        result = ps.solve(
            lambda y, p: laplacian @ (y - x) - p * source,
            x,
            args=(0.0,),
            jac=(lambda *_: laplacian) if exact else None,
            sensitivity=True,
        )
    expected = np.linalg.pinv(laplacian.toarray(), 1e-10) @ source
    assert_allclose(result.sensitivity @ [1], expected, atol=1e-5 * n)
    assert_allclose(result.sensitivity.T @ source, source @ expected, rtol=1e-5)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_a_change_that_removes_the_solution_gives_the_least_squares_derivative(form):
    matrix = form([[1.0, 1.0], [1.0, 1.0]])
    with pytest.warns(RuntimeWarning, match="singular.*least norm"):
        result = ps.solve(
            lambda x, p: matrix @ x - p,
            [0, 0],
            args=(np.ones(2),),
            jac=lambda *_: matrix,
            sensitivity=True,
        )
    for operator in result.sensitivity, result.sensitivity.T:
        assert_allclose(operator @ np.eye(2), 0.25, atol=1e-7)


def test_prices_without_a_numeraire_are_singular():
    def excess_demand(prices, share):
        return np.array([share, 1 - share]) * prices.sum() / prices - 1

    with pytest.warns(RuntimeWarning, match="singular"):
        assert ps.solve(excess_demand, [1, 1], lower=1e-3, args=(0.3,), sensitivity=True).success


def test_a_fixed_unknown_of_equations_stays():
    def fun(x, p):
        return [x[0] - p * x[1], 2 * x[0] - 6 * p]

    result = ps.solve(fun, [0, 3], lower=[-9, 3], upper=[9, 3], args=(1.0,), sensitivity=True)
    assert_allclose(result.sensitivity @ [1], [3, 0])


def test_a_fine_grid_is_ill_conditioned_but_not_singular():
    n = 30_000
    t = np.arange(1, n + 1) / (n + 1)

    def fun(u, load):
        return -np.diff(np.pad(u, 1), 2) * (n + 1) ** 2 - load

    result = ps.solve(fun, t * (1 - t), args=(2.0,), tol=1e-5, sensitivity=True)
    assert_allclose(result.sensitivity @ [1], t * (1 - t) / 2, rtol=1e-5)


def test_everything_held():
    result = ps.solve_lcp(sparse.identity(3), [1, 2, 3], sensitivity=True)
    assert not (result.sensitivity @ np.ones(3)).any()
    assert not (result.sensitivity.T @ np.ones(3)).any()


def test_no_finite_derivative_by_the_parameter():
    with pytest.warns(RuntimeWarning, match="no finite derivative by args"):
        result = ps.solve(lambda x, p: x - np.sqrt(p), [0], args=(0.0,), sensitivity=True)
    assert np.isnan(result.sensitivity @ [1]).all()


def test_a_jacobian_that_is_not_finite():
    with pytest.warns(RuntimeWarning, match="not finite"):
        result = ps.solve(lambda x, p: x - p, 1, args=1, jac=lambda *_: np.nan, sensitivity=True)
    assert np.isnan(result.sensitivity @ [1]).all()
