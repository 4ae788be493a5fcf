"""Sparse factorisations for the core, by SciPy's SuperLU or by the user's own solver.

The core asks a new solver for the solution of ``A x = 0`` until it gets one. A solver answers None
while its factors are in the making, which lets the core keep its time limit, and NaN if the
matrix has turned out singular.
"""

import atexit
import ctypes
import sys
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
_LAST_RESORT = 2.0**-20

_thread_locals = ctypes.PYFUNCTYPE(ctypes.c_void_p)(("PyThreadState_GetDict", ctypes.pythonapi))
_keep_for_ever = ctypes.PYFUNCTYPE(None, ctypes.py_object)(("Py_IncRef", ctypes.pythonapi))


def factorise(matrix: Any, hint: int, linear_solver: Function | None) -> Solver | None:
    """A solver for a `csr_array` or an array that is ours to keep, or None if it is singular."""
    if linear_solver is not None:
        return _users_solver(matrix, linear_solver)
    if matrix.shape[0] > _LARGEST_PROMPT:
        return _Background(matrix, hint)
    return _superlu(matrix, hint)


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


def _superlu(matrix: Any, hint: int) -> Solver | None:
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
    # SuperLU factors the transpose, which is CSC. A dense column as a pivot would fill every later
    # row, so it is scaled down until it is chosen only for want of another.
    weights = np.where(in_columns > max(10 * n**0.5, 200), _LAST_RESORT, 1.0)
    matrix.data *= weights[matrix.indices]
    try:
        factors = splu(matrix.T, **settings)
    except RuntimeError:
        return None
    except MemoryError:
        raise MemoryError(
            f"the sparse factors of a matrix with {n} rows and {matrix.nnz} entries do not fit in "
            "memory. Try method='newton-krylov', which factors nothing."
        ) from None

    def solver(b: Array, transpose: bool) -> Array:
        if not b.any():
            return b
        return factors.solve(weights * b) if transpose else weights * factors.solve(b, "T")

    return solver


class _Worker(threading.Thread):
    """Makes factors and keeps them until released: SciPy frees them only on their own thread."""

    def __init__(self, matrix: Any, hint: int) -> None:
        super().__init__(name="perpsolve-factors", daemon=True)
        self.matrix, self.hint = matrix, hint
        self.outcome: Any = None
        self.locals: Any = None
        self.ready, self.released = threading.Event(), threading.Event()

    def run(self) -> None:
        self.locals = ctypes.cast(_thread_locals(), ctypes.py_object).value
        try:
            self.outcome = _superlu(self.matrix, self.hint)
        except Exception as error:
            self.outcome = error
        self.matrix = self.locals = None
        self.ready.set()
        self.released.wait()
        self.outcome = None

    def release(self) -> None:
        self.released.set()
        if self.ready.is_set() and threading.current_thread() is not self:
            self.join()


@atexit.register
def _end_workers() -> None:
    """Waits for SuperLU, which would crash if BLAS were unloaded under it.

    After Ctrl-C Python ends by the signal and unloads nothing. It need not wait then, provided that
    SciPy's table of the thread's memory is not torn down.
    """
    interrupted = isinstance(getattr(sys, "last_value", None), KeyboardInterrupt)
    for thread in threading.enumerate():
        if isinstance(thread, _Worker):
            _keep_for_ever(thread.locals)
            thread.release()
            if not interrupted or hasattr(sys, "ps1"):
                thread.join()


class _Background:
    """A solver whose factors are made on a thread, since SuperLU cannot be interrupted."""

    def __init__(self, matrix: Any, hint: int) -> None:
        self._worker = _Worker(matrix, hint)
        weakref.finalize(self, self._worker.release)
        self._worker.start()

    def __call__(self, b: Array, transpose: bool) -> Array | None:
        if not self._worker.ready.wait(_WAIT_SECONDS):
            return None
        if isinstance(self._worker.outcome, Exception):
            raise self._worker.outcome
        solver = self._worker.outcome
        return np.full_like(b, np.nan) if solver is None else solver(b, transpose)
