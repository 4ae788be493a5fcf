"""Powers of 2 for the rows and the unknowns of an LCP, which undo whatever units it came in."""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import cg

from .._types import Array

_FITTING_STEPS, _LEVELLING_STEPS = 200, 8


def balance(
    matrix: Array, offset: Array, bounds: Array, poll: Callable[[], object]
) -> tuple[Array, Array]:
    """`bounds` gives the size of an unknown whose column is empty.

    They bring the entries nearest to 1 in their logarithms (Curtis and Reid 1972), and then the
    largest of each row and column to 1, in case a tiny entry has misled the fit.
    """
    n = len(offset)
    entries = np.abs(np.column_stack([matrix, offset]))
    used, logs = entries > 0, np.log2(np.where(entries > 0, entries, 1))
    normal = np.block([[np.diag(used.sum(1, float)), used], [used.T, np.diag(used.sum(0))]])
    target = -np.r_[logs.sum(1), logs.sum(0)]
    fit, _ = cg(
        normal[:-1, :-1], target[:-1], atol=1e-6, maxiter=_FITTING_STEPS, callback=lambda _: poll()
    )
    rows, columns = 2 ** fit[:n], 2 ** fit[n:]
    for _ in range(_LEVELLING_STEPS):
        poll()
        scaled = entries[:, :n] * rows[:, None] * columns
        in_rows = np.maximum(scaled.max(axis=1), entries[:, n] * rows)
        rows = rows / np.sqrt(np.where(in_rows > 0, in_rows, 1))
        columns = columns / np.sqrt(np.where(scaled.any(axis=0), scaled.max(axis=0), 1))
    columns = np.where(used[:, :n].any(axis=0) | (bounds == 0), columns, bounds)
    return np.exp2(np.rint(np.log2(rows))), np.exp2(np.rint(np.log2(columns)))
