"""Derivatives of a constraint from its values, at points that stay within the bounds."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from .._differences import (
    DOUBLE,
    Effort,
    Neighbourhood,
    dense_derivative,
    group_columns,
    sizes_of,
    within_domain,
)
from .._types import Array, Bound

# A constraint's gradient is part of the KKT residual, so it needs about twelve digits. At this
# relative step the fourth quotient is nearly always taken, and rounding costs little.
_STEP = 2.0**-11
_CURVATURE_STEP = 2.0**-21  # second derivatives only steer, and may be rough


def accurate_jacobian(
    function: Callable[[Array], Array],
    x: Array,
    value: Array,
    lower: Array,
    upper: Array,
    limits: Bound = 0.0,
) -> Array:
    """A change of a row matters only above the rounding of the limit that it is compared with.

    Steps start as for unknowns of size 1 or more, since iterates pass close to 0 by chance.
    """
    lower, upper = np.minimum(lower, x), np.maximum(upper, x)  # a published method may be outside
    with np.errstate(all="ignore"):
        near = Neighbourhood(
            within_domain(function, value.size),
            x,
            value,
            lower=lower,
            upper=upper,
            x_scale=1.0,
            noise=DOUBLE * np.abs(limits),
            relative_step=_STEP,
        )
    return dense_derivative(near, Effort.QUICK).matrix


def curvature(
    gradients: Callable[[Array], Any], x: Array, at_x: Any, u: Array, lower: Array, upper: Array
) -> Any:
    """The sum of u[i] times the Hessian of row i, as a `csr_array`, from the rows' gradients."""
    with np.errstate(all="ignore"):
        length = _CURVATURE_STEP * sizes_of(x, 1.0)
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


def _independent_columns(matrix: Any, columns: Any) -> list[Any]:
    """These columns, in groups of which no two share a row."""
    if not sparse.issparse(matrix):
        return list(columns[:, None])
    colours = group_columns(matrix).colours[columns]
    return [columns[colours == colour] for colour in np.unique(colours)]
