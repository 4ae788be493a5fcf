"""SciPy's constraint objects, checked, as rows g(x) that each have one multiplier.

A row is a constraint's level minus one of its limits. Its multiplier is at least 0 for an upper
limit, at most 0 for a lower one, and free for an equality; a two-sided constraint has two rows.
"""

import copy
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse.linalg import LinearOperator

from .._binding._arrays import as_matrix, checked_bounds, real_array, returned_vector
from .._blocks import Translation
from .._types import Array
from ._derivatives import accurate_jacobian, curvature


def listed(constraints: Any) -> list[Any]:
    kinds = LinearConstraint | NonlinearConstraint | Bounds
    several = isinstance(constraints, Iterable) and not isinstance(constraints, Mapping | str)
    entries = list(constraints) if several else [] if constraints is None else [constraints]
    for index, entry in enumerate(entries):
        if not isinstance(entry, kinds):
            raise TypeError(
                f"constraints[{index}] must be a LinearConstraint, a NonlinearConstraint or Bounds "
                f"from scipy.optimize, not {type(entry).__name__}"
            )
    return entries


def on_flat(constraint: Any, translation: Translation) -> Any:
    """For a constraint whose functions take named blocks."""
    if not isinstance(constraint, NonlinearConstraint):
        return constraint
    flat = copy.copy(constraint)
    for name in ("fun", "jac", "hess"):
        if callable(function := getattr(constraint, name)):
            setattr(flat, name, lambda x, *rest, f=function: f(translation.unpack(x), *rest))
    return flat


def limits(constraint: Any, shape: tuple[int, ...], name: str) -> tuple[Array, Array]:
    """`lb` and `ub` as flat arrays."""
    given = [np.squeeze(v) if np.size(v) == 1 else v for v in (constraint.lb, constraint.ub)]
    try:
        lower, upper = checked_bounds(given[0], given[1], shape)
    except (TypeError, ValueError) as error:
        raise type(error)(f"the limits lb and ub of {name} are wrong: {error}") from None
    return np.broadcast_to(lower, math.prod(shape)), np.broadcast_to(upper, math.prod(shape))


class Rows:
    """The rows of one constraint."""

    is_linear: bool

    def __init__(self, constraint: Any, levels: int, name: str) -> None:
        low, high = limits(constraint, (levels,), name)
        tops = np.flatnonzero(high < math.inf)
        bottoms = np.flatnonzero((low > -math.inf) & (low < high))
        self.levels, self.name = levels, name
        self.chosen = np.concatenate([tops, bottoms])
        self.size = self.chosen.size
        self.limits = np.concatenate([high[tops], low[bottoms]])
        is_top = np.arange(self.size) < tops.size
        self.lower = np.where(is_top & (low < high)[self.chosen], 0.0, -math.inf)
        self.upper = np.where(is_top, math.inf, 0.0)

    def multipliers(self, u: Array) -> Array:
        """One for each of the user's levels."""
        return np.bincount(self.chosen, u, self.levels).astype(float, copy=False)


class LinearRows(Rows):
    is_linear = True

    def __init__(self, constraint: LinearConstraint, n: int, name: str) -> None:
        levels = constraint.A.shape[0]
        super().__init__(constraint, levels, name)
        matrix = as_matrix(constraint.A, levels, n, f"{name}.A")
        matrix.require_finite(f"{name}.A")
        self.matrix = matrix.value[self.chosen]

    def at(self, x: Array) -> tuple[Array, Any]:
        """The rows' levels and their Jacobian."""
        with np.errstate(all="ignore"):
            return self.matrix @ x, self.matrix


class NonlinearRows(Rows):
    is_linear = False

    def __init__(
        self, constraint: NonlinearConstraint, start: Array, lower: Array, upper: Array, name: str
    ) -> None:
        self.fun, self.jac, self.hess = constraint.fun, constraint.jac, constraint.hess
        if not callable(self.fun):
            raise TypeError(f"{name}.fun must be callable, not {type(self.fun).__name__}")
        if not (callable(self.jac) or self.jac is None or isinstance(self.jac, str)):
            raise TypeError(f"{name}.jac must be callable, not {type(self.jac).__name__}")
        self.shape, self.box = start.shape, (lower, upper)
        levels = real_array(self.fun(start.copy()), f"the value of {name}.fun").size
        super().__init__(constraint, levels, name)

    def _shaped(self, x: Array) -> Array:
        return x.reshape(self.shape).copy()

    def _levels(self, x: Array) -> Array:
        value = returned_vector(self.fun(self._shaped(x)), self.levels, x.size, f"{self.name}.fun")
        return value.ravel()[self.chosen]

    def _gradients(self, x: Array, levels: Array | None = None) -> Any:
        if not callable(self.jac):
            levels = self._levels(x) if levels is None else levels
            return accurate_jacobian(self._levels, x, levels, *self.box, self.limits)
        value = self.jac(self._shaped(x))
        if self.levels == 1 and np.shape(value) == self.shape:
            value = value.reshape(1, -1) if sparse.issparse(value) else np.reshape(value, (1, -1))
        matrix = as_matrix(value, self.levels, x.size, f"{self.name}.jac").value
        if isinstance(matrix, LinearOperator):
            matrix = (matrix.T @ np.eye(self.levels)).T
        return matrix[self.chosen]

    def at(self, x: Array) -> tuple[Array, Any]:
        """The rows' levels and their Jacobian."""
        levels = self._levels(x)
        if not np.isfinite(levels).all():
            return levels, sparse.csr_array((self.size, x.size))
        return levels, self._gradients(x, levels)

    def curvature(self, x: Array, gradients: Any, u: Array) -> Any:
        """The Jacobian of x -> G(x)'u."""
        if not callable(self.hess):
            return curvature(self._gradients, x, gradients, u, *self.box)
        value = self.hess(self._shaped(x), self.multipliers(u))
        return as_matrix(value, x.size, x.size, f"{self.name}.hess", True).value
