"""The derivative of a function as a matrix, at a cost that follows its sparsity.

Patterns are tried from the cheapest on: a given one, a guess, then the core's search by bisection.
Each must predict the slope along a random direction, so a wrong one costs time but not accuracy.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._sparse import identity
from .._types import Array
from ._groups import Groups, group_columns, search_groups
from ._neighbourhood import Neighbourhood, Slope
from ._slopes import Effort, slope, slopes

_FEWEST_SEARCHED = 64  # columns; for fewer, a search costs more than it saves
_MOST_DENSE_COLUMNS = 5000
_MOST_DENSE_ENTRIES = 25_000_000
_MOST_BLOCK_ENTRIES = 2**16  # of the steps that are taken together
_WIDEST_GUESS = 16


class Derivative(NamedTuple):
    """Two arrays, or two `csr_array`s of one pattern."""

    matrix: Any
    error: Any


def fits_dense(rows: int, columns: int) -> bool:
    return columns <= _MOST_DENSE_COLUMNS and rows * columns <= _MOST_DENSE_ENTRIES


def derivative(
    near: Neighbourhood,
    effort: Effort = Effort.USUAL,
    pattern: Any = None,
    likely_pattern: Any = None,
) -> Derivative | None:
    """None if it is dense and too large."""
    rows, columns = near.value.size, near.point.size
    if pattern is not None or columns >= _FEWEST_SEARCHED:
        step = random_step(near)
        along = slope(near, step, effort)
        for groups in _candidates(near, pattern, likely_pattern):
            found = _sparse_derivative(near, groups, effort)
            with np.errstate(all="ignore"):
                terms = near.tolerance * abs(found.matrix) + found.error
                allowed = 16 * (terms @ np.abs(step) + along.error + near.noise)
                if not np.any(np.abs(found.matrix @ step - along.value) > allowed):
                    return found
    return dense_derivative(near, effort) if fits_dense(rows, columns) else None


def random_step(near: Neighbourhood) -> Array:
    """Of every unknown at once. Its shares have few bits, which keeps the points exact."""
    return near.steps * np.random.default_rng(0).integers(256, 1024, near.point.size) / 1024


def _candidates(near: Neighbourhood, pattern: Any, likely_pattern: Any) -> Iterator[Groups]:
    rows, columns = near.value.size, near.point.size
    if pattern is not None:
        yield group_columns(pattern)
    if columns < _FEWEST_SEARCHED:
        return
    if rows == columns:
        yield Groups(identity(rows), np.zeros(rows, np.int32))
        if sparse.issparse(likely_pattern) and (
            np.diff(likely_pattern.indptr).max() <= _WIDEST_GUESS
        ):
            yield group_columns(likely_pattern)
    # The search strays 30 times as far as it steps, which can take it over a kink, or out of the
    # domain of an unknown far below its assumed size. Short steps in turn miss weak dependence.
    found = None
    for length in (1, 2**-12, 2**8):
        if length > 1 and found is None:
            return
        steps = length * near.steps
        found = search_groups(lambda shares, steps=steps: near.at(shares * steps), rows, columns)
        if found is not None:
            yield found
            if rows == columns:  # an upwind scheme may have turned
                yield group_columns(found.pattern + found.pattern.T)


def _sparse_derivative(near: Neighbourhood, groups: Groups, effort: Effort) -> Derivative:
    pattern = groups.pattern
    values, errors = np.empty((2, pattern.nnz))
    for colour, (entries, rows) in enumerate(groups.entries()):
        found = slope(near, np.where(groups.colours == colour, near.steps, 0), effort)
        values[entries], errors[entries] = found.value[rows], found.error[rows]
    steps = np.where(near.steps == 0, np.inf, near.steps)[pattern.indices]
    return Derivative(groups.filled(values / steps), groups.filled(errors / np.abs(steps)))


def column_slopes(near: Neighbourhood, effort: Effort) -> Iterator[tuple[Any, Slope]]:
    """The indices of some columns of the derivative, and those columns as rows, until all are."""
    free = np.flatnonzero(near.steps)
    width = max(_MOST_BLOCK_ENTRIES // max(near.point.size, near.value.size, 1), 1)
    for first in range(0, free.size, width):
        columns = free[first : first + width]
        steps, lengths = np.zeros((columns.size, near.point.size)), near.steps[columns]
        steps[np.arange(columns.size), columns] = lengths
        value, error = slopes(near, steps, effort)
        with np.errstate(all="ignore"):
            found = Slope(value / lengths[:, None], error / np.abs(lengths[:, None]))
        yield columns, found


def dense_derivative(near: Neighbourhood, effort: Effort = Effort.USUAL) -> Derivative:
    matrix, error = (np.zeros((near.value.size, near.point.size)) for _ in range(2))
    for columns, found in column_slopes(near, effort):
        matrix[:, columns], error[:, columns] = found.value.T, found.error.T
    return Derivative(matrix, error)
