"""Rescaling a badly scaled system, by powers of 2 so that nothing is rounded."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from .._types import Array
from ._judge import Judge

ORDINARY_EXPONENT = 13  # sizes within about 1e4 of 1 do the methods no harm
LARGEST_EXPONENT = 500


class Units(NamedTuple):
    """The solver sees z = x / sizes, and weights * F."""

    sizes: Array
    weights: Array

    def function(self, fun: Any) -> Any:
        def scaled(z: Array) -> Any:
            with np.errstate(over="ignore"):
                return fun(z * self.sizes) * self.weights

        return scaled

    def jacobian(self, jac: Any) -> Any:
        def scaled(z: Array) -> Any:
            matrix = jac(z * self.sizes)
            if isinstance(matrix, np.ndarray):
                return self.weights[:, None] * matrix * self.sizes
            left, right = sparse.diags(self.weights), sparse.diags(self.sizes)
            if isinstance(matrix, LinearOperator):
                left, right = aslinearoperator(left), aslinearoperator(right)
            return left @ matrix @ right

        return scaled


def measure_units(judge: Judge, x: Array, f: Array) -> Units | None:
    """Return units in which x and the changes of F are near 1, or None if they are already."""
    sizes = np.maximum(abs(x), judge.units)
    changes = np.maximum(*(judge.change(x, f, sizes, probe) for probe in (0, 1)))
    rows = np.maximum(changes / judge.level, abs(f))
    exponents = np.frexp([sizes, rows])[1].clip(-LARGEST_EXPONENT, LARGEST_EXPONENT)
    if abs(exponents).max() <= ORDINARY_EXPONENT:
        return None
    return Units(np.ldexp(1.0, exponents[0] - 1), np.ldexp(1.0, -exponents[1]))
