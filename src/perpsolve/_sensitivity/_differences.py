"""Derivatives that a sensitivity keeps as operators, because they are too large and dense."""

import pickle
import warnings
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from .._differences import (
    Effort,
    Neighbourhood,
    Slope,
    column_slopes,
    dense_from_products,
    directional,
    fits_dense,
    groups_from_products,
    sparse_from_products,
)
from .._types import Array
from ._limits import Limits
from ._operator import Operator

_MOST_KEPT_ENTRIES = 25_000_000


def allowed_error(precision: float) -> float:
    """Of a sensitivity, without a warning: five digits, or between two and three in single."""
    return max(5e-6, 16 * precision**0.5)


def as_kept_matrix(matrix: Any, precision: float, limits: Limits) -> tuple[Any, float]:
    """A copy that the user cannot change, and the accuracy of its entries.

    An operator is written out where that is affordable.
    """
    if not isinstance(matrix, LinearOperator):
        return matrix.copy(), precision
    rows, columns = matrix.shape
    product = _Product(matrix)

    def multiply(seeds: Any) -> Array:
        limits.poll()
        return np.array([product(seed.astype(float)) for seed in seeds])

    if (groups := groups_from_products(multiply, rows, columns)) is not None:
        return sparse_from_products(multiply, groups), 16 * precision
    if fits_dense(rows, columns):
        return np.ascontiguousarray(dense_from_products(multiply, rows, columns)), 16 * precision
    kept = Deferred(Neighbourhood(product, np.zeros(columns), np.zeros(rows), precision))
    kept.exact = product
    return kept, 16 * precision


class _Product:
    def __init__(self, operator: LinearOperator) -> None:
        self.operator = operator

    def __call__(self, v: Array, transpose: bool = False) -> Array:
        product = self.operator.rmatvec if transpose else self.operator.matvec
        return np.array(product(v.flatten()), float)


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
        return self._checked(directional(near, v))

    def _rmatvec(self, v: Array) -> Array:
        return self._rmatmat(np.reshape(v, (-1, 1)))

    def _rmatmat(self, vectors: Array) -> Array:
        if self.exact is not None:
            return np.column_stack([self.exact(v, True) for v in vectors.T])
        if self.matrix is not None:
            return self.matrix.T @ vectors
        assert self.near is not None
        keep = self.shape[0] * self.shape[1] <= _MOST_KEPT_ENTRIES
        transposed = np.zeros((self.shape[1], self.shape[0] if keep else vectors.shape[1]))
        for columns, found in column_slopes(self.near, Effort.USUAL):
            transposed[columns] = self._checked(found) if keep else self._checked(found) @ vectors
        if keep:
            self.matrix = transposed.T
        return transposed @ vectors if keep else transposed

    def _checked(self, found: Slope) -> Array:
        assert self.near is not None
        allowed = allowed_error(self.near.precision) * np.abs(found.value).max(axis=-1)
        if not np.all(found.error.max(axis=-1) <= allowed):
            message = "differences of fun are too rough here, so the derivative may be inaccurate"
            warnings.warn(message, RuntimeWarning, stacklevel=2)
        return found.value

    def __getstate__(self) -> dict[str, Any]:
        try:
            pickle.dumps(self.near)
        except (pickle.PicklingError, AttributeError, TypeError):
            return super().__getstate__() | {"near": None, "exact": None}
        return super().__getstate__()
