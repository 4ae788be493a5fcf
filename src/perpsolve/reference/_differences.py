"""Jacobians by forward differences, for the reference's methods that need one."""

import math

import numpy as np

from .._types import Array
from ._run import Run

_STEP = math.sqrt(np.finfo(float).eps)


def forward_differences(run: Run, x: Array, f: Array, size: int | None = None) -> Array:
    """The leading `size` rows and columns. Each step goes towards the farther bound."""
    size = run.n if size is None else size
    length = _STEP * np.maximum(np.abs(x), 1)
    moved = x + np.where(run.upper - x >= x - run.lower, length, -length)
    moved = np.clip(moved, np.minimum(run.lower, x), np.maximum(run.upper, x))
    jacobian = np.zeros((size, size))
    for j in np.flatnonzero(moved[:size] != x[:size]):
        point = x.copy()
        point[j] = moved[j]
        jacobian[:, j] = (run.call(point)[:size] - f[:size]) / (moved[j] - x[j])
    return jacobian
