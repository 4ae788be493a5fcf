"""Seeded variational inequalities, and a KKT residual that shares no code with the solvers."""

import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint

from perpsolve import problems


def strongly_monotone(rng, n):
    root, skew = rng.normal(size=(2, n, n)) / np.sqrt(n)
    matrix = root.T @ root + skew - skew.T + 0.1 * np.eye(n)
    offset, cubic = 3 * rng.normal(size=n), rng.uniform(0, 0.3, n)
    return (
        lambda x: matrix @ x + cubic * x**3 + np.arctan(x) + offset,
        lambda x: matrix + np.diag(3 * cubic * x**2 + 1 / (1 + x**2)),
    )


def ball(centre, radius):
    return NonlinearConstraint(
        lambda x: (x - centre)[None] @ (x - centre),
        -np.inf,
        radius**2,
        jac=lambda x: 2 * (x - centre)[None],
    )


def random_vi(seed, n=None):
    """Over a mixed box, a polyhedron, balls or several of them, from an infeasible start."""
    rng = np.random.default_rng(seed)
    n = n or int(rng.integers(2, 21))
    fun, jac = strongly_monotone(rng, n)
    inside, kinds = rng.normal(size=n), seed % 7 + 1
    lower, upper, constraints = np.full(n, -np.inf), np.full(n, np.inf), []
    if kinds & 1:
        lower = np.where(rng.random(n) < 0.7, inside - rng.uniform(0.1, 1, n), lower)
        upper = np.where(rng.random(n) < 0.6, inside + rng.uniform(0.1, 1, n), upper)
    if kinds & 2:
        rows = rng.normal(size=(rng.integers(1, 2 * n), n))
        level, count = rows @ inside, len(rows)
        below = np.where(rng.random(count) < 0.3, rng.uniform(0.1, 1, count), np.inf)
        above = rng.uniform(0.1, 1, count)
        equalities = rng.integers(0, n // 3 + 1)
        below[:equalities] = above[:equalities] = 0
        constraints.append(LinearConstraint(rows, level - below, level + above))
    for _ in range(rng.integers(1, 3) if kinds & 4 else 0):
        shift = rng.normal(size=n)
        constraints.append(ball(inside + shift, np.linalg.norm(shift) + rng.uniform(0.2, 1)))
    start = inside + 10 * rng.normal(size=n)
    return problems.Problem(
        kind="vi",
        n=n,
        fun=fun,
        jac=jac,
        lower=lower,
        upper=upper,
        constraints=tuple(constraints),
        starts=(start,),
    )
