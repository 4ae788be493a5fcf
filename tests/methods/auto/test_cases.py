"""Inputs on which other solvers have failed their users, restated from public bug reports."""

import numpy as np
import pytest
from scipy import sparse

import perpsolve as ps
from perpsolve import Status, problems


def root_of(fun, x0, **keywords):
    result = ps.solve(fun, x0, **keywords)
    assert result.success
    assert np.abs(fun(result.x)).max() <= 1e-8
    return result.x


def test_zero_slope_at_the_start():
    x = root_of(lambda x: x**2 - 2 * x, 1.0)
    assert min(abs(x), abs(x - 2)) < 1e-7


def test_nearly_zero_slope_at_the_start():
    x = root_of(lambda x: (x - 1.6668) ** 2 - 2, 1.66703)
    assert abs(x - 1.6668) == pytest.approx(np.sqrt(2))


def test_far_start_needs_an_absolute_test():
    assert root_of(lambda x: x**3 + x - 5, 1e5) == pytest.approx(1.5159802277)


def test_reused_output_array():
    out = np.empty(1)

    def fresh(x):
        return x**2 - np.log1p(x)

    def reusing(x):
        out[:] = fresh(x)
        return out

    x = root_of(reusing, [1.0])
    assert x == root_of(fresh, [1.0])
    assert x == pytest.approx(0.7468817423)


def test_linear_system_takes_one_step():
    matrix = np.array([[1, -0.1], [0.1, 1]])
    result = ps.solve(lambda y: matrix @ y + 1, [-1, -1], jac=lambda y: matrix)
    assert result.success and result.nit == 1
    assert result.x == pytest.approx(np.array([-110, -90]) / 101)


def test_sparse_identity_as_jacobian():
    assert not root_of(lambda x: x, np.ones(3), jac=lambda x: sparse.identity(3)).any()


def test_too_few_equations():
    with pytest.raises(ValueError, match=r"\b1\b.*\b2\b"):
        ps.solve(lambda x: [x.sum()], [1, 2])


def test_length_that_changes_during_the_solve():
    lengths = iter([2, 2, 3])
    with pytest.raises(ValueError, match=r"\b3\b.*\b2\b"):
        ps.solve(lambda x: np.ones(next(lengths)), [1, 2])


def test_singular_root():
    assert root_of(lambda x: (x - [1, 2]) ** 2, [2, 2]) == pytest.approx([1, 2], abs=1e-4)


def test_powell_singular():
    assert np.abs(root_of(problems.get("C2").fun, [-1.2, 1, 1, 1])).max() < 1e-3


def test_minimum_on_the_boundary():
    def fun(x):
        t, a = x
        assert 0 <= a <= 10
        return np.array([np.cos(a) + np.sin(t) - 0.5, np.sin(a) + np.cos(t) - 0.3])

    root_of(fun, [0.3, 1], lower=[-np.inf, 0], upper=[np.inf, 10])


def test_tiny_start_and_edge_of_the_domain():
    assert root_of(lambda x: x - 1, 1e-9) == pytest.approx(1)
    with np.errstate(all="ignore"):
        assert root_of(np.log, 10.0) == pytest.approx(1)


def test_no_root_and_undefined_start():
    assert ps.solve(lambda x: x**2 + 1, 1.0).status == Status.STALLED
    with np.errstate(all="ignore"):
        assert ps.solve(lambda x: np.sqrt(x) - 1, -1.0).status == Status.NOT_FINITE


def test_crossed_bounds():
    with pytest.raises(ValueError, match=r"\b2\b"):
        ps.solve_mcp(lambda x: x, np.zeros(4), lower=0, upper=[1, 1, -1, 1])


def test_free_lcp_without_a_start():
    assert ps.solve_lcp([[2]], [-1], lower=-np.inf).x == pytest.approx(0.5)


def test_infeasible_lcp_ends_promptly():
    result = ps.solve_lcp([[0, 1], [-1, 0]], [0.5, -1.5])
    assert result.status == Status.INFEASIBLE and result.nit < 50


def test_sparse_jacobian_with_an_empty_last_row():
    matrix = sparse.csr_array(([1.0], ([0], [0])), shape=(2, 2))
    result = ps.solve_ncp(lambda x: [x[0] + 2, 2], [1, 1], jac=lambda x: matrix)
    assert result.success and result.x == pytest.approx([0, 0])


def test_lcp_with_one_unknown():
    assert ps.solve_lcp([[1]], [-9.8]).x == pytest.approx(9.8)
    assert ps.solve_lcp([[-1]], [-1]).status == Status.INFEASIBLE


def test_unsorted_and_duplicate_entries():
    untidy = sparse.csr_array(([1.0, 2, 2, 3, 1], [1, 0, 0, 1, 0], [0, 3, 5]), shape=(2, 2))
    dense, q = np.array([[4.0, 1], [1, 3]]), np.array([-1.0, -2])
    expected = np.linalg.solve(dense, -q)
    result = ps.solve(lambda x: dense @ x + q, [0, 0], jac=lambda x: untidy)
    assert result.nit == 1 and result.x == pytest.approx(expected)
    assert ps.solve_lcp(untidy, q).x == pytest.approx(expected)


@pytest.mark.parametrize("solve", [ps.solve, ps.solve_mcp, ps.solve_ncp])
@pytest.mark.parametrize("given", [False, True])
def test_column_near_underflow(solve, given):
    def fun(x):
        return np.array([np.arctan(x[0] - 3) + 1e-305 * x[1], x[0] - 3 + 2e-305 * x[1]])

    def jac(x):
        return [[1 / (1 + (x[0] - 3) ** 2), 1e-305], [1, 2e-305]]

    result = solve(fun, [10, 1], jac=jac if given else None)
    assert result.success and np.isfinite(result.history["residual"]).all()
    assert result.x[0] == pytest.approx(3) or solve is ps.solve_ncp
    assert np.abs(np.minimum(result.x, fun(result.x))).max() <= 1e-8 or solve is not ps.solve_ncp
