import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from contract.test_interrupts import assert_answers_ctrl_c
from find_all import known
from find_all.known import assert_same_points
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from support import natural_residual

import perpsolve as ps


@pytest.mark.parametrize("seed", range(3, 7))
def test_every_equilibrium_of_a_game_in_any_units(seed):
    a, b, matrix, q = known.game(seed, 6)
    rng = np.random.default_rng(seed)
    rows, units = (
        10 ** rng.uniform([[-12], [-9]], [[3], [9]], (2, 12)) if seed % 2 else np.ones((2, 12))
    )
    found = ps.find_all(ps.solve_lcp, rows[:, None] * matrix / units, rows * q)
    assert_same_points(found, known.equilibria(a, b), units)
    assert found.complete


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, aslinearoperator])
def test_bounds_of_every_kind(form):
    bounds = {"lower": [-1, -np.inf, 2, -np.inf], "upper": [1, 3, 2, np.inf]}
    found = ps.find_all(ps.solve_lcp, form(-np.eye(4)), [0, 1, 5, 4], **bounds)
    assert_same_points(found, list(itertools.product([-1, 0, 1], [1, 3], [2], [4])))
    assert found.complete


def test_isolated_solutions_are_all_listed_unless_fewer_are_asked_for():
    found = ps.find_all(ps.solve_lcp, -np.eye(10), np.ones(10))
    assert len({result.x.tobytes() for result in found}) == 1024 and found.complete
    found = ps.find_all(ps.solve_lcp, -np.eye(10), np.ones(10), max_solutions=5)
    assert len(found) == 5 and not found.complete


def test_degenerate_but_isolated_solutions_are_complete():
    for matrix, q, solutions in [
        (np.eye(3), [0, -1, 0], [[0, 1, 0]]),
        ([[1, 1], [1, 1]], [0, 0], [[0, 0]]),
        ([[0, 1], [-1, 0]], [0, -1], []),
    ]:
        found = ps.find_all(ps.solve_lcp, matrix, q)
        assert [result.x.tolist() for result in found] == solutions and found.complete
        assert found.status == (ps.Status.SOLVED if solutions else ps.Status.INFEASIBLE)


@pytest.mark.parametrize(
    ("matrix", "q"),
    [([[1, 1], [1, 1]], [-1, -1]), ([[0]], [0]), ([[1, -1], [-1, 1]], [1, -1])],
    ids=["segment", "everything", "ray"],
)
def test_a_continuum_is_not_complete(matrix, q):
    found = ps.find_all(ps.solve_lcp, matrix, q, max_solutions=6)
    assert len({result.x.tobytes() for result in found}) == 6 and not found.complete
    assert all(natural_residual(r.x, np.dot(matrix, r.x) + q) <= 1e-8 for r in found)


def test_a_claim_of_completeness_holds_on_degenerate_problems():
    """Small whole numbers make singular blocks common. No start may then lead anywhere else."""
    rng, claims = np.random.default_rng(0), 0
    for _ in range(20):
        matrix, q = rng.integers(-1, 2, (4, 4)), rng.integers(-1, 2, 4)
        found = ps.find_all(ps.solve_lcp, matrix, q, max_solutions=10)
        claims += found.complete
        grid = np.array(list(itertools.product([0, 0.5, 1, 2, 3], repeat=4)))
        solved = grid[abs(np.minimum(grid, grid @ matrix.T + q)).max(axis=1) == 0]
        for x in solved if found.complete else []:
            assert any(abs(result.x - x).max() < 1e-9 for result in found)
    assert 5 < claims < 20


def test_a_large_lcp_is_searched_and_claims_nothing():
    diagonal = np.r_[-np.ones(2), np.ones(30)]
    found = ps.find_all(ps.solve_lcp, sparse.diags(diagonal), -diagonal, options={"effort": 0.2})
    assert_same_points(found, [[a, b, *np.ones(30)] for a in (0, 1) for b in (0, 1)])
    assert not found.complete


def assert_exact(found, expected, lower=0):
    """Each unknown to a hundredth of its own distance from its lower bound."""
    points = np.reshape([result.x for result in found], (-1, expected.shape[1]))
    assert len(points) == len(expected)
    for x in expected:
        assert (abs(points - x) <= 0.01 * (x - lower) + 1e-13 * lower).all(axis=1).any()


def test_a_huge_bound_hides_no_small_unknown():
    matrix, q = [[-0.62, 0.08, 0], [-0.32, -1.1, 0], [0, 0, -1.18]], [-0.3, 0.3, 0.29]
    found = ps.find_all(ps.solve_lcp, matrix, q, upper=1e20)
    assert len(found) == 9 and found.complete
    assert_exact(found, known.exact_lcp_solutions(matrix, q, 0, 1e20)[0])


@pytest.mark.parametrize("kind", ["bounds", "units", "entries", "offsets", "nearly singular"])
def test_a_complete_list_is_that_of_exact_arithmetic(kind):
    claims = 0
    for seed in range(25):
        rng = np.random.default_rng(seed)
        n = rng.integers(2, 5)
        matrix = rng.normal(size=(n, n)) * (rng.random((n, n)) < 0.6)
        matrix -= np.diag(rng.uniform(0.2, 1.5, n))
        q, lower, upper = rng.normal(size=n), np.zeros(n), np.full(n, np.inf)
        if kind == "bounds":
            upper[:] = 10 ** rng.uniform(6, 100)
        elif kind == "units":
            rows, units = 10 ** rng.uniform(-9, 9, (2, n))
            matrix, q, upper = rows[:, None] * matrix / units, rows * q, 1e20 * units
        elif kind == "entries":
            matrix *= 10 ** rng.uniform(-8, 8, (n, n))
        elif kind == "offsets":
            lower = 10 ** rng.uniform(3, 9, n)
            q, upper = q - matrix @ lower, lower + 2
        else:
            matrix[1] = matrix[0] * (1 + 10 ** rng.uniform(-13, -6) * rng.normal(size=n))
            q[1] = q[0] * (1 + 10 ** rng.uniform(-13, -6))
        found = ps.find_all(ps.solve_lcp, matrix, q, lower=lower, upper=upper, max_nfev=2000)
        claims += found.complete
        if found.complete:
            assert_exact(found, known.exact_lcp_solutions(matrix, q, lower, upper)[0], lower)
    assert claims >= 20


def test_what_rounding_or_overflow_hides_is_not_called_complete():
    # Where the last two are at 1e20, the first may be 0 or 0.3, and F cannot tell.
    cancelling = [[-1, 1, -1], [0, -1, 0], [0, 0, -1]], [0.3, -1, -1], 1e20
    overflowing = [[-4, 4], [0, -4]], [1e-9, 1e-9], np.finfo(float).max
    for matrix, q, upper in (cancelling, overflowing):
        assert not ps.find_all(ps.solve_lcp, matrix, q, upper=upper, max_nfev=500).complete


def test_many_free_unknowns_are_enumerated():
    n, rng = 500, np.random.default_rng(0)
    matrix = np.diag(np.r_[-1, -1, np.ones(n - 2)]) + rng.normal(size=(n, n)) / n
    q, lower = np.ones(n), np.r_[0, 0, np.full(n - 2, -np.inf)]
    found = ps.find_all(ps.solve_lcp, matrix, q, lower=lower)
    assert len({tuple(result.x[:2] > 0) for result in found}) == len(found) == 4 and found.complete
    assert all(natural_residual(r.x, matrix @ r.x + q, lower) <= 1e-8 for r in found)


@pytest.mark.unsanitized
@pytest.mark.usefixtures("collector_paused")
def test_ctrl_c_with_many_free_unknowns():
    matrix = np.random.default_rng(0).normal(size=(1100, 1100))
    lower = np.r_[0, 0, np.full(1098, -np.inf)]

    def again_and_again():
        while True:
            ps.find_all(ps.solve_lcp, matrix, matrix[0], lower=lower)

    assert_answers_ctrl_c(again_and_again, after=1)


def test_the_time_limit_holds_while_the_matrix_is_read(monkeypatch):
    products = []

    def product(x):
        products.append(x)
        return x

    # A clock on which each product takes a second.
    clock = SimpleNamespace(monotonic=lambda: len(products))
    monkeypatch.setattr("perpsolve._api._budget.time", clock)
    matrix = LinearOperator((1100, 1100), product, dtype=float)
    found = ps.find_all(ps.solve_lcp, matrix, np.ones(1100), lower=-np.inf, time_limit=20)
    assert (found.status, found.complete, len(products)) == (ps.Status.TIME_LIMIT, False, 20)
