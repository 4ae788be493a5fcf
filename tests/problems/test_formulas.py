"""The formulas against known solutions and against a second, scalar statement of them."""

from collections import defaultdict
from math import atan, cos, exp, hypot, prod, sin, sinh

import numpy as np
import pytest
from scipy import optimize

from perpsolve import problems
from perpsolve.problems import _hankel

MULTIPLIERS = {
    "fukushima": [0.9],
    "fukushima-variant": [1.909203, 0, -1.278746],
    "taji": [-2],
}


@pytest.mark.parametrize("name", problems.names())
def test_known_solutions_solve(name):
    problem = problems.get(name)
    for solution in problem.solutions:
        # Six printed decimals, times slopes of up to 100.
        assert problem.residual(solution, MULTIPLIERS.get(name)) < 5e-5


def test_a_vi_multiplier_of_the_wrong_sign_or_size_is_seen():
    assert problems.get("taji").residual(np.full(5, 2), [2]) >= 2
    assert problems.get("fukushima").residual([1, 0, 0], [0]) == pytest.approx(1.8)


@pytest.mark.parametrize(
    ("name", "first", "last"),
    [
        ("A9", 1.002399, 2.857377),
        ("A10", 1.003174, 1.598219),
        ("A11", 0.0182695, 0.5180195),
        ("C9", -0.04316498, -0.07541653),
        ("C10", -0.04597498, -0.09481187),
        ("C13", -0.57072213, -0.41641226),
        ("C14", -0.42830286, -0.58646927),
        ("C23", 1.14598995, 1.80262432),
    ],
)
def test_scipy_finds_the_recorded_root(name, first, last):
    problem = problems.get(name)
    start = problem.x0 if name[0] == "C" else np.zeros(problem.n)
    x = optimize.newton_krylov(problem.fun, start, f_tol=1e-11)
    np.testing.assert_allclose(x[[0, -1]], [first, last], atol=1e-6)


N = 12
H = 1 / (N + 1)
ALL = range(1, N + 1)


def tridiagonal_term(x, i):
    upper = 4 * (x[i] - x[i + 1] ** 2)
    lower = 8 * x[i] * (x[i] ** 2 - x[i - 1]) - 2 * (1 - x[i])
    return (i < N) * upper + (i > 1) * lower


def complementary(x, i, under_root):
    if i % 2:
        g = x[i] * exp(x[i]) - 1 / N
        return hypot(x[i], g) - x[i] - g
    rest = sin(x[i]) + exp(x[i])
    return hypot(x[i], 3 * x[under_root] + rest) - x[i] - (3 * x[i] + rest)


def trigexp(x, i):
    if i == 1:
        return 3 * x[1] ** 3 + 2 * x[2] - 5 + sin(x[1] - x[2]) * sin(x[1] + x[2])
    first = -x[i - 1] * exp(x[i - 1] - x[i])
    if i == N:
        return first + 4 * x[i] - 3
    sines = sin(x[i] - x[i + 1]) * sin(x[i] + x[i + 1])
    return first + x[i] * (4 + 3 * x[i] ** 2) + 2 * x[i + 1] + sines - 8


SCALAR = {
    "B2": lambda x, i: (i / 10 if i > 1 else 1) * (exp(x[i]) + x[i - 1] - 1),
    "B3": lambda x, i: i / 10 * (1 - (i < N) * x[i] ** 2 - exp(-(x[i] ** 2))),
    "B6": lambda x, i: (
        x[i] - 1 / (1 - 0.25 / N * sum((i - 0.5) * x[j] / (i + j - 1) for j in ALL))
    ),
    "B9": lambda x, i: -(i > 1) * x[i] ** 2 / 2 + i * x[i] ** 3 / 3 + x[i + 1] ** 2 / 2,
    "B11": lambda x, i: (3 - x[i] / 2) * x[i] - x[i - 1] - 2 * x[i + 1] + 1,
    "B15": lambda x, i: (
        (3 - 2 * x[i]) * x[i] - x[i - 1] - 2 * (i > 1) * x[i + 1]
        + 3 * x[N - 4] - x[N - 3] - x[N - 2] + x[N - 1] / 2 - x[N] + 1
    ),
    "B31": lambda x, i: complementary(x, i, i),
    "B31b": lambda x, i: complementary(x, i, i // 2),
    "B34": tridiagonal_term,
    "B35": lambda x, i: (
        tridiagonal_term(x, i)
        + (i > 2) * (x[i - 1] ** 2 - x[i - 2]) + (i < N - 1) * (x[i + 1] - x[i + 2] ** 2)
    ),
    "B36": lambda x, i: (
        tridiagonal_term(x, i) + x[i - 1] ** 2 - x[i - 2] + x[i + 1] - x[i + 2] ** 2
        + x[i - 2] ** 2 - x[i - 3] + x[i + 2] - x[i + 3] ** 2
    ),
    "B40": lambda x, i: x[i] - exp(cos(H * (x[i - 1] + x[i] + x[i + 1]))),
    "B41": lambda x, i: (
        2 * x[i] + H**2 / 2 * (x[i] + i * H) ** 3 - x[i - 1] + (1 if i > 1 else -1) * x[i + 1]
    ),
    "B42": lambda x, i: (
        3 * x[i] * (x[i + 1] + 20 * (i == N) - 2 * x[i] + x[i - 1])
        + (x[i + 1] + 20 * (i == N) - x[i - 1]) ** 2 / 4
    ),
    "B43": lambda x, i: 2 * x[i] + 10 * H**2 * sinh(10 * x[i]) - x[i - 1] - x[i + 1] - (i == N),
    "B-geometric": lambda x, i: (
        -1 + sum(k / 5 * prod(x[j] ** (k / 5) for j in ALL) / x[i] for k in range(1, 6))
    ),
    "TZS5.1": lambda x, i: 2 * x[i] - x[i - 1] - x[i + 1] + H**2 * (atan(x[i]) - 1),
    "ZP5.3": lambda x, i: 2 * x[i] - x[i - 1] - x[i + 1] + exp(x[i]) - 1,
    "ZP5.8": lambda x, i: x[i] - x[i] ** 2 / N + sum(x[j] for j in ALL) / N + i,
    "ZP5.9": lambda x, i: exp(x[i]) + x[i - 1] - 1,
    "ZP5.13": trigexp,
}  # fmt: skip


@pytest.mark.parametrize("name", SCALAR)
def test_vectorised_formula_matches_the_scalar_one(name):
    x = np.random.default_rng(2).uniform(0.1, 1.5, N)
    from_one = defaultdict(float, enumerate(x, 1))
    expected = [SCALAR[name](from_one, i) for i in ALL]
    np.testing.assert_allclose(problems.get(name, N).fun(x), expected, rtol=1e-12, atol=1e-13)


def test_block_tridiagonal_example():
    inner = 4 * np.eye(3) - 1.5 * np.eye(3, k=-1) - 0.5 * np.eye(3, k=1)
    matrix = np.kron(np.eye(3), inner) - 1.5 * np.eye(9, k=-3) - 0.5 * np.eye(9, k=3)
    x = np.arange(9.0)
    expected = matrix @ x + np.arctan(x) + (-1) ** x
    np.testing.assert_allclose(problems.get("ZP5.2", 9).fun(x), expected)


@pytest.mark.parametrize("name", ["B6", "A10", "C23"])
@pytest.mark.parametrize("n", [1, 2, 101])
def test_convolution_equals_the_matrix_product(name, n, monkeypatch):
    x = np.random.default_rng(3).random(n)
    with_matrix = problems.get(name, n).fun(x)
    monkeypatch.setattr(_hankel, "LARGEST_MATRIX", 0)
    np.testing.assert_allclose(problems.get(name, n).fun(x), with_matrix, atol=1e-14)


def test_obstacle_has_the_recorded_contact_sets():
    problem = problems.get("obstacle")
    x = problem.x0
    for _ in range(3000):
        x = np.clip(x - problem.fun(x) / 4.1, problem.lower, problem.upper)
    assert x.sum() == pytest.approx(624.55308, abs=1e-4)
    assert ((x == problem.lower).sum(), (x == problem.upper).sum()) == (137, 294)


def test_random_lcps():
    monotone = problems.get("TZAC-lcp-i", 40)
    assert np.linalg.norm(monotone.M[:10, :10], 2) == pytest.approx(1, abs=1e-14)
    assert np.linalg.eigvalsh(monotone.M).min() > -1e-14 and not monotone.M[:10, 10:].any()
    assert np.array_equal(problems.get("TZAC-lcp-i", 40, sparse=True).M.toarray(), monotone.M)
    assert not np.array_equal(problems.get("TZAC-lcp-i", 40, seed=1).q, monotone.q)
    assert np.linalg.norm(problems.get("TZAC-lcp-ii", 40).M + np.eye(40), 2) == pytest.approx(1)
    for name in ("TZAC-lcp-i", "TZAC-lcp-ii"):
        mixed, planted = (problems.get(name, 40, rhs=rhs) for rhs in ("mixed", "planted"))
        assert mixed.q.min() < 0 < mixed.q.max() and planted.q.min() < 0 < planted.q.max()
        assert planted.residual(planted.solutions[0]) < 1e-14


def test_starts():
    assert [start[0] for start in problems.get("A5").starts] == [-1, 0, 0.5]
    assert [start[0] for start in problems.get("A9", 5).starts] == [1, 10, 100]
    assert np.array_equal(problems.get("ZP5.3", 9).x0, 2 * problems.get("ZP5.14", 9).x0)
    assert problems.get("TZS5.1", 3).starts[4].tolist() == [3, 2, 1]
