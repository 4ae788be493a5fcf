"""Sparse factorisations for the core, by SciPy's SuperLU or by the user's own solver."""

from collections.abc import Callable
from typing import Any

from scipy.sparse.linalg import splu

from ._types import Array, Function

# Takes b and whether to use the transpose; None where it cannot.
Solver = Callable[[Array, bool], Array | None]


def factorise(matrix: Any, hint: int, linear_solver: Function | None) -> Solver | None:
    """A solver for a `csr_array` or an array that is ours to keep, or None if it is singular."""
    if linear_solver is not None:
        solve = linear_solver(matrix)
        return lambda b, transpose: None if transpose else solve(b)
    # The ordering for symmetric patterns is ruinous unless pivots stay on the diagonal.
    on_diagonal = {
        "permc_spec": "MMD_AT_PLUS_A",
        "diag_pivot_thresh": 0.0,
        "options": {"SymmetricMode": True},
    }
    try:
        factors = splu(matrix.T, **(on_diagonal if hint else {}))  # the transpose is CSC
    except RuntimeError:
        return None
    return lambda b, transpose: factors.solve(b, "N" if transpose else "T")
