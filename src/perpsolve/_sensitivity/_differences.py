"""The derivative of a function as a matrix, from differences, at a cost that follows its sparsity.

Patterns are tried from the cheapest on: a guess, then the core's search by bisection. Each must
predict the slope along a random direction, so a wrong one costs time but not accuracy.
"""

import pickle
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from .._binding._patterns import probe_pattern
from .._types import Array
from ._groups import Groups, group_columns
from ._operator import Operator
from ._slopes import Neighbourhood

_FEWEST_SEARCHED = 64  # columns; for fewer, a search costs more than it saves
_MOST_SEARCHING_CALLS = 5000
_MOST_DENSE_COLUMNS = 5000
_MOST_DENSE_ENTRIES = 25_000_000
_PROBE_STEP = 1e-4  # the core's, in units of the argument that it varies
_WIDEST_GUESS = 16


def derivative(near: Neighbourhood, pattern: Any = None, likely_pattern: Any = None) -> Any:
    """A `csr_array`, an array, or where neither is affordable a `Deferred`."""
    if pattern is not None:
        return _sparse_matrix(near, group_columns(pattern))
    rows, columns = near.value.size, near.point.size
    if columns >= _FEWEST_SEARCHED:
        weights = np.random.default_rng(0).uniform(0.25, 1, columns)
        step = weights * near.steps
        slope = near.slope(step)
        for groups in _candidates(near, likely_pattern):
            matrix = _sparse_matrix(near, groups)
            with np.errstate(all="ignore"):
                allowed = 16 * (near.tolerance * (abs(matrix) @ np.abs(step)) + slope.error)
                if not np.any(np.abs(matrix @ step - slope.value) > allowed):
                    return matrix
    if columns > _MOST_DENSE_COLUMNS or rows * columns > _MOST_DENSE_ENTRIES:
        return Deferred(near)
    return _dense_matrix(near)


def as_kept_matrix(matrix: Any, precision: float) -> tuple[Any, float]:
    """A copy that the user cannot change, and the accuracy of its entries.

    An operator is written out, as the derivative of its own products, where that is affordable.
    """
    if not isinstance(matrix, LinearOperator):
        return matrix.copy(), precision
    rows, columns = matrix.shape
    product = _Product(matrix)
    kept = derivative(Neighbourhood(product, np.zeros(columns), np.zeros(rows), precision))
    if isinstance(kept, Deferred):
        kept.exact = product
    return kept, 16 * precision


class _Product:
    def __init__(self, operator: LinearOperator) -> None:
        self.operator = operator

    def __call__(self, v: Array, transpose: bool = False) -> Array:
        product = self.operator.rmatvec if transpose else self.operator.matvec
        return np.array(product(v.flatten()), float)


def _candidates(near: Neighbourhood, likely_pattern: Any) -> Iterator[Groups]:
    rows, columns = near.value.size, near.point.size
    if rows == columns:
        yield Groups(sparse.csr_array(sparse.identity(rows)), np.zeros(rows, np.int32))
        if sparse.issparse(likely_pattern) and (
            np.diff(likely_pattern.indptr).max() <= _WIDEST_GUESS
        ):
            yield group_columns(likely_pattern)
    # The search strays 30 times as far as it steps, which can take it over a kink, or out of the
    # domain of an unknown far below 1.
    for shortening in (1, 2**-12):
        scale = shortening / _PROBE_STEP * near.steps
        found = probe_pattern(
            lambda t, scale=scale: near.at(scale * t),
            rows,
            columns,
            min(columns, _MOST_SEARCHING_CALLS),
        )
        if found is not None:
            yield Groups(*found)
            if rows == columns:  # an upwind scheme may have turned
                yield group_columns(found[0] + found[0].T)


def _sparse_matrix(near: Neighbourhood, groups: Groups) -> Any:
    matrix = groups.expand(
        near.slope(np.where(groups.colours == colour, near.steps, 0)).value
        for colour in range(groups.colour_count)
    )
    matrix.data /= np.where(near.steps == 0, np.inf, near.steps)[matrix.indices]
    return matrix


def _columns(near: Neighbourhood) -> Iterator[tuple[int, Array]]:
    step = np.zeros(near.point.size)
    for j in np.flatnonzero(near.steps).tolist():
        step[j] = near.steps[j]
        yield j, near.slope(step).value / step[j]
        step[j] = 0


def _dense_matrix(near: Neighbourhood) -> Array:
    transposed = np.zeros((near.point.size, near.value.size))
    for j, column in _columns(near):
        transposed[j] = column
    return np.ascontiguousarray(transposed.T)


class Deferred(Operator):
    """A large dense derivative, which calls the function again for each product.

    A product with the transpose needs every column. They are kept if they fit.
    """

    def __init__(self, near: Neighbourhood) -> None:
        super().__init__(float, (near.value.size, near.point.size))
        self.near: Neighbourhood | None = near
        self.matrix: Array | None = None
        self.exact: _Product | None = None  # where the function is a product already
        self.sample = near.at(near.steps)

    def require_unchanged(self) -> None:
        """The function may read data of its own, which the user has changed since."""
        if self.matrix is not None:
            return
        if self.near is None:
            raise RuntimeError(
                "this sensitivity needs fun, which could not be pickled with it: "
                "define fun at the top of a module"
            )
        near = self.near
        allowed = near.tolerance * np.abs(self.sample - near.value).max() + 4 * near.noise
        if np.any(np.abs(near.at(near.steps) - self.sample) > allowed):
            raise RuntimeError(
                "fun has changed since the solve, and this sensitivity still needs it, "
                "as a derivative of fun is too large and dense to keep: solve again"
            )

    def _matvec(self, v: Array) -> Array:
        v, near = np.ravel(v), self.near
        if self.matrix is not None:
            return self.matrix @ v
        if self.exact is not None:
            return self.exact(v)
        assert near is not None
        shares = np.divide(v, near.steps, out=np.zeros(v.size), where=near.steps != 0)
        product = np.zeros(self.shape[0])
        for sign in (1, -1):  # each unknown moves only the way that is safe for it
            part = np.maximum(sign * shares, 0)
            if largest := part.max():
                product += sign * largest * near.slope(part / largest * near.steps).value
        return product

    def _rmatvec(self, v: Array) -> Array:
        return self._rmatmat(np.reshape(v, (-1, 1)))

    def _rmatmat(self, vectors: Array) -> Array:
        if self.exact is not None:
            return np.column_stack([self.exact(v, True) for v in vectors.T])
        if self.matrix is None:
            assert self.near is not None
            if self.shape[0] * self.shape[1] > _MOST_DENSE_ENTRIES:
                products = np.zeros((self.shape[1], vectors.shape[1]))
                for j, column in _columns(self.near):
                    products[j] = column @ vectors
                return products
            self.matrix = _dense_matrix(self.near)
        return self.matrix.T @ vectors

    def __getstate__(self) -> dict[str, Any]:
        try:
            pickle.dumps(self.near)
        except (pickle.PicklingError, AttributeError, TypeError):
            return super().__getstate__() | {"near": None, "exact": None}
        return super().__getstate__()
