"""A weighted LCP as bounded equations in (x, s, y)."""

import math
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from .._binding._arrays import as_matrix, checked_bounds, finite_array
from .._binding._problem import EQUATIONS, Problem
from .._types import Array


def weighted(P: Any, Q: Any, R: Any, d: Any, w: Any, x0: Any) -> Problem:
    d, w = finite_array(d, "d").ravel(), finite_array(w, "w")
    n = np.shape(P)[1] if np.ndim(P) == 2 else w.size
    m = d.size - n
    if m < 0:
        raise ValueError(f"d has {d.size} entries, fewer than the {n} columns of P")
    if w.ndim > 0 and w.size != n:
        raise ValueError(f"w has {w.size} entries, but P has {n} columns")
    w = np.broadcast_to(w.ravel(), n).copy()
    if (w < 0).any():
        raise ValueError(f"w must be at least 0, but w[{w.argmin()}] is {w.min()}")
    R = np.zeros((d.size, 0)) if R is None else R
    blocks = [_block(P, d.size, n, "P"), _block(Q, d.size, n, "Q"), _block(R, d.size, m, "R")]
    if any(sparse.issparse(block) for block in blocks):
        stacked = sparse.hstack([sparse.csr_array(block) for block in blocks], format="csr")
    else:
        stacked = np.hstack(blocks)

    problem = Problem()
    problem.kind = EQUATIONS
    problem.rows = 2 * n + m
    problem.shape, problem.shown_shape = (2 * n + m,), (n,)
    problem.x0 = _weighted_start(x0, n, m)
    problem.lower, problem.upper = checked_bounds(
        np.repeat([0, -math.inf], [2 * n, m]), None, problem.shape
    )
    problem.matrix = as_matrix(stacked, d.size, 2 * n + m, "[P Q R]")
    problem.offset, problem.weights = -d, w
    problem.unpack = lambda z, f: {"x": z[:n], "s": z[n : 2 * n], "y": z[2 * n :], "fun": f}
    return problem


def _block(value: Any, rows: int, columns: int, name: str) -> Any:
    if isinstance(value, LinearOperator):
        raise TypeError(f"{name} must be an array or a sparse matrix")
    matrix = as_matrix(value, rows, columns, name)
    matrix.require_finite(name)
    return matrix.value


def _weighted_start(x0: Any, n: int, m: int) -> Array:
    start = np.repeat([1.0, 0.0], [2 * n, m])
    if x0 is None:
        return start
    if isinstance(x0, tuple | list) and any(np.ndim(part) for part in x0):
        x0 = np.concatenate([finite_array(part, "x0").ravel() for part in x0])
    given = finite_array(x0, "x0").ravel()
    if given.size not in (n, 2 * n, 2 * n + m):
        raise ValueError(
            f"x0 must be x ({n} entries) or (x, s, y) ({2 * n + m}), not {given.size} entries"
        )
    start[: given.size] = given
    return start
