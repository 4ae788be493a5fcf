"""The caller's function and Jacobian, as a checked problem in real unknowns."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from .._binding._arrays import checked_bounds, finite_array, numeric_array, precision_of
from .._binding._domain import is_domain_error, note_start, real_where_defined
from .._binding._problem import EQUATIONS, Problem, checked_pattern
from .._types import Array
from ._request import MINPACK, Request

TIMES_I = np.array([[0.0, -1.0], [1.0, 0.0]])


class ShapeError(TypeError, ValueError):
    """SciPy raises TypeError for a wrong shape at the start, and ValueError for one later."""


class System:
    """A real function goes to the core as it is. A complex number is two unknowns, side by side."""

    is_complex = bounded = roaming = False

    def __init__(
        self,
        fun: Callable[..., Any],
        x0: ArrayLike,
        args: Any,
        jac: Any,
        bounds: tuple[ArrayLike | None, ArrayLike | None],
        request: Request,
        known_value: Any = None,
    ) -> None:
        """A `known_value` of F, at any point, spares the call that finds its size and type."""
        self.fun, self.jac, self.request = fun, jac, request
        self.args = args if isinstance(args, tuple) else (args,)
        self.lower: Any = -math.inf
        self.upper: Any = math.inf
        start = numeric_array(x0, "x0")
        self.shape = (start.size,) if request.method in MINPACK else start.shape
        if not start.size:
            raise ValueError("x0 must hold at least one number")
        if start.dtype.kind == "c":
            self.is_complex = True
            self.x0 = finite_array(start.astype(complex).ravel().view(float), "x0")
        else:
            self.x0 = finite_array(start.astype(float).ravel(), "x0")
        if bounds[0] is not None or bounds[1] is not None:
            self.bounded = True
            self.lower, self.upper = checked_bounds(*bounds, start.shape)
            self._refuse_complex_with_bounds()
            self.x0 = np.clip(self.x0, self.lower, self.upper)
        self._evaluate_start(start.size, known_value)

    def _evaluate_start(self, unknowns: int, known_value: Any) -> None:
        try:
            self.first_value = self._call(self.x0.copy()) if known_value is None else known_value
        except Exception as error:
            if is_domain_error(error, None):
                note_start(error)
            raise
        self.f0 = value = self._numbers(
            self.first_value[0] if self.jac is True else self.first_value
        )
        self.rows = value.size
        if self.rows < unknowns or (self.rows > unknowns and self.request.method != "lm"):
            raise ShapeError(
                f"the function returned {self.rows} values for {unknowns} unknowns; "
                "perpsolve.solve takes any number with square=False"
            )
        if value.dtype.kind == "c" and not self.is_complex:
            self.is_complex, self.x0 = True, self.x0.astype(complex).view(float)
            self._refuse_complex_with_bounds()
        if known_value is not None:
            self.first_value = None
        self.precision = max(precision_of(value), self.request.noise)

    def _refuse_complex_with_bounds(self) -> None:
        if self.is_complex and self.bounded:
            raise ValueError("lower and upper cannot bound complex unknowns")

    def problem(self, start: Array, with_jacobian: bool) -> Problem:
        """The first one takes the value at x0 along."""
        problem = Problem()
        problem.kind, problem.x0, problem.irregular = EQUATIONS, start, self.real_values
        problem.rows = self.rows * (1 + self.is_complex)
        problem.least_squares = problem.rows != start.size
        problem.lower, problem.upper = self.lower, self.upper
        value, self.first_value = self.first_value, None
        if self.is_complex or self.jac is True or len(self.shape) != 1:
            problem.fun, problem.shape = (
                self._pair if self.jac is True else self.values,
                start.shape,
            )
            problem.first_value = None if value is None else self._converted(value)
            if self.jac is True and not with_jacobian:
                problem.fun = self.values
        else:
            problem.fun, problem.args, problem.shape = self.fun, self.args, self.shape
            problem.first_value = value
        if with_jacobian:
            problem.jac = True if self.jac is True else self.jacobian
        elif self.request.band:
            problem.pattern = checked_pattern(self._band(self.request.band), start.size, start.size)
        return problem

    def native(self, values: Array) -> Any:
        """A flat vector in the caller's type."""
        return values.view(complex) if self.is_complex else values

    def _call(self, x: Array) -> Any:
        return self.fun(self.native(x).reshape(self.shape), *self.args)

    def _numbers(self, value: Any) -> Any:
        if value is None:
            raise TypeError("the function returned None")
        return numeric_array(value, "the value of the function")

    def real_values(self, value: Any) -> Any:
        value = self._numbers(value).ravel()
        if value.size != self.rows:
            raise ShapeError(f"the function returned {self.rows} values, and then {value.size}")
        if self.is_complex:
            return value.astype(complex).view(float)
        return real_where_defined(value).astype(float)

    def _converted(self, value: Any) -> Any:
        if self.jac is True:
            return self.real_values(value[0]), self._real_matrix(value[1])
        return self.real_values(value)

    def _pair(self, x: Array) -> Any:
        return self._converted(self._call(x))

    def values(self, x: Array) -> Array:
        value = self._call(x)
        return self.real_values(value[0] if self.jac is True else value)

    def jacobian(self, x: Array) -> Any:
        if self.jac is True:
            return self._pair(x)[1]
        return self._real_matrix(self.jac(self.native(x).reshape(self.shape), *self.args))

    def _real_matrix(self, matrix: Any) -> Any:
        """With a row for each equation."""
        shape, transposed = (self.rows, math.prod(self.shape)), self.request.col_deriv
        if type(matrix) is np.ndarray or not (
            sparse.issparse(matrix) or isinstance(matrix, LinearOperator)
        ):
            matrix = np.asarray(matrix)
            if shape[1] == 1 and matrix.size == self.rows:
                matrix = matrix.reshape(shape[::-1] if transposed else shape)
        if transposed:
            matrix = matrix.T
        if matrix.shape != shape:
            raise ShapeError(f"the Jacobian has shape {matrix.shape}, but should have {shape}")
        if self.is_complex:
            kron = sparse.kron if sparse.issparse(matrix) else np.kron
            return kron(matrix.real, np.eye(2)) + kron(matrix.imag, TIMES_I)
        return matrix

    def real_map(self, operator: Any) -> Callable[[Array], Array]:
        """The product with a matrix, or with anything that has SciPy's `matvec`."""
        multiply = getattr(operator, "matvec", None) or operator.dot
        return lambda v: self.real_values(multiply(self.native(v)))

    def _band(self, widths: tuple[int, int]) -> Any:
        n = self.x0.size
        below, above = (min(2 * width + 1 if self.is_complex else width, n - 1) for width in widths)
        offsets = np.arange(-below, above + 1)
        return sparse.dia_array((np.ones((offsets.size, n)), offsets), shape=(n, n)).tocsr()

    def differences(self, x: Array, f: Array) -> tuple[Array, int]:
        """The Jacobian by MINPACK's forward differences, and the evaluations that it took."""
        n, band = x.size, self.request.band and self._band(self.request.band).toarray() != 0
        length = max(self.precision, 2.0**-52) ** 0.5 * np.where(x == 0, 1, x)
        ahead, back = (np.clip(x + way * length, self.lower, self.upper) for way in (1, -1))
        moved = np.where((ahead == x + length) | (abs(ahead - x) >= abs(back - x)), ahead, back)
        stride = n if band is None else int(band[:, 0].sum() + band[0].sum() - 1)
        changes = np.empty((f.size, min(stride, n)))
        for group in range(changes.shape[1]):
            point = x.copy()
            point[group::stride] = moved[group::stride]
            changes[:, group] = self.values(point) - f
        with np.errstate(all="ignore"):
            slopes = changes[:, np.arange(n) % stride] / np.where(moved == x, np.inf, moved - x)
        return slopes if band is None else np.where(band, slopes, 0), changes.shape[1]
