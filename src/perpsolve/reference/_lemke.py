"""Lemke's method (1965) on a dense tableau, for the small subproblems of `broyden-kkt`."""

import numpy as np

from .._types import Array

_PIVOT, _TIE = 1e-10, 1e-12
_PIVOTS_PER_UNKNOWN = 30


def solve_mixed_lcp(matrix: Array, offset: Array, lower: Array, upper: Array) -> Array | None:
    """lower <= x <= upper, complementary to matrix x + offset; None where none is found.

    It is posed as an LCP in v >= 0, with x = base + spread v. A free variable is a difference of
    two, and a second bound is a constraint with a multiplier of its own.
    """
    has_lower, has_upper = np.isfinite(lower), np.isfinite(upper)
    if not (has_lower | has_upper).any():
        try:
            return np.linalg.solve(matrix, -offset).astype(float)
        except np.linalg.LinAlgError:
            return None
    base = np.where(has_lower, lower, np.where(has_upper, upper, 0))
    identity = np.eye(offset.size)
    spread = np.hstack([identity[:, has_lower | ~has_upper], -identity[:, ~has_lower]])
    capped = has_lower & has_upper
    caps = spread[capped]
    v = _lemke(
        np.block([[spread.T @ matrix @ spread, caps.T], [-caps, np.zeros((len(caps),) * 2)]]),
        np.concatenate([spread.T @ (matrix @ base + offset), (upper - lower)[capped]]),
    )
    return None if v is None else np.clip(base + spread @ v[: spread.shape[1]], lower, upper)


def _lemke(matrix: Array, offset: Array) -> Array | None:
    n = offset.size
    if (offset >= 0).all():
        return np.zeros(n)
    # The columns are the right-hand side, w, v and the artificial variable.
    tableau = np.hstack([offset[:, None], np.eye(n), -matrix, -np.ones((n, 1))])
    basis, artificial = np.arange(1, n + 1), 2 * n + 1
    row, entering = n - 1 - int(np.argmin(offset[::-1])), artificial
    for _ in range(_PIVOTS_PER_UNKNOWN * n):
        pivot_row = tableau[row] / tableau[row, entering]
        tableau -= np.outer(tableau[:, entering], pivot_row)
        tableau[row] = pivot_row
        leaving, basis[row] = basis[row], entering
        shifts = tableau[basis == artificial, 0]
        if not (shifts > _TIE * -offset.min()).any():
            values = np.zeros(2 * n + 2)
            values[basis] = tableau[:, 0]
            return values[n + 1 : -1]
        entering = leaving + n if leaving <= n else leaving - n
        column = tableau[:, entering]
        rows = np.flatnonzero(column > _PIVOT * np.abs(column).max())
        if rows.size == 0 or not np.isfinite(tableau[:, 0]).all():
            return None
        for key in range(n + 1):  # the lexicographic rule, against cycling
            ratios = tableau[rows, key] / column[rows]
            rows = rows[~(ratios > ratios.min() + _TIE * abs(ratios.min()))]
            if rows.size == 1:
                break
        row = rows[0]
    return None
