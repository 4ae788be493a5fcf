"""Problems whose solutions are all known by other means."""

import itertools
from fractions import Fraction

import numpy as np
from scipy import sparse


def himmelblau_gradient(x):
    a, b = x[0] ** 2 + x[1] - 11, x[0] + x[1] ** 2 - 7
    return np.array([4 * x[0] * a + 2 * b, 2 * a + 4 * x[1] * b])


def kojima_shindo(x):
    a, b, c, d = x
    return np.array(
        [
            3 * a**2 + 2 * a * b + 2 * b**2 + c + 3 * d - 6,
            2 * a**2 + a + b**2 + 10 * c + 2 * d - 2,
            3 * a**2 + a * b + 2 * b**2 + 2 * c + 9 * d - 9,
            a**2 + 3 * b**2 + 2 * c + 3 * d - 3,
        ]
    )


KOJIMA_SHINDO = np.array([[1, 0, 3, 0], [6**0.5 / 2, 0, 0, 0.5]])


def laplacian(m, dimensions):
    """Negative, on the unit cube, with zero on the boundary."""
    line = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(m, m)) * (m + 1) ** 2
    matrix = line
    for _ in range(dimensions - 1):
        matrix = sparse.kronsum(matrix, line)
    return sparse.csr_array(matrix)


def bratu(m, dimensions, strength):
    matrix = laplacian(m, dimensions) / (m + 1) ** 2
    source = strength / (m + 1) ** 2
    return (
        lambda u: matrix @ u - source * np.exp(u),
        lambda u: matrix - sparse.diags(source * np.exp(u)),
    )


def mixed_polynomials(seed, n, degree):
    """Polynomials with known roots, in rotated unknowns and mixed rows: degree**n solutions."""
    rng = np.random.default_rng(seed)
    roots = np.linspace(-2, 2, degree) + rng.uniform(-1.5, 1.5, (n, degree)) / degree
    turn, mix = (np.linalg.qr(rng.normal(size=(n, n)))[0] for _ in range(2))
    solutions = np.array(list(itertools.product(*roots))) @ turn
    return lambda x: mix @ ((turn @ x)[:, None] - roots).prod(axis=1), solutions


def game(seed, size):
    """The two players' costs, and the LCP whose solutions are the equilibria, up to their sums."""
    a, b = np.random.default_rng(seed).uniform(1, 2, (2, size, size))
    zeros = np.zeros((size, size))
    return a, b, np.block([[zeros, a], [b.T, zeros]]), -np.ones(2 * size)


def equilibria(a, b):
    """By support enumeration, as solutions of that LCP."""

    def mixture(costs, own, other):
        weights = np.zeros(len(costs))
        weights[other] = np.linalg.solve(costs[np.ix_(own, other)], np.ones(len(own)))
        return weights if weights.min() >= 0 and (costs @ weights).min() > 1 - 1e-10 else None

    found = []
    for k in range(1, len(a) + 1):
        supports = [list(support) for support in itertools.combinations(range(len(a)), k)]
        for rows, columns in itertools.product(supports, supports):
            y = mixture(a, rows, columns)
            if y is not None and (x := mixture(b.T, columns, rows)) is not None:
                found.append(np.r_[x, y])
    return np.array(found)


def assert_same_points(results, expected, units=1, atol=1e-6):
    points = np.array([np.ravel(result.x) / units for result in results])
    expected = np.reshape(expected, (len(expected), -1))
    assert len(points) == len(expected)
    assert np.abs(points[:, None] - expected).max(axis=2).min(axis=0).max() <= atol


def exact_lcp_solutions(matrix, q, lower, upper):
    """In rational arithmetic, those whose block of M is regular; and whether every block is."""
    matrix, q = (np.vectorize(Fraction, [object])(np.asarray(a, float)) for a in (matrix, q))
    n, solutions, all_regular = len(q), set(), True
    states = [
        [None, *(Fraction(b) for b in pair if np.isfinite(b))]
        for pair in np.broadcast_to(np.array([lower, upper], float).T, (n, 2))
    ]
    for held in itertools.product(*states):
        free = [j for j in range(n) if held[j] is None]
        x = np.array([bound or Fraction(0) for bound in held])
        part = _eliminate(np.column_stack([matrix[np.ix_(free, free)], -(matrix @ x + q)[free]]))
        all_regular &= part is not None
        if part is not None:
            x[free] = part
            f = matrix @ x + q
            inside = (lower <= x) & (x <= upper)
            if (inside & ((f <= 0) | (x == lower)) & ((f >= 0) | (x == upper))).all():
                solutions.add(tuple(x))
    return np.array(sorted(solutions), float).reshape(-1, n), all_regular


def _eliminate(rows):
    for j in range(len(rows)):
        pivots = j + np.flatnonzero(rows[j:, j] != 0)
        if len(pivots) == 0:
            return None
        rows[[j, pivots[0]]] = rows[[pivots[0], j]]
        pivot_row = rows[j] / rows[j, j]
        rows -= np.outer(rows[:, j], pivot_row)
        rows[j] = pivot_row
    return rows[:, -1]
