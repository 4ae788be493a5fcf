"""One problem of a layer, with its parameters fixed, as the solver sees it: in NumPy arrays."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from .._api import solve, solve_lcp, solve_mcp
from .._api._examiner import unexamined
from .._binding._problem import checked_pattern
from .._differences import (
    Groups,
    Multiply,
    dense_from_products,
    fits_dense,
    group_columns,
    groups_from_products,
    sparse_from_products,
)
from .._result import Result
from .._sensitivity import Limits
from .._sensitivity._differences import as_kept_matrix
from .._sensitivity._linearisation import Linearisation, Solution
from .._sparse import diagonal
from .._types import Array, Function

_FEWEST_SEARCHED = 300  # unknowns; for fewer, one batch of products is cheaper than a search


class Statement(NamedTuple):
    """What is known of a nonlinear problem before its parameters are."""

    complementary: bool
    shape: tuple[int, ...]
    precision: float
    by_rows: bool  # whether the library differentiates in reverse mode
    groups: Groups | None  # of the rows, if so, and else of the columns


def state(
    complementary: bool, shape: tuple[int, ...], precision: float, by_rows: bool, sparsity: Any
) -> Statement:
    groups, n = None, int(np.prod(shape))
    if sparsity is not None:
        pattern = checked_pattern(sparsity, n, n).value
        groups = group_columns(pattern.T.tocsr() if by_rows else pattern)
    return Statement(complementary, shape, precision, by_rows, groups)


class Nonlinear(ABC):
    """A library fills in the abstract methods, which take a flat x."""

    given_jacobian: Function | None = None
    project: Function | None = None

    def __init__(self, statement: Statement) -> None:
        self.statement = statement
        self.found: Groups | None = None  # the pattern so far, where the user gave none
        self.may_be_sparse = math.prod(statement.shape) >= _FEWEST_SEARCHED

    @abstractmethod
    def value(self, x: Array) -> Any:
        """F, in the precision that it was computed in."""

    @abstractmethod
    def products(self, x: Array) -> Function:
        """A function of `seeds` and `transpose`: J, or its transpose, times each row of `seeds`."""

    def jacobian(self, x: Array, lower: Array, upper: Array) -> Any:
        x = x.ravel()
        if self.given_jacobian is not None:
            return self.given_jacobian(x)
        matrix = self._differentiate(x)
        if isinstance(matrix, LinearOperator):
            return matrix
        if np.isfinite(matrix.data if sparse.issparse(matrix) else matrix).all():
            return matrix
        # An infinite slope, as of a square root at its bound, meets the zeros of every seed and
        # spreads NaN over finite entries. Just inside the bounds it is only large.
        precision = self.statement.precision
        margin = np.minimum(precision * np.maximum(np.abs(x), precision), (upper - lower) / 2)
        return self._differentiate(np.clip(x, lower + margin, upper - margin))

    def _differentiate(self, x: Array) -> Any:
        by_rows, groups = self.statement.by_rows, self.statement.groups
        n, products = x.size, self.products(x)

        def multiply(seeds: Any) -> Any:
            return products(seeds, by_rows)

        if groups is not None:
            matrix = sparse_from_products(multiply, groups)
        else:
            matrix = self._without_pattern(multiply, n) if self.may_be_sparse else None
        if matrix is not None:
            return matrix.T.tocsr() if by_rows else matrix
        if fits_dense(n, n):
            matrix = dense_from_products(multiply, n, n)
            return matrix.T if by_rows else matrix
        return LinearOperator(
            (n, n),
            lambda v: products(v.reshape(1, n), False)[0],
            lambda v: products(v.reshape(1, n), True)[0],
            dtype=float,
        )

    def _without_pattern(self, multiply: Multiply, n: int) -> Any:
        """A sparse matrix, or None for a dense one.

        An entry may be 0 at one point and not at the next, so the pattern is tested at every use,
        and grows. The test can miss a weak entry, so `linearise` starts afresh.
        """
        weights = np.random.default_rng(0).uniform(0.5, 1, n)
        expected = multiply(weights[None])[0]
        if not np.isfinite(expected).all():
            return diagonal(expected)
        if self.found is not None:
            matrix = sparse_from_products(multiply, self.found)
            allowed = 1024 * self.statement.precision * (abs(matrix) @ weights)
            if (np.abs(matrix @ weights - expected) <= allowed).all():
                return matrix
        groups = groups_from_products(multiply, n, n)
        if groups is None:
            self.may_be_sparse = False
            return None
        if self.found is not None:
            groups = group_columns(groups.pattern + self.found.pattern)
        self.found = groups
        return sparse_from_products(multiply, groups)

    def solve(self, x0: Array, lower: Array, upper: Array, keywords: Mapping[str, Any]) -> Result:
        entry: Function = solve_mcp if self.statement.complementary else solve
        if self.project is not None:
            keywords = {"project": self.project, **keywords}
        x0 = x0.reshape(self.statement.shape)
        jac = partial(self.jacobian, lower=lower, upper=upper)
        with unexamined():  # a layer's result has no message
            return entry(self.value, x0, lower=lower, upper=upper, jac=jac, **keywords)

    def linearise(self, x: Array, lower: Array, upper: Array) -> Linearisation:
        complementary, _, precision = self.statement[:3]
        self.found = None
        jacobian, accuracy = as_kept_matrix(self.jacobian(x, lower, upper), precision, Limits())
        function = self._value_within_set
        return Linearisation(
            jacobian,
            Solution(x, function(x), lower, upper, complementary, function, precision, accuracy),
            Limits(),
        )

    def _value_within_set(self, x: Array) -> Array:
        return np.asarray(self.value(x if self.project is None else self.project(x)), float)


class Linear(NamedTuple):
    matrix: Any
    offset: Array
    precision: float

    def solve(self, x0: Array, lower: Array, upper: Array, keywords: Mapping[str, Any]) -> Result:
        return solve_lcp(self.matrix, self.offset, lower=lower, upper=upper, x0=x0, **keywords)

    def linearise(self, x: Array, lower: Array, upper: Array) -> Linearisation:
        f, precision = self.matrix @ x + self.offset, self.precision
        solution = Solution(x, f, lower, upper, True, None, precision, precision)
        return Linearisation(self.matrix.copy(), solution, Limits())


def assembled(parts: Any, n: int) -> Any:
    """A matrix from its one dense array, or from its values, rows and columns."""
    values = np.asarray(parts[0], float)
    if len(parts) == 1:
        return values.reshape(n, n)
    return sparse.csr_array((values, tuple(map(np.asarray, parts[1:]))), shape=(n, n))
