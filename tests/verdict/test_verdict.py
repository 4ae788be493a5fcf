"""What counts as success without `tol`, what it costs, and what a failure says."""

import math

import numpy as np
import pytest
from scipy.special import ndtr

import perpsolve as ps
from perpsolve import problems

ENTRIES = pytest.mark.parametrize("solve", [ps.solve, ps.root], ids=["solve", "root"])


@pytest.mark.parametrize("start", [1e-7, 1, 0, 1e-3])
@pytest.mark.parametrize("product", [1e-14, 1e-25])
def test_a_tiny_concentration_is_not_zero(start, product):
    def fun(c):
        return [product - c[0] * c[1], c[0] - c[1] - c[2], 0.1 - c[2]]

    result = ps.solve(fun, np.full(3, start), lower=0)
    assert result.success
    np.testing.assert_allclose(result.x, [0.1, 10 * product, 0.1], rtol=1e-6)


@pytest.mark.parametrize("name", [name for name in problems.names("C")])
def test_classic_systems_with_scaled_rows(name):
    problem = problems.get(name)
    for seed in range(3):
        rows = 10 ** np.random.default_rng(seed).uniform(-12, 12, problem.x0.size)
        result = ps.solve(lambda x, rows=rows: rows * problem.fun(x), problem.x0)
        assert result.success and problem.residual(result.x) <= 1e-6, seed


def merton(unknowns, equity):
    (value, spread), debt, rate, years = unknowns, 3_397_334_000, 0.0038, 2.29
    d1 = (np.log(value / debt) + (rate + spread**2 / 2) * years) / (spread * years**0.5)
    call = value * ndtr(d1) - debt * np.exp(-rate * years) * ndtr(d1 - spread * years**0.5)
    return [call - equity, ndtr(d1) * spread * value - 0.34 * equity]


def test_an_answer_in_dollars():
    result = ps.solve(merton, [7.5e9, 0.1], args=4_242_509_661)
    assert result.success and result.x == pytest.approx([7_609_441_255, 0.18983367], rel=1e-7)
    for equity in 4_242_509_661 * np.linspace(0.8, 1.2, 40):
        result = ps.solve(merton, [7.5e9, 0.1], args=equity)
        assert result.success and np.abs(merton(result.x, equity)).max() <= 1e-13 * equity
        assert result.nfev < 150 and (result.residual <= 1e-8 or "rounding" in result.message)


@ENTRIES
@pytest.mark.parametrize("returned", [np.float32, np.float64])
@pytest.mark.parametrize("n", [1, 5, 400])
def test_single_precision(solve, returned, n):
    squares = np.linspace(2, 7, n, dtype=np.float32)
    result = solve(lambda x: (x.astype(np.float32) ** 2 - squares).astype(returned), np.ones(n))
    assert result.success and result.nfev < 500
    np.testing.assert_allclose(result.x, np.sqrt(squares), rtol=2e-6)


@ENTRIES
def test_terms_that_no_slope_shows(solve):
    result = solve(lambda x: (1e9 + x**2) - 1e9 - 2.0000001, [1.0])
    assert result.success and result.x == pytest.approx(2**0.5, rel=1e-6)


def throw(speed):
    x, y, u, v = 0.0, 0.0, speed[0] / 2**0.5, speed[0] / 2**0.5
    for _ in range(100_000):
        if not y + 0.002 * v >= 0:
            break
        drag = 0.0204886873 * math.hypot(u, v)
        x, y = x + 0.002 * u, y + 0.002 * v
        u, v = u - 0.002 * drag * u, v - 0.002 * (drag * v + 9.81)
    return x - 3


@ENTRIES
def test_a_jump_across_zero_is_reported(solve):
    result = solve(throw, [8.9])
    assert not result.success and "jump" in result.message
    assert result.x == pytest.approx(5.55351, abs=2e-3) and abs(throw(result.x)) < 0.01


@pytest.mark.parametrize("tol", [None, 1e-8])
@pytest.mark.parametrize("place", [0.3, 0])
def test_a_large_jump_is_reported_and_a_pole_is_not(tol, place):
    result = ps.solve(lambda x: x - place + np.where(x < place, -1, 1), [1.0], tol=tol)
    assert not result.success and "jump" in result.message and abs(result.x - place) < 1e-6
    with np.errstate(all="ignore"):
        result = ps.solve(lambda x: x + 1 / x, [2.0], tol=tol)
    assert not result.success and "jump" not in result.message


@ENTRIES
def test_a_hopeless_problem_fails_soon(solve):
    result = solve(lambda x: x**2 + 1, [1.0])
    assert not result.success and result.nfev <= 1000


def test_no_effort_keeps_to_the_local_methods(capsys):
    result = ps.solve(lambda x: x**2 + 1, [1.0], options={"effort": 0}, verbose=True)
    assert not result.success and result.nfev <= 150 and "effort=0" in result.message
    assert "restart" not in capsys.readouterr().out
    assert ps.solve(lambda x: x**3 - 8, [30.0], options={"effort": 0}).x == pytest.approx(2)


@ENTRIES
def test_a_function_that_only_fades_has_no_root(solve):
    with np.errstate(all="ignore"):
        assert not solve(np.exp, [0.0]).success
        result = solve(lambda x: x * np.exp(-x), [2.0])
    assert result.success and abs(result.x) < 1e-8


@pytest.mark.parametrize("start", [0, 1])
def test_a_runaway_is_no_solution(start):
    """Far along its null space, an inconsistent system holds to the rounding of its terms."""
    for seed in range(4):
        random = np.random.default_rng(seed)
        rows, units = 10 ** random.uniform(-12, 12, 2), 10 ** random.uniform(-9, 9, 2)
        matrix, offset = rows[:, None] * [[1, -1], [-1, 1]] / units, rows * [-1, 0.5]
        assert not ps.solve(lambda x, m, q: m @ x + q, start * units, args=(matrix, offset)).success
        assert not ps.solve_lcp(matrix, offset, x0=start * units).success


@ENTRIES
def test_surprising_roots_are_flagged(solve):
    assert "far" not in solve(lambda x: x - 5, [1.0]).message
    far = solve(lambda x: x - 5e4, [1.0])
    assert far.success and "far from the start" in far.message
    # F is flat but for a window that no slope leads to.
    hidden = solve(lambda x: np.where(abs(x + 6) < 3, x + 6, 1), [1.0])
    assert hidden.success and "restart" in hidden.message


@pytest.mark.parametrize("n", [1, 4, 50, 3000])
@pytest.mark.parametrize("constant", [0, 1])
def test_the_usual_solve_pays_two_evaluations(n, constant):
    def fun(x):
        return 3 * x + np.sin(x) - 0.5 * np.roll(x, 1) - constant

    own, absolute = (ps.solve(fun, np.ones(n), tol=tol) for tol in (None, 1e-8))
    assert own.success and np.abs(fun(own.x)).max() <= 1e-8
    assert own.nfev <= absolute.nfev + 2 + (constant == 0)  # a root at 0 is tried there first
    for limit in ({"max_nfev": own.nfev}, {"max_iter": absolute.nit}):
        assert ps.solve(fun, np.ones(n), **limit).success


def test_a_given_tol_is_absolute():
    assert ps.solve(lambda x: 1e-12 * (x - 5), [0.0], tol=1e-8).nit == 0
    result = ps.solve(lambda x: 1e12 * (x**2 - 2), [1.0], tol=1e-8)
    assert not result.success and "above tol=1e-08" in result.message


def test_a_tolerance_for_each_row(implementation):
    def fun(x):
        return [x[0] ** 2 - 2, 1e-3 * (x[1] ** 3 - 5)]

    for tol in ([1e-2, 1e-14], [1e-13, 1]):
        result = implementation.solve(fun, [1, 1], tol=tol)
        assert result.success and (np.abs(fun(result.x)) <= tol).all()
    assert implementation.solve(fun, [1, 1], tol=[2, 1]).nit == 0
    result = implementation.solve(
        lambda x: [x[0] ** 2 + 1, x[1] ** 2 + 1e-9], [1, 1], tol=[5, 0], max_iter=30
    )
    assert not result.success
    with pytest.raises(ValueError, match="tol has 3 entries, but there are 2 rows"):
        implementation.solve(fun, [1, 1], tol=[1, 1, 1])
    with pytest.raises(ValueError, match=r"tol\[1\] is nan"):
        implementation.solve(fun, [1, 1], tol=[1, np.nan])


def test_row_tolerances_far_apart():
    def fun(x):
        return [1e12 * (x[0] ** 2 - 2), 1e-12 * (x[1] ** 3 - 5)]

    for method in ("auto", "pand-sr"):
        result = ps.solve(fun, [1, 1], tol=[1e3, 1e-21], method=method)
        assert result.success and result.x == pytest.approx([2**0.5, 5 ** (1 / 3)], rel=1e-8)
    result = ps.solve_lcp([[1e12, 0], [0, 1e-12]], [-3e12, -2e-12], tol=[1, 1e-20])
    assert result.success and result.x == pytest.approx([3, 2])


def test_a_steep_row_does_not_excuse_its_residual():
    result = ps.solve_lcp([[-1, -1e300], [0, 1]], [-4, 1], x0=[1, 1])
    assert not result.success and result.residual >= 1


@pytest.mark.parametrize("n", [12, 5000])
def test_a_multiple_root_that_rounding_hides(n):
    start = np.random.default_rng(0).uniform(0.01, 2, n)
    for fun in (lambda x: x - np.sin(x), lambda x: 1 - x**2 - np.exp(-(x**2))):
        result = ps.solve(fun, start)
        assert result.success and np.abs(fun(result.x)).max() <= 1e-10


def test_rows_that_only_fixed_unknowns_enter():
    bounds = {"lower": [-5, 0.1 + 0.2], "upper": [5, 0.1 + 0.2]}
    result = ps.solve(lambda x: [x[0] ** 3 - 8, x[1] - 0.3], [1, 1], **bounds)
    assert result.success and result.x == pytest.approx([2, 0.3])


def test_scipys_spectral_test_with_badly_scaled_blocks():
    def fun(x):
        a, b, c = x[::3], x[1::3], x[2::3]
        cubic = np.where(c <= -1, 0.5 * c - 2, (-592 * c**3 + 888 * c**2 + 4551 * c - 1924) / 1998)
        with np.errstate(over="ignore"):
            rows = (
                1e4 * b**2 - 1,
                np.exp(-a) + np.exp(-b) - 1.0001,
                np.where(c >= 2, 0.5 * c + 2, cubic),
            )
        return np.column_stack(rows).ravel()

    start = np.tile([1e-3, 18, 1], 33)
    limit = 1e-5 * 99**0.5 + 1e-4 * np.linalg.norm(fun(start))
    result = ps.root(fun, start, method="df-sane", options={"ftol": 0, "fatol": limit})
    assert result.success and np.linalg.norm(fun(result.x)) <= limit and result.nfev <= 30


def test_a_periodic_function_is_not_noise_far_away():
    problem, random = problems.get("trigonometric-mgh"), np.random.default_rng(0)
    for _ in range(6):
        result = ps.solve(problem.fun, random.uniform(-10, 10, problem.n))
        assert result.success and problem.residual(result.x) <= 1e-8
    assert not ps.solve(lambda x: np.sin(x) + 1.5, [1e17]).success
