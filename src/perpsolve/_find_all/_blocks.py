"""Solves a stack of small linear systems, and bounds the error of each entry of each solution.

One bound for a whole solution will not do: beside an unknown of 1e20 it would hide one of 0.3.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._types import Array

ROUNDING = 64 * np.finfo(float).eps
_POWER_STEPS, _REFINEMENTS = 4, 2

Choice: TypeAlias = NDArray[Any]  # a mask, or indices


class Systems(NamedTuple):
    """matrices x = targets, where the terms of each target add up to `terms` in size."""

    matrices: Array
    targets: Array
    terms: Array

    def select(self, chosen: Choice) -> "Systems":
        return Systems(*(part[chosen] for part in self))

    def residuals(self, x: Array) -> Array:
        return self.targets - _times(self.matrices, x)

    def rounding(self, x: Array) -> Array:
        return ROUNDING * (self.terms + _times(np.abs(self.matrices), np.abs(x)))


def _times(matrices: Array, vectors: Array) -> Array:
    return np.einsum("sij,sj->si", matrices, vectors)


def levelled(systems: Systems) -> tuple[Systems, Array]:
    """With a largest entry near 1 in each row and column; and the units of the new unknowns."""

    def inverse_power_of_2(entries: Array, axis: int) -> Array:
        return np.ldexp(1.0, -np.frexp(np.abs(entries).max(axis=axis, initial=0))[1])

    rows = inverse_power_of_2(systems.matrices, 2)
    matrices = systems.matrices * rows[:, :, None]
    units = inverse_power_of_2(matrices, 1)
    return Systems(matrices * units[:, None], systems.targets * rows, systems.terms * rows), units


def solve_regular(systems: Systems, poll: Callable[[], object]) -> tuple[Choice, Array, Array]:
    """Which matrices no rounding of their entries could make singular; and their x and its error.

    With an approximate inverse X, A is regular if |I - X A| has a spectral radius below 1. That
    radius does not depend on the units, and max (G v) / v bounds it for any positive v.
    """
    matrices = systems.matrices
    identity = np.eye(matrices.shape[1])
    pivoted = np.isfinite(np.linalg.slogdet(matrices)[1])
    poll()
    inverses = np.linalg.inv(np.where(pivoted[:, None, None], matrices, identity))
    poll()
    defects, sizes = np.abs(identity - inverses @ matrices), np.abs(inverses)
    poll()
    entries, image = np.abs(matrices), np.ones_like(systems.targets)
    for _ in range(_POWER_STEPS):
        vector = image
        image = _times(defects, vector) + ROUNDING * _times(sizes, _times(entries, vector))
    regular = pivoted & (image < vector / 2).all(axis=1)

    x = _times(inverses, systems.targets)
    for _ in range(_REFINEMENTS):
        x += _times(inverses, systems.residuals(x))
    error = _times(sizes, np.abs(systems.residuals(x)) + systems.rounding(x))
    return regular, x[regular], 2 * (error + _times(defects, error))[regular]


def solve_singular(systems: Systems) -> tuple[Array, Array, Array, Choice]:
    """The shortest x and its error; and directions as rows, with which of them A maps to 0."""
    left, values, right = np.linalg.svd(systems.matrices)
    null = values <= ROUNDING * values[:, :1]
    inverses = np.divide(1, values, out=np.zeros_like(values), where=~null)
    x = np.einsum("sij,si->sj", right, inverses * np.einsum("sij,si->sj", left, systems.targets))
    error = inverses.max(axis=1) * systems.rounding(x).max(axis=1)
    return x, np.broadcast_to(error[:, None], x.shape), right, null
