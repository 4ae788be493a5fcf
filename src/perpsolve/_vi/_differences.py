"""Derivatives of a constraint from its values, at points that stay within the bounds."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._types import Array

# A constraint's gradient is part of the KKT residual, so it needs about twelve digits: formulas of
# fourth order, with a step near the fifth root of the rounding unit.
_STEP = 2.0**-10
_SHRINKING, _MOST_SHRINKINGS = 16, 7
# Where the formulas of second and fourth order agree to this, the latter has twice the digits.
_AGREEMENT = 2e-6
# Offsets from x, the weights of fourth order, and those of second order.
_CENTRAL = np.array([[-2, -1, 1, 2], [1 / 12, -2 / 3, 2 / 3, -1 / 12], [0, -1 / 2, 1 / 2, 0]])
_ONE_SIDED = np.array([[1, 2, 3, 4], [4, -3, 4 / 3, -1 / 4], [2, -1 / 2, 0, 0]])
_CURVATURE_STEP = 2.0**-21  # second derivatives only steer, and may be rough


def accurate_jacobian(
    function: Callable[[Array], Array], x: Array, value: Array, lower: Array, upper: Array
) -> Array:
    """The step of a column shrinks where the function varies on a smaller scale than x."""
    lower, upper = np.minimum(lower, x), np.maximum(upper, x)  # a published method may be outside

    def column(j: int, step: float) -> tuple[Array, Array]:
        below, above = float(x[j]) - float(lower[j]), float(upper[j]) - float(x[j])
        central = min(below, above) >= 2 * step
        if not central:
            step = math.copysign(min(step, max(below, above) / 4), above - below)
        offsets, fourth, second = _CENTRAL if central else _ONE_SIDED
        values, point = np.empty((4, value.size)), x.copy()
        for row, offset in zip(values, offsets.tolist(), strict=True):
            point[j] = min(max(float(x[j]) + offset * step, lower[j]), upper[j])
            row[:] = function(point) if math.isfinite(point[j]) else math.nan
        with np.errstate(all="ignore"):
            slopes = (values - value) / step
            error = np.abs((fourth - second) @ slopes)
            return fourth @ slopes, np.where(np.isfinite(error), error, math.inf)

    # Powers of two, so that the points are exact.
    steps = np.ldexp(_STEP, np.frexp(np.maximum(np.abs(x), 1))[1] - 1).tolist()
    jacobian, errors = np.zeros((2, value.size, x.size))
    for j in np.flatnonzero(lower < upper).tolist():
        jacobian[:, j], errors[:, j] = column(j, steps[j])
    allowed = _AGREEMENT * np.abs(np.where(errors < math.inf, jacobian, 0)).max(axis=1, initial=0)
    for j in np.flatnonzero((errors > allowed[:, None]).any(axis=0)).tolist():
        unsettled = errors[:, j] > allowed
        for shrinking in range(1, _MOST_SHRINKINGS + 1):
            slopes, error = column(j, steps[j] / _SHRINKING**shrinking)
            better = unsettled & (error < errors[:, j])
            jacobian[better, j], errors[better, j] = slopes[better], error[better]
            # A small error that no longer falls is rounding; a large one is a step still too long.
            rough = errors[:, j] > np.sqrt(_AGREEMENT) * allowed / _AGREEMENT
            unsettled &= (errors[:, j] > allowed) & (better | rough)
            if not unsettled.any():
                break
    return jacobian


def curvature(
    gradients: Callable[[Array], Any], x: Array, at_x: Any, u: Array, lower: Array, upper: Array
) -> Any:
    """The sum of u[i] times the Hessian of row i, as a `csr_array`, from the rows' gradients."""
    with np.errstate(all="ignore"):
        length = _CURVATURE_STEP * np.maximum(np.abs(x), 1)
        moved = np.clip(x + np.where(upper - x >= x - lower, length, -length), lower, upper)
        steps = moved - x
    pieces = []
    for group in _independent_columns(at_x, np.flatnonzero(np.isfinite(steps) & (steps != 0))):
        point = x.copy()
        point[group] = moved[group]
        there = gradients(point)
        with np.errstate(all="ignore"):
            if group.size == 1:
                change = (there - at_x).T @ u
                rows = np.flatnonzero(change)
                values, columns = change[rows], np.repeat(group, rows.size)
            else:  # each constraint has felt at most one column of the group
                felt = sparse.coo_array(at_x[:, group])
                source = np.full(u.size, -1)
                source[felt.row] = group[felt.col]
                change = sparse.coo_array(there - at_x)
                known = source[change.row] >= 0
                values = (change.data * u[change.row])[known]
                rows, columns = change.col[known], source[change.row][known]
            pieces.append((values / steps[columns], rows, columns))
    if not pieces:
        return sparse.csr_array((x.size, x.size))
    values, rows, columns = map(np.concatenate, zip(*pieces, strict=True))
    return sparse.csr_array((values, (rows, columns)), shape=(x.size, x.size))


def _independent_columns(matrix: Any, columns: NDArray[np.intp]) -> Iterator[NDArray[np.intp]]:
    """Groups of which no two columns share a row (Curtis, Powell and Reid 1974)."""
    if not sparse.issparse(matrix):
        yield from columns[:, None]
        return
    by_columns = sparse.csc_array(matrix)
    starts, rows = by_columns.indptr.tolist(), by_columns.indices.tolist()
    taken = [0] * matrix.shape[0]  # for each row, the groups that it has met, as bits
    groups: dict[int, list[int]] = {}
    for j in columns.tolist():
        met = 0
        for row in rows[starts[j] : starts[j + 1]]:
            met |= taken[row]
        first_free = ~met & (met + 1)
        for row in rows[starts[j] : starts[j + 1]]:
            taken[row] |= first_free
        groups.setdefault(first_free.bit_length(), []).append(j)
    yield from map(np.array, groups.values())
