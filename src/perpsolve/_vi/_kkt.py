"""A variational inequality as the complementarity problem of its KKT system.

The unknowns are (x, u), and the function is (F(x) + G(x)'u, -g(x)), where G is the Jacobian of the
constraints' rows g. The bounds on x stay bounds.
"""

from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint
from scipy.sparse.linalg import LinearOperator

from .._binding._arrays import as_matrix, checked_bounds
from .._binding._problem import COMPLEMENTARITY, Problem, checked_pattern, nonlinear
from .._blocks import Translation
from .._types import Array
from ._constraints import LinearRows, NonlinearRows, limits, listed

_PROBE = 1e-3  # how far from the start the constraints' pattern is sampled


def variational(
    fun: Any,
    x0: Any,
    lower: Any,
    upper: Any,
    constraints: Any,
    args: Any,
    jac: Any,
    jac_sparsity: Any,
    keep_class: bool = True,
) -> Problem:
    """Without `keep_class`, a variational inequality over a box is posed as the MCP that it is."""
    inner = nonlinear(COMPLEMENTARITY, fun, x0, lower, upper, args, jac, jac_sparsity)
    system = System(inner, listed(constraints))
    if system.m == 0 and not keep_class:
        inner.lower, inner.upper = checked_bounds(system.lower, system.upper, (system.n,))
        inner.unpack = lambda x, f: system.unpack(x, np.concatenate([f, f]))
        return inner

    problem = Problem()
    problem.kind, problem.primal, problem.rows = COMPLEMENTARITY, system.n, system.n + system.m
    problem.shape, problem.shown_shape = (problem.rows,), inner.x0.shape
    problem.x0 = np.concatenate([inner.x0.ravel(), np.zeros(system.m)])
    problem.lower, problem.upper = checked_bounds(
        np.concatenate([system.lower, *(rows.lower for rows in system.blocks)]),
        np.concatenate([system.upper, *(rows.upper for rows in system.blocks)]),
        problem.shape,
    )
    problem.fun, problem.unpack, problem.name_of = system.function, system.unpack, system.name_of
    problem.constraint_jacobian = system.constraint_jacobian
    if inner.jac is not None:
        problem.jac = True if inner.jac is True else system.jacobian
    elif inner.pattern is not None:
        problem.pattern = checked_pattern(system.pattern(), problem.rows, problem.rows)
    return problem


class System:
    """`inner` holds F, its Jacobian and its bounds."""

    def __init__(self, inner: Problem, constraints: list[Any]) -> None:
        self.inner, self.n = inner, inner.x0.size
        names = [f"constraints[{index}]" for index in range(len(constraints))]
        self.boxes = {
            index: limits(constraint, inner.shape, names[index])
            for index, constraint in enumerate(constraints)
            if isinstance(constraint, Bounds)
        }
        lower, upper = np.full(self.n, inner.lower), np.full(self.n, inner.upper)
        for low, high in self.boxes.values():
            lower, upper = np.maximum(lower, low), np.minimum(upper, high)
        checked_bounds(lower, upper, (self.n,))
        self.lower, self.upper = lower, upper
        self.start = np.clip(inner.x0.ravel(), lower, upper)
        self.blocks: list[LinearRows | NonlinearRows] = [
            LinearRows(constraint, self.n, name)
            if isinstance(constraint, LinearConstraint)
            else NonlinearRows(constraint, self.start.reshape(inner.shape), lower, upper, name)
            for constraint, name in zip(constraints, names, strict=True)
            if not isinstance(constraint, Bounds)
        ]
        ends = np.cumsum([0, *(rows.size for rows in self.blocks)]).tolist()
        self.spans = [slice(*pair) for pair in pairwise(ends)]
        self.m = ends[-1]
        if self.m and not self.n:
            raise ValueError("x0 is empty, so there is nothing for the constraints to constrain")
        self.limits = np.concatenate([np.empty(0), *(rows.limits for rows in self.blocks)])
        self._linear = all(rows.is_linear for rows in self.blocks)
        self._point: Array | None = None

    def _move_to(self, x: Array) -> None:
        """Evaluates the constraints, unless they were last evaluated at x."""
        if self._point is not None and np.array_equal(x, self._point):
            return
        values = [rows.at(x) for rows in self.blocks]
        self._levels = np.concatenate([np.empty(0), *(levels for levels, _ in values)])
        if self._point is None or not self._linear:
            self._parts = parts = [gradients for _, gradients in values]
            if any(map(sparse.issparse, parts)):
                stacked = sparse.vstack([sparse.csr_array(part) for part in parts], format="csr")
            else:
                stacked = np.vstack([np.empty((0, self.n)), *parts])
            self._gradients, self._transposed = stacked, stacked.T
        self._point = x.copy()

    def constraint_jacobian(self, x: Array) -> Any:
        self._move_to(x)
        return self._gradients

    def function(self, z: Array) -> Any:
        """The KKT function, followed by F itself."""
        x, u = z[: self.n], z[self.n :]
        self._move_to(x)
        f, derivative = self.inner.function_at(x)
        with np.errstate(all="ignore"):
            out = np.concatenate([f + self._transposed @ u, self.limits - self._levels, f])
        if self.inner.jac is not True:
            return out
        return out, self._assemble(derivative, x, u) if np.isfinite(out).all() else None

    def jacobian(self, z: Array) -> Any:
        x, u = z[: self.n], z[self.n :]
        return self._assemble(self.inner.jacobian_at(x), x, u)

    def _curvatures(self, x: Array, u: Array) -> list[Any]:
        self._move_to(x)
        return [
            rows.curvature(x, gradients, u[span])
            for rows, gradients, span in zip(self.blocks, self._parts, self.spans, strict=True)
            if isinstance(rows, NonlinearRows) and u[span].any()
        ]

    def _assemble(self, derivative: Any, x: Array, u: Array) -> Any:
        """[[F' + the constraints' curvature, G'], [-G, 0]], in the format of F'."""
        n, m = self.n, self.m
        terms = [as_matrix(derivative, n, n, "jac").value, *self._curvatures(x, u)]
        gradients = self._gradients
        if any(isinstance(term, LinearOperator) for term in terms):
            return _saddle_operator(terms, gradients)
        with np.errstate(all="ignore"):
            if sparse.issparse(terms[0]) or (sparse.issparse(gradients) and m > n):
                return _sparse_saddle([sparse.csr_array(term) for term in terms], gradients)
            matrix = np.zeros((n + m, n + m))
            for term in terms:
                matrix[:n, :n] += _dense(term)
        matrix[n:, :n] = -_dense(gradients)
        matrix[:n, n:] = -matrix[n:, :n].T
        return matrix

    def pattern(self) -> Any:
        """With the constraints' nonzeros at a point in general position near the start."""
        generator = np.random.default_rng(0)
        reach = _PROBE * np.maximum(np.abs(self.start), 1)
        with np.errstate(all="ignore"):
            low = np.maximum(self.lower - self.start, -reach)
            high = np.minimum(self.upper - self.start, reach)
            x = np.clip(self.start + generator.uniform(low, high), self.lower, self.upper)
        given = self.inner.pattern.value.copy()  # type: ignore[union-attr]
        given.data[:] = 1
        terms = [given, *self._curvatures(x, generator.uniform(1, 2, self.m))]
        return _sparse_saddle([_nonzeros(term) for term in terms], _nonzeros(self._gradients))

    def name_of(self, row: int) -> str:
        for rows, span in zip(self.blocks, self.spans, strict=True):
            if span.start <= row - self.n < span.stop:
                return f"row {rows.chosen[row - self.n - span.start]} of {rows.name}"
        if isinstance(self.inner.fun, Translation):
            return self.inner.fun.names.row(row)
        index = tuple(map(int, np.unravel_index(row, self.inner.shape or 1)))
        return f"component {index if len(index) > 1 else row}"

    def unpack(self, z: Array, values: Array) -> dict[str, Any]:
        n, shape = self.n, self.inner.shape
        x, u, lagrangian = z[:n], z[n:], values[:n]
        multipliers = [
            rows.multipliers(u[span]) for rows, span in zip(self.blocks, self.spans, strict=True)
        ]
        # What the bounds hold back of the Lagrangian goes to the first `Bounds` that binds.
        with np.errstate(all="ignore"):
            held = np.clip(lagrangian, x - self.upper, x - self.lower) - lagrangian
        for index, (low, high) in self.boxes.items():
            binds = np.where(held > 0, high == self.upper, low == self.lower)
            multipliers.insert(index, np.where(binds, held, 0.0))
            held = np.where(binds, 0.0, held)
        fun = values[n + self.m :].reshape(shape)
        return {"x": x.reshape(shape), "fun": fun, "multipliers": multipliers}


def _dense(matrix: Any) -> Any:
    return matrix.toarray() if sparse.issparse(matrix) else matrix


def _nonzeros(matrix: Any) -> Any:
    if isinstance(matrix, LinearOperator):
        matrix = matrix @ np.eye(matrix.shape[1])
    return sparse.csr_array(matrix != 0, dtype=float)


def _sparse_saddle(terms: list[Any], gradients: Any) -> Any:
    corner, border = sum(terms[1:], terms[0]), sparse.csr_array(gradients)
    return sparse.bmat([[corner, border.T], [-border, None]], format="csr")


def _saddle_operator(terms: list[Any], gradients: Any) -> LinearOperator:
    m, n = gradients.shape

    def product(v: Array, sign: int) -> Array:
        y, w = v.ravel()[:n], v.ravel()[n:]
        top = sum((term if sign > 0 else term.T) @ y.copy() for term in terms)
        return np.concatenate([top + sign * (gradients.T @ w), -sign * (gradients @ y)])

    return LinearOperator(
        (n + m, n + m), lambda v: product(v, 1), lambda v: product(v, -1), dtype=float
    )
