"""Solves with a matrix and its transpose: by factors, by least squares, or by GMRES."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import pinv
from scipy.sparse.linalg import LinearOperator, gmres

from .._binding._factorisation import Factorisation
from .._differences import DOUBLE
from .._sparse import diagonal, identity
from .._types import Array
from ._limits import Limits

_REFINEMENTS = 3
_MOST_SVD_WORK = 500**3  # m n min(m, n); an SVD cannot be interrupted, so it must be short
_RESTART, _MOST_RESTARTS = 60, 25


class Inverse:
    """Of a matrix that is not finite: every answer is NaN."""

    singular = False

    def __init__(self, matrix: Any) -> None:
        self.matrix = matrix

    def solve(self, b: Array, transpose: bool = False) -> Array:
        """For a column of `b` at a time."""
        x = np.empty((self.matrix.shape[0 if transpose else 1], b.shape[1]))
        for k in range(b.shape[1]):
            x[:, k] = self.solve_one(np.ascontiguousarray(b[:, k]), transpose)
        return x

    def solve_one(self, b: Array, transpose: bool = False) -> Array:
        return np.full(self.matrix.shape[0 if transpose else 1], np.nan)


def invert(matrix: Any, accuracy: float, limits: Limits) -> Inverse:
    """`accuracy` is the relative error of the entries. A singular matrix gets least squares."""
    if isinstance(matrix, LinearOperator):
        return _Iterative(matrix, accuracy, limits)
    if 0 in matrix.shape:
        return _LeastSquares(matrix, accuracy, limits)
    if not np.isfinite(matrix.data if sparse.issparse(matrix) else matrix).all():
        return Inverse(matrix)
    if matrix.shape[0] == matrix.shape[1]:
        try:
            inverse = _Factors(matrix, limits)
            if _is_regular(inverse, accuracy):
                return inverse
        except np.linalg.LinAlgError:
            pass
    return _LeastSquares(matrix, accuracy, limits)


def _random(size: int) -> Array:
    return np.random.default_rng(0).uniform(-1, 1, size) + 0.5


def _row_scales(matrix: Any) -> Array:
    sizes = abs(matrix) @ np.ones(matrix.shape[1])
    return np.where(sizes > 0, sizes, 1)


def _is_regular(inverse: Inverse, accuracy: float) -> bool:
    """Whether the least singular value exceeds what the errors of the entries may add to it.

    One round of inverse iteration gives its vectors u and v. The value u'Av is a sum, which is
    compared with its own terms, so the units of rows and columns do not matter. Errors beyond the
    rounding of that sum are taken to be independent: a bound for the worst case would call every
    fine grid singular.
    """
    matrix = inverse.matrix
    rows = _row_scales(matrix)
    magnitudes = abs(matrix)
    with np.errstate(all="ignore"):
        b = rows * _random(rows.size)
        v = inverse.solve_one(b)
        u = inverse.solve_one((magnitudes.T @ (1 / rows)) ** 2 * v / np.abs(v).max(), True)
        terms = np.abs(u) * (magnitudes @ np.abs(v))
        errors = 8 * DOUBLE * terms.sum() + 2 * accuracy * np.linalg.norm(terms)
        return bool(abs(u @ b) > errors)


class _Factors(Inverse):
    """One factorisation, which is left out of a pickle and made again on loading."""

    def __init__(self, matrix: Any, limits: Limits | None = None) -> None:
        self.matrix = matrix
        # Dense pivots are chosen by size, which means little among rows in different units.
        self.rows = 1.0 if sparse.issparse(matrix) else _row_scales(matrix)[:, None]
        scaled = matrix if sparse.issparse(matrix) else matrix / self.rows
        self.factors = Factorisation(scaled, poll=limits.poll if limits else None)

    def solve(self, b: Array, transpose: bool = False) -> Array:
        if transpose:
            return self.factors.solve(b, True) / self.rows
        return self.factors.solve(b / self.rows)

    def solve_one(self, b: Array, transpose: bool = False) -> Array:
        return self.solve(b[:, None], transpose)[:, 0]

    def __reduce__(self) -> tuple[Any, ...]:
        return _Factors, (self.matrix,)


class _LeastSquares(Inverse):
    """The pseudo-inverse, after rows are scaled to one size.

    For a sparse or large matrix it is iterated Tikhonov regularisation, by a saddle-point system.
    """

    def __init__(self, matrix: Any, accuracy: float, limits: Limits) -> None:
        self.rows = _row_scales(matrix)
        m, n = matrix.shape
        self.saddle: _Factors | None = None
        self.matrix = diagonal(1 / self.rows) @ matrix if m and n else np.zeros((m, n))
        if sparse.issparse(self.matrix) or m * n * min(m, n) > _MOST_SVD_WORK:
            self.saddle = _Factors(_saddle(self.matrix, max(accuracy, 1e-14) ** 0.5), limits)
        else:
            cut = 8 * (accuracy + max(m, n) * DOUBLE)
            self.pseudo_inverse = pinv(self.matrix, rtol=cut) if m and n else self.matrix.T
        v = _random(n)
        lost = np.abs(self.solve_one(matrix @ v) - v).max(initial=0)
        self.singular = n > 0 and (m <= n or bool(lost > 1e-4))

    def solve_one(self, b: Array, transpose: bool = False) -> Array:
        if transpose:
            return self._solve_scaled(b, True) / self.rows
        return self._solve_scaled(b / self.rows, False)

    def _solve_scaled(self, b: Array, transpose: bool) -> Array:
        if self.saddle is None:
            return (self.pseudo_inverse.T if transpose else self.pseudo_inverse) @ b
        m, n = self.matrix.shape
        given, sought = slice(m), slice(m, None)
        if transpose:
            given, sought = sought, given
        matrix, saddle = self.matrix.T if transpose else self.matrix, self.saddle

        def regularised(b: Array) -> Array:
            x, right = np.zeros(matrix.shape[1]), np.zeros(m + n)
            for _ in range(_REFINEMENTS):
                right[given] = b - matrix @ x
                x += saddle.solve_one(right)[sought]
            return x

        # What of b lies outside the range is magnified, and its rounding lands in the null space.
        return regularised(matrix @ regularised(b) if self.singular else b)


def _saddle(matrix: Any, shift: float) -> Any:
    """[[shift, A], [A', -shift]]. It is sparse for a dense A too, if that is far from square."""
    m, n = matrix.shape
    if not sparse.issparse(matrix) and max(m, n) <= 3 * min(m, n):
        saddle = np.diag(np.repeat([shift, -shift], [m, n]))
        saddle[:m, m:], saddle[m:, :m] = matrix, matrix.T
        return saddle
    matrix = sparse.csr_array(matrix)
    blocks = [[shift * identity(m), matrix], [matrix.T, -shift * identity(n)]]
    return sparse.csr_array(sparse.bmat(blocks))


class _Iterative(Inverse):
    """For a large dense operator. The answer is NaN where GMRES does not converge."""

    limits = Limits()  # none, as in released pickles

    def __init__(self, matrix: Any, accuracy: float, limits: Limits) -> None:
        self.matrix, self.accuracy, self.limits = matrix, accuracy, limits

    def solve_one(self, b: Array, transpose: bool = False) -> Array:
        matrix = self.matrix.T if transpose else self.matrix
        x, residual, size = np.zeros(b.size), b, np.linalg.norm(b)
        for _ in range(_REFINEMENTS):  # each gains GMRES's default of five digits
            if not np.linalg.norm(residual) > 64 * self.accuracy * size:
                break
            step, unfinished = gmres(
                matrix,
                residual,
                atol=16 * self.accuracy * size,
                restart=_RESTART,
                maxiter=_MOST_RESTARTS,
                callback=lambda _: self.limits.poll(),
                callback_type="pr_norm",
            )
            x += step
            residual = b - matrix @ x
            if unfinished:
                break
        converged = np.linalg.norm(residual) <= self.accuracy**0.5 * size
        return x if converged else np.full(b.size, np.nan)
