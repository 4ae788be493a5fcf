"""Sparse factorisations for the core, by SciPy's SuperLU or by the user's own solver.

The core asks a new solver for the solution of ``A x = 0`` until it gets one. A solver answers None
while its factors are in the making, which lets the core keep its time limit, and NaN if the
matrix has turned out singular.
"""

import threading
import weakref
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse.linalg import splu

from ._types import Array, Function

# Takes b and whether to use the transpose; None where it cannot.
Solver = Callable[[Array, bool], Array | None]

_LARGEST_PROMPT = 1000  # even with full factors, SuperLU returns within a second
_WAIT_SECONDS = 0.05


def factorise(matrix: Any, hint: int, linear_solver: Function | None) -> Solver | None:
    """A solver for a `csr_array` or an array that is ours to keep, or None if it is singular."""
    if linear_solver is not None:
        return _users_solver(matrix, linear_solver)
    if matrix.shape[0] > _LARGEST_PROMPT:
        return _Background(matrix, hint)
    factors = _superlu(matrix, hint)
    return None if factors is None else lambda b, transpose: _solve(factors, b, transpose)


def _users_solver(matrix: Any, linear_solver: Function) -> Solver | None:
    try:
        solve = linear_solver(matrix)
    except (np.linalg.LinAlgError, RuntimeError) as error:
        if "singular" in str(error).lower():  # how NumPy and SciPy report it
            return None
        raise
    if not callable(solve):
        raise TypeError(
            "linear_solver must take a matrix and return a function of the right-hand side, "
            f"not {type(solve).__name__}"
        )

    def solver(b: Array, transpose: bool) -> Array | None:
        if transpose:
            return None
        if not b.any():
            return b
        try:
            return np.asarray(solve(b))
        except np.linalg.LinAlgError:
            return np.full_like(b, np.nan)

    return solver


def _superlu(matrix: Any, hint: int) -> Any:
    n = matrix.shape[0]
    matrix.eliminate_zeros()
    in_rows, in_columns = np.diff(matrix.indptr), np.bincount(matrix.indices, minlength=n)
    if not (in_rows.all() and in_columns.all()):
        return None
    settings: dict[str, Any] = {}
    if hint:
        # The ordering for symmetric patterns is ruinous unless pivots stay on the diagonal, and
        # takes quadratic time on a dense row.
        has_dense_line = max(in_rows.max(), in_columns.max()) > max(10 * n**0.5, 2000)
        settings = {
            "permc_spec": "COLAMD" if has_dense_line else "MMD_AT_PLUS_A",
            "diag_pivot_thresh": 0.0,
            "options": {"SymmetricMode": True},
        }
    try:
        return splu(matrix.T, **settings)  # the transpose is CSC
    except RuntimeError:
        return None


def _solve(factors: Any, b: Array, transpose: bool) -> Array:
    if factors is None:
        return np.full_like(b, np.nan)
    return factors.solve(b, "N" if transpose else "T") if b.any() else b


class _Background:
    """A solver whose factors are made on a thread, since SuperLU cannot be interrupted.

    SciPy frees factors only on the thread that made them, so that thread lives as long as they do.
    """

    def __init__(self, matrix: Any, hint: int) -> None:
        self._outcome: list[Any] = []
        self._ready, released = threading.Event(), threading.Event()
        weakref.finalize(self, released.set)
        arguments = ([matrix], hint, self._outcome, self._ready, released)
        threading.Thread(target=self._work, args=arguments, daemon=True).start()

    @staticmethod
    def _work(
        matrix: list[Any],
        hint: int,
        outcome: list[Any],
        ready: threading.Event,
        released: threading.Event,
    ) -> None:
        try:
            outcome.append(_superlu(matrix.pop(), hint))
        except Exception as error:
            outcome.append(error)
        ready.set()
        released.wait()
        outcome.clear()

    def __call__(self, b: Array, transpose: bool) -> Array | None:
        if not self._ready.wait(_WAIT_SECONDS):
            return None
        if isinstance(self._outcome[0], Exception):
            raise self._outcome[0]
        return _solve(self._outcome[0], b, transpose)
