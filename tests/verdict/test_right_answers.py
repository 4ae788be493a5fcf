"""Kinds of problem on which a right answer is easily refused, or paid for dearly."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.interpolate import interp1d
from support import natural_residual
from verdict.models import power_market

import perpsolve as ps
from benchmarks.equilibria.traffic import read_network, traffic
from benchmarks.models.model import laplacian
from benchmarks.models.power_flow import PowerFlow

MOST_EXTRA_WORK = 1.5  # in iterations, against the tightest `tol` that rounding allows


def test_a_power_flow_costs_no_more_than_with_a_tol(data_folder):
    model = PowerFlow(data_folder / "power" / "case9241pegase.npz")
    result, plain = (ps.solve(model.fun, model.x0, jac=model.jac, tol=tol) for tol in (None, 1e-8))
    assert result.success and np.abs(model.fun(result.x)).max() <= 1e-8
    assert plain.success and result.nit <= MOST_EXTRA_WORK * plain.nit


@pytest.mark.usefixtures("data_folder")
def test_a_road_network_costs_no_more_than_with_a_tol():
    case = traffic(read_network("friedrichshain-center"))
    result, plain = (case.solve(tol=tol, max_iter=100) for tol in (None, 1e-8))
    assert result.success and case.residual(result.x) <= 1e-8
    assert plain.success and result.nit <= MOST_EXTRA_WORK * plain.nit


@pytest.mark.parametrize("seed", [0, 2])
def test_a_power_market_does_not_pursue_digits_that_rounding_has_taken(seed):
    matrix, q, lower = power_market(672, 3, seed)
    result = ps.solve_lcp(matrix, q, lower=lower, max_iter=150)
    assert result.success and natural_residual(result.x, matrix @ result.x + q, lower) <= 1e-6
    assert result.nit <= MOST_EXTRA_WORK * {0: 38, 2: 45}[seed]  # those of tol=1e-6


@pytest.mark.parametrize("is_exact", [False, True])
def test_an_answer_with_many_zeros_is_accepted_as_a_start(is_exact):
    random, n = np.random.default_rng(0), 300
    matrix = sparse.csr_array(
        random.random((n, n)) * (random.random((n, n)) < 0.01) + 4 * np.eye(n)
    )
    root = random.random(n) * (random.random(n) < 0.5)
    target = matrix @ np.exp(root)

    def fun(x):
        return matrix @ np.exp(x) - target

    result = ps.solve(fun, root if is_exact else ps.solve(fun, np.ones(n)).x)
    assert result.success and np.abs(fun(result.x)).max() <= 1e-8
    assert result.nit == 0 and result.nfev <= 20
    assert_allclose(result.x, root, atol=1e-8)


def test_the_range_error_of_a_table_shortens_the_step():
    table, tried = interp1d([0, 1, 2, 3, 4], [0, 0.1, 0.2, 2, 2.1]), []
    result = ps.solve(lambda x: tried.append(x[0]) or table(x) - 1.9, [0.5])
    assert max(tried) > 4
    assert result.success and abs(table(result.x[0]) - 1.9) <= 1e-8


def test_another_error_at_a_trial_point_says_what_to_do():
    def fun(x):
        if x[0] > 2.25:
            raise LookupError("beyond the table")
        return x**3 - 8

    with pytest.raises(LookupError, match="beyond the table") as raised:
        ps.solve(fun, [0.5])
    notes = " ".join(raised.value.__notes__)
    assert "domain_errors" in notes and "bounds" in notes
    for remedy in {"domain_errors": (LookupError,)}, {"upper": 2.25}:
        result = ps.solve(fun, [0.5], **remedy)
        assert result.success and abs(fun(result.x)[0]) <= 1e-8


def test_a_complex_value_shortens_the_step():
    tried = []
    result = ps.solve(lambda x: tried.append(float(x)) or float(x) ** 0.5 - 0.1, 4.0)
    assert min(tried) < 0
    assert result.success and abs(result.x**0.5 - 0.1) <= 1e-8


@pytest.mark.parametrize("kind", ["planted", "random", "uniform"])
def test_a_stiff_linear_system_ends_at_the_level_of_rounding(kind):
    """A plate with entries up to 1e12, where rounding can leave far more than 1e-8."""
    random, n = np.random.default_rng(0), 60**2
    units = sparse.diags_array(10 ** random.uniform(-1, 1, n))
    matrix = sparse.csr_array(1e9 * units @ laplacian(60) @ laplacian(60) @ units)
    loads = {"planted": matrix @ np.ones(n), "random": random.normal(0, 1e4, n), "uniform": 1.0}
    result = ps.solve(lambda x: matrix @ x - loads[kind], np.zeros(n), jac=lambda x: matrix)
    assert result.success and result.njev <= 2 and result.nit <= 3 and result.nfev <= 50
    rounding = 128 * np.finfo(float).eps * (abs(matrix) @ np.abs(result.x))
    assert np.all(np.abs(matrix @ result.x - loads[kind]) <= np.maximum(rounding, 1e-8))
