"""A Jacobian or a pattern, from the user's blocks or complex entries."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from .._binding._arrays import numeric_array
from ._layout import Layout

_TIMES_I = np.array([[0.0, -1.0], [1.0, 0.0]])


def assembled(given: Mapping[Any, Any], rows: Layout, columns: Layout, what: str) -> Any:
    """From ``given[row block][block of unknowns]``, where a missing block is 0.

    Stored zeros are kept, so that the pattern stays the same from call to call.
    """
    rows.check_keys(given, what)
    parts = [(np.empty(0), np.empty(0, int), np.empty(0, int))]
    for row_key, row in given.items():
        columns.check_keys(row, f"{what}[{row_key!r}]")
        for key, value in row.items():
            name = f"{what}[{row_key!r}][{key!r}]"
            down, across = rows.blocks[row_key], columns.blocks[key]
            width = 1 + down.is_complex
            shape = int(np.prod(down.shape)), int(np.prod(across.shape))
            if not sparse.issparse(value):
                value = numeric_array(value, name)
                if np.squeeze(value).shape == tuple(k for k in down.shape + across.shape if k != 1):
                    value = value.reshape(shape)
            if value.shape != shape:
                raise ValueError(f"{name} has shape {value.shape}, but must have {shape}")
            entries = sparse.coo_array(value)
            i, j = entries.row + down.span.start // width, entries.col + across.span.start // width
            parts.append((entries.data, i, j))
    values, i, j = map(np.concatenate, zip(*parts, strict=True))
    size = [sum(int(np.prod(b.shape)) for b in each.blocks.values()) for each in (rows, columns)]
    return sparse.csr_array((values, (i, j)), shape=tuple(size))


def as_real(matrix: Any) -> Any:
    """The derivative of an analytic function, for real and imaginary parts side by side."""
    if isinstance(matrix, LinearOperator):
        return LinearOperator(
            (2 * matrix.shape[0], 2 * matrix.shape[1]),
            lambda v: np.array(matrix.matvec(v.flatten().view(complex)), complex).view(float),
            lambda v: np.array(matrix.rmatvec(v.flatten().view(complex)), complex).view(float),
            dtype=float,
        )
    kron = sparse.kron if sparse.issparse(matrix) else np.kron
    matrix = matrix if sparse.issparse(matrix) else np.atleast_2d(matrix)
    return kron(matrix.real, np.eye(2)) + kron(matrix.imag, _TIMES_I)
