"""The building blocks of the methods, vectorised and threaded."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._api._settings import checked_count, checked_inverse
from ._binding import _kernels
from ._binding._arrays import checked_bounds, finite_array, real_array
from ._binding._phi import phi, phi_weighted, phi_weighted_with_gradient, phi_with_gradient
from ._types import Array

__all__ = [
    "BroydenInverse",
    "phi",
    "phi_weighted",
    "phi_weighted_with_gradient",
    "phi_with_gradient",
    "project_box",
]


def project_box(x: ArrayLike, lower: ArrayLike | None, upper: ArrayLike | None) -> Array:
    """The nearest point to x within the bounds, as a new array. NaN stays NaN.

    Parameters
    ----------
    x : array_like
        The point, in any shape.
    lower, upper : array_like or None
        They broadcast to the shape of `x`; None is no bound.

    Examples
    --------
    >>> from perpsolve.kernels import project_box
    >>> project_box([-1, 0.5, 2], 0, 1)
    array([0. , 0.5, 1. ])
    """
    x = real_array(x, "x")
    return _kernels.clip(x, *checked_bounds(lower, upper, x.shape))


class BroydenInverse:
    """The inverse H of Broyden's matrix B, kept up to date by the Sherman-Morrison formula.

    H is stored as its rank-one factors, at O(k n) for k updates, and as a matrix once that is
    cheaper. Above n = 4096, or with `memory`, it never becomes a matrix: an update that finds the
    memory full starts again from `B0`.

    Parameters
    ----------
    n : int
        The number of unknowns.
    B0 : float or array_like, optional
        The first B: a multiple of the identity, a diagonal, or a matrix.
    memory : int, optional
        The most factors to keep. Each takes two vectors.
    damping : float, optional
        An update that would multiply ``abs(det(B))`` by less than this is damped, by Powell's
        (1970) rule, to multiply it by just this.

    Examples
    --------
    >>> from perpsolve.kernels import BroydenInverse
    >>> inverse = BroydenInverse(2)
    >>> inverse.update([1, 0], [2, 1])
    >>> inverse.apply([2, 1])
    array([1., 0.])
    """

    _storage: Any = _kernels.Inverse

    def __init__(
        self, n: int, B0: ArrayLike = 1.0, *, memory: int | None = None, damping: float = 1e-14
    ) -> None:
        self._n = n = checked_count(n, "n", 1)
        if not 0 <= damping < 1:
            raise ValueError(f"damping must lie in [0, 1), not {damping}")
        self._damping = damping
        self._first = checked_inverse(B0, n, "B0")
        most_factors = 0 if memory is None else checked_count(memory, "memory", 1)
        if np.ndim(B0) == 2:
            self._first, most_factors = np.reshape(self._first, (n, n)), -1
        self._inverse = self._storage(n, most_factors)
        self.reset()

    def _vector(self, value: ArrayLike, name: str) -> Array:
        vector = finite_array(value, name)
        if vector.shape != (self._n,):
            raise ValueError(f"{name} must have shape {(self._n,)}, not {vector.shape}")
        return vector

    def reset(self) -> None:
        """Forget every update."""
        self._inverse.reset(self._first)

    def apply(self, v: ArrayLike) -> Array:
        """H v, the solution of B d = v. ``inverse @ v`` is the same."""
        return self._inverse.apply(self._vector(v, "v"))

    __matmul__ = apply

    def update(self, s: ArrayLike, y: ArrayLike) -> None:
        """Broyden's update for the step s and the change y, after which H y = s unless damped."""
        s, y = self._vector(s, "s"), self._vector(y, "y")
        if not s.any():
            raise ValueError("s must not be 0")
        if self._inverse.full:
            self.reset()
        with np.errstate(all="ignore"):
            if not self._inverse.update(s, y, self._damping):
                raise ValueError("s and y would make B singular or overflow")

    def toarray(self) -> Array:
        """H as a matrix."""
        return np.column_stack([self.apply(column) for column in np.eye(self._n)])
