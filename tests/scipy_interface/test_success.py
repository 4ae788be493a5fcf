"""Success needs a small residual, in the units of each equation."""

import math

import numpy as np
import pytest

from perpsolve import problems
from perpsolve._scipy import fsolve, root
from perpsolve._scipy._request import NEAREST


def coupled(x):
    return np.array([x[0] ** 2 + x[1] - 5, x[0] + np.exp(x[1] - 3) - 1 - 2**0.5])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rows", [(1, 1), (1e15, 1e15), (1e-15, 1e-15), (1e12, 1e-12), (1, 1e-20)])
@pytest.mark.parametrize("columns", [(1, 1), (1e-11, 1e-11), (1e11, 1e11), (1e-9, 1e9)])
def test_units_do_not_change_the_answer(rows, columns):
    result = root(lambda x: coupled(x / columns) * rows, np.multiply(columns, (1.7, 2.5)))
    assert result.success
    np.testing.assert_allclose(result.x / columns, [2**0.5, 3], rtol=1e-9)


@pytest.mark.parametrize("scale", [1e-14, 1, 1e14])
@pytest.mark.parametrize(
    ("fun", "x0"),
    [
        (lambda x: x**2 + 1, 1),
        (lambda x: (x - 1e4) ** 2 + 1e-2, 9990),
        (lambda x: np.where(x < 0.3, x - 1, x + 1), 1),
        (lambda x: np.sin(x) + 2, 1),
    ],
    ids=["minimum", "distant minimum", "jump", "wave"],
)
def test_no_root_is_no_success(fun, x0, scale):
    result = root(lambda x: scale * fun(x), x0)
    assert not result.success and result.status == 5
    assert result.residual == abs(scale * fun(result.x)[0]) and "F[0]" in result.message


@pytest.mark.parametrize("method", NEAREST)
@pytest.mark.parametrize("tol", [None, 1e-6])
def test_a_small_step_or_a_large_start_is_not_enough(method, tol):
    assert not root(lambda x: x**2 + 1, 1.0, method=method, tol=tol).success
    for fun, start in ((lambda x: x**3 + x - 5, 1e5), (lambda x: x**2 - 2 * x, 1.0)):
        result = root(fun, start, method=method, tol=tol)
        assert result.success and abs(fun(result.x)) < 2e-5


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_roots_at_zero_tiny_roots_and_multiple_roots(scale):
    def solved(fun, x0):
        result = root(lambda x: scale * np.asarray(fun(x)), x0)
        assert result.success
        return result.x

    assert abs(solved(lambda x: x + np.sin(x), [1.0])) < 1e-12
    mixed = solved(lambda x: [x[0] ** 2 + x[1] - 2, x[1] + x[1] ** 3], [1, 1])
    np.testing.assert_allclose(mixed, [2**0.5, 0], atol=1e-10)
    assert solved(lambda x: x - 1e-13, [1.0]) == pytest.approx(1e-13, rel=1e-2, abs=0)
    assert solved(lambda x: (x - 1) ** 2, [3.0]) == pytest.approx(1, abs=1e-6)


def test_an_ill_conditioned_system_is_solved_beyond_its_small_residual():
    problem = problems.get("C9", 5000)
    x = fsolve(problem.fun, problem.x0, band=(1, 1))
    t = np.arange(1, 5001) / 5001
    np.testing.assert_allclose(x, 2 / (2 - t) - t - 1, atol=1e-7)


@pytest.mark.filterwarnings("error")
def test_a_start_at_a_root_stays_there():
    x, info, ier, _ = fsolve(lambda x: 1e9 * (x**2 - 2), 2**0.5, full_output=True)
    assert ier == 1 and x == 2**0.5 and info["nfev"] < 20  # most are for the test


@pytest.mark.filterwarnings("error")
def test_noise_does_not_send_the_solver_to_another_root():
    def noisy(x):
        return math.sin(x[0]) + 1e-10 * math.sin(1e15 * x[0])

    assert fsolve(noisy, 3, xtol=1e-14) == pytest.approx(math.pi, abs=1e-8)


@pytest.mark.filterwarnings("error")
def test_single_precision_and_declared_noise():
    assert fsolve(lambda x: (x**2 - 2).astype(np.float32), 1) == pytest.approx(2**0.5, abs=1e-6)
    assert fsolve(lambda x: x.astype(np.float32) ** 2 - 2, 1) == pytest.approx(2**0.5, abs=1e-6)
    rounded = fsolve(lambda x: (x**2).round(5) - 2.000004, 1, epsfcn=1e-5)
    assert rounded == pytest.approx(2**0.5, abs=1e-4)


@pytest.mark.parametrize("method", ["broyden1", "anderson", "krylov", "df-sane"])
def test_residual_tolerances_and_norms_are_kept(method):
    problem = problems.get("B11", 50)

    def total(f):
        return abs(f).sum()

    norm = "fnorm" if method == "df-sane" else "tol_norm"
    counts = []
    for fatol in (1e-2, 1e-11):
        options = {"fatol": fatol, norm: total} | ({"ftol": 0} if method == "df-sane" else {})
        result = root(problem.fun, problem.x0, method=method, options=options)
        assert result.success and total(problem.fun(result.x)) <= fatol
        counts.append(result.nfev)
    assert counts[0] < counts[1]
    result = root(problem.fun, problem.x0, method=method, options={"ftol": 1e-11})
    assert result.success and problem.residual(result.x) <= 1e-10


def test_step_tolerances_trade_work_for_accuracy():
    problem = problems.get("B11", 20)
    for method, key in (("hybr", "xtol"), ("broyden1", "xtol"), ("broyden1", "xatol")):
        loose, tight = (
            root(problem.fun, problem.x0, method=method, options={key: value})
            for value in (1e-2, 1e-10)
        )
        assert loose.success and tight.success and loose.nfev < tight.nfev
        assert problem.residual(tight.x) < 1e-9


@pytest.mark.filterwarnings("error")
def test_a_wrong_jacobian_that_scipy_gets_by_with():
    x = fsolve(coupled, [1.7, 2.5], fprime=lambda x: np.diag([0.0, 1.0]))
    np.testing.assert_allclose(x, [2**0.5, 3])


@pytest.mark.filterwarnings("error")
def test_the_wider_search_does_not_turn_a_failure_into_an_exception():
    def fun(x):
        if x[0] < -50:
            left_domain.append(x[0])
        return math.sqrt(x[0] + 50) * 0 + min(abs(x[0]), 2) + 1

    left_domain = []
    assert not root(fun, 1).success and left_domain
