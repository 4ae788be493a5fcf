"""Kinds of problem on which a wrong point is easily taken for a solution."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize
from support import natural_residual
from verdict.models import SUPPLY, circuit, column

import perpsolve as ps

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

ROD = np.diag([1.0, 2, 2, 2, 1]) - np.eye(5, k=1) - np.eye(5, k=-1)
SOURCES = np.array([1, -1, 0.5, -1, 0.5])


def checked(fun, x0, **keywords):
    """A result whose `residual` is that of its x."""
    result = ps.solve(fun, x0, **keywords)
    assert result.residual == np.abs(fun(result.x)).max()
    return result


def test_rows_that_contradict_each_other():
    result = checked(lambda z: [z[0] * z[1] - 1, z[0] * z[1] - 2], [1, 1])
    assert not result.success and 0.5 <= result.residual <= 1


def test_rows_that_meet_only_at_infinity():
    assert not checked(lambda z: [z[0] * z[1] - 1, z[0]], [1, 1]).success


@pytest.mark.parametrize("seed", range(3))
def test_a_fit_to_noisy_data_fails_at_its_least_squares_point(seed):
    times, truth = np.linspace(77, 760, 14), np.array([239, 5.5e-4])
    noise = np.random.default_rng(seed).normal(0, 0.1, times.size)
    data = truth[0] * (1 - np.exp(-truth[1] * times)) + noise

    def fun(b):
        return b[0] * (1 - np.exp(-b[1] * times)) - data

    result = checked(fun, [500, 1e-4], square=False)
    assert not result.success
    best = optimize.least_squares(fun, truth, x_scale=truth, xtol=1e-14, ftol=1e-14)
    assert_allclose(result.x, best.x, rtol=1e-4)


@pytest.mark.parametrize(("stages", "duty", "is_easy"), [(10, 3e6, True), (40, 6e6, False)])
def test_a_column_succeeds_only_where_every_tray_balances(stages, duty, is_easy):
    fun, start, lower = column(stages, 2, duty)
    result = ps.solve_mcp(fun, start, lower=lower, max_nfev=15_000)
    residual = natural_residual(result.x, fun(result.x), lower)
    assert result.residual == residual
    assert result.success or not is_easy
    assert not result.success or residual <= 1e-13 * duty


@pytest.mark.parametrize("seed", range(2))
def test_a_circuit_reaches_its_operating_point(seed):
    fun, jac, start = circuit(30, seed)
    result = checked(fun, start, jac=jac)
    assert result.success and result.residual <= 1e-8
    assert np.all((result.x >= 0) & (result.x <= SUPPLY + 1e-4))


@pytest.mark.parametrize(("east", "north"), [(0, 0), (5e5, 5e6)])
def test_circles_that_do_not_meet_on_a_map(east, north):
    def fun(point):
        return np.hypot(point[0] - east, point[1] - north - np.array([0, 22])) - 10

    result = checked(fun, [east + 3, north + 5])
    assert not result.success and result.residual >= 0.999


@pytest.mark.parametrize("start", [0.1, 60000.1])
def test_a_level_that_a_wave_never_reaches(start):
    result = checked(lambda t: np.sin(2 * np.pi * t) - 1.05, [start])
    assert not result.success and result.residual == pytest.approx(0.05, rel=1e-3)


@pytest.mark.parametrize("start", [0.5, 1, 1.5])
def test_a_local_minimum_at_a_julian_date_is_passed_by(start):
    date = 2.46e6
    result = checked(lambda t: (t - date) ** 3 - 2 * (t - date) + 2, [date + start])
    assert result.success and result.x[0] - date == pytest.approx(-1.769292354, abs=2e-8)


def test_a_fading_tail_is_no_root():
    result = checked(lambda x: x * np.exp(-x * x), [1.0])
    assert not result.success or abs(result.x[0]) <= 1e-8


def test_find_all_lists_no_point_of_a_fading_tail():
    def fun(x):
        return (x - 1) * np.exp(-x * x)

    (root,) = ps.find_all(ps.solve, fun, 0.0, lower=-30, upper=30)
    assert root.x == pytest.approx(1, abs=1e-7) and abs(fun(root.x)) <= 1e-8


@pytest.mark.parametrize("mean", [1e-4, 1])
def test_a_heated_insulated_rod_has_no_steady_state(mean):
    def fun(temperatures):
        return temperatures @ ROD - SOURCES - mean

    assert not checked(fun, np.full(5, 300.0)).success
    assert not ps.batch.solve(fun, np.full((2, 5), 300.0), vectorized=True).success.any()


def test_a_singular_lcp_that_is_barely_infeasible():
    matrix, q = np.array([[3, -2, -1], [-2, 6, -4], [-1, -4, 5]]), np.array([0.6, -0.9, 0.29999])
    result = ps.solve_lcp(matrix, q)
    assert result.status == ps.Status.INFEASIBLE
    assert result.residual == pytest.approx(natural_residual(result.x, matrix @ result.x + q))


@pytest.mark.parametrize("n", [1, 255, 256, 5000])
def test_a_root_of_1e_9_is_right_or_marked_as_unresolved(n):
    result = checked(lambda x: x + 1e-9 * x / (1e-9 + abs(x)) - 1.5e-9, np.ones(n))
    assert result.success and result.residual <= 1e-8
    assert n > 256 or result.unresolved.size == 0
    assert_allclose(np.delete(result.x, result.unresolved), 1e-9, rtol=1e-6)


def test_a_tiny_unknown_whose_logarithm_counts():
    result = checked(
        lambda z: [10 ** (-2 * z[1]) - z[0], 2.5 - 0.4 * np.log10(z[0]) - z[1]], [1, 1]
    )
    if result.success:
        assert_allclose(result.x, [1e-25, 12.5], rtol=1e-6)


def test_a_zero_that_comes_of_dividing_by_zero():
    result = checked(lambda n: 1 + np.log(3 / n) / np.log(3.7477525683 * n / (n - 1)) - n, [1.001])
    assert not result.success or result.x[0] == pytest.approx(1.3)
