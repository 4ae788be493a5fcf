"""Sparse matrices for which no one function of SciPy serves all its supported versions."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse


def diagonal(entries: ArrayLike) -> Any:
    """A `csr_array`."""
    values = np.array(entries, float)
    places = np.arange(values.size + 1, dtype=np.int32 if values.size < 2**31 - 1 else np.int64)
    return sparse.csr_array((values, places[:-1].copy(), places), shape=(values.size,) * 2)


def identity(n: int) -> Any:
    return diagonal(np.ones(n))
